//! Whether a surface takes curved patches or triangles, and how many.

use crate::geometry::Fineness;

/// The patches that a mesh may have at the `USUAL_TOLERANCE`. One with more is served sooner by clusters, whose number does not follow
/// its detail. High orders pay at a tighter tolerance.
const PATCHES: f64 = 100.0;
pub(crate) const USUAL_TOLERANCE: f64 = 1e-3;

/// Clusters have only the facets of a curved shape, so that may have so many times more patches.
const MORE_PATCHES: f64 = 8.0;

/// Cutting may double them, and add so many for each body that it is cut along.
const FOR_A_SEAM: usize = 24;

/// How far a face may depart from its plane, relative to its body. It covers coordinates printed to six digits.
const FLATNESS: f64 = 2e-6;

/// A curved shape stands as so many triangles over the tolerance. They then lie within a tenth of that of it, as a share of
/// its size.
const TESSELLATION: f64 = 20.0;
pub(crate) const MOST_TRIANGLES: usize = 2_000_000;

/// That of a surface at this `tolerance`, which may be curved and may have parts that go by its labels, where so many `others` meet it.
pub(crate) fn fineness(tolerance: f64, [is_curved, is_labelled]: [bool; 2], others: usize) -> Fineness {
    let patches =
        PATCHES * (USUAL_TOLERANCE / tolerance).max(1.0).sqrt() * if is_curved { MORE_PATCHES } else { 1.0 };
    Fineness {
        most_patches: [patches as usize, 2 * patches as usize + FOR_A_SEAM * others],
        flatness: FLATNESS.min(0.01 * tolerance),
        is_labelled,
        triangles: ((TESSELLATION / tolerance) as usize).min(MOST_TRIANGLES),
    }
}
