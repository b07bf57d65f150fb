//! Curves from SVG and DXF drawings.
//!
//! A reader lists *figures*, which are strokes drawn without lifting the pen. Those of the chosen group are then chained into loops.

mod chaining;
mod dxf;
mod dxf_figures;
mod dxf_records;
mod figures;
mod spline;
#[cfg(feature = "svg")]
mod svg;
#[cfg(feature = "svg")]
mod svg_figures;
#[cfg(test)]
mod tests;
mod traced;

pub use traced::{Drawing, Traced};
