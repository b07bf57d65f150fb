//! What probes ask of the clusters near them, before anything is solved.
//!
//! Creases of height `h` make a ripple of `h` times the field's gradient. Tests that lie `s` apart turn it into white noise, and
//! the gradient of that, at the depth `d`, has the root mean square `√(3 / 4π) h s / d²`. It falls too slowly for the measured
//! error to find the few facets that matter in a few rounds.

use super::basis::Roughness;
use super::cluster::Cluster;
use super::demand::Cut;
use super::panel::Piece;
use super::refinement::{FEW_FACETS, FOR_PRESSURE, Halve, ON_CREASES, part};
use crate::Parallelism;
use crate::bie::error::Error;
use crate::bie::memo::Same;
use crate::polynomial::GaussRules;
use crate::summation::Cloud;
use nalgebra::Point3;
use std::f64::consts::PI;

/// The share of the tolerance that this noise may have.
const NOISE_SHARE: f64 = 0.5;

/// A ripple of the velocity makes a pressure of twice its gradient, and the pressure varies less than the shear.
const PRESSURE_GAIN: f64 = 3.0;

/// A cluster gets one more degree within so many of its lengths of a probe.
const CLOSE: f64 = 0.5;

/// The probes that lie off the walls, in the frame of some clusters.
pub(super) struct ProbeDemand<'a> {
    /// Each with its distance from the walls.
    probes: Vec<(Point3<f64>, f64)>,
    cloud: Cloud<3>,
    /// What the noise of the gradient may be, relative to that.
    most_noise: f64,
    is_flow: bool,
    rules: &'a GaussRules,
}

impl<'a> ProbeDemand<'a> {
    pub(super) fn new(
        probes: Vec<(Point3<f64>, f64)>,
        (tolerance, is_flow): (f64, bool),
        rules: &'a GaussRules,
    ) -> Self {
        let cloud = Cloud::new(&Vec::from_iter(probes.iter().map(|probe| probe.0)), Parallelism::Sequential);
        Self {
            probes,
            cloud,
            most_noise: NOISE_SHARE * tolerance / if is_flow { PRESSURE_GAIN } else { 1.0 },
            is_flow,
            rules,
        }
    }

    /// Appends to `finer` what replaces `piece`.
    pub(super) fn refine(&self, piece: Piece, halve: &Halve, finer: &mut Vec<Piece>) -> Result<(), Error> {
        let (cluster, first) = (&*piece.cluster.0, finer.len());
        if cluster.is_flat() || !self.is_within(cluster, self.noisy_depth(&piece)) {
            finer.push(piece);
        } else if cluster.facets.len() <= FEW_FACETS {
            part(piece, halve, finer)?;
        } else if let Some(halves) = halve(&piece.cluster, Cut::lengthwise(cluster))? {
            return halves
                .into_iter()
                .try_for_each(|cluster| self.refine(Piece { cluster, ..piece }, halve, finer));
        } else {
            finer.push(piece);
        }
        for Piece { cluster: Same(cluster), degree, oversampling } in &mut finer[first..] {
            if self.is_within(cluster, CLOSE * cluster.length()) {
                *degree += usize::from(*degree < ON_CREASES);
            }
            if self.is_flow && self.is_within(cluster, cluster.length()) {
                *oversampling = FOR_PRESSURE.max(*oversampling);
            }
        }
        Ok(())
    }

    /// The depth within which the creases of `piece` make too much noise.
    fn noisy_depth(&self, Piece { cluster: Same(cluster), degree, oversampling }: &Piece) -> f64 {
        let Roughness { height, slope, .. } = Roughness::of(cluster, self.rules);
        let facet_width = cluster.facet_width();
        // Much of the height may be smooth. That of the creases alone is about a quarter of their slope times a facet.
        let height = height.min(0.25 * slope * facet_width);
        let spacing = facet_width.max(cluster.area().sqrt() / (degree + oversampling + 3) as f64);
        ((0.75 / PI).sqrt() * height * spacing / self.most_noise).sqrt()
    }

    /// Whether some probe lies within this `distance` of `cluster`.
    fn is_within(&self, cluster: &Cluster, distance: f64) -> bool {
        self.cloud.within(&cluster.slab.center, cluster.slab.radius() + distance).into_iter().any(|index| {
            let (probe, depth) = self.probes[index];
            depth < distance && cluster.slab.squared_distance(&probe) < distance * distance
        })
    }
}
