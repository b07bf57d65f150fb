//! The field of layer potentials: a fast sum by the plain rule, and a correction from each element that is near.

use super::densities::{Densities, Density, push_source, strengths_of};
use super::discretization::Discretization;
use super::near::{Halves, RuleSums, integrate};
use crate::Parallelism;
use crate::bie::kernels::{
    Expansion, Jet, Kernels, Mirror, Multipoles, Reading, Source, Strengths, Summand, TraceKind, Value,
    value_of,
};
use crate::bie::panels::{Panels, Target};
use crate::simd::Lanes;
use crate::summation::{Cloud, SumKernel, TargetOffset, Tuple, pack, sum_directly};
use nalgebra::{Point, SVector};

/// Up to this many targets are summed directly, which saves sorting the sources.
const FEW_TARGETS: usize = 128;

/// A sum errs by its tolerance only at the worst target, where a compact source lies as close to it as a skeleton allows. The solver's
/// tolerances are for a mean over the targets, or have a wide margin, so its sums are asked for so many times those.
const SLACK: f64 = 8.0;

/// The sources that one task sums directly, and the elements that one task corrects, on curves and on surfaces.
const TASK_SOURCES: usize = 4096;
const TASK_ELEMENTS: [usize; 2] = [16, 1];

/// The elements whose plain rules one task makes into sources.
const TASK_RULES: usize = 256;

/// Points at which a field is read.
pub(crate) struct Targets<const D: usize> {
    list: Vec<Target<D>>,
    /// The band of permittivity whose layers each reads.
    bands: Vec<u8>,
    cloud: Cloud<D>,
}

impl<const D: usize> Targets<D> {
    /// Each of `targets` comes with its band.
    pub(crate) fn new(targets: Vec<(Target<D>, u8)>, parallelism: Parallelism) -> Self {
        let cloud =
            Cloud::new(&Vec::from_iter(targets.iter().map(|(target, _)| target.position)), parallelism);
        Self::in_cloud(targets, cloud)
    }

    /// The same, for targets that have been sorted into a `cloud` already.
    pub(crate) fn in_cloud(targets: Vec<(Target<D>, u8)>, cloud: Cloud<D>) -> Self {
        let (list, bands) = targets.into_iter().unzip();
        Self { list, bands, cloud }
    }
}

/// The same [`Reading`] at each of some targets.
pub(crate) struct Readings {
    pub(crate) reals: Vec<f64>,
    /// The reals of one reading, and those of the value that it begins with.
    length: usize,
    pub(super) width: usize,
}

impl Readings {
    pub(crate) fn zeros<const D: usize>(kernels: &dyn Kernels<D>, reading: Reading, count: usize) -> Self {
        Self::of(kernels, reading, vec![0.0; count * kernels.length(reading)])
    }

    fn of<const D: usize>(kernels: &dyn Kernels<D>, reading: Reading, reals: Vec<f64>) -> Self {
        Self { reals, length: kernels.length(reading), width: kernels.pde().reals }
    }

    pub(crate) fn at(&self, target: usize) -> &[f64] {
        &self.reals[target * self.length..][..self.length]
    }

    pub(crate) fn at_mut(&mut self, target: usize) -> &mut [f64] {
        &mut self.reals[target * self.length..][..self.length]
    }

    /// The value, or of a jet the flux across `normal`.
    #[inline]
    pub(crate) fn trace<const D: usize>(
        &self,
        target: usize,
        trace: TraceKind,
        normal: &SVector<f64, D>,
    ) -> Value<D> {
        let part = |index: usize| value_of(&self.at(target)[index * self.width..][..self.width]);
        match trace {
            TraceKind::Dirichlet => part(0),
            TraceKind::Neumann => {
                (0..D).fold(Value::zeros(), |flux, axis| flux + part(axis + 1) * normal[axis])
            }
        }
    }

    /// The reals of `target` as a jet: a value and its flux across each axis. A source's strengths have the same
    /// layout.
    pub(crate) fn jet<const D: usize>(&self, target: usize) -> Jet<D, D> {
        Jet::from_fn(|index| {
            if index % D < self.width { self.at(target)[index / D * self.width + index % D] } else { 0.0 }
        })
    }
}

/// Adds `factor` times `terms` to `sums`.
pub(super) fn add_to(sums: &mut [f64], terms: &[f64], factor: f64) {
    sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += factor * term);
}

/// Some targets, and the same number of reals for each.
type NearTerms = (Vec<usize>, Vec<f64>);

/// Adds to `reals` what the `correction` of each body's elements gives for some targets, in an order that is fixed.
pub(crate) fn add_corrections<const D: usize>(
    mesh: &Discretization<D>,
    reals: &mut [f64],
    correction: &(dyn Fn(usize, usize) -> NearTerms + Sync),
) {
    let mut tasks = Vec::new();
    for (body, panels) in mesh.bodies.iter().enumerate() {
        let (count, step) = (panels.elements().len(), TASK_ELEMENTS[D - 2]);
        tasks.extend((0..count).step_by(step).map(|first| (body, first..count.min(first + step))));
    }
    // Taking the tasks in batches bounds the memory of their results.
    for batch in tasks.chunks(256) {
        let terms = mesh.parallelism.map(batch, |(body, elements)| {
            Vec::from_iter(elements.clone().map(|element| correction(*body, element)))
        });
        for (targets, terms) in terms.iter().flatten().filter(|(targets, _)| !targets.is_empty()) {
            let length = terms.len() / targets.len();
            for (target, term) in targets.iter().zip(terms.chunks_exact(length)) {
                add_to(&mut reals[target * length..], term, 1.0);
            }
        }
    }
}

/// The layer potentials of one equation on some panels.
#[derive(Clone, Copy)]
pub(crate) struct LayerPotentials<'a, const D: usize> {
    pub(super) mesh: &'a Discretization<D>,
    pub(super) kernels: &'a dyn Kernels<D>,
}

impl<const D: usize> LayerPotentials<'_, D> {
    /// The `reading` of the field of `densities` at `targets`. On a boundary that is the principal value.
    pub(crate) fn read(
        self,
        reading: Reading,
        densities: &Densities<D>,
        targets: &Targets<D>,
        tolerance: f64,
    ) -> Readings {
        self.read_except(reading, densities, (targets, tolerance), &|_| false)
    }

    /// The same, but by the plain rule alone from each body that `is_excepted` to the targets on it. Images are no exception.
    pub(crate) fn read_except(
        self,
        reading: Reading,
        densities: &Densities<D>,
        (targets, tolerance): (&Targets<D>, f64),
        is_excepted: &(dyn Fn(usize) -> bool + Sync),
    ) -> Readings {
        let mut readings = self.read_plainly(reading, densities, (&targets.cloud, &targets.bands), tolerance);
        for &half in &[Halves::Direct, Halves::Image][..1 + usize::from(self.kernels.mirror().is_some())] {
            add_corrections(self.mesh, &mut readings.reals, &|body, element| {
                let own = self.present(&densities.bodies[body], (body, element));
                let mut near =
                    if own.is_empty() { Vec::new() } else { self.near((body, element), half, targets) };
                if half == Halves::Direct && is_excepted(body) {
                    near.retain(|&index| targets.list[index].seen_by(body).foot.is_none());
                }
                if near.is_empty() {
                    return NearTerms::default();
                }
                let list = Vec::from_iter(near.iter().map(|&index| targets.list[index].seen_by(body)));
                let positions = Vec::from_iter(list.iter().map(|target| target.position));
                let mut totals = self.plain_rule_undone((reading, half), (body, element), own, &positions);
                let (strengths, mut sums) = (self.strengths(own, half), RuleSums::new(self.kernels));
                integrate(
                    (self.kernels, half),
                    (&*self.mesh.bodies[body], element),
                    &list,
                    &mut |rule, near, heights| {
                        let pairs = (sums.sources(rule, own, strengths), near, &mut totals[..]);
                        self.kernels.add_fields((strengths, reading), pairs, heights);
                    },
                );
                (near, summed(&totals))
            });
        }
        readings
    }

    /// The indices of the `targets` at which the plain rule is inaccurate for one `half` of the field of an element.
    fn near(self, (body, element): (usize, usize), half: Halves, targets: &Targets<D>) -> Vec<usize> {
        let (panels, plane) =
            (&*self.mesh.bodies[body], half.mirror(self.kernels).map(|mirror| mirror.half_space));
        let source = &panels.elements()[element];
        let mut near = targets
            .cloud
            .within(&plane.map_or(source.center, |plane| plane.mirrored(&source.center)), source.reach);
        near.retain(|&index| {
            let target = targets.list[index].seen_by(body);
            let target = plane
                .map_or(target, |plane| Target { position: plane.mirrored(&target.position), foot: None });
            targets.bands[index] == source.condition.subdomain().band && !panels.is_plain_at(element, &target)
        });
        near
    }

    /// Those of `densities` that are not zero on an element of a surface. On a curve a rule may reach beyond its element.
    fn present(self, densities: &[Density<D>], (body, element): (usize, usize)) -> &[Density<D>] {
        let points = self.mesh.bodies[body].elements()[element].points.clone();
        let is_zero = |density: &Density<D>| {
            D == 3 && density.values[points.clone()].iter().all(|value| *value == Value::<D>::zeros())
        };
        let rest = &densities[densities.iter().take_while(|density| is_zero(density)).count()..];
        &rest[..rest.len() - rest.iter().rev().take_while(|density| is_zero(density)).count()]
    }

    /// Images are made of both layers.
    fn strengths(self, densities: &[Density<D>], halves: Halves) -> Strengths {
        if halves.mirror(self.kernels).is_some() { Strengths::Layers } else { strengths_of(densities) }
    }

    /// Minus what the plain rule of one element gives at `positions`, for these `halves` of its field.
    pub(crate) fn minus_plain_rule(
        self,
        (reading, halves): (Reading, Halves),
        element: (usize, usize),
        densities: &[Density<D>],
        positions: &[Point<f64, D>],
    ) -> Readings {
        Readings::of(
            self.kernels,
            reading,
            summed(&self.plain_rule_undone((reading, halves), element, densities, positions)),
        )
    }

    /// The same, still in lanes.
    fn plain_rule_undone(
        self,
        (reading, halves): (Reading, Halves),
        (body, element): (usize, usize),
        densities: &[Density<D>],
        positions: &[Point<f64, D>],
    ) -> Vec<Lanes> {
        let densities = self.present(densities, (body, element));
        let (panels, strengths) = (&*self.mesh.bodies[body], self.strengths(densities, halves));
        let ([length, reals], mut sources) =
            (Summand(self.kernels, strengths, reading).lengths(), Vec::new());
        if panels.is_nodal() {
            let (support, points) = (panels.support(element), panels.points());
            let mut flat = Vec::with_capacity(support.len() * length);
            for &(point, share) in &support {
                push_source((self.kernels.pde(), strengths), (panels, densities), (point, -share), &mut flat);
            }
            pack(&mut sources, [support.len(), length], |term| {
                (points[support[term].0].position, 0.0, &flat[term * length..])
            });
        } else {
            panels.visit_plain_rule(element, &mut |rule| {
                sources = RuleSums::new(self.kernels).sources(rule, densities, strengths).to_vec();
            });
            for source in sources.chunks_exact_mut(D + 1 + length) {
                source[D + 1..].iter_mut().for_each(|strength| *strength = -*strength);
            }
        }
        let mut targets = Vec::from_iter(
            (0..positions.len()).map(|target| TargetOffset { target, offset: positions[target].coords }),
        );
        let mut totals = vec![Lanes::default(); positions.len() * reals];
        if halves.has_direct() {
            self.kernels.add_fields((strengths, reading), (&sources, &targets, &mut totals), None);
        }
        if let Some(Mirror { half_space, .. }) = halves.mirror(self.kernels) {
            let heights = Vec::from_iter(positions.iter().map(|position| half_space.height(position)));
            targets
                .iter_mut()
                .for_each(|own| own.offset = half_space.mirrored(&positions[own.target]).coords);
            self.kernels.add_fields((strengths, reading), (&sources, &targets, &mut totals), Some(&heights));
        }
        totals
    }

    /// The field by the plain rule alone, at `targets` in these `bands`, without any source that coincides with a target.
    pub(super) fn read_plainly(
        self,
        reading: Reading,
        densities: &Densities<D>,
        (targets, bands): (&Cloud<D>, &[u8]),
        tolerance: f64,
    ) -> Readings {
        if let [band] = self.mesh.bands[..] {
            return self.read_band(reading, densities, (targets, band), tolerance);
        }
        let (positions, mut readings) =
            (targets.positions(), Readings::zeros(self.kernels, reading, targets.len()));
        for &band in self.mesh.bands.iter().filter(|band| bands.contains(band)) {
            let members = Vec::from_iter((0..bands.len()).filter(|&target| bands[target] == band));
            let own = Cloud::new(
                &Vec::from_iter(members.iter().map(|&target| positions[target])),
                self.mesh.parallelism,
            );
            let own = self.read_band(reading, densities, (&own, band), tolerance);
            for (index, &target) in members.iter().enumerate() {
                readings.at_mut(target).copy_from_slice(own.at(index));
            }
        }
        readings
    }

    /// The field by the plain rule alone, at `targets` in one `band`.
    fn read_band(
        self,
        reading: Reading,
        densities: &Densities<D>,
        (targets, band): (&Cloud<D>, u8),
        tolerance: f64,
    ) -> Readings {
        let Self { mesh, kernels } = self;
        let are_single =
            densities.bodies.iter().all(|own| self.strengths(own, Halves::Both) == Strengths::Single);
        let strengths = if are_single { Strengths::Single } else { Strengths::Layers };
        let length = kernels.pde().reals * if are_single { 1 } else { D + 1 };
        let (mut points, mut flat) =
            (Vec::with_capacity(mesh.point_count()), Vec::with_capacity(mesh.point_count() * length));
        for (body, own) in densities.bodies.iter().enumerate().filter(|(_, own)| !own.is_empty()) {
            if !mesh.bodies[body].is_nodal() {
                self.push_rules((&*mesh.bodies[body], own), (strengths, band), (&mut points, &mut flat));
                continue;
            }
            for (index, point) in mesh.bodies[body].points().iter().enumerate() {
                if mesh.point_bands.get(mesh.first_points[body] + index).is_none_or(|&own| own == band) {
                    points.push(point.position);
                    push_source(
                        (kernels.pde(), strengths),
                        (&*mesh.bodies[body], own),
                        (index, 1.0),
                        &mut flat,
                    );
                }
            }
        }
        let mut readings = if targets.len() <= FEW_TARGETS {
            let (positions, mut readings) =
                (targets.positions(), Readings::zeros(kernels, reading, targets.len()));
            let tasks = points.chunks(TASK_SOURCES).zip(flat.chunks(TASK_SOURCES * length));
            for terms in mesh
                .parallelism
                .map(tasks, |task| sum_directly(&Summand(kernels, strengths, reading), task, &positions))
            {
                add_to(&mut readings.reals, &terms, 1.0);
            }
            readings
        } else {
            let has_all = mesh.bands.len() == 1 && densities.bodies.iter().all(|own| !own.is_empty());
            Readings::of(
                kernels,
                reading,
                self.sum((strengths, reading), (&points, &flat, has_all), (targets, tolerance)),
            )
        };
        if let Some(mirror) = kernels.mirror() {
            self.add_images(
                (mirror, reading),
                (points, Readings::of(kernels, Reading::Jet, flat)),
                (targets, tolerance),
                &mut readings,
            );
        }
        if !densities.poles.is_empty() {
            let (centers, moments): (Vec<_>, Vec<_>) = densities.poles.iter().copied().unzip();
            let (poles, summand) =
                (Cloud::new(&centers, mesh.parallelism), Summand(kernels, Strengths::Poles, Reading::Jet));
            let jets = Readings::of(
                kernels,
                Reading::Jet,
                poles.sum(&summand, moments.as_flattened(), targets, SLACK * tolerance, mesh.parallelism),
            );
            (0..targets.len())
                .for_each(|target| kernels.add_reading(reading, &jets.jet(target), readings.at_mut(target)));
        }
        if let Some(motion) = &densities.wall_motion {
            // It has no flux, so it adds only to the value that a reading begins with.
            for (target, position) in targets.positions().iter().enumerate() {
                add_to(
                    readings.at_mut(target),
                    &motion.at(kernels.pde(), position).as_slice()[..kernels.pde().reals],
                    1.0,
                );
            }
        }
        if let Some((constant, _)) = densities.constant.filter(|&(_, own)| own == band) {
            (0..targets.len()).for_each(|target| readings.at_mut(target)[0] += constant);
        }
        readings
    }

    /// The fast sum of the sources at `points`, which may be `all` those of the mesh, with these `flat` strengths.
    fn sum(
        self,
        (strengths, reading): (Strengths, Reading),
        (points, flat, are_all): (&[Point<f64, D>], &[f64], bool),
        (targets, tolerance): (&Cloud<D>, f64),
    ) -> Vec<f64> {
        let Self { mesh, kernels } = self;
        let own = (!are_all).then(|| Cloud::new(points, mesh.parallelism));
        // Roundings are unrelated, so a sum has about the error of one term.
        let is_rough = reading == Reading::Value && tolerance >= f32::EPSILON.into();
        let summand = Summand(kernels, strengths, if is_rough { Reading::RoughValue } else { reading });
        own.as_ref().unwrap_or_else(|| mesh.sources(points)).sum(
            &summand,
            flat,
            targets,
            SLACK * tolerance,
            mesh.parallelism,
        )
    }

    /// Appends the `points` of the plain rules of `panels` in one `band`, and the `strengths` that `densities` have there.
    fn push_rules(
        self,
        (panels, densities): (&dyn Panels<D>, &[Density<D>]),
        (strengths, band): (Strengths, u8),
        (points, flat): (&mut Vec<Point<f64, D>>, &mut Vec<f64>),
    ) {
        let (elements, [length, _]) =
            (panels.elements(), Summand(self.kernels, strengths, Reading::Value).lengths());
        let tasks = self.mesh.parallelism.map((0..elements.len()).step_by(TASK_RULES), |first| {
            let (mut sums, mut points, mut flat) = (RuleSums::new(self.kernels), Vec::new(), Vec::new());
            for element in (first..elements.len().min(first + TASK_RULES))
                .filter(|&own| elements[own].condition.subdomain().band == band)
            {
                panels.visit_plain_rule(element, &mut |rule| {
                    for (source, pack) in
                        sums.sources(rule, densities, strengths).chunks_exact(D + 1 + length).zip(&rule.packs)
                    {
                        for (lane, position) in pack.points() {
                            points.push(position);
                            flat.extend(source[D + 1..].iter().map(|strength| strength.0[lane]));
                        }
                    }
                });
            }
            (points, flat)
        });
        for (own_points, own_strengths) in tasks {
            points.extend_from_slice(&own_points);
            flat.extend_from_slice(&own_strengths);
        }
    }

    /// Adds the field of the images of `sources`, which are laid out as jets, by the plain rule.
    fn add_images(
        self,
        (mirror, reading): (&Mirror<D>, Reading),
        (mut points, mut sources): (Vec<Point<f64, D>>, Readings),
        (targets, tolerance): (&Cloud<D>, f64),
        readings: &mut Readings,
    ) {
        let (pde, plane, parallelism, mut multipoles) =
            (self.kernels.pde(), &mirror.half_space, self.mesh.parallelism, Vec::new());
        for (index, point) in points.iter_mut().enumerate() {
            let Jet { value: single, flux: double } = sources.jet::<D>(index);
            let image = mirror.image(&Source { single, double }, pde.is_vector());
            for (real, entry) in sources.at_mut(index).iter_mut().enumerate() {
                *entry = image.at(real / pde.reals * D + real % pde.reals);
            }
            if pde.is_vector() {
                let expansion = mirror.multipoles(&image, plane.height(point));
                multipoles.extend((0..Expansion::<D>::LEN).map(|real| expansion.at(real)));
            }
            *point = plane.mirrored(point);
        }
        let (cloud, summand) =
            (Cloud::new(&points, parallelism), Summand(self.kernels, Strengths::Layers, reading));
        add_to(
            &mut readings.reals,
            &cloud.sum(&summand, &sources.reals, targets, SLACK * tolerance, parallelism),
            1.0,
        );
        if pde.is_vector() {
            let potentials = cloud.sum(&Multipoles, &multipoles, targets, SLACK * tolerance, parallelism);
            for (index, target) in targets.positions().iter().enumerate() {
                let potential = Expansion::from_fn(|real| potentials[index * Expansion::<D>::LEN + real]);
                self.kernels.add_reading(
                    reading,
                    &mirror.correction(&potential, plane.height(target)),
                    readings.at_mut(index),
                );
            }
        }
    }

    /// About the most memory that reading at so many `targets` takes for a while, beside the plans of its sums.
    pub(crate) fn reading_bytes(self, targets: usize) -> usize {
        let jet = self.kernels.length(Reading::Jet) * size_of::<f64>();
        self.mesh.point_count() * (3 * jet + 16 * D)
            + 3 * targets * jet
            + Cloud::<D>::bytes_for(self.mesh.point_count())
    }

    /// About that of those plans, at this `tolerance`.
    pub(crate) fn plan_bytes(self, targets: usize, tolerance: f64) -> usize {
        usize::from(targets > FEW_TARGETS)
            * Cloud::<D>::plan_bytes_for(self.mesh.point_count() + targets, tolerance)
    }
}

fn summed(totals: &[Lanes]) -> Vec<f64> {
    totals.iter().map(|total| total.sum()).collect()
}
