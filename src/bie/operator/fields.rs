//! The field anywhere in the domain, up to the boundary and on it.

use super::data::Data;
use super::densities::{Densities, interpolated};
use super::locator::{Approach, Approached, Site, ray_weights};
use super::nystrom::{Inputs, Operator};
use super::readings::{Readings, add_to};
use crate::bie::condition::{RobinLength, padded};
use crate::bie::kernels::Reading;
use crate::bie::quantities::Field;

/// The loosest tolerance of the sums that give fields, in the plane and in space.
const FIELD_SUMS: [f64; 2] = [1e-7, 1e-5];

/// The `reading` of the field of `densities` at the points of `approach`.
pub(crate) fn read_along<const D: usize>(
    operator: &Operator<D>,
    reading: Reading,
    densities: &Densities<D>,
    approach: &Approach<D>,
) -> Readings {
    let tolerance = (10.0 * operator.mesh.accuracy()).min(FIELD_SUMS[D - 2]);
    let (found, on_ray) =
        (operator.potentials().read(reading, densities, &approach.targets, tolerance), ray_weights());
    let (mut readings, mut next) =
        (Readings::zeros(&*operator.setting.kernels, reading, approach.points.len()), 0);
    for (index, point) in approach.points.iter().enumerate() {
        for &weight in if point.has_ray { &on_ray[..] } else { &[1.0] } {
            add_to(readings.at_mut(index), found.at(next), weight);
            next += 1;
        }
    }
    readings
}

/// The field of `inputs`, which have these `densities`, at the points of `approach`. With their `data` it has its ambient
/// field too.
pub(crate) fn fields<const D: usize>(
    operator: &Operator<D>,
    (inputs, densities): (&Inputs, &Densities<D>),
    data: Option<&Data>,
    approach: &Approach<D>,
) -> Vec<Field<D>> {
    let Operator { setting, mesh, levels, .. } = operator;
    // The layers and the ambient field together make the field times the permittivity.
    let factor =
        |point: &Approached<D>| levels.units[point.medium.subdomain.index].value / point.medium.permittivity;
    let (mut readings, mut fields) = (read_along(operator, Reading::Field, densities, approach), Vec::new());
    for (index, point) in approach.points.iter().enumerate() {
        readings.at_mut(index).iter_mut().for_each(|real| *real *= factor(point));
        fields.push(setting.kernels.field(readings.at(index)).raised([
            densities.levels[point.medium.subdomain.index],
            0.0,
            0.0,
        ]));
    }
    let frame = &setting.regions.frame;
    if let Some(ambient) = data.and_then(|data| data.column.ambient.as_ref()) {
        let positions = Vec::from_iter(approach.points.iter().map(|point| point.position));
        let share =
            |point: &Approached<D>| factor(point) * operator.ambient_share(point.medium.subdomain.band);
        frame.add_ambient(
            ambient,
            (&mut fields, &positions),
            &|index| share(&approach.points[index]),
            mesh.parallelism,
        );
    }
    let mut values = vec![Vec::new(); mesh.bodies.len()];
    for (field, point) in fields.iter_mut().zip(&approach.points) {
        let Some(&Site { body, element, at }) = point.trace.as_deref() else { continue };
        if values[body].is_empty() {
            values[body] = operator.pointwise(body, inputs, |terms| terms.cauchy[0]);
        }
        let condition = mesh.condition(body, element);
        let mut value = interpolated(&*mesh.bodies[body], (element, &at), |point| values[body][point])
            * levels.unit(condition).value;
        value[0] += densities.levels[condition.subdomain().index];
        let boundary = setting.regions.boundary_of(body);
        // A cluster has only the projection of its data.
        let is_given = condition.robin == RobinLength::DIRICHLET
            && boundary < setting.conditions.listed
            && !mesh.bodies[body].is_nodal();
        let given =
            data.filter(|_| is_given && !setting.conditions.floats_widely(boundary)).and_then(|data| {
                let (given, point) = (
                    data.column.conditions[boundary].on(condition.part),
                    mesh.bodies[body].on_shape(&at.point),
                );
                setting.conditions.data(boundary, given, &point.position, &point.normal).ok()
            });
        *field = field.with_value(given.unwrap_or(padded(value.as_slice())));
        if let Some(ambient) = data.and_then(|data| data.column.conditions[boundary].ambient.as_ref()) {
            *field = field.raised(ambient.at(frame.leave_padded(&point.position)).into());
        }
    }
    fields
}
