//! The equations that a user may choose, and the kernels of each.

use super::blocks::Kernels;
use super::helmholtz::Helmholtz;
use super::image::Mirror;
use super::laplace::Laplace;
use super::separation::Logarithm;
use super::stokes::Stokes;
use super::vectorized::vectorized;
use crate::bie::error::Error;
use std::any::Any;
use std::sync::Arc;

/// The differential equation that holds in the domain.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Equation {
    /// `Δu = 0`, with a [value](crate::Condition::value), a [flux](crate::Condition::flux), a
    /// [transfer](crate::Condition::transfer) or a [charge](crate::Condition::charge) on each boundary.
    Laplace,
    /// `μ Δu = ∇p` and `∇·u = 0`, with a [velocity](crate::Condition::velocity), a
    /// [pressure](crate::Condition::pressure), a [traction](crate::Condition::traction) or a
    /// [free](crate::Condition::free) body at each boundary.
    Stokes {
        /// The dynamic viscosity `μ`.
        viscosity: f64,
    },
    /// `Δu + k² u = 0` outside the boundaries, for an outgoing [wave](crate::Condition::wave) with time factor
    /// `exp(-iωt)`.
    Helmholtz {
        /// The wavenumber `k`.
        wavenumber: f64,
    },
}

impl Equation {
    /// Refuses a coefficient that is out of range, or a region in which there is no method.
    pub(crate) fn check(self, is_exterior: bool) -> Result<(), Error> {
        match self {
            Self::Laplace => Ok(()),
            Self::Stokes { viscosity } => Error::unless_positive("viscosity", viscosity),
            Self::Helmholtz { wavenumber } => {
                Error::unless_positive("wavenumber", wavenumber)?;
                let reason = "the Helmholtz equation is solved only outside bodies: make the domain exterior";
                if is_exterior { Ok(()) } else { Err(Error::Unsupported(reason.into())) }
            }
        }
    }

    /// Its kernels in a frame whose unit is `length`, with their images in any `mirror`. `D` must be 2 or 3.
    pub(crate) fn kernels<const D: usize>(
        self,
        length: f64,
        logarithm: Logarithm,
        mirror: Option<Mirror<D>>,
    ) -> Arc<dyn Kernels<D>> {
        let mut kernels = None;
        self.write_kernels((length, logarithm), &mirror, &mut kernels);
        kernels.expect("there are 2 or 3 dimensions")
    }

    /// This is not generic, so that the kernels are compiled here, and not again in every crate that uses them.
    #[inline(never)]
    fn write_kernels(self, frame: (f64, Logarithm), mirror: &dyn Any, kernels: &mut dyn Any) {
        self.write_kernels_in::<2>(frame, mirror, kernels);
        self.write_kernels_in::<3>(frame, mirror, kernels);
    }

    fn write_kernels_in<const D: usize>(
        self,
        (length, logarithm): (f64, Logarithm),
        mirror: &dyn Any,
        kernels: &mut dyn Any,
    ) {
        let (Some(&mirror), Some(kernels)) =
            (mirror.downcast_ref::<Option<Mirror<D>>>(), kernels.downcast_mut())
        else {
            return;
        };
        *kernels = Some(match self {
            Self::Laplace => vectorized(Laplace { logarithm }, mirror),
            Self::Stokes { viscosity } => vectorized(Stokes { viscosity, logarithm }, mirror),
            Self::Helmholtz { wavenumber } => {
                vectorized(Helmholtz { wavenumber: wavenumber * length }, mirror)
            }
        });
    }
}
