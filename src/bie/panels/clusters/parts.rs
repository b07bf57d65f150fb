//! Facets cut along the edges of a boundary's parts.
//!
//! A part is a test of a point, so its edge is found by bisection. A facet is cut straight from one crossing of its rim to the
//! other where that follows the edge closely enough, and is otherwise halved.

use super::facet::{Edge, Facet};
use crate::bie::panels::proportions::{EDGE_SAMPLES, edge_accuracy};
use crate::bie::setting::Classifier;
use crate::polynomial::bisect;
use nalgebra::{Point3, Vector3};

/// The part of a point, with the normal there and the label of its face.
pub(super) type Classify<'a> = dyn Fn(Point3<f64>, Vector3<f64>, u32) -> usize + Sync + 'a;

pub(super) struct Trimmer<'a> {
    pub(super) classify: &'a Classify<'a>,
    /// The distance between the points that are tried. It is infinite if the parts go by labels alone.
    pub(super) spacing: f64,
    /// How far an edge may be off.
    pub(super) accuracy: f64,
    /// The share of a side to which a crossing is found.
    pub(super) resolution: f64,
}

/// What the tests of one triangle share.
#[derive(Clone, Copy)]
struct Trial<'a> {
    trimmer: &'a Trimmer<'a>,
    normal: Vector3<f64>,
    label: u32,
}

impl<'a> Trimmer<'a> {
    /// For a body of this `size` at this `tolerance`. `classify` asks the `classifier`.
    pub(super) fn new(
        classifier: &Classifier<3>,
        classify: &'a Classify<'a>,
        size: f64,
        tolerance: f64,
    ) -> Self {
        Self {
            classify,
            spacing: if classifier.has_tests() { size / EDGE_SAMPLES } else { f64::INFINITY },
            accuracy: edge_accuracy(tolerance).max(1e-7) * size,
            resolution: classifier.resolution.max(1e-12),
        }
    }

    /// The part that all of `facet` lies in, if there is one.
    pub(super) fn only_part(&self, facet: &Facet, label: u32) -> Option<usize> {
        Trial { trimmer: self, normal: facet.normal(), label }.only_part(facet)
    }

    /// Visits the pieces of `facet`, each with its part.
    pub(super) fn divide(&self, facet: &Facet, label: u32, keep: &mut dyn FnMut(Facet, usize)) {
        Trial { trimmer: self, normal: facet.normal(), label }.divide(facet, keep);
    }
}

impl Trial<'_> {
    fn part(self, point: Point3<f64>) -> usize {
        (self.trimmer.classify)(point, self.normal, self.label)
    }

    /// The corners of `facet`, drawn in by the accuracy. A test such as `x == 0` holds on the rim of the next face too.
    fn inset(self, facet: &Facet) -> Facet {
        let (centroid, width) = (facet.centroid(), facet.area() / facet.length());
        let share = (2.0 * self.trimmer.accuracy / width).clamp(1e-3, 0.5);
        Facet { corners: facet.corners.map(|corner| corner + (centroid - corner) * share), ..*facet }
    }

    fn only_part(self, facet: &Facet) -> Option<usize> {
        let (part, inner) = (self.part(facet.centroid()), self.inset(facet));
        if self.trimmer.spacing.is_infinite() {
            return Some(part);
        }
        let steps = |sides: [usize; 2]| {
            let longest = sides.map(|corner| inner.side(corner)).map(|[from, to]| (to - from).norm());
            (longest[0].max(longest[1]) / self.trimmer.spacing).ceil().max(1.0) as usize
        };
        let (columns, rows) = (steps([0, 2]), steps([1, 3]));
        let point = |index: usize| {
            [(index % (columns + 1)) as f64 / columns as f64, (index / (columns + 1)) as f64 / rows as f64]
        };
        (0..(columns + 1) * (rows + 1))
            .all(|index| self.part(inner.at(point(index)).0) == part)
            .then_some(part)
    }

    fn divide(self, facet: &Facet, keep: &mut dyn FnMut(Facet, usize)) {
        if let Some(part) = self.only_part(facet) {
            return keep(*facet, part);
        }
        if let Some(pieces) = self.straight_cut(facet) {
            return pieces.into_iter().for_each(|(piece, part)| keep(piece, part));
        }
        if facet.length() < 16.0 * self.trimmer.accuracy {
            return keep(*facet, self.part(facet.centroid()));
        }
        let sides = (0..4).map(|corner| facet.side(corner)).map(|[from, to]| to - from);
        let longest =
            sides.fold(Vector3::zeros(), |most, side| if side.norm() > most.norm() { side } else { most });
        let mut halves = [Vec::new(), Vec::new()];
        facet.cut((&facet.centroid(), &longest.normalize()), Edge::None, &mut halves);
        halves.iter().flatten().for_each(|half| self.divide(half, keep));
    }

    /// The pieces of `facet` on either side of a line, with their parts, if that is where its parts meet.
    fn straight_cut(self, facet: &Facet) -> Option<Vec<(Facet, usize)>> {
        let (inner, mut crossings) = (self.inset(facet), Vec::new());
        for [from, to] in (0..4).map(|corner| inner.side(corner)) {
            let first = self.part(from);
            if first != self.part(to) {
                let [before, after] = bisect([0.0, 1.0], self.trimmer.resolution, |share| {
                    self.part(from.lerp(&to, share)) == first
                });
                crossings.push(from.lerp(&to, before.midpoint(after)));
            }
        }
        let &[start, end] = &crossings[..] else { return None };
        let across = self.normal.cross(&(end - start)).try_normalize(0.0)?;
        let beside = |share: f64, side: f64| {
            self.part(start.lerp(&end, share) + across * (side * self.trimmer.accuracy))
        };
        let (mut sides, mut pieces) = ([Vec::new(), Vec::new()], Vec::new());
        facet.cut((&start, &across), Edge::Knife, &mut sides);
        for (side, own) in [-1.0, 1.0].into_iter().zip(sides) {
            let part = self.only_part(own.first()?)?;
            let is_followed = [0.25, 0.5, 0.75].into_iter().all(|share| beside(share, side) == part);
            if !is_followed || own[1..].iter().any(|piece| self.only_part(piece) != Some(part)) {
                return None;
            }
            pieces.extend(own.into_iter().map(|piece| (piece, part)));
        }
        Some(pieces)
    }
}
