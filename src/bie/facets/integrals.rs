//! Green's functions integrated over a facet in closed form.
//!
//! Let `x` be at height `z` above a facet with normal `n`, and write `r = x - y = z n - ρ` and `R = |r|`.
//! A side has tangent `t` and outward normal `m`, lies at `p = ρ · m`, and runs from `R₀` to `R₁`. With the
//! solid angle `Ω = ∫ z / R³`, with `L = ∫ ds / R` and `K = ∫ ds / R³` along each side, and with `P = I - n n`,
//! the divergence theorem in the facet's plane gives
//!
//! ```text
//! ∫ 1 / R    = Σ p L - z Ω
//! ∫ ρ / R³   = -Σ m L                 ∫ ρ ρ / R³   = P ∫ 1 / R - Σ m (m p L + t (R₁ - R₀))
//! ∫ ρ / R⁵   = -Σ m K / 3             ∫ z ρ ρ / R⁵ = (P Ω - z Σ m (m p K + t (1 / R₀ - 1 / R₁))) / 3
//! ```
//!
//! In the facet's own plane `Ω` is zero, which is the principal value.

use super::facet::Facet;
use nalgebra::{Complex, Matrix3, Matrix4x3, Point3, SMatrix, Vector1, Vector3, Vector4};
use std::f64::consts::PI;

/// `1 / 4π`, the factor of every Green's function here.
const UNIT: f64 = 0.25 / PI;

/// A kernel with `R` outputs for each of `C` components of density.
pub(super) trait Integrand<const R: usize, const C: usize> {
    /// The kernel at `r` from a source with this `normal`.
    fn at(r: &Vector3<f64>, normal: &Vector3<f64>) -> SMatrix<f64, R, C>;

    /// Its integral over `facet`, seen from `x`.
    fn over(facet: &Facet, x: &Point3<f64>) -> SMatrix<f64, R, C>;
}

/// Laplace's single layer, then its gradient.
pub(super) struct Charge;

impl Integrand<4, 1> for Charge {
    fn at(r: &Vector3<f64>, _: &Vector3<f64>) -> Vector4<f64> {
        let inverse = r.norm().recip();
        (r * -inverse.powi(3)).insert_row(0, inverse) * UNIT
    }

    fn over(facet: &Facet, x: &Point3<f64>) -> Vector4<f64> {
        let (mut potential, mut outward) = (0.0, Vector3::zeros());
        let (z, angle) = walk(facet, x, |side| {
            let logarithm = side.logarithm();
            potential += side.p * logarithm;
            outward += side.m * logarithm;
        });
        (-(facet.normal * angle + outward)).insert_row(0, potential - z * angle) * UNIT
    }
}

/// Laplace's double layer, `r · n / 4π R³`, alone or followed by its gradient.
pub(super) struct Dipole;

impl Integrand<1, 1> for Dipole {
    fn at(r: &Vector3<f64>, normal: &Vector3<f64>) -> Vector1<f64> {
        Vector1::new(UNIT * r.dot(normal) / r.norm().powi(3))
    }

    fn over(facet: &Facet, x: &Point3<f64>) -> Vector1<f64> {
        Vector1::new(UNIT * walk(facet, x, |_| {}).1)
    }
}

impl Integrand<4, 1> for Dipole {
    fn at(r: &Vector3<f64>, normal: &Vector3<f64>) -> Vector4<f64> {
        let (square, along) = (r.norm_squared(), r.dot(normal));
        (normal - r * (3.0 * along / square)).insert_row(0, along) * (UNIT / (square * square.sqrt()))
    }

    /// The gradient is the law of Biot and Savart.
    fn over(facet: &Facet, x: &Point3<f64>) -> Vector4<f64> {
        let mut gradient = Vector3::zeros();
        let (_, angle) =
            walk(facet, x, |side| gradient += (side.m * side.z + facet.normal * side.p) * side.cubic());
        (-gradient).insert_row(0, angle) * UNIT
    }
}

/// The velocity of Stokes's single layer, then its pressure.
pub(super) struct Stokeslet;

impl Integrand<4, 3> for Stokeslet {
    fn at(r: &Vector3<f64>, _: &Vector3<f64>) -> Matrix4x3<f64> {
        let inverse = r.norm().recip();
        let pressure = r * inverse.powi(3);
        flow(r * pressure.transpose() + Matrix3::from_diagonal_element(inverse), pressure)
    }

    fn over(facet: &Facet, x: &Point3<f64>) -> Matrix4x3<f64> {
        let (mut potential, mut outward, mut rim) = (0.0, Vector3::zeros(), Matrix3::zeros());
        let (z, angle) = walk(facet, x, |side| {
            let logarithm = side.logarithm();
            potential += side.p * logarithm;
            outward += side.m * logarithm;
            rim += side.m * (side.m * (side.p * logarithm) + side.t * (side.to - side.from)).transpose();
        });
        let (n, potential) = (facet.normal, potential - z * angle);
        let upright =
            n * (n * (z * angle - potential) + outward * z).transpose() + outward * z * n.transpose();
        flow(Matrix3::from_diagonal_element(2.0 * potential) + upright - rim, n * angle + outward)
    }
}

fn flow(twice_velocity: Matrix3<f64>, pressure: Vector3<f64>) -> Matrix4x3<f64> {
    Matrix4x3::from_fn(|i, j| UNIT * if i < 3 { 0.5 * twice_velocity[(i, j)] } else { pressure[j] })
}

/// Stokes's double layer, `3 (r · n) r r / 4π R⁵`.
pub(super) struct Stresslet;

impl Integrand<3, 3> for Stresslet {
    fn at(r: &Vector3<f64>, normal: &Vector3<f64>) -> Matrix3<f64> {
        r * r.transpose() * (3.0 * UNIT * r.dot(normal) / r.norm().powi(5))
    }

    /// The part along `n n` follows from the trace, which is `3 Ω`.
    fn over(facet: &Facet, x: &Point3<f64>) -> Matrix3<f64> {
        let (mut outward, mut rim) = (Vector3::zeros(), Matrix3::zeros());
        let (z, angle) = walk(facet, x, |side| {
            let cubic = side.cubic();
            outward += side.m * cubic;
            rim +=
                side.m * (side.m * (side.p * cubic) + side.t * (1.0 / side.from - 1.0 / side.to)).transpose();
        });
        let n = facet.normal;
        let shear = n * outward.transpose() * (z * z);
        let upright = n * n.transpose() * rim.trace();
        (Matrix3::from_diagonal_element(angle) + shear + shear.transpose() + (upright - rim) * z) * UNIT
    }
}

/// One side of a facet as seen from a point, in the notation above.
struct Side {
    t: Vector3<f64>,
    m: Vector3<f64>,
    p: f64,
    z: f64,
    length: f64,
    /// `R₀` and `R₁`.
    from: f64,
    to: f64,
    /// `R₀ R₁ + r₀ · r₁`, which vanishes only on the side.
    clearance: f64,
}

impl Side {
    /// `L`.
    fn logarithm(&self) -> f64 {
        ((self.from + self.to + self.length).powi(2) / (2.0 * self.clearance)).ln()
    }

    /// `K`.
    fn cubic(&self) -> f64 {
        self.length * (self.from + self.to) / (self.from * self.to * self.clearance)
    }
}

/// Visits the sides of `facet`, and returns `z` and `Ω`. Everything stays finite on a side or a corner.
#[inline(always)]
fn walk(facet: &Facet, x: &Point3<f64>, mut visit: impl FnMut(&Side)) -> (f64, f64) {
    // Coordinates are about 1 at most, so their rounding is about the second term.
    let rounding = 1e-10 * facet.radius + 4.0 * f64::EPSILON;
    let z = Some(facet.normal.dot(&(x - facet.centroid))).filter(|z| z.abs() > rounding).unwrap_or(0.0);
    // Each side adds the argument of one factor to half the solid angle, so one arctangent serves them all.
    let mut half_turn = Complex::new(1.0, 0.0);
    let mut start = facet.corners[facet.corners.len() - 1].point;
    let mut from = (start - x).norm().max(rounding);
    for end in facet.points() {
        let (first, second, length) = (start - x, end - x, (end - start).norm());
        let to = second.norm().max(rounding);
        if length > 0.0 {
            let t = (end - start) * length.recip();
            let m = t.cross(&facet.normal);
            let (p, aligned) = (first.dot(&m), first.dot(&second));
            // Beside the side the sum cancels, but its conjugate does not.
            let clearance = if aligned >= 0.0 {
                from * to + aligned
            } else {
                length * length * (p * p + z * z + rounding * rounding) / (from * to - aligned)
            };
            half_turn *= Complex::new(clearance + z.abs() * (from + to), length * p) * (from * to).recip();
            visit(&Side { t, m, p, z, length, from, to, clearance });
        }
        (start, from) = (end, to);
    }
    (z, if z == 0.0 { 0.0 } else { 2.0 * z.signum() * half_turn.im.atan2(half_turn.re) })
}

#[cfg(test)]
mod tests {
    use super::super::facet::{Corner, Edge};
    use super::*;

    fn quadrilateral() -> Facet {
        let corners = [[0.1, 0.0, 0.2], [1.0, 0.3, -0.1], [0.2, 0.9, 0.5]];
        let triangle = Facet::triangle(corners.map(|point| Corner { point: point.into(), edge: Edge::None }));
        triangle.unwrap().clipped(|point| 0.8 - point.x).unwrap()
    }

    /// The rule of the sides' midpoints, on triangles that shrink towards `x`.
    fn subdivided<I: Integrand<R, C>, const R: usize, const C: usize>(
        [a, b, c]: [Point3<f64>; 3],
        normal: &Vector3<f64>,
        x: &Point3<f64>,
    ) -> SMatrix<f64, R, C> {
        let [ab, bc, ca] = [(a, b), (b, c), (c, a)].map(|(p, q)| nalgebra::center(&p, &q));
        if (b - a).norm() + (c - a).norm() < 0.05 * (x - a).norm() {
            let weight = (b - a).cross(&(c - a)).norm() / 6.0;
            return [ab, bc, ca].iter().map(|y| I::at(&(x - y), normal) * weight).sum();
        }
        let quarters = [[a, ab, ca], [ab, b, bc], [ca, bc, c], [ab, bc, ca]];
        quarters.into_iter().map(|quarter| subdivided::<I, R, C>(quarter, normal, x)).sum()
    }

    fn matches_quadrature<I: Integrand<R, C>, const R: usize, const C: usize>() {
        let facet = quadrilateral();
        let [a, b] = [0, 1].map(|corner| facet.corners[corner].point);
        let above = facet.centroid + facet.normal * 0.02;
        let under_a_side = nalgebra::center(&a, &b) - facet.normal * 0.01;
        for x in [above, under_a_side, a + (a - b) * 0.3, Point3::new(-2.0, 3.0, 1.0)] {
            let expected: SMatrix<f64, R, C> =
                facet.fan().map(|(_, triangle)| subdivided::<I, R, C>(triangle, &facet.normal, &x)).sum();
            approx::assert_relative_eq!(
                I::over(&facet, &x),
                expected,
                epsilon = 1e-6 * expected.norm() + 1e-14
            );
        }
        for x in [a, nalgebra::center(&a, &b), facet.centroid] {
            assert!(I::over(&facet, &x).iter().all(|entry| entry.is_finite()));
        }
    }

    #[test]
    fn closed_forms_match_quadrature() {
        matches_quadrature::<Charge, 4, 1>();
        matches_quadrature::<Dipole, 1, 1>();
        matches_quadrature::<Dipole, 4, 1>();
        matches_quadrature::<Stokeslet, 4, 3>();
        matches_quadrature::<Stresslet, 3, 3>();
    }

    #[test]
    fn an_equilateral_triangle_has_its_known_potential_at_the_centre_and_at_a_corner() {
        let corners = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];
        let facet =
            Facet::triangle(corners.map(|point| Corner { point: point.into(), edge: Edge::None })).unwrap();
        let potential = |x| Charge::over(&facet, &x)[0] / (UNIT * 6f64.sqrt());
        approx::assert_relative_eq!(potential(facet.centroid), (2.0 + 3f64.sqrt()).ln(), epsilon = 1e-9);
        approx::assert_relative_eq!(potential(corners[0].into()), 3f64.ln() / 2.0, epsilon = 1e-8);
    }
}
