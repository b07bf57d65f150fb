//! The physical quantities that a solution gives.

use crate::geometry::Affine;
use nalgebra::{Complex, Point, SVector, Vector3};

/// The solution at one point.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Field<const D: usize> {
    /// Of Laplace's equation.
    #[non_exhaustive]
    Potential {
        /// `u`.
        value: f64,
        /// `∇u`.
        gradient: SVector<f64, D>,
    },
    /// Of the Stokes equations.
    #[non_exhaustive]
    Flow {
        /// `u`.
        velocity: SVector<f64, D>,
        /// `p`.
        pressure: f64,
    },
    /// Of the Helmholtz equation: the scattered wave alone.
    #[non_exhaustive]
    Wave {
        /// `u`.
        value: Complex<f64>,
        /// `∇u`.
        gradient: SVector<Complex<f64>, D>,
    },
}

/// What passes through one whole boundary.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Load<const D: usize> {
    /// The integral of `∂u/∂n`, where `n` points out of the domain.
    Flux(f64),
    /// What the fluid exerts on the boundary. In the plane it is per unit depth.
    #[non_exhaustive]
    Force {
        /// The net force.
        force: SVector<f64, D>,
        /// The torque about the centroid of the boundary's shape. In the plane only `z` is not zero.
        torque: Vector3<f64>,
    },
    /// The integral of `∂u/∂n` of the scattered wave.
    WaveFlux(Complex<f64>),
}

/// What passes through one [`Part`](crate::Part) of a boundary.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct PartLoad<const D: usize> {
    /// Its torque is about the centroid of the whole boundary.
    pub load: Load<D>,
    /// In a flow the integral of `u·n`, which is positive out of the domain. Otherwise zero.
    pub flow: f64,
    /// That of a [floating](crate::Condition::charge) conductor.
    pub value: Option<f64>,
}

/// How a [free](crate::Condition::free) body moves.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Motion<const D: usize> {
    /// The velocity of its centroid.
    pub velocity: SVector<f64, D>,
    /// Its angular velocity. In the plane only `z` is not zero.
    pub spin: Vector3<f64>,
}

/// The flux or the traction along one boundary, as values on cells that cover it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Trace<const D: usize> {
    /// The boundary's name.
    pub name: String,
    /// The corners of the cells.
    pub vertices: Vec<Point<f64, D>>,
    /// Segments in counterclockwise order, or triangles, as indices of `vertices`.
    pub cells: Vec<[usize; D]>,
    /// How many values a cell has: 1 for `∂u/∂n`, 2 for its real and imaginary parts, or `D` for the
    /// traction that the fluid exerts. On a sheet they are the sums over both sides.
    pub components: usize,
    /// The values at the middle of each cell in turn.
    pub values: Vec<f64>,
    /// For each cell, the index of its [`Part`](crate::Part) in the boundary, if it lies in one.
    pub parts: Vec<Option<usize>>,
}

/// A point, a normal or the reals of some data, padded with zeros.
pub(crate) type Padded = [f64; 3];

pub(crate) fn padded(entries: &[f64]) -> Padded {
    std::array::from_fn(|index| entries.get(index).copied().unwrap_or(0.0))
}

/// `vector` in three dimensions, padded with zeros.
pub(super) fn spatial<const D: usize>(vector: &SVector<f64, D>) -> Vector3<f64> {
    padded(vector.as_slice()).into()
}

pub(super) fn unpadded<const D: usize>(padded: Padded) -> SVector<f64, D> {
    SVector::from_fn(|axis, _| padded.get(axis).copied().unwrap_or(0.0))
}

/// Where a `point` and its `normal` were before a rigid `motion`.
pub(super) fn before_motion<const D: usize>(
    motion: &Affine<D>,
    point: Padded,
    normal: Padded,
) -> (Padded, Padded) {
    let turned_back = |vector: SVector<f64, D>| padded(motion.linear.tr_mul(&vector).as_slice());
    (turned_back(unpadded(point) - motion.offset), turned_back(unpadded(normal)))
}

/// The same vector, where `TO` is `D` but the compiler cannot know it. The types below are recast likewise.
fn recast<T: nalgebra::Scalar + Copy, const D: usize, const TO: usize>(
    vector: SVector<T, D>,
) -> SVector<T, TO> {
    SVector::from_fn(|axis, _| vector[axis])
}

impl<const D: usize> Field<D> {
    /// The field with `level` added to its value or velocity.
    pub(super) fn raised(mut self, level: Padded) -> Self {
        match &mut self {
            Self::Potential { value, .. } => *value += level[0],
            Self::Flow { velocity, .. } => *velocity += SVector::<f64, D>::from_column_slice(&level[..D]),
            Self::Wave { .. } => {}
        }
        self
    }

    /// The field with this value or velocity in place of its own.
    pub(super) fn with_value(self, [first, second, third]: Padded) -> Self {
        match self {
            Self::Potential { gradient, .. } => Self::Potential { value: first, gradient },
            Self::Flow { pressure, .. } => {
                Self::Flow { velocity: unpadded([first, second, third]), pressure }
            }
            Self::Wave { gradient, .. } => Self::Wave { value: Complex::new(first, second), gradient },
        }
    }

    /// The reals of its value or velocity, and those of its gradient or pressure.
    pub(super) fn reals(&self) -> [SVector<f64, 6>; 2] {
        let of = |reals: &mut dyn Iterator<Item = f64>| {
            SVector::from_iterator(reals.chain(std::iter::repeat(0.0)))
        };
        match *self {
            Self::Potential { value, gradient } => {
                [of(&mut [value].into_iter()), of(&mut gradient.iter().copied())]
            }
            Self::Flow { velocity, pressure } => {
                [of(&mut velocity.iter().copied()), of(&mut [pressure].into_iter())]
            }
            Self::Wave { value, gradient } => [
                of(&mut [value.re, value.im].into_iter()),
                of(&mut gradient.iter().flat_map(|z| [z.re, z.im])),
            ],
        }
    }

    /// The potential or the pressure, which some problems leave free by a constant.
    pub(super) fn free_entry(&self) -> f64 {
        match *self {
            Self::Potential { value, .. } | Self::Flow { pressure: value, .. } => value,
            Self::Wave { .. } => 0.0,
        }
    }

    pub(super) fn recast<const TO: usize>(self) -> Field<TO> {
        match self {
            Self::Potential { value, gradient } => Field::Potential { value, gradient: recast(gradient) },
            Self::Flow { velocity, pressure } => Field::Flow { velocity: recast(velocity), pressure },
            Self::Wave { value, gradient } => Field::Wave { value, gradient: recast(gradient) },
        }
    }
}

impl<const D: usize> Load<D> {
    pub(super) fn recast<const TO: usize>(self) -> Load<TO> {
        match self {
            Self::Flux(flux) => Load::Flux(flux),
            Self::Force { force, torque } => Load::Force { force: recast(force), torque },
            Self::WaveFlux(flux) => Load::WaveFlux(flux),
        }
    }
}

impl<const D: usize> Trace<D> {
    pub(super) fn empty(name: &str, components: usize) -> Self {
        let (vertices, cells) = (Vec::new(), Vec::new());
        Self { name: name.into(), vertices, cells, components, values: Vec::new(), parts: Vec::new() }
    }

    pub(super) fn recast<const TO: usize>(self) -> Trace<TO> {
        let Self { name, vertices, cells, components, values, parts } = self;
        let vertices =
            vertices.into_iter().map(|vertex| Point::from(recast::<_, D, TO>(vertex.coords))).collect();
        let cells = cells.into_iter().map(|cell| std::array::from_fn(|corner| cell[corner])).collect();
        Trace { name, vertices, cells, components, values, parts }
    }
}
