//! The loads on the parts of boundaries, which Green's formula has as the integrals of its densities.

use super::assessment::LoadError;
use super::loads::{add_about, as_force};
use crate::bie::condition::{Padded, RobinLength};
use crate::bie::formulation::Factors;
use crate::bie::kernels::{Moments, Value, value_of};
use crate::bie::operator::{Data, Densities, Inputs, Operator, inner_pressures};
use crate::bie::panels::Element;

/// No flow is judged against speeds below this share of the field's. One that balances to zero would have no digits.
const STAGNANT: f64 = 1e-3;

/// The integrals over one part.
#[derive(Clone, Default)]
pub(crate) struct PartIntegrals {
    /// About the centroid of its boundary.
    pub(crate) moments: Moments,
    pub(crate) flow: f64,
    /// Of the magnitudes of the flux and of the value.
    gross_flux: f64,
    gross_value: f64,
    /// Of its subdomains' units of flux.
    natural_flux: f64,
    measure: f64,
}

/// A solution, and the densities of its layers.
type WithDensities<'a, const D: usize> = (&'a Inputs<'a>, &'a Densities<D>);

/// For each part of each boundary in turn, with the velocity higher by `level` and the pressure lower by `datum`.
pub(crate) fn part_integrals<const D: usize>(
    operator: &Operator<D>,
    (inputs, densities): WithDensities<D>,
    (level, datum): (Padded, f64),
) -> Vec<PartIntegrals> {
    let (Operator { setting, mesh, levels, .. }, pde, mut all) = (operator, operator.pde(), Vec::new());
    let (boundaries, regions) = (&setting.conditions.boundaries, &setting.regions);
    if boundaries.iter().all(|boundary| boundary.parts.is_empty()) {
        return all;
    }
    let inner_pressures =
        inner_pressures(operator, densities, &|body| !boundaries[regions.boundary_of(body)].parts.is_empty());
    for (index, boundary) in boundaries.iter().enumerate().filter(|(_, boundary)| !boundary.parts.is_empty())
    {
        let (center, mut parts) =
            (regions.shapes[index].centroid(), vec![PartIntegrals::default(); boundary.parts.len() + 1]);
        for body in regions.bodies_of(index) {
            operator.each_point(body, inputs, &mut |point, terms, xi_and_g, normal| {
                let (node, condition) =
                    (&mesh.bodies[body].points()[point], mesh.condition(body, mesh.element_of(body, point)));
                let (part, unit, value) = (
                    &mut parts[condition.part],
                    levels.unit(condition).flux,
                    terms.cauchy[0].at(xi_and_g, normal),
                );
                let wetted = f64::from(pde.is_vector()) * condition.wetted();
                let flux = terms.cauchy[1].at(xi_and_g, normal) * unit
                    + normal * (wetted * (datum - inner_pressures[body]));
                add_about(pde, &(node.position - center), &(flux * node.weight), &mut part.moments);
                part.flow += wetted * node.weight * normal.dot(&(value + value_of(&level)));
                part.natural_flux += node.weight * unit;
                part.gross_flux += node.weight * flux.norm();
                part.gross_value += node.weight * value.norm();
                part.measure += node.weight;
            });
        }
        all.extend_from_slice(&parts[1..]);
    }
    all
}

/// The error on each part, of its load or of its flow, whichever is worse. The `solution` for `data` has a `field` of this
/// size, and this `error`.
pub(super) fn part_errors<const D: usize>(
    operator: &Operator<D>,
    [solution, error]: [WithDensities<D>; 2],
    data: &Data,
    field: f64,
) -> Vec<LoadError> {
    let (setting, scale, least_speed) =
        (&*operator.setting, data.scale(), data.column.least_size.max(STAGNANT * field));
    let (own, errors) = (
        part_integrals(operator, solution, Default::default()),
        part_integrals(operator, error, Default::default()),
    );
    let mut all = Vec::new();
    for boundary in (0..setting.conditions.listed)
        .filter(|&boundary| !setting.conditions.boundaries[boundary].parts.is_empty())
    {
        let radius = 0.5 * setting.regions.shapes[boundary].bounds().size();
        for &is_infinite in &jumps(operator, boundary, solution, scale)[1..] {
            let (PartIntegrals { gross_flux: size, gross_value: speed, natural_flux, measure, .. }, error) =
                (own[all.len()].clone(), &errors[all.len()]);
            let natural_size = scale * natural_flux / radius;
            let load = LoadError {
                error: as_force(operator.pde(), &error.moments, radius),
                second_order: 0.0,
                size,
                natural_size,
                is_infinite,
            };
            let flow = LoadError {
                error: error.flow.abs() / radius,
                size: speed.max(least_speed * measure) / radius,
                ..load
            };
            all.push(if is_infinite || flow.error * load.size > load.error * flow.size {
                flow
            } else {
                load
            });
        }
    }
    all
}

/// For the rest of `boundary` and each of its parts, whether the given value or velocity jumps at its edge. The flux
/// then grows as the inverse of the distance, and has no integral.
///
/// Continuous data differs between the closest nodes of two neighbours by less than it varies within them.
fn jumps<const D: usize>(
    operator: &Operator<D>,
    boundary: usize,
    (inputs, densities): WithDensities<D>,
    scale: f64,
) -> Vec<bool> {
    let setting = &operator.setting;
    let mut jumps = vec![false; setting.conditions.boundaries[boundary].parts.len() + 1];
    for body in setting.regions.bodies_of(boundary) {
        let (points, elements) = (operator.mesh.bodies[body].points(), operator.mesh.bodies[body].elements());
        let (mut values, mut by_part): (Vec<Value<D>>, _) =
            (operator.pointwise(body, inputs, |terms| terms.cauchy[0]), vec![Vec::new(); jumps.len()]);
        for element @ Element { condition, .. } in elements {
            for value in &mut values[element.points.clone()] {
                *value *= operator.levels.unit(condition).value;
                value[0] += densities.levels[condition.subdomain().index];
            }
            if condition.robin.0.contains(&0.0) {
                by_part[condition.part].push(element);
            }
        }
        let variation = |element: &Element<D>| {
            element
                .points
                .clone()
                .map(|point| (values[point] - values[element.points.start]).norm())
                .fold(0.0, f64::max)
        };
        let is_jump = |fixed: &Element<D>, other: &Element<D>| {
            let (mut distance, mut a, mut b) = (f64::INFINITY, 0, 0);
            for own in fixed.points.clone() {
                for theirs in other.points.clone() {
                    let gap = (points[own].position - points[theirs].position).norm();
                    (distance, a, b) = if gap < distance { (gap, own, theirs) } else { (distance, a, b) };
                }
            }
            let held = Factors(other.condition.robin.0.map(|length| f64::from(length == 0.0)));
            let least = 2.0 * (variation(fixed) + variation(other)) + setting.options.tolerance * scale;
            // Walls that face each other, as the plates of a capacitor do, have no edge in common unless they converge.
            let (normal, lengths) = (points[a].normal, fixed.length + other.length);
            let across = normal.dot(&(points[a].position - points[b].position)).abs();
            distance <= 0.25 * lengths
                && across <= (normal + points[b].normal).norm() * lengths + 1e-6 * distance
                && held.of(values[a] - values[b], &points[b].normal).norm() > least
        };
        for fixed in
            by_part.iter().flatten().filter(|element| element.condition.robin == RobinLength::DIRICHLET)
        {
            for part in (0..by_part.len()).filter(|&part| part != fixed.condition.part) {
                let is_near =
                    |other: &Element<D>| (fixed.center - other.center).norm() <= fixed.length + other.length;
                if by_part[part].iter().any(|other| is_near(other) && is_jump(fixed, other)) {
                    (jumps[fixed.condition.part], jumps[part]) = (true, true);
                }
            }
        }
    }
    jumps
}
