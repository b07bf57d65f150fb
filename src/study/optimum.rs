//! What an optimisation gives back.

use std::fmt;

/// Why an optimisation ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Stop {
    /// No step within the constraints promises a gain that the tolerance can resolve.
    Converged,
    /// The way to better values leads through invalid cases. A constraint would let the search slide by.
    Blocked,
    /// The gain that the gradient promised did not come: the objective is noisy or has a kink.
    Stalled,
    /// The limit on iterations was reached.
    Iterations,
    /// The observer asked for it.
    Cancelled,
    /// No point nearby meets all the constraints of the [`Outcome`](super::Outcome).
    Infeasible,
}

impl fmt::Display for Stop {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Converged => "converged",
            Self::Blocked => "blocked",
            Self::Stalled => "stalled",
            Self::Iterations => "iterations",
            Self::Cancelled => "cancelled",
            Self::Infeasible => "infeasible",
        })
    }
}

/// A point that the search moved to.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Iterate {
    /// Where it is.
    pub parameters: Vec<f64>,
    /// The objective there.
    pub objective: f64,
    /// The calls of the objective up to then.
    pub solves: usize,
}

/// The best point found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Optimum<State> {
    /// Where it is. Every constraint holds there, unless one is [`broken`](Self::broken).
    pub parameters: Vec<f64>,
    /// The objective there.
    pub objective: f64,
    /// The state that the objective returned there.
    pub state: State,
    /// The start and each step, every one better than the last unless it mends a constraint.
    pub history: Vec<Iterate>,
    /// All calls of the objective, invalid ones included, and any solves that derivatives took.
    pub solves: usize,
    /// Why the search ended. Only [`Stop::Converged`] marks a local optimum.
    pub stop: Stop,
    /// The first constraint of the [`Outcome`](super::Outcome) that does not hold, if the search ended short.
    pub broken: Option<usize>,
}

/// Why an optimisation could not start.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum OptimizeError<E> {
    /// The start breaks the constraint of this index, and no point nearby meets them all.
    #[error("constraint {0} fails at the start, and no point nearby meets all the constraints")]
    Infeasible(usize),
    /// The objective refused the start.
    #[error(transparent)]
    Start(E),
    /// The start, or the objective there, is not finite.
    #[error(
        "the parameters and the objective must be finite at the start, as must any constraints on the result"
    )]
    NotFinite,
    /// The tolerance is out of range.
    #[error("the tolerance is {0}, but must lie between 0 and 1")]
    Tolerance(f64),
}
