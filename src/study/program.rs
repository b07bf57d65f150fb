//! The quadratic program of one step, and the merit function that judges the step.
//!
//! The step u minimises the quadratic model of the objective f under the linearized constraints. Those that need a
//! solve may be broken on the way, so progress is measured by the exact penalty
//!
//! ```text
//! f + Σ μ_j violation_j,
//! ```
//!
//! along which u descends whenever each μ_j exceeds its constraint's Lagrange multiplier.

use nalgebra::{DMatrix, DVector};

use super::feasible::Linearized;
use super::model::{Model, Step};

/// How far a penalty exceeds its multiplier.
const PENALTY_MARGIN: f64 = 1.5;
/// A constraint that is out of reach is approached by a half, a quarter and so on, so many times.
const MAX_RELAXATIONS: i32 = 40;

/// The model at one point, in parameters divided by their scales.
///
/// Its rows are the constraints that need a solve, then their opposites, which bind only an equality, and then those
/// that no trial may break.
pub(super) struct Program {
    pub model: Model,
    pub is_equality: Vec<bool>,
    /// The length of each constraint's gradient.
    pub norms: DVector<f64>,
    /// How far inside an inequality its optimum is put, and how closely an equality is met.
    clearance: f64,
}

impl Program {
    /// `jacobian` has a row for the objective and for each constraint that needs a solve.
    pub fn new(jacobian: &DMatrix<f64>, is_equality: &[bool], firm: Linearized, tolerance: f64) -> Self {
        let (count, size) = (is_equality.len(), jacobian.ncols());
        let mut rows = firm.rows.insert_rows(0, 2 * count, 0.0);
        let bounds = firm.bounds.map(|bound| bound.min(0.0)).insert_rows(0, 2 * count, 0.0);
        for (j, &is_equality) in is_equality.iter().enumerate() {
            rows.set_row(j, &jacobian.row(1 + j));
            rows.set_row(count + j, &(jacobian.row(1 + j) * -f64::from(is_equality)));
        }
        let (gradient, hessian) = (jacobian.row(0).transpose(), DMatrix::identity(size, size));
        Self {
            model: Model { gradient, hessian, constraints: Linearized { rows, bounds } },
            is_equality: is_equality.to_vec(),
            norms: DVector::from_fn(count, |j, _| jacobian.row(1 + j).norm()),
            clearance: 0.1 * tolerance,
        }
    }

    /// How much each constraint must rise from `values`, which start with the objective.
    fn shortfalls(&self, values: &DVector<f64>) -> DVector<f64> {
        let aim = |j: usize| if self.is_equality[j] { 0.0 } else { self.clearance * self.norms[j] };
        DVector::from_fn(self.norms.len(), |j, _| aim(j) - values[1 + j])
    }

    fn violations(&self, values: &DVector<f64>) -> DVector<f64> {
        self.shortfalls(values)
            .map_with_location(|j, _, short| if self.is_equality[j] { short.abs() } else { short.max(0.0) })
    }

    pub fn merit(&self, values: &DVector<f64>, penalties: &DVector<f64>) -> f64 {
        values[0] + penalties.dot(&self.violations(values))
    }

    /// The first constraint that `values` break by more than their own error would.
    pub fn broken(&self, values: &DVector<f64>) -> Option<usize> {
        let violations = self.violations(values);
        (0..violations.len()).find(|&j| violations[j] > 100.0 * self.clearance * self.norms[j])
    }

    /// What the gradients say that a `step` adds to the values.
    pub fn change(&self, step: &DVector<f64>) -> DVector<f64> {
        let constraints = self.model.constraints.rows.rows(0, self.norms.len()) * step;
        constraints.insert_row(0, self.model.gradient.dot(step))
    }

    /// The best step within `radii` from a point with these `values`.
    pub fn step(&self, values: &DVector<f64>, radii: &DVector<f64>) -> Option<Step> {
        let (count, shortfalls) = (self.norms.len(), self.shortfalls(values));
        let with_share = |share: f64| {
            let mut bounds = self.model.constraints.bounds.clone();
            for j in (0..count).filter(|&j| self.norms[j] > 0.0) {
                let is_relaxed = self.is_equality[j] || shortfalls[j] > 0.0;
                bounds[j] = shortfalls[j] * if is_relaxed { share } else { 1.0 };
                bounds[count + j] = -bounds[j] * f64::from(self.is_equality[j]);
            }
            self.model.step(bounds, radii)
        };
        let shares = (0..if count == 0 { 0 } else { MAX_RELAXATIONS }).map(|halvings| 0.5_f64.powi(halvings));
        shares.chain([0.0]).find_map(with_share)
    }

    /// The Lagrange multiplier of each constraint that needs a solve.
    pub fn multipliers(&self, step: &Step) -> DVector<f64> {
        let count = self.norms.len();
        step.multipliers.rows(0, count) - step.multipliers.rows(count, count)
    }

    /// Raises `penalties` to what `step` needs, or lets them fall halfway to it. A constraint keeps some weight where
    /// it costs the objective, which is of about this `size`, nothing.
    pub fn weigh(&self, step: &Step, size: f64, penalties: &mut DVector<f64>) {
        for (j, multiplier) in self.multipliers(step).iter().enumerate().filter(|&(j, _)| self.norms[j] > 0.0)
        {
            let needed = (PENALTY_MARGIN * multiplier.abs()).max(0.1 * size / self.norms[j]);
            penalties[j] = needed.max(0.5 * (penalties[j] + needed));
        }
    }
}
