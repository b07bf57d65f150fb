//! How many triangles a file may have.

use super::ReadError;

const MOST_TRIANGLES: usize = 10_000_000;

pub(super) fn check_triangles(count: usize) -> Result<(), ReadError> {
    ReadError::check_limit(count, MOST_TRIANGLES, "triangles")
}
