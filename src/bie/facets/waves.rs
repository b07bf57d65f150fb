//! The combined field of the Helmholtz equation near a panel.
//!
//! Its singularities are those of Laplace's kernels, which have closed forms. What remains is bounded, and
//! a panel's own samples integrate it.

use super::integrals::{Charge, Dipole, Integrand};
use super::panel::Panel;
use super::sums::Value;
use crate::bie::condition::Coupling;
use crate::bie::equation::separation::outer;
use crate::bie::equation::{Helmholtz, Jet, Pde, Source};
use crate::summation::Tuple;
use nalgebra::{Point3, Vector3, Vector4};

/// The `η` of the combined field `D + i η S`, which has no resonances. At low frequency it stays at the inverse size
/// of the unit frame, which keeps the system well conditioned.
pub(super) fn coupling(wavenumber: f64) -> Coupling {
    Coupling::new(wavenumber.max(1.0))
}

/// `i η`.
pub(super) fn single_share(kernel: Helmholtz) -> Value {
    Value::new(0.0, coupling(kernel.wavenumber).value())
}

/// The source of the combined field of a point with this `normal` and `amount` of density.
pub(super) fn strength(kernel: Helmholtz, normal: &Vector3<f64>, amount: Value) -> Source<f64, 3, 2> {
    let charge = single_share(kernel) * amount;
    Source { single: [charge.re, charge.im], double: outer(&(*normal).into(), [amount.re, amount.im]) }
}

/// The value, then the gradient.
pub(super) fn numbers(jet: Jet<f64, 3, 2>) -> Vector4<Value> {
    Vector4::from_fn(|index, _| Value::new(jet.at(2 * index), jet.at(2 * index + 1)))
}

/// The mean over `source` of the combined field at `x`, and of its gradient.
pub(super) fn mean_at(kernel: Helmholtz, source: &Panel, x: &Point3<f64>) -> Vector4<Value> {
    combine(kernel, source.mean_at::<Charge, 4, 1>(x), source.mean_at::<Dipole, 4, 1>(x))
        + remainder(kernel, source, x)
}

/// The same, less the part that Laplace's kernels give.
pub(super) fn remainder(kernel: Helmholtz, source: &Panel, x: &Point3<f64>) -> Vector4<Value> {
    let nudge = source.axes[0] * 1e-2;
    let terms = source.samples.iter().map(|sample| {
        // At a sample itself, the remainder is had as a limit.
        let r = Some(x - sample.point).filter(|r| r.norm() > nudge.norm()).unwrap_or(nudge);
        let whole = numbers(kernel.jet(r.into(), &strength(kernel, &sample.normal, Value::ONE)));
        (whole - combine(kernel, Charge::at(&r, &sample.normal), Dipole::at(&r, &sample.normal)))
            * Value::from(sample.share)
    });
    terms.sum()
}

fn combine(kernel: Helmholtz, single: Vector4<f64>, double: Vector4<f64>) -> Vector4<Value> {
    single.zip_map(&double, |single, double| single_share(kernel) * single + double)
}
