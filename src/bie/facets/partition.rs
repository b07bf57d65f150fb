//! Divides a body into the patches that become its panels.
//!
//! The triangles of a mesh say where the surface is, and nothing of how the density varies on it. So the
//! surface is cut afresh, top down: large triangles are divided, and small ones and needles stay together.
//! The geometry is never changed, and the count hardly depends on how the body was triangulated.

use super::facet::{Corner, Edge, Facet};
use super::patch::{Patch, extent, principal};
use super::resolution::Resolution;
use crate::Parallelism;
use crate::geometry::Body;
use nalgebra::{Matrix3, Point3, Vector3};

/// An edge is sharp if the cosine of the turn across it is less: about 50 degrees.
const SHARP_COSINE: f64 = 0.64;

/// How many times narrower a strip is at a rim. The error of the loads goes as its width, not as a higher power.
const RIM_GRADING: f64 = 6.0;

/// Any face but the largest is left out if its width is less than this share of its length. Rounding spoils its integrals.
const THINNEST: f64 = 1e-7;

/// The distance from a point to the other bodies, or the given limit if that is less.
pub(super) type Gap<'a> = dyn Fn(Point3<f64>, f64) -> f64 + Sync + 'a;

/// The triangles of `body` that have an area, facing into it unless it `is_outer`.
pub(super) fn facets(body: &Body, is_outer: bool) -> Vec<Option<Facet>> {
    let order = if is_outer { [0, 1, 2] } else { [0, 2, 1] };
    let triangle = |index| {
        let corners = body.corners(index);
        Facet::triangle(order.map(|k| Corner { point: corners[k], edge: Edge::None }))
    };
    (0..body.triangles.len()).map(triangle).collect()
}

/// Patches that cover `body` at `resolution`. The coarsest faults are mended first, until the budget is spent.
pub(super) fn partition(
    body: &Body,
    is_outer: bool,
    resolution: &Resolution,
    gap: &Gap,
    parallelism: Parallelism,
) -> Vec<Patch> {
    let rules = Rules { resolution, gap, parallelism };
    let mut cells: Vec<_> = seeds(faces(body, is_outer), resolution).map(|face| rules.seed(face)).collect();
    let mut floor = resolution.length;
    loop {
        cells = cells.into_iter().flat_map(|cell| rules.divide(cell, floor)).collect();
        if cells.len() >= resolution.budget || cells.iter().all(|cell| cell.fault.is_none()) {
            return cells.into_iter().map(|cell| cell.patch).collect();
        }
        floor *= 0.85;
    }
}

/// The parts of `body` between its sharp edges, which are marked.
fn faces(body: &Body, is_outer: bool) -> Vec<Patch> {
    let mut unvisited = facets(body, is_outer);
    let normals: Vec<_> = unvisited.iter().map(|facet| facet.as_ref().map(|facet| facet.normal)).collect();
    let mut faces = Vec::new();
    for first in 0..unvisited.len() {
        let (mut face, mut pending) = (Vec::new(), vec![first]);
        while let Some(index) = pending.pop() {
            let Some(mut facet) = unvisited[index].take() else { continue };
            for (side, corner) in facet.corners.iter_mut().enumerate() {
                let across = body.neighbours[index][if is_outer { side } else { 2 - side }] as usize;
                corner.edge = match normals.get(across) {
                    None if body.is_closing.get(index) != Some(&true) => Edge::Rim,
                    None => Edge::Sharp,
                    Some(Some(normal)) if normal.dot(&facet.normal) < SHARP_COSINE => Edge::Sharp,
                    Some(_) => Edge::None,
                };
                pending.extend((corner.edge == Edge::None).then_some(across));
            }
            face.push(facet);
        }
        faces.extend(Patch::new(face));
    }
    faces
}

/// The faces that deserve panels of their own, and all the others as one patch.
///
/// Needles are among the others. Cuts and folds leave them in bundles, and no rule could tell their fields apart.
fn seeds(mut faces: Vec<Patch>, resolution: &Resolution) -> impl Iterator<Item = Patch> {
    faces.sort_by(|a, b| b.area.total_cmp(&a.area));
    let length = |face: &Patch| extent(face.covariance.trace().sqrt());
    let is_large = |face: &Patch| {
        length(face) > 0.5 * resolution.length
            && face.area / length(face) > resolution.narrowest / RIM_GRADING
    };
    let rest = faces.split_off(faces.len().min(1)).into_iter();
    faces.extend(rest.filter(|face| face.area > THINNEST * length(face).powi(2)));
    let (mut large, mut small): (Vec<_>, Vec<_>) = faces.into_iter().partition(is_large);
    small.extend(large.split_off(large.len().min(resolution.budget / 2)));
    large.into_iter().chain(Patch::new(small.into_iter().flat_map(|face| face.facets).collect()))
}

/// A patch on its way to being a panel.
struct Cell {
    patch: Patch,
    /// A direction to cut across where the shape prefers none, as a square does not.
    grain: Vector3<f64>,
    fault: Option<Fault>,
}

/// Why a patch will not do, as the split that mends it.
#[derive(Clone, Copy)]
struct Fault {
    /// The length that is too large.
    size: f64,
    split: Split,
}

#[derive(Clone, Copy)]
enum Split {
    /// By the plane at this distance from the centroid along this direction.
    Plane(Vector3<f64>, f64),
    /// By which way the facets' normals depart from their mean along this direction.
    Facing(Vector3<f64>),
}

struct Rules<'a> {
    resolution: &'a Resolution,
    gap: &'a Gap<'a>,
    parallelism: Parallelism,
}

impl Rules<'_> {
    fn seed(&self, face: Patch) -> Cell {
        let longest = sharp_sides(&face).max_by(|a, b| a.norm_squared().total_cmp(&b.norm_squared()));
        self.cell(face, longest.map_or(Vector3::new(0.48, 0.6, 0.64), |inward| inward.normalize()))
    }

    fn cell(&self, patch: Patch, grain: Vector3<f64>) -> Cell {
        let [along, across, _] = patch.axes();
        let (length, width) = (extent(along.norm()), extent(across.norm()));
        let bias = grain * grain.transpose() * (0.1 * along.norm_squared());
        let halving =
            Fault { size: length, split: Split::Plane(principal(patch.covariance + bias)[0].1, 0.0) };
        let fault = if length > self.resolution.length || self.spans_gap(&patch, along, across) {
            Some(halving)
        } else {
            self.bend(&patch, width).or_else(|| self.edge(&patch, halving))
        };
        Cell { patch, grain, fault }
    }

    /// Splits `cell` until no fault is larger than `floor`.
    fn divide(&self, cell: Cell, floor: f64) -> Vec<Cell> {
        let Some(Fault { size, split }) = cell.fault.filter(|fault| fault.size > floor) else {
            return vec![cell];
        };
        let Cell { patch, grain, .. } = cell;
        let halves = match split {
            Split::Plane(direction, offset) => {
                patch.cut(&direction, offset, 0.25 * size.min(self.resolution.length))
            }
            Split::Facing(direction) => {
                let leans = |facet: &Facet| direction.dot(&(facet.normal - patch.normal)) > 0.0;
                <[_; 2]>::from(patch.facets.into_iter().partition::<Vec<_>, _>(leans)).map(Patch::new)
            }
        };
        match halves {
            [Some(first), Some(second)] => {
                let divide = |half| self.divide(self.cell(half, grain), floor);
                let parallelism = self.parallelism.when(size > 4.0 * self.resolution.length);
                let (mut cells, rest) = parallelism.join(|| divide(first), || divide(second));
                cells.extend(rest);
                cells
            }
            whole => whole.into_iter().flatten().map(|patch| Cell { patch, grain, fault: None }).collect(),
        }
    }

    /// Whether another body is so close that the density varies across the patch.
    fn spans_gap(&self, patch: &Patch, along: Vector3<f64>, across: Vector3<f64>) -> bool {
        let limit = extent(along.norm()) / self.resolution.per_gap;
        let gap =
            |offset: Vector3<f64>, limit| (self.gap)(patch.closest(&(patch.centroid + offset)).0, limit);
        let middle = gap(Vector3::zeros(), limit);
        middle < limit
            && self.resolution.gap_variation.is_none_or(|variation| {
                let rim = [along, -along, across, -across].map(|axis| gap(axis * 3f64.sqrt(), 2.0 * limit));
                rim.iter().any(|gap| (gap - middle).abs() > variation * middle)
            })
    }

    /// A patch that bends is split along the bend, so that a fillet or a pipe gets strips. One that is merely
    /// rough is not, as its halves would lie among each other.
    fn bend(&self, patch: &Patch, width: f64) -> Option<Fault> {
        let departures = || patch.facets.iter().map(|facet| (facet, facet.normal - patch.normal));
        let spread: Matrix3<f64> = departures().map(|(facet, d)| d * d.transpose() * facet.area).sum();
        let (variance, direction) = principal(spread / patch.area)[0];
        if width < self.resolution.narrowest || variance < self.resolution.bend.powi(2) {
            return None;
        }
        let lean = departures()
            .map(|(facet, d)| (facet.centroid - patch.centroid) * (facet.area * direction.dot(&d)));
        let separation = lean.sum::<Vector3<f64>>().norm() / (patch.area * variance.sqrt());
        let is_two_sided = variance > 0.6;
        (is_two_sided || extent(separation) > 0.6 * width)
            .then_some(Fault { size: width, split: Split::Facing(direction) })
    }

    /// The density is singular across a sharp edge and smooth along it, so a strip is cut off. Where the
    /// edge turns, the patch is halved until it does not, or is small.
    fn edge(&self, patch: &Patch, halving: Fault) -> Option<Fault> {
        let total: f64 = sharp_sides(patch).map(|inward| inward.norm()).sum();
        if total == 0.0 {
            return None;
        }
        let spread: Matrix3<f64> =
            sharp_sides(patch).map(|inward| inward * inward.normalize().transpose()).sum();
        let (alignment, direction) = principal(spread / total)[0];
        if alignment < 0.9 {
            return Some(halving).filter(|halving| halving.size > 2.0 * self.resolution.narrowest);
        }
        let (low, high) = patch.span(&direction);
        let side = sharp_sides(patch).map(|inward| inward.dot(&direction)).sum::<f64>() / total;
        let split = Split::Plane(direction, low + (high - low) * (0.5 - 0.2 * side));
        let size = extent(direction.dot(&(patch.covariance * direction)).sqrt());
        let has_rim =
            patch.facets.iter().flat_map(|facet| &facet.corners).any(|corner| corner.edge == Edge::Rim);
        (size > self.resolution.narrowest / if has_rim { RIM_GRADING } else { 1.0 })
            .then_some(Fault { size, split })
    }
}

/// For each side of `patch` on a sharp edge, the direction into its facet times its length.
fn sharp_sides(patch: &Patch) -> impl Iterator<Item = Vector3<f64>> {
    patch.facets.iter().flat_map(|facet| {
        let sharp = facet.sides().filter(|(start, end)| start.edge != Edge::None && start.point != *end);
        sharp.map(|(start, end)| facet.normal.cross(&(end - start.point)))
    })
}
