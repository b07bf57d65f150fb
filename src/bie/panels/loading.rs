//! The data that a body's panels are chosen for.

use super::banded;
use crate::bie::condition::Given;
use crate::bie::error::Error;
use crate::bie::setting::Column;

/// A body's distinct data, each with the size of its field.
pub(super) type Loading = Vec<(Given, f64)>;

/// Each of `data` once, with the least size that it comes with.
pub(super) fn distinct<'a>(data: impl Iterator<Item = (&'a Given, f64)>) -> Loading {
    let mut loading = Loading::new();
    for (given, size) in data {
        match loading.iter_mut().find(|(known, _)| known == given) {
            Some((_, least)) => *least = least.min(size),
            None => loading.push((given.clone(), size)),
        }
    }
    loading
}

/// The size of the field of `column`, from its `peaks` on the bodies. It is a power of two, so that a small change of
/// data leaves the panels alone.
pub(super) fn field_size(column: &Column, peaks: Vec<Result<f64, Error>>) -> Result<f64, Error> {
    let peak =
        peaks.into_iter().try_fold(column.least_size, |peak, other| other.map(|other| peak.max(other)))?;
    Ok(if peak > 0.0 { banded(0.7 * peak) } else { 1.0 })
}
