//! One unknown of a boundary integral equation.

use super::separation::End;
use nalgebra::{Complex, Point, SVector};
use std::sync::Arc;

/// The body of proxies and other stand-ins. Were it a real one, entries would depend on how bodies are numbered.
const NO_BODY: u32 = u32::MAX;

/// What a node's row asks, and what its column contributes. The normal points out of the domain.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Role {
    /// The value, and a double layer, with the jump `-1/2`. For waves the layer is the combined field.
    Double,
    /// The value, and a single layer.
    Single,
    /// The normal derivative, and a single layer, with the jump `1/2`. Laplace only.
    Flux,
    /// A body's net density, and a point charge or force inside it: a row of `Ψᵀ` and a column of `H`.
    Force,
    /// The moment of a body's density about the axis `component`, and a rotlet inside it. Stokes only.
    Torque,
    /// The paper's `N` as a border: row and column are the normal on a body, or 1 for a scalar equation.
    Normal,
    /// A point source of fluid inside a body, and its transpose: minus the pressure of single layers there.
    /// The first row of its near field replaces entries of both. Stokes only.
    Source,
    /// The net charge or force of everything, and a constant field.
    Constant,
}

impl Role {
    /// Whether the node lies on a boundary, as opposed to bordering the matrix.
    #[inline(always)]
    pub(crate) fn is_layer(self) -> bool {
        self <= Self::Flux
    }
}

/// One component of the density at one point, or one bordering unknown. Entries are those of `W^½ K W^½`.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Node<const D: usize> {
    pub(crate) position: Point<f64, D>,
    pub(crate) normal: SVector<f64, D>,
    /// The root of the quadrature weight. For a bordering node, the scale of its row and column.
    pub(crate) root_weight: f64,
    /// A curve's curvature, positive where the domain is convex. It gives the double layer's limit at the node.
    pub(crate) curvature: f64,
    pub(crate) near: Option<Arc<NearField>>,
    /// From the position to where the tree files the node. Entries do not depend on it.
    pub(crate) filing: [f32; D],
    /// Ties bordering nodes to the layer nodes of their body. Entries do not otherwise depend on it.
    pub(crate) body: u32,
    pub(crate) component: u8,
    pub(crate) role: Role,
}

impl<const D: usize> Node<D> {
    /// The first component at a point of quadrature weight `weight`, on no body, with nothing near.
    pub(crate) fn new(role: Role, position: Point<f64, D>, normal: SVector<f64, D>, weight: f64) -> Self {
        let (root_weight, filing) = (weight.sqrt(), [0.0; D]);
        Self {
            position,
            normal,
            root_weight,
            curvature: 0.0,
            near: None,
            filing,
            body: NO_BODY,
            component: 0,
            role,
        }
    }

    /// The first component of a bordering unknown of `body`, whose length or area is `measure` and which lies
    /// within `radius` of `position`. Its row and column are scaled to about unit norm on the body.
    pub(crate) fn border(role: Role, body: u32, position: Point<f64, D>, radius: f64, measure: f64) -> Self {
        let lever = if role == Role::Torque { radius } else { 1.0 };
        let near = Some(Arc::new(NearField::new::<D>(radius, 1, [])));
        Self { near, body, ..Self::new(role, position, SVector::zeros(), 1.0 / (measure * lever * lever)) }
    }

    /// This node for each of `count` components.
    pub(crate) fn components(self, count: usize) -> impl Iterator<Item = Self> {
        (0..count as u8).map(move |component| Self { component, ..self.clone() })
    }

    /// How far the node's row departs from the plain rule.
    #[inline(always)]
    pub(crate) fn reach(&self) -> f64 {
        self.near.as_ref().map_or(0.0, |near| near.reach)
    }

    /// The entry with the layer node `source`, if it departs from the plain rule.
    #[inline(always)]
    pub(super) fn near_entry(&self, source: &Self) -> Option<Complex<f64>> {
        self.near.as_ref()?.entry(self.component, source)
    }

    /// The charge, force, torque or constant that a unit of this unknown stands for.
    pub(crate) fn strength(&self) -> f64 {
        match self.role {
            Role::Force => self.root_weight * self.reach().powi(D as i32 - 2),
            Role::Torque => self.root_weight * self.reach().powi(D as i32),
            _ => self.root_weight,
        }
    }

    #[inline(always)]
    pub(super) fn end(&self) -> End<f64, D> {
        let mut direction = [0.0; D];
        for (axis, entry) in direction.iter_mut().enumerate() {
            *entry = if axis == usize::from(self.component) { self.root_weight } else { 0.0 };
        }
        let (position, normal) = (self.position.coords.data.0[0], self.normal.data.0[0]);
        End { position, normal, weight: self.root_weight, direction }
    }
}

/// The entries that replace the plain rule in the rows of one point, which its components share.
#[derive(Debug, PartialEq)]
pub(crate) struct NearField {
    reach: f64,
    components: usize,
    /// The fingerprints of the sources' positions, ascending.
    sources: Box<[u64]>,
    real: Box<[f64]>,
    /// Empty if all are zero.
    imaginary: Box<[f64]>,
}

impl NearField {
    /// A table of `blocks`, each with the position of its source point, which must be closer than `reach`.
    ///
    /// A block holds the finished entries, weights included and the jump left out, at
    /// `target component * components + source component`. Pairs without a block keep the plain rule.
    pub(crate) fn new<'a, const D: usize>(
        reach: f64,
        components: usize,
        blocks: impl IntoIterator<Item = (Point<f64, D>, &'a [Complex<f64>])>,
    ) -> Self {
        let mut blocks: Vec<_> =
            blocks.into_iter().map(|(source, block)| (fingerprint(&source), block)).collect();
        blocks.sort_by_key(|&(source, _)| source);
        let entries = || blocks.iter().flat_map(|(_, block)| &block[..components * components]);
        let is_real = entries().all(|entry| entry.im == 0.0);
        Self {
            reach,
            components,
            sources: blocks.iter().map(|&(source, _)| source).collect(),
            real: entries().map(|entry| entry.re).collect(),
            imaginary: if is_real { Box::default() } else { entries().map(|entry| entry.im).collect() },
        }
    }

    /// The entry in the row of component `row` and the column of `source`, if the table has it.
    #[inline]
    pub(crate) fn entry<const D: usize>(&self, row: u8, source: &Node<D>) -> Option<Complex<f64>> {
        let block = self.sources.binary_search(&fingerprint(&source.position)).ok()?;
        let index =
            (block * self.components + usize::from(row)) * self.components + usize::from(source.component);
        Some(Complex::new(self.real[index], self.imaginary.get(index).copied().unwrap_or(0.0)))
    }
}

/// A name for a point that does not depend on how nodes are numbered, so that edits elsewhere leave it alone.
/// Two of a table's few hundred points share one with a probability near `2^-50`.
#[inline]
fn fingerprint<const D: usize>(point: &Point<f64, D>) -> u64 {
    point.iter().fold(0x243f_6a88_85a3_08d3, |hash: u64, coordinate| {
        // Adding zero makes the two zeros one, as they are for `==`.
        let product = u128::from(hash ^ (coordinate + 0.0).to_bits()) * 0x9e37_79b9_7f4a_7c15;
        product as u64 ^ (product >> 64) as u64
    })
}
