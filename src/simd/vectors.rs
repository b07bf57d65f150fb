//! Eight vectors of space at once.

use super::Lanes;
use nalgebra::Vector3;
use std::ops::{Add, Mul, Sub};

/// The lanes of each coordinate.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Vectors(pub(crate) [Lanes; 3]);

impl Vectors {
    #[inline(always)]
    pub(crate) fn lane(&self, lane: usize) -> Vector3<f64> {
        Vector3::new(self.0[0].0[lane], self.0[1].0[lane], self.0[2].0[lane])
    }

    #[inline(always)]
    pub(crate) fn dot(&self, other: &Self) -> Lanes {
        self.0[0] * other.0[0] + self.0[1] * other.0[1] + self.0[2] * other.0[2]
    }

    #[inline(always)]
    pub(crate) fn cross(&self, other: &Self) -> Self {
        let ([a, b, c], [x, y, z]) = (self.0, other.0);
        Self([b * z - c * y, c * x - a * z, a * y - b * x])
    }

    #[inline(always)]
    pub(crate) fn norm(&self) -> Lanes {
        self.dot(self).sqrt()
    }
}

impl From<Vector3<f64>> for Vectors {
    #[inline(always)]
    fn from(vector: Vector3<f64>) -> Self {
        Self([vector.x.into(), vector.y.into(), vector.z.into()])
    }
}

impl Add for Vectors {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self([self.0[0] + other.0[0], self.0[1] + other.0[1], self.0[2] + other.0[2]])
    }
}

impl Sub for Vectors {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self([self.0[0] - other.0[0], self.0[1] - other.0[1], self.0[2] - other.0[2]])
    }
}

impl Mul<Lanes> for Vectors {
    type Output = Self;

    #[inline(always)]
    fn mul(self, factor: Lanes) -> Self {
        Self([self.0[0] * factor, self.0[1] * factor, self.0[2] * factor])
    }
}
