//! Layer potentials integrated by the fine rules that serve a target close to an element.

use super::densities::Density;
use crate::bie::condition::{Depth, LocalCondition};
use crate::bie::formulation::normal_part;
use crate::bie::kernels::{Kernels, Layer, Mirror, Strengths};
use crate::bie::panels::{Panels, Rule, Target};
use crate::simd::{Lanes, dispatch, keep_lanes_whole};
use crate::summation::TargetOffset;

/// Visits a rule with some of its targets and, if those are mirror images, the height of each target above the plane.
type Visit<'a, const D: usize> = dyn FnMut(&Rule<D>, &[TargetOffset<D>], Option<&[f64]>) + 'a;

/// Which of the two halves of a layer's field is meant, where there is a plane: that of its elements, or of their images.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Halves {
    Direct,
    Image,
    Both,
}

impl Halves {
    pub(super) fn has_direct(self) -> bool {
        self != Self::Image
    }

    /// The mirror of `kernels`, if there is one and its images are meant.
    pub(super) fn mirror<const D: usize>(self, kernels: &dyn Kernels<D>) -> Option<&Mirror<D>> {
        kernels.mirror().filter(|_| self != Self::Direct)
    }

    /// The same with the [strengths](Mirror::strengths) of the image of an element that has this `condition`, if that has any.
    pub(super) fn image<'a, const D: usize>(
        self,
        kernels: &'a dyn Kernels<D>,
        condition: &LocalCondition,
    ) -> Option<(&'a Mirror<D>, [f64; 2])> {
        let has_image = condition.depth != Depth::Within || condition.media[0] != condition.media[1];
        self.mirror(kernels)
            .filter(|_| has_image)
            .map(|mirror| (mirror, mirror.strengths(condition.depth.sign())))
    }
}

/// Visits the rules of [`Panels::integrate`] for these `halves`. An image's are those for the mirror images of the `targets`.
///
/// An image is no nearer to a target than its source is. So wherever the plain rule serves an element it serves its image.
pub(super) fn integrate<const D: usize>(
    (kernels, halves): (&dyn Kernels<D>, Halves),
    (panels, element): (&dyn Panels<D>, usize),
    targets: &[Target<D>],
    visit: &mut Visit<D>,
) {
    if halves.has_direct() {
        panels.integrate(element, targets, &mut |rule, near| visit(rule, near, None));
    }
    let condition = &panels.elements()[element].condition;
    let Some((mirror, strengths)) = halves.image(kernels, condition) else { return };
    let heights = Vec::from_iter(targets.iter().map(|target| mirror.half_space.height(&target.position)));
    let (mut weighted, mut renumbered) = (Rule::default(), Vec::new());
    for turns in [true, false] {
        let group = Vec::from_iter(
            (0..targets.len())
                .filter(|&target| mirror.turns(condition.depth.sign(), heights[target]) == turns),
        );
        let image = |&target: &usize| match turns {
            true => Target { position: mirror.half_space.mirrored(&targets[target].position), foot: None },
            false => targets[target],
        };
        if group.is_empty() {
            continue;
        }
        panels.integrate(element, &Vec::from_iter(group.iter().map(image)), &mut |rule, near| {
            renumbered.clear();
            renumbered.extend(near.iter().map(|own| TargetOffset { target: group[own.target], ..*own }));
            if strengths != [1.0; 2] {
                weighted.clone_from(rule);
                for pack in &mut weighted.packs {
                    (pack.single_weight, pack.weight) =
                        (pack.single_weight * strengths[0], pack.weight * strengths[1]);
                }
            }
            visit(
                if strengths == [1.0; 2] { rule } else { &weighted },
                &renumbered,
                turns.then_some(&heights),
            );
        });
    }
}

/// Sums over the points of rules, with memory that is used again from one rule to the next.
pub(super) struct RuleSums<'a, const D: usize> {
    kernels: &'a dyn Kernels<D>,
    /// A value for each point of a line of the element.
    line: Vec<Lanes>,
    /// The same for each monomial.
    modes: Vec<f64>,
    /// Some reals for each pack of the rule.
    packs: Vec<Lanes>,
}

impl<'a, const D: usize> RuleSums<'a, D> {
    pub(super) fn new(kernels: &'a dyn Kernels<D>) -> Self {
        Self { kernels, line: Vec::new(), modes: Vec::new(), packs: Vec::new() }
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
            if density.layer == Layer::Single && !rule.creases.is_empty() {
                self.add_pressure(rule, density, stride);
            }
        }
        &self.packs
    }

    /// Adds what the normal part of a single layer's `density` makes at the [creases](Rule::creases).
    fn add_pressure(&mut self, rule: &Rule<D>, density: &Density<D>, stride: usize) {
        self.fill_modes(rule, &|node| {
            [normal_part(&rule.normals[node]).dot(&density.values[rule.points[node]])]
        });
        let (line, sources) = (&self.line[..], &mut self.packs[..]);
        dispatch(
            #[inline(always)]
            move || {
                for (index, creases) in rule.creases.iter().enumerate() {
                    let mut pressure = Lanes::splat(0.0);
                    for (&own, &share) in line.iter().zip(&rule.along[index * line.len()..]) {
                        pressure += own * share;
                        keep_lanes_whole();
                    }
                    let strengths = &mut sources[index * stride + D + 1..][..D];
                    (0..D).for_each(|axis| strengths[axis] += pressure * creases[axis]);
                }
            },
        );
    }

    /// Makes the line the coefficients of the monomials of `rule`, in the polynomial with the value `at` each of its nodes.
    fn fill_modes<const W: usize>(&mut self, rule: &Rule<D>, at: &dyn Fn(usize) -> [f64; W]) {
        let count = rule.points.len();
        self.modes.clear();
        self.modes.resize(count * W, 0.0);
        for (node, coefficients) in
            rule.coefficients.iter().flat_map(|all| all.chunks_exact(count)).enumerate()
        {
            for (modes, value) in self.modes.chunks_exact_mut(count).zip(at(node)) {
                modes
                    .iter_mut()
                    .zip(coefficients)
                    .for_each(|(mode, coefficient)| *mode += value * coefficient);
            }
        }
        self.line.clear();
        self.line.extend((0..count * W).map(|index| Lanes::splat(self.modes[index % W * count + index / W])));
    }

    fn add_density<const W: usize>(
        &mut self,
        rule: &Rule<D>,
        Density { layer, values }: &Density<D>,
        stride: usize,
    ) {
        let (count, layer) = (rule.line(), *layer);
        if rule.coefficients.is_some() {
            self.fill_modes::<W>(rule, &|node| std::array::from_fn(|real| values[rule.points[node]][real]));
        } else {
            self.line.clear();
            self.line.resize(count * W, Lanes::default());
        }
        let across = if rule.coefficients.is_some() { &[] } else { &rule.across[..] };
        let (line, sources) = (self.line.as_chunks_mut::<W>().0, &mut self.packs[..]);
        dispatch(
            #[inline(always)]
            move || {
                for (points, &share) in rule.points.chunks_exact(count).zip(across) {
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
}
