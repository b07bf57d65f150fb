//! What a body's own shape, and its neighbours, ask of a cluster before anything is solved.
//!
//! It only has to be close, since the measured error decides in the end. But the checks must be able to see that error, so
//! small features are looked for here.

use super::basis::Roughness;
use super::cluster::Cluster;
use super::facet::Edge;
use super::slab::principal_axes;
use crate::bie::panels::proportions::Proportions;
use crate::geometry::Component;
use crate::polynomial::GaussRules;
use nalgebra::{Point3, Vector3};

/// The tolerance at which the sizes below hold as they stand. Lengths go as the fourth root of any other.
const USUAL_TOLERANCE: f64 = 1e-3;

/// No body starts with more clusters.
const MOST_AT_FIRST: f64 = 4000.0;

/// The greatest length: over the root of the body's area, over the width of a passage for a flow, and in radians of a wave.
const PER_AREA: f64 = 0.3;
const PER_PASSAGE: f64 = 1.0;
const PER_WAVE: f64 = 2.2;

/// A flat cluster has a higher degree, and may be so many times as long.
const FLAT_LENGTH: f64 = 1.3;

/// The greatest standard deviation of the normal, on a cluster of that length.
const BEND: f64 = 0.25;

/// The greatest width of a strip along an edge, over that length.
const STRIP: f64 = 0.4;

/// A cluster of so few facets is parted at once if its creases alone would miss the tolerance.
const PARTED_AT_FIRST: usize = 6;

/// A peak of so many times a cluster's root mean square height is a feature, which its checks might miss.
const OUTLIER: f64 = 7.0;

/// The greatest length, over the width of a gap in which fluid moves.
const PER_GAP: f64 = 3.0;

/// A layer is thin if its width is less than this share of a cluster's length.
const THIN: f64 = 0.2;

/// The most by which a gap may vary across a cluster, over its least width.
const GAP_VARIATION: f64 = 0.8;

/// How a cluster is to be divided.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Cut {
    /// By a plane across this direction.
    Across(Vector3<f64>),
    /// By which way the normals of its facets lean along this direction.
    Facing(Vector3<f64>),
}

impl Cut {
    pub(super) fn lengthwise(cluster: &Cluster) -> Self {
        Self::Across(cluster.slab.axes[cluster.longer_axis()])
    }

    pub(super) fn at_a_crease(cluster: &Cluster) -> Self {
        Self::Facing(principal_axes(cluster.bend)[0])
    }

    pub(super) fn of(self, cluster: &Cluster) -> Option<[Cluster; 2]> {
        match self {
            Self::Across(direction) => cluster.halves(&direction),
            Self::Facing(direction) => cluster.by_facing(&direction),
        }
    }

    /// The cut along the bend of `cluster`, so that a fillet or a pipe gets strips, with the standard deviation of its
    /// normal. One that is merely rough has none, as its halves would lie among each other.
    pub(super) fn along_bend(cluster: &Cluster) -> Option<(Self, f64)> {
        let direction = principal_axes(cluster.bend)[0];
        let (deviation, mut lean) =
            (direction.dot(&(cluster.bend * direction)).max(0.0).sqrt(), Vector3::zeros());
        for facet in &cluster.facets {
            let departure = direction.dot(&(facet.area_vector() - cluster.normal * facet.area()));
            lean +=
                (facet.centroid() - cluster.inertia.centroid) * (departure / (cluster.area() * deviation));
        }
        // The two sides of a thin plate lie at one place.
        let is_two_sided = deviation > 0.7;
        let across = lean.try_normalize(0.0).filter(|_| !is_two_sided);
        match across {
            Some(across) if 12f64.sqrt() * lean.norm() > 0.6 * cluster.inertia.extent(&across) => {
                Some((Self::Facing(direction), deviation))
            }
            _ => is_two_sided.then_some((Self::Facing(direction), deviation)),
        }
    }
}

/// The sizes that one body's clusters keep to.
#[derive(Clone, Copy)]
pub(super) struct ClusterDemand {
    pub(super) proportions: Proportions,
    pub(super) tolerance: f64,
    pub(super) is_flow: bool,
    /// The greatest length.
    pub(super) length: f64,
    /// No narrower feature gets clusters of its own, unless the measured error asks for them.
    pub(super) narrowest: f64,
    /// How many times smaller than usual the clusters are.
    fineness: f64,
}

impl ClusterDemand {
    pub(super) fn new(proportions: Proportions, tolerance: f64, (is_flow, wavenumber): (bool, f64)) -> Self {
        let fineness = (USUAL_TOLERANCE / tolerance).powf(0.25).clamp(0.5, 4.0);
        let passage =
            if is_flow && proportions.is_outer { PER_PASSAGE * proportions.width } else { f64::INFINITY };
        let length = (PER_AREA * proportions.area.sqrt()).min(passage).min(PER_WAVE / wavenumber) / fineness;
        Self { proportions, tolerance, is_flow, length, narrowest: length / (16.0 * fineness), fineness }
    }

    /// The most clusters that the body starts with.
    pub(super) fn most(&self) -> usize {
        (MOST_AT_FIRST * self.fineness.max(1.0)) as usize
    }

    /// Whether a `face` deserves clusters of its own.
    pub(super) fn is_large(&self, face: &Cluster) -> bool {
        face.length() > 2.0 * self.narrowest && face.area() > 0.02 * self.narrowest * face.length()
    }

    /// The degree that `cluster` starts with. It is highest where nothing disturbs the solution.
    pub(super) fn degree(&self, cluster: &Cluster) -> usize {
        match cluster.length() {
            length if length < 2.0 * self.narrowest => 1,
            length if length > 0.5 * self.length && cluster.is_flat() => 4,
            _ => 2,
        }
    }

    /// The cut that the shape of `body` asks of `cluster`, if any.
    pub(super) fn own_cut(&self, cluster: &Cluster, body: &Component<3>, rules: &GaussRules) -> Option<Cut> {
        let (length, lengthwise) = (cluster.length(), Some(Cut::lengthwise(cluster)));
        let width = cluster.area() / length;
        if length > self.length * if cluster.is_flat() { FLAT_LENGTH } else { 1.0 } {
            return lengthwise;
        }
        let least = self.tolerance * self.proportions.width;
        let Roughness { height, peak, slope } = Roughness::of(cluster, rules);
        // The energy of the ripple that creases make, for each unit of area, is their height times their slope.
        let is_rough = height * slope > 2.0 * least;
        if is_rough && cluster.facets.len() <= PARTED_AT_FIRST && length > 0.5 * self.narrowest {
            return Some(Cut::at_a_crease(cluster));
        }
        if length < self.narrowest {
            return None;
        }
        // A smaller cluster counts for less, and may bend more.
        let allowed = BEND / self.fineness * (self.length / width).powf(1.0 / 3.0);
        if cluster.bend.trace() > allowed * allowed
            && width > self.narrowest
            && let Some((cut, _)) = Cut::along_bend(cluster).filter(|&(_, deviation)| deviation > allowed)
        {
            return Some(cut);
        }
        for (axis, side) in cluster.slab.axes.iter().zip(cluster.sides()) {
            if side > STRIP * self.length / self.fineness.sqrt()
                && cluster.edges_across(axis, Edge::Blunt).0 * side > 0.3 * cluster.area()
            {
                return Some(Cut::Across(*axis));
            }
        }
        if (is_rough && length > 4.0 * self.narrowest) || peak > (OUTLIER * height).max(least) {
            return lengthwise;
        }
        let (facet, middle) = cluster.closest(cluster.inertia.centroid);
        let inward = -cluster.facets[facet].normal();
        let facing = self.is_flow.then(|| body.facing(middle, inward, 0.5 * length / PER_GAP)).flatten();
        // At a crease the other wall is as near as one likes, but does not face this one.
        lengthwise.filter(|_| facing.is_some_and(|wall| wall.normal.dot(&inward) > 0.8))
    }

    /// Whether all of `cluster` lies along a thin gap, which magnifies the noise of its creases by its length over the width.
    pub(super) fn is_in_thin_layer(cluster: &Cluster, gap: &dyn Fn(Point3<f64>, f64) -> f64) -> bool {
        let (thin, sides) = (THIN * cluster.length(), cluster.sides());
        let is_thin =
            |offset: Vector3<f64>| gap(cluster.closest(cluster.inertia.centroid + offset).1, thin) < thin;
        (0..2).all(|axis| {
            [-0.5, 0.5].into_iter().all(|end| is_thin(cluster.slab.axes[axis] * (end * sides[axis])))
        })
    }

    /// The cut that other bodies ask of `cluster`. `gap` gives the distance to them from a point, but at most a limit.
    pub(super) fn cut_for_gaps(
        &self,
        cluster: &Cluster,
        gap: &dyn Fn(Point3<f64>, f64) -> f64,
    ) -> Option<Cut> {
        let (length, centroid) = (cluster.length(), cluster.inertia.centroid);
        let reach = length * self.fineness / GAP_VARIATION;
        if gap(centroid, reach + length) >= reach + length || length < 1e-3 * self.narrowest {
            return None;
        }
        let at = |offset: Vector3<f64>| gap(cluster.closest(centroid + offset).1, 2.0 * (reach + length));
        let (middle, sides) = (at(Vector3::zeros()), cluster.sides());
        let ends =
            [0, 1].map(|axis| [-0.5, 0.5].map(|end| at(cluster.slab.axes[axis] * (end * sides[axis]))));
        let least = ends.as_flattened().iter().fold(middle, |least, &end| least.min(end));
        let variation = |axis: usize| (ends[axis][0] - middle).abs() + (ends[axis][1] - middle).abs();
        let axis = usize::from(variation(1) > variation(0));
        if variation(axis) * self.fineness > GAP_VARIATION * least {
            return Some(Cut::Across(cluster.slab.axes[axis]));
        }
        // A step in the pressure between two clusters drives a flow of its own, even in a gap of constant width.
        (self.is_flow && length > PER_GAP * least).then(|| Cut::lengthwise(cluster))
    }
}
