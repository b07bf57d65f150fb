//! The combined field of the Helmholtz equation near a panel.
//!
//! Its singularities are those of Laplace's kernels, which have closed forms. What remains is bounded, and
//! a panel's own samples integrate it.

use super::integrals::{Charge, Dipole, Integrand};
use super::panel::Panel;
use super::sums::Value;
use crate::bie::kernels::{Kernels, Source, outer};
use nalgebra::{Point3, Vector3, Vector4};

/// The least `η` of the combined field `D + i η S`, which has no resonances. It is the inverse size of the unit frame,
/// which keeps the system well conditioned at low frequency.
pub(super) const LEAST_COUPLING: f64 = 1.0;

/// `i η`.
pub(super) fn single_share(kernel: &dyn Kernels<3>) -> Value {
    Value::new(0.0, kernel.pde().wavenumber.max(LEAST_COUPLING))
}

/// The source of the combined field of a point with this `normal` and `amount` of density.
pub(super) fn strength(kernel: &dyn Kernels<3>, normal: &Vector3<f64>, amount: Value) -> Source<3, 3> {
    let charge = single_share(kernel) * amount;
    Source {
        single: [charge.re, charge.im, 0.0],
        double: outer(&(*normal).into(), [amount.re, amount.im, 0.0]),
    }
}

/// The mean over `source` of the combined field at `x`, and of its gradient.
pub(super) fn mean_at(kernel: &dyn Kernels<3>, source: &Panel, x: &Point3<f64>) -> Vector4<Value> {
    combine(kernel, source.mean_at::<Charge, 4, 1>(x), source.mean_at::<Dipole, 4, 1>(x))
        + remainder(kernel, source, x)
}

/// The same, less the part that Laplace's kernels give.
pub(super) fn remainder(kernel: &dyn Kernels<3>, source: &Panel, x: &Point3<f64>) -> Vector4<Value> {
    let nudge = source.axes[0] * 1e-2;
    let terms = source.samples.iter().map(|sample| {
        // At a sample itself, the remainder is had as a limit.
        let r = Some(x - sample.point).filter(|r| r.norm() > nudge.norm()).unwrap_or(nudge);
        let jet = kernel.jet(r, &strength(kernel, &sample.normal, Value::ONE));
        let [x, y, z] = jet.flux;
        let whole =
            Vector4::from([jet.value, x, y, z].map(|[real, imaginary, _]| Value::new(real, imaginary)));
        (whole - combine(kernel, Charge::at(&r, &sample.normal), Dipole::at(&r, &sample.normal)))
            * Value::from(sample.share)
    });
    terms.sum()
}

fn combine(kernel: &dyn Kernels<3>, single: Vector4<f64>, double: Vector4<f64>) -> Vector4<Value> {
    single.zip_map(&double, |single, double| single_share(kernel) * single + double)
}
