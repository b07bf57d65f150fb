//! The right-hand side: the layers and the free terms of the data, moved to the other side of the equation.

use super::data::{Data, Sampled};
use super::densities::RigidMotion;
use super::gauge::{gauge_scale, open_holes, pressures_in};
use super::levels::Constraint;
use super::nystrom::{Inputs, Operator};
use super::readings::Targets;
use super::rows::Rows;
use crate::bie::condition::LocalCondition;
use crate::bie::kernels::{Value, value_of};
use crate::bie::panels::Target;
use crate::bie::setting::Column;
use nalgebra::Point;
use std::sync::Arc;

/// The right-hand side for `data`, or `None` if it is the data itself, as in an indirect formulation or on a rigid
/// hole. Its sums are held to `accuracy`.
pub(crate) fn right_hand_side<const D: usize>(
    operator: &Operator<D>,
    data: &Data,
    accuracy: f64,
) -> Option<Vec<f64>> {
    let Column { ambient, conditions, .. } = &data.column;
    let is_density = |(body, part): (usize, &Arc<Sampled>)| {
        operator.mesh.takes_greens_formula(body)
            && part.rigid.is_none()
            && part.values.iter().any(|&real| real != 0.0)
    };
    let has_incident = ambient.is_some() && conditions.iter().any(|given| given.ambient.is_none());
    let has_sources =
        data.parts.iter().enumerate().any(is_density) || has_incident || !operator.levels.unknowns.is_empty();
    let (mesh, inputs) = (&operator.mesh, operator.inputs(None, Some(data)));
    let has_only_values =
        || (0..mesh.bodies.len()).all(|body| mesh.takes_greens_formula(body) && mesh.is_dirichlet(body));
    match operator.wall_motion(&inputs) {
        None if !has_sources => None,
        Some(motion) if !has_sources && has_only_values() => Some(relative_to(operator, data, &motion)),
        _ => Some(rows_for(operator, (&inputs, Some(&data.column)), accuracy)),
    }
}

/// The right-hand side where all `data` is rigid: each body's motion relative to that of the `wall`.
fn relative_to<const D: usize>(operator: &Operator<D>, data: &Data, wall: &RigidMotion<D>) -> Vec<f64> {
    let (pde, starts) = (operator.pde(), &operator.unknowns.starts);
    let mut vector = data.given(starts);
    for (panels, &start) in operator.mesh.bodies.iter().zip(starts) {
        for (point, node) in panels.points().iter().enumerate() {
            pde.add_in(&mut vector[start..], point, wall.at(pde, &node.position) * -panels.scale(point));
        }
    }
    vector
}

/// Minus the operator applied to `inputs`, which have no unknowns, with the loads and the ambient field of any
/// `column`. Its sums are held to `accuracy`.
pub(super) fn rows_for<const D: usize>(
    operator: &Operator<D>,
    (inputs, column): (&Inputs, Option<&Column>),
    accuracy: f64,
) -> Vec<f64> {
    let Operator { mesh, unknowns, .. } = operator;
    let (pde, densities, mut vector) = (operator.pde(), operator.densities(inputs), unknowns.zeros());
    let (mut groups, mut targets, mut fluxes) =
        (Vec::new(), Vec::new(), vec![0.0; operator.levels.units.len()]);
    for (body, panels) in mesh.bodies.iter().enumerate() {
        for (index, element) in panels.elements().iter().enumerate() {
            let rows = Rows::new(&**panels, index, element.points.clone().collect());
            targets.extend(
                rows.targets.iter().map(|at| (Target::on(body, at), element.condition.subdomain().band)),
            );
            groups.push((body, element, rows));
        }
        operator.each_point(body, inputs, &mut |point, terms, xi_and_g, normal| {
            pde.add_in(
                &mut vector[unknowns.starts[body]..],
                point,
                terms.free.at(xi_and_g, normal) * -panels.scale(point),
            );
            if mesh.takes_greens_formula(body) && terms.cauchy[1].data != 0.0 {
                let condition = mesh.condition(body, mesh.element_of(body, point));
                fluxes[condition.subdomain().index] +=
                    condition.background() * xi_and_g[1][0] * panels.points()[point].weight;
            }
        });
    }
    let targets = Targets::new(targets, mesh.parallelism);
    let (fields, mut next) =
        (operator.potentials().read(operator.reading_for_rows(), &densities, &targets, accuracy), 0);
    for (body, element, rows) in &groups {
        for (index, at) in rows.targets.iter().enumerate() {
            let incident = column.map_or(Value::zeros(), |column| {
                incident(operator, column, (*body, &element.condition), &at.point.position)
            });
            let field = fields.trace(next, mesh.trace(*body), &at.point.normal) + incident;
            rows.spread(index, &mut |row, share| {
                pde.add_in(&mut vector[unknowns.starts[*body]..], element.points.start + row, field * -share)
            });
            next += 1;
        }
    }
    for (index, asked) in net_fluxes_asked(operator, &fluxes, column) {
        vector[index] = asked;
    }
    let holes = open_holes(&operator.setting);
    for ((&body, pressure), (index, _)) in
        holes.iter().zip(pressures_in(operator, &holes, &densities)).zip(unknowns.shared_borders())
    {
        vector[index] = -gauge_scale(mesh, body) * pressure;
    }
    vector
}

/// What the ambient field adds at a `position` with this `condition` on `body`, if its layers are those of the whole field.
/// Other bodies have it taken off their data.
pub(crate) fn incident<const D: usize>(
    operator: &Operator<D>,
    column: &Column,
    (body, condition): (usize, &LocalCondition),
    position: &Point<f64, D>,
) -> Value<D> {
    let regions = &operator.setting.regions;
    let ambient =
        column.ambient.as_ref().filter(|_| column.conditions[regions.boundary_of(body)].ambient.is_none());
    ambient.map_or(Value::zeros(), |ambient| {
        value_of(ambient.at(regions.frame.leave_padded(position)).as_slice())
            * operator.ambient_share(condition.subdomain().band)
    })
}

/// For each border that asks for a net flux, its index in a vector and its right-hand side. `given` has the integral in each
/// subdomain of the data that enters Green's formula as a flux, and any `column` the charges.
pub(crate) fn net_fluxes_asked<const D: usize>(
    operator: &Operator<D>,
    given: &[f64],
    column: Option<&Column>,
) -> Vec<(usize, f64)> {
    let (Operator { setting, levels, unknowns, .. }, mut asked) = (operator, Vec::new());
    if let Some((index, node)) = unknowns.constant() {
        let in_band =
            (0..given.len()).filter(|&subdomain| setting.regions.subdomains.get(subdomain).band == node.band);
        asked.push((index, -node.root_weight * in_band.map(|subdomain| given[subdomain]).sum::<f64>()));
    }
    for (index, level) in
        (unknowns.starts[unknowns.lists.len()] - levels.unknowns.len()..).zip(&levels.unknowns)
    {
        let flux = match level.constraint {
            Constraint::Mean(_) => 0.0,
            Constraint::Charge(node) if node < given.len() => -given[node] * levels.units[node].flux,
            Constraint::Charge(node) => {
                let (boundary, part) = levels.network.conductors[node - given.len()];
                column.map_or(0.0, |column| {
                    column.conditions[boundary].on(part).load[0].x / setting.conditions.load_unit()
                })
            }
        };
        asked.push((index, flux * level.row_scale));
    }
    asked
}
