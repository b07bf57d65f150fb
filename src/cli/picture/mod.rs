//! Pictures of fields, bodies, trees, sweeps, optimisations and simulations.
//!
//! plotters lays out the axes and sets the text. Lines and fills are drawn by tiny-skia, which smooths
//! their edges and places them to a fraction of a pixel.

mod animation;
mod bodies;
mod canvas;
mod charts;
mod field;
mod film;
mod frame;
mod palette;
mod paths;
mod raster;
mod section;
mod streamlines;
mod tree;

pub use canvas::Canvas;
pub use charts::{
    MOST_PANELS, Series, convergence, curves, curves_bytes, footer_bytes, landscape, landscape_bytes,
};
pub use field::{field, snapshot_bytes};
pub use film::Film;
pub use paths::{paths, paths_bytes};
pub use tree::{tree, tree_bytes};
