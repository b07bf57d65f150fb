//! How far a solution misses its data between the nodes.

use super::check_tables::CheckTables;
use super::checks::Checks;
use crate::bie::kernels::Value;
use crate::bie::operator::{Densities, Inputs, Operator, incident};
use crate::bie::setting::Column;
use crate::memory::Exhausted;
use std::f64::consts::PI;

/// From so many sets of densities on, they share their near integrals.
const MANY_SETS: usize = 3;

/// A solution, and its right-hand side.
#[derive(Clone, Copy)]
pub(super) struct Candidate<'a, const D: usize> {
    pub(super) operator: &'a Operator<D>,
    pub(super) inputs: &'a Inputs<'a>,
    pub(super) column: &'a Column,
}

/// For each of `sets` of densities, the reals of the trace of its layers at each of `checks` in turn. Sums are held to `accuracy`.
pub(super) fn traces_at_checks<const D: usize>(
    operator: &Operator<D>,
    sets: &[&Densities<D>],
    (checks, tables): (&Checks<D>, &CheckTables<D>),
    accuracy: f64,
) -> Result<Vec<Vec<f64>>, Exhausted> {
    let (mesh, pde, reading) = (&operator.mesh, operator.pde(), operator.reading_for_rows());
    let trace_at = |index: usize| (mesh.trace(checks.list[index].body), checks.list[index].at.point.normal);
    if sets.len() >= MANY_SETS && mesh.bodies.iter().all(|panels| panels.is_corrected()) {
        return Ok(operator.potentials().traces(reading, sets, (&checks.targets, accuracy), &trace_at));
    }
    let of_set = |densities: &&Densities<D>| {
        tables.fill(operator, densities)?;
        let fields =
            operator
                .potentials()
                .read_except(reading, densities, (&checks.targets, accuracy), &|body| tables.has(body));
        let mut traces = vec![0.0; checks.list.len() * pde.reals];
        for (index, (trace, normal)) in (0..checks.list.len()).map(trace_at).enumerate() {
            pde.add_in(&mut traces, index, fields.trace(index, trace, &normal));
        }
        tables.correct(operator, (reading, densities), checks, &mut traces);
        Ok(traces)
    };
    sets.iter().map(of_set).collect()
}

/// What is left of the integral equation at each of `checks`, where the layers have these `traces` and the data is `given`.
pub(super) fn mismatch<const D: usize>(
    Candidate { operator, inputs, column }: Candidate<D>,
    (checks, traces): (&Checks<D>, &[f64]),
    given: &[Value<D>],
) -> Vec<Value<D>> {
    let (mesh, pde) = (&operator.mesh, operator.pde());
    let of_body = |body: usize| {
        let (panels, range) = (&*mesh.bodies[body], checks.of_body(body));
        let free =
            if range.is_empty() { Vec::new() } else { operator.pointwise(body, inputs, |terms| terms.free) };
        let miss = |index: usize| {
            let (check, mut free_term, mut data) =
                (&checks.list[index], Value::<D>::zeros(), Value::<D>::zeros());
            panels.interpolate(check.element, check.at.place, &mut |point, share| {
                free_term += free[point] * share;
                data += pde.value_in(inputs.data[body].0, point) * (share / panels.scale(point));
            });
            // The equation was solved for the interpolant of the data, so the error of interpolation is added. In
            // Green's formula an error in a flux oscillates between the nodes, and changes the value by itself times
            // their spacing over π.
            let condition = mesh.condition(body, check.element);
            let lever = match mesh.takes_greens_formula(body) && condition.has_flux_data() {
                true => panels.spacings(check.element, check.at.place).into_iter().fold(0.0, f64::max) / PI,
                false => condition.media[0].max(condition.media[1]),
            };
            let ambient = incident(operator, column, (body, condition), &check.at.point.position);
            pde.value_in(traces, index) + free_term + (data - given[index]) * lever + ambient
        };
        Vec::from_iter(range.map(miss))
    };
    mesh.parallelism.map(0..mesh.bodies.len(), of_body).concat()
}
