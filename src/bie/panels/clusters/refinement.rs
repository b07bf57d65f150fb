//! Finer clusters, where the measured error is too large.
//!
//! An error of the next few degrees is mended by a higher degree, or by halving across the direction that it varies in. A
//! finer one comes from the creases between facets, and falls only slowly until each cluster is flat.

use super::basis::HIGHEST_DEGREE;
use super::cluster::Cluster;
use super::demand::Cut;
use super::facet::Edge;
use super::panel::Piece;
use crate::bie::error::Error;
use crate::bie::memo::Same;

/// About the factors by which a cluster's error falls: for one more degree, for halving it, for a strip along its edge, and
/// for halving it while creases make the error.
const PER_DEGREE: f64 = 5.0;
const PER_HALVING: f64 = 10.0;
const PER_STRIP: f64 = 6.0;
const PER_ROUGH_HALVING: f64 = 2.5;

/// Likewise for more samples.
const PER_OVERSAMPLING: f64 = 8.0;

/// A degree is raised so often in one round at most.
const MOST_RAISES: usize = 2;

/// A ripple below this share of the tolerance does harm only as noise in the tests: with creases, and on a plane.
const NOISY_SHARE: [f64; 2] = [0.5, 0.1];

/// Where noise in the tests is the error, a cluster gets so many more samples along each axis.
const OVERSAMPLING: usize = 4;

/// Beside a probe in a flow it gets so many more, since the pressure magnifies any leak that the tests miss.
pub(super) const FOR_PRESSURE: usize = 2;

/// The highest degree of a cluster that has creases or an edge.
pub(super) const ON_CREASES: usize = 3;

/// A cluster of so few facets has as many samples as they would have by themselves, so it is parted and not halved.
pub(super) const FEW_FACETS: usize = 16;

/// No shorter side is cut, in the frame.
const SHORTEST: f64 = 1e-7;

/// The two parts of a cluster, unless it cannot be cut so.
pub(super) type Halves = Option<[Same<Cluster>; 2]>;
pub(super) type Halve<'a> = dyn Fn(&Same<Cluster>, Cut) -> Result<Halves, Error> + Sync + 'a;

/// How many times too large an error is: that of the next degrees along each axis, and the finer rest.
pub(super) type Excess = [f64; 3];

/// Whether more samples would lessen the noise that the creases of `piece` make.
pub(super) fn can_oversample(Piece { cluster: Same(cluster), oversampling, .. }: &Piece) -> bool {
    *oversampling < OVERSAMPLING - 1 && !cluster.is_flat() && cluster.facets.len() > FEW_FACETS
}

pub(super) fn oversampled(piece: Piece) -> Piece {
    Piece { oversampling: OVERSAMPLING, degree: ON_CREASES, ..piece }
}

/// Appends to `finer` what replaces `piece`, which is halved so many times at most. Its `excess` is over a limit that is this
/// `share` of the tolerance.
pub(super) fn refine(
    piece: &Piece,
    (mut excess, halvings, share): (Excess, usize, f64),
    halve: &Halve,
    finer: &mut Vec<Piece>,
) -> Result<(), Error> {
    let (cluster, mut piece) = (&*piece.cluster.0, piece.clone());
    let has_edge = |axis: usize| cluster.edges_across(&cluster.slab.axes[axis], Edge::Blunt).0 > 0.0;
    if cluster.is_flat() {
        // Only its rim makes anything fine.
        let axis = (0..2).filter(|&axis| has_edge(axis)).max_by(|&a, &b| excess[a].total_cmp(&excess[b]));
        let axis = axis.unwrap_or(usize::from(excess[1] > excess[0]));
        (excess[axis], excess[2]) = (excess[axis].hypot(excess[2]), 0.0);
    }
    if share < NOISY_SHARE[0] && excess[2] > 1.0 && can_oversample(&piece) {
        piece = oversampled(piece);
        excess = excess.map(|excess| excess * share.max(1.0 / PER_OVERSAMPLING));
    }
    if share < NOISY_SHARE[1] && cluster.is_flat() && excess[0].max(excess[1]) > 1.0 {
        piece.oversampling = piece.oversampling.max(1);
    }
    let highest = match excess[0].max(excess[1]) > 3.0 * excess[2] {
        _ if cluster.is_flat() && !has_edge(0) && !has_edge(1) => HIGHEST_DEGREE,
        true => ON_CREASES,
        false => 2,
    };
    // An error along one axis alone is mended sooner by strips.
    for _ in 0..MOST_RAISES {
        let [less, more] = [excess[0].min(excess[1]), excess[0].max(excess[1])];
        if more > excess[2].max(1.0)
            && piece.degree < highest
            && (piece.degree < 3 || more < PER_DEGREE || less > 1.0)
        {
            piece.degree += 1;
            (excess[0], excess[1]) = (excess[0] / PER_DEGREE, excess[1] / PER_DEGREE);
        }
    }
    divide(piece, excess, halvings, halve, finer)
}

/// Appends to `finer` the parts of `piece` in which no `excess` is expected, after so many `halvings` at most.
fn divide(
    piece: Piece,
    mut excess: Excess,
    halvings: usize,
    halve: &Halve,
    finer: &mut Vec<Piece>,
) -> Result<(), Error> {
    let cluster = &*piece.cluster.0;
    if cluster.is_flat() {
        excess[2] = 0.0;
    }
    if excess[2] > 1.0 && cluster.facets.len() <= FEW_FACETS {
        return part(piece, halve, finer);
    }
    let worst = (0..3).fold(0, |worst, index| if excess[index] > excess[worst] { index } else { worst });
    let axis = if worst == 2 { cluster.longer_axis() } else { worst };
    let direction = cluster.slab.axes[axis];
    let is_wanted = excess[worst] > 1.0 && halvings > 0 && cluster.sides()[axis] > SHORTEST;
    let halves = if is_wanted { halve(&piece.cluster, Cut::Across(direction))? } else { None };
    let Some(halves) = halves else {
        finer.push(piece);
        return Ok(());
    };
    // The halves' samples lie closer, although each has fewer.
    let oversampling = piece.oversampling - usize::from(piece.oversampling > FOR_PRESSURE);
    for half in halves {
        let is_strip = worst < 2 && half.0.edges_across(&direction, Edge::Blunt).0 > 0.0;
        // Each half has half the area, whatever else it gains.
        let mut own = [excess[0] / 2.0, excess[1] / 2.0, excess[2] / PER_ROUGH_HALVING];
        own[axis] = excess[axis] / if is_strip { PER_STRIP } else { PER_HALVING };
        let along_first = |own: usize| half.0.slab.axes[own].dot(&cluster.slab.axes[0]).abs();
        if along_first(0) < along_first(1) {
            own.swap(0, 1);
        }
        divide(Piece { cluster: half, oversampling, ..piece }, own, halvings - 1, halve, finer)?;
    }
    Ok(())
}

/// Appends to `finer` the flat parts of `piece`. They are so much smaller that they need a degree less.
pub(super) fn part(piece: Piece, halve: &Halve, finer: &mut Vec<Piece>) -> Result<(), Error> {
    let degree = if piece.cluster.0.facets.len() > 4 { (piece.degree - 1).max(1) } else { piece.degree };
    let mut pending = vec![piece.cluster];
    while let Some(cluster) = pending.pop() {
        match if cluster.0.is_flat() { None } else { halve(&cluster, Cut::at_a_crease(&cluster.0))? } {
            Some(halves) => pending.extend(halves),
            None => finer.push(Piece { cluster, degree, oversampling: piece.oversampling.min(1) }),
        }
    }
    Ok(())
}
