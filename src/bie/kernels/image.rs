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
//!
//! The face of a substrate has sources and targets on both sides. With the permittivities `ε` above and `ε'` beneath, a source above
//! has the field `G + k G*` there, and `(1 + k) G` beneath, for `k = (ε - ε') / (ε + ε')`. One beneath has `-k`. So the image is always
//! the source moved to the lower side, as the target sees it from the upper one.

use super::green::{Green, Jet, Source};
use super::separation::{Logarithm, Separation, contract, dot, each, plus, plus_at, scaled, trace};
use crate::geometry::HalfSpace;
use crate::simd::Lanes;
use crate::summation::{Family, SumKernel, TargetOffset, Tuple, add_pairs};

/// An infinite plane with its condition.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Mirror<const D: usize> {
    pub(crate) half_space: HalfSpace<D>,
    /// Of an image: 1 if no flux passes, and -1 if the value or the velocity is held.
    pub(crate) sign: f64,
    /// The `k` of a substrate, and otherwise 1.
    pub(crate) reflectance: f64,
    /// A target is beneath a substrate's face from this depth on. None is beneath a wall, where it is infinite.
    pub(crate) slack: f64,
}

/// A charge, a dipole and a quadrupole, or a potential with its first and second derivatives.
#[derive(Clone, Copy)]
pub(crate) struct Expansion<const D: usize> {
    scalar: f64,
    rest: Jet<D, D>,
}

impl<const D: usize> Tuple for Expansion<D> {
    const LEN: usize = 1 + D + D * D;

    #[inline(always)]
    fn from_fn(entry: impl Fn(usize) -> f64) -> Self {
        let rest = Tuple::from_fn(
            #[inline(always)]
            |index| entry(index + 1),
        );
        Self { scalar: entry(0), rest }
    }

    #[inline(always)]
    fn at(&self, index: usize) -> f64 {
        if index == 0 { self.scalar } else { self.rest.at(index - 1) }
    }
}

impl<const D: usize> Expansion<D> {
    /// The potential `c G + (r·d + D r·Qr / |r|² - tr Q) s` of these multipoles at the offset `r`.
    #[inline(always)]
    fn potential(&self, r: &Separation<D>) -> Self {
        let (Jet { value: dipole, flux: quadrupole }, factor) = (self.rest, r.inverse_square * D as f64);
        let (pull, first) = (contract(&r.offset, &quadrupole), r.along(&dipole) - trace(&quadrupole));
        let second = r.along(&pull) * r.inverse_square;
        let sum = first + second * (D + 2) as f64;
        let radial = self.scalar + factor * sum;
        let gradient = plus(plus(dipole, scaled(pull, factor * 2.0)), scaled(r.offset, -radial));
        let twice = r.inverse_square * 2.0;
        let radial_slope = plus(
            plus(dipole, scaled(pull, twice * (D + 2) as f64)),
            scaled(r.offset, -twice * (sum + second * (D + 2) as f64)),
        );
        let hessian = each!(|i| {
            let along = plus(
                scaled(r.offset, gradient[i] + twice * pull[i] * 2.0),
                scaled(radial_slope, r.offset[i]),
            );
            let row = scaled(plus(scaled(quadrupole[i], 2.0), scaled(along, -1.0)), factor * r.spread);
            plus_at(row, i, -radial * r.spread)
        });
        let scalar =
            self.scalar * r.potential(Logarithm::OF_UNIT_FRAME) + (first + second * D as f64) * r.spread;
        Self { scalar, rest: Jet { value: scaled(gradient, r.spread), flux: hessian } }
    }
}

/// The potential of multipoles, as the kernel of a sum.
pub(crate) struct Multipoles;

impl<const D: usize> SumKernel<D> for Multipoles {
    fn lengths(&self) -> [usize; 2] {
        [Expansion::<D>::LEN; 2]
    }

    fn family(&self) -> Family {
        Family { lengths: [Expansion::<D>::LEN; 2], wavenumber: 0.0 }
    }

    fn add_fields(&self, sources: &[Lanes], targets: &[TargetOffset<D>], totals: &mut [Lanes]) {
        add_pairs(
            (sources, targets, totals),
            #[inline(always)]
            |offset, source: &Expansion<D>| source.potential(&Separation::new(offset)),
        );
    }
}

impl<const D: usize> Mirror<D> {
    #[inline(always)]
    pub(crate) fn up(&self) -> [f64; D] {
        self.half_space.up.into()
    }

    pub(crate) fn is_substrate(&self) -> bool {
        self.slack.is_finite()
    }

    /// Whether a target at this `height` is beneath it.
    #[inline(always)]
    pub(crate) fn hides(&self, height: f64) -> bool {
        height < -self.slack
    }

    /// Whether a target at this `height` sees the image of a source at this `depth` as its own mirror image sees the source. If not,
    /// it sees it as it sees the source. The depth is 1 above the plane, 0 within it, and -1 beneath.
    #[inline(always)]
    pub(crate) fn turns(&self, depth: f64, height: f64) -> bool {
        (depth > 0.0) != self.hides(height)
    }

    /// The factors on the single and the double layer of that image. A charge within the plane needs none, since its density is over
    /// the mean permittivity.
    #[inline(always)]
    pub(crate) fn strengths(&self, depth: f64) -> [f64; 2] {
        [self.reflectance * depth, self.reflectance * if depth > 0.0 { 1.0 } else { -1.0 }]
    }

    /// The mirror image of a `value` that `is_vector`. Any other is its own.
    #[inline(always)]
    fn reflected<const W: usize>(&self, value: [f64; W], is_vector: bool) -> [f64; W] {
        let up = resized(self.up());
        if is_vector { plus(value, scaled(up, dot(&up, &value) * -2.0)) } else { value }
    }

    /// The source that stands at the mirror image of `source`'s place.
    #[inline(always)]
    pub(crate) fn image<const W: usize>(&self, source: &Source<D, W>, is_vector: bool) -> Source<D, W> {
        let up = self.up();
        let across = contract(&up, &source.double);
        let double = each!(|axis| {
            let row = plus(source.double[axis], scaled(across, up[axis] * -2.0));
            scaled(self.reflected(row, is_vector), self.sign)
        });
        Source { single: scaled(self.reflected(source.single, is_vector), self.sign), double }
    }

    /// Those of `φ`, for the `image` of a source at this `height` in a flow.
    #[inline(always)]
    pub(crate) fn multipoles<const W: usize>(&self, image: &Source<D, W>, height: f64) -> Expansion<D> {
        let (up, force) = (self.up(), resized(image.single));
        let double: [[f64; D]; D] = each!(|axis| resized(image.double[axis]));
        let quadrupole = each!(|i| each!(|j| -(double[i][j] + double[j][i]) * height));
        let dipole = plus(scaled(force, -height), scaled(up, trace(&double) * -2.0));
        Expansion { scalar: -dot(&force, &up), rest: Jet { value: dipole, flux: quadrupole } }
    }

    /// The flow `w` at a target of this `height`, where `φ` has this `potential`.
    #[inline(always)]
    pub(crate) fn correction<const W: usize>(&self, potential: &Expansion<D>, height: f64) -> Jet<D, W> {
        let (up, Jet { value: gradient, flux: hessian }) = (self.up(), potential.rest);
        let value = resized(plus(scaled(up, potential.scalar), scaled(gradient, -height)));
        let isotropic = dot(&up, &gradient) * 2.0;
        let flux = each!(|axis| resized(plus_at(scaled(hessian[axis], height * -2.0), axis, isotropic)));
        Jet { value, flux }
    }

    /// The field of the image of `source` at a target of this `height`. `r` runs from `source` to the mirror
    /// image of the target.
    #[inline(always)]
    pub(crate) fn field<E: Green<D, W>, const W: usize>(
        &self,
        pde: E,
        (r, height): (Separation<D>, f64),
        source: &Source<D, W>,
    ) -> Jet<D, W> {
        let (up, image) = (self.up(), self.image(source, E::IS_VECTOR));
        let depth = r.along(&up);
        let r = r.turned(plus(r.offset, scaled(up, depth * -2.0)));
        let jet = pde.jet(r, &image);
        if const { !E::IS_VECTOR } {
            return jet;
        }
        let rest = self.correction(&self.multipoles(&image, -depth - height).potential(&r), height);
        Jet { value: plus(jet.value, rest.value), flux: each!(|axis| plus(jet.flux[axis], rest.flux[axis])) }
    }
}

/// The same vector, where the two lengths are equal but the compiler cannot know it.
#[inline(always)]
fn resized<const FROM: usize, const TO: usize>(vector: [f64; FROM]) -> [f64; TO] {
    each!(|index| vector[index % FROM])
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::bie::kernels::stokes::Stokes;
    use approx::assert_abs_diff_eq;
    use nalgebra::{Point, SMatrix, SVector};

    fn check_wall<const D: usize>() {
        let pde = Stokes { viscosity: 1.0, logarithm: Logarithm::OF_UNIT_FRAME };
        let vector = |seed: usize| -> [f64; D] { each!(|axis| ((seed + 7 * axis) as f64).sin()) };
        let half_space = HalfSpace::new(Point::from(vector(1)), SVector::from(vector(2)));
        let (mirror, source) = (
            Mirror { half_space, sign: -1.0, reflectance: 1.0, slack: f64::INFINITY },
            Source { single: vector(3), double: each!(|row| vector(4 + row)) },
        );
        let [place, target] = [8, 9].map(|seed| half_space.foot(&vector(seed).into()));
        let place = place + half_space.up * 0.7;
        let image = |at: Point<f64, D>| {
            mirror.field(
                pde,
                (Separation::new((half_space.mirrored(&at) - place).into()), half_space.height(&at)),
                &source,
            )
        };
        let direct = pde.jet(Separation::new((target - place).into()), &source).value;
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
