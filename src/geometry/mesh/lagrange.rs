//! Triangles and quadrilaterals of any order: the polynomials through nodes at even steps of their parameters.
//!
//! With `P(n, s) = s p (s p - 1) ... (s p - n + 1) / n!` for the order `p`, the node at `(i, j) / p` has the basis function
//! `P(i, u) P(j, v) P(p - i - j, 1 - u - v)` in a triangle, and `P(i, u) P(p - i, 1 - u) P(j, v) P(p - j, 1 - v)` in a
//! quadrilateral.

use nalgebra::{Point3, Vector2, Vector3};

/// A bend below this share of its edge's length is rounding.
pub(super) const STRAIGHT: f64 = 1e-7;

/// One face of a finite element.
#[derive(Debug, PartialEq)]
pub(in crate::geometry) struct LagrangeFace {
    /// 3 or 4.
    sides: usize,
    order: usize,
    /// The steps of each node's parameters, and its offset from the first corner.
    nodes: Vec<([usize; 2], Vector3<f64>)>,
}

/// The parameters of the corners of a face with so many `sides`.
fn corners(sides: usize) -> &'static [[usize; 2]] {
    if sides == 3 { &[[0, 0], [1, 0], [0, 1]] } else { &[[0, 0], [1, 0], [1, 1], [0, 1]] }
}

/// The steps of the nodes of a face: its corners, then along each edge, then the rest as a face of their own.
fn lattice(sides: usize, order: usize) -> Vec<[usize; 2]> {
    if order == 0 {
        return vec![[0, 0]];
    }
    let corners = corners(sides);
    let mut nodes = Vec::from_iter(corners.iter().map(|corner| corner.map(|end| end * order)));
    for (from, to) in corners.iter().zip(corners.iter().cycle().skip(1)) {
        nodes.extend((1..order).map(|step| [0, 1].map(|axis| from[axis] * (order - step) + to[axis] * step)));
    }
    if let Some(inner) = order.checked_sub(if sides == 3 { 3 } else { 2 }) {
        nodes.extend(lattice(sides, inner).into_iter().map(|node| node.map(|step| step + 1)));
    }
    nodes
}

impl LagrangeFace {
    /// The face through `points`, in the order of [`lattice`]. If they end with the edges, the inside is blended from those.
    pub(in crate::geometry) fn new(sides: usize, order: usize, points: &[Point3<f64>]) -> Self {
        let mut steps = lattice(sides, order);
        let missing = steps.split_off(points.len());
        let nodes = steps.into_iter().zip(points.iter().map(|point| point - points[0])).collect();
        let mut face = Self { sides, order, nodes };
        let blended = Vec::from_iter(missing.into_iter().map(|steps| (steps, face.blend(steps))));
        face.nodes.extend(blended);
        face
    }

    pub(super) fn order(&self) -> usize {
        self.order
    }

    /// Its degree along a line of the parameters in any direction.
    pub(super) fn degree(&self) -> usize {
        self.order * (self.sides - 2)
    }

    /// Whether it lies in a plane, with its edges straight and evenly divided.
    pub(in crate::geometry) fn is_flat(&self) -> bool {
        let is_straight = |edge: usize| {
            let length = (self.corner((edge + 1) % self.sides) - self.corner(edge)).norm();
            (1..self.order).all(|step| self.off_chord(edge, step).norm() <= STRAIGHT * length)
        };
        let (first, second) = (self.corner(2), self.corner(self.sides - 1) - self.corner(1));
        let (normal, size) = (first.cross(&second), first.norm().max(second.norm()));
        (0..self.sides).all(is_straight)
            && self.nodes.iter().all(|(_, node)| node.dot(&normal).abs() <= STRAIGHT * size * normal.norm())
    }

    /// The point with the barycentric coordinates `shares` between three of its corners, as an offset from the first of those.
    pub(super) fn offset(&self, between: [usize; 3], shares: [f64; 3]) -> Vector3<f64> {
        let parameters = |corner: usize| Vector2::from(corners(self.sides)[corner].map(|end| end as f64));
        let [u, v] = (0..3).map(|k| parameters(between[k]) * shares[k]).sum::<Vector2<f64>>().into();
        let [of_u, of_v, beyond_u, beyond_v, beyond_both] =
            [u, v, 1.0 - u, 1.0 - v, 1.0 - u - v].map(|share| self.factors(share));
        let term = |&([i, j], node): &([usize; 2], Vector3<f64>)| {
            let beyond = match self.sides {
                3 => beyond_both[self.order - i - j],
                _ => beyond_u[self.order - i] * beyond_v[self.order - j],
            };
            node * (of_u[i] * of_v[j] * beyond)
        };
        self.nodes.iter().map(term).sum::<Vector3<f64>>() - self.corner(between[0])
    }

    /// `P(n, share)` for each `n` up to the order.
    fn factors(&self, share: f64) -> Vec<f64> {
        let mut factors = vec![1.0; self.order + 1];
        for n in 0..self.order {
            factors[n + 1] = factors[n] * (share * self.order as f64 - n as f64) / (n + 1) as f64;
        }
        factors
    }

    fn corner(&self, corner: usize) -> Vector3<f64> {
        self.nodes[corner].1
    }

    /// How far the node at this `step` of an `edge` is from its place on the chord.
    fn off_chord(&self, edge: usize, step: usize) -> Vector3<f64> {
        let on_chord =
            self.corner(edge).lerp(&self.corner((edge + 1) % self.sides), step as f64 / self.order as f64);
        self.nodes[self.sides + edge * (self.order - 1) + step - 1].1 - on_chord
    }

    /// The inner node at these `steps`, from the edges alone. A quadratic map is kept exactly.
    fn blend(&self, steps: [usize; 2]) -> Vector3<f64> {
        let [u, v] = steps.map(|step| step as f64 / self.order as f64);
        let shares = match self.sides {
            3 => vec![1.0 - u - v, u, v],
            _ => vec![(1.0 - u) * (1.0 - v), u * (1.0 - v), u * v, (1.0 - u) * v],
        };
        let term = |edge: usize| {
            let (from, to) = (shares[edge], shares[(edge + 1) % self.sides]);
            // Szabó and Babuška's blending in a triangle, and Coons's in a quadrilateral.
            let along = if self.sides == 3 { (1.0 + to - from) / 2.0 } else { to / (from + to) };
            let (ahead, behind) = (self.factors(along), self.factors(1.0 - along));
            let bend = |step: usize| self.off_chord(edge, step) * (ahead[step] * behind[self.order - step]);
            let weight = from * to / (along * (1.0 - along)) / if self.sides == 3 { 1.0 } else { from + to };
            self.corner(edge) * from + (1..self.order).map(bend).sum::<Vector3<f64>>() * weight
        };
        (0..self.sides).map(term).sum()
    }
}
