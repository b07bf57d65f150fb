//! The formulas that make up a differential equation, for one pair of points.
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

use super::pde::Pde;
use super::separation::{Separation, contract, dot, each, outer, plus, scaled};

use crate::bie::quantities::{Field, Load};
use crate::summation::Tuple;

/// A point source: a piece of a single layer, and of a double layer.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Source<const D: usize, const W: usize> {
    /// A charge or a force.
    pub(crate) single: [f64; W],
    /// The double layer's density, times each component of its normal.
    pub(crate) double: [[f64; W]; D],
}

/// The unknown at a point, with its flux across each axis.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Jet<const D: usize, const W: usize> {
    pub(crate) value: [f64; W],
    pub(crate) flux: [[f64; W]; D],
}

macro_rules! vector_and_tensor {
    ($Type:ident { $vector:ident, $tensor:ident }) => {
        impl<const D: usize, const W: usize> Tuple for $Type<D, W> {
            const LEN: usize = W + D * W;

            #[inline(always)]
            fn from_fn(entry: impl Fn(usize) -> f64) -> Self {
                Self {
                    $vector: each!(|real| entry(real)),
                    $tensor: each!(|axis| each!(|real| entry(W + axis * W + real))),
                }
            }

            #[inline(always)]
            fn at(&self, index: usize) -> f64 {
                if index < W { self.$vector[index] } else { self.$tensor.as_flattened()[index - W] }
            }
        }
    };
}

vector_and_tensor!(Source { single, double });
vector_and_tensor!(Jet { value, flux });

/// The integrals of a flux against each [mode](Pde::mode): the net flux or force, and then the torque.
pub(crate) type Moments = [f64; 6];

/// The Green's function of an equation in the unit frame, whose unknown has `W` reals.
pub(crate) trait Green<const D: usize, const W: usize>: Copy + Send + Sync + 'static {
    /// What the kernels share for one pair of points.
    type Radial;
    /// What a user is told of the field at a point. The value comes first.
    type Field: Tuple;

    const IS_COMPLEX: bool;
    /// Whether the unknown turns with space.
    const IS_VECTOR: bool = false;
    /// Whether `G` has a logarithm, which is then taken [in advance](super::separation::stage_logarithms).
    const HAS_LOGARITHM: bool = D == 2 && !Self::IS_COMPLEX;
    /// The unknowns of the matrix at a point.
    const COMPONENTS: usize = if Self::IS_COMPLEX { W / 2 } else { W };

    /// What code that is compiled once for all equations needs to know of it.
    fn pde(&self) -> Pde;

    fn green(&self, r: Separation<D>) -> Self::Radial;

    /// `G σ`.
    fn single(green: &Self::Radial, density: [f64; W]) -> [f64; W];

    /// `E v`. Times `r · n`, that is the double layer of the density `v`.
    fn even(green: &Self::Radial, vector: [f64; W]) -> [f64; W];

    /// The flux of a double layer.
    fn double_flux(green: &Self::Radial, double: &[[f64; W]; D]) -> [[f64; W]; D];

    /// See [`Reading::NetFlux`](super::Reading::NetFlux). An equation that conserves its loads needs none.
    #[inline(always)]
    fn net_flux(&self, _r: Separation<D>, _source: &Source<D, W>) -> Jet<D, W> {
        Jet { value: [0.0; W], flux: [[0.0; W]; D] }
    }

    /// `aᵀ G b`, as a real and an imaginary part.
    #[inline(always)]
    fn single_entry(green: &Self::Radial, a: &[f64; W], b: &[f64; W]) -> [f64; 2] {
        Self::project(a, Self::single(green, *b))
    }

    /// `aᵀ E b`, likewise.
    #[inline(always)]
    fn even_entry(green: &Self::Radial, a: &[f64; W], b: &[f64; W]) -> [f64; 2] {
        Self::project(a, Self::even(green, *b))
    }

    /// The column for one `component` of `G` times the number `single`, plus `E` times `even`.
    #[inline(always)]
    fn column(green: &Self::Radial, component: usize, single: [f64; 2], even: f64) -> [f64; W] {
        let unit = each!(|real| f64::from(real == component));
        plus(Self::times(Self::single(green, unit), single), scaled(Self::even(green, unit), even))
    }

    /// The double layer's limit along a smooth curve with this `normal`, over Laplace's `-κ / 4π`.
    fn limit(_normal: &[f64; D], row: usize, column: usize) -> f64 {
        f64::from(row == column)
    }

    /// The field of a point that exerts these `moments`.
    #[inline(always)]
    fn pole(&self, r: Separation<D>, moments: &Moments) -> Jet<D, W> {
        self.single_jet(r, each!(|real| moments[real]))
    }

    /// What a user is told of the field with this `jet`, as reals and then by name.
    fn field(jet: Jet<D, W>) -> Self::Field;
    fn named(field: Self::Field) -> Field<D>;

    fn load(moments: Moments) -> Load<D>;

    #[inline(always)]
    fn single_flux(green: &Self::Radial, offset: &[f64; D], density: [f64; W]) -> [[f64; W]; D] {
        outer(offset, scaled(Self::even(green, density), -1.0))
    }

    #[inline(always)]
    fn value(green: &Self::Radial, offset: &[f64; D], source: &Source<D, W>) -> [f64; W] {
        plus(Self::single(green, source.single), Self::even(green, contract(offset, &source.double)))
    }

    #[inline(always)]
    fn jet(&self, r: Separation<D>, source: &Source<D, W>) -> Jet<D, W> {
        let green = self.green(r);
        let single = Self::single_flux(&green, &r.offset, source.single);
        let double = Self::double_flux(&green, &source.double);
        Jet {
            value: Self::value(&green, &r.offset, source),
            flux: each!(|axis| plus(single[axis], double[axis])),
        }
    }

    #[inline(always)]
    fn single_jet(&self, r: Separation<D>, density: [f64; W]) -> Jet<D, W> {
        let green = self.green(r);
        Jet { value: Self::single(&green, density), flux: Self::single_flux(&green, &r.offset, density) }
    }

    /// The component of `value` along the real `direction`, as a real and an imaginary part.
    #[inline(always)]
    fn project(direction: &[f64; W], value: [f64; W]) -> [f64; 2] {
        if Self::IS_COMPLEX {
            [direction[0] * value[0], direction[0] * value[W - 1]]
        } else {
            [dot(direction, &value), 0.0]
        }
    }

    /// `value` times a number, of which a real equation takes the real part.
    #[inline(always)]
    fn times<const N: usize>(value: [f64; N], [real, imaginary]: [f64; 2]) -> [f64; N] {
        let mut product = scaled(value, real);
        if Self::IS_COMPLEX {
            product[0] -= value[N - 1] * imaginary;
            product[N - 1] += value[0] * imaginary;
        }
        product
    }
}
