//! One unknown of a boundary integral equation.

use super::near::{NearTable, Zone, key};
use crate::bie::condition::{Blend, Scheme};
use crate::memory::{Charge, Exhausted, Ledger};
use nalgebra::{Point, SVector};
use std::sync::Arc;

/// The body of proxies and other stand-ins. Were it a real one, entries would depend on how bodies are numbered.
pub(super) const NO_BODY: u32 = u32::MAX;

/// An unknown that borders the matrix, to make it regular.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Border {
    /// A pole inside a hole, and a moment of the hole's density: a column of the paper's `H` and a row of `Ψᵀ`.
    /// The node's component is the index of the mode.
    Pole,
    /// The paper's `N`: row and column are the conserved weight on one body.
    Balance,
    /// A balance's column, for a hole with an opening. Its row is the pressure inside, and is all in its table.
    Gauge,
    /// A point source of the conserved quantity inside a hole, and its transpose. Its table replaces entries of both.
    Outflow,
    /// The net charge or force of everything, and a constant field.
    Constant,
    /// A rigid motion of a free boundary about the node's position, and the same moment of its density. The node's
    /// component is the index of the mode. A floating conductor that stands alone has one.
    Motion,
    /// An unknown for the level of a potential. For each node, its table has the entry in its column and then in its row.
    Level,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Role {
    Layer(Scheme),
    Border(Border),
}

/// One component of the density at one point, or one bordering unknown. Entries are those of `W^½ K W^½`.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Node<const D: usize> {
    pub(crate) position: Point<f64, D>,
    pub(crate) normal: SVector<f64, D>,
    /// The root of the quadrature weight. For a bordering node, the scale of its row and column, except
    /// where a table holds those.
    pub(crate) root_weight: f64,
    /// A curve's curvature, positive where the domain is convex. It gives the double layer's limit at the node.
    pub(crate) curvature: f64,
    pub(crate) near: Option<Arc<NearTable>>,
    /// How much of each layer its column holds, if that is a blend.
    pub(crate) blend: Option<Arc<Blend>>,
    /// From the position to where the tree sorts the node. Entries do not depend on it.
    pub(crate) tree_offset: [f32; D],
    /// Ties bordering nodes to the layer nodes of their body. Entries do not otherwise depend on it.
    pub(crate) body: u32,
    /// Likewise for all the bodies of a boundary.
    pub(crate) boundary: u32,
    pub(crate) role: Role,
    pub(crate) component: u8,
    /// The band of permittivity that its row lies in.
    pub(crate) band: u8,
    /// Its column in the near table.
    pub(crate) column: u16,
}

impl<const D: usize> Node<D> {
    /// The first component at a point of quadrature weight `weight`, on no body, with nothing near.
    pub(crate) fn new(role: Role, position: Point<f64, D>, normal: SVector<f64, D>, weight: f64) -> Self {
        Self {
            position,
            normal,
            root_weight: weight.sqrt(),
            curvature: 0.0,
            near: None,
            blend: None,
            tree_offset: [0.0; D],
            body: NO_BODY,
            boundary: NO_BODY,
            role,
            component: 0,
            band: 0,
            column: 0,
        }
    }

    /// A bordering unknown of `body`, which lies within `radius` of `position`. Its row is divided by the root of
    /// `measure`, the square of its norm.
    pub(crate) fn border(
        border: Border,
        body: u32,
        position: Point<f64, D>,
        radius: f64,
        measure: f64,
    ) -> Self {
        let near = Some(Arc::new(NearTable::reaching(radius)));
        Self { near, body, ..Self::new(Role::Border(border), position, SVector::zeros(), 1.0 / measure) }
    }

    /// This bordering node, with a table that has these `entries` for all `targets` with their bands, wherever they are.
    pub(crate) fn with_entries(
        self,
        targets: (&[Point<f64, D>], &[u8]),
        entries: Vec<f64>,
        ledger: &Ledger,
    ) -> Result<Self, Exhausted> {
        let table = NearTable::in_bands((self.position, &[self.position]), targets, entries.into(), ledger)?;
        Ok(Self {
            near: Some(Arc::new(table.within(Zone { center: self.position, radius: f64::INFINITY }))),
            ..self
        })
    }

    /// This node for each of `count` components, in consecutive columns.
    pub(crate) fn components(self, count: usize) -> impl Iterator<Item = Self> {
        (0..count as u8).map(move |component| Self {
            component,
            column: self.column + u16::from(component),
            ..self.clone()
        })
    }

    /// The node as the plain rule has it.
    pub(crate) fn without_table(&self) -> Self {
        Self { near: None, blend: self.blend.clone(), ..*self }
    }

    /// What tables know it by.
    #[inline(always)]
    pub(super) fn key(&self) -> u64 {
        key(&self.position, self.band)
    }

    /// `None` for a bordering node.
    #[inline(always)]
    pub(crate) fn scheme(&self) -> Option<Scheme> {
        match self.role {
            Role::Layer(scheme) => Some(scheme),
            Role::Border(_) => None,
        }
    }

    /// How far the node's entries depart from the plain rule.
    #[inline(always)]
    pub(crate) fn reach(&self) -> f64 {
        self.near.as_ref().map_or(0.0, |near| near.reach())
    }
}

/// A run of consecutive unknowns. Clones share it, and one that is shared is known to be unchanged.
#[derive(Clone)]
pub(crate) struct Part<const D: usize> {
    pub(crate) nodes: Arc<Vec<Node<D>>>,
    _charge: Arc<Charge>,
}

impl<const D: usize> Part<D> {
    /// The `count` nodes of `nodes`.
    pub(crate) fn new(
        count: usize,
        nodes: impl IntoIterator<Item = Node<D>>,
        ledger: &Ledger,
    ) -> Result<Self, Exhausted> {
        let _charge = Arc::new(ledger.charge(count * size_of::<Node<D>>())?);
        let mut list = Vec::with_capacity(count);
        list.extend(nodes);
        Ok(Self { nodes: Arc::new(list), _charge })
    }
}

/// Where each of `parts` starts among the unknowns, and where the last ends.
pub(crate) fn starts<const D: usize>(parts: &[Part<D>]) -> Vec<usize> {
    let ends = parts.iter().scan(0, |end, part| {
        *end += part.nodes.len();
        Some(*end)
    });
    [0].into_iter().chain(ends).collect()
}
