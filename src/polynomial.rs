//! Polynomial interpolation, and Gauss rules on `[0, 1]`.

use crate::simd::{Lanes, keep_lanes_whole};
use std::f64::consts::PI;

/// The most points that interpolate.
pub(crate) const MAX_ORDER: usize = 16;

/// The most points of a Gauss rule. A rule with more than [`MAX_ORDER`] integrates, but cannot interpolate.
pub(crate) const FINEST_ORDER: usize = MAX_ORDER + 3;

/// The points and weights that integrate `x^k` and `x^k ln x` exactly for every `k` below 16: a generalised Gauss
/// rule, in the sense of Ma, Rokhlin and Wandzura. They were found by Newton's method in 90 digits.
pub(crate) const LOGARITHMIC_RULE: [(f64, f64); 16] = [
    (8.277309234714502e-05, 0.00031563510123328075),
    (0.0012283757008173626, 0.0024060271597610428),
    (0.0059798715382018705, 0.0077311486995085),
    (0.018073696699772948, 0.01717968538296474),
    (0.0417672109064258, 0.030884140854647815),
    (0.08103861272100588, 0.04815232117974444),
    (0.1387787920651679, 0.06752091080786918),
    (0.21609636938067214, 0.08692587041361871),
    (0.31184282304458977, 0.10396721868051911),
    (0.4224350419037976, 0.1162322159076941),
    (0.5420119053274876, 0.12163241491114929),
    (0.6629152260330544, 0.11870766643887921),
    (0.7764400251249938, 0.10685433735889731),
    (0.8737610371066735, 0.08644529923711167),
    (0.9469174698312383, 0.05882560951438403),
    (0.9897391882007426, 0.026219498352017572),
];

/// Pads a list of fewer than [`MAX_ORDER`] points. It is far from any argument, so nothing is divided by zero.
const UNUSED_POINT: f64 = 1e3;

/// Interpolation through fixed points, by the barycentric formula.
#[derive(Debug)]
pub(crate) struct Interpolation {
    points: [f64; MAX_ORDER],
    /// The weights, which are zero for the padding.
    barycentric: [f64; MAX_ORDER],
}

impl Interpolation {
    /// Through the first [`MAX_ORDER`] of `points`.
    pub(crate) fn through(points: &[f64]) -> Self {
        let points = &points[..points.len().min(MAX_ORDER)];
        let weight = |&x: &f64| 1.0 / points.iter().filter(|&&y| y != x).map(|y| x - y).product::<f64>();
        Self {
            points: std::array::from_fn(|index| points.get(index).copied().unwrap_or(UNUSED_POINT)),
            barycentric: std::array::from_fn(|index| points.get(index).map_or(0.0, weight)),
        }
    }

    /// The Lagrange polynomial of each point, at `x`. The rest of the array is zero.
    #[inline(always)]
    pub(crate) fn basis(&self, x: f64) -> [f64; MAX_ORDER] {
        let mut basis = self.barycentric;
        basis.iter_mut().zip(&self.points).for_each(|(term, point)| *term /= x - point);
        let halves = basis.as_chunks::<{ Lanes::WIDTH }>().0;
        let sum: f64 = (Lanes(halves[0]) + Lanes(halves[1])).0.iter().sum();
        if !sum.is_finite() {
            return self.points.map(|point| f64::from(point == x));
        }
        let scale = sum.recip();
        basis.iter_mut().for_each(|term| *term *= scale);
        basis
    }

    /// [`basis`](Self::basis) at eight arguments, with one entry for each point. It multiplies the factors before
    /// and after each point, and so needs no division.
    #[inline(always)]
    pub(crate) fn write_basis(&self, x: Lanes, basis: &mut [Lanes]) {
        let (mut before, mut after) = (Lanes::splat(1.0), Lanes::splat(1.0));
        for ((term, &point), &weight) in basis.iter_mut().zip(&self.points).zip(&self.barycentric) {
            (*term, before) = (before * weight, before * (x - point));
            keep_lanes_whole();
        }
        let points = &self.points[..basis.len()];
        for (term, &point) in basis.iter_mut().zip(points).rev() {
            (*term, after) = (*term * after, after * (x - point));
            keep_lanes_whole();
        }
    }
}

/// The Gauss–Legendre rule of one order.
#[derive(Debug)]
pub(crate) struct Gauss {
    pub(crate) points: Vec<f64>,
    pub(crate) weights: Vec<f64>,
    pub(crate) interpolation: Interpolation,
    /// For each degree, the weights that turn values at the points into that Legendre coefficient.
    analysis: Vec<Vec<f64>>,
    /// [Radau's rule](radau_rule) with as many points, up to [`MAX_ORDER`].
    pub(crate) radau: Vec<(f64, f64)>,
}

impl Gauss {
    pub(crate) fn new(order: usize) -> Self {
        let value_and_slope = |x: f64| {
            let values = legendre(x);
            (values[order], order as f64 * (values[order - 1] - x * values[order]) / (1.0 - x * x))
        };
        let root = |index: usize| {
            let guess = -(PI * (index as f64 + 0.75) / (order as f64 + 0.5)).cos();
            (0..5).fold(guess, |x, _| {
                let (value, slope) = value_and_slope(x);
                x - value / slope
            })
        };
        let roots: Vec<f64> = (0..order).map(root).collect();
        let weights: Vec<f64> =
            roots.iter().map(|&x| 1.0 / ((1.0 - x * x) * value_and_slope(x).1.powi(2))).collect();
        let values = Vec::from_iter(roots.iter().map(|&x| legendre(x)));
        let analysis = (0..order).map(|degree| {
            values
                .iter()
                .zip(&weights)
                .map(|(values, weight)| (2 * degree + 1) as f64 * values[degree] * weight)
                .collect()
        });
        let points: Vec<f64> = roots.iter().map(|x| 0.5 * (1.0 + x)).collect();
        Self {
            interpolation: Interpolation::through(&points),
            analysis: analysis.collect(),
            points,
            weights,
            radau: radau_rule(order.min(MAX_ORDER)),
        }
    }

    /// The Legendre coefficient of this `degree`, of the polynomial with the value `at` each point.
    pub(crate) fn coefficient(&self, degree: usize, at: impl Fn(usize) -> f64) -> f64 {
        self.analysis[degree].iter().enumerate().map(|(point, factor)| factor * at(point)).sum()
    }
}

/// The points and weights of Radau's rule, without its last point, which is 1. They integrate any polynomial of the degree
/// `2 order` that vanishes there, as the area does at the apex of a triangle.
fn radau_rule(order: usize) -> Vec<(f64, f64)> {
    let (count, mut rule) = ((order + 1) as f64, Vec::with_capacity(order));
    for index in (1..=order).rev() {
        // Newton's method on `P_n - P_(n+1)`.
        let root = (0..6).fold((2.0 * PI * index as f64 / (2.0 * count - 1.0)).cos(), |x: f64, _| {
            let values = legendre(x);
            x + (1.0 + x) * (values[order] - values[order + 1])
                / (count * (values[order] + values[order + 1]))
        });
        rule.push((0.5 * (1.0 + root), 0.5 * (1.0 + root) / (count * legendre(root)[order]).powi(2)));
    }
    rule
}

/// The Gauss rules of all orders, each made when it is first needed.
#[derive(Debug, Default)]
pub(crate) struct GaussRules([std::sync::OnceLock<Gauss>; FINEST_ORDER + 1]);

impl GaussRules {
    pub(crate) fn of(&self, order: usize) -> &Gauss {
        self.0[order].get_or_init(|| Gauss::new(order))
    }
}

/// The Legendre polynomials at `x` in `[-1, 1]`, up to the degree [`FINEST_ORDER`].
pub(crate) fn legendre(x: f64) -> [f64; FINEST_ORDER + 1] {
    let mut values = [1.0; FINEST_ORDER + 1];
    values[1] = x;
    for k in 1..FINEST_ORDER {
        let share = k as f64 / (k + 1) as f64;
        values[k + 1] = (1.0 + share) * x * values[k] - share * values[k - 1];
    }
    values
}

/// Narrows a bracket, at whose first end something `holds` and at whose second it does not, to this `width`.
pub(crate) fn bisect(mut ends: [f64; 2], width: f64, mut holds: impl FnMut(f64) -> bool) -> [f64; 2] {
    while ends[1] - ends[0] > width {
        let middle = ends[0].midpoint(ends[1]);
        ends[usize::from(!holds(middle))] = middle;
    }
    ends
}

#[cfg(test)]
mod tests {
    use super::*;
    use approx::assert_abs_diff_eq;

    #[test]
    fn gauss_rules_integrate_interpolate_and_find_coefficients() {
        for order in 3..=MAX_ORDER {
            let gauss = Gauss::new(order);
            let power = |degree: usize| gauss.points.iter().map(move |x| x.powi(degree as i32));
            let integral: f64 = power(2 * order - 1).zip(&gauss.weights).map(|(f, w)| f * w).sum();
            assert_abs_diff_eq!(integral, 0.5 / order as f64, epsilon = 1e-15);
            for x in [0.3, gauss.points[1]] {
                let value: f64 = power(order - 1).zip(gauss.interpolation.basis(x)).map(|(f, l)| f * l).sum();
                assert_abs_diff_eq!(value, x.powi(order as i32 - 1), epsilon = 1e-15);
            }
            for degree in 0..order {
                let coefficient =
                    gauss.coefficient(degree, |point| legendre(2.0 * gauss.points[point] - 1.0)[2]);
                assert_abs_diff_eq!(coefficient, f64::from(degree == 2), epsilon = 1e-13);
            }
        }
    }

    #[test]
    fn radau_rules_integrate_what_vanishes_at_their_end() {
        for order in 1..=MAX_ORDER {
            for power in 0..2 * order as i32 {
                let integral: f64 =
                    radau_rule(order).iter().map(|(x, w)| w * (1.0 - x) * x.powi(power)).sum();
                assert_abs_diff_eq!(integral, f64::from((power + 1) * (power + 2)).recip(), epsilon = 1e-14);
            }
        }
    }

    #[test]
    fn the_logarithmic_rule_has_its_moments() {
        for power in 0..16 {
            let integral = |f: fn(f64) -> f64| {
                LOGARITHMIC_RULE.iter().map(|&(x, w)| w * x.powi(power) * f(x)).sum::<f64>()
            };
            assert_abs_diff_eq!(integral(|_| 1.0), f64::from(power + 1).recip(), epsilon = 1e-15);
            assert_abs_diff_eq!(integral(f64::ln), -f64::from(power + 1).powi(-2), epsilon = 1e-15);
        }
    }
}
