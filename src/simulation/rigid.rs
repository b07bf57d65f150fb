//! Rigid motions, and coordinates in which to integrate them.
//!
//! Within a step a body's orientation is `exp(φ) R`, for the orientation `R` at the step's start and a rotation
//! vector `φ` (Munthe-Kaas). Any `φ` gives a rotation, so bodies never deform, and a steady spin is followed exactly.
//! A spin `ω` changes `φ` at the rate
//!
//! ```text
//! φ' = ω - φ × ω / 2 + (1 - (θ/2) cot(θ/2)) / θ² · φ × (φ × ω),    θ = |φ|.
//! ```
//!
//! In the plane all these vectors lie along z, and `φ' = ω`.

use crate::Motion;
use nalgebra::{SMatrix, SVector, UnitQuaternion, Vector3, Vector6};

/// A shift above a rotation vector, or a velocity above a spin.
pub(super) type Twist = Vector6<f64>;

pub(super) fn twist<const D: usize>(Motion { velocity, spin, .. }: Motion<D>) -> Twist {
    joined(in_space(velocity), spin)
}

/// A `force` above its torque, where it acts at the end of this `arm`. Its product with a velocity is a power.
pub(super) fn wrench<const D: usize>(force: SVector<f64, D>, arm: SVector<f64, D>) -> Twist {
    joined(in_space(force), in_space(arm).cross(&in_space(force)))
}

fn in_space<const D: usize>(vector: SVector<f64, D>) -> Vector3<f64> {
    Vector3::from_fn(|axis, _| if axis < D { vector[axis] } else { 0.0 })
}

fn joined(linear: Vector3<f64>, angular: Vector3<f64>) -> Twist {
    Twist::from_iterator(linear.iter().chain(&angular).copied())
}

pub(super) fn angular(twist: &Twist) -> Vector3<f64> {
    twist.fixed_rows::<3>(3).into()
}

/// The most that `twist` moves a point within `radius` of the centroid.
pub(super) fn reach(twist: &Twist, radius: f64) -> f64 {
    twist.xyz().norm() + radius * angular(twist).norm()
}

/// How fast the `offset` from a step's start changes, for a body that moves at `velocity` there.
pub(super) fn rate(offset: &Twist, velocity: &Twist) -> Twist {
    let (turn, spin) = (angular(offset), angular(velocity));
    let (angle, across) = (turn.norm(), turn.cross(&spin));
    let weight = match angle < 1e-3 {
        true => 1.0 / 12.0,
        false => (1.0 - angle / 2.0 / (angle / 2.0).tan()) / (angle * angle),
    };
    joined(velocity.xyz(), spin - across / 2.0 + turn.cross(&across) * weight)
}

/// How a body has moved since the start: a turn about its centroid, and a shift.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Displacement {
    shift: Vector3<f64>,
    orientation: UnitQuaternion<f64>,
    /// The running angle, which serves in the plane.
    angle: f64,
}

impl Displacement {
    /// The one with this [`shift`](Self::shift) and this [`rotation`](Self::rotation).
    pub(super) fn new<const D: usize>(shift: SVector<f64, D>, rotation: Vector3<f64>) -> Self {
        Self::default().then(&twist(Motion { velocity: shift, spin: rotation }))
    }

    pub(super) fn then(&self, offset: &Twist) -> Self {
        let orientation = UnitQuaternion::from_scaled_axis(angular(offset)) * self.orientation;
        Self {
            shift: self.shift + offset.xyz(),
            orientation: UnitQuaternion::new_normalize(orientation.into_inner()),
            angle: self.angle + angular(offset).z,
        }
    }

    pub(super) fn shift<const D: usize>(&self) -> SVector<f64, D> {
        SVector::from_fn(|axis, _| self.shift[axis])
    }

    pub(super) fn rotation<const D: usize>(&self) -> Vector3<f64> {
        if D == 2 { Vector3::new(0.0, 0.0, self.angle) } else { self.orientation.scaled_axis() }
    }

    pub(super) fn turn<const D: usize>(&self) -> SMatrix<f64, D, D> {
        let matrix = UnitQuaternion::from_scaled_axis(self.rotation::<D>()).to_rotation_matrix();
        SMatrix::from_fn(|i, j| matrix[(i, j)])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_offset_that_changes_at_its_rate_turns_the_body_at_its_spin() {
        let velocity = Twist::new(0.0, 0.0, 0.0, 0.3, -1.1, 0.7);
        for size in [1e-4, 0.1, 1.5] {
            let offset = Twist::new(0.0, 0.0, 0.0, 1.0, 0.5, -0.8) * size;
            let at = |time: f64| Displacement::default().then(&(offset + rate(&offset, &velocity) * time));
            let spin = (at(1e-5).orientation / at(-1e-5).orientation).scaled_axis() / 2e-5;
            assert!((spin - angular(&velocity)).norm() < 1e-9, "{spin}");
        }
    }
}
