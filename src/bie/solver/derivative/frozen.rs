//! Nearby problems on frozen panels, solved with the factors of the base.
//!
//! With the panels carried along, the error of the discretization changes smoothly and drops out of a difference,
//! at corners too. What is left is the truncation, h², and the noise of quadrature and iteration over h. With the strain
//! h at the root of the tolerance, both are about the tolerance.

use super::line::{ParameterLine, Sides};
use super::perturbation::Perturbation;
use crate::bie::dimension::Dimension;
use crate::bie::error::Error;
use crate::bie::solver::answer::Answer;
use crate::bie::solver::iterate::FactoredSystem;
use crate::bie::solver::rounds::Outcome;
use crate::bie::system::with_free_bodies;

/// Below this strain rounding would take over, and above this one the base's factors would serve poorly.
const STRAINS: [f64; 2] = [2e-5, 1e-2];
const LEAST_RESIDUAL: f64 = 2e-15;

/// `None` if the panels cannot follow that far, or the iteration fails.
pub(super) fn sides<M: Dimension<D>, const D: usize>(
    line: &ParameterLine<M, D>,
    scale: f64,
) -> Result<Option<Sides<D>>, Error> {
    let strain = line.base.tolerance().sqrt().clamp(STRAINS[0], STRAINS[1]);
    let sides = line.stencil(strain, scale)?;
    if sides.iter().any(|side| side.layout.is_none() || side.moves_a_jump) {
        return Ok(None);
    }
    let residual_goal = (line.base.residual_share() * line.base.tolerance() * strain).max(LEAST_RESIDUAL);
    let mut outcomes = Vec::new();
    for side in sides {
        let Some(outcome) = solve(line, &side, residual_goal)? else { return Ok(None) };
        outcomes.push((side.value, outcome));
    }
    Ok(Some(outcomes))
}

fn solve<M: Dimension<D>, const D: usize>(
    line: &ParameterLine<M, D>,
    side: &Perturbation<M, D>,
    residual_goal: f64,
) -> Result<Option<Outcome<D>>, Error> {
    let (base, setting) = (line.base, &side.state.setting);
    let Some(layout) = &side.layout else { return Ok(None) };
    let system = with_free_bodies(
        side.state.dimension.assemble(setting, layout, std::slice::from_ref(&side.column))?,
        setting,
    )?;
    let (data, start) = (side.state.sample(&*system, &side.column)?, &base.answer.density);
    if system.starts() != base.answer.system.starts() {
        return Ok(None);
    }
    let charge = setting.resources.ledger.charge(size_of_val(&**start))?;
    let density = match data.norm() > 0.0 {
        true => FactoredSystem { setting, system: &*system, factors: base.factors(), may_give_up: false }
            .iterate(&[(start, &data)], residual_goal, residual_goal)?
            .remove(0)
            .map(|found| found.density),
        false => Some(vec![0.0; start.len()]),
    };
    let Some(density) = density else { return Ok(None) };
    let data = system.settled(&density, &data)?;
    let (mut loads, report) = (system.loads(&density, &data), base.report.clone());
    for load in &mut loads {
        *load = setting.regions.frame.load(*load, setting.pde.flux_unit);
    }
    Ok(Some(Outcome { answer: Answer::new(setting.clone(), system, data, (density, charge)), loads, report }))
}
