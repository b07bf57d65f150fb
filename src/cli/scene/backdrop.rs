//! What a picture shows that has no trace: materials, and an infinite plane.

use std::any::Any;

use reskel::file::problem::{AnyShape, Instance};
use reskel::file::quantity::position;
use reskel::geometry::Shape;

use super::{Position, Skin};

/// About how many segments or triangles stand for a curved material.
const SEGMENTS: usize = 400;
const TRIANGLES: usize = 4000;
/// What a curved boundary counts for before it is cut into cells.
const FEW_TRIANGLES: usize = 100;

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
    /// The face of each substrate.
    pub substrates: Vec<Floor>,
    /// The fewest cells that the boundaries will have. A mesh keeps its triangles, however few its unknowns.
    pub least_cells: usize,
}

impl Backdrop {
    pub fn new<const D: usize>(instance: &Instance<D>) -> Self {
        let level = |[point, up]: [[f64; D]; 2]| Floor {
            point: position(&point.into()),
            up: position(&up.into()).normalize(),
        };
        let floor = instance.plane.as_ref().map(|plane| level([plane.point, plane.up]));
        let substrates =
            instance.materials.iter().flatten().filter_map(|material| material.level).map(level).collect();
        let materials =
            instance.materials.iter().flatten().flat_map(|material| &material.shapes).map(|[_, shape]| {
                match shape {
                    AnyShape::Curve(curve) => {
                        let loops = Vec::from_iter(curve.loops().iter().map(|own| own.polyline(SEGMENTS)));
                        let sides =
                            loops.iter().flat_map(|points| points.iter().zip(points.iter().cycle().skip(1)));
                        Skin::through(sides.flat_map(|(from, to)| [from, to].map(position)), 2)
                    }
                    AnyShape::Surface(surface) => {
                        Skin::through(surface.triangles(TRIANGLES).iter().flatten().map(position), 3)
                    }
                }
            });
        let shapes = instance.built.iter().flatten().map(|built| &built.shape as &dyn Any);
        let surfaces = shapes.filter_map(<dyn Any>::downcast_ref::<Shape<3>>);
        let least_cells = surfaces.map(|surface| surface.triangles(FEW_TRIANGLES).len()).sum();
        Self { floor, materials: materials.collect(), substrates, least_cells }
    }
}
