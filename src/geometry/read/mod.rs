//! Meshes, drawings, outlines and tables from files, as programs and people save them.

mod cells;
mod cursor;
mod damage;
mod drawing;
mod elements;
mod foreign;
mod gmsh;
mod layout;
mod limit;
mod mesh;
mod number;
#[cfg(feature = "obj")]
mod obj;
mod off;
mod outline;
mod physical;
mod ply;
mod polygons;
mod rows;
mod stl;
mod table;
#[cfg(test)]
mod tests;
mod text;

pub use drawing::{Drawing, Traced};
pub use outline::Outline;
pub use table::Table;
pub use text::decode_text;

use super::ShapeError;

/// Why a file was refused. The message gives the cause and the line, and leaves the path to the caller.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ReadError {
    /// The file could not be opened or read.
    #[error(transparent)]
    Io(#[from] std::io::Error),
    /// The file is beyond a limit on its size or on what it holds.
    #[error("the file is too large: the limit is {limit} {unit}")]
    #[non_exhaustive]
    TooLarge {
        /// The most that is read.
        limit: usize,
        /// What `limit` counts.
        unit: &'static str,
    },
    /// One line of a text file is wrong.
    #[error("line {line}: {cause}")]
    #[non_exhaustive]
    Line {
        /// The line, counted from 1.
        line: usize,
        /// What is wrong with it.
        cause: String,
    },
    /// The file as a whole is not what it should be. The text says how.
    #[error("{0}")]
    Format(String),
    /// The file was read, but what it holds bounds nothing.
    #[error(transparent)]
    Shape(#[from] ShapeError),
}

impl ReadError {
    fn at(line: usize, cause: impl Into<String>) -> Self {
        Self::Line { line, cause: cause.into() }
    }

    fn check_limit(count: usize, limit: usize, unit: &'static str) -> Result<(), Self> {
        if count > limit { Err(Self::TooLarge { limit, unit }) } else { Ok(()) }
    }
}
