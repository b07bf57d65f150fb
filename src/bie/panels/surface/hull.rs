//! Whether a target is far enough from part of a panel for a Gauss rule.
//!
//! A rule of `n` points errs by about `ρ^-2n` if the integrand is analytic within the Bernstein ellipse `ρ`. There a
//! line of the panel with the Chebyshev coefficients `c_k` has an imaginary part of at most `Σ |c_k| (ρ^k - ρ^-k) / 2`,
//! and the distance to a target that is farther off than that cannot vanish. This holds however long, curved or
//! graded the panel is.

use super::panel::SurfacePanel;
use crate::geometry::Chart;
use crate::simd::{Lanes, Vectors};
use nalgebra::{Point3, Vector3};

/// The Chebyshev–Lobatto points at which each line is sampled.
const SAMPLES: [f64; 4] = [0.0, 0.25, 0.75, 1.0];

/// A rectangle of a panel's coordinates: the range of each.
pub(super) type Rectangle = [[f64; 2]; 2];

pub(super) const WHOLE: Rectangle = [[0.0, 1.0]; 2];

/// The ellipse outside which a Gauss rule of this `order` has this `accuracy`, relative to the field on the block
/// itself. The field has fallen by one more power there.
pub(super) fn ellipse(order: usize, accuracy: f64) -> f64 {
    accuracy.powf(-1.0 / (2 * order + 1) as f64)
}

/// Sixteen points of a block, and how far from them a target must be.
#[derive(Clone, Copy, Debug)]
pub(super) struct Hull {
    samples: [Vectors; 2],
    /// The distance from the block that each coordinate needs.
    pub(super) clearances: [f64; 2],
    /// The square of the distance from the samples that ensures both.
    limit: f64,
}

impl Hull {
    /// For rules that need the ellipse `rhos` in each coordinate.
    #[inline(always)]
    pub(super) fn new(panel: &SurfacePanel, chart: &Chart, block: Rectangle, rhos: [f64; 2]) -> Self {
        let within =
            |axis: usize, sample: usize| block[axis][0] + SAMPLES[sample] * (block[axis][1] - block[axis][0]);
        let u = Lanes::from_fn(|lane| within(0, lane % 4));
        let first = panel.frames(chart, [u, Lanes::from_fn(|lane| within(1, lane / 4))]).position;
        let samples =
            [first, panel.frames(chart, [u, Lanes::from_fn(|lane| within(1, 2 + lane / 4))]).position];
        // Four lines along each coordinate, one in each lane.
        let sample_of_lines = |sample: usize| {
            let mut points = Vectors::default();
            for lane in 0..Lanes::WIDTH {
                let index = if lane < 4 { 4 * lane + sample } else { 4 * sample + lane - 4 };
                for axis in 0..3 {
                    points.0[axis].0[lane] = samples[index / Lanes::WIDTH].0[axis].0[index % Lanes::WIDTH];
                }
            }
            points
        };
        let (a, b, c, d) = (sample_of_lines(0), sample_of_lines(1), sample_of_lines(2), sample_of_lines(3));
        let (outer, inner, third) = (d - a, c - b, 1.0 / 3.0);
        let terms = [(outer + inner).norm(), ((a + d) - (b + c)).norm(), (outer * 0.5.into() - inner).norm()];
        let rho = Lanes::from_fn(|lane| rhos[lane / 4]);
        let (mut power, mut clearance) = (Lanes::splat(1.0), Lanes::default());
        for term in terms {
            power *= rho;
            clearance += term * (power - 1.0 / power) * (0.5 * third);
        }
        let greatest = |lanes: Lanes| {
            [0, 4].map(|first| {
                lanes.0[first..first + 4].iter().fold(0.0, |most: f64, &x| if x > most { x } else { most })
            })
        };
        // Every point of the block is about this close to a sample.
        let [along, across] = greatest((terms[0] + terms[1] * 2.0) * (0.5 * third));
        let clearances = greatest(clearance);
        let limit = clearances[0].max(clearances[1]).powi(2) + along * along + across * across;
        Self { samples, clearances, limit }
    }

    #[inline(always)]
    pub(super) fn is_far(&self, target: Vector3<f64>) -> bool {
        let (first, second) = (self.samples[0] - target.into(), self.samples[1] - target.into());
        let (first, second) = (first.dot(&first), second.dot(&second));
        let nearer = first.greater_than(second).select(second, first);
        nearer.greater_than(self.limit).select(0.0, 1.0).sum() == 0.0
    }

    /// Every target that is farther than this from `center` [is far](Self::is_far).
    pub(super) fn reach(&self, center: Point3<f64>) -> f64 {
        let distances = self.samples.iter().flat_map(|samples| (*samples - center.coords.into()).norm().0);
        distances.fold(0.0, f64::max) + self.limit.sqrt()
    }
}
