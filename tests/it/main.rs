//! Tests of the library through its public API.

mod imports;
mod isolation;
mod potential;
mod simulation;
mod solver;
mod study;
mod study_with_slopes;
