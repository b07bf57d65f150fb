//! What in a problem file may depend on `time`.

use super::ProblemFile;
use super::formula::Formula;
use crate::file::failure::Result;

impl ProblemFile {
    /// Whether time at most shifts and turns the boundary called `name`.
    pub fn is_rigid(&self, name: &str) -> bool {
        let is_timed = self.parameters.timing();
        self.boundaries.iter().filter(|boundary| boundary.name == name).all(|boundary| {
            let all = boundary.shape.all_formulas().into_iter().filter(|formula| is_timed(formula)).count();
            let placing =
                boundary.shape.placing_formulas().into_iter().filter(|formula| is_timed(formula)).count();
            all == placing
        })
    }

    /// Refuses what must not change in a simulation, and returns warnings of what is likely a mistake.
    pub fn check_timing(&self) -> Result<Vec<String>> {
        let is_timed = self.parameters.timing();
        if let Some(formula) =
            self.tolerance.iter().chain(&self.solver.compression).find(|formula| is_timed(formula))
        {
            return Err(formula.place.mistake("the tolerance and the compression cannot depend on `time`"));
        }
        if let Some(formula) = self.contact.as_ref().filter(|formula| is_timed(formula)) {
            return Err(formula.place.mistake("the gap of contact cannot depend on `time`"));
        }
        let any_is_timed = |formulas: Vec<&Formula>| formulas.into_iter().any(&is_timed);
        let mut warnings = Vec::new();
        for boundary in &self.boundaries {
            let name = &boundary.name;
            let timed = |formula: &&Formula| is_timed(formula);
            if boundary.is_free()
                && let Some(formula) =
                    boundary.shape.all_formulas().into_iter().chain(&boundary.enabled).find(timed)
            {
                let failure =
                    formula.place.mistake(format!("boundary `{name}` is free, so only the fluid moves it"));
                return Err(
                    failure.help("`time` may stand in a free body's `force`, `torque` and `velocity`")
                );
            }
            if boundary.condition.is_at_rest() && any_is_timed(boundary.shape.all_formulas()) {
                warnings.push(format!(
                    "boundary `{name}` moves with `time`, but its `velocity` is zero, so the fluid does not feel that: \
                     give it the velocity of its motion"
                ));
            }
        }
        let changes = self
            .boundaries
            .iter()
            .any(|boundary| boundary.is_free() || any_is_timed(boundary.all_formulas()))
            || self.ambient.as_ref().is_some_and(|ambient| ambient.formulas.iter().any(&is_timed))
            || self.plane.as_ref().is_some_and(|plane| any_is_timed(plane.all_formulas()))
            || self.materials.iter().any(|material| any_is_timed(material.all_formulas()))
            || self.coefficient.as_ref().is_some_and(&is_timed)
            || self.probes.iter().any(|(_, point)| point.iter().any(&is_timed));
        if !changes {
            warnings.push(
                "no boundary has a `force`, and nothing depends on `time`, so all frames are alike".into(),
            );
        }
        Ok(warnings)
    }
}
