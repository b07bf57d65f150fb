//! Polynomials on a cluster that act as the Lagrange polynomials of Gauss nodes do.
//!
//! Take any orthonormal basis `ψ_j` of the polynomials of some degree in the cluster's two coordinates, and let
//!
//! ```text
//! w_j = (∫ ψ_j)²,      φ_j = ψ_j ∫ ψ_j,      f_j = ∫ φ_j f / w_j.
//! ```
//!
//! Then `Σ φ_j = 1`, the projection of any `f` is `Σ f_j φ_j`, and `∫ f g = Σ w_j f_j g_j` if either is a polynomial. So with
//! the projections of the position and of the normal for its *nodes*, sums over nodes give forces, torques and flows exactly.
//! Those nodes lie a little off the facets, and their normals are a little short.
//!
//! The basis is turned until each `ψ_j` is as concentrated as it can be, which is to diagonalize the products with both
//! coordinates at once, as nearly as they allow. A node then stands well for its polynomial at a distance.

use super::cluster::Cluster;
use crate::bie::panels::contract::QuadraturePoint;
use crate::polynomial::GaussRules;
use nalgebra::{Point3, Vector3};
use std::ops::{Index, Mul};

pub(super) const HIGHEST_DEGREE: usize = 5;
pub(super) const MOST_NODES: usize = dimension(HIGHEST_DEGREE);

/// The monomials that a polynomial is integrated against have up to so many degrees more.
pub(super) const FURTHER_DEGREES: usize = 2;
pub(super) const MOST_MOMENTS: usize = dimension(2 * HIGHEST_DEGREE + FURTHER_DEGREES);

/// A monomial is dependent on the earlier ones if less than this share of its square is left beside them.
const DEPENDENT: f64 = 1e-6;

/// No node has much less than this share of the mean weight.
const LIGHTEST: f64 = 0.1;

const SWEEPS: usize = 8;

/// The number of monomials in two variables, up to this `degree`.
pub(super) const fn dimension(degree: usize) -> usize {
    (degree + 1) * (degree + 2) / 2
}

/// The two exponents of the monomial with this `index`. Monomials are ordered by degree, and then by the second exponent.
pub(super) fn exponents(index: usize) -> [usize; 2] {
    let degree = ((8 * index + 1).isqrt() - 1) / 2;
    let second = index - degree * (degree + 1) / 2;
    [degree - second, second]
}

/// The index of the product of two monomials.
fn product(first: usize, second: usize) -> usize {
    let ([a, b], [c, d]) = (exponents(first), exponents(second));
    dimension(a + b + c + d) - 1 - (a + c)
}

/// Fills `monomials`, which must end with a whole degree, for these coordinates. The first is `one`.
#[inline(always)]
pub(super) fn write_monomials<T: Copy + Mul<Output = T>>(one: T, [x, y]: [T; 2], monomials: &mut [T]) {
    monomials[0] = one;
    let (mut start, mut degree) = (1, 1);
    while start < monomials.len() {
        for index in start..start + degree {
            monomials[index] = monomials[index - degree] * x;
            crate::simd::keep_lanes_whole();
        }
        monomials[start + degree] = monomials[start - 1] * y;
        (start, degree) = (start + degree + 1, degree + 1);
    }
}

/// A square matrix, by rows.
#[derive(Clone)]
struct Square(usize, Vec<f64>);

impl Index<usize> for Square {
    type Output = [f64];

    fn index(&self, row: usize) -> &[f64] {
        &self.1[row * self.0..][..self.0]
    }
}

impl Square {
    fn from_fn(size: usize, entry: &dyn Fn(usize, usize) -> f64) -> Self {
        Self(size, Vec::from_iter((0..size * size).map(|index| entry(index / size, index % size))))
    }

    /// `self · otherᵀ`.
    fn times_transpose(&self, other: &Self) -> Self {
        Self::from_fn(self.0, &|row, column| dot(&self[row], &other[column]))
    }

    /// Turns two rows into each other, or two columns. `strides` lead to the next of those, and along one.
    fn rotate(&mut self, [first, second]: [usize; 2], strides: [usize; 2], (sine, cosine): (f64, f64)) {
        for along in (0..self.0).map(|index| index * strides[1]) {
            let (first, second) = (first * strides[0] + along, second * strides[0] + along);
            let (a, b) = (self.1[first], self.1[second]);
            (self.1[first], self.1[second]) = (cosine * a + sine * b, cosine * b - sine * a);
        }
    }
}

pub(super) fn dot(first: &[f64], second: &[f64]) -> f64 {
    first.iter().zip(second).map(|(a, b)| a * b).sum()
}

/// The means over a cluster of each monomial, and of the lower ones times the position and the normal.
struct Means {
    monomials: [f64; MOST_MOMENTS],
    /// From the centre of its slab.
    positions: [Vector3<f64>; MOST_NODES],
    normals: [Vector3<f64>; MOST_NODES],
    area: f64,
}

impl Means {
    fn new(cluster: &Cluster, degree: usize, rules: &GaussRules) -> Self {
        let zeros = [Vector3::zeros(); MOST_NODES];
        let mut means = Self { monomials: [0.0; MOST_MOMENTS], positions: zeros, normals: zeros, area: 0.0 };
        let (mut terms, mut facet) = ([0.0; MOST_MOMENTS], (usize::MAX, Vector3::zeros()));
        let terms = &mut terms[..dimension(2 * degree + FURTHER_DEGREES)];
        cluster.each_point(degree, rules, &mut |point, weight, index| {
            if index != facet.0 {
                facet = (index, cluster.facets[index].normal());
            }
            write_monomials(weight / cluster.area(), cluster.coordinates(&point), terms);
            means.monomials.iter_mut().zip(&*terms).for_each(|(mean, term)| *mean += term);
            for (index, &term) in terms[..dimension(degree)].iter().enumerate() {
                means.positions[index] += (point - cluster.slab.center) * term;
                means.normals[index] += facet.1 * term;
            }
        });
        Self { area: cluster.area(), ..means }
    }

    /// The means of the products of the first `count` monomials with each other and with the monomial `factor`.
    fn gram(&self, count: usize, factor: usize) -> Square {
        Square::from_fn(count, &|row, column| self.monomials[product(product(row, factor), column)])
    }
}

pub(super) struct Basis {
    pub(super) degree: usize,
    /// Of each `φ_j`, by monomial.
    coefficients: Square,
    /// Of each `ψ_j`, by the orthonormal polynomials of rising degree.
    rotation: Square,
    pub(super) nodes: Vec<QuadraturePoint<3>>,
    /// The mean of each monomial.
    means: Box<[f64]>,
}

impl Basis {
    /// Of this `degree`, or of a lower one if the cluster's shape cannot tell so many polynomials apart.
    pub(super) fn new(cluster: &Cluster, degree: usize, rules: &GaussRules) -> Self {
        let means = Means::new(cluster, degree, rules);
        (0..=degree)
            .rev()
            .find_map(|degree| Self::of(&means, degree, cluster.slab.center))
            .expect("a cluster has an area, and so a constant")
    }

    fn of(means: &Means, degree: usize, center: Point3<f64>) -> Option<Self> {
        let count = dimension(degree);
        let orthonormal = orthonormal(&means.gram(count, 0))?;
        let by_coordinate = [1, 2].map(|factor| {
            orthonormal.times_transpose(&orthonormal.times_transpose(&means.gram(count, factor)))
        });
        let rotation = weighted(concentrating(by_coordinate));
        // The first orthonormal polynomial is the constant, so the first column has the mean of each `ψ_j`.
        let coefficients = Square::from_fn(count, &|node, monomial| {
            let terms = (0..count).map(|index| rotation[node][index] * orthonormal[index][monomial]);
            terms.sum::<f64>() * dot(&orthonormal[0], &means.monomials) * rotation[node][0]
        });
        let mut nodes = Vec::with_capacity(count);
        for node in 0..count {
            let share = dot(&coefficients[node], &means.monomials);
            let projection = |means: &[Vector3<f64>]| {
                coefficients[node]
                    .iter()
                    .zip(means)
                    .map(|(&factor, mean)| mean * factor)
                    .sum::<Vector3<f64>>()
                    / share
            };
            let (position, normal) = (center + projection(&means.positions), projection(&means.normals));
            nodes.push(QuadraturePoint { position, normal, weight: share * means.area, curvature: 0.0 });
        }
        let means = means.monomials[..dimension(2 * degree + FURTHER_DEGREES)].into();
        Some(Self { degree, coefficients, rotation, nodes, means })
    }

    pub(super) fn len(&self) -> usize {
        self.nodes.len()
    }

    /// Each `φ_j` at these `coordinates`, padded with zeros.
    pub(super) fn at(&self, coordinates: [f64; 2]) -> [f64; MOST_NODES] {
        let (mut monomials, mut values) = ([0.0; MOST_NODES], [0.0; MOST_NODES]);
        write_monomials(1.0, coordinates, &mut monomials[..self.len()]);
        (0..self.len()).for_each(|node| values[node] = dot(&self.coefficients[node], &monomials));
        values
    }

    /// Those of each `φ_j` in turn, by monomial.
    pub(super) fn coefficients(&self) -> &[f64] {
        &self.coefficients.1
    }

    /// The mean over the cluster of the polynomial of a `node` times a `monomial`.
    pub(super) fn mean(&self, node: usize, monomial: usize) -> f64 {
        let terms = self.coefficients[node].iter().enumerate();
        terms.map(|(own, factor)| factor * self.means[product(own, monomial)]).sum()
    }

    /// The root mean square of the terms of the highest degree, of the polynomial with the value `at` each node.
    pub(super) fn highest_terms(&self, at: &dyn Fn(usize) -> f64) -> f64 {
        let term = |index: usize| {
            (0..self.len())
                .map(|node| at(node) * self.rotation[node][0] * self.rotation[node][index])
                .sum::<f64>()
        };
        ((self.len() - self.degree - 1).max(1)..self.len())
            .map(|index| term(index).powi(2))
            .sum::<f64>()
            .sqrt()
    }
}

/// The coefficients of the polynomials that Gram and Schmidt make of monomials with this `gram` matrix, unless one is dependent.
fn orthonormal(gram: &Square) -> Option<Square> {
    let (count, mut rows) = (gram.0, Square(gram.0, vec![0.0; gram.1.len()]));
    for index in 0..count {
        let (mut own, mut left) = ([0.0; MOST_NODES], gram[index][index]);
        own[index] = 1.0;
        for earlier in 0..index {
            let overlap = dot(&rows[earlier], &gram[index]);
            own.iter_mut().zip(&rows[earlier]).for_each(|(own, other)| *own -= overlap * other);
            left -= overlap * overlap;
        }
        let norm = (left > DEPENDENT * gram[index][index]).then(|| left.sqrt())?;
        rows.1[index * count..][..count].iter_mut().zip(own).for_each(|(entry, own)| *entry = own / norm);
    }
    Some(rows)
}

/// The rotation that brings two symmetric `matrices` closest to diagonal, by Jacobi's sweeps.
fn concentrating(mut matrices: [Square; 2]) -> Square {
    let count = matrices[0].0;
    let mut rotation = Square::from_fn(count, &|row, column| f64::from(row == column));
    for sweep in 0..SWEEPS {
        for second in 1..count {
            for first in 0..second {
                let (mut on, mut off) = (0.0, 0.0);
                for matrix in &matrices {
                    let (gap, coupling) =
                        (matrix[first][first] - matrix[second][second], 2.0 * matrix[first][second]);
                    (on, off) = (on + gap * gap - coupling * coupling, off + 2.0 * gap * coupling);
                }
                // On a symmetric cluster the sweeps would stay on a saddle.
                let turn = (0.25 * off.atan2(on) + if sweep == 0 { 0.1 } else { 0.0 }).sin_cos();
                for matrix in &mut matrices {
                    matrix.rotate([first, second], [count, 1], turn);
                    matrix.rotate([first, second], [1, count], turn);
                }
                rotation.rotate([first, second], [count, 1], turn);
            }
        }
    }
    rotation
}

/// `rotation`, turned by the least that leaves no entry of its first column near zero. Their squares are the nodes' weights.
fn weighted(rotation: Square) -> Square {
    let (count, least) = (rotation.0, (LIGHTEST / rotation.0 as f64).sqrt());
    let from = Vec::from_iter((0..count).map(|node| rotation[node][0]));
    let mut to = Vec::from_iter(from.iter().map(|mean| mean.abs().max(least).copysign(*mean)));
    let norm = dot(&to, &to).sqrt();
    to.iter_mut().for_each(|mean| *mean /= norm);
    let (sum, cosine) = (|index: usize| from[index] + to[index], dot(&from, &to));
    let turn = Square::from_fn(count, &|row, column| {
        f64::from(row == column) - sum(row) * sum(column) / (1.0 + cosine) + 2.0 * to[row] * from[column]
    });
    turn.times_transpose(&Square::from_fn(count, &|row, column| rotation[column][row]))
}

/// How far a cluster departs from the quadric that fits it best.
#[derive(Clone, Copy, Default)]
pub(super) struct Roughness {
    /// The root mean square of the distance, and its peak.
    pub(super) height: f64,
    pub(super) peak: f64,
    /// The root mean square of the angle between their normals.
    pub(super) slope: f64,
}

impl Roughness {
    pub(super) fn of(cluster: &Cluster, rules: &GaussRules) -> Self {
        let mut own = Self::default();
        if cluster.is_flat() {
            return own;
        }
        let basis = Basis::new(cluster, 2, rules);
        cluster.each_point(2, rules, &mut |point, weight, facet| {
            let (mut offset, mut tilt) = (Vector3::zeros(), cluster.facets[facet].normal());
            for (node, share) in basis.nodes.iter().zip(basis.at(cluster.coordinates(&point))) {
                (offset, tilt) = (offset + (point - node.position) * share, tilt - node.normal * share);
            }
            own.height += weight * offset.norm_squared();
            own.slope += weight * tilt.norm_squared();
            own.peak = own.peak.max(offset.norm_squared());
        });
        let root_mean = |integral: f64| (integral / cluster.area()).sqrt();
        Self { height: root_mean(own.height), peak: own.peak.sqrt(), slope: root_mean(own.slope) }
    }
}
