//! One unknown of a layer potential.

use crate::Scalar;
use nalgebra::{Point, SVector};

/// One component of the density at one point, or one unknown of a border. A [`Potential`](super::Potential) makes them.
#[derive(Clone, Debug, PartialEq)]
pub struct Node<T, const D: usize> {
    pub(super) position: Point<f64, D>,
    pub(super) normal: SVector<f64, D>,
    /// For a border, one over the norm of its row.
    pub(super) root_weight: f64,
    pub(super) role: Role,
    pub(super) body: u32,
    pub(super) component: u8,
    /// Its row's entries with each component at its own point.
    pub(super) own: [T; D],
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Role {
    Point,
    /// Its body lies within `reach`, and a unit of it exerts the `moment`.
    Pole {
        reach: f64,
        moment: f64,
    },
    Balance {
        reach: f64,
    },
    /// A proxy, whose column is this much of the double layer.
    Proxy(f64),
    /// A proxy's row of the net charge or force. In the plane, the field on a circle does not always show that.
    Total,
}

impl<T: Scalar, const D: usize> Node<T, D> {
    pub(super) fn new(role: Role, position: Point<f64, D>, normal: SVector<f64, D>, weight: f64) -> Self {
        Self {
            position,
            normal,
            root_weight: weight.sqrt(),
            role,
            body: 0,
            component: 0,
            own: [T::zero(); D],
        }
    }

    /// This node for each of `count` components.
    pub(super) fn components(self, count: usize) -> impl Iterator<Item = Self> {
        (0..count as u8).map(move |component| Self { component, ..self })
    }

    /// Where it is.
    pub fn position(&self) -> Point<f64, D> {
        self.position
    }

    /// Its unit normal. A border's is zero.
    pub fn normal(&self) -> SVector<f64, D> {
        self.normal
    }

    /// The body that it was made for.
    pub fn body(&self) -> u32 {
        self.body
    }

    /// Its axis in a flow, and otherwise 0. A pole's torques follow its forces.
    pub fn component(&self) -> usize {
        self.component.into()
    }

    /// The root of its quadrature weight. A border has none, and so gets zero data.
    pub fn root_weight(&self) -> f64 {
        if self.is_point() { self.root_weight } else { 0.0 }
    }

    /// The charge, force or torque that a unit of a [pole](super::Potential::poles) exerts. Other nodes have 0.
    pub fn moment(&self) -> f64 {
        if let Role::Pole { moment, .. } = self.role { moment } else { 0.0 }
    }

    /// Sets the entries of its row with each component at its own point, which are zero at first. They are the kernel's
    /// limit times the weight, or what a singular quadrature has there. The jump is added to them.
    #[must_use]
    pub fn with_own_entries(mut self, entries: &[T]) -> Self {
        self.own.iter_mut().zip(entries).for_each(|(own, &entry)| *own = entry);
        self
    }

    pub(super) fn is_point(&self) -> bool {
        matches!(self.role, Role::Point | Role::Proxy(_))
    }
}
