//! Fluxes, forces and torques.
//!
//! A double layer has no net flux, force or torque through a surface that encloses it. So a hole's load is exactly the
//! moments of its single layer and its pole: of `-c μ` in a combined layer, and of `q` in Green's formula. The outer
//! wall balances all the holes. Among subdomains that sum could cancel to nothing, so there it takes its own layer.
//! Joined walls take their own layers too, and in a flow the pressure inside their solid.
//! Waves conserve nothing, and their flux is integrated.

use super::traces::fluxes_of_field;
use crate::bie::formulation::{Formulation, Terms};
use crate::bie::kernels::{Layer, Moments, Pde, Reading, TraceKind, Value, value_of};
use crate::bie::operator::{Densities, Density, Inputs, Operator, Rows, Targets, inner_pressures};
use crate::bie::panels::Target;
use nalgebra::{Point, SVector};

/// The moments of the flux on each boundary, about its centroid. `Kernels::load` negates them for the force on a body.
pub(crate) fn moments<const D: usize>(operator: &Operator<D>, inputs: &Inputs) -> Vec<Moments> {
    let regions = &operator.setting.regions;
    let integrated = if operator.pde().modes == 0 { net_fluxes(operator, inputs) } else { Vec::new() };
    let mut totals = vec![Moments::default(); regions.shapes.len()];
    for (body, component) in regions.domain.components().iter().enumerate() {
        let (total, center) =
            (&mut totals[component.boundary], regions.shapes[component.boundary].centroid());
        if let Some(flux) = integrated.get(body) {
            total.iter_mut().zip(flux).for_each(|(total, flux)| *total += flux);
        } else if component.is_interface {
            continue;
        } else if operator.mesh.is_neumann(body)
            || operator.levels.units.len() > 1
            || regions.hull(body).is_some()
        {
            add_moments(operator, (body, inputs, true), (&center, 1.0), total);
        } else {
            add_enclosed(operator, (body, inputs, true), &center, total);
        }
    }
    if operator.pde().is_vector()
        && (0..regions.numbers.len()).any(|body| regions.hull(body).is_some_and(|hull| !hull.is_outer))
    {
        let within =
            inner_pressures(operator, &operator.densities(inputs), &|body| regions.hull(body).is_some());
        add_uniform_stress(operator, &|body| -within[body], &mut totals);
    }
    totals
}

/// Adds to the `totals` of each boundary the moments of a uniform `stress` on each of its bodies that is not closed by itself.
pub(crate) fn add_uniform_stress<const D: usize>(
    operator: &Operator<D>,
    stress: &dyn Fn(usize) -> f64,
    totals: &mut [Moments],
) {
    let (regions, pde) = (&operator.setting.regions, operator.pde());
    for (body, panels) in
        operator.mesh.bodies.iter().enumerate().filter(|(body, _)| regions.hull(*body).is_some())
    {
        let (boundary, stress) = (regions.boundary_of(body), stress(body));
        for element in panels.elements() {
            for node in &panels.points()[element.points.clone()] {
                let force = node.normal * (stress * node.weight * element.condition.wetted());
                add_about(
                    pde,
                    &(node.position - regions.shapes[boundary].centroid()),
                    &force,
                    &mut totals[boundary],
                );
            }
        }
    }
}

/// The bodies whose rows take a flux, if that is conserved. With each comes what the field really sends through it, which
/// Gauss's law tells exactly.
pub(super) fn actual_fluxes<const D: usize>(
    operator: &Operator<D>,
    inputs: &Inputs,
) -> Vec<(usize, Value<D>)> {
    let bodies = (0..operator.mesh.bodies.len())
        .filter(|&body| operator.pde().modes > 0 && operator.mesh.trace(body) == TraceKind::Neumann);
    let flux = |body: usize| {
        let mut moments = Moments::default();
        add_enclosed(operator, (body, inputs, false), &Point::origin(), &mut moments);
        (body, value_of(&moments[..operator.pde().reals]))
    };
    bodies.map(flux).collect()
}

/// A body, the solution, and whether rows that take a flux are trusted to meet their data.
type Loaded<'a> = (usize, &'a Inputs<'a>, bool);

/// Adds the moments of a hole, or for the outer boundary the opposite of those of all holes.
fn add_enclosed<const D: usize>(
    operator: &Operator<D>,
    (body, inputs, is_trusted): Loaded,
    center: &Point<f64, D>,
    total: &mut Moments,
) {
    let is_outer = operator.setting.regions.domain.components()[body].is_outer;
    for hole in if is_outer { 0..operator.mesh.bodies.len() } else { body..body + 1 }
        .filter(|&hole| (hole == body) != is_outer)
    {
        add_moments(operator, (hole, inputs, is_trusted), (center, if is_outer { -1.0 } else { 1.0 }), total);
    }
}

/// Adds, with this `sign`, the moments about `center` of the single layer and the pole of `body`, or of its data.
fn add_moments<const D: usize>(
    operator: &Operator<D>,
    (body, inputs, is_trusted): Loaded,
    (center, sign): (&Point<f64, D>, f64),
    total: &mut Moments,
) {
    let (pde, panels) = (operator.pde(), &operator.mesh.bodies[body]);
    let (points, mut elements) = (panels.points(), panels.elements());
    let takes_data = is_trusted && operator.mesh.trace(body) == TraceKind::Neumann;
    let mut add = |point: usize, terms: &Terms, xi_and_g, normal: &SVector<f64, D>| {
        elements = &elements[usize::from(point == elements[0].points.end)..];
        let (share, flux) = if takes_data {
            (1.0, terms.cauchy[1])
        } else {
            (terms.layers[0].0.single().re, terms.layers[0].1)
        };
        let amount = flux.at(xi_and_g, normal)
            * (sign * share * points[point].weight * operator.levels.unit(&elements[0].condition).flux);
        add_about(pde, &(points[point].position - center), &amount, total);
    };
    if !matches!(panels.formulation(), Formulation::Indirect(Layer::Double, _)) {
        operator.each_point(body, inputs, &mut add);
    }
    if let Some((position, strengths)) = inputs.unknowns.and_then(|unknowns| operator.pole(unknowns, body)) {
        add_about(pde, &(position - center), &(value_of(&strengths[..pde.reals]) * sign), total);
        (pde.reals..pde.modes).for_each(|mode| total[mode] += sign * strengths[mode]);
    }
}

/// Adds the moments of a charge or a force of this `amount` at `arm` from their centre.
pub(super) fn add_about<const D: usize>(
    pde: &Pde,
    arm: &SVector<f64, D>,
    amount: &Value<D>,
    total: &mut Moments,
) {
    (0..pde.modes).for_each(|mode| total[mode] += pde.mode(mode, arm).dot(amount));
}

/// The larger of a force and of the force that makes its torque at this `radius`.
pub(super) fn as_force(pde: &Pde, moments: &Moments, radius: f64) -> f64 {
    let norm = |reals: &[f64]| reals.iter().map(|real| real * real).sum::<f64>().sqrt();
    norm(&moments[..pde.reals]).max(norm(&moments[pde.reals..]) / radius)
}

/// The integral of the flux over each body.
///
/// Gauss's law gives that of the part of the single layer which is Laplace's, and the rest of its kernel is bounded.
fn net_fluxes<const D: usize>(operator: &Operator<D>, inputs: &Inputs) -> Vec<Value<D>> {
    let (mesh, densities, mut elements, mut targets) =
        (&operator.mesh, operator.densities(inputs), Vec::new(), Vec::new());
    for (body, panels) in mesh.bodies.iter().enumerate() {
        for (index, element) in panels.elements().iter().enumerate() {
            let rows = Rows::plain(&**panels, index);
            targets.extend(
                rows.targets.iter().map(|at| (Target::on(body, at), element.condition.subdomain().band)),
            );
            elements.push((body, rows));
        }
    }
    let jets = operator.potentials().read(
        Reading::NetFlux,
        &densities,
        &Targets::new(targets, mesh.parallelism),
        10.0 * mesh.accuracy(),
    );
    let (mut totals, mut target) = (vec![Value::zeros(); mesh.bodies.len()], 0);
    for (body, rows) in elements {
        let (panels, total) = (&mesh.bodies[body], &mut totals[body]);
        for index in 0..rows.targets.len() {
            rows.spread(index, &mut |row, share| {
                let (point, node) = (rows.nodes[row], &panels.points()[rows.nodes[row]]);
                *total += jets.trace(target, TraceKind::Neumann, &node.normal)
                    * (share * node.weight / panels.scale(point));
            });
            target += 1;
        }
        for Density { layer, values } in &densities.bodies[body] {
            rows.nodes.iter().for_each(|&point| {
                *total += operator.pde().times(values[point], layer.single()) * panels.points()[point].weight
            });
        }
    }
    share_among_joined(operator, &densities, &mut totals);
    totals
}

/// Gauss's law holds only for all the bodies of a hull together. So the field's flux is integrated on each but the largest, which takes
/// the rest of their `totals`.
fn share_among_joined<const D: usize>(
    operator: &Operator<D>,
    densities: &Densities<D>,
    totals: &mut [Value<D>],
) {
    let (mesh, regions) = (&operator.mesh, &operator.setting.regions);
    let hulls = (0..totals.len())
        .filter_map(|body| regions.hull(body).filter(|hull| hull.bodies[0] == body && hull.bodies.len() > 1));
    for hull in hulls.collect::<Vec<_>>() {
        let largest =
            hull.bodies.iter().copied().max_by(|&a, &b| mesh.measure(a).total_cmp(&mesh.measure(b)));
        let largest = largest.unwrap_or_default();
        for &body in hull.bodies.iter().filter(|&&body| body != largest) {
            let elements = 0..mesh.bodies[body].elements().len();
            let points = Vec::from_iter(
                elements.flat_map(|element| mesh.bodies[body].checks(element)).map(|at| at.point),
            );
            let fluxes = fluxes_of_field(operator, densities, &points);
            let own = points.iter().zip(fluxes).map(|(point, flux)| flux * point.weight).sum();
            let rest = std::mem::replace(&mut totals[body], own) - own;
            totals[largest] += rest;
        }
    }
}
