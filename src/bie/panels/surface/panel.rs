//! A rectangle of one chart's parameters, with an order in each.
//!
//! At an edge that juts into the domain the flux is infinite, like a power of the distance between -1/2 and 0. A span
//! that ends there is *graded*: its parameter is the square of its coordinate. The flux for each unit of the coordinate
//! is then bounded, and for a knife edge it is smooth.

use crate::geometry::{Chart, Frames};
use crate::simd::Lanes;

pub(super) const LOWEST_ORDER: usize = 2;
pub(super) const HIGHEST_ORDER: usize = 10;

/// The share of a span that stays with an edge when it is split.
const TIP: f64 = 0.25;

/// What lies at one end of a span.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum SpanEnd {
    Smooth,
    /// A concave crease of the solid, at which the flux stays bounded.
    Concave,
    /// An edge that juts into the domain.
    Edge,
    /// A crease across which the given values jump. The flux there has no integral.
    Jump,
}

impl SpanEnd {
    #[inline(always)]
    pub(super) fn is_singular(self) -> bool {
        matches!(self, Self::Edge | Self::Jump)
    }
}

/// An interval of one parameter. Its coordinate runs from 0 to 1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct PatchSpan {
    pub(super) range: [f64; 2],
    /// What lies at either end of the whole parameter.
    pub(super) patch_ends: [SpanEnd; 2],
    pub(super) order: usize,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct SurfacePanel {
    pub(super) patch: usize,
    pub(super) spans: [PatchSpan; 2],
    /// Whether its equations hold by Galerkin's method. They do where another wall, across the domain or the solid, is
    /// closer than its nodes are to each other.
    pub(super) is_galerkin: bool,
}

impl PatchSpan {
    #[inline(always)]
    pub(super) fn ends(&self) -> [SpanEnd; 2] {
        let end =
            |end: usize| if self.range[end] == end as f64 { self.patch_ends[end] } else { SpanEnd::Smooth };
        [end(0), end(1)]
    }

    /// The Bernstein ellipse through the nearest edge that it does not touch, or infinity.
    pub(super) fn ellipse(&self) -> f64 {
        let gaps = [self.range[0], 1.0 - self.range[1]].into_iter().zip(self.patch_ends);
        let gap = gaps
            .filter(|&(gap, patch_end)| gap > 0.0 && patch_end.is_singular())
            .map(|(gap, _)| gap)
            .fold(f64::INFINITY, f64::min);
        (1.0 + 2.0 * gap / (self.range[1] - self.range[0])).acosh().exp()
    }

    pub(super) fn is_graded(&self) -> bool {
        self.ends().into_iter().any(SpanEnd::is_singular)
    }

    /// The share of the span that lies before the coordinate `y`, and its derivative.
    #[inline(always)]
    pub(super) fn grading(&self, y: Lanes) -> (Lanes, Lanes) {
        match self.ends().map(SpanEnd::is_singular) {
            [false, false] => (y, 1.0.into()),
            [true, false] => (y * y, y * 2.0),
            [false, true] => (y * (2.0 - y), (1.0 - y) * 2.0),
            [true, true] => (y * y * (3.0 - y * 2.0), y * (1.0 - y) * 6.0),
        }
    }

    /// The coordinate of a `parameter` within it.
    pub(super) fn coordinate(&self, parameter: f64) -> f64 {
        let share = ((parameter - self.range[0]) / (self.range[1] - self.range[0])).clamp(0.0, 1.0);
        match self.ends().map(SpanEnd::is_singular) {
            [false, false] => share,
            [true, false] => share.sqrt(),
            [false, true] => 1.0 - (1.0 - share).sqrt(),
            [true, true] => 0.5 - ((1.0 - 2.0 * share).asin() / 3.0).sin(),
        }
    }

    /// Two parts, of which the one at a lone crease is the shorter.
    fn split(self) -> [Self; 2] {
        let share = match self.ends().map(|end| end != SpanEnd::Smooth) {
            [true, false] => TIP,
            [false, true] => 1.0 - TIP,
            _ => 0.5,
        };
        let [from, to] = self.range;
        let cut = from + share * (to - from);
        [[from, cut], [cut, to]].map(|range| Self { range, ..self })
    }
}

impl SurfacePanel {
    pub(super) fn point_count(&self) -> usize {
        self.spans[0].order * self.spans[1].order
    }

    /// The greater mean spacing of its nodes, if it has these `sides`.
    pub(super) fn spacing(&self, sides: [f64; 2]) -> f64 {
        (sides[0] / self.spans[0].order as f64).max(sides[1] / self.spans[1].order as f64)
    }

    /// Whether it shares any area with an `other` on the same patch.
    pub(super) fn overlaps(&self, other: &Self) -> bool {
        self.spans
            .iter()
            .zip(&other.spans)
            .all(|(own, other)| own.range[0] < other.range[1] && other.range[0] < own.range[1])
    }

    /// Whether it resolves what a `wanted` one does, but for so many orders of `slack`. The order that a span needs goes about as
    /// the root of its width.
    pub(super) fn serves_for(&self, wanted: &Self, slack: f64) -> bool {
        let serves = |(own, wanted): (&PatchSpan, &PatchSpan)| {
            let share = (own.range[1] - own.range[0]) / (wanted.range[1] - wanted.range[0]);
            own.patch_ends == wanted.patch_ends
                && own.order as f64 + slack >= wanted.order as f64 * share.sqrt().max(share)
        };
        (self.is_galerkin || !wanted.is_galerkin) && self.spans.iter().zip(&wanted.spans).all(serves)
    }

    pub(super) fn split(self, axis: usize) -> [Self; 2] {
        self.spans[axis].split().map(|span| {
            let mut part = self;
            part.spans[axis] = span;
            part
        })
    }

    /// The frames at some `coordinates`, with tangents for each unit of those. The measure leaves the grading out.
    #[inline(always)]
    pub(super) fn frames(&self, chart: &Chart, coordinates: [Lanes; 2]) -> Frames {
        let (mut parameters, mut speeds) = (coordinates, coordinates);
        for (axis, span) in self.spans.iter().enumerate() {
            let ((share, slope), width) = (span.grading(coordinates[axis]), span.range[1] - span.range[0]);
            (parameters[axis], speeds[axis]) = (share * width + span.range[0], slope * width);
        }
        let Frames { position, tangents: [first, second], measure } = chart.frames(parameters);
        Frames { position, tangents: [first * speeds[0], second * speeds[1]], measure }
    }
}
