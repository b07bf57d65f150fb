//! The region that the constraints allow, and the way back into it.

use nalgebra::{DMatrix, DVector};

use super::least_distance::shortest;

/// How far inside a constraint its optimum is put, in units of the parameters' scales.
const CLEARANCE: f64 = 1e-10;
/// The step that differences a constraint, in the same units. Constraints are exact to rounding.
const STEP: f64 = 1e-5;
const MAX_CORRECTIONS: usize = 30;

pub(super) type Margin<'a> = Box<dyn Fn(&[f64]) -> f64 + 'a>;

/// The points at which every margin is positive.
#[derive(Default)]
pub(super) struct Region<'a>(pub Vec<Margin<'a>>);

/// To first order, the step `scales * u` stays inside when `rows * u >= bounds`.
pub(super) struct Linearized {
    pub rows: DMatrix<f64>,
    pub bounds: DVector<f64>,
}

impl Region<'_> {
    /// The first constraint that fails at `point`.
    pub fn violated(&self, point: &DVector<f64>) -> Option<usize> {
        self.0
            .iter()
            .map(|margin| margin(point.as_slice()))
            .position(|margin| margin <= 0.0 || margin.is_nan())
    }

    pub fn linearize(&self, point: &DVector<f64>, scales: &DVector<f64>) -> Linearized {
        let mut rows = DMatrix::zeros(self.0.len(), point.len());
        let mut bounds = DVector::zeros(self.0.len());
        for (j, margin) in self.0.iter().enumerate() {
            let here = margin(point.as_slice());
            if !here.is_finite() {
                continue;
            }
            for i in 0..point.len() {
                let [behind, ahead] = [-STEP, STEP].map(|step| {
                    let mut moved = point.clone();
                    moved[i] += step * scales[i];
                    margin(moved.as_slice())
                });
                // A margin such as a square root is defined on one side only.
                let rises = [(ahead - behind) / 2.0, ahead - here, here - behind];
                rows[(j, i)] = rises.into_iter().find(|rise| rise.is_finite()).unwrap_or(0.0) / STEP;
            }
            bounds[j] = CLEARANCE * rows.row(j).norm() - here;
        }
        Linearized { rows, bounds }
    }

    /// A point inside that is near `point`, by Newton's method. It costs no solve.
    pub fn restore(&self, mut point: DVector<f64>, scales: &DVector<f64>) -> Option<DVector<f64>> {
        for round in 0..MAX_CORRECTIONS {
            if self.violated(&point).is_none() {
                return Some(point);
            }
            let Linearized { rows, bounds } = self.linearize(&point, scales);
            // Late corrections overshoot, in case the clearance is lost in the rounding of the point.
            let overshoot = 2_f64.powi(round.saturating_sub(MAX_CORRECTIONS / 2) as i32);
            point += shortest(&rows, &bounds)?.vector.component_mul(scales) * overshoot;
        }
        None
    }
}
