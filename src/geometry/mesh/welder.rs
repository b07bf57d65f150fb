//! One index for each distinct point.

use nalgebra::Point3;
use std::collections::HashMap;

/// Gives points with equal coordinates one index.
#[derive(Default)]
pub(in crate::geometry) struct Welder {
    pub(in crate::geometry) vertices: Vec<Point3<f64>>,
    known: HashMap<[u64; 3], u32>,
}

impl Welder {
    pub(in crate::geometry) fn index(&mut self, point: Point3<f64>) -> u32 {
        *self.known.entry(bits(point)).or_insert_with(|| {
            self.vertices.push(point.map(|x| x + 0.0));
            self.vertices.len() as u32 - 1
        })
    }
}

/// A key that is the same for equal points. Adding zero turns -0 into 0.
pub(super) fn bits(point: Point3<f64>) -> [u64; 3] {
    point.coords.map(|x| (x + 0.0).to_bits()).into()
}
