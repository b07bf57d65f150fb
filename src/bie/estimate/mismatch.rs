//! How far a solution misses its data between the nodes.

use super::check_tables::CheckTables;
use super::checks::Checks;
use crate::bie::kernels::Value;
use crate::bie::operator::{Densities, Inputs, Operator, incident};
use crate::bie::setting::Column;
use std::f64::consts::PI;

/// A solution with the densities of its layers, and its right-hand side.
#[derive(Clone, Copy)]
pub(super) struct Candidate<'a, const D: usize> {
    pub(super) operator: &'a Operator<D>,
    pub(super) inputs: &'a Inputs<'a>,
    pub(super) densities: &'a Densities<D>,
    pub(super) column: &'a Column,
}

/// What is left of the integral equation at each of `checks`, where the data is `given`. Sums are held to `accuracy`.
pub(super) fn mismatch<const D: usize>(
    Candidate { operator, inputs, densities, column }: Candidate<D>,
    (checks, tables): (&Checks<D>, &CheckTables<D>),
    given: &[Value<D>],
    accuracy: f64,
) -> Vec<Value<D>> {
    let (mesh, pde, reading) = (&operator.mesh, operator.pde(), operator.reading_for_rows());
    let fields =
        operator
            .potentials()
            .read_except(reading, densities, (&checks.targets, accuracy), &|body| tables.has(body));
    let mut traces = vec![0.0; checks.list.len() * pde.reals];
    for (index, check) in checks.list.iter().enumerate() {
        pde.add_in(&mut traces, index, fields.trace(index, mesh.trace(check.body), &check.at.point.normal));
    }
    tables.correct(operator, (reading, densities), checks, &mut traces);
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
            pde.value_in(&traces, index) + free_term + (data - given[index]) * lever + ambient
        };
        Vec::from_iter(range.map(miss))
    };
    mesh.parallelism.map(0..mesh.bodies.len(), of_body).concat()
}
