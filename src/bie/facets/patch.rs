//! Sets of facets, with the moments that tell their shape.

use super::facet::Facet;
use crate::geometry::Affine;
use nalgebra::{Matrix3, Point3, Vector3};

/// Some facets of one body.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Patch {
    pub(super) facets: Vec<Facet>,
    pub(super) area: f64,
    pub(super) centroid: Point3<f64>,
    /// The mean normal, which is shorter than 1 where the patch bends.
    pub(super) normal: Vector3<f64>,
    pub(super) covariance: Matrix3<f64>,
}

impl Patch {
    /// `None` if there are no facets.
    pub(super) fn new(facets: Vec<Facet>) -> Option<Self> {
        let first = facets.first()?.centroid;
        let area: f64 = facets.iter().map(|facet| facet.area).sum();
        let mean = |of: &dyn Fn(&Facet) -> Vector3<f64>| {
            facets.iter().map(|facet| of(facet) * facet.area).sum::<Vector3<f64>>() / area
        };
        let (centroid, normal) = (first + mean(&|facet| facet.centroid - first), mean(&|facet| facet.normal));
        let covariance =
            facets.iter().map(|facet| facet.second_moment(&centroid)).sum::<Matrix3<f64>>() / area;
        Some(Self { facets, area, centroid, normal, covariance })
    }

    /// The principal axes, longest first, each as long as the standard deviation along it.
    pub(super) fn axes(&self) -> [Vector3<f64>; 3] {
        principal(self.covariance).map(|(variance, direction)| direction * variance.sqrt())
    }

    /// The least and the greatest distance from the centroid along `direction`.
    pub(super) fn span(&self, direction: &Vector3<f64>) -> (f64, f64) {
        let spans =
            self.facets.iter().map(|facet| facet.span(|point| direction.dot(&(point - self.centroid))));
        spans.fold((0.0, 0.0), |(low, high), (from, to)| (from.min(low), to.max(high)))
    }

    /// The facets on either side of the plane at `offset` from the centroid along `direction`.
    ///
    /// A facet that crosses the plane is cut, unless it is narrower than `grain` or only a sliver would come off.
    pub(super) fn cut(self, direction: &Vector3<f64>, offset: f64, grain: f64) -> [Option<Self>; 2] {
        let height = |point: Point3<f64>| direction.dot(&(point - self.centroid)) - offset;
        let mut sides = [Vec::new(), Vec::new()];
        for facet in self.facets {
            let (low, high) = facet.span(height);
            if high - low > grain && high.min(-low) > 0.1 * grain {
                sides[0].extend(facet.clipped(|point| -height(point)));
                sides[1].extend(facet.clipped(height));
            } else {
                sides[usize::from(height(facet.centroid) > 0.0)].push(facet);
            }
        }
        sides.map(Self::new)
    }

    /// The patch's point that is closest to `point`, and its facet.
    pub(super) fn closest(&self, point: &Point3<f64>) -> (Point3<f64>, &Facet) {
        let mut best = (f64::INFINITY, *point, &self.facets[0]);
        for facet in &self.facets {
            if (facet.centroid - point).norm() - facet.radius < best.0 {
                let foot = facet.closest(point);
                let distance = (foot - point).norm();
                if distance < best.0 {
                    best = (distance, foot, facet);
                }
            }
        }
        (best.1, best.2)
    }

    /// Moves it by a rigid motion.
    pub(super) fn pose(&mut self, pose: &Affine<3>) {
        self.facets.iter_mut().for_each(|facet| facet.pose(pose));
        (self.centroid, self.normal) = (pose.point(self.centroid), pose.vector(self.normal));
        self.covariance = pose.linear * self.covariance * pose.linear.transpose();
    }
}

/// The eigenvalues of a positive semidefinite `matrix`, largest first, with their unit eigenvectors.
pub(super) fn principal(matrix: Matrix3<f64>) -> [(f64, Vector3<f64>); 3] {
    let eigen = matrix.symmetric_eigen();
    let mut pairs =
        [0, 1, 2].map(|k| (eigen.eigenvalues[k].max(0.0), eigen.eigenvectors.column(k).into_owned()));
    pairs.sort_by(|a, b| b.0.total_cmp(&a.0));
    pairs
}

/// The length of the segment whose points have this standard `deviation`.
pub(super) fn extent(deviation: f64) -> f64 {
    12f64.sqrt() * deviation
}
