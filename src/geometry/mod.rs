//! Curves and surfaces, the files that hold them, and the domains that they bound.

mod affine;
mod atlas;
mod curve;
mod domain;
mod ellipsoid;
mod error;
mod foot;
mod hierarchy;
mod mesh;
mod point;
mod read;
mod resolution;
mod segment;
mod shape;
mod surface;

pub use crate::bounds::Bounds;
pub use curve::Curve;
pub use error::{DomainError, ShapeError};
pub use mesh::{Mesh, Soup};
pub use read::{Drawing, Outline, ReadError, Table, Traced, decode_text};
pub use shape::Shape;
pub use surface::Surface;

pub(crate) use affine::Affine;
pub(crate) use atlas::{Atlas, Chart, Charted, Frames, Patch, PatchSide, SIDES, Seam, Trimming};
pub(crate) use domain::{
    Approach, COINCIDENT, Closest, Component, Contour, Domain, Face, Fineness, Fit, HalfSpace, Hidden,
    Joining, Location, Met, Neighbour, Region, Rim, SHORTEST_SPAN, Tiling, amid,
};
pub(crate) use error::place;
pub(crate) use hierarchy::Hierarchy;
#[cfg(feature = "files")]
pub(crate) use mesh::Noise;
pub(crate) use mesh::sets::Sets;
pub(crate) use mesh::{Body, Groups, Polygon, Triangle};
pub(crate) use point::recast;
pub(crate) use shape::View;
