//! The differential equations: their Green's functions, null spaces and loads, for both dimensions.
//!
//! An equation is one file that implements [`Pde`], and one arm of [`with_pde`].

mod helmholtz;
mod image;
mod laplace;
mod pde;
pub(super) mod separation;
mod stokes;
mod sums;

pub(super) use helmholtz::Helmholtz;
pub(super) use image::{Mirror, Multipoles};
pub(super) use laplace::Laplace;
pub(super) use pde::{Character, Family, Jet, Moments, Pde, Source};
pub(super) use stokes::{Stokes, axis_of};
pub(super) use sums::{Jets, Locals, NetFluxes, Poles, Reading, RoughSingles, Values};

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

/// Evaluates `$body` with `$pde` bound to the [`Pde`] of `$equation`, in a frame whose unit is `$length`.
macro_rules! with_pde {
    ($equation:expr, $length:expr, $pde:ident => $body:expr) => {
        match $equation {
            $crate::bie::equation::Equation::Laplace => {
                let $pde = $crate::bie::equation::Laplace;
                $body
            }
            $crate::bie::equation::Equation::Stokes { viscosity } => {
                let $pde = $crate::bie::equation::Stokes { viscosity };
                $body
            }
            $crate::bie::equation::Equation::Helmholtz { wavenumber } => {
                let $pde = $crate::bie::equation::Helmholtz { wavenumber: wavenumber * $length };
                $body
            }
        }
    };
}
pub(super) use with_pde;
