//! Why a problem was not solved.

use crate::factor::FactorError;
use crate::geometry::DomainError;
use crate::memory::Exhausted;

const AMBIENT: &str = "the ambient field";

/// Why a problem was refused or not solved. A solver that existed before it is unchanged.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The shapes bound no domain.
    #[error(transparent)]
    Domain(#[from] DomainError),
    /// A number among the options or in the equation is out of its range.
    #[error("the {name} must be {range}, but it is {value:?}")]
    #[non_exhaustive]
    Range {
        /// What the number is.
        name: &'static str,
        /// What it may be.
        range: &'static str,
        /// What it is.
        value: f64,
    },
    /// The problem as a whole has no solution, or none that this solver finds. The text says why.
    #[error("{0}")]
    Unsupported(String),
    /// One boundary does not suit the problem.
    #[error("boundary `{boundary}` {reason}")]
    #[non_exhaustive]
    Boundary {
        /// Its name.
        boundary: String,
        /// What is wrong, and what to do.
        reason: String,
    },
    /// One part of a boundary does not suit the problem.
    #[error("part `{part}` of boundary `{boundary}` {reason}")]
    #[non_exhaustive]
    Part {
        /// The boundary's name.
        boundary: String,
        /// The part's name.
        part: String,
        /// What is wrong, and what to do.
        reason: String,
    },
    /// One material does not suit the problem.
    #[error("material `{material}` {reason}")]
    #[non_exhaustive]
    Material {
        /// Its name.
        material: String,
        /// What is wrong, and what to do.
        reason: String,
    },
    /// The data lets in more than it lets out.
    #[error(
        "the data has a net flux of {net:.3e} out of the domain, most of it through `{boundary}`, so there is \
         no solution: what flows in must flow out"
    )]
    #[non_exhaustive]
    NetFlux {
        /// The integral of the normal velocity, or of the given flux, over all boundaries.
        net: f64,
        /// The boundary with the largest share of it.
        boundary: String,
    },
    /// There would be too many unknowns.
    #[error("{unknowns} unknowns are over the limit of {limit}: use fewer nodes or a looser tolerance")]
    #[non_exhaustive]
    TooLarge {
        /// How many there would be.
        unknowns: usize,
        /// How many there may be.
        limit: usize,
    },
    /// The problem needs more memory than [`Options::max_memory`](crate::Options::max_memory).
    #[error(
        "the problem needs more memory than the limit of {:.1} MB: use fewer nodes, a looser tolerance or \
         single precision, or raise the limit",
        *.limit as f64 / 1e6
    )]
    #[non_exhaustive]
    Memory {
        /// How many unknowns there would be, or 0 if that was not yet known.
        unknowns: usize,
        /// The bytes that were in use, and those that were refused. The whole problem may need far more.
        needed: u64,
        /// The limit, in bytes.
        limit: u64,
    },
    /// The factorization failed.
    #[error(transparent)]
    Factor(FactorError),
    /// The observer asked to stop.
    #[error("cancelled")]
    Cancelled,
}

impl Error {
    /// Whether the problem or the options are at fault, rather than the solver or the machine.
    pub fn is_bad_input(&self) -> bool {
        !matches!(self, Self::Factor(_) | Self::Cancelled)
    }

    /// The names of the boundaries that are at fault.
    pub fn boundaries(&self) -> Vec<&str> {
        match self {
            Self::Domain(error) => {
                let labels = match error {
                    DomainError::Shape { boundary, .. } | DomainError::Unenclosed { sheet: boundary } => {
                        vec![boundary]
                    }
                    DomainError::Contact { first, second, .. } => vec![first, second],
                    DomainError::Outside { stray, outer } | DomainError::Beneath { stray, plane: outer } => {
                        vec![stray, outer]
                    }
                    DomainError::Nested { inner, hole } => vec![inner, hole],
                    _ => Vec::new(),
                };
                // A label is the name in backquotes, which the number of a body may follow.
                labels
                    .into_iter()
                    .filter_map(|label| Some(label.strip_prefix('`')?.rsplit_once('`')?.0))
                    .collect()
            }
            Self::Boundary { boundary, .. }
            | Self::Part { boundary, .. }
            | Self::NetFlux { boundary, .. } => vec![boundary],
            _ => Vec::new(),
        }
    }

    pub(crate) fn boundary(name: &str, reason: impl Into<String>) -> Self {
        Self::Boundary { boundary: name.into(), reason: reason.into() }
    }

    pub(super) fn ambient(reason: &str) -> Self {
        Self::Unsupported(format!("{AMBIENT} {reason}"))
    }

    /// Whether it refuses the ambient field. That has no variant of its own, since callers match it as `Unsupported`.
    #[cfg(feature = "files")]
    pub(crate) fn is_about_ambient(&self) -> bool {
        matches!(self, Self::Unsupported(reason) if reason.starts_with(AMBIENT))
    }

    pub(super) fn material(name: &str, reason: impl Into<String>) -> Self {
        Self::Material { material: name.into(), reason: reason.into() }
    }

    pub(super) fn unless_positive(name: &'static str, value: f64) -> Result<(), Self> {
        let error = Self::Range { name, range: "positive and finite", value };
        if value > 0.0 && value.is_finite() { Ok(()) } else { Err(error) }
    }

    pub(super) fn unless_fraction(name: &'static str, value: f64) -> Result<(), Self> {
        let error = Self::Range { name, range: "between 0 and 1", value };
        if value > 0.0 && value < 1.0 { Ok(()) } else { Err(error) }
    }
}

impl From<FactorError> for Error {
    fn from(error: FactorError) -> Self {
        if error == FactorError::Cancelled { Self::Cancelled } else { Self::Factor(error) }
    }
}

impl From<Exhausted> for Error {
    fn from(Exhausted { needed, limit }: Exhausted) -> Self {
        Self::Memory { unknowns: 0, needed, limit }
    }
}
