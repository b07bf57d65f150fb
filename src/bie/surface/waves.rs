//! The combined field of the Helmholtz equation near a panel.
//!
//! Its singularities are those of Laplace's kernels, which have closed forms. What remains is bounded, and
//! a panel's own samples integrate it.

use super::integrals::{Charge, Dipole, Integrand};
use super::panel::Panel;
use crate::bie::model::Value;
use crate::kernel::Helmholtz;
use nalgebra::{Point3, Vector3, Vector4};

/// The strength of the combined field of a point with this `normal` and `amount` of density.
pub(super) fn strength(kernel: Helmholtz, normal: &Vector3<f64>, amount: Value) -> [f64; 8] {
    let numbers = [kernel.coupling() * amount, amount * normal.x, amount * normal.y, amount * normal.z];
    std::array::from_fn(|index| if index % 2 == 0 { numbers[index / 2].re } else { numbers[index / 2].im })
}

/// A field of the kernel as complex numbers: the value, then the gradient.
pub(super) fn numbers(field: [f64; 8]) -> Vector4<Value> {
    Vector4::from_fn(|index, _| Value::new(field[2 * index], field[2 * index + 1]))
}

/// The mean over `source` of the combined field at `x`, and of its gradient.
pub(super) fn mean_at(kernel: Helmholtz, source: &Panel, x: &Point3<f64>) -> Vector4<Value> {
    combine(kernel, source.mean_at::<Charge, 4, 1>(x), source.mean_at::<Dipole, 4, 1>(x))
        + remainder(kernel, source, x)
}

/// The same, less what it is for still waves.
pub(super) fn remainder(kernel: Helmholtz, source: &Panel, x: &Point3<f64>) -> Vector4<Value> {
    let nudge = source.axes[0] * 1e-2;
    let terms = source.samples.iter().map(|sample| {
        // At a sample itself, the remainder is had as a limit.
        let r = Some(x - sample.point).filter(|r| r.norm() > nudge.norm()).unwrap_or(nudge);
        let whole = numbers(kernel.point_field(r.into(), &strength(kernel, &sample.normal, Value::ONE)));
        (whole - combine(kernel, Charge::at(&r, &sample.normal), Dipole::at(&r, &sample.normal)))
            * Value::from(sample.share)
    });
    terms.sum()
}

fn combine(kernel: Helmholtz, single: Vector4<f64>, double: Vector4<f64>) -> Vector4<Value> {
    single.zip_map(&double, |single, double| kernel.coupling() * single + double)
}
