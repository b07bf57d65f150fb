//! The images of the layers in an infinite plane.
//!
//! An image is no nearer to a target than its source is. So wherever the plain rule serves an element it serves its image.

use super::assembly::Assembly;
use super::potential::add_to;
use crate::bie::equation::{Mirror, Multipoles, Pde, Reading, Source};
use crate::bie::panels::{NearTarget, Panels, Rule, Target};
use crate::summation::Cloud;
use nalgebra::Point;

/// What a rule's samples are read through: a plane, and the height of each target above it.
#[derive(Clone, Copy)]
pub(super) struct Reflection<'a, const D: usize> {
    pub(super) mirror: &'a Mirror<D>,
    pub(super) heights: &'a [f64],
}

/// Visits the rules of [`Panels::integrate`], and then those for the mirror images of the `targets`.
pub(super) fn integrate<const D: usize>(
    (panels, element): (&dyn Panels<D>, usize),
    (targets, mirror): (&[Target<D>], Option<&Mirror<D>>),
    visit: &mut impl FnMut(&Rule<D>, &[NearTarget<D>], Option<Reflection<D>>),
) {
    panels.integrate(element, targets, &mut |rule, aims| visit(rule, aims, None));
    let Some(mirror) = mirror else { return };
    let reflect = |Target { position, .. }: &Target<D>| {
        (
            Target { position: mirror.half_space.mirrored(position), foot: None },
            mirror.half_space.height(position),
        )
    };
    let (images, heights): (Vec<_>, Vec<_>) = targets.iter().map(reflect).unzip();
    panels.integrate(element, &images, &mut |rule, aims| {
        visit(rule, aims, Some(Reflection { mirror, heights: &heights }))
    });
}

impl<E: Pde<D, W>, const D: usize, const W: usize> Assembly<E, D, W> {
    pub(super) fn mirror(&self) -> Option<&Mirror<D>> {
        self.operator.entries.1.as_ref()
    }

    /// Adds to `fields` what `kernel` reads at `targets` of the images of `sources`, by the plain rule.
    pub(super) fn add_images<K: Reading<D, W>>(
        &self,
        kernel: K,
        sources: impl Iterator<Item = (Point<f64, D>, Source<f64, D, W>)>,
        (targets, tolerance): (&Cloud<D>, f64),
        fields: &mut [K::Field<f64>],
    ) {
        let (Some(mirror), parallelism) = (self.mirror(), self.setting.resources.parallelism) else { return };
        let plane = &mirror.half_space;
        let (places, images): (Vec<_>, Vec<_>) = sources
            .map(|(position, source)| (plane.mirrored(&position), mirror.image::<E, f64, W>(&source)))
            .unzip();
        let cloud = Cloud::new(&places, parallelism);
        for (field, term) in
            fields.iter_mut().zip(cloud.sum(&kernel, &images, targets, tolerance, parallelism))
        {
            add_to(field, &term, 1.0);
        }
        if const { E::IS_VECTOR } {
            let multipoles = images
                .iter()
                .zip(&places)
                .map(|(image, place)| mirror.multipoles(image, -plane.height(place)));
            let potentials =
                cloud.sum(&Multipoles, &Vec::from_iter(multipoles), targets, tolerance, parallelism);
            for ((field, potential), target) in fields.iter_mut().zip(potentials).zip(targets.positions()) {
                add_to(field, &K::of_jet(mirror.correction(&potential, plane.height(&target))), 1.0);
            }
        }
    }
}
