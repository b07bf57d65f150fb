//! Points of a cluster at which a field is read, to find its projection onto the polynomials.
//!
//! No Gauss rule exists for a ragged cluster. Its samples lie where the nodes of one would, going by the area on either side
//! of them. The field is fitted there by least squares, with two more degrees than the basis has and with the height of the
//! facets, and the fit is integrated exactly. So the error is that of a field's higher terms, however the samples fall.
//!
//! The ripple that creases make is finer than the samples. What of it does not go with the height reaches the fit as noise.

use super::basis::{Basis, FURTHER_DEGREES, MOST_MOMENTS, dimension, dot, exponents, write_monomials};
use super::cluster::Cluster;
use crate::polynomial::{Gauss, GaussRules};
use crate::sorting::sort_by_number;
use nalgebra::Point3;

/// Each sample is chosen among about so many points.
const CANDIDATES: usize = 12;

/// A function joins the fit if this share of its norm at the samples is its own.
const INDEPENDENT: f64 = 1e-4;

/// A mode has unit norm at the samples, and the square of its true projection is at most so much: if it is of the basis or
/// the height, and if it is a higher monomial. More would magnify whatever the samples miss, as on a cluster with a remote fragment.
const MOST_PROJECTED: [f64; 2] = [3.0, 0.25];

/// Samples are moved by so much of a quadrilateral from its Gauss points. A source of its own rule may lie there, and a distance
/// that is only rounding could not be taken out of a sum again.
const NUDGE: [f64; 2] = [0.0031, 0.0047];

/// Others keep this share of a triangle from its sides. Flat faces are straightened, so they meet only to about six digits, and
/// a double layer shows such a crack from close by.
const INSET: f64 = 0.015;

const GOLDEN: f64 = 0.618_033_988_749_895;

#[derive(Clone, Copy)]
pub(super) struct Sample {
    pub(super) position: Point3<f64>,
    pub(super) facet: usize,
    /// The area that it stands for.
    pub(super) weight: f64,
}

pub(super) struct Samples {
    pub(super) list: Box<[Sample]>,
    /// For each sample and then each node, the factor that stands for `φ_j` there in the integral of a field against it.
    shares: Box<[f64]>,
}

/// One function of the fit.
struct Mode {
    /// At each sample, times the root of its share of the area. Modes are orthonormal.
    values: Vec<f64>,
    /// The true mean of its product with each `φ_j`.
    means: Vec<f64>,
    /// Those of the monomial that it comes from, or `None` for the height.
    exponents: Option<[usize; 2]>,
}

impl Samples {
    /// The square of `order` of them, unless they cannot tell the polynomials of `basis` apart.
    pub(super) fn new(cluster: &Cluster, basis: &Basis, order: usize, rules: &GaussRules) -> Option<Self> {
        let list = if cluster.facets.len() == 1 {
            on_facet(cluster, rules.of(order))
        } else {
            spread(cluster, rules.of(order))
        };
        let mut shares = vec![0.0; list.len() * basis.len()];
        for mode in modes(cluster, basis, &list)? {
            for ((shares, sample), value) in shares.chunks_exact_mut(basis.len()).zip(&list).zip(mode.values)
            {
                let value = value / (sample.weight / cluster.area()).sqrt();
                shares.iter_mut().zip(&mode.means).for_each(|(share, mean)| *share += value * mean);
            }
        }
        Some(Self { list: list.into(), shares: shares.into() })
    }

    /// The factor of each node at the sample with this `index`.
    pub(super) fn shares(&self, index: usize) -> &[f64] {
        let nodes = self.shares.len() / self.list.len();
        &self.shares[index * nodes..][..nodes]
    }

    pub(super) fn bytes(&self) -> usize {
        size_of_val(&*self.list) + size_of_val(&*self.shares)
    }

    /// The shares in the square of a `ripple`, which has the same number of reals at each sample: of the next degrees along
    /// each axis, and of all that is finer.
    pub(super) fn ripple_shares(&self, cluster: &Cluster, basis: &Basis, ripple: &[f64]) -> [f64; 3] {
        let (modes, reals) =
            (modes(cluster, basis, &self.list).unwrap_or_default(), ripple.len() / self.list.len());
        let (mut squares, mut rest, mut counts) = ([0.0; 2], 0.0, [0.0; 2]);
        for real in 0..reals {
            let weighted = |(sample, ripple): (&Sample, &[f64])| ripple[real] * sample.weight.sqrt();
            let values = Vec::from_iter(self.list.iter().zip(ripple.chunks_exact(reals)).map(weighted));
            rest += dot(&values, &values);
            for mode in &modes {
                let (square, Some([along, across])) = (dot(&mode.values, &values).powi(2), mode.exponents)
                else {
                    continue;
                };
                rest -= square;
                for (axis, exponent) in
                    [along, across].into_iter().enumerate().filter(|_| along + across > basis.degree)
                {
                    let share = exponent as f64 / (along + across) as f64;
                    (squares[axis], counts[axis]) =
                        (squares[axis] + share * square, counts[axis] + share / reals as f64);
                }
            }
        }
        // What is finer than the samples looks like noise, and leaves the same square in every mode.
        let unfitted = self.list.len() - modes.iter().filter(|mode| mode.exponents.is_some()).count();
        let mut fine = rest.max(0.0);
        for (square, count) in squares.iter_mut().zip(counts) {
            let noise = (count * rest.max(0.0) / unfitted.max(1) as f64).min(*square);
            (*square, fine) = (*square - noise, fine + noise);
        }
        let total = squares[0] + squares[1] + fine;
        if total > 0.0 { [squares[0] / total, squares[1] / total, fine / total] } else { [0.5, 0.5, 0.0] }
    }
}

/// The functions of the fit at these `samples`, if those of the basis can be among them.
fn modes(cluster: &Cluster, basis: &Basis, samples: &[Sample]) -> Option<Vec<Mode>> {
    let has_room = |degree: &usize| dimension(*degree) as f64 <= 0.75 * samples.len() as f64;
    let degree = (basis.degree..=basis.degree + FURTHER_DEGREES).rev().find(has_room).unwrap_or(basis.degree);
    let (count, nodes) = (dimension(degree), 0..basis.len());
    let mut functions = Vec::from_iter((0..count).map(|monomial| Mode {
        values: Vec::with_capacity(samples.len()),
        means: nodes.clone().map(|node| basis.mean(node, monomial)).collect(),
        exponents: Some(exponents(monomial)),
    }));
    let (mut monomials, mut heights) = ([0.0; MOST_MOMENTS], Vec::new());
    for Sample { position, weight, .. } in samples {
        let root = (weight / cluster.area()).sqrt();
        write_monomials(root, cluster.coordinates(position), &mut monomials[..count]);
        functions.iter_mut().zip(monomials).for_each(|(function, value)| function.values.push(value));
        heights.push(root * cluster.slab.coordinate(2, position));
    }
    if !cluster.is_flat() {
        let means = basis
            .nodes
            .iter()
            .map(|node| cluster.slab.coordinate(2, &node.position) * node.weight / cluster.area());
        functions.push(Mode { values: heights, means: means.collect(), exponents: None });
    }
    let mut modes = Vec::<Mode>::with_capacity(functions.len());
    for mut function in functions {
        let whole = dot(&function.values, &function.values).sqrt();
        for earlier in &modes {
            let overlap = dot(&earlier.values, &function.values);
            function.values.iter_mut().zip(&earlier.values).for_each(|(own, other)| *own -= overlap * other);
            function.means.iter_mut().zip(&earlier.means).for_each(|(own, other)| *own -= overlap * other);
        }
        let own = dot(&function.values, &function.values).sqrt();
        function.values.iter_mut().chain(&mut function.means).for_each(|entry| *entry /= own);
        let projected: f64 = function
            .means
            .iter()
            .zip(&basis.nodes)
            .map(|(mean, node)| mean * mean * cluster.area() / node.weight)
            .sum();
        match modes.len() < basis.len() {
            true => modes.push((projected <= MOST_PROJECTED[0]).then_some(function)?),
            false
                if own > INDEPENDENT * whole
                    && projected <= MOST_PROJECTED[usize::from(function.exponents.is_some())] =>
            {
                modes.push(function)
            }
            false => {}
        }
    }
    Some(modes)
}

/// About the Gauss points of a cluster that is one facet.
///
/// A triangle may have too few for a fit of any further degree, so its rule must itself be exact for the first missing terms.
/// They have one sign all over a wall, and in a flow would add up to a leak.
fn on_facet(cluster: &Cluster, gauss: &Gauss) -> Vec<Sample> {
    let (facet, order) = (&cluster.facets[0], gauss.points.len());
    if order == 1 {
        return vec![Sample { position: facet.centroid(), facet: 0, weight: cluster.area() }];
    }
    let (rows, nudge) = match facet.is_triangle() {
        true => (gauss.radau.clone(), [0.0; 2]),
        false => (gauss.points.iter().copied().zip(gauss.weights.iter().copied()).collect(), NUDGE),
    };
    let mut samples = Vec::with_capacity(order * order);
    for (v, across) in rows {
        for (&u, along) in gauss.points.iter().zip(&gauss.weights) {
            let nudged = [u + nudge[0] * 4.0 * u * (1.0 - u), v - nudge[1] * 4.0 * v * (1.0 - v)];
            let (position, stretch) = (facet.at(nudged).0, facet.at([u, v]).1);
            samples.push(Sample { position, facet: 0, weight: stretch * along * across });
        }
    }
    samples
}

/// The cluster is cut into strips with the weights of `gauss` for their shares of the area, and each strip likewise into
/// cells. A cell's sample lies about where the Gauss point would.
fn spread(cluster: &Cluster, gauss: &Gauss) -> Vec<Sample> {
    type Candidate = (Sample, [f64; 2]);
    /// Sorts `candidates` along an `axis`, and gives the share of each Gauss point, with the coordinate of that.
    fn divide<'a>(
        mut candidates: &'a mut [Candidate],
        axis: usize,
        gauss: &Gauss,
    ) -> Vec<(&'a mut [Candidate], f64)> {
        sort_by_number(candidates, &|candidate| candidate.1[axis]);
        let (count, mut shares, mut below) = (candidates.len() as f64, Vec::new(), 0.0);
        for (point, weight) in gauss.points.iter().zip(&gauss.weights) {
            let [start, end] = [below, below + weight].map(|share: f64| (share * count).round() as usize);
            let own = candidates.split_off_mut(..end - start).unwrap_or_default();
            let coordinate = own[((point * count) as usize).clamp(start, end - 1) - start].1[axis];
            shares.push((own, coordinate));
            below += weight;
        }
        shares
    }

    let located = |sample: Sample| (sample, cluster.coordinates(&sample.position));
    let mut candidates =
        Vec::from_iter(scattered(cluster, CANDIDATES * gauss.points.len().pow(2)).into_iter().map(located));
    let mut samples = Vec::new();
    for ((strip, x), along) in divide(&mut candidates, 0, gauss).into_iter().zip(&gauss.weights) {
        for ((cell, y), across) in divide(strip, 1, gauss).into_iter().zip(&gauss.weights) {
            let miss = |(_, [u, v]): &Candidate| (u - x).powi(2) + (v - y).powi(2);
            let best =
                cell.iter().fold(&cell[0], |best, other| if miss(other) < miss(best) { other } else { best });
            samples.push(Sample { weight: cluster.area() * along * across, ..best.0 });
        }
    }
    samples
}

/// So many points, spread evenly over the area of `cluster` and with no regard to the middles or the sides of its facets.
fn scattered(cluster: &Cluster, count: usize) -> Vec<Sample> {
    let (weight, mut samples, mut covered) = (cluster.area() / count as f64, Vec::with_capacity(count), 0.0);
    for (index, facet) in cluster.facets.iter().enumerate() {
        for [a, b, c] in facet.triangles() {
            let area = 0.5 * (b - a).cross(&(c - a)).norm();
            covered += area;
            while (samples.len() as f64 + GOLDEN) * weight < covered {
                let step = samples.len() as f64 + GOLDEN;
                let (radius, turn) = (
                    ((covered - step * weight) / area).min(1.0).sqrt(),
                    ((samples.len() as f64 + 0.5) * GOLDEN).fract(),
                );
                let shares =
                    [1.0 - radius, radius * (1.0 - turn), radius * turn].map(|share| share.max(INSET));
                samples.push(Sample {
                    position: a + ((b - a) * shares[1] + (c - a) * shares[2]) / shares.iter().sum::<f64>(),
                    facet: index,
                    weight,
                });
            }
        }
    }
    samples
}
