//! The problem at a nearby value of the parameter, and how far it is from the base.
//!
//! Each such value is a *side* of a finite difference.

use super::base::Base;
use super::baseline::{Baseline, DataReader};

use crate::bie::condition::Class;
use crate::bie::dimension::Dimension;
use crate::bie::error::Error;
use crate::bie::panels::{Panels, QuadraturePoint};
use crate::bie::problem::Problem;

use crate::bie::setting::{Column, Setting};
use crate::bie::solver::state::State;
use crate::geometry::Shape;
use nalgebra::{SVector, Vector3};
use std::sync::Arc;

/// A change is resolved if its last terms are below this many times the root of the tolerance, in the plane and in
/// space. Loads and distant fields integrate it, which squares that error. Low orders have large last terms.
const ROUGHNESS: [f64; 2] = [1.0, 5.0];

/// What has changed at the nodes of one part.
pub(super) struct Change<const D: usize> {
    pub(super) part: usize,
    pub(super) baseline: Arc<Baseline<D>>,
    /// How far each node has moved, unless its shape is the same.
    pub(super) shifts: Option<Vec<SVector<f64, D>>>,
    /// The change in the data at each node, following the node as it moves.
    pub(super) rises: Vec<Vector3<f64>>,
}

pub(super) struct Perturbation<M: Dimension<D>, const D: usize> {
    pub(super) value: f64,
    pub(super) state: State<M, D>,
    pub(super) column: Column,
    /// The base's panels, if they can be carried here.
    pub(super) layout: Option<M::Layout>,
    pub(super) changes: Vec<Change<D>>,
    /// The largest relative change of a position, the data or a coefficient. It sets the step for Hadamard's formula.
    pub(super) drift: f64,
    /// The same, but also of normals, weights, gaps and phases, which the matrix depends on. It sets the other steps.
    pub(super) strain: f64,
    pub(super) moves_a_jump: bool,
}

impl<M: Dimension<D>, const D: usize> Perturbation<M, D> {
    /// `None` if `problem` has other boundaries than the base, or other kinds of condition.
    pub(super) fn new(base: Base<M, D>, value: f64, problem: &Problem<D>) -> Result<Option<Self>, Error> {
        let (own, own_column) = (base.setting(), &base.answer.data.column);
        let Some(setting) = own.perturbed(problem)?.map(Arc::new) else { return Ok(None) };
        let state = State::new(setting.clone(), Some(&base.run.state).filter(|_| own.shares_units(&setting)));
        let layout = state.dimension.carry(base.layout(), &setting);
        let panels =
            layout.as_ref().map(|layout| state.dimension.panels(layout)).transpose()?.unwrap_or_default();
        let column = setting.own_column(own_column)?;
        let drift =
            change_of_numbers((own, own_column), (&setting, &column)).max(change_of_ambient(base, &column));
        let mut side = Self {
            value,
            state,
            column,
            layout,
            changes: Vec::new(),
            drift,
            strain: drift,
            moves_a_jump: false,
        };
        let (mut rise, mut size) = (0.0_f64, base.data_size());
        for (part, (boundary, _)) in base.answer.system.owners().into_iter().enumerate() {
            let has_moved_edges = has_moved_edges([own, &setting], boundary);
            if has_moved_edges && side.layout.is_none() && D == 2 {
                // Only the panels could tell how far a seam has gone.
                (side.drift, side.strain) = (f64::INFINITY, f64::INFINITY);
                return Ok(Some(side));
            }
            if has_moved_edges && side.layout.is_none() {
                // Only new panels can tell how far an edge has gone.
                let fresh = side.state.dimension.choose(&setting, std::slice::from_ref(&side.column))?;
                let change =
                    change_of_parts([&*base.panels()[part], &*side.state.dimension.panels(&fresh)?[part]]);
                (side.drift, side.strain) = (side.drift.max(change), side.strain.max(change));
            }
            let shapes = [&own.regions.shapes[boundary], &setting.regions.shapes[boundary]];
            let is_moved = has_moved_edges || shapes[0] != shapes[1];
            if is_moved || side.column.conditions[boundary] != own_column.conditions[boundary] {
                let baseline = base.baseline(part, boundary)?;
                let points = match panels.get(part) {
                    Some(panels) => panels.points().to_vec(),
                    None => displaced(&baseline.points, shapes),
                };
                size = size.max(baseline.peak());
                rise = rise.max(side.compare((part, boundary), baseline, &points, is_moved)?);
            }
        }
        let rise = relative(rise, size);
        (side.drift, side.strain) = (side.drift.max(rise), side.strain.max(rise));
        Ok(Some(side))
    }

    /// Takes in the change from `baseline` to `points`, and gives the mean change of the data.
    fn compare(
        &mut self,
        (part, boundary): (usize, usize),
        baseline: Arc<Baseline<D>>,
        points: &[QuadraturePoint<D>],
        is_moved: bool,
    ) -> Result<f64, Error> {
        let setting = &*self.state.setting;
        let reader = DataReader {
            conditions: &setting.conditions,
            boundary,
            given: &self.column.conditions[boundary],
            parts: &baseline.parts,
        };
        let mut rises = vec![Vector3::zeros(); points.len().min(baseline.data.len())];
        for (node, rise) in rises.iter_mut().enumerate() {
            if let Some(before) = baseline.data[node] {
                *rise = reader.at(node, &points[node])? - before;
            }
        }
        self.moves_a_jump |= baseline.jumps.iter().any(|jump| !reader.keeps(jump, points));
        let mut shifts = Vec::new();
        for (node, after) in points.iter().enumerate().take(if is_moved { rises.len() } else { 0 }) {
            let (before, gap) = (&baseline.points[node], baseline.gaps[node]);
            let shift = after.position - before.position;
            shifts.push(shift);
            self.drift = self.drift.max(shift.norm() / baseline.width);
            let strains = [
                shift.norm() * setting.pde.wavenumber,
                shift.dot(&before.normal).abs() / gap,
                (after.normal - before.normal).norm(),
                (after.weight / before.weight - 1.0).abs(),
            ];
            self.strain = strains.into_iter().fold(self.strain.max(self.drift), f64::max);
        }
        let (shifts, mean) = (is_moved.then_some(shifts), baseline.mean(|point| rises[point].norm()));
        self.changes.push(Change { part, baseline, shifts, rises });
        Ok(mean)
    }

    pub(super) fn offset(&self, value: f64) -> f64 {
        self.value - value
    }

    /// The bodies whose panels are too coarse for how they move or how their data changes. A circle has few nodes, and
    /// a parameter may ripple it.
    pub(super) fn unresolved(&self, base: Base<M, D>) -> Vec<usize> {
        let noise = 100.0 * base.rounding();
        let is_rough = |Change { part, baseline, shifts, rises }: &&Change<D>| {
            let Some(panels) = base.panels().get(*part).filter(|panels| panels.is_nodal()) else {
                return false;
            };
            let size = baseline.peak();
            let level = Vector3::from(self.column.level).norm();
            let across = |shifts: &[SVector<f64, D>]| {
                let across =
                    shifts.iter().zip(&baseline.points).map(|(shift, point)| shift.dot(&point.normal));
                Vec::from_iter(across.map(|across| Vector3::x() * across))
            };
            !resolves(&**panels, rises, base.tolerance(), noise * (size + level))
                || shifts.as_ref().is_some_and(|shifts| {
                    !resolves(&**panels, &across(shifts), base.tolerance(), noise * baseline.width)
                })
        };
        self.changes.iter().filter(is_rough).map(|change| change.part).collect()
    }
}

/// Whether `panels` resolve a function with these `values` at their nodes, which have this `noise`, for a `tolerance`.
pub(super) fn resolves<const D: usize>(
    panels: &dyn Panels<D>,
    values: &[Vector3<f64>],
    tolerance: f64,
    noise: f64,
) -> bool {
    let (mut roughness, mut allowed) = (0.0, 0.0);
    let used = Vec::from_iter((0..3).filter(|&axis| values.iter().any(|value| value[axis] != 0.0)));
    for (index, element) in panels.elements().iter().enumerate() {
        let own: f64 = used.iter().map(|&axis| panels.roughness(index, &|point| values[point][axis])).sum();
        for point in element.points.clone() {
            let weight = panels.points()[point].weight;
            roughness += weight * own;
            allowed += weight * (ROUGHNESS[D - 2] * tolerance.sqrt() * values[point].norm() + noise);
        }
    }
    roughness <= allowed
}

/// The relative change of an ambient field that is not in the data, around the bodies.
fn change_of_ambient<M: Dimension<D>, const D: usize>(base: Base<M, D>, column: &Column) -> f64 {
    let (setting, ambients) =
        (base.setting(), base.answer.data.column.ambient.as_ref().zip(column.ambient.as_ref()));
    let Some((old, new)) = ambients.filter(|_| setting.conditions.has(Class::General)) else { return 0.0 };
    let mut rise = (column.level[0] - base.answer.data.column.level[0]).abs();
    let mut size = base.data_size();
    for body in setting.regions.domain.components() {
        for index in 0..8 {
            let point = setting.regions.frame.leave_padded(&body.bounds().scattered(index));
            (rise, size) = (rise.max((new.at(point) - old.at(point)).norm()), size.max(old.at(point).norm()));
        }
    }
    relative(rise, size)
}

/// `rise` relative to `size`. If that is zero, a tiny positive number still shows that something has changed.
fn relative(rise: f64, size: f64) -> f64 {
    if size > 0.0 { rise / size } else { rise.min(f64::MIN_POSITIVE) }
}

/// Whether the edges of the parts or the materials on `boundary` may lie elsewhere in one setting than in the other.
fn has_moved_edges<const D: usize>([from, to]: [&Setting<D>; 2], boundary: usize) -> bool {
    let parts =
        from.conditions.boundaries[boundary].parts.iter().zip(&to.conditions.boundaries[boundary].parts);
    let is_cut =
        |setting: &Setting<D>| setting.regions.bodies_of(boundary).any(|body| setting.regions.is_cut(body));
    let is_crossed = is_cut(from) || is_cut(to);
    parts.into_iter().any(|(old, new)| old.selection != new.selection)
        || (is_crossed
            && (from.regions.shapes != to.regions.shapes
                || from.conditions.mirror() != to.conditions.mirror()))
}

/// About how far the edges of the parts on one body have moved from some `panels` to others, over the size of each part.
fn change_of_parts<const D: usize>(panels: [&dyn Panels<D>; 2]) -> f64 {
    // For each part, on either panels, its measure and the first moment of that.
    let mut parts = Vec::new();
    for (which, panels) in panels.into_iter().enumerate() {
        for element in panels.elements() {
            parts.resize(parts.len().max(element.condition.part + 1), [(0.0, SVector::<f64, D>::zeros()); 2]);
            let (measure, moment) = &mut parts[element.condition.part][which];
            for node in &panels.points()[element.points.clone()] {
                (*measure, *moment) = (*measure + node.weight, *moment + node.position.coords * node.weight);
            }
        }
    }
    let change = |&[(before, from), (after, to)]: &[(f64, SVector<f64, D>); 2]| {
        let shift = (to / after - from / before).norm() / before.powf(1.0 / (D - 1) as f64);
        (after / before - 1.0).abs().max(shift)
    };
    parts.iter().map(change).fold(0.0, f64::max)
}

/// The largest relative change of a coefficient, a Robin length, the loads on free bodies, or the height of a body above
/// the plane.
fn change_of_numbers<const D: usize>(
    (from, old): (&Setting<D>, &Column),
    (to, new): (&Setting<D>, &Column),
) -> f64 {
    /// A Robin length that is far below this share of the geometry counts by its size, and not by its logarithm.
    const SHORT: f64 = 0.1;
    let (mut largest, length) = (0.0_f64, from.regions.frame.length);
    let mut count = |change: f64| largest = largest.max(change.abs());
    let (before, after) = (from.pde, to.pde);
    count(after.flux_unit / before.flux_unit - 1.0);
    // Without waves this is not a number, and `max` passes over it.
    count((after.wavenumber - before.wavenumber) * before.wavenumber.recip().max(2.0));
    for (before, after) in from.regions.materials.iter().zip(&to.regions.materials) {
        count(after.permittivity / before.permittivity - 1.0);
    }
    let (mut rise, mut size) = (0.0_f64, 0.0_f64);
    for (before, after) in old.conditions.iter().zip(&new.conditions) {
        for ((_, before), (_, after)) in before.each().zip(after.each()) {
            for (index, lever) in [(0, 1.0), (1, length)] {
                rise = rise.max((after.load[index] - before.load[index]).norm() / lever);
                size = size.max(before.load[index].norm() / lever);
                // Two infinite lengths give no number either.
                let (before, after) = (before.kind.robin.0[index], after.kind.robin.0[index]);
                count((after - before) / (before.min(after) + SHORT * length));
            }
        }
    }
    count(relative(rise, size));
    if let Some((before, after)) = from.regions.mirror_plane().zip(to.regions.mirror_plane()) {
        for (index, body) in from.regions.domain.components().iter().enumerate() {
            let side = from.regions.plane_beside(index);
            let nearest = side.map_or(body.centroid(), |side| side.extremes(body)[0]);
            let length = side.map_or(body.bounds().size(), |side| side.height(&nearest));
            count((after.height(&nearest) - before.height(&nearest)) / length);
        }
        count((after.up - before.up).norm());
        count((new.level[0] - old.level[0]) / old.level[0].abs().max(1.0));
    }
    largest
}

/// About where `points` go as one shape becomes the other, if no panels take them there.
fn displaced<const D: usize>(
    points: &[QuadraturePoint<D>],
    [from, to]: [&Shape<D>; 2],
) -> Vec<QuadraturePoint<D>> {
    let mut points = points.to_vec();
    if from == to {
        return points;
    }
    if let Some(map) = from.map_to(to) {
        points.iter_mut().for_each(|point| point.position = map.point(point.position));
        return points;
    }
    let (before, after) = (from.bounds(), to.bounds());
    let growth = (to.enclosed() / from.enclosed() - 1.0).abs() * before.sides().min();
    let moves = [after.min - before.min, after.max - before.max, to.centroid() - from.centroid()];
    let distance = moves.iter().map(|shift| shift.norm()).fold(growth.max(f64::EPSILON), f64::max);
    points.iter_mut().for_each(|point| point.position += point.normal * distance);
    points
}
