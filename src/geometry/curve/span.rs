//! One polynomial stretch of a curve.

use super::Jet;
use nalgebra::{Point2, Vector2};

/// The curve `start + terms[0] s + terms[1] s² + ...` for `s` from 0 to 1.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Span {
    pub(super) start: Point2<f64>,
    pub(super) terms: Vec<Vector2<f64>>,
}

impl Span {
    pub(super) fn at(&self, s: f64) -> Jet {
        let [mut value, mut first, mut half_second] = [Vector2::zeros(); 3];
        for term in self.terms.iter().rev().chain([&self.start.coords]) {
            half_second = half_second * s + first;
            first = first * s + value;
            value = value * s + term;
        }
        Jet { position: value.into(), velocity: first, acceleration: 2.0 * half_second }
    }

    /// `x(s + step) - x(s)`, as `step` times a divided difference, in which nothing cancels.
    pub(super) fn chord(&self, s: f64, step: f64) -> Vector2<f64> {
        let [mut value, mut slope] = [Vector2::zeros(); 2];
        for term in self.terms.iter().rev() {
            value = value * s + term;
            slope = slope * (s + step) + value;
        }
        slope * step
    }

    /// The span with its ends moved to these points. A curved one keeps its tangents there.
    pub(super) fn pinned(&self, start: Point2<f64>, end: Point2<f64>) -> Self {
        let mut terms = self.terms.clone();
        if let [side] = &mut terms[..] {
            *side = end - start;
        } else {
            let shortfall = (end - start) - terms.iter().rev().sum::<Vector2<f64>>();
            terms.resize(terms.len().max(3), Vector2::zeros());
            terms[1] += 3.0 * shortfall;
            terms[2] -= 2.0 * shortfall;
        }
        Self { start, terms }
    }

    /// A bound on the second derivative: its value in the middle, and the most that the third can add.
    pub(super) fn greatest_acceleration(&self) -> f64 {
        let third =
            self.terms.iter().enumerate().skip(2).map(|(k, term)| (k * k * k - k) as f64 * term.norm());
        self.at(0.5).acceleration.norm() + third.sum::<f64>() / 2.0
    }
}

/// The nodes and weights of the five-point Gauss rule on `parts` equal parts of [0, 1].
pub(super) fn quadrature(parts: usize) -> impl Iterator<Item = (f64, f64)> {
    const RULE: [(f64, f64); 5] = [
        (-0.906_179_845_938_664, 0.236_926_885_056_189_08),
        (-0.538_469_310_105_683_1, 0.478_628_670_499_366_47),
        (0.0, 0.568_888_888_888_888_9),
        (0.538_469_310_105_683_1, 0.478_628_670_499_366_47),
        (0.906_179_845_938_664, 0.236_926_885_056_189_08),
    ];
    let half = 0.5 / parts as f64;
    (0..parts)
        .flat_map(move |part| RULE.map(|(x, weight)| (((2 * part + 1) as f64 + x) * half, weight * half)))
}
