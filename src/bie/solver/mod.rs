//! The loop that chooses nodes, factors, solves, measures the error and refines, and what users hold of it.

mod answer;
mod derivative;
mod iterate;
mod movers;
mod report;
mod response;
mod rounds;
mod solution;
mod state;
mod track;
mod trial;
mod updates;
mod verdict;

pub use derivative::Derivative;
pub use report::{Report, Seconds};
pub use solution::Solution;
pub use updates::Solver;
