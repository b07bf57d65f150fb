//! Proxies for a kernel that is not a Green's function.
//!
//! No identity then says that a surface can stand in for what lies beyond it, so the proxies fill the whole
//! annulus from the proxy radius to the kernel's range. They crowd towards its inner edge, where the kernel
//! varies most over the box, and thin out geometrically.

use super::Neighbourhood;
use nalgebra::{Point, SVector};

/// Appends points that fill the annulus of `around`, out to `range` from the box.
pub(super) fn fill_annulus<const D: usize>(
    around: &Neighbourhood<D>,
    range: f64,
    proxies: &mut Vec<Point<f64, D>>,
) {
    let widening = ((range + around.radius) / around.proxy_radius).max(1.25).ln();
    let count = proxy_count(D, around.tolerance);
    let radius = |step: usize| around.proxy_radius * (widening * (step as f64 / count as f64).powi(2)).exp();
    proxies.extend(
        directions()
            .take(count)
            .enumerate()
            .map(|(step, direction)| around.center + direction * radius(step)),
    );
}

/// Twice the number of polynomials whose degree is enough for `tolerance`, within reason.
fn proxy_count(dimension: usize, tolerance: f64) -> usize {
    let degree = 4.0 - 1.5 * tolerance.log10();
    let polynomials: f64 = (1..=dimension).map(|axis| 1.0 + degree / axis as f64).product();
    (2.0 * polynomials).min(4096.0) as usize
}

/// Evenly spread unit vectors: an additive recurrence in the cube, pushed out to the sphere. Its steps are the
/// powers of 1/g, where g^(D+1) = g + 1, which in one dimension is the golden ratio.
fn directions<const D: usize>() -> impl Iterator<Item = SVector<f64, D>> {
    let g = (0..8).fold(1.5, |g: f64, _| {
        g - (g.powi(D as i32 + 1) - g - 1.0) / ((D + 1) as f64 * g.powi(D as i32) - 1.0)
    });
    let steps = SVector::<f64, D>::from_fn(|axis, _| g.powi(-1 - axis as i32));
    (1..).filter_map(move |n: u32| steps.map(|step| (f64::from(n) * step).fract() - 0.5).try_normalize(0.0))
}
