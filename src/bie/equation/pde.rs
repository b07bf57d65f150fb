//! What the solver needs to know of a differential equation.
//!
//! The unknown has `W` reals at a point: one for a potential, two for a wave, and `D` for a velocity. Its *flux*
//! across a direction is its derivative along it, or for a flow the stress. With `r` running from source to
//! target, each equation has two even kernels, `G` and `E`, from which the layers follow:
//!
//! ```text
//!                 value             flux across an axis
//! single layer    G σ               -r[axis] E σ
//! double layer    (r · n) E μ       its own formula
//! ```

use super::separation::{Real, Separation, contract, dot, outer, plus, scaled};
use crate::Scalar;
use crate::bie::error::Error;
use crate::bie::quantities::{Field, Load};
use crate::summation::{Entry, Tuple};
use nalgebra::Complex;

/// A point source: a piece of a single layer, and of a double layer.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Source<R, const D: usize, const W: usize> {
    /// A charge or a force.
    pub(crate) single: [R; W],
    /// The double layer's density, times each component of its normal.
    pub(crate) double: [[R; W]; D],
}

/// The unknown at a point, with its flux across each axis.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Jet<R, const D: usize, const W: usize> {
    pub(crate) value: [R; W],
    pub(crate) flux: [[R; W]; D],
}

macro_rules! vector_and_tensor {
    ($Type:ident { $vector:ident, $tensor:ident }) => {
        impl<R: Entry, const D: usize, const W: usize> Tuple<R> for $Type<R, D, W> {
            const LEN: usize = W + D * W;

            #[inline(always)]
            fn zero() -> Self {
                Self { $vector: Tuple::zero(), $tensor: [Tuple::zero(); D] }
            }
            #[inline(always)]
            fn at(&self, index: usize) -> R {
                if index < W { self.$vector[index] } else { self.$tensor.as_flattened()[index - W] }
            }
            #[inline(always)]
            fn at_mut(&mut self, index: usize) -> &mut R {
                if index < W {
                    &mut self.$vector[index]
                } else {
                    &mut self.$tensor.as_flattened_mut()[index - W]
                }
            }
        }
    };
}

vector_and_tensor!(Source { single, double });
vector_and_tensor!(Jet { value, flux });

/// The integrals of a flux against each [mode](Pde::mode): the net flux or force, and then the torque.
pub(crate) type Moments<R = f64> = [R; 6];

/// The kind of unknown, which a condition must share with its equation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Family {
    Potential,
    Flow,
    Wave,
}

/// What code that is not generic in the equation needs to know of it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Character {
    pub(crate) family: Family,
    /// The conditions that suit it, as the end of a sentence.
    pub(crate) wants: &'static str,
    /// Zero unless it has waves.
    pub(crate) wavenumber: f64,
    /// What fluxes are multiplied by for the user: the viscosity, or 1.
    pub(crate) flux_unit: f64,
    /// The least power of the distance in a solution at a corner with this angle, which exceeds π.
    pub(crate) corner_exponent: fn(f64) -> f64,
}

impl PartialEq for Character {
    /// Whether the two have the same matrices.
    fn eq(&self, other: &Self) -> bool {
        (self.family, self.wavenumber) == (other.family, other.wavenumber)
    }
}

/// A differential equation in the unit frame, whose unknown has `W` reals.
pub(crate) trait Pde<const D: usize, const W: usize>: Copy + Send + Sync + 'static {
    /// The scalars of its matrices.
    type Double: Scalar;
    type Single: Scalar;
    /// What the kernels share for one pair of points.
    type Green<R: Real>;
    /// What a user is told of the field at a point. The value comes first.
    type Local<R: Entry>: Tuple<R>;

    const IS_COMPLEX: bool;
    /// Whether the unknown turns with space.
    const IS_VECTOR: bool = false;
    /// The unknowns of the matrix at a point.
    const COMPONENTS: usize = if Self::IS_COMPLEX { W / 2 } else { W };
    /// The number of [modes](Self::mode). With none, loads are not conserved.
    const MODES: usize;
    /// The entry of `Local` that is free if the data fixes the flux through every boundary.
    const FREE: usize;
    /// The `z` for which the combined layer `D + c z S` is regular at every positive `c`.
    const COUPLING: Complex<f64>;

    fn character(&self) -> Character;

    /// Refuses a coefficient that is out of range, or a region in which there is no solution or no method.
    fn check(&self, is_exterior: bool) -> Result<(), Error>;

    fn green<R: Real>(&self, r: Separation<R, D>) -> Self::Green<R>;

    /// `G σ`.
    fn single<R: Real>(green: &Self::Green<R>, density: [R; W]) -> [R; W];

    /// `E v`.
    fn even<R: Real>(green: &Self::Green<R>, vector: [R; W]) -> [R; W];

    /// The flux of a double layer.
    fn double_flux<R: Real>(green: &Self::Green<R>, double: &[[R; W]; D]) -> [[R; W]; D];

    /// The same without what integrates to zero over a closed boundary, which leaves no strong singularity.
    #[inline(always)]
    fn net_double_flux<R: Real>(_green: &Self::Green<R>, _double: &[[R; W]; D]) -> [[R; W]; D] {
        [Tuple::zero(); D]
    }

    /// `aᵀ G b`, as a real and an imaginary part.
    #[inline(always)]
    fn single_entry<R: Real>(green: &Self::Green<R>, a: &[R; W], b: &[R; W]) -> [R; 2] {
        Self::project(a, Self::single(green, *b))
    }

    /// `aᵀ E b`, likewise.
    #[inline(always)]
    fn even_entry<R: Real>(green: &Self::Green<R>, a: &[R; W], b: &[R; W]) -> [R; 2] {
        Self::project(a, Self::even(green, *b))
    }

    /// The double layer's limit along a smooth curve with this `normal`, over Laplace's `-κ / 4π`.
    fn limit(_normal: &[f64; D], row: usize, column: usize) -> f64 {
        f64::from(row == column)
    }

    /// A solution with no flux, at `arm` from its centre: a constant or a rigid motion. These span the null
    /// space of the double layer on a hole. The first `W` are the unit vectors.
    fn mode<R: Real>(index: usize, _arm: &[R; D]) -> [R; W] {
        std::array::from_fn(|entry| R::from(f64::from(entry == index)))
    }

    /// The field of a point that exerts these `moments`.
    #[inline(always)]
    fn pole<R: Real>(&self, offset: [R; D], moments: &Moments<R>) -> Jet<R, D, W> {
        let (green, mut charge) = (self.green(Separation::new(offset)), [moments[0]; W]);
        charge.copy_from_slice(&moments[..W]);
        Jet { value: Self::single(&green, charge), flux: Self::single_flux(&green, &offset, charge) }
    }

    /// The weight under which data that fixes the flux through every boundary must integrate to zero.
    fn conserved(_normal: &[f64; D]) -> [f64; W] {
        [1.0; W]
    }

    fn local<R: Real>(jet: Jet<R, D, W>) -> Self::Local<R>;

    fn field(local: Self::Local<f64>) -> Field<D>;

    fn load(moments: Moments) -> Load<D>;

    /// What a user is told along a boundary with this `flux`, once the free entry is lower by `datum`.
    fn trace(flux: [f64; W], _normal: &[f64; D], _datum: f64) -> [f64; W] {
        flux
    }

    #[inline(always)]
    fn single_flux<R: Real>(green: &Self::Green<R>, offset: &[R; D], density: [R; W]) -> [[R; W]; D] {
        outer(offset, scaled(Self::even(green, density), R::from(-1.0)))
    }

    #[inline(always)]
    fn value<R: Real>(green: &Self::Green<R>, offset: &[R; D], source: &Source<R, D, W>) -> [R; W] {
        plus(Self::single(green, source.single), Self::even(green, contract(offset, &source.double)))
    }

    #[inline(always)]
    fn jet<R: Real>(&self, offset: [R; D], source: &Source<R, D, W>) -> Jet<R, D, W> {
        let green = self.green(Separation::new(offset));
        let (mut flux, double) =
            (Self::single_flux(&green, &offset, source.single), Self::double_flux(&green, &source.double));
        for axis in 0..D {
            flux[axis] = plus(flux[axis], double[axis]);
        }
        Jet { value: Self::value(&green, &offset, source), flux }
    }

    /// The component of `value` along the real `direction`, as a real and an imaginary part.
    #[inline(always)]
    fn project<R: Real>(direction: &[R; W], value: [R; W]) -> [R; 2] {
        if Self::IS_COMPLEX {
            [direction[0] * value[0], direction[0] * value[W - 1]]
        } else {
            [dot(direction, &value), R::from(0.0)]
        }
    }

    /// `value` times a number, of which a real equation takes the real part.
    #[inline(always)]
    fn times<R: Real, const N: usize>(value: [R; N], [real, imaginary]: [R; 2]) -> [R; N] {
        let mut product = scaled(value, real);
        if Self::IS_COMPLEX {
            product[0] = product[0] - value[N - 1] * imaginary;
            product[N - 1] = product[N - 1] + value[0] * imaginary;
        }
        product
    }
}
