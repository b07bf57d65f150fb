//! The closed curves and surfaces that hold the regions of each band of permittivity.
//!
//! In space a material touches nothing, so each is one body. In the plane they are chained from arcs of walls and
//! interfaces, and an infinite plane may close them.

use super::media::{COINCIDENT, Media, amid};
use crate::Parallelism;
use crate::geometry::{Bounds, Component, Curve, Domain, HalfSpace, Sets, View, recast};
use crate::summation::Cloud;
use nalgebra::{Point, Point2, Vector2};

use std::f64::consts::PI;

/// Ends of arcs that are closer than this, in the frame, meet.
const MEETING: f64 = 100.0 * COINCIDENT;

/// The band of a permittivity.
type BandOf<'a> = &'a dyn Fn(f64) -> u8;

#[derive(Clone)]
pub(super) enum Contour<const D: usize> {
    Body(Component<D>),
    Chain { arcs: Vec<ContourArc>, bounds: Bounds<2>, closed_by: Option<HalfSpace<D>> },
}

/// Part of one piece of a curve, with its region on the left.
#[derive(Clone)]
pub(super) struct ContourArc {
    curve: Curve,
    piece: usize,
    /// The parameters of its start and its end.
    ends: [f64; 2],
}

impl ContourArc {
    fn at(&self, parameter: f64) -> Point2<f64> {
        self.curve.piece(self.piece).at(parameter).position
    }

    /// The angle that it subtends at `point` between two parameters. That is its chord's once it is far enough away.
    fn angle(&self, [from, to]: [f64; 2], point: &Point2<f64>) -> f64 {
        let middle = from.midpoint(to);
        let [first, between, last] = [from, middle, to].map(|parameter| self.at(parameter) - point);
        let length = (between - first).norm() + (last - between).norm();
        if self.curve.piece(self.piece).is_straight() || between.norm() > 2.0 * length || length < 1e-14 {
            return first.perp(&last).atan2(first.dot(&last));
        }
        self.angle([from, middle], point) + self.angle([middle, to], point)
    }

    /// The area that it sweeps about `origin`, by the three-point Gauss rule on each of a few parts.
    fn area(&self, origin: &Point2<f64>) -> f64 {
        const PARTS: i32 = 8;
        let (step, offset) = ((self.ends[1] - self.ends[0]) / f64::from(PARTS), 0.15f64.sqrt());
        let mut area = 0.0;
        for part in 0..PARTS {
            for (x, weight) in [(0.5 - offset, 5.0 / 18.0), (0.5, 8.0 / 18.0), (0.5 + offset, 5.0 / 18.0)] {
                let jet = self.curve.piece(self.piece).at(self.ends[0] + (f64::from(part) + x) * step);
                area += 0.5 * weight * step * (jet.position - origin).perp(&jet.velocity);
            }
        }
        area
    }
}

impl<const D: usize> Contour<D> {
    pub(super) fn holds(&self, point: &Point<f64, D>) -> bool {
        match self {
            Self::Body(body) => body.encloses(*point),
            Self::Chain { arcs, bounds, closed_by } => {
                let angle = |point: Point<f64, D>| {
                    arcs.iter().map(|arc| arc.angle(arc.ends, &recast(point))).sum::<f64>()
                };
                // The mirror image of an open chain closes it.
                let image = || closed_by.map_or(0.0, |plane| angle(plane.mirrored(point)));
                bounds.squared_distance(recast(*point)) == 0.0 && angle(*point) + image() > PI
            }
        }
    }

    pub(super) fn ends_on_plane(&self) -> bool {
        matches!(self, Self::Chain { closed_by: Some(_), .. })
    }
}

/// Each contour with the band that it holds, from the smallest up.
pub(super) fn contours<const D: usize>(
    media: &Media<D>,
    domain: &Domain<D>,
    band: BandOf,
) -> Vec<(u8, Contour<D>)> {
    let (mut sizes, mut contours, mut arcs) = (Vec::<f64>::new(), Vec::new(), Vec::<Vec<ContourArc>>::new());
    let mut insert = |size: f64, band: u8, contour: Contour<D>| {
        let place = sizes.partition_point(|other| other.total_cmp(&size).is_le());
        sizes.insert(place, size);
        contours.insert(place, (band, contour));
    };
    for (index, body) in domain.components().iter().enumerate() {
        // The bands inside and outside the body at a point with this outward normal, where the domain lies there.
        let bands = |point, outward: nalgebra::SVector<f64, D>| {
            let sides = media.sides(domain, index, point, if body.is_outer { outward } else { -outward })?;
            let [before, behind] = sides.map(|permittivity| (permittivity > 0.0).then(|| band(permittivity)));
            (before != behind).then_some(if body.is_outer { [before, behind] } else { [behind, before] })
        };
        let View::Curve(curve) = body.shape().view_of(body.body) else {
            if let Some(band) = body.any_foot().and_then(|(point, outward)| bands(point, outward)?[0]) {
                insert(body.bounds().diagonal(), band, Contour::Body(body.clone()));
            }
            continue;
        };
        for (piece, [from, to]) in media.spans(body, domain) {
            let jet = curve.piece(piece).at(amid(from, to));
            let outward = Vector2::new(jet.velocity.y, -jet.velocity.x).normalize();
            let sides =
                bands(recast(jet.position), recast::<2, D>(outward.into()).coords).unwrap_or_default();
            for (band, ends) in sides.into_iter().zip([[from, to], [to, from]]) {
                let Some(band) = band.map(usize::from) else { continue };
                arcs.resize(arcs.len().max(band + 1), Vec::new());
                arcs[band].push(ContourArc { curve: curve.clone(), piece, ends });
            }
        }
    }
    for (band, arcs) in arcs.iter().enumerate().filter(|(_, arcs)| !arcs.is_empty()) {
        for chain in chains(arcs, domain) {
            let (area, contour) = closed(chain, domain);
            if area > 0.0 {
                insert(area, band as u8, contour);
            }
        }
    }
    contours
}

/// `arcs`, grouped by the ends at which they meet.
fn chains<const D: usize>(arcs: &[ContourArc], domain: &Domain<D>) -> Vec<Vec<ContourArc>> {
    let starts = Vec::from_iter(arcs.iter().map(|arc| arc.at(arc.ends[0])));
    let (starts, mut sets) = (Cloud::new(&starts, Parallelism::Sequential), Sets::new(arcs.len()));
    for (index, arc) in arcs.iter().enumerate() {
        let end = arc.at(arc.ends[1]);
        // Curves that touch at a small angle cut each other at slightly different places.
        let (mut radius, mut next) = (MEETING, Vec::new());
        while next.is_empty() && radius < domain.height(&recast(end)).min(1.0) {
            next = starts.within(&end, radius);
            radius *= 8.0;
        }
        for next in next {
            sets.join(index, next);
        }
    }
    let mut chains = Vec::new();
    for members in sets.members() {
        chains.push(members.iter().map(|&index| arcs[index].clone()).collect());
    }
    chains
}

/// The contour of a chain of `arcs`, and the area that it holds, which is negative around a hole.
fn closed<const D: usize>(arcs: Vec<ContourArc>, domain: &Domain<D>) -> (f64, Contour<D>) {
    let (mut on_plane, mut bounds) = (None, Bounds::empty());
    for arc in &arcs {
        for end in [arc.at(arc.ends[0]), arc.at(arc.ends[1])] {
            if domain.height(&recast(end)) <= MEETING {
                on_plane.get_or_insert(end);
            }
        }
        bounds = bounds.union(&arc.curve.bounds());
    }
    let origin = on_plane.unwrap_or(arcs[0].at(arcs[0].ends[0]));
    let area = arcs.iter().map(|arc| arc.area(&origin)).sum();
    (area, Contour::Chain { bounds, closed_by: on_plane.and(domain.half_space().copied()), arcs })
}
