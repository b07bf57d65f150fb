//! Why a shape, a file or a domain was refused.

use nalgebra::Point;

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
    /// An open curve has no two distinct points.
    #[error("an open curve needs at least 2 distinct points")]
    NoLength,
    /// A mesh that is to be a sheet has a part with no rim.
    #[error("the mesh is closed near {}, so it is no sheet; take it as a solid", place(.at))]
    #[non_exhaustive]
    Closed {
        /// A point of that part.
        at: [f64; 3],
    },
    /// A mesh lacks the group that was asked for.
    #[error("the mesh has no group `{name}`: {}", listed(.known))]
    #[non_exhaustive]
    NoGroup {
        /// What was asked for.
        name: String,
        /// The groups that it has.
        known: Vec<String>,
    },
    /// A mesh that is to be smoothed is a sheet.
    #[error("a sheet cannot be smoothed")]
    SmoothSheet,
    /// The shape is flat.
    #[error("the shape is flat: it encloses nothing")]
    Flat,
    /// The shape's width, given here, is outside the range in which its volume can be computed.
    #[error("the shape is {0:.3e} wide, beyond the limits of 1e-60 and 1e60; change the unit of length")]
    Size(f64),
    /// The shape is so small beside its coordinates that rounding hides it.
    #[error(
        "the shape is too small for its distance from the origin: rounding hides it; move the origin closer"
    )]
    Remote,
    /// Two bodies of a mesh overlap or touch.
    #[error("bodies {} and {} overlap or touch near {}; unite them, or move them apart", .bodies[0], .bodies[1], place(.at))]
    #[non_exhaustive]
    BodiesTouch {
        /// Their numbers, from 1, in the order of their first triangles.
        bodies: [usize; 2],
        /// One place where they do.
        at: [f64; 3],
    },
    /// A curve, or one body of a mesh, crosses or touches itself.
    #[error("the shape crosses or touches itself near {}", place(.at))]
    #[non_exhaustive]
    SelfContact {
        /// The coordinates of one such place.
        at: Vec<f64>,
    },
    /// A parametric curve does not return to its start.
    #[error("the curve is not closed: its points at t = 0 and t = 2 pi are {gap:.3e} apart")]
    #[non_exhaustive]
    NotClosed {
        /// The distance between its ends.
        gap: f64,
    },
    /// A parametric curve has a jump or a corner.
    #[error(
        "the curve is not smooth near t = {parameter:.6}: it jumps, stops or has a corner there; use a polygon for corners"
    )]
    #[non_exhaustive]
    NotSmooth {
        /// Where it does.
        parameter: f64,
    },
    /// A spline or a parametric curve comes to a stop, and so has no tangent.
    #[error("the curve is not smooth near {}: it stops or has a cusp there; use a polygon for corners", place(.at))]
    #[non_exhaustive]
    Cusp {
        /// The coordinates of the place.
        at: Vec<f64>,
    },
    /// The corners of a box are in the wrong order, or level.
    #[error("a box needs `min` below `max`, but along {} they are {min} and {max}", ["x", "y", "z"][*.axis])]
    #[non_exhaustive]
    Corners {
        /// The axis along which they are.
        axis: usize,
        /// The coordinate that should be the lesser.
        min: f64,
        /// The other.
        max: f64,
    },
    /// A parametric surface does not meet itself at the ends of its parameters.
    #[error(
        "the surface is not closed: it has a gap of {gap:.3e}; it must repeat as u goes to 2 pi, and either repeat \
         as v does or have poles at v = 0 and v = pi"
    )]
    #[non_exhaustive]
    OpenSurface {
        /// The width of the gap.
        gap: f64,
    },
    /// A parametric surface has a jump or a crease, or detail too fine to be fitted.
    #[error(
        "the surface is not smooth near u = {:.3}, v = {:.3}: it jumps, has a crease or varies too fast there; use a mesh",
        .parameters[0], .parameters[1]
    )]
    #[non_exhaustive]
    RoughSurface {
        /// Where it does.
        parameters: [f64; 2],
    },
    /// The tube of a torus is too thick to leave a hole.
    #[error("a torus needs a tube thinner than its ring, but their radii are {tube} and {ring}")]
    #[non_exhaustive]
    NoHole {
        /// The radius of the ring.
        ring: f64,
        /// The radius of the tube.
        tube: f64,
    },
    /// A mesh has no triangles.
    #[error("the mesh is empty: it has no faces")]
    Empty,
    /// A triangle names a vertex that does not exist.
    #[error("triangle {triangle} uses vertex {vertex}, but there are only {count} vertices")]
    #[non_exhaustive]
    Index {
        /// The triangle's index.
        triangle: usize,
        /// The index that is out of range.
        vertex: usize,
        /// The number of vertices.
        count: usize,
    },
    /// A mesh has holes.
    #[error("the mesh is not closed: it has {}, with a face on one side only, first at {}; fill the holes, which are too large or too twisted to be closed here", counted(*.edges, "open edge"), place(.at))]
    #[non_exhaustive]
    Open {
        /// How many edges have only one triangle.
        edges: usize,
        /// The middle of one of them.
        at: [f64; 3],
    },
    /// More than two triangles of a mesh meet at an edge.
    #[error("the mesh is not manifold: more than two faces meet at {}, first at {}; unite bodies that touch, and remove inner walls", counted(*.edges, "edge"), place(.at))]
    #[non_exhaustive]
    NotManifold {
        /// How many edges have more than two triangles.
        edges: usize,
        /// The middle of one of them.
        at: [f64; 3],
    },
    /// A mesh is one-sided, as a Klein bottle is.
    #[error("the mesh has no inside: its faces cannot be oriented alike near {}", place(.at))]
    #[non_exhaustive]
    OneSided {
        /// Where two orientations meet.
        at: [f64; 3],
    },
}

/// Why some boundaries do not bound one connected domain.
///
/// Each boundary is given as a message would name it: in quotes, and with the body's number in a mesh of several.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum DomainError {
    /// There are no boundaries.
    #[error("there are no boundaries")]
    Empty,
    /// One boundary is invalid by itself.
    #[error("boundary {boundary}: {cause}")]
    #[non_exhaustive]
    Shape {
        /// The boundary.
        boundary: String,
        /// What is wrong with it.
        cause: ShapeError,
    },
    /// Two boundaries cross or touch.
    #[error("boundaries {first} and {second} cross or touch near {}; move them apart, or let them be joined", place(.at))]
    #[non_exhaustive]
    Contact {
        /// The one listed first.
        first: String,
        /// The other.
        second: String,
        /// The coordinates of a place where they do.
        at: Vec<f64>,
    },
    /// A boundary of an interior domain is not inside the outer one.
    #[error("boundary {stray} lies outside {outer}; move it inside, or make the domain exterior")]
    #[non_exhaustive]
    Outside {
        /// The boundary that is outside.
        stray: String,
        /// The outer boundary.
        outer: String,
    },
    /// The boundaries of an interior domain are all sheets.
    #[error("the sheet {sheet} encloses nothing; add a wall around it, or make the domain exterior")]
    #[non_exhaustive]
    Unenclosed {
        /// One of them.
        sheet: String,
    },
    /// A boundary lies beyond the plane that bounds the domain.
    #[error("boundary {stray} lies beneath the plane {plane}; move it, or turn `up` round")]
    #[non_exhaustive]
    Beneath {
        /// The boundary.
        stray: String,
        /// The plane.
        plane: String,
    },
    /// A boundary is inside a hole, where there is no domain.
    #[error("boundary {inner} lies inside the hole {hole}, where there is no domain; move or remove it")]
    #[non_exhaustive]
    Nested {
        /// The boundary that is inside.
        inner: String,
        /// The hole around it.
        hole: String,
    },
}

impl DomainError {
    /// The same error with its position passed through `restore`, for a domain that was checked in another frame.
    pub(crate) fn with_position<const D: usize>(
        mut self,
        restore: impl Fn(Point<f64, D>) -> Point<f64, D>,
    ) -> Self {
        if let Self::Contact { at, .. }
        | Self::Shape { cause: ShapeError::SelfContact { at } | ShapeError::Cusp { at }, .. } = &mut self
        {
            *at = coordinates(restore(Point::from_slice(at)));
        }
        self
    }
}

fn listed(names: &[String]) -> String {
    const MOST: usize = 20;
    let shown = Vec::from_iter(names.iter().take(MOST).map(|name| format!("`{name}`"))).join(", ");
    match names.len() {
        0 => "it has none".into(),
        1..=MOST => format!("it has {shown}"),
        count => format!("it has {shown} and {} more", count - MOST),
    }
}

/// A point as people write it, to seven digits.
pub(crate) fn place(point: &[f64]) -> String {
    let short = |x: &f64| {
        let rounded: f64 = format!("{:.6e}", x + 0.0).parse().unwrap_or(*x);
        let is_plain = rounded == 0.0 || (1e-4..1e9).contains(&rounded.abs());
        if is_plain { format!("{rounded}") } else { format!("{rounded:e}") }
    };
    format!("({})", point.iter().map(short).collect::<Vec<_>>().join(", "))
}

pub(super) fn coordinates<const D: usize>(point: Point<f64, D>) -> Vec<f64> {
    point.iter().copied().collect()
}

/// A count with its noun, which is given in the singular.
pub(super) fn counted(count: usize, noun: &str) -> String {
    match noun.strip_suffix("vertex") {
        _ if count == 1 => format!("1 {noun}"),
        Some(start) => format!("{count} {start}vertices"),
        None => format!("{count} {noun}s"),
    }
}
