//! The names and shapes of the physical quantities, which reports, tables and pictures all share.
//!
//! A field or a load is passed around as a flat list of numbers, and its quantities say how to read it.

use crate::{Field, Load, Motion, Solution};
use nalgebra::{Point, Vector3};
use serde_json::{Map, Value};

use super::problem::Kind;

pub const AXES: [&str; 3] = ["x", "y", "z"];

#[derive(Clone, Copy)]
pub struct Quantity {
    pub name: &'static str,
    /// 1 for a scalar.
    pub axes: usize,
    is_complex: bool,
}

const fn real(name: &'static str, axes: usize) -> Quantity {
    Quantity { name, axes, is_complex: false }
}

const fn complex(name: &'static str, axes: usize) -> Quantity {
    Quantity { name, axes, is_complex: true }
}

impl Quantity {
    /// How many numbers it takes.
    pub fn size(&self) -> usize {
        self.axes * self.parts()
    }

    /// How many numbers each axis takes: the real part, and then any imaginary one.
    pub fn parts(&self) -> usize {
        if self.is_complex { 2 } else { 1 }
    }

    /// The name of one of the [parts](Self::parts).
    pub fn part_name(&self, name: &str, part: usize) -> String {
        if self.is_complex { format!("{name}_{}", ["re", "im"][part]) } else { name.into() }
    }

    /// The name of each number.
    pub fn columns(&self) -> Vec<String> {
        let column = |index: usize| match self.axes {
            1 => self.part_name(self.name, index),
            _ => {
                self.part_name(&format!("{}_{}", self.name, AXES[index / self.parts()]), index % self.parts())
            }
        };
        (0..self.size()).map(column).collect()
    }

    fn json(&self, numbers: &[f64]) -> Value {
        let scalar = |parts: &[f64]| if self.is_complex { parts.into() } else { Value::from(parts[0]) };
        if self.axes == 1 { scalar(numbers) } else { numbers.chunks(self.parts()).map(scalar).collect() }
    }
}

/// Each of `quantities` with the position of its first number.
pub fn with_offsets(quantities: &[Quantity]) -> impl Iterator<Item = (usize, &Quantity)> {
    quantities
        .iter()
        .scan(0, |end, quantity| Some((std::mem::replace(end, *end + quantity.size()), quantity)))
}

pub fn total_size(quantities: &[Quantity]) -> usize {
    quantities.iter().map(Quantity::size).sum()
}

pub fn to_json(quantities: &[Quantity], numbers: &[f64]) -> Map<String, Value> {
    let entry = |(offset, quantity): (usize, &Quantity)| {
        (quantity.name.to_owned(), quantity.json(&numbers[offset..][..quantity.size()]))
    };
    with_offsets(quantities).map(entry).collect()
}

pub fn of_field(kind: Kind, dimension: usize) -> [Quantity; 2] {
    match kind {
        Kind::Laplace => [real("value", 1), real("gradient", dimension)],
        Kind::Stokes => [real("velocity", dimension), real("pressure", 1)],
        Kind::Helmholtz => [complex("value", 1), complex("gradient", dimension)],
    }
}

/// The numbers of the field at each of `points` in turn, all NaN outside the domain.
#[inline(never)]
pub fn sample<const D: usize>(kind: Kind, solution: &Solution<D>, points: &[Point<f64, D>]) -> Vec<f64> {
    let width = total_size(&of_field(kind, D));
    let mut numbers = Vec::with_capacity(width * points.len());
    for field in &solution.fields(points) {
        match field {
            Some(field) => numbers.extend_from_slice(&field_numbers(field)),
            None => numbers.resize(numbers.len() + width, f64::NAN),
        }
    }
    numbers
}

pub fn field_numbers<const D: usize>(field: &Field<D>) -> Vec<f64> {
    match field {
        Field::Potential { value, gradient } => [&[*value], gradient.as_slice()].concat(),
        Field::Flow { velocity, pressure } => [velocity.as_slice(), &[*pressure]].concat(),
        Field::Wave { value, gradient } => {
            let mut numbers = vec![value.re, value.im];
            for part in gradient.as_slice() {
                numbers.extend_from_slice(&[part.re, part.im]);
            }
            numbers
        }
    }
}

pub fn of_load(kind: Kind, dimension: usize) -> Vec<Quantity> {
    match kind {
        Kind::Stokes => vec![real("force", dimension), real("torque", rotation_axes(dimension))],
        Kind::Laplace | Kind::Helmholtz => vec![of_trace(kind, dimension)],
    }
}

pub fn load_numbers<const D: usize>(load: &Load<D>) -> Vec<f64> {
    match load {
        Load::Flux(flux) => vec![*flux],
        Load::Force { force, torque } => [force.as_slice(), axial::<D>(torque)].concat(),
        Load::WaveFlux(flux) => vec![flux.re, flux.im],
    }
}

pub const ENCLOSED: Quantity = real("enclosed", 1);
/// The volume that passes through a part in unit time.
pub const FLOW: Quantity = real("flow", 1);
/// That of a floating conductor.
pub const VALUE: Quantity = real("value", 1);

/// How a free body moves.
pub fn of_motion(dimension: usize) -> [Quantity; 2] {
    [real("velocity", dimension), real("spin", rotation_axes(dimension))]
}

/// Where a boundary is in a simulation.
pub fn of_pose(dimension: usize) -> [Quantity; 2] {
    [real("position", dimension), real("rotation", rotation_axes(dimension))]
}

pub fn motion_numbers<const D: usize>(motion: &Motion<D>) -> Vec<f64> {
    [motion.velocity.as_slice(), axial::<D>(&motion.spin)].concat()
}

/// How many numbers a torque, a spin or a rotation takes.
pub fn rotation_axes(dimension: usize) -> usize {
    if dimension == 2 { 1 } else { 3 }
}

/// The numbers of a torque, a spin or a rotation. In the plane that is one, about z.
pub fn axial<const D: usize>(vector: &Vector3<f64>) -> &[f64] {
    &vector.as_slice()[if D == 2 { 2 } else { 0 }..]
}

/// `point` with z = 0 if it is in the plane.
pub fn position<const D: usize>(point: &Point<f64, D>) -> Vector3<f64> {
    Vector3::from_fn(|axis, _| if axis < D { point[axis] } else { 0.0 })
}

/// What is known along a boundary.
pub fn of_trace(kind: Kind, dimension: usize) -> Quantity {
    match kind {
        Kind::Laplace => real("flux", 1),
        Kind::Stokes => real("traction", dimension),
        Kind::Helmholtz => complex("flux", 1),
    }
}
