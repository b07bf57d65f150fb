//! A box that is turned to fit some facets.

use super::facet::Facet;
use nalgebra::{Matrix3, Point3, Vector3};

/// The area, the centroid and the covariance of some facets.
#[derive(Clone, Copy)]
pub(super) struct Inertia {
    pub(super) area: f64,
    pub(super) centroid: Point3<f64>,
    pub(super) covariance: Matrix3<f64>,
}

impl Inertia {
    /// There must be at least one of `facets`.
    pub(super) fn of(facets: &[Facet]) -> Self {
        let (origin, mut area, mut first, mut second) =
            (facets[0].corners[0], 0.0, Vector3::zeros(), Matrix3::zeros());
        for facet in facets {
            for [a, b, c] in facet.triangles() {
                let (own, [a, b, c]) =
                    (0.5 * (b - a).cross(&(c - a)).norm(), [a - origin, b - origin, c - origin]);
                let sum = a + b + c;
                (area, first) = (area + own, first + sum * (own / 3.0));
                for arm in [a, b, c, sum] {
                    second += arm * (arm * (own / 12.0)).transpose();
                }
            }
        }
        let mean = first / area;
        Self { area, centroid: origin + mean, covariance: second / area - mean * mean.transpose() }
    }

    /// The length of the segment whose points spread as much as these do along the unit `direction`.
    pub(super) fn extent(&self, direction: &Vector3<f64>) -> f64 {
        (12.0 * direction.dot(&(self.covariance * direction)).max(0.0)).sqrt()
    }
}

/// The unit eigenvectors of a symmetric `matrix`, from the largest eigenvalue to the least.
pub(super) fn principal_axes(matrix: Matrix3<f64>) -> [Vector3<f64>; 3] {
    let (eigen, mut order) = (matrix.symmetric_eigen(), [0, 1, 2]);
    for [first, second] in [[0, 1], [1, 2], [0, 1]] {
        if eigen.eigenvalues[order[first]] < eigen.eigenvalues[order[second]] {
            order.swap(first, second);
        }
    }
    order.map(|index| eigen.eigenvectors.column(index).into_owned())
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Slab {
    pub(super) center: Point3<f64>,
    /// Orthonormal. The last is across the facets, as far as they have one normal.
    pub(super) axes: [Vector3<f64>; 3],
    /// Half its length along each.
    pub(super) halves: [f64; 3],
}

impl Slab {
    /// The least one with these `axes` that holds `facets`.
    pub(super) fn around(facets: &[Facet], axes: [Vector3<f64>; 3]) -> Self {
        let origin = facets[0].corners[0];
        let (mut center, mut halves) = (origin, [0.0; 3]);
        for (axis, half) in axes.iter().zip(&mut halves) {
            let (mut low, mut high) = (0.0f64, 0.0f64);
            for facet in facets {
                let [from, to] = facet.span(&origin, axis);
                (low, high) = (low.min(from), high.max(to));
            }
            (center, *half) = (center + axis * low.midpoint(high), 0.5 * (high - low));
        }
        Self { center, axes, halves }
    }

    /// Half its longest side.
    pub(super) fn half_length(&self) -> f64 {
        self.halves[0].max(self.halves[1]).max(self.halves[2])
    }

    /// Half its diagonal.
    pub(super) fn radius(&self) -> f64 {
        Vector3::from(self.halves).norm()
    }

    /// The coordinate of `point` along an `axis`, which runs from -1 to 1 within the slab.
    #[inline]
    pub(super) fn coordinate(&self, axis: usize, point: &Point3<f64>) -> f64 {
        self.axes[axis].dot(&(point - self.center)) / self.halves[axis].max(f64::MIN_POSITIVE)
    }

    #[inline]
    pub(super) fn squared_distance(&self, point: &Point3<f64>) -> f64 {
        let (offset, mut square) = (point - self.center, 0.0);
        for (axis, half) in self.axes.iter().zip(self.halves) {
            let beyond = (axis.dot(&offset).abs() - half).max(0.0);
            square += beyond * beyond;
        }
        square
    }
}
