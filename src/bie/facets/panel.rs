//! Panels, on which the density is constant, and the integrals over one or two of them.

use super::integrals::Integrand;
use super::patch::{Patch, extent};
use crate::geometry::Affine;
use nalgebra::{Point3, SMatrix, Vector3};

/// A facet counts as a point from this many of its radii on.
const FACET_RANGE: f64 = 8.0;

/// A panel is known by its second moments from this many of its radii on.
const PANEL_RANGE: f64 = 3.0;

/// A patch with one unknown for each component, ready to be integrated over.
#[derive(Debug, PartialEq)]
pub(super) struct Panel {
    pub(super) patch: Patch,
    /// Where its nodes are: the centroid, but for a nudge that keeps a ring apart from the disc within it.
    pub(super) position: Point3<f64>,
    /// See [`Patch::axes`].
    pub(super) axes: [Vector3<f64>; 3],
    /// The distance from the centroid within which it lies.
    pub(super) radius: f64,
    /// Two panels are near if they are within the sum of their reaches. Beyond that they count as points.
    pub(super) reach: f64,
    pub(super) samples: Vec<Sample>,
}

/// A point of a rule for the mean over a panel.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Sample {
    pub(super) point: Point3<f64>,
    pub(super) normal: Vector3<f64>,
    pub(super) share: f64,
}

impl Panel {
    /// A panel that reaches so many standard `deviations` of its length.
    pub(super) fn new(patch: Patch, deviations: f64) -> Self {
        let (axes, centroid) = (patch.axes(), patch.centroid);
        let corners = patch.facets.iter().flat_map(|facet| facet.points());
        let radius = corners.map(|corner| (corner - centroid).norm()).fold(0.0, f64::max);
        let is_slender = axes[0].norm() > 6.0 * axes[1].norm();
        let mut samples = Vec::new();
        match &patch.facets[..] {
            [facet] if facet.corners.len() == 3 && !is_slender => {
                let sample = |(point, share)| Sample { point, normal: facet.normal, share };
                samples.extend(radon_rule([0, 1, 2].map(|k| facet.corners[k].point)).map(sample));
            }
            _ => sample(patch.clone(), 2 + usize::from(is_slender), patch.area, &mut samples),
        }
        let position = centroid + (patch.facets[0].centroid - centroid) * 1e-6;
        let reach = (deviations * axes[0].norm()).max(1.4 * radius);
        Self { patch, position, axes, radius, reach, samples }
    }

    /// The same panel after a rigid motion.
    pub(super) fn posed(&self, pose: &Affine<3>) -> Self {
        let sample = |sample: &Sample| Sample {
            point: pose.point(sample.point),
            normal: pose.vector(sample.normal),
            ..*sample
        };
        let mut patch = self.patch.clone();
        patch.pose(pose);
        let (position, axes) = (pose.point(self.position), self.axes.map(|axis| pose.vector(axis)));
        Self { patch, position, axes, samples: self.samples.iter().map(sample).collect(), ..*self }
    }

    /// The distance from its centroid within which its mean takes an integral over each facet.
    pub(super) fn close_range(&self) -> f64 {
        PANEL_RANGE * self.radius
    }

    /// The longer side of the rectangle with the same moments.
    pub(super) fn length(&self) -> f64 {
        extent(self.axes[0].norm())
    }

    /// The shorter side.
    pub(super) fn width(&self) -> f64 {
        extent(self.axes[1].norm())
    }

    /// The mean of the kernel over sources on this panel, at the target `x`.
    pub(super) fn mean_at<I: Integrand<R, C>, const R: usize, const C: usize>(
        &self,
        x: &Point3<f64>,
    ) -> SMatrix<f64, R, C> {
        let r = x - self.patch.centroid;
        if r.norm_squared() > self.close_range().powi(2) {
            return self.expanded::<I, R, C>(r, &[]);
        }
        let mut total = SMatrix::zeros();
        for facet in &self.patch.facets {
            let r = x - facet.centroid;
            let is_far = r.norm_squared() > (FACET_RANGE * facet.radius).powi(2);
            total += if is_far { I::at(&r, &facet.normal) * facet.area } else { I::over(facet, x) };
        }
        total / self.patch.area
    }

    /// The mean of the kernel over sources on this panel and targets on another, or on the same.
    pub(super) fn mean_on<I: Integrand<R, C>, const R: usize, const C: usize>(
        &self,
        targets: &Self,
    ) -> SMatrix<f64, R, C> {
        let r = targets.patch.centroid - self.patch.centroid;
        if r.norm() < self.radius + targets.radius + 0.8 * self.radius.max(targets.radius) {
            return targets
                .samples
                .iter()
                .map(|sample| self.mean_at::<I, R, C>(&sample.point) * sample.share)
                .sum();
        }
        self.expanded::<I, R, C>(r, &targets.axes)
    }

    /// The mean of the kernel around the offset `r` to second order, by second differences along this panel's
    /// axes and those of the targets.
    fn expanded<I: Integrand<R, C>, const R: usize, const C: usize>(
        &self,
        r: Vector3<f64>,
        target_axes: &[Vector3<f64>],
    ) -> SMatrix<f64, R, C> {
        let at = |r: Vector3<f64>| I::at(&r, &self.patch.normal);
        let middle = at(r);
        let axes =
            self.axes.iter().chain(target_axes).filter(|axis| axis.norm_squared() > 1e-5 * r.norm_squared());
        let steps = axes.map(|axis| axis * 3f64.sqrt());
        steps.fold(middle, |total, step| total + (at(r + step) + at(r - step) - middle * 2.0) / 6.0)
    }

    /// [`mean_on`](Self::mean_on) for a kernel that is even, with the same bits in either order. The smaller
    /// panel is sampled, since the field of the larger is the smoother.
    pub(super) fn mutual_mean<I: Integrand<R, C>, const R: usize, const C: usize>(
        &self,
        other: &Self,
    ) -> SMatrix<f64, R, C> {
        let rank = |panel: &Self| (panel.patch.area as f32, panel.position.coords.data.0[0]);
        if rank(self) < rank(other) { other.mean_on::<I, R, C>(self) } else { self.mean_on::<I, R, C>(other) }
    }
}

/// Radon's seven points and shares, exact on a triangle up to degree 5.
fn radon_rule(corners: [Point3<f64>; 3]) -> impl Iterator<Item = (Point3<f64>, f64)> {
    let centroid = corners[0] + ((corners[1] - corners[0]) + (corners[2] - corners[0])) / 3.0;
    let orbit = move |root: f64| {
        corners.map(|corner| (centroid + (corner - centroid) * ((1.0 + root) / 7.0), (155.0 - root) / 1200.0))
    };
    [15f64.sqrt(), -(15f64.sqrt())].into_iter().flat_map(orbit).chain([(centroid, 9.0 / 40.0)])
}

/// Halves `patch` `depth` times, and appends four points for each part that match its second moments.
/// On a rectangle they are Gauss's.
fn sample(patch: Patch, depth: usize, whole_area: f64, samples: &mut Vec<Sample>) {
    let [along, across, _] = patch.axes();
    if depth > 0 {
        let halves = patch.cut(&along.normalize(), 0.0, 0.2 * extent(along.norm()));
        halves.into_iter().flatten().for_each(|half| sample(half, depth - 1, whole_area, samples));
        return;
    }
    for offset in [along + across, along - across, across - along, -along - across] {
        let (foot, facet) = patch.closest(&(patch.centroid + offset));
        // Off the facet's sides, where gradients are singular.
        let point = foot + (facet.centroid - foot) * 1e-3;
        samples.push(Sample { point, normal: facet.normal, share: 0.25 * patch.area / whole_area });
    }
}
