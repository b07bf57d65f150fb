//! The problem at a nearby value of the parameter, and how far it is from the base.

use super::base::Base;
use super::baseline::{Baseline, DataReader};
use crate::bie::condition::Given;
use crate::bie::dimension::Dimension;
use crate::bie::error::Error;
use crate::bie::panels::{Panels, QuadraturePoint};
use crate::bie::problem::Problem;

use crate::bie::setting::{Column, Setting};
use crate::bie::solver::state::State;
use nalgebra::{SVector, Vector3};
use std::sync::Arc;

/// A change is resolved if its last terms are below this many times the root of the tolerance, in the plane and in
/// space. Loads and distant fields integrate it, which squares that error. Low orders have large last terms.
const ROUGHNESS: [f64; 2] = [1.0, 5.0];

/// What has changed at the nodes of one part.
pub(super) struct Change<const D: usize> {
    pub(super) part: usize,
    pub(super) baseline: Arc<Baseline<D>>,
    /// Of each node, unless its shape is the same.
    pub(super) shifts: Option<Vec<SVector<f64, D>>>,
    /// In the data, as it goes with the node.
    pub(super) rises: Vec<Vector3<f64>>,
}

pub(super) struct Perturbation<M: Dimension<D>, const D: usize> {
    pub(super) value: f64,
    pub(super) state: State<M, D>,
    pub(super) column: Column,
    /// The base's panels, if they can be carried here.
    pub(super) layout: Option<M::Layout>,
    pub(super) changes: Vec<Change<D>>,
    /// The largest relative change of a position, the data or a coefficient.
    pub(super) drift: f64,
    /// The same, but also of normals, weights, gaps and phases, which the matrix depends on.
    pub(super) strain: f64,
    pub(super) moves_a_jump: bool,
}

impl<M: Dimension<D>, const D: usize> Perturbation<M, D> {
    /// `None` if `problem` has other boundaries than the base, or other kinds of condition.
    pub(super) fn new(base: Base<M, D>, value: f64, problem: &Problem<D>) -> Result<Option<Self>, Error> {
        let (own, own_column) = (base.setting(), &base.answer.data.column);
        let Some(setting) = own.perturbed(problem)?.map(Arc::new) else { return Ok(None) };
        let state = State::new(setting.clone(), Some(&base.run.state).filter(|_| own.shares_units(&setting)));
        let layout = state.dimension.carry((&base.run.state.dimension, base.layout()), &setting);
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
            let is_recut = is_recut([own, &setting], boundary);
            if is_recut && side.layout.is_none() {
                // Only the panels could tell how far an edge has gone.
                (side.drift, side.strain) = (f64::INFINITY, f64::INFINITY);
                return Ok(Some(side));
            }
            let is_moved = is_recut || setting.regions.shapes[boundary] != own.regions.shapes[boundary];
            if is_moved || side.column.conditions[boundary] != own_column.conditions[boundary] {
                let baseline = base.baseline(part, boundary)?;
                let points = match panels.get(part) {
                    Some(panels) => panels.points().to_vec(),
                    None => displaced(&baseline.points, [own, &setting], boundary),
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
            setting,
            boundary,
            given: &self.column.conditions[boundary],
            parts: &baseline.parts,
        };
        let rise = |(node, (point, before)): (usize, (&QuadraturePoint<D>, &Option<Vector3<f64>>))| {
            before.map_or(Ok(Vector3::zeros()), |before| Ok::<_, Error>(reader.at(node, point)? - before))
        };
        let rises = points.iter().zip(&baseline.data).enumerate().map(rise).collect::<Result<Vec<_>, _>>()?;
        self.moves_a_jump |= baseline.jumps.iter().any(|jump| !reader.keeps(jump, points));
        for ((before, after), gap) in
            baseline.points.iter().zip(points).zip(&baseline.gaps).filter(|_| is_moved)
        {
            let shift = after.position - before.position;
            self.drift = self.drift.max(shift.norm() / baseline.width);
            let strains = [
                shift.norm() * setting.character.wavenumber,
                shift.dot(&before.normal).abs() / gap,
                (after.normal - before.normal).norm(),
                (after.weight / before.weight - 1.0).abs(),
            ];
            self.strain = strains.into_iter().fold(self.strain.max(self.drift), f64::max);
        }
        let shifts = is_moved
            .then(|| baseline.points.iter().zip(points).map(|(from, to)| to.position - from.position));
        let (shifts, mean) = (shifts.map(Iterator::collect), baseline.mean(|point| rises[point].norm()));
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
            let Some(panels) = base.panels().get(*part) else { return false };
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
    let Some((old, new)) = ambients.filter(|_| setting.conditions.is_device) else { return 0.0 };
    let points = setting
        .regions
        .domain
        .components()
        .iter()
        .flat_map(|body| (0..8).map(|index| body.bounds().scattered(index)));
    let lift = (column.level[0] - base.answer.data.column.level[0]).abs();
    let points = points.map(|point| setting.regions.frame.leave_padded(&point));
    let (rise, size) = points.fold((lift, base.data_size()), |(rise, size): (f64, f64), point| {
        (rise.max((new.at(point) - old.at(point)).norm()), size.max(old.at(point).norm()))
    });
    relative(rise, size)
}

/// What starts from nothing has no `size` to be relative to, but must not pass for unchanged.
fn relative(rise: f64, size: f64) -> f64 {
    if size > 0.0 { rise / size } else { rise.min(f64::MIN_POSITIVE) }
}

/// Whether the edges of the parts or the materials on `boundary` may lie elsewhere in one setting than in the other.
fn is_recut<const D: usize>([from, to]: [&Setting<D>; 2], boundary: usize) -> bool {
    let parts =
        from.conditions.boundaries[boundary].parts.iter().zip(&to.conditions.boundaries[boundary].parts);
    let is_crossed = D == 2 && !from.regions.materials.is_empty();
    parts.into_iter().any(|(old, new)| old.selection != new.selection)
        || (is_crossed
            && (from.regions.shapes != to.regions.shapes
                || from.conditions.mirror() != to.conditions.mirror()))
}

/// The largest relative change of a permittivity, of the length of a law, or of the height of a body above the plane.
fn change_of_device<const D: usize>(from: (&Setting<D>, &Column), to: (&Setting<D>, &Column)) -> f64 {
    /// A length that is far below this share of the geometry counts by its size, and not by its logarithm.
    const SHORT: f64 = 0.1;
    let materials = from
        .0
        .regions
        .materials
        .iter()
        .zip(&to.0.regions.materials)
        .map(|(old, new)| new.permittivity / old.permittivity - 1.0);
    let [old, new] = [from.1, to.1].map(|column| {
        column.conditions.iter().flat_map(Given::each).flat_map(|(_, given)| given.kind.robin.0)
    });
    let lengths = old
        .zip(new)
        .filter(|(old, new)| old != new)
        .map(|(old, new)| (new - old) / (old.min(new) + SHORT * from.0.regions.frame.length));
    let planes = from.0.regions.domain.half_space().zip(to.0.regions.domain.half_space());
    let heights = planes.into_iter().flat_map(|(old, new)| {
        let bodies = from.0.regions.domain.components().iter().filter(|body| !body.is_interface);
        let lowest = bodies.map(|body| old.extremes(body)[0]);
        let level = (to.1.level[0] - from.1.level[0]) / from.1.level[0].abs().max(1.0);
        lowest
            .map(|point| new.height(&point) / old.height(&point) - 1.0)
            .chain([(new.up - old.up).norm(), level])
    });
    materials.chain(lengths).chain(heights).map(f64::abs).fold(0.0, f64::max)
}

/// The largest relative change of a coefficient or of the loads on free bodies.
fn change_of_numbers<const D: usize>(from: (&Setting<D>, &Column), to: (&Setting<D>, &Column)) -> f64 {
    let (before, after) = (from.0.character, to.0.character);
    let viscosity = (after.flux_unit / before.flux_unit - 1.0).abs();
    let wavenumber = (after.wavenumber - before.wavenumber).abs() * before.wavenumber.recip().max(2.0);
    let (mut rise, mut size) = (0.0_f64, 0.0_f64);
    let [old, new] =
        [from.1, to.1].map(|column| column.conditions.iter().flat_map(Given::each).map(|(_, given)| given));
    for (before, after) in old.zip(new) {
        for ((before, after), lever) in
            before.load.iter().zip(&after.load).zip([1.0, from.0.regions.frame.length])
        {
            (rise, size) = (rise.max((after - before).norm() / lever), size.max(before.norm() / lever));
        }
    }
    // Without waves that term is not a number, and `max` passes over it.
    viscosity.max(wavenumber).max(relative(rise, size)).max(change_of_device(from, to))
}

/// About where `points` of `boundary` go from one setting to the other, if no panels take them there.
fn displaced<const D: usize>(
    points: &[QuadraturePoint<D>],
    [from, to]: [&Setting<D>; 2],
    boundary: usize,
) -> Vec<QuadraturePoint<D>> {
    let (from, to) = (&from.regions.shapes[boundary], &to.regions.shapes[boundary]);
    if from == to {
        return points.to_vec();
    }
    if let Some(map) = from.map_to(to) {
        return points
            .iter()
            .map(|point| QuadraturePoint { position: map.point(point.position), ..*point })
            .collect();
    }
    let (before, after) = (from.bounds(), to.bounds());
    let growth = (to.enclosed() / from.enclosed() - 1.0).abs() * before.sides().min();
    let moves = [after.min - before.min, after.max - before.max, to.centroid() - from.centroid()];
    let distance = moves.iter().map(|shift| shift.norm()).fold(growth.max(f64::EPSILON), f64::max);
    points
        .iter()
        .map(|point| QuadraturePoint { position: point.position + point.normal * distance, ..*point })
        .collect()
}
