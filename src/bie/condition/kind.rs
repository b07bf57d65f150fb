//! The kinds of boundary condition, without their data.

use super::local::RobinLength;
use crate::bie::kernels::Unknown;

/// Which row of the [table of formulations](crate::bie::formulation::formulate) a boundary takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Class {
    /// The value is given on a solid wall, if only up to a constant or a rigid motion.
    Dirichlet,
    /// The value is given on a sheet: a boundary with the domain on both sides.
    Sheet,
    /// The flux is given.
    Neumann,
    /// Anything else: Robin's condition, slip, an opening, several conditions on one boundary, or materials beside it.
    General,
}

/// One kind of condition.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Kind {
    pub(crate) unknown: Unknown,
    /// Robin's condition is [general](Class::General) whatever its length, so that a change of that changes no formulation.
    pub(crate) class: Class,
    /// In the user's units.
    pub(crate) robin: RobinLength,
    /// Whether the data fixes the net flux through the boundary: of the potential's gradient, or of fluid.
    pub(crate) fixes_flow: bool,
    /// Whether the data holds only up to a constant or a rigid motion, which a given load decides.
    pub(crate) is_free: bool,
    /// Whether it was given a slip that it cannot have. The builder cannot fail, so the solver refuses it.
    pub(crate) has_stray_slip: bool,
}

impl Kind {
    pub(crate) const VALUE: Self = Self {
        unknown: Unknown::Potential,
        class: Class::Dirichlet,
        robin: RobinLength::DIRICHLET,
        fixes_flow: false,
        is_free: false,
        has_stray_slip: false,
    };
    pub(crate) const FLUX: Self =
        Self { class: Class::Neumann, robin: RobinLength::NEUMANN, fixes_flow: true, ..Self::VALUE };
    pub(crate) const FLOATING: Self = Self { fixes_flow: true, is_free: true, ..Self::VALUE };
    pub(crate) const VELOCITY: Self = Self { unknown: Unknown::Velocity, fixes_flow: true, ..Self::VALUE };
    pub(crate) const FREE: Self = Self { is_free: true, ..Self::VELOCITY };
    pub(crate) const TRACTION: Self = Self {
        unknown: Unknown::Velocity,
        class: Class::General,
        robin: RobinLength::NEUMANN,
        ..Self::VALUE
    };
    pub(crate) const PRESSURE: Self = Self { robin: RobinLength([f64::INFINITY, 0.0]), ..Self::TRACTION };
    pub(crate) const WAVE: Self = Self { unknown: Unknown::Wave, ..Self::VALUE };

    /// Whether its data is a flux, or a stress.
    pub(crate) fn has_flux_data(self) -> bool {
        self.robin.has_flux_data()
    }

    /// Whether adding a constant to the data just adds it to the field, so that it can be taken off before solving.
    pub(crate) fn has_level(self) -> bool {
        !self.has_flux_data() && self.unknown != Unknown::Wave && !self.is_free
    }

    /// Whether it lets fluid through at a given stress.
    pub(crate) fn is_opening(self) -> bool {
        self.unknown == Unknown::Velocity && self.has_flux_data()
    }

    /// Whether the two differ at most in their lengths.
    pub(crate) fn is_like(self, other: Self) -> bool {
        self == Self { robin: self.robin, ..other } && self.has_flux_data() == other.has_flux_data()
    }
}
