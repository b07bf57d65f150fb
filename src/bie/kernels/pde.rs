//! What code that is compiled once for all equations knows of the one at hand.

use nalgebra::{Complex, SVector};

/// The reals of the unknown, of its flux or of its data at one point, padded with zeros. No unknown has more than `D`.
pub(crate) type Value<const D: usize> = SVector<f64, D>;

/// What an equation is solved for. A condition must be on the same.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Unknown {
    Potential,
    Velocity,
    Wave,
}

/// A differential equation in the unit frame.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Pde {
    pub(crate) unknown: Unknown,
    /// The conditions that suit it, as the end of a sentence.
    pub(crate) wants: &'static str,
    /// The reals of its unknown at a point.
    pub(crate) reals: usize,
    /// The number of [modes](Self::mode). With none, loads are not conserved.
    pub(crate) modes: usize,
    /// The real of a field that is free if the data fixes the flux through every boundary.
    pub(crate) free_entry: usize,
    /// The `z` for which the combined layer `D + c z S` is regular at every positive `c`.
    pub(crate) coupling: Complex<f64>,
    /// Zero unless it has waves.
    pub(crate) wavenumber: f64,
    /// What fluxes are multiplied by for the user: the viscosity, or 1.
    pub(crate) flux_unit: f64,
    /// The least power of the distance in a solution at a corner with this angle, which exceeds π.
    pub(crate) corner_exponent: fn(f64) -> f64,
}

impl PartialEq for Pde {
    /// Whether the two have the same matrices.
    fn eq(&self, other: &Self) -> bool {
        (self.unknown, self.wavenumber) == (other.unknown, other.wavenumber)
    }
}

impl Pde {
    /// Whether the unknown turns with space. It is then a velocity with no divergence, and its flux is a stress.
    pub(crate) fn is_vector(&self) -> bool {
        self.unknown == Unknown::Velocity
    }

    pub(crate) fn is_complex(&self) -> bool {
        self.unknown == Unknown::Wave
    }

    /// Whether a constant is its one solution with no flux, as it is of a potential.
    pub(crate) fn has_levels(&self) -> bool {
        self.modes == 1
    }

    /// 1, or 2 if the unknowns are complex.
    pub(crate) fn reals_per_unknown(&self) -> usize {
        1 + usize::from(self.is_complex())
    }

    /// The unknowns of the matrix at a point.
    pub(crate) fn components(&self) -> usize {
        if self.is_vector() { self.reals } else { 1 }
    }

    /// A solution with no flux, at `arm` from its centre: a constant or a rigid motion. These span the null space of the
    /// double layer on a hole.
    pub(crate) fn mode<const D: usize>(&self, index: usize, arm: &SVector<f64, D>) -> Value<D> {
        rigid_motion(index, &(*arm).into()).into()
    }

    /// The weight under which data that fixes the flux through every boundary must integrate to zero: the normal for a flow, and
    /// otherwise 1.
    pub(crate) fn conserved<const D: usize>(&self, normal: &SVector<f64, D>) -> Value<D> {
        if self.is_vector() { *normal } else { unit(0) }
    }

    /// What a user is told along a boundary with this `flux`, once the free entry is lower by `datum`. A fluid exerts the
    /// opposite of its stress.
    pub(crate) fn trace<const D: usize>(
        &self,
        flux: Value<D>,
        normal: &SVector<f64, D>,
        datum: f64,
    ) -> Value<D> {
        if self.is_vector() { -flux - normal * datum } else { flux }
    }

    /// `value` times a number, of which a real equation takes the real part.
    #[inline]
    pub(crate) fn times<const D: usize>(&self, value: Value<D>, factor: Complex<f64>) -> Value<D> {
        let mut product = value * factor.re;
        if self.is_complex() {
            product[0] -= value[1] * factor.im;
            product[1] += value[0] * factor.im;
        }
        product
    }

    /// The value of the point with this `index`, among `reals` that have those of each point in turn.
    #[inline]
    pub(crate) fn value_in<const D: usize>(&self, reals: &[f64], index: usize) -> Value<D> {
        value_of(&reals[index * self.reals..][..self.reals])
    }

    /// Adds `term` to that value.
    #[inline]
    pub(crate) fn add_in<const D: usize>(&self, reals: &mut [f64], index: usize, term: Value<D>) {
        let own = &mut reals[index * self.reals..][..self.reals];
        (0..D).filter(|&real| real < self.reals).for_each(|real| own[real] += term[real]);
    }
}

/// The first `D` of `reals`, padded with zeros.
#[inline]
pub(crate) fn value_of<const D: usize>(reals: &[f64]) -> Value<D> {
    let mut value = [0.0; D];
    for (index, real) in value.iter_mut().enumerate() {
        *real = reals.get(index).copied().unwrap_or(0.0);
    }
    value.into()
}

/// The value whose real with this `index` is 1.
#[inline]
pub(crate) fn unit<const D: usize>(index: usize) -> Value<D> {
    // A store at `index` would stall the load of the whole vector that follows.
    let mut value = [0.0; D];
    for axis in 0..D {
        value[axis] = f64::from(axis == index);
    }
    value.into()
}

/// The axis about which the mode `index`, a rotation, turns.
pub(crate) const fn axis_of<const D: usize>(index: usize) -> usize {
    if D == 2 { 2 } else { index - D }
}

/// The velocity at `arm` of the translation along the axis `index`, or from `D` on of a rotation.
#[inline(always)]
pub(crate) fn rigid_motion<const D: usize>(index: usize, arm: &[f64; D]) -> [f64; D] {
    let mut velocity = [0.0; D];
    if index < D {
        velocity[index] = 1.0;
    } else {
        let (first, second) = ((axis_of::<D>(index) + 1) % 3, (axis_of::<D>(index) + 2) % 3);
        (velocity[first], velocity[second]) = (-arm[second], arm[first]);
    }
    velocity
}
