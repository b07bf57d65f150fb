//! The decimal coordinates of a mesh that has been through single precision.
//!
//! Such a mesh has 0.800000011920929 for 0.8, or after a turn in a modeller that and its neighbours, and 4e-8 for 0. No
//! test of twelve digits finds a side there, and a scale or a shift only moves the error.

use crate::geometry::Bounds;
use nalgebra::Point3;
use std::collections::HashMap;

/// The digits that single precision holds of most numbers, and of all.
const USUAL_DIGITS: usize = 7;
const SURE_DIGITS: usize = 6;
/// The bits at the end of every coordinate that are zero on a binary grid, where nothing was rounded.
const SPARE_BITS: u32 = 10;
/// The error of a few operations in single precision, as a share of the largest coordinate.
const NOISE: f64 = 2.0 * f32::EPSILON as f64;
/// The farthest that a side is moved, as a share of the mesh's size.
const FARTHEST: f64 = 1e-6;

/// What is known of the precision of a mesh's coordinates.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::geometry) enum Precision {
    Single,
    Unknown,
}

/// How far single precision may have moved a mesh's vertices. It is zero for other meshes.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Noise(pub(crate) f64);

impl Noise {
    /// The round number that `x` cannot be told from, if there is one.
    pub(crate) fn round_number_near(self, x: f64) -> Option<f64> {
        // Few numbers are within the noise of a multiple of this by chance.
        let step = 10f64.powf((20.0 * self.0).log10().ceil());
        let round = (x / step).round() * step;
        ((x - round).abs() <= self.0).then(|| rounded(round, f64::DIGITS as usize))
    }
}

/// Gives each coordinate the decimal that it was rounded from. `None`, with no change, unless all are of single precision.
pub(super) fn restore(
    vertices: &mut [Point3<f64>],
    triangles: &[[u32; 3]],
    precision: Precision,
) -> Option<Noise> {
    let coordinates = || vertices.iter().flat_map(|vertex| vertex.iter().copied());
    let is_on_grid =
        |x: f64| x.to_bits().trailing_zeros() >= f64::MANTISSA_DIGITS - f32::MANTISSA_DIGITS + SPARE_BITS;
    // Nobody types so many digits and has them all agree with single precision by chance.
    let shows_rounding = |x: f64| digits(x) > USUAL_DIGITS + 1;
    if coordinates().all(is_on_grid)
        || !(precision == Precision::Single || coordinates().any(shows_rounding))
        || !coordinates().all(is_single)
    {
        return None;
    }
    for x in vertices.iter_mut().flat_map(|vertex| vertex.iter_mut()) {
        let shortest = format!("{:e}", *x as f32);
        if digits_in(&shortest) <= USUAL_DIGITS {
            *x = shortest.parse().unwrap_or(*x);
        }
    }
    let bounds = Bounds::around(vertices.iter().copied());
    let largest = bounds.min.coords.amax().max(bounds.max.coords.amax());
    let noise = Noise((NOISE * largest).min(FARTHEST * bounds.size()));
    level_sides(vertices, triangles, noise);
    Some(noise)
}

/// Moves each face that lies across an axis, within the noise of a round number, onto that number.
fn level_sides(vertices: &mut [Point3<f64>], triangles: &[[u32; 3]], noise: Noise) {
    let level = |x: f64| {
        let level = noise.round_number_near(x)?;
        // A short decimal was meant, however near another it is. Noise about zero is short more often.
        let is_meant = || digits(x) <= if level == 0.0 { SURE_DIGITS / 2 } else { SURE_DIGITS };
        (x == level || !is_meant()).then_some(level)
    };
    // By value, so that a vertex that is repeated along a seam moves as one.
    let mut moves = HashMap::new();
    for corners @ [a, b, c] in triangles.iter().map(|corners| corners.map(|vertex| vertices[vertex as usize]))
    {
        let normal = (b - a).cross(&(c - a));
        let axis = normal.iamax();
        // A detail as small as the noise may be exact, if it is near the origin.
        if normal.norm() > (100.0 * noise.0).powi(2)
            && let Some(side) = level(a[axis])
            && [b, c].iter().all(|corner| level(corner[axis]) == Some(side))
        {
            moves.extend(corners.map(|corner| ((axis, corner[axis].to_bits()), side)));
        }
    }
    for (axis, x) in vertices.iter_mut().flat_map(|vertex| vertex.iter_mut().enumerate()) {
        *x = moves.get(&(axis, x.to_bits())).copied().unwrap_or(*x);
    }
}

/// Whether `x` is a number of single precision, or one that was printed and read again.
fn is_single(x: f64) -> bool {
    let single = f64::from(x as f32);
    single == x || rounded(single, digits(x)) == x
}

/// The significant digits of the shortest decimal that gives `x`.
fn digits(x: f64) -> usize {
    digits_in(&format!("{x:e}"))
}

fn digits_in(scientific: &str) -> usize {
    scientific.bytes().take_while(|&byte| byte != b'e').filter(u8::is_ascii_digit).count()
}

fn rounded(x: f64, digits: usize) -> f64 {
    format!("{x:.*e}", digits - 1).parse().unwrap_or(x)
}
