//! One unknown of a boundary integral equation.

use super::near::{NearTable, Zone, key};
use crate::bie::condition::{Depth, LocalCondition};
use crate::bie::formulation::{Terms, jump};
use crate::bie::kernels::{Layer, TermSet, TraceKind, Value, unit};
use crate::memory::{Charge, Exhausted, Ledger};
use nalgebra::{Complex, Point, SVector};
use std::sync::Arc;

/// The body of proxies and other stand-ins. Were it a real one, entries would depend on how bodies are numbered.
pub(super) const NO_BODY: u32 = u32::MAX;

/// An unknown that borders the matrix, to make it regular.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Border {
    /// A pole inside a hole, and a moment of the hole's density: a column of `H` and a row of `Ψᵀ`.
    /// The node's component is the index of the mode.
    Pole,
    /// The rank-one term `n nᵀ` on one body, which removes a null vector. For a potential, 1 takes the place of `n`.
    Balance,
    /// A balance's column, for a hole with an opening. Its row is the pressure inside, and is all in its table.
    Gauge,
    /// The net charge or force of everything, and a constant field.
    Constant,
    /// A rigid motion of a free boundary about the node's position, and the same moment of its density. The node's
    /// component is the index of the mode. A floating conductor that stands alone has one.
    Motion,
    /// An unknown for the level of a potential. For each node, its table has the entry in its column and then in its row.
    Level,
}

/// The operator in the row and the column of one node.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Coefficients {
    pub(crate) trace: TraceKind,
    /// The coefficients of `S` and of `D` in its column.
    pub(crate) single: Complex<f64>,
    pub(crate) double: f64,
    /// What is added to each of the two for the normal component of the unknown, as with slip or at an opening.
    pub(crate) along_normal: [f64; 2],
    /// The jump term, which is added to the diagonal.
    pub(crate) diagonal: f64,
    /// The band of the other face, if that shares the node's unknown, and what the column is multiplied by there.
    pub(crate) other_face: (u8, f64),
    /// Where it lies beside any plane, unless it has no image there.
    pub(crate) depth: Option<Depth>,
    /// See [`LocalCondition::background`].
    pub(crate) background: f64,
}

impl Coefficients {
    /// For the density of one `layer`.
    pub(crate) fn of_layer(layer: Layer, trace: TraceKind) -> Self {
        let (single, double, diagonal) = (layer.single(), layer.double(), jump(layer, trace));
        Self {
            trace,
            single,
            double,
            along_normal: [0.0; 2],
            diagonal,
            other_face: (0, 0.0),
            depth: None,
            background: 1.0,
        }
    }

    /// For the unknown in some `terms`.
    pub(crate) fn of_terms(terms: &Terms, trace: TraceKind, diagonal: f64, other_face: (u8, f64)) -> Self {
        let mut own = Self {
            single: Complex::ZERO,
            double: 0.0,
            diagonal,
            other_face,
            ..Self::of_layer(Layer::Single, trace)
        };
        for (layer, density) in &terms.layers {
            let [across, along] = density.unknown.0;
            (own.single, own.double) =
                (own.single + layer.single() * along, own.double + layer.double() * along);
            own.along_normal[0] += layer.single().re * (across - along);
            own.along_normal[1] += layer.double() * (across - along);
        }
        own
    }

    /// The same on a piece of a body that has this `condition`.
    pub(crate) fn under(self, condition: &LocalCondition) -> Self {
        Self { depth: Some(condition.depth), background: condition.background(), ..self }
    }

    /// Whether its row takes the value of a pure single layer.
    pub(crate) fn is_first_kind(&self) -> bool {
        self.term_set() == TermSet::SINGLE | TermSet::VALUE
    }

    #[inline]
    pub(super) fn term_set(&self) -> u8 {
        let flag = |flag: u8, is_set: bool| if is_set { flag } else { 0 };
        flag(TermSet::SINGLE, self.single != Complex::ZERO)
            | flag(TermSet::DOUBLE, self.double != 0.0)
            | flag(TermSet::NORMAL, self.along_normal != [0.0; 2])
            | if self.trace == TraceKind::Neumann { TermSet::FLUX } else { TermSet::VALUE }
    }

    /// The real strength of the single layer for an unknown along `direction`, on a boundary with this `normal`.
    pub(super) fn single_strength<const D: usize>(
        &self,
        direction: Value<D>,
        normal: &SVector<f64, D>,
    ) -> Value<D> {
        direction * self.single.re + normal * (self.along_normal[0] * normal.dot(&direction))
    }

    /// What the column of a node in its `own` band is multiplied by in the rows of `band`.
    #[inline]
    pub(super) fn factor_in(&self, own: u8, band: u8) -> f64 {
        f64::from(own == band) + f64::from(self.other_face.0 == band) * self.other_face.1
    }
}

#[derive(Debug, PartialEq)]
pub(crate) enum Role {
    Layer(Coefficients),
    Border(Border),
}

// No NaN is factored. Saying so lets `Arc` compare pointers first.
impl Eq for Role {}

/// One component of the density at one point, or one bordering unknown. An entry is the kernel times the `root_weight`s
/// of its two nodes.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Node<const D: usize> {
    pub(crate) position: Point<f64, D>,
    pub(crate) normal: SVector<f64, D>,
    /// The scale of its row and column: the root of the quadrature weight, or in Green's formula of that over the
    /// cell's width. For a bordering node it is not applied to entries that a table holds.
    pub(crate) root_weight: f64,
    /// A curve's curvature, positive where the domain is convex. It gives the double layer's limit at the node.
    pub(crate) curvature: f64,
    pub(crate) near: Option<Arc<NearTable>>,
    /// From the position to where the tree sorts the node. Entries do not depend on it.
    pub(crate) tree_offset: [f32; D],
    /// Ties bordering nodes to the layer nodes of their body. Entries do not otherwise depend on it.
    pub(crate) body: u32,
    /// Likewise for all the bodies of a boundary.
    pub(crate) boundary: u32,
    /// The nodes of a body often share one.
    pub(crate) role: Arc<Role>,
    pub(crate) component: u8,
    /// The band of permittivity that its row lies in.
    pub(crate) band: u8,
    /// Its column in the near table.
    pub(crate) column: u16,
}

impl<const D: usize> Node<D> {
    /// The first component at a point of quadrature weight `weight`, on no body, with nothing near.
    pub(crate) fn new(
        role: Arc<Role>,
        position: Point<f64, D>,
        normal: SVector<f64, D>,
        weight: f64,
    ) -> Self {
        Self {
            position,
            normal,
            root_weight: weight.sqrt(),
            curvature: 0.0,
            near: None,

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
    pub(crate) fn bordering(
        border: Border,
        body: u32,
        position: Point<f64, D>,
        radius: f64,
        measure: f64,
    ) -> Self {
        let near = Some(Arc::new(NearTable::reaching(radius)));
        Self {
            near,
            body,
            ..Self::new(Arc::new(Role::Border(border)), position, SVector::zeros(), 1.0 / measure)
        }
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

    /// What tables know it by.
    #[inline(always)]
    pub(super) fn key(&self) -> u64 {
        key(&self.position, self.band)
    }

    /// `None` for a bordering node.
    #[inline(always)]
    pub(crate) fn coefficients(&self) -> Option<&Coefficients> {
        if let Role::Layer(coefficients) = &*self.role { Some(coefficients) } else { None }
    }

    #[inline(always)]
    pub(crate) fn border(&self) -> Option<Border> {
        if let Role::Border(border) = *self.role { Some(border) } else { None }
    }

    /// The unit vector of a layer node's component, times its scale.
    #[inline(always)]
    pub(super) fn direction(&self) -> Value<D> {
        unit(self.component.into()) * self.root_weight
    }

    /// The distance within which the node's entries may differ from the plain rule's.
    #[inline(always)]
    pub(crate) fn reach(&self) -> f64 {
        self.near.as_ref().map_or(0.0, |near| near.reach())
    }
}

/// A run of consecutive unknowns. Clones share it, and one that is shared is known to be unchanged.
#[derive(Clone)]
pub(crate) struct NodeList<const D: usize> {
    pub(crate) nodes: Arc<Vec<Node<D>>>,
    _charge: Arc<Charge>,
}

impl<const D: usize> NodeList<D> {
    pub(crate) fn of(nodes: Vec<Node<D>>, ledger: &Ledger) -> Result<Self, Exhausted> {
        Ok(Self { _charge: Arc::new(ledger.charge(size_of_val(&*nodes))?), nodes: Arc::new(nodes) })
    }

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

/// Where each of `lists` starts among the unknowns, and where the last ends.
pub(crate) fn starts<const D: usize>(lists: &[NodeList<D>]) -> Vec<usize> {
    let ends = lists.iter().scan(0, |end, list| {
        *end += list.nodes.len();
        Some(*end)
    });
    [0].into_iter().chain(ends).collect()
}
