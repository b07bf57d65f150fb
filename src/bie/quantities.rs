//! The physical quantities that a solution gives.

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
    /// traction that the fluid exerts.
    pub components: usize,
    /// The values at the middle of each cell in turn.
    pub values: Vec<f64>,
}
