//! What is measured of a solution: its loads, its traces and its error.

mod assessment;
mod check_tables;
mod checks;
mod draw;
mod energy;
mod error;
mod interior;
mod joints;
mod loads;
mod mismatch;
mod parts;
mod probes;
mod ripples;
mod spot_check;
mod traces;

pub(super) use assessment::{Assessment, Inverse, LoadError, MARGIN, ProbeError, largest};
pub(super) use check_tables::CheckCache;
pub(super) use checks::{Check, data_leverage, outflow};
pub(super) use draw::{FEWEST_ROWS, affordable_rows, draw};
pub(super) use error::{Attempt, Checked, Estimator};
pub(super) use loads::{add_uniform_stress, moments};
pub(super) use parts::part_integrals;
pub(crate) use ripples::Norm;
pub(super) use spot_check::spot_check;
pub(super) use traces::{fluxes_at_nodes, traces};
