//! The quadratic model of an objective, in parameters divided by their scales.
//!
//! A step minimises g.u + u.B u / 2 subject to the linearized constraints A u >= b and to a box. With
//! B = L L^T and v = L^T u + L^-1 g, that is the shortest v with (A L^-T) v >= b + A B^-1 g.

use nalgebra::{DMatrix, DVector};

use super::feasible::Linearized;
use super::least_distance::shortest;

/// The share of the predicted fall that a step must achieve: Armijo's condition.
pub(super) const SUFFICIENT: f64 = 0.1;
/// The factor by which the box around a step may exceed the step before.
const GROWTH: f64 = 3.0;

pub(super) struct Model {
    /// g.
    pub gradient: DVector<f64>,
    /// B, positive definite.
    pub hessian: DMatrix<f64>,
    pub constraints: Linearized,
}

pub(super) struct Step {
    /// u.
    pub direction: DVector<f64>,
    /// The Lagrange multipliers of the constraints.
    pub multipliers: DVector<f64>,
}

impl Model {
    /// The best step with no component longer than its radius, and with these `bounds` for the constraints' own.
    pub fn step(&self, bounds: DVector<f64>, radii: &DVector<f64>) -> Option<Step> {
        let (count, size) = self.constraints.rows.shape();
        let mut rows = self.constraints.rows.clone().resize_vertically(count + 2 * size, 0.0);
        let mut bounds = bounds.resize_vertically(count + 2 * size, 0.0);
        for (i, radius) in radii.iter().enumerate() {
            for (row, sign) in [(count + 2 * i, 1.0), (count + 2 * i + 1, -1.0)] {
                (rows[(row, i)], bounds[row]) = (sign, -radius);
            }
        }
        let factors = self.hessian.clone().cholesky()?;
        let (lower, newton) = (factors.l(), factors.solve(&self.gradient));
        let turned = lower.solve_lower_triangular(&rows.transpose())?.transpose();
        let nearest = shortest(&turned, &(bounds + &rows * &newton))?;
        let direction = lower.tr_solve_lower_triangular(&nearest.vector)? - newton;
        let multipliers = nearest.multipliers.rows(0, count).into_owned();
        Some(Step { direction, multipliers })
    }

    /// How the gradient of the Lagrangian has changed since the model `before`, with the multipliers of its `step`.
    pub fn lagrangian_change(&self, before: &Self, step: &Step) -> DVector<f64> {
        let count = step.multipliers.len().min(self.constraints.rows.nrows());
        let [now, then] = [self, before].map(|model| {
            &model.gradient - model.constraints.rows.rows(0, count).tr_mul(&step.multipliers.rows(0, count))
        });
        now - then
    }

    /// Takes for B the BFGS update of the model `before`, from which `step` led here by `moved`.
    ///
    /// The gradients are those of the Lagrangian, which bends with the active constraints. Powell's damping
    /// keeps B positive where the objective is concave.
    pub fn inherit_curvature(&mut self, before: &Self, step: &Step, moved: &DVector<f64>) {
        let (mut change, expected) = (self.lagrangian_change(before, step), &before.hessian * moved);
        let (found, modelled) = (moved.dot(&change), moved.dot(&expected));
        if found < 0.2 * modelled {
            change = expected.lerp(&change, 0.8 * modelled / (modelled - found));
        }
        self.hessian = &before.hessian + &change * (change.transpose() / moved.dot(&change))
            - &expected * (expected.transpose() / modelled);
    }
}

/// Widens the box where it held back a full step, and narrows it around a step that had to be shortened.
pub(super) fn resize(radii: &mut DVector<f64>, direction: &DVector<f64>, fraction: f64) {
    let filled = direction.component_div(radii).abs();
    if fraction < 1.0 {
        *radii *= (GROWTH * fraction * filled.max()).min(1.0);
    } else {
        radii.zip_apply(&filled, |radius, filled| *radius *= (GROWTH * filled).max(1.0));
    }
}
