//! The images of sources in an infinite plane.
//!
//! A potential's image is its mirror image, with the opposite sign if the value is held. For a flow `v`, the opposite of the
//! mirror image cancels the slip along the plane, and doubles what goes through it. With `z` the height, and `*` the mirror,
//!
//! ```text
//! w = φ e - z ∇φ,      σ = 2 (∂φ/∂z) I - 2 z ∇∇φ,      φ(x) = -2 (v·e - z p / 2)(x*)
//! ```
//!
//! is a flow that takes that off again, since `φ` is harmonic. For a force this is Blake's image. A source at the height
//! `h`, whose image has the force `f` and the stresslet `M`, gives `φ` the charge `-f·e`, the dipole `-h f - 2 tr M e`
//! and the quadrupole `-2 h M`.

use super::pde::{Jet, Pde, Source};
use super::separation::{Real, Separation, contract, dot, each, plus, scaled};
use crate::geometry::HalfSpace;
use crate::simd::Lanes;
use crate::summation::{Entry, PointKernel, Tuple};

/// An infinite plane with its condition.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Mirror<const D: usize> {
    pub(crate) half_space: HalfSpace<D>,
    /// Of an image: 1 if no flux passes, and -1 if the value or the velocity is held.
    pub(crate) sign: f64,
}

/// A charge, a dipole and a quadrupole, or a potential with its first and second derivatives.
#[derive(Clone, Copy)]
pub(crate) struct Expansion<R, const D: usize> {
    scalar: R,
    rest: Jet<R, D, D>,
}

impl<R: Entry, const D: usize> Tuple<R> for Expansion<R, D> {
    const LEN: usize = 1 + D + D * D;

    #[inline(always)]
    fn zero() -> Self {
        Self { scalar: R::from(0.0), rest: Tuple::zero() }
    }
    #[inline(always)]
    fn at(&self, index: usize) -> R {
        if index == 0 { self.scalar } else { self.rest.at(index - 1) }
    }
    #[inline(always)]
    fn at_mut(&mut self, index: usize) -> &mut R {
        if index == 0 { &mut self.scalar } else { self.rest.at_mut(index - 1) }
    }
}

impl<R: Real, const D: usize> Expansion<R, D> {
    /// The potential `c G + (r·d + D r·Qr / |r|² - tr Q) s` of these multipoles at the offset `r`.
    #[inline(always)]
    fn potential(&self, r: &Separation<R, D>) -> Self {
        let (Jet { value: dipole, flux: quadrupole }, factor) = (self.rest, r.inverse_square * D as f64);
        let (pull, mut first) = (contract(&r.offset, &quadrupole), r.along(&dipole));
        for (axis, row) in quadrupole.iter().enumerate() {
            first = first - row[axis];
        }
        let second = r.along(&pull) * r.inverse_square;
        let sum = first + second * (D + 2) as f64;
        let radial = self.scalar + factor * sum;
        let gradient = plus(plus(dipole, scaled(pull, factor * 2.0)), scaled(r.offset, -radial));
        let twice = r.inverse_square * 2.0;
        let radial_slope = plus(
            plus(dipole, scaled(pull, twice * (D + 2) as f64)),
            scaled(r.offset, -twice * (sum + second * (D + 2) as f64)),
        );
        let mut hessian = quadrupole;
        for (i, row) in hessian.iter_mut().enumerate() {
            let along = plus(
                scaled(r.offset, gradient[i] + twice * pull[i] * 2.0),
                scaled(radial_slope, r.offset[i]),
            );
            *row = scaled(plus(scaled(*row, R::from(2.0)), scaled(along, R::from(-1.0))), factor * r.spread);
            row[i] = row[i] - radial * r.spread;
        }
        let scalar = self.scalar * r.potential() + (first + second * D as f64) * r.spread;
        Self { scalar, rest: Jet { value: scaled(gradient, r.spread), flux: hessian } }
    }
}

/// The potential of multipoles, as the kernel of a sum.
pub(crate) struct Multipoles;

impl<const D: usize> PointKernel<D> for Multipoles {
    type Source<R: Entry> = Expansion<R, D>;
    type Field<R: Entry> = Expansion<R, D>;

    #[inline(always)]
    fn field(&self, offset: [Lanes; D], source: &Expansion<Lanes, D>) -> Expansion<Lanes, D> {
        source.potential(&Separation::new(offset))
    }
}

impl<const D: usize> Mirror<D> {
    #[inline(always)]
    pub(crate) fn up<R: Real>(&self) -> [R; D] {
        each(
            #[inline(always)]
            |axis| R::from(self.half_space.up[axis]),
        )
    }

    /// A velocity's mirror image. Any other value is its own.
    #[inline(always)]
    fn reflected<E: Pde<D, W>, R: Real, const W: usize>(&self, mut value: [R; W]) -> [R; W] {
        if E::IS_VECTOR {
            let up = resized(self.up());
            value = plus(value, scaled(up, dot(&up, &value) * -2.0));
        }
        value
    }

    /// The source that stands at the mirror image of `source`'s place.
    #[inline(always)]
    pub(crate) fn image<E: Pde<D, W>, R: Real, const W: usize>(
        &self,
        source: &Source<R, D, W>,
    ) -> Source<R, D, W> {
        let (up, sign, mut double) = (self.up::<R>(), R::from(self.sign), source.double);
        let across = contract(&up, &source.double);
        for (row, &share) in double.iter_mut().zip(&up) {
            *row = scaled(self.reflected::<E, R, W>(plus(*row, scaled(across, share * -2.0))), sign);
        }
        Source { single: scaled(self.reflected::<E, R, W>(source.single), sign), double }
    }

    /// Those of `φ`, for the `image` of a source at this `height` in a flow.
    #[inline(always)]
    pub(crate) fn multipoles<R: Real, const W: usize>(
        &self,
        image: &Source<R, D, W>,
        height: R,
    ) -> Expansion<R, D> {
        let (up, force) = (self.up::<R>(), resized(image.single));
        let (mut quadrupole, mut trace) = ([force; D], R::from(0.0));
        for (i, row) in quadrupole.iter_mut().enumerate() {
            trace = trace + image.double[i][i % W];
            for (j, entry) in row.iter_mut().enumerate() {
                *entry = -(image.double[i][j % W] + image.double[j][i % W]) * height;
            }
        }
        let dipole = plus(scaled(force, -height), scaled(up, trace * -2.0));
        Expansion { scalar: -dot(&force, &up), rest: Jet { value: dipole, flux: quadrupole } }
    }

    /// The flow `w` at a target of this `height`, where `φ` has this `potential`.
    #[inline(always)]
    pub(crate) fn correction<R: Real, const W: usize>(
        &self,
        potential: &Expansion<R, D>,
        height: R,
    ) -> Jet<R, D, W> {
        let (up, Jet { value: gradient, flux: hessian }) = (self.up::<R>(), potential.rest);
        let value = resized(plus(scaled(up, potential.scalar), scaled(gradient, -height)));
        let mut flux = [value; D];
        for (axis, row) in flux.iter_mut().enumerate() {
            *row = resized(scaled(hessian[axis], height * -2.0));
            row[axis % W] = row[axis % W] + dot(&up, &gradient) * 2.0;
        }
        Jet { value, flux }
    }

    /// The field of the image of `source` at a target of this `height`, whose own mirror image is at `offset` from it.
    #[inline(always)]
    pub(crate) fn field<E: Pde<D, W>, R: Real, const W: usize>(
        &self,
        pde: E,
        (offset, height): ([R; D], R),
        source: &Source<R, D, W>,
    ) -> Jet<R, D, W> {
        let (up, image) = (self.up::<R>(), self.image::<E, R, W>(source));
        let depth = dot(&up, &offset);
        let offset = plus(offset, scaled(up, depth * -2.0));
        let mut jet = pde.jet(offset, &image);
        if E::IS_VECTOR {
            let potential = self.multipoles(&image, -depth - height).potential(&Separation::new(offset));
            let correction = self.correction::<R, W>(&potential, height);
            for index in 0..Jet::<R, D, W>::LEN {
                *jet.at_mut(index) = jet.at(index) + correction.at(index);
            }
        }
        jet
    }
}

/// The same vector, where the two lengths are equal but the compiler cannot know it.
#[inline(always)]
fn resized<R: Real, const FROM: usize, const TO: usize>(vector: [R; FROM]) -> [R; TO] {
    each(
        #[inline(always)]
        |index| vector[index % FROM],
    )
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::bie::equation::Stokes;
    use approx::assert_abs_diff_eq;
    use nalgebra::{Point, SMatrix, SVector};

    fn check_wall<const D: usize>() {
        let (pde, vector) =
            (Stokes { viscosity: 1.0 }, |seed: usize| each::<_, D>(|axis| ((seed + 7 * axis) as f64).sin()));
        let half_space = HalfSpace::new(Point::from(vector(1)), SVector::from(vector(2)));
        let (mirror, source) = (
            Mirror { half_space, sign: -1.0 },
            Source { single: vector(3), double: each(|row| vector(4 + row)) },
        );
        let [place, target] = [8, 9].map(|seed| half_space.foot(&vector(seed).into()));
        let place = place + half_space.up * 0.7;
        let image = |at: Point<f64, D>| {
            mirror.field(pde, ((half_space.mirrored(&at) - place).into(), half_space.height(&at)), &source)
        };
        let direct = pde.jet((target - place).into(), &source).value;
        assert_abs_diff_eq!(SVector::from(plus(direct, image(target).value)).norm(), 0.0, epsilon = 1e-14);

        // The stress must be that of the velocity, and be in balance.
        let at = target + half_space.up * 0.4;
        let slope = |axis: usize, index: usize| {
            let step = SVector::<f64, D>::from_fn(|row, _| 1e-5 * f64::from(row == axis));
            (image(at + step).at(index) - image(at - step).at(index)) / 2e-5
        };
        let (gradient, stress) =
            (SMatrix::<f64, D, D>::from_fn(slope), SMatrix::<f64, D, D>::from(image(at).flux));
        let shear = stress - SMatrix::<f64, D, D>::identity() * (stress.trace() / D as f64);
        assert_abs_diff_eq!(shear, gradient + gradient.transpose(), epsilon = 1e-8);
        for row in 0..D {
            assert_abs_diff_eq!(
                (0..D).map(|axis| slope(axis, D + axis * D + row)).sum::<f64>(),
                0.0,
                epsilon = 1e-8
            );
        }
    }

    #[test]
    fn the_image_of_any_source_is_a_flow_that_stops_it_on_the_plane() {
        check_wall::<2>();
        check_wall::<3>();
    }
}
