//! What each row of the matrix asks, and which layer serves it.

use super::law::RobinLength;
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

/// A positive number of eight bits' precision: the leading half of an `f32`. That is ample, and keeps nodes small.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Coupling([u8; 2]);

impl Coupling {
    pub(crate) const fn new(value: f64) -> Self {
        let [high, low, ..] = (value as f32).to_be_bytes();
        Self([high, low])
    }

    #[inline(always)]
    pub(crate) fn value(self) -> f64 {
        f32::from_be_bytes([self.0[0], self.0[1], 0, 0]).into()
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
    Combined(Coupling),
    /// Both, in the [`Blend`](super::Blend) of each node. Its jump is in the near table, and not in the diagonal's shift.
    Blend,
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
            Self::Single | Self::Blend => [1.0, 0.0],
            Self::Double => [0.0, 0.0],
            Self::Combined(coupling) => [E::COUPLING.re, E::COUPLING.im].map(|part| part * coupling.value()),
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
    /// Green's formula for any [law](super::law). [`SINGLE`](Self::SINGLE) is the same for a plain wall with a given value.
    pub(crate) const GREEN: Self = Self { row: Row::Outside, layer: Layer::Blend };

    /// Whether its layers are the solution's own flux and value, so that the data makes one too.
    pub(crate) fn is_direct(self) -> bool {
        self == Self::SINGLE || self == Self::GREEN
    }

    /// The multiple of the density by which the row exceeds its principal value.
    pub(crate) fn jump(self) -> f64 {
        match self.row {
            Row::Value => -0.5 * self.layer.double(),
            Row::Outside => 0.0,
            Row::Flux => 0.5,
        }
    }
}

/// One kind of condition.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Kind {
    pub(crate) family: Family,
    /// In the user's units.
    pub(crate) robin: RobinLength,
    /// Whether the data says how much of the conserved quantity passes through.
    pub(crate) fixes_flow: bool,
    /// Whether the data holds only up to a constant or a rigid motion, which a given load decides.
    pub(crate) is_free: bool,
    /// Whether only [Green's formula](Scheme::GREEN) serves it, whatever its lengths.
    pub(crate) is_direct: bool,
    /// Whether it was given a slip that it cannot have. The builder cannot fail, so the solver refuses it.
    pub(crate) has_stray_slip: bool,
}

impl Kind {
    pub(crate) const VALUE: Self = Self {
        family: Family::Potential,
        robin: RobinLength::DIRICHLET,
        fixes_flow: false,
        is_free: false,
        is_direct: false,
        has_stray_slip: false,
    };
    pub(crate) const FLUX: Self = Self { robin: RobinLength::NEUMANN, fixes_flow: true, ..Self::VALUE };
    pub(crate) const FLOATING: Self = Self { fixes_flow: true, is_free: true, ..Self::VALUE };
    pub(crate) const VELOCITY: Self = Self { family: Family::Flow, fixes_flow: true, ..Self::VALUE };
    pub(crate) const FREE: Self = Self { is_free: true, ..Self::VELOCITY };
    pub(crate) const TRACTION: Self =
        Self { family: Family::Flow, robin: RobinLength::NEUMANN, is_direct: true, ..Self::VALUE };
    pub(crate) const PRESSURE: Self = Self { robin: RobinLength([f64::INFINITY, 0.0]), ..Self::TRACTION };
    pub(crate) const WAVE: Self = Self { family: Family::Wave, ..Self::VALUE };

    /// Whether its data is a flux, or a stress.
    pub(crate) fn has_flux_data(self) -> bool {
        self.robin.has_flux_data()
    }

    /// Whether a constant in the data is a constant in the field.
    pub(crate) fn has_level(self) -> bool {
        !self.has_flux_data() && self.family != Family::Wave && !self.is_free
    }

    /// Whether it lets fluid through at a given stress.
    pub(crate) fn is_opening(self) -> bool {
        self.family == Family::Flow && self.has_flux_data()
    }

    /// Whether the two differ at most in their lengths.
    pub(crate) fn is_like(self, other: Self) -> bool {
        self == Self { robin: self.robin, ..other } && self.has_flux_data() == other.has_flux_data()
    }

    /// The scheme for its data: a single layer for a flux, and the layer `for_values` for a value.
    pub(crate) fn scheme(self, for_values: Layer) -> Scheme {
        if self.has_flux_data() { Scheme::FLUX } else { Scheme { row: Row::Value, layer: for_values } }
    }

    /// The scheme whose unknown is what the condition leaves open: the flux or the value. Waves would resonate with
    /// that, and take the combined layer with this `coupling`.
    pub(crate) fn direct_scheme(self, coupling: f64) -> Scheme {
        match self.family {
            Family::Wave => self.scheme(Layer::Combined(Coupling::new(coupling))),
            _ if self.has_flux_data() => Scheme::GREEN,
            _ => Scheme::SINGLE,
        }
    }
}
