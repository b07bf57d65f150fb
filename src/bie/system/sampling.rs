//! The user's data at the nodes and the checks of an operator.

use crate::bie::condition::Given;
use crate::bie::error::Error;
use crate::bie::estimate::{Check, data_leverage, outflow};
use crate::bie::kernels::{Moments, Pde, value_of};
use crate::bie::operator::{Data, Operator, RigidMotion, Sampled, interpolated, project};
use crate::bie::panels::{Element, Panels, QuadraturePoint};
use nalgebra::{Matrix6, Vector6};
use std::sync::Arc;

/// The points whose data one task samples.
const TASK: usize = 2048;

/// Data within this share of a constant or a rigid motion is one.
const ROUNDING: f64 = 1e-11;

/// The data `given` on `body` at `count` points, each of which is `at` some place in some part. It has the reals of each in turn.
fn data_at<'a, const D: usize>(
    Operator { setting, mesh, .. }: &Operator<D>,
    (body, given): (usize, &Given),
    count: usize,
    at: &(dyn Fn(usize) -> (&'a QuadraturePoint<D>, usize) + Sync),
) -> Result<Vec<f64>, Error> {
    let (boundary, reals) = (setting.regions.boundary_of(body), setting.pde.reals);
    let mut values = vec![0.0; count * reals];
    let outcomes =
        setting.resources.parallelism.map(values.chunks_mut(TASK * reals).enumerate(), |(task, values)| {
            for (index, value) in (task * TASK..).zip(values.chunks_exact_mut(reals)) {
                let (point, part) = at(index);
                let point = mesh.bodies[body].on_shape(point);
                value.copy_from_slice(
                    &setting.conditions.data(boundary, given.on(part), &point.position, &point.normal)?
                        [..reals],
                );
            }
            Ok(())
        });
    outcomes.into_iter().collect::<Result<(), _>>().map(|()| values)
}

/// The same at some `checks` of `body`.
pub(super) fn data_at_checks<const D: usize>(
    operator: &Operator<D>,
    (body, given): (usize, &Given),
    checks: &[Check<D>],
) -> Result<Vec<f64>, Error> {
    data_at(operator, (body, given), checks.len(), &|index| {
        (&checks[index].at.point, operator.mesh.condition(body, checks[index].element).part)
    })
}

/// The projection of the data `given` on `body` onto its polynomials, as the reals of each node in turn.
fn projected_data<const D: usize>(
    operator: &Operator<D>,
    (body, given): (usize, &Given),
) -> Result<Vec<f64>, Error> {
    let (Operator { setting, mesh, .. }, pde) = (operator, operator.pde());
    let (panels, boundary) = (&*mesh.bodies[body], setting.regions.boundary_of(body));
    let of_element = |index: usize| {
        let Element { points, condition, .. } = &panels.elements()[index];
        let (mut values, mut outcome) = (vec![0.0; points.len() * pde.reals], Ok(()));
        panels.each_fine_point(index, &mut |at| {
            let QuadraturePoint { position, normal, weight, .. } = panels.on_shape(&at.point);
            match setting.conditions.data(boundary, given.on(condition.part), &position, &normal) {
                Ok(data) => panels.interpolate(index, at.place, &mut |point, share| {
                    // A flux keeps its integral, and a value its mean before the panels were carried.
                    let stretch = if condition.has_flux_data() {
                        1.0
                    } else {
                        panels.edge_factor(point) / at.edge_factor
                    };
                    let share = share * stretch * weight / panels.points()[point].weight;
                    pde.add_in::<D>(&mut values, point - points.start, value_of(&data) * share);
                }),
                Err(error) if outcome.is_ok() => outcome = Err(error),
                Err(_) => {}
            }
        });
        outcome.map(|()| values)
    };
    let elements = mesh.parallelism.map(0..panels.elements().len(), of_element);
    Ok(elements.into_iter().collect::<Result<Vec<_>, _>>()?.concat())
}

/// Shifts the data `at_checks` of `panels` by a polynomial on each element, until its projection is these `values`. Those
/// come from a finer rule, so any difference is only what the checks make of data that jumps from facet to facet.
fn match_projection<const D: usize>(
    (pde, panels): (&Pde, &dyn Panels<D>),
    values: &[f64],
    (checks, at_checks): (&[Check<D>], &mut [f64]),
) {
    let mut excess = Vec::from_iter(values.iter().map(|value| -value));
    for (index, Check { element, at, .. }) in checks.iter().enumerate() {
        let data = pde.value_in::<D>(at_checks, index);
        project(panels, (*element, at), &mut |point, share| {
            pde.add_in(&mut excess, point, data * (share / panels.scale(point)))
        });
    }
    for (index, Check { element, at, .. }) in checks.iter().enumerate() {
        pde.add_in(
            at_checks,
            index,
            -interpolated(panels, (*element, at), |point| pde.value_in(&excess, point)),
        );
    }
}

/// The data `given` on `body`, at its nodes and at these `checks`. Its net flux may be off by the share `leeway` of its
/// magnitude, beyond the error of its quadrature.
pub(super) fn sample<const D: usize>(
    operator: &Operator<D>,
    (body, given): (usize, &Given),
    checks: &[Check<D>],
    leeway: f64,
) -> Result<Sampled, Error> {
    let (Operator { setting, mesh, .. }, pde) = (operator, operator.pde());
    let (panels, points) = (&mesh.bodies[body], mesh.bodies[body].points());
    let part = |point: usize| {
        if given.parts.is_empty() { 0 } else { mesh.condition(body, mesh.element_of(body, point)).part }
    };
    let values = match panels.is_nodal() {
        true => data_at(operator, (body, given), points.len(), &|point| (&points[point], part(point)))?,
        false => projected_data(operator, (body, given))?,
    };
    let mut at_checks = data_at_checks(operator, (body, given), checks)?;
    if !panels.is_nodal() {
        match_projection((pde, &**panels), &values, (checks, &mut at_checks));
    }
    let (motion, parallelism) = (as_rigid(operator, body, &values), mesh.parallelism);
    let flows = parallelism.tabulate(points.len(), &|range, flows| {
        flows.extend(range.map(|point| {
            let condition = mesh.condition(body, mesh.element_of(body, point));
            outflow(pde, condition, &points[point].normal, &pde.value_in(&values, point))
        }));
    });
    let gross = parallelism
        .sum(points.len(), &|point| points[point].weight * pde.value_in::<D>(&values, point).norm());
    let values = parallelism.tabulate(values.len(), &|range, scaled| {
        scaled.extend(range.map(|real| values[real] * panels.scale(real / pde.reals)));
    });
    let mut sampled = measured(operator, body, values, at_checks)?;
    sampled.flow = parallelism.sum(points.len(), &|point| points[point].weight * flows[point]);
    (sampled.rigid, sampled.gross, sampled.uncertainty) = (motion, gross, leeway * gross);
    // Chosen nodes resolve the data, however rough their last terms look.
    let resolved = setting.options.tolerance * sampled.peak / data_leverage(mesh, (body, 0), f64::INFINITY);
    let most = if setting.conditions.boundaries[sampled.boundary].nodes.is_none() {
        resolved
    } else {
        f64::INFINITY
    };
    let rough = if gross > 0.0 && setting.conditions.fixes_every_flow { panels.elements() } else { &[] };
    sampled.uncertainty += parallelism.sum(rough.len(), &|index| {
        let element = &rough[index];
        let measure: f64 = points[element.points.clone()].iter().map(|point| point.weight).sum();
        // The flow for each unit of the parameter is what the rule integrates, and it is no smoother than the speed.
        let speed = |point: usize| {
            if panels.is_corrected() {
                1.0
            } else {
                points[point].weight * element.points.len() as f64 / measure
            }
        };
        measure * panels.roughness(index, &|point| flows[point] * speed(point)).min(most / element.influence)
    });
    Ok(sampled)
}

/// `values` at the points of `body`, with their scales, and `checks` between them, as a part of a right-hand side.
fn measured<const D: usize>(
    operator: &Operator<D>,
    body: usize,
    values: Vec<f64>,
    checks: Vec<f64>,
) -> Result<Sampled, Error> {
    let (Operator { setting, mesh, .. }, panels) = (operator, &operator.mesh.bodies[body]);
    let mut sampled =
        Sampled::new(setting.regions.boundary_of(body), values, checks, &setting.resources.ledger)?;
    for (index, element) in panels.elements().iter().enumerate() {
        let leverage = data_leverage(mesh, (body, index), element.lever);
        let is_in_a_layer = mesh.takes_greens_formula(body) && element.condition.has_flux_data();
        for point in element.points.clone() {
            let size = setting.pde.value_in::<D>(&sampled.values, point).norm() / panels.scale(point);
            sampled.peak = sampled.peak.max(size * leverage);
            sampled.square_integral +=
                if is_in_a_layer { 0.0 } else { panels.points()[point].weight * size * size };
        }
    }
    Ok(sampled)
}

/// Sampled `data` of a potential, in the levels and the units of its subdomains. `checks` are all those that it has.
pub(super) fn in_units<const D: usize>(
    operator: &Operator<D>,
    mut data: Data,
    mut checks: &[Check<D>],
) -> Result<Data, Error> {
    let Operator { setting, mesh, levels, .. } = operator;
    data.levels = levels.network.known_levels((setting, &mesh.bodies), &data.column)?;
    for (body, (panels, part)) in mesh.bodies.iter().zip(&mut data.parts).enumerate() {
        let convert = |element, given, scale| {
            levels.in_units((body, element), mesh.condition(body, element), &data.levels, [given, scale])
        };
        let mut values = Vec::with_capacity(part.values.len());
        for (index, element) in panels.elements().iter().enumerate() {
            values.extend(
                element.points.clone().map(|point| convert(index, part.values[point], panels.scale(point))),
            );
        }
        let own = checks.split_off(..part.checks.len()).unwrap_or_default().iter().zip(&part.checks);
        let mut sampled = measured(
            operator,
            body,
            values,
            own.map(|(check, &given)| convert(check.element, given, 1.0)).collect(),
        )?;
        (sampled.flow, sampled.gross) = (part.flow, part.gross);
        *part = Arc::new(sampled);
    }
    Ok(data)
}

/// The coefficients of the constant or the rigid motion that has these `values` at the points of `body`, if Green's formula
/// takes them as a double layer. They come from a least-squares fit.
fn as_rigid<const D: usize>(operator: &Operator<D>, body: usize, values: &[f64]) -> Option<Moments> {
    let (Operator { setting, mesh, .. }, pde) = (operator, operator.pde());
    let (component, points) = (&setting.regions.domain.components()[body], mesh.bodies[body].points());
    // The images of the outer wall would have a field of their own.
    let has_images = component.is_outer && setting.kernels.mirror().is_some();
    if has_images
        || setting.regions.hull(body).is_some()
        || !mesh.takes_greens_formula(body)
        || !mesh.is_dirichlet(body)
    {
        return None;
    }
    let bounds = component.bounds();
    let (mut gram, mut moments) = (Matrix6::identity() * f64::MIN_POSITIVE.sqrt(), Vector6::zeros());
    for (point, node) in points.iter().enumerate() {
        let mode = |index: usize| pde.mode(index, &((node.position - bounds.center()) / bounds.size()));
        for row in 0..pde.modes {
            moments[row] += mode(row).dot(&pde.value_in(values, point));
            (0..=row).for_each(|column| gram[(row, column)] += mode(row).dot(&mode(column)));
        }
    }
    let fit: Moments = gram.cholesky()?.solve(&moments).into();
    let peak = values.iter().fold(0.0, |peak: f64, real| peak.max(real.abs()));
    let miss = |point: usize| {
        pde.value_in(values, point)
            - RigidMotion { bounds, coefficients: fit }.at(pde, &points[point].position)
    };
    (0..points.len()).all(|point| miss(point).amax() <= ROUNDING * peak).then_some(fit)
}
