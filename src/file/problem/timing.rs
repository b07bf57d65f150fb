//! What in a problem file may depend on `time`.

use super::ProblemFile;
use super::formula::Formula;
use crate::file::failure::Result;

impl ProblemFile {
    /// Whether time at most shifts and turns the boundary called `name`.
    pub fn is_rigid(&self, name: &str) -> bool {
        let is_timed = self.parameters.timing();
        self.boundaries.iter().filter(|boundary| boundary.name == name).all(|boundary| {
            let all = boundary.shape.all_formulas().filter(|formula| is_timed(formula)).count();
            let placing = boundary.shape.placing_formulas().filter(|formula| is_timed(formula)).count();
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
        let mut warnings = Vec::new();
        for boundary in &self.boundaries {
            let name = &boundary.name;
            let timed = |formula: &&Formula| is_timed(formula);
            if boundary.is_free()
                && let Some(formula) = boundary.shape.all_formulas().chain(&boundary.enabled).find(timed)
            {
                let failure =
                    formula.place.mistake(format!("boundary `{name}` is free, so only the fluid moves it"));
                return Err(
                    failure.help("`time` may stand in a free body's `force`, `torque` and `velocity`")
                );
            }
            if boundary.condition.is_at_rest() && boundary.shape.all_formulas().any(&is_timed) {
                warnings.push(format!(
                    "boundary `{name}` moves with `time`, but its `velocity` is zero, so the fluid does not feel that: \
                     give it the velocity of its motion"
                ));
            }
        }
        let changes = self
            .boundaries
            .iter()
            .any(|boundary| boundary.is_free() || boundary.all_formulas().any(&is_timed));
        let ambient = self.ambient.iter().flat_map(|ambient| &ambient.formulas);
        let plane = self.plane.iter().flat_map(|plane| plane.all_formulas());
        let materials = self.materials.iter().flat_map(|material| material.all_formulas());
        let mut others = ambient
            .chain(plane)
            .chain(materials)
            .chain(&self.coefficient)
            .chain(self.probes.iter().flat_map(|(_, point)| point));
        if !changes && !others.any(&is_timed) {
            warnings.push(
                "no boundary has a `force`, and nothing depends on `time`, so all frames are alike".into(),
            );
        }
        Ok(warnings)
    }
}
