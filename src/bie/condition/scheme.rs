//! What each row of the matrix asks, and which layer serves it.

use crate::bie::equation::separation::{Real, contract};
use crate::bie::equation::{Family, Jet, Pde};

/// What a row asks of the field. The normal points out of the domain.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Row {
    Value,
    Flux,
    /// That the layers cancel just outside the domain, as they do in Green's formula.
    Outside,
}

impl Row {
    /// What it reads of `jet`.
    #[inline(always)]
    pub(crate) fn of<R: Real, const D: usize, const W: usize>(
        self,
        jet: &Jet<R, D, W>,
        normal: &[R; D],
    ) -> [R; W] {
        match self {
            Self::Value | Self::Outside => jet.value,
            Self::Flux => contract(normal, &jet.flux),
        }
    }
}

/// What a column adds to the field.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Layer {
    Single,
    /// On a hole it has no net load, so a pole inside must complete it.
    Double,
    /// The double layer, and the single layer times this coupling and the equation's [`Pde::COUPLING`].
    ///
    /// It needs no pole. It is also well conditioned where the double layer is not: that inherits the bending of
    /// any thin solid, such as the one between two passes of a channel.
    Combined(f32),
}

impl Layer {
    /// How much of the double layer it holds.
    #[inline(always)]
    pub(crate) fn double(self) -> f64 {
        f64::from(self != Self::Single)
    }

    /// How much of the single layer, as a real and an imaginary part.
    #[inline(always)]
    pub(crate) fn single<E: Pde<D, W>, const D: usize, const W: usize>(self) -> [f64; 2] {
        match self {
            Self::Single => [1.0, 0.0],
            Self::Double => [0.0, 0.0],
            Self::Combined(coupling) => {
                [E::COUPLING.re, E::COUPLING.im].map(|part| part * f64::from(coupling))
            }
        }
    }
}

/// The row and the column of the unknowns on some part of a boundary.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Scheme {
    pub(crate) row: Row,
    pub(crate) layer: Layer,
}

impl Scheme {
    pub(crate) const DOUBLE: Self = Self { row: Row::Value, layer: Layer::Double };
    pub(crate) const SINGLE: Self = Self { row: Row::Value, layer: Layer::Single };
    pub(crate) const FLUX: Self = Self { row: Row::Flux, layer: Layer::Single };
    pub(crate) const OUTSIDE: Self = Self { row: Row::Outside, layer: Layer::Double };

    /// The layer that the data makes in Green's formula, `u = S (∂u/∂n) - D u`, and its sign there, if the unknown is
    /// the other one.
    pub(crate) fn known(self) -> Option<(Layer, f64)> {
        match self {
            Self::SINGLE => Some((Layer::Double, -1.0)),
            Self::OUTSIDE => Some((Layer::Single, 1.0)),
            _ => None,
        }
    }

    /// Whether the data is a flux.
    pub(crate) fn is_flux_given(self) -> bool {
        self.row != Row::Value
    }

    /// The multiple of the density by which the row exceeds its principal value.
    pub(crate) fn jump(self) -> f64 {
        match self.row {
            Row::Value => -0.5 * self.layer.double(),
            Row::Outside => 0.5 * self.layer.double(),
            Row::Flux => 0.5,
        }
    }
}

/// One kind of condition.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Kind {
    pub(crate) family: Family,
    pub(crate) row: Row,
    /// Whether the data says how much of the conserved quantity passes through.
    pub(crate) fixes_flow: bool,
    /// Whether the data holds only up to a rigid motion, which a given load decides.
    pub(crate) is_free: bool,
}

impl Kind {
    pub(crate) const VALUE: Self =
        Self { family: Family::Potential, row: Row::Value, fixes_flow: false, is_free: false };
    pub(crate) const FLUX: Self = Self { row: Row::Flux, fixes_flow: true, ..Self::VALUE };
    pub(crate) const VELOCITY: Self = Self { family: Family::Flow, fixes_flow: true, ..Self::VALUE };
    pub(crate) const FREE: Self = Self { is_free: true, ..Self::VELOCITY };
    pub(crate) const WAVE: Self = Self { family: Family::Wave, ..Self::VALUE };

    /// Whether a constant in the data is a constant in the field.
    pub(crate) fn has_level(self) -> bool {
        self.row == Row::Value && self.family != Family::Wave && !self.is_free
    }

    /// The scheme for this condition, where values are served `for_values`.
    pub(crate) fn scheme(self, for_values: Layer) -> Scheme {
        match self.row {
            Row::Value => Scheme { row: Row::Value, layer: for_values },
            Row::Flux | Row::Outside => Scheme::FLUX,
        }
    }

    /// The scheme whose unknown is what the condition leaves open: the flux or the value. Waves would resonate with
    /// that, and take the combined layer with this `coupling`.
    pub(crate) fn direct_scheme(self, coupling: f64) -> Scheme {
        match (self.family, self.row) {
            (Family::Wave, _) => self.scheme(Layer::Combined(coupling as f32)),
            (_, Row::Value) => Scheme::SINGLE,
            (_, Row::Flux | Row::Outside) => Scheme::OUTSIDE,
        }
    }
}
