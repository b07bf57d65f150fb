//! Layer potentials integrated by the fine rules that serve a target close to an element.

use super::densities::Density;
use crate::bie::kernels::{Kernels, Layer, Mirror, Row, Strengths, TraceKind};
use crate::bie::panels::{Panels, Rule, Target};
use crate::simd::{Lanes, dispatch, keep_lanes_whole};
use crate::summation::TargetOffset;
use nalgebra::SVector;

/// Visits a rule with some of its targets and, if those are mirror images, the height of each target above the plane.
type Visit<'a, const D: usize> = dyn FnMut(&Rule<D>, &[TargetOffset<D>], Option<&[f64]>) + 'a;

/// Visits the rules of [`Panels::integrate`], and then those for the mirror images of the `targets`.
///
/// An image is no nearer to a target than its source is. So wherever the plain rule serves an element it serves its image.
pub(super) fn integrate<const D: usize>(
    (panels, element): (&dyn Panels<D>, usize),
    (targets, mirror): (&[Target<D>], Option<&Mirror<D>>),
    visit: &mut Visit<D>,
) {
    panels.integrate(element, targets, &mut |rule, near| visit(rule, near, None));
    let Some(Mirror { half_space, .. }) = mirror else { return };
    let (mut images, mut heights) = (Vec::new(), Vec::new());
    for Target { position, .. } in targets {
        images.push(Target { position: half_space.mirrored(position), foot: None });
        heights.push(half_space.height(position));
    }
    panels.integrate(element, &images, &mut |rule, near| visit(rule, near, Some(&heights)));
}

/// Sums over the points of rules, with memory that is used again from one rule to the next.
pub(crate) struct RuleSums<'a, const D: usize> {
    kernels: &'a dyn Kernels<D>,
    /// A value for each point of a line of the element.
    line: Vec<Lanes>,
    /// Some reals for each pack of the rule.
    packs: Vec<Lanes>,
}

impl<'a, const D: usize> RuleSums<'a, D> {
    pub(crate) fn new(kernels: &'a dyn Kernels<D>) -> Self {
        Self { kernels, line: Vec::new(), packs: Vec::new() }
    }

    /// The [packed](crate::summation::pack) sources, with these `strengths`, that `densities` put at the points of `rule`.
    pub(super) fn sources(
        &mut self,
        rule: &Rule<D>,
        densities: &[Density<D>],
        strengths: Strengths,
    ) -> &[Lanes] {
        let reals = self.kernels.pde().reals;
        let stride = D + 1 + reals * if strengths == Strengths::Single { 1 } else { D + 1 };
        self.packs.clear();
        self.packs.resize(rule.packs.len() * stride, Lanes::default());
        for (source, pack) in self.packs.chunks_exact_mut(stride).zip(&rule.packs) {
            source[..D].copy_from_slice(&pack.position);
        }
        for density in densities {
            match reals {
                1 => self.add_density::<1>(rule, density, stride),
                2 => self.add_density::<2>(rule, density, stride),
                _ => self.add_density::<D>(rule, density, stride),
            }
        }
        &self.packs
    }

    fn add_density<const W: usize>(
        &mut self,
        rule: &Rule<D>,
        Density { layer, values }: &Density<D>,
        stride: usize,
    ) {
        let (count, layer) = (rule.line(), *layer);
        self.line.clear();
        self.line.resize(count * W, Lanes::default());
        let (line, sources) = (self.line.as_chunks_mut::<W>().0, &mut self.packs[..]);
        dispatch(
            #[inline(always)]
            move || {
                for (points, &share) in rule.points.chunks_exact(count).zip(&rule.across) {
                    for (sums, &point) in line.iter_mut().zip(points) {
                        let value: [f64; D] = values[point].into();
                        (0..W).for_each(|real| sums[real] += share * value[real]);
                        keep_lanes_whole();
                    }
                }
                for (index, pack) in rule.packs.iter().enumerate() {
                    let mut amounts = [Lanes::splat(0.0); W];
                    for (sums, &share) in line.iter().zip(&rule.along[index * count..]) {
                        (0..W).for_each(|real| amounts[real] += sums[real] * share);
                        keep_lanes_whole();
                    }
                    let strengths = &mut sources[index * stride..][D + 1..stride];
                    for real in 0..W {
                        if layer == Layer::Single {
                            strengths[real] += amounts[real] * pack.single_weight;
                            continue;
                        }
                        // Only a complex value, which has two reals, has a coupling with an imaginary part.
                        let (amount, turned) =
                            (amounts[real] * pack.weight, amounts[W - 1 - real] * pack.weight);
                        strengths[real] += amount * layer.single().re
                            + turned * (layer.single().im * (2.0 * real as f64 - 1.0));
                        (0..D)
                            .for_each(|axis| strengths[(axis + 1) * W + real] += amount * pack.normal[axis]);
                        keep_lanes_whole();
                    }
                }
            },
        );
    }

    /// Adds the integrals of `layer` by `rule` to the rows of `targets` in `moments`, or with their `heights` those of its
    /// image. `rows` gives a target's trace and normal.
    ///
    /// A row has the integral against the interpolating polynomial of each node of the element, whose numbers start at
    /// `first`. It is ordered by node, component of the density, and real of the trace.
    pub(crate) fn add_moments(
        &mut self,
        (layer, rule, first): (Layer, &Rule<D>, usize),
        (targets, heights): (&[TargetOffset<D>], Option<&[f64]>),
        rows: &dyn Fn(usize) -> (TraceKind, SVector<f64, D>),
        moments: &mut [f64],
    ) {
        let reals = self.kernels.pde().components() * self.kernels.pde().reals;
        self.packs.resize(rule.packs.len() * reals, Lanes::default());
        for &TargetOffset { target, offset } in targets {
            let ((trace, normal), height) = (rows(target), heights.map(|heights| heights[target]));
            self.kernels.responses(
                layer,
                &rule.packs,
                (&Row { offset, normal, trace }, height),
                &mut self.packs,
            );
            let row = &mut moments[target * reals * rule.points.len()..];
            match reals {
                1 => contract::<1, D>(&self.packs, (rule, first), row),
                2 => contract::<2, D>(&self.packs, (rule, first), row),
                4 if const { D == 2 } => contract::<4, D>(&self.packs, (rule, first), row),
                _ if const { D == 3 } => contract::<9, D>(&self.packs, (rule, first), row),
                _ => unreachable!("an unknown has 1, 2 or `D` reals"),
            }
        }
    }
}

/// Adds to `row` the sum of the `responses`, which have `N` reals at each pack of `rule`, against each polynomial.
fn contract<const N: usize, const D: usize>(
    responses: &[Lanes],
    (rule, first): (&Rule<D>, usize),
    row: &mut [f64],
) {
    let (responses, count) = (responses.as_chunks::<N>().0, rule.line());
    dispatch(
        #[inline(always)]
        move || {
            for index in 0..count {
                let mut sums = [Lanes::splat(0.0); N];
                for (responses, shares) in responses.iter().zip(rule.along.chunks_exact(count)) {
                    for real in 0..N {
                        sums[real] += responses[real] * shares[index];
                    }
                    keep_lanes_whole();
                }
                for (points, &share) in rule.points.chunks_exact(count).zip(&rule.across) {
                    for (entry, &sum) in row[(points[index] - first) * N..][..N].iter_mut().zip(&sums) {
                        *entry += (sum * share).sum();
                        keep_lanes_whole();
                    }
                }
            }
        },
    );
}
