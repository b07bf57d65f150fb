//! A cluster with all that makes it an element. It does not depend on where its body is put.

use super::basis::{Basis, Roughness};
use super::cluster::Cluster;
use super::equivalents::Equivalents;
use super::facet::Edge;
use super::samples::Samples;
use crate::bie::error::Error;
use crate::bie::memo::Same;
use crate::bie::resources::Resources;
use crate::memory::Charge;
use std::f64::consts::PI;
use std::sync::Arc;

/// A facet is slender if its area is less than this share of the square of its length.
const SLENDER: f64 = 0.08;

/// A cluster, and the degree of the polynomials on it.
#[derive(Clone, PartialEq)]
pub(super) struct Piece {
    pub(super) cluster: Same<Cluster>,
    pub(super) degree: usize,
    /// How many more samples than usual it has along each axis.
    pub(super) oversampling: usize,
}

pub(super) struct ClusterPanel {
    pub(super) cluster: Arc<Cluster>,
    pub(super) basis: Basis,
    /// Those on which its rows are imposed, and those on which the error is measured.
    pub(super) tests: Samples,
    pub(super) checks: Samples,
    pub(super) equivalents: Equivalents,
    /// The spacing of the nodes along each axis, and that of the checks.
    pub(super) spacings: [f64; 3],
    /// Those of the first terms that are missing along each axis, and that of what the checks do not resolve.
    pub(super) wavenumbers: [f64; 3],
    /// About the distance between its creases, or zero if it is flat.
    pub(super) crease_spacing: f64,
    _charge: Charge,
}

impl ClusterPanel {
    /// With rules of this `accuracy`.
    pub(super) fn new((piece, accuracy): &(Piece, f64), resources: &Resources) -> Result<Arc<Self>, Error> {
        let (cluster, rules) = (piece.cluster.0.clone(), &*resources.rules);
        let is_slender = cluster.area() <= SLENDER * cluster.facets[0].length().powi(2);
        let with_degree = |degree: usize| {
            let basis = Basis::new(&cluster, degree, rules);
            // One facet has true Gauss rules. A constant is met at its centroid, unless that is too close to the next.
            let order = basis.degree
                + match cluster.facets[..] {
                    [facet] if facet.is_triangle() && !is_slender && piece.degree > 0 => {
                        1 + piece.oversampling.min(1)
                    }
                    [_] => 2,
                    _ => 3 + piece.oversampling,
                };
            let is_collocated = piece.degree == 0 && !is_slender;
            let samples = |order: usize| Samples::new(&cluster, &basis, order, rules);
            let (tests, checks) = if is_collocated {
                (samples(1)?, samples(order)?)
            } else {
                (samples(order)?, samples(order + 1)?)
            };
            Some((basis, tests, checks))
        };
        let (basis, tests, checks) =
            (0..=piece.degree).rev().find_map(with_degree).expect("any samples give a mean");
        let equivalents = Equivalents::new(&cluster, basis.degree, *accuracy, rules);
        let ([along, across], Roughness { height, slope, .. }) =
            (cluster.sides(), Roughness::of(&cluster, rules));
        let spacings = [
            along / (basis.degree + 1) as f64,
            across / (basis.degree + 1) as f64,
            (along * across / checks.list.len() as f64).sqrt(),
        ];
        // A quadric fits a few facets so well that their height tells nothing.
        let crease_spacing =
            if slope > 0.0 { (2.0 * PI * height / slope).max(0.5 * cluster.facet_width()) } else { 0.0 };
        // At a knife edge the missing terms lie where polynomials crowd, and their nodes are closer by the number of them.
        let [first, second] = [0, 1].map(|axis| {
            let has_edge = cluster.edges_across(&cluster.slab.axes[axis], Edge::Knife).0 > 0.0;
            PI / spacings[axis] * if has_edge { (basis.degree + 1) as f64 } else { 1.0 }
        });
        // What is finer comes from the creases, or on a plane from those edges.
        let finest = if slope > 0.0 { 2.0 * PI / crease_spacing } else { first.max(second) };
        let wavenumbers = [first, second, finest.max(PI / spacings[2])];
        let bytes = size_of::<Self>()
            + size_of::<Cluster>()
            + size_of_val(&*cluster.facets)
            + 64 * basis.len() * basis.len();
        let _charge =
            resources.ledger.charge(bytes + tests.bytes() + checks.bytes() + equivalents.bytes())?;
        Ok(Arc::new(Self {
            cluster,
            basis,
            tests,
            checks,
            equivalents,
            spacings,
            wavenumbers,
            crease_spacing,
            _charge,
        }))
    }
}
