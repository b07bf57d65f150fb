//! The native half of the Python package. What users see of it is in `reskel/`.

mod covariance;
mod problem;
mod solution;
mod workers;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use super::{
        covariance::Factors,
        problem::{Frames, Problem, Soup, problem_around},
        solution::Solution,
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
