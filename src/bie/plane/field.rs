//! The field anywhere in the domain, up to the boundary and on it.
//!
//! Accurate quadrature serves down to a thousandth of a panel from the boundary. Closer than that, gradients
//! would magnify rounding and the small steps of the density between panels. But the field itself is smooth
//! up to the wall, so there it is read off a polynomial through Chebyshev points on a short ray into the domain.

use super::Curves;
use super::grid::Span;
use super::polynomial::Interpolation;
use super::potential::{Output, layer_strength, point_field};
use super::quadrature::{Foot, Target};
use crate::bie::Trace;
use crate::bie::model::Value;
use crate::geometry::Location;
use crate::kernel::Pde;
use nalgebra::{Point2, Vector2};
use std::f64::consts::PI;

const RAY_POINTS: usize = 8;
/// A ray's length, as a share of the element at its foot.
const RAY_LENGTH: f64 = 0.125;
/// Targets that one task evaluates.
const TASK: usize = 64;

/// How the field at one point is found.
enum Plan {
    /// By the plain rule.
    Far(Point2<f64>),
    Near(Target),
    /// From the points of a ray.
    Ray(Box<[Target; RAY_POINTS]>),
}

impl Curves {
    /// The boundaries that may have an element close to `point`.
    pub(super) fn boundaries_near(&self, point: &Point2<f64>) -> Vec<usize> {
        self.vicinities.within_reach(point)
    }

    /// The field at `points`. A flow's stress is right only if it is wanted.
    pub(super) fn evaluate(
        &self,
        density: &[Value],
        points: &[Point2<f64>],
        wants_stress: bool,
    ) -> Vec<Output> {
        let parallelism = self.setting.options.parallelism;
        let chebyshev = |index: usize| 0.5 - 0.5 * (PI * (index as f64 + 0.5) / RAY_POINTS as f64).cos();
        let ray = Interpolation::through((0..RAY_POINTS).map(chebyshev).collect());
        let shares = ray.basis(0.0);

        // Each task gives the places that it needs the plain rule at, and for each point the correction.
        let task = |points: &[Point2<f64>]| {
            let (mut places, mut corrections) = (Vec::new(), Vec::new());
            for point in points {
                let (mut correction, first) = (Output::default(), places.len());
                let mut add = |target: &Target, share: f64| {
                    places.push(target.position);
                    correction.add(&self.correction(density, target), share);
                };
                match self.plan(point, &ray.points) {
                    Plan::Far(position) => places.push(position),
                    Plan::Near(target) => add(&target, 1.0),
                    Plan::Ray(targets) => {
                        targets.iter().zip(shares).for_each(|(target, share)| add(target, share))
                    }
                }
                corrections.push((correction, places.len() - first));
            }
            (places, corrections)
        };
        let (places, corrections): (Vec<_>, Vec<_>) =
            parallelism.map(points.chunks(TASK), task).into_iter().unzip();
        let tolerance = 1e-2 * self.setting.options.tolerance;
        let mut plain = self.plain_fields(density, &places.concat(), tolerance, wants_stress).into_iter();
        let finish = |(mut output, count): (Output, usize)| {
            let shares = if count == 1 { &[1.0] } else { &shares[..count] };
            shares.iter().zip(&mut plain).for_each(|(&share, plain)| output.add(&plain, share));
            output
        };
        corrections.into_iter().flatten().map(finish).collect()
    }

    /// What the plain rule lacks at `target`.
    fn correction(&self, density: &[Value], target: &Target) -> Output {
        let (pde, mut sum) = (self.setting.pde, Output::default());
        for boundary in self.boundaries_near(&target.position) {
            let (grid, vector) = (&self.grids[boundary], self.share(density, boundary));
            let elements = grid.elements_near(&target.position);
            grid.correct(vector, &elements, &target.seen_by(boundary), &mut |sample, density| {
                let strength = layer_strength(pde, grid.role(), &sample.normal, density);
                sum.add(&point_field(pde, sample.offset, &strength), sample.weight);
            });
        }
        sum
    }

    fn plan(&self, point: &Point2<f64>, ray: &[f64]) -> Plan {
        let longest = |&boundary: &usize| {
            let grid = &self.grids[boundary];
            grid.elements_near(point).into_iter().map(|element| grid.length_of(element)).reduce(f64::max)
        };
        let Some(longest) = self.boundaries_near(point).iter().filter_map(longest).reduce(f64::max) else {
            return Plan::Far(*point);
        };
        let domain = &self.setting.domain;
        let Some(closest) = domain.closest(*point, 0.1 * longest) else {
            return Plan::Near(Target { position: *point, foot: None });
        };
        let (grid, piece, parameter) = (&self.grids[closest.component], closest.element, closest.parameter);
        let spot = grid.wall.spot(piece, parameter);
        let foot = Foot { boundary: closest.component, piece, parameter, offset: point - spot.position };
        let shifted = |shift: Vector2<f64>| Target {
            position: point + shift,
            foot: Some(Foot { offset: foot.offset + shift, ..foot }),
        };

        // Runs of the trapezoid rule are of one length, but for the last.
        let element = grid.element_at(piece, parameter);
        let element = if grid.spans().is_empty() {
            element.min(grid.element_count().saturating_sub(2))
        } else {
            element
        };
        let mut length = RAY_LENGTH * grid.length_of(element);
        while closest.distance < ray[0] * length {
            let direction = self.inward(&foot, length);
            let (tip, clearance) = (point + direction * length, -0.7 * length * direction.dot(&spot.normal));
            let is_clear = domain.closest(tip, clearance).is_none()
                && matches!(domain.locate(tip, 0.0), Location::Inside);
            if is_clear || length < 1e3 * f64::EPSILON {
                return Plan::Ray(Box::new(std::array::from_fn(|index| {
                    shifted(direction * (length * ray[index]))
                })));
            }
            length *= 0.5;
        }
        Plan::Near(shifted(Vector2::zeros()))
    }

    /// The direction into the domain from `foot`: along the normal, or the bisector of a corner within `length`.
    fn inward(&self, foot: &Foot, length: f64) -> Vector2<f64> {
        let wall = &self.grids[foot.boundary].wall;
        let (spot, count) = (wall.spot(foot.piece, foot.parameter), wall.curve.piece_count());
        let corners = wall.corners(&Span { piece: foot.piece, start: 0.0, end: 1.0 });
        let beyond = if corners[0] && foot.parameter * spot.speed < length {
            wall.spot((foot.piece + count - 1) % count, 1.0).normal
        } else if corners[1] && (1.0 - foot.parameter) * spot.speed < length {
            wall.spot((foot.piece + 1) % count, 0.0).normal
        } else {
            spot.normal
        };
        -(spot.normal + beyond).normalize()
    }

    pub(super) fn trace_all(&self, density: &[Value], datum: f64) -> Vec<Trace<2>> {
        let pde = self.setting.pde;
        let cells: Vec<_> = (0..self.grids.len()).map(|boundary| self.cells(boundary)).collect();
        let middles = self
            .grids
            .iter()
            .zip(&cells)
            .flat_map(|(grid, cells)| cells.iter().map(|cell| grid.wall.spot(cell.piece, cell.at(0.5))));
        let (points, normals): (Vec<_>, Vec<_>) = middles.map(|spot| (spot.position, spot.normal)).unzip();
        let components = if pde == Pde::Laplace { 1 } else { 2 };
        let shift = if pde == Pde::Stokes { datum } else { 0.0 };
        let mut values =
            self.evaluate(density, &points, true).into_iter().zip(normals).flat_map(|(output, normal)| {
                let across = output.across(pde, &normal);
                (0..components).map(move |axis| across[axis] - shift * normal[axis])
            });
        let trace = |(boundary, cells): (usize, &Vec<Span>)| Trace {
            name: self.setting.boundaries[boundary].name.clone(),
            vertices: cells
                .iter()
                .map(|cell| self.grids[boundary].wall.spot(cell.piece, cell.start).position)
                .collect(),
            cells: (0..cells.len()).map(|cell| [cell, (cell + 1) % cells.len()]).collect(),
            components,
            values: values.by_ref().take(components * cells.len()).collect(),
        };
        cells.iter().enumerate().map(trace).collect()
    }

    /// Cells fine enough for a picture, and finer where the panels are, short of the depths of a corner.
    fn cells(&self, boundary: usize) -> Vec<Span> {
        let (grid, wall) = (&self.grids[boundary], &self.grids[boundary].wall);
        let spacing = (wall.size / 12.0).min(1.0 / 128.0);
        let mut spans: Vec<Span> = Vec::new();
        for span in grid.spans() {
            match spans
                .last_mut()
                .filter(|last| last.piece == span.piece && wall.length(last) < spacing / 16.0)
            {
                Some(last) => last.end = span.end,
                None => spans.push(*span),
            }
        }
        if spans.is_empty() {
            spans.extend((0..wall.curve.piece_count()).map(|piece| Span { piece, start: 0.0, end: 1.0 }));
        }
        let divide = |span: Span| {
            let count = (wall.spot(span.piece, span.at(0.5)).speed * span.width() / spacing).ceil();
            (0..count as usize).map(move |cell| Span {
                start: span.at(cell as f64 / count),
                end: span.at((cell + 1) as f64 / count),
                ..span
            })
        };
        spans.into_iter().flat_map(divide).collect()
    }
}
