//! How much a mesh file may hold.

use super::ReadError;

const MOST_TRIANGLES: usize = 10_000_000;

/// Cutting a face can take time quadratic in its corners.
const MOST_CORNERS: usize = 20_000;

pub(super) fn check_triangles(count: usize) -> Result<(), ReadError> {
    ReadError::check_limit(count, MOST_TRIANGLES, "triangles")
}

pub(super) fn check_elements(count: usize) -> Result<(), ReadError> {
    ReadError::check_limit(count, MOST_TRIANGLES, "elements")
}

/// The limit is as many vertices as the most triangles can use.
pub(super) fn check_vertices(count: usize) -> Result<(), ReadError> {
    ReadError::check_limit(count, 3 * MOST_TRIANGLES, "vertices")
}

/// The cause for which a face of `count` corners is refused, if it is.
pub(super) fn check_corners(count: usize) -> Result<(), String> {
    if count > MOST_CORNERS {
        return Err(format!(
            "the face has {count} corners, beyond the limit of {MOST_CORNERS}; export triangles"
        ));
    }
    Ok(())
}
