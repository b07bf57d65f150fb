//! The unit frame, in which everything is computed.

use crate::Parallelism;
use crate::bie::ambient::AmbientField;
use crate::bie::condition::{Given, Padded};
use crate::bie::error::Error;
use crate::bie::quantities::{Field, Load, spatial};
use crate::geometry::{Bounds, Shape};
use crate::tree::central_cell;
use nalgebra::{Point, SVector, Vector3};

/// How far the middle of the geometry lies from the tree's first cuts, in half-sides of the central cell.
///
/// Foils and corners often lie on the middle lines. The binary digits of the Thue-Morse constant never come three
/// alike in a row, so those lines stay an eighth of a cell or more from every finer cut.
const OFF_CENTER: f64 = 0.412_454_033_640_107_6 / 256.0;

/// About the multiple of `step` that is nearest to `x`. Ties lie off the midpoints, where round numbers often fall.
pub(super) fn snapped(x: f64, step: f64) -> f64 {
    (x / step + 0.47).floor() * step
}

/// A shift and a uniform scale that take the geometry to a size of about 2, in the middle of the tree's central
/// cell. The first cuts then part it evenly, and it has room to be twice as large.
///
/// Both come from a discrete set, so that a small change of geometry rarely moves the frame, which would
/// move every node.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Frame<const D: usize> {
    /// The point of the user that is the origin in the frame.
    center: SVector<f64, D>,
    /// The user's length that is 1 in the frame.
    pub(crate) length: f64,
}

impl<const D: usize> Frame<D> {
    /// The frame of `bounds`. An outer wall seldom moves, so it is centred closely, and in space also scaled
    /// closely, which suits the tree there. The bounds of free bodies change whenever one of them moves, and
    /// get coarser steps.
    pub(super) fn around(bounds: &Bounds<D>, is_exterior: bool) -> Self {
        let steps_per_octave = if is_exterior || D == 2 { 1.0 } else { 4.0 };
        let steps_per_length = if is_exterior { 2.0 } else { 32.0 };
        // The slack keeps round sizes, which are common, away from the steps.
        let octaves = (0.49 * bounds.size()).log2();
        let length = ((octaves * steps_per_octave).ceil() / steps_per_octave).exp2();
        let step = length / steps_per_length;
        Self::about(bounds.center().coords.map(|x| snapped(x, step)), length)
    }

    /// The frame of the same length for a geometry about the user's origin.
    pub(super) fn centred(&self) -> Self {
        Self::about(SVector::zeros(), self.length)
    }

    fn about(point: SVector<f64, D>, length: f64) -> Self {
        let (middle, half_side) = central_cell();
        Self { center: point.add_scalar(-(middle + OFF_CENTER * half_side) * length), length }
    }

    /// Whether areas and volumes, and their inverses, can be represented in the user's units.
    pub(super) fn is_usable(&self) -> bool {
        self.length.powi(D as i32).is_normal() && self.center.iter().all(|x| x.is_finite())
    }

    pub(super) fn shape(&self, shape: &Shape<D>) -> Shape<D> {
        shape.translated(-self.center).scaled(self.length.recip())
    }

    /// The user's shape that is this `shape` in the frame.
    pub(super) fn users_shape(&self, shape: &Shape<D>) -> Shape<D> {
        shape.scaled(self.length).translated(self.center)
    }

    pub(crate) fn enter(&self, point: &Point<f64, D>) -> Point<f64, D> {
        (point - self.center) * self.length.recip()
    }

    pub(crate) fn leave(&self, point: &Point<f64, D>) -> Point<f64, D> {
        point * self.length + self.center
    }

    /// The user's coordinates of a `point` of the frame, padded to three.
    pub(crate) fn leave_padded(&self, point: &Point<f64, D>) -> Vector3<f64> {
        spatial(&self.leave(point).coords)
    }

    /// How far the geometry lies from the user's origin, in lengths of the frame. Rounding errors grow with that.
    pub(crate) fn remoteness(&self) -> f64 {
        self.center.amax() / self.length
    }

    /// The data `given` at a point of the boundary called `name`, all in the frame and less its level.
    pub(crate) fn data(
        &self,
        name: &str,
        given: &Given,
        point: &Point<f64, D>,
        normal: &SVector<f64, D>,
    ) -> Result<Padded, Error> {
        let point = self.leave(point);
        let data = given.at(&point, normal);
        if !data.iter().all(|value| value.abs() < 1e150) {
            let place: Vec<_> = point.iter().map(|x| format!("{x:.6e}")).collect();
            let reason =
                format!("has data that is not finite, or is beyond 1e150, at ({})", place.join(", "));
            return Err(Error::boundary(name, reason));
        }
        Ok(std::array::from_fn(|index| (data[index] - given.level[index]) * given.unit))
    }

    /// Adds to the `fields` at `points` of the frame their `shares` of the `ambient` field.
    pub(crate) fn add_ambient(
        &self,
        ambient: &AmbientField,
        (fields, points): (&mut [Field<D>], &[Point<f64, D>]),
        shares: &(dyn Fn(usize) -> f64 + Sync),
        parallelism: Parallelism,
    ) {
        const TASK: usize = 1024;
        parallelism.for_each(fields.chunks_mut(TASK).enumerate(), |(task, fields)| {
            for (index, field) in (task * TASK..).zip(fields) {
                ambient.add_to(field, self.leave_padded(&points[index]), shares(index), self.length);
            }
        });
    }

    /// `field` in the user's units, with `datum` taken off its pressure or its potential.
    pub(crate) fn field(&self, field: Field<D>, viscosity: f64, datum: f64) -> Field<D> {
        match field {
            Field::Potential { value, gradient } => {
                Field::Potential { value: value - datum, gradient: gradient / self.length }
            }
            Field::Flow { velocity, pressure } => {
                Field::Flow { velocity, pressure: (pressure - datum) * viscosity / self.length }
            }
            Field::Wave { value, gradient } => {
                Field::Wave { value, gradient: gradient.map(|z| z / self.length) }
            }
        }
    }

    /// `load` in the user's units.
    pub(crate) fn load(&self, load: Load<D>, viscosity: f64) -> Load<D> {
        let factor = viscosity * self.length.powi(D as i32 - 2);
        match load {
            Load::Flux(flux) => Load::Flux(flux * factor),
            Load::WaveFlux(flux) => Load::WaveFlux(flux * factor),
            Load::Force { force, torque } => {
                Load::Force { force: force * factor, torque: torque * (factor * self.length) }
            }
        }
    }
}
