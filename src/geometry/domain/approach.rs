//! The places at which two boundaries of a domain are closest, each among its surroundings.

use super::{Component, Domain};
use nalgebra::Point;
use std::ops::ControlFlow;

/// The search for the places of a pair starts from so many points around each, and from so many on it.
const STARTS: usize = 16;

/// A descent takes so many steps at most.
const MOST_STEPS: usize = 60;

/// A point of each of two boundaries. A plane counts as the boundary after the last.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Approach<const D: usize> {
    pub(crate) pair: [usize; 2],
    pub(crate) points: [Point<f64, D>; 2],
}

impl<const D: usize> Approach<D> {
    pub(crate) fn distance(&self) -> f64 {
        (self.points[0] - self.points[1]).norm()
    }

    /// Appends it to a `list`, unless that has one of its pair within a `spacing`.
    pub(crate) fn add_to(self, list: &mut Vec<Self>, spacing: f64) {
        if !list.iter().any(|own| own.pair == self.pair && (own.points[0] - self.points[0]).norm() <= spacing)
        {
            list.push(self);
        }
    }
}

impl<const D: usize> Domain<D> {
    /// The point of a `boundary` that is closest to `point`.
    pub(crate) fn projected(&self, boundary: usize, point: Point<f64, D>) -> Point<f64, D> {
        let bodies =
            self.components.iter().skip(self.components.partition_point(|body| body.boundary < boundary));
        let (mut least, mut best) =
            (f64::INFINITY, self.half_space.map_or(point, |plane| plane.foot(&point)));
        for body in bodies.take_while(|body| body.boundary == boundary) {
            if let Some(closest) = body.closest(point, least) {
                (least, best) = (closest.distance, closest.point);
            }
        }
        best
    }

    /// From the point of one `side` of a `pair` that is closest to `point`, straight to the other.
    pub(crate) fn across(&self, pair: [usize; 2], side: usize, point: Point<f64, D>) -> Approach<D> {
        let mut points = [self.projected(pair[side], point); 2];
        points[1 - side] = self.projected(pair[1 - side], points[side]);
        Approach { pair, points }
    }

    /// The least distance that is reached by going down from `start`.
    ///
    /// Projecting from each to the other in turn goes down, but in a narrow gap by short steps. So each is doubled while that helps.
    pub(crate) fn descended(&self, start: Approach<D>) -> Approach<D> {
        let mut best = start;
        for _ in 0..MOST_STEPS {
            let (from, before) = (best.points[0], best.distance());
            let mut step = self.projected(best.pair[0], best.points[1]) - from;
            while let next = self.across(best.pair, 0, from + step)
                && next.distance() < best.distance()
            {
                (best, step) = (next, step * 2.0);
            }
            if best.distance() >= before {
                break;
            }
        }
        best
    }

    /// Each least distance of at most `margin` between two boundaries, of which one is `wanted`. Those of one pair lie at least a
    /// `spacing` apart, and along a flat contact there are several.
    pub(crate) fn approaches(
        &self,
        [margin, spacing]: [f64; 2],
        wanted: &dyn Fn(usize) -> bool,
    ) -> Vec<Approach<D>> {
        let mut found = Vec::new();
        let mut search = |pair: [usize; 2], side: usize, body: &Component<D>, hint: Point<f64, D>| {
            let around = (0..STARTS as u32).map(|index| body.bounds().scattered(index));
            let on = body.wall().samples(STARTS).into_iter().map(|foot| foot.point);
            for start in [hint].into_iter().chain(around).chain(on) {
                let start = self.across(pair, side, start);
                if start.distance() > margin + 0.5 * body.bounds().size() {
                    continue;
                }
                let least = self.descended(start);
                if least.distance() <= margin {
                    least.add_to(&mut found, spacing);
                }
            }
        };
        for body in self.components.iter().filter(|body| wanted(body.boundary)) {
            let Some(plane) = self.half_space else { break };
            let lowest = plane.extremes(body)[0];
            if plane.height(&lowest) <= 2.0 * margin {
                search([body.boundary, self.given.len()], 0, body, lowest);
            }
        }
        self.tree.pairs::<()>(margin, |a, b| {
            let bodies = [a.min(b), a.max(b)].map(|index| &self.components[index]);
            let pair = bodies.map(|body| body.boundary);
            if pair[0] != pair[1]
                && pair.into_iter().any(wanted)
                && let Some(hint) = bodies[0].wall().approach(bodies[1].wall(), margin)
            {
                let smaller = usize::from(bodies[1].bounds().size() < bodies[0].bounds().size());
                search(pair, smaller, bodies[smaller], hint);
            }
            ControlFlow::Continue(())
        });
        found
    }
}
