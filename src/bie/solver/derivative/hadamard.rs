//! The derivative as one more right-hand side, by Hadamard's formula.
//!
//! If a wall point x moves by V, the condition u = g must hold at x + V. To first order, the change u' of the field at
//! fixed points then solves the same equation on the same walls, with the data
//!
//! ```text
//! u' = g' - V·∇u,
//! ```
//!
//! where g' is the change of the data as it goes with the point. The gradient ∇u is found once for all parameters: along
//! the wall from the data, and across it from the flux. Fluxes and forces are conserved, so those of u' are the changes
//! of the loads. At a corner or a jump ∇u is infinite, and the formula fails.

use super::base::Base;
use super::baseline::{Baseline, DataReader};
use super::line::{ParameterLine, Sides, weights};
use super::perturbation::{Change, Perturbation, resolves};
use crate::bie::condition::Class;
use crate::bie::dimension::Dimension;
use crate::bie::error::Error;
use crate::bie::memo::once;
use crate::bie::panels::Panels;
use crate::bie::quantities::{Load, spatial, unpadded};
use crate::bie::setting::{Column, Setting};
use crate::bie::solver::answer::Answer;
use crate::bie::solver::iterate::FactoredSystem;
use crate::bie::solver::report::Seconds;
use crate::bie::solver::rounds::Outcome;
use crate::bie::system::{Data, Sampled};
use nalgebra::{SMatrix, SVector, Vector3};
use std::sync::Arc;

/// The data of u' has the flux in it, which is rougher than what the panels were chosen for. It may need as many nodes
/// as a tolerance that is so many times looser.
const ALLOWANCE: f64 = 100.0;

/// For each body, data at each node, or none for zero.
type Values = Vec<Vec<Vector3<f64>>>;

/// `None` unless the formula holds for the change that `probe` shows.
pub(super) fn sides<M: Dimension<D>, const D: usize>(
    line: &ParameterLine<M, D>,
    probe: &Perturbation<M, D>,
) -> Result<Option<Sides<D>>, Error> {
    let base = line.base;
    if !applies(base, probe) {
        return Ok(None);
    }
    let others = if line.least_drift().1 { Vec::new() } else { line.companions(probe, |side| side.drift)? };
    if !others.iter().all(|side| applies(base, side)) {
        return Ok(None);
    }
    let sides = Vec::from_iter(others.iter().chain([probe]));
    let mut stencil =
        Vec::from_iter(sides.iter().map(|side| (side.value, &side.state.setting, &side.column)));
    stencil.extend(others.is_empty().then_some((line.value, base.setting(), &base.answer.data.column)));
    let weights = weights(&Vec::from_iter(stencil.iter().map(|(value, ..)| value - line.value)));
    let noise = 100.0 * base.rounding() * base.data_size() / probe.offset(line.value).abs();
    let Some(rates) = rates(base, sides.into_iter().zip(weights), noise) else { return Ok(None) };
    let slope = solve(base, &rates)?;
    let mut outcomes = Vec::new();
    for (value, setting, column) in stencil {
        outcomes.push((value, extrapolated(base, (setting, column), value - line.value, (&rates, &slope))?));
    }
    Ok(Some(outcomes))
}

fn applies<M: Dimension<D>, const D: usize>(base: Base<M, D>, side: &Perturbation<M, D>) -> bool {
    let (setting, pde) = (base.setting(), base.setting().pde);
    // Waves conserve no flux, and given nodes may be too few to tell the gradient.
    let may_move = pde.modes > 0 && base.report.error_estimate <= 10.0 * base.tolerance();
    let is_fit = |Change { part, baseline, shifts, .. }: &Change<D>| {
        let is_valued = !setting.conditions.kind(setting.regions.boundary_of(*part)).has_flux_data();
        let panels = &base.panels()[*part];
        // The change is known only at the nodes.
        panels.is_nodal()
            && (shifts.is_none()
                || (may_move && is_valued && baseline.jumps.is_empty() && panels.is_smooth()))
    };
    side.layout.is_some()
        && !side.moves_a_jump
        && side.state.setting.pde.wavenumber == pde.wavenumber
        && setting.conditions.plane.is_none()
        && !setting.conditions.has(Class::General)
        && !setting.conditions.has(Class::Sheet)
        && !(0..setting.conditions.listed).any(|boundary| setting.conditions.kind(boundary).is_free)
        && side.changes.iter().all(is_fit)
}

/// The data of u', from `sides` with their weights in a difference, if the panels resolve it and it can be met.
fn rates<'a, M: Dimension<D>, const D: usize>(
    base: Base<M, D>,
    sides: impl Iterator<Item = (&'a Perturbation<M, D>, f64)>,
    noise: f64,
) -> Option<Values> {
    let (mut rates, mut is_moved): (Values, _) = (vec![Vec::new(); base.panels().len()], Vec::new());
    for (side, weight) in sides {
        for Change { part, baseline, shifts, rises } in &side.changes {
            let own = &mut rates[*part];
            own.resize(rises.len(), Vector3::zeros());
            own.iter_mut().zip(rises).for_each(|(rate, rise)| *rate += rise * weight);
            if let Some(shifts) = shifts {
                let gradients = once(&baseline.gradients, || gradients(base, *part, baseline)).as_ref()?;
                for ((rate, gradient), shift) in own.iter_mut().zip(gradients).zip(shifts) {
                    *rate -= gradient * shift * weight;
                }
                is_moved.push(*part);
            }
        }
    }
    let is_resolved =
        |&body: &usize| resolves(&*base.panels()[body], &rates[body], ALLOWANCE * base.tolerance(), noise);
    (is_moved.iter().all(is_resolved) && is_balanced(base, &rates, noise)).then_some(rates)
}

/// Whether as much flows in as out, where it must. The factors would hide any excess.
fn is_balanced<M: Dimension<D>, const D: usize>(base: Base<M, D>, rates: &Values, noise: f64) -> bool {
    let setting = base.setting();
    let (mut net, mut allowed) = (0.0, 0.0);
    for (panels, rates) in base.panels().iter().zip(rates) {
        for (point, rate) in panels.points().iter().zip(rates) {
            let outflow =
                if setting.pde.components() == 1 { rate.x } else { rate.dot(&spatial(&point.normal)) };
            net += point.weight * outflow;
            allowed += point.weight * (rate.norm() * (100.0 * base.tolerance()).min(1e-2) + noise);
        }
    }
    !setting.conditions.fixes_every_flow
        || (D == 3 && setting.regions.is_exterior)
        || f64::abs(net) <= allowed
}

/// ∇u at each node of `body`, with a row for each component.
fn gradients<M: Dimension<D>, const D: usize>(
    base: Base<M, D>,
    body: usize,
    baseline: &Baseline<D>,
) -> Option<Vec<SMatrix<f64, 3, D>>> {
    let (Answer { setting, system, data, density, .. }, panels) = (base.answer, &base.panels()[body]);
    let (boundary, fluxes) = (setting.regions.boundary_of(body), system.fluxes(density, data, body)?);
    let reader = DataReader {
        conditions: &setting.conditions,
        boundary,
        given: &data.column.conditions[boundary],
        parts: &[],
    };
    let gradient = |element: usize, point: usize| {
        // Gram-Schmidt on the chords through the node, with the data's rise along each.
        let (mut along, mut projection) = (SMatrix::<f64, 3, D>::zeros(), SMatrix::<f64, D, D>::zeros());
        for [behind, ahead] in panels.neighbours(element, point) {
            let chord = ahead.position - behind.position;
            let (rise, rest) = (
                reader.at(point, &ahead).ok()? - reader.at(point, &behind).ok()? - along * chord,
                chord - projection * chord,
            );
            along += rise * rest.transpose() / rest.norm_squared();
            projection += rest * rest.transpose() / rest.norm_squared();
        }
        let (normal, flux) = (baseline.points[point].normal, Vector3::from(fluxes[point]));
        // A flow's flux is its stress. The shear in that has the rest of the gradient in it, and there is no divergence.
        let across = if setting.pde.is_vector() {
            let shear: SVector<f64, D> =
                projection * unpadded::<D>(flux.into()) - along.tr_mul(&spatial(&normal));
            spatial(&(shear - normal * (0..D).map(|axis| along[(axis, axis)]).sum::<f64>()))
        } else {
            flux
        };
        Some(along + across * normal.transpose())
    };
    let mut gradients = Vec::new();
    for (index, element) in panels.elements().iter().enumerate() {
        for point in element.points.clone() {
            gradients.push(gradient(index, point)?);
        }
    }
    Some(gradients)
}

/// `rates` times `step` on the base's panels, added to the base's own data if there is a `column` for the sum.
fn data<M: Dimension<D>, const D: usize>(
    base: Base<M, D>,
    rates: &Values,
    step: f64,
    column: Option<&Column>,
) -> Result<Data, Error> {
    let (own, setting) = (&base.answer.data, base.setting());
    let part = |panels: &Arc<dyn Panels<D>>, rates: &[Vector3<f64>], own: &Arc<Sampled>| {
        let is_changed = rates.iter().any(|rate| *rate != Vector3::zeros());
        let mut values = match column {
            Some(_) if !is_changed => return Ok(own.clone()),
            Some(_) => own.values.clone(),
            None => vec![0.0; own.values.len()],
        };
        for (point, (reals, rate)) in
            values.chunks_mut(own.values.len() / panels.points().len()).zip(rates).enumerate()
        {
            reals.iter_mut().zip(rate).for_each(|(real, rate)| *real += rate * step * panels.scale(point));
        }
        let sampled = Sampled::new(own.boundary, values, Vec::new(), &setting.resources.ledger)?;
        Ok::<_, Error>(Arc::new(sampled))
    };
    let mut parts = Vec::new();
    for (body, panels) in base.panels().iter().enumerate() {
        parts.push(part(panels, &rates[body], &own.parts[body])?);
    }
    Ok(Data::new(column.unwrap_or(&own.column).clone(), parts))
}

/// The density of u'.
fn solve<M: Dimension<D>, const D: usize>(base: Base<M, D>, rates: &Values) -> Result<Vec<f64>, Error> {
    let (setting, system, mut seconds) = (base.setting(), &*base.answer.system, Seconds::default());
    let mut data = data(base, rates, 1.0, None)?;
    if let Some(rows) = system.right_hand_side(&data) {
        data = data.with_right_hand_side(rows, &setting.resources.ledger)?;
    }
    let factored = FactoredSystem { setting, system, factors: base.factors(), may_give_up: false };
    let mut solved = factored.solve(std::slice::from_ref(&data), &mut seconds)?.swap_remove(0);
    factored.improve(&mut [(&mut solved, &data)], base.residual_share() * base.tolerance(), &mut seconds)?;
    Ok(solved.density)
}

/// u + `step` u', as a solution of `setting`. Its layers stay on the base's walls.
fn extrapolated<M: Dimension<D>, const D: usize>(
    base: Base<M, D>,
    (setting, column): (&Arc<Setting<D>>, &Column),
    step: f64,
    (rates, slope): (&Values, &[f64]),
) -> Result<Outcome<D>, Error> {
    let (system, charge) = (base.answer.system.clone(), setting.resources.ledger.charge(size_of_val(slope))?);
    let density =
        Vec::from_iter(base.answer.density.iter().zip(slope).map(|(own, slope)| own + step * slope));
    let data = data(base, rates, step, Some(column))?;
    let mut loads = system.loads(&density, &data);
    for (boundary, load) in loads.iter_mut().enumerate() {
        if let Load::Force { force, torque } = load {
            let shift = setting.regions.shapes[boundary].centroid()
                - base.setting().regions.shapes[boundary].centroid();
            *torque -= spatial(&shift).cross(&spatial(force));
        }
        *load = setting.regions.frame.load(*load, setting.pde.flux_unit);
    }
    Ok(Outcome {
        answer: Answer::new(setting.clone(), system, data, (density, charge)),
        loads,
        report: base.report.clone(),
    })
}
