//! What a picture shows that has no trace: materials, and an infinite plane.

use reskel::file::problem::{AnyShape, Instance};

use super::{Position, Skin, position};

/// About how many segments or triangles stand for a curved material.
const SEGMENTS: usize = 400;
const TRIANGLES: usize = 4000;

/// An infinite plane. The domain lies towards `up`, which has unit length.
#[derive(Clone, Copy)]
pub struct Floor {
    point: Position,
    pub up: Position,
}

impl Floor {
    pub fn height(&self, point: &Position) -> f64 {
        (point - self.point).dot(&self.up)
    }
}

#[derive(Clone, Default)]
pub struct Backdrop {
    pub floor: Option<Floor>,
    pub materials: Vec<Skin>,
}

impl Backdrop {
    pub fn new<const D: usize>(instance: &Instance<D>) -> Self {
        let floor = instance.plane.as_ref().map(|plane| Floor {
            point: position(&plane.point.into()),
            up: position(&plane.up.into()).normalize(),
        });
        let materials = instance.materials.iter().flatten().map(|material| match &material.shape {
            AnyShape::Curve(curve) => {
                let points = curve.polyline(SEGMENTS);
                let sides = points.iter().zip(points.iter().cycle().skip(1));
                Skin::through(sides.flat_map(|(from, to)| [from, to].map(position)), 2)
            }
            AnyShape::Surface(surface) => {
                Skin::through(surface.triangles(TRIANGLES).iter().flatten().map(position), 3)
            }
        });
        Self { floor, materials: materials.collect() }
    }
}
