//! Why a shape, a file or a domain was refused.

/// Why a curve or a surface could not be made.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum ShapeError {
    /// A radius is zero, negative or not finite.
    #[error("a radius must be positive and finite, but it is {0}")]
    Radius(f64),
    /// A coordinate is infinite or NaN. The text says which.
    #[error("{0} is not finite")]
    NotFinite(String),
    /// A spline or a polygon has this many distinct points, and needs three.
    #[error("a closed curve needs at least 3 distinct points, but there are {0}")]
    TooFewPoints(usize),
    /// The shape is flat.
    #[error("the shape is flat: it encloses nothing")]
    Flat,
    /// A parametric curve does not return to its start.
    #[error("the curve is not closed: its points at t = 0 and t = 2 pi are {gap:.3e} apart")]
    NotClosed {
        /// The distance between its ends.
        gap: f64,
    },
    /// A parametric curve or a spline has a jump, a corner or a cusp.
    #[error(
        "the curve is not smooth near {0}: it jumps, stops or has a corner there; use a polygon for corners"
    )]
    NotSmooth(String),
    /// A mesh has no triangles.
    #[error("the mesh is empty: it has no faces")]
    Empty,
    /// A triangle names a vertex that does not exist.
    #[error("triangle {triangle} uses vertex {vertex}, but there are only {count} vertices")]
    Index {
        /// The triangle's index.
        triangle: usize,
        /// The index that is out of range.
        vertex: usize,
        /// The number of vertices.
        count: usize,
    },
    /// A mesh has holes.
    #[error("the mesh is not closed: {edges} open edges have a face on one side only, one of them at {}; fill the holes", place(.at))]
    Open {
        /// How many edges have only one triangle.
        edges: usize,
        /// The middle of one of them.
        at: [f64; 3],
    },
    /// More than two triangles of a mesh meet at an edge.
    #[error("the mesh is not manifold: more than two faces meet at {edges} edges, one of them at {}; unite bodies that touch, and remove inner walls", place(.at))]
    NotManifold {
        /// How many edges have more than two triangles.
        edges: usize,
        /// The middle of one of them.
        at: [f64; 3],
    },
    /// A mesh is one-sided, as a Klein bottle is.
    #[error("the mesh has no inside: its faces cannot be oriented alike near {}", place(.at))]
    OneSided {
        /// Where two orientations meet.
        at: [f64; 3],
    },
}

/// A point as people write it, to seven digits.
pub(super) fn place(point: &[f64]) -> String {
    let short = |x: &f64| {
        let rounded: f64 = format!("{:.6e}", x + 0.0).parse().unwrap_or(*x);
        let is_plain = rounded == 0.0 || (1e-4..1e9).contains(&rounded.abs());
        if is_plain { format!("{rounded}") } else { format!("{rounded:e}") }
    };
    format!("({})", point.iter().map(short).collect::<Vec<_>>().join(", "))
}
