//! Bounding boxes turned to fit their points.

use nalgebra::{DMatrix, Point, SMatrix, SVector};

/// A box in any orientation.
#[derive(Clone, Debug)]
pub(super) struct Bounds<const D: usize> {
    pub(super) center: Point<f64, D>,
    /// Orthonormal rows: the directions of the sides.
    pub(super) axes: SMatrix<f64, D, D>,
    pub(super) half_sides: SVector<f64, D>,
}

impl<const D: usize> Bounds<D> {
    /// The box along the principal axes of `points`, or along the coordinate axes if that is smaller.
    pub(super) fn around(points: impl ExactSizeIterator<Item = Point<f64, D>> + Clone) -> Self {
        let aligned = Self::along(SMatrix::identity(), points.clone());
        let radius = aligned.radius();
        if !radius.is_normal() {
            return aligned;
        }
        let turned =
            Self::along(principal_axes(points.clone().map(|p| (p - aligned.center) / radius)), points);
        // The margin ranks flat boxes by their other sides.
        let bulk = |bounds: &Self| bounds.half_sides.add_scalar(0.1 * radius).product();
        if bulk(&turned) < bulk(&aligned) { turned } else { aligned }
    }

    fn along(axes: SMatrix<f64, D, D>, mut points: impl Iterator<Item = Point<f64, D>>) -> Self {
        let first = points.next().unwrap_or_else(Point::origin);
        let (mut low, mut high) = (SVector::<f64, D>::zeros(), SVector::<f64, D>::zeros());
        for point in points {
            let local = axes * (point - first);
            for axis in 0..D {
                // `min` and `max` would also look for NaN, which takes most of the time.
                low[axis] = if local[axis] < low[axis] { local[axis] } else { low[axis] };
                high[axis] = if local[axis] > high[axis] { local[axis] } else { high[axis] };
            }
        }
        let center = first + axes.tr_mul(&(low + high)) / 2.0;
        // Measure from the centre as it was rounded, or a tiny box far from the origin misses its points.
        let middle = axes * (center - first);
        Self { center, axes, half_sides: (high - middle).sup(&(middle - low)) }
    }

    /// Whether a grid on it needs few points across.
    pub(super) fn is_flat(&self) -> bool {
        self.half_sides.min() <= 1e-2 * self.half_sides.max()
    }

    /// Half the diagonal.
    pub(super) fn radius(&self) -> f64 {
        self.half_sides.norm()
    }

    /// The distance to `point`, which is zero inside.
    pub(super) fn distance(&self, point: &Point<f64, D>) -> f64 {
        let beyond = (self.axes * (point - self.center)).abs() - self.half_sides;
        beyond.sup(&SVector::zeros()).norm()
    }
}

/// The eigenvectors of the covariance of `offsets`, as rows.
fn principal_axes<const D: usize>(
    offsets: impl ExactSizeIterator<Item = SVector<f64, D>>,
) -> SMatrix<f64, D, D> {
    let count = offsets.len() as f64;
    let (mut sum, mut products) = (SVector::<f64, D>::zeros(), SMatrix::<f64, D, D>::zeros());
    for offset in offsets {
        sum += offset;
        products += offset * offset.transpose();
    }
    let covariance = products - sum * sum.transpose() / count;
    // nalgebra's decompositions of fixed size need bounds that a generic `D` lacks.
    DMatrix::from_column_slice(D, D, covariance.as_slice())
        .try_symmetric_eigen(f64::EPSILON, 100)
        .map_or_else(SMatrix::identity, |eigen| SMatrix::from_row_slice(eigen.eigenvectors.as_slice()))
}
