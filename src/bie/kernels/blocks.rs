//! An equation's kernels, a block of pairs at a time. All that lies below this trait is compiled once for all equations.
//!
//! `S` and `D` are the single and the double layer, and `S′` and `D′` their fluxes across a target's normal.

use super::green::{Jet, Moments};
use super::image::Mirror;
use super::pde::{Pde, Value};
use crate::bie::quantities::{Field, Load};
use crate::scalar::RealsMut;
use crate::simd::Lanes;
use crate::summation::{Family, SumKernel, TargetOffset};
use nalgebra::{Complex, Point, SVector};

/// The kernels of one equation in the unit frame, with their images in any plane.
pub(crate) trait Kernels<const D: usize>: Send + Sync {
    fn pde(&self) -> &Pde;

    fn mirror(&self) -> Option<&Mirror<D>>;

    /// Writes some columns of a block of the matrix by the plain quadrature rule, images included. Entries between nodes
    /// that coincide are left meaningless.
    fn fill(
        &self,
        terms: TermSet,
        rows: &[(usize, KernelNode<Lanes, D>)],
        columns: &[KernelNode<f64, D>],
        block: Block,
    );

    /// The number of reals in a `reading`.
    fn length(&self, reading: Reading) -> usize;

    /// See [`SumKernel::add_fields`]. With the `heights` of the targets above the plane, it is the field of the images of
    /// [`Strengths::Layers`] instead, and the offsets lead to the mirror images of the targets.
    fn add_fields(&self, what: (Strengths, Reading), pairs: Pairs<D>, heights: Option<&[f64]>);

    /// Writes what a row reads at `target` of a unit density at each of `packs`, or with the target's `height` of its image.
    /// A pack has the reals that are read of each component in turn.
    fn responses(
        &self,
        layer: Layer,
        packs: &[RulePack<D>],
        target: (&Row<D>, Option<f64>),
        responses: &mut [Lanes],
    );

    /// The field at `offset` from a point that exerts these `moments`.
    fn pole(&self, offset: SVector<f64, D>, moments: &Moments) -> Jet<D, D>;

    /// The field at `offset` from one `source`, without its image.
    #[cfg(test)]
    fn jet(&self, offset: SVector<f64, D>, source: &super::Source<D, D>) -> Jet<D, D>;

    /// Adds to `reals` the `reading` of a field with this `jet`.
    fn add_reading(&self, reading: Reading, jet: &Jet<D, D>, reals: &mut [f64]);

    /// The double layer's limit along a smooth curve with this `normal`, over Laplace's `-κ / 4π`.
    fn limit(&self, normal: &SVector<f64, D>, row: usize, column: usize) -> f64;

    /// What a user is told of the `reals` of a [`Reading::Field`].
    fn field(&self, reals: &[f64]) -> Field<D>;

    fn load(&self, moments: Moments) -> Load<D>;
}

/// Packed sources, targets, and the totals of those.
pub(crate) type Pairs<'a, const D: usize> = (&'a [Lanes], &'a [TargetOffset<D>], &'a mut [Lanes]);

/// What the sources of a sum carry.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Strengths {
    /// A charge or a force.
    Single,
    /// A [`Source`](super::Source).
    Layers,
    /// [`Moments`].
    Poles,
}

/// What a sum gives at each target. The value comes first.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Reading {
    Value,
    /// The same with logarithms in single precision, and likewise the distances of [`Strengths::Single`] in space.
    RoughValue,
    /// What a user is told: the gradient too, or the pressure.
    Field,
    /// A [`Jet`].
    Jet,
    /// A jet with only the part of the flux whose integral over a closed boundary is not known: none of the single layer that
    /// is Laplace's, and no tangential derivative.
    NetFlux,
}

/// One of an equation's sums.
#[derive(Clone, Copy)]
pub(crate) struct Summand<'a, const D: usize>(
    pub(crate) &'a dyn Kernels<D>,
    pub(crate) Strengths,
    pub(crate) Reading,
);

impl<const D: usize> SumKernel<D> for Summand<'_, D> {
    fn lengths(&self) -> [usize; 2] {
        let reals = self.0.pde().reals;
        let strength = match self.1 {
            Strengths::Single => reals,
            Strengths::Layers => (D + 1) * reals,
            Strengths::Poles => Moments::default().len(),
        };
        [strength, self.0.length(self.2)]
    }

    fn family(&self) -> Family {
        Family {
            lengths: Self(self.0, Strengths::Layers, Reading::Value).lengths(),
            wavenumber: self.0.pde().wavenumber,
        }
    }

    /// Double layers make every solution of the equation, and derivatives of a solution are solutions.
    fn add_samples(&self, sources: &mut [Lanes], targets: &[TargetOffset<D>], totals: &mut [Lanes]) {
        sources[D + 1..][..self.0.pde().reals].fill(Lanes::default());
        self.0.add_fields((Strengths::Layers, Reading::Value), (sources, targets, totals), None);
    }

    /// A single layer alone is summed twice as fast, and the walls that are at rest or grounded have no other.
    fn add_fields(&self, sources: &[Lanes], targets: &[TargetOffset<D>], totals: &mut [Lanes]) {
        let (Self(kernels, strengths, reading), single) = (*self, D + 1 + self.0.pde().reals);
        let packs = sources.chunks_exact(D + 1 + self.lengths()[0]);
        if strengths == Strengths::Layers
            && reading != Reading::NetFlux
            && packs.clone().all(|pack| pack[single..].iter().all(|real| *real == Lanes::default()))
        {
            let mut singles = Vec::with_capacity(packs.len() * single);
            packs.for_each(|pack| singles.extend_from_slice(&pack[..single]));
            return kernels.add_fields((Strengths::Single, reading), (&singles, targets, totals), None);
        }
        kernels.add_fields((strengths, reading), (sources, targets, totals), None);
    }
}

/// A layer potential.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Layer {
    /// `S`. On curved patches its density is a polynomial over the edge factor.
    Single,
    /// `D`.
    Double,
    /// `D + c S`.
    Combined(Complex<f64>),
}

impl Layer {
    /// How much of the single layer it holds.
    pub(crate) fn single(self) -> Complex<f64> {
        match self {
            Self::Single => Complex::ONE,
            Self::Double => Complex::ZERO,
            Self::Combined(coupling) => coupling,
        }
    }

    /// How much of the double layer it holds.
    pub(crate) fn double(self) -> f64 {
        f64::from(self != Self::Single)
    }
}

/// Which trace of the field a row takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum TraceKind {
    /// The value.
    Dirichlet,
    /// The flux across the normal, which points out of the domain.
    Neumann,
}

impl TraceKind {
    pub(crate) fn of<const D: usize>(self, jet: &Jet<D, D>, normal: &SVector<f64, D>) -> Value<D> {
        match self {
            Self::Dirichlet => jet.value.into(),
            Self::Neumann => super::separation::contract(&(*normal).into(), &jet.flux).into(),
        }
    }
}

/// The rows at one target of a quadrature rule.
pub(crate) struct Row<const D: usize> {
    /// From the origin of the rule.
    pub(crate) offset: SVector<f64, D>,
    pub(crate) normal: SVector<f64, D>,
    pub(crate) trace: TraceKind,
}

/// Eight points of a quadrature rule.
#[derive(Clone, Copy)]
pub(crate) struct RulePack<const D: usize> {
    pub(crate) position: [Lanes; D],
    pub(crate) normal: [Lanes; D],
    pub(crate) weight: Lanes,
    /// The weight of a pure single layer, which is that over the edge factor.
    pub(crate) single_weight: Lanes,
}

impl<const D: usize> RulePack<D> {
    /// Each lane that is not spare, with its position.
    pub(crate) fn points(&self) -> impl Iterator<Item = (usize, Point<f64, D>)> {
        let lanes = (0..Lanes::WIDTH).filter(|&lane| self.single_weight.0[lane] != 0.0);
        lanes.map(|lane| (lane, self.position.map(|coordinate| coordinate.0[lane]).into()))
    }
}

/// One node of the matrix as a row and as a column, or eight in lanes.
#[derive(Clone, Copy)]
pub(crate) struct KernelNode<R, const D: usize> {
    pub(crate) position: [R; D],
    pub(crate) normal: [R; D],
    /// The unit vector of its component, times its scale.
    pub(crate) direction: [R; D],
    /// How much of `S`, as a real and an imaginary part, and of `D` its column holds.
    pub(crate) layers: [R; 3],
    /// The strengths of a further `S` and `D` along its normal, where a wall slips or is open.
    pub(crate) along_normal: [R; 2],
    /// 1 if its row takes the flux, and 0 if the value.
    pub(crate) takes_flux: R,
    /// 1 on a boundary, and 0 for a proxy, which stands for images too and so has none.
    pub(crate) has_image: R,
    /// See [`Mirror::turns`].
    pub(crate) depth: R,
}

/// The terms that some entries have. Leaving out one that none has changes no bit.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct TermSet(pub(crate) u8);

impl TermSet {
    pub(crate) const SINGLE: u8 = 1;
    pub(crate) const DOUBLE: u8 = 2;
    /// Strengths [along the normal](KernelNode::along_normal).
    pub(crate) const NORMAL: u8 = 4;
    /// Rows that take the value, and those that take the flux.
    pub(crate) const VALUE: u8 = 8;
    pub(crate) const FLUX: u8 = 16;
}

/// Where entries go: column by column, with so many `rows`. Any `outgoing` ones have source and target exchanged.
pub(crate) struct Block<'a> {
    pub(crate) rows: usize,
    pub(crate) incoming: RealsMut<'a>,
    pub(crate) outgoing: Option<RealsMut<'a>>,
}
