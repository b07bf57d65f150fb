//! Polynomial interpolation, and the Gauss–Legendre rule.

use crate::bie::model::Value;
use std::f64::consts::PI;

/// The most points of any rule.
pub(super) const MAX_ORDER: usize = 16;

/// Interpolation through fixed points, by the barycentric formula.
#[derive(Debug)]
pub(super) struct Interpolation {
    pub(super) points: Vec<f64>,
    barycentric: Vec<f64>,
}

impl Interpolation {
    pub(super) fn through(points: Vec<f64>) -> Self {
        let weight = |&x: &f64| 1.0 / points.iter().filter(|&&y| y != x).map(|y| x - y).product::<f64>();
        Self { barycentric: points.iter().map(weight).collect(), points }
    }

    /// The Lagrange polynomial of each point, at `x`. The rest of the array is zero.
    pub(super) fn basis(&self, x: f64) -> [f64; MAX_ORDER] {
        let mut basis = [0.0; MAX_ORDER];
        if let Some(hit) = self.points.iter().position(|&point| point == x) {
            basis[hit] = 1.0;
            return basis;
        }
        for (term, (point, weight)) in basis.iter_mut().zip(self.points.iter().zip(&self.barycentric)) {
            *term = weight / (x - point);
        }
        let scale = basis.iter().sum::<f64>().recip();
        basis.map(|term| term * scale)
    }
}

/// The Gauss–Legendre rule on `[0, 1]`.
#[derive(Debug)]
pub(super) struct Gauss {
    pub(super) interpolation: Interpolation,
    pub(super) weights: Vec<f64>,
    /// What takes values to the two highest Legendre coefficients. One alone could vanish by symmetry.
    highest: [Vec<f64>; 2],
}

impl Gauss {
    pub(super) fn new(order: usize) -> Self {
        let slope = |x: f64| order as f64 * (legendre(order - 1, x) - x * legendre(order, x)) / (1.0 - x * x);
        let root = |index: usize| {
            let guess = -(PI * (index as f64 + 0.75) / (order as f64 + 0.5)).cos();
            (0..6).fold(guess, |x, _| x - legendre(order, x) / slope(x))
        };
        let roots: Vec<f64> = (0..order).map(root).collect();
        let weights: Vec<f64> = roots.iter().map(|&x| 1.0 / ((1.0 - x * x) * slope(x).powi(2))).collect();
        let highest = [order - 2, order - 1].map(|degree| {
            let entry = |(&x, weight): (&f64, &f64)| (2 * degree + 1) as f64 * legendre(degree, x) * weight;
            roots.iter().zip(&weights).map(entry).collect()
        });
        let interpolation = Interpolation::through(roots.iter().map(|x| 0.5 * (1.0 + x)).collect());
        Self { interpolation, weights, highest }
    }

    pub(super) fn order(&self) -> usize {
        self.weights.len()
    }

    pub(super) fn points(&self) -> &[f64] {
        &self.interpolation.points
    }

    /// The size of the last terms of the polynomial with the value `at` each point: a bound on its error.
    pub(super) fn tail(&self, at: impl Fn(usize) -> Value) -> f64 {
        let mut coefficients = [Value::default(); 2];
        for point in 0..self.order() {
            let value = at(point);
            coefficients[0] += value * self.highest[0][point];
            coefficients[1] += value * self.highest[1][point];
        }
        // The terms left out are smaller than those kept, and the last but one is further from them.
        0.25 * coefficients[0].l1_norm() + coefficients[1].l1_norm()
    }
}

fn legendre(degree: usize, x: f64) -> f64 {
    let step = |(lower, upper): (f64, f64), k: usize| {
        (upper, ((2 * k + 1) as f64 * x * upper - k as f64 * lower) / (k + 1) as f64)
    };
    (0..degree).fold((0.0, 1.0), step).1
}

#[cfg(test)]
mod tests {
    use super::*;
    use approx::assert_abs_diff_eq;

    #[test]
    fn gauss_rules_integrate_interpolate_and_see_high_degrees() {
        for order in 3..=MAX_ORDER {
            let gauss = Gauss::new(order);
            let power = |degree: usize| gauss.points().iter().map(move |x| x.powi(degree as i32));
            let integral: f64 = power(2 * order - 1).zip(&gauss.weights).map(|(f, w)| f * w).sum();
            assert_abs_diff_eq!(integral, 0.5 / order as f64, epsilon = 1e-15);
            let value: f64 = power(order - 1).zip(gauss.interpolation.basis(0.3)).map(|(f, l)| f * l).sum();
            assert_abs_diff_eq!(value, 0.3f64.powi(order as i32 - 1), epsilon = 1e-15);
            let tail =
                |degree| gauss.tail(|point| legendre(degree, 2.0 * gauss.points()[point] - 1.0).into());
            assert_abs_diff_eq!(tail(order - 3), 0.0, epsilon = 1e-13);
            assert_abs_diff_eq!(tail(order - 1), 1.0, epsilon = 1e-13);
        }
    }
}
