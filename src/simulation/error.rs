//! Why a simulation ended early.

use crate::Error;

/// Why a simulation did not reach its end. The frames that it has handed over stay valid.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum SimulationError<E> {
    /// The settings, or the problem at time 0, were refused. There has been no frame.
    #[error(transparent)]
    Start(Error),
    /// The function that describes the problem failed.
    #[error("at time {time}: {cause}")]
    #[non_exhaustive]
    Problem {
        /// The time that it was given.
        time: f64,
        /// Its error.
        cause: E,
    },
    /// A later problem was refused, or could not be solved.
    #[error("at time {time}: {cause}")]
    #[non_exhaustive]
    Solver {
        /// The time of that problem.
        time: f64,
        /// The solver's error.
        cause: Error,
    },
    /// Two boundaries come closer than the solver can resolve.
    #[error("at time {time:.6e}, the gap between `{}` and `{}` is too narrow to resolve", .pair[0], .pair[1])]
    #[non_exhaustive]
    Gap {
        /// When they do.
        time: f64,
        /// Their names, in the problem's order.
        pair: [String; 2],
    },
    /// No step is short enough to meet the tolerance.
    #[error("at time {time:.6e}, the motion changes too fast for any step to follow it")]
    #[non_exhaustive]
    Stalled {
        /// The time that was reached.
        time: f64,
    },
    /// The simulation's observer, or the one in the options, asked to stop.
    #[error("cancelled")]
    Cancelled,
}
