//! The field of layer potentials by the plain rule alone, which is accurate far from each element.
//!
//! Several sets of densities are read together, and share their sums.

use super::densities::{Densities, Density, push_source, strengths_of};
use super::discretization::Discretization;
use super::near::{Halves, RuleSums};
use super::readings::{Readings, add_to};
use crate::bie::condition::Depth;
use crate::bie::kernels::{Expansion, Jet, Kernels, Mirror, Multipoles, Reading, Source, Strengths, Summand};
use crate::bie::panels::{Element, Panels};
use crate::summation::{Cloud, SumKernel, Tuple, sum_directly};
use nalgebra::Point;

/// Up to this many targets are summed directly, which saves sorting the sources.
const FEW_TARGETS: usize = 128;

/// A sum errs by its tolerance only at the worst target, where a compact source lies as close to it as a skeleton allows. The solver's
/// tolerances are for a mean over the targets, or have a wide margin, so its sums are asked for so many times those.
const SLACK: f64 = 8.0;

/// The sources that one task sums directly, and the elements whose plain rules one task makes into sources.
const TASK_SOURCES: usize = 4096;
const TASK_RULES: usize = 256;

/// The layer potentials of one equation on some panels.
#[derive(Clone, Copy)]
pub(crate) struct LayerPotentials<'a, const D: usize> {
    pub(super) mesh: &'a Discretization<D>,
    pub(super) kernels: &'a dyn Kernels<D>,
}

/// The points of the plain rule, and for each set of densities the reals of their strengths in turn.
struct Sources<const D: usize> {
    points: Vec<Point<f64, D>>,
    /// That of each point, if there is a plane.
    depths: Vec<Depth>,
    strengths: Strengths,
    sets: Vec<Vec<f64>>,
    /// Whether they are all those of the mesh.
    are_all: bool,
}

impl<const D: usize> LayerPotentials<'_, D> {
    /// Images are made of both layers.
    pub(super) fn strengths(self, densities: &[Density<D>], halves: Halves) -> Strengths {
        if halves.mirror(self.kernels).is_some() { Strengths::Layers } else { strengths_of(densities) }
    }

    /// The field of each of `sets` at `targets` in these `bands`, without any source that coincides with a target.
    pub(super) fn read_plainly(
        self,
        reading: Reading,
        sets: &[&Densities<D>],
        (targets, bands): (&Cloud<D>, &[u8]),
        tolerance: f64,
    ) -> Vec<Readings> {
        if let [band] = self.mesh.bands[..] {
            return self.read_band(reading, sets, (targets, band), tolerance);
        }
        let positions = targets.positions();
        let mut all =
            Vec::from_iter(sets.iter().map(|_| Readings::zeros(self.kernels, reading, targets.len())));
        for &band in self.mesh.bands.iter().filter(|band| bands.contains(band)) {
            let members = Vec::from_iter((0..bands.len()).filter(|&target| bands[target] == band));
            let own = Cloud::new(
                &Vec::from_iter(members.iter().map(|&target| positions[target])),
                self.mesh.parallelism,
            );
            for (readings, own) in all.iter_mut().zip(self.read_band(reading, sets, (&own, band), tolerance))
            {
                for (index, &target) in members.iter().enumerate() {
                    readings.at_mut(target).copy_from_slice(own.at(index));
                }
            }
        }
        all
    }

    /// The same at `targets` in one `band`.
    fn read_band(
        self,
        reading: Reading,
        sets: &[&Densities<D>],
        (targets, band): (&Cloud<D>, u8),
        tolerance: f64,
    ) -> Vec<Readings> {
        let sources = self.sources(sets, band);
        let images = self
            .kernels
            .mirror()
            .map(|mirror| self.images((mirror, reading), &sources, (targets, tolerance)));
        let fields = self.layers(reading, sources, (targets, tolerance)).into_iter();
        let mut all = Vec::from_iter(fields.map(|reals| Readings::of(self.kernels, reading, reals)));
        for (readings, images) in all.iter_mut().zip(images.unwrap_or_default()) {
            add_to(&mut readings.reals, &images.reals, 1.0);
        }
        for (readings, densities) in all.iter_mut().zip(sets) {
            self.add_other_terms((reading, densities), (targets, band), tolerance, readings);
        }
        all
    }

    /// Those of `sets` in one `band`, on each body where any has a density.
    fn sources(self, sets: &[&Densities<D>], band: u8) -> Sources<D> {
        let Self { mesh, kernels } = self;
        let is_single = |own: &[Density<D>]| self.strengths(own, Halves::Both) == Strengths::Single;
        let are_single = sets.iter().all(|set| set.bodies.iter().all(|own| is_single(own)));
        let strengths = if are_single { Strengths::Single } else { Strengths::Layers };
        let length = kernels.pde().reals * if are_single { 1 } else { D + 1 };
        let bodies =
            (0..mesh.bodies.len()).filter(|&body| sets.iter().any(|set| !set.bodies[body].is_empty()));
        let are_all = mesh.bands.len() == 1 && bodies.clone().count() == mesh.bodies.len();
        let mut sources = Sources {
            points: Vec::with_capacity(mesh.point_count()),
            depths: Vec::new(),
            strengths,
            sets: Vec::new(),
            are_all,
        };
        for set in sets {
            let mut flat = Vec::with_capacity(mesh.point_count() * length);
            sources.points.clear();
            sources.depths.clear();
            for body in bodies.clone() {
                let (panels, own) = (&*mesh.bodies[body], &set.bodies[body][..]);
                if !panels.is_nodal() {
                    self.push_rules((panels, own), (strengths, band), (&mut sources, &mut flat));
                    continue;
                }
                let is_in_band = |element: &&Element<D>| {
                    mesh.bands.len() == 1 || element.condition.subdomain().band == band
                };
                for element in panels.elements().iter().filter(is_in_band) {
                    for index in element.points.clone() {
                        sources.points.push(panels.points()[index].position);
                        push_source((kernels.pde(), strengths), (panels, own), (index, 1.0), &mut flat);
                    }
                    sources.depths.resize(
                        kernels.mirror().map_or(0, |_| sources.points.len()),
                        element.condition.depth,
                    );
                }
            }
            sources.sets.push(flat);
        }
        sources
    }

    /// Appends to `sources` the points of the plain rules of `panels` in one `band`, and the `strengths` that `densities` have there.
    fn push_rules(
        self,
        (panels, densities): (&dyn Panels<D>, &[Density<D>]),
        (strengths, band): (Strengths, u8),
        (sources, flat): (&mut Sources<D>, &mut Vec<f64>),
    ) {
        let (elements, [length, _]) =
            (panels.elements(), Summand(self.kernels, strengths, Reading::Value).lengths());
        let tasks = self.mesh.parallelism.map((0..elements.len()).step_by(TASK_RULES), |first| {
            let (mut sums, mut points, mut depths, mut flat) =
                (RuleSums::new(self.kernels), Vec::new(), Vec::new(), Vec::new());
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
                depths.resize(
                    self.kernels.mirror().map_or(0, |_| points.len()),
                    elements[element].condition.depth,
                );
            }
            (points, depths, flat)
        });
        for (points, depths, own_strengths) in tasks {
            sources.points.extend_from_slice(&points);
            sources.depths.extend_from_slice(&depths);
            flat.extend_from_slice(&own_strengths);
        }
    }

    /// The reals of the field of each set of `sources`, without their images.
    fn layers(
        self,
        reading: Reading,
        sources: Sources<D>,
        (targets, tolerance): (&Cloud<D>, f64),
    ) -> Vec<Vec<f64>> {
        let (Self { mesh, kernels }, Sources { points, strengths, sets, are_all, .. }) = (self, sources);
        if targets.len() <= FEW_TARGETS {
            let (summand, positions) = (Summand(kernels, strengths, reading), targets.positions());
            let of_set = |flat: &Vec<f64>| {
                let ([length, reals], mut fields) = (summand.lengths(), Vec::new());
                fields.resize(positions.len() * reals, 0.0);
                let tasks = points.chunks(TASK_SOURCES).zip(flat.chunks(TASK_SOURCES * length));
                for terms in mesh.parallelism.map(tasks, |task| sum_directly(&summand, task, &positions)) {
                    add_to(&mut fields, &terms, 1.0);
                }
                fields
            };
            return sets.iter().map(of_set).collect();
        }
        // Roundings are unrelated, so a sum has about the error of one term.
        let is_rough = reading == Reading::Value && tolerance >= f32::EPSILON.into();
        let summand = Summand(kernels, strengths, if is_rough { Reading::RoughValue } else { reading });
        let own = (!are_all).then(|| Cloud::new(&points, mesh.parallelism));
        self.sum(
            (own.as_ref().unwrap_or_else(|| mesh.sources(&points)), &summand),
            sets,
            (targets, tolerance),
        )
    }

    /// The fast sum of each of `sets` of strengths at some `sources`.
    fn sum(
        self,
        (sources, kernel): (&Cloud<D>, &dyn SumKernel<D>),
        sets: Vec<Vec<f64>>,
        (targets, tolerance): (&Cloud<D>, f64),
    ) -> Vec<Vec<f64>> {
        sources.sum_each(kernel, sets, targets, (SLACK * tolerance, self.mesh.parallelism))
    }

    /// The field of the images of each set of `sources`, whose strengths are laid out as jets.
    fn images(
        self,
        (mirror, reading): (&Mirror<D>, Reading),
        Sources { points, depths, sets, .. }: &Sources<D>,
        (targets, tolerance): (&Cloud<D>, f64),
    ) -> Vec<Readings> {
        let (kernels, pde, plane) = (self.kernels, self.kernels.pde(), &mirror.half_space);
        let (mut layers, mut multipoles) = (Vec::new(), Vec::new());
        for set in sets {
            let (mut sources, mut expansions) =
                (Readings::of(kernels, Reading::Jet, set.clone()), Vec::new());
            for (index, point) in points.iter().enumerate() {
                let Jet { value: single, flux: double } = sources.jet::<D>(index);
                let own = Source { single, double };
                let image =
                    if depths[index] == Depth::Above { mirror.image(&own, pde.is_vector()) } else { own };
                let factors = mirror.strengths(depths[index].sign());
                for (real, entry) in sources.at_mut(index).iter_mut().enumerate() {
                    *entry = image.at(real / pde.reals * D + real % pde.reals)
                        * factors[usize::from(real >= pde.reals)];
                }
                if pde.is_vector() {
                    let expansion = mirror.multipoles(&image, plane.height(point));
                    expansions.extend((0..Expansion::<D>::LEN).map(|real| expansion.at(real)));
                }
            }
            layers.push(sources.reals);
            multipoles.push(expansions);
        }
        let lowered = |(point, depth): (&Point<f64, D>, &Depth)| {
            if *depth == Depth::Above { plane.mirrored(point) } else { *point }
        };
        let cloud =
            Cloud::new(&Vec::from_iter(points.iter().zip(depths).map(lowered)), self.mesh.parallelism);
        // A target beneath a substrate's face reads the images at its own mirror image.
        let mut positions = if mirror.is_substrate() { targets.positions() } else { Vec::new() };
        let beneath = Vec::from_iter(
            (0..positions.len()).filter(|&target| mirror.hides(plane.height(&positions[target]))),
        );
        beneath.iter().for_each(|&target| positions[target] = plane.mirrored(&positions[target]));
        let raised = (!beneath.is_empty()).then(|| Cloud::new(&positions, self.mesh.parallelism));
        let summand = Summand(kernels, Strengths::Layers, reading);
        let fields = self.sum((&cloud, &summand), layers, (raised.as_ref().unwrap_or(targets), tolerance));
        let mut all = Vec::from_iter(fields.into_iter().map(|reals| Readings::of(kernels, reading, reals)));
        for readings in &mut all {
            for &target in &beneath {
                let gradient = &mut readings.at_mut(target)[1..];
                let rise: f64 = gradient.iter().zip(&plane.up).map(|(slope, up)| slope * up).sum();
                add_to(gradient, plane.up.as_slice(), -2.0 * rise);
            }
        }
        if !pde.is_vector() {
            return all;
        }
        for (readings, potentials) in
            all.iter_mut().zip(self.sum((&cloud, &Multipoles), multipoles, (targets, tolerance)))
        {
            for (index, target) in targets.positions().iter().enumerate() {
                let potential = Expansion::from_fn(|real| potentials[index * Expansion::<D>::LEN + real]);
                kernels.add_reading(
                    reading,
                    &mirror.correction(&potential, plane.height(target)),
                    readings.at_mut(index),
                );
            }
        }
        all
    }

    /// Adds what `densities` have beside their layers: poles, the motion of the outer wall, and a constant.
    fn add_other_terms(
        self,
        (reading, densities): (Reading, &Densities<D>),
        (targets, band): (&Cloud<D>, u8),
        tolerance: f64,
        readings: &mut Readings,
    ) {
        let Self { mesh, kernels } = self;
        if !densities.poles.is_empty() {
            let (centers, moments): (Vec<_>, Vec<_>) = densities.poles.iter().copied().unzip();
            let (poles, summand) =
                (Cloud::new(&centers, mesh.parallelism), Summand(kernels, Strengths::Poles, Reading::Jet));
            let mut fields =
                self.sum((&poles, &summand), vec![moments.into_flattened()], (targets, tolerance));
            let jets = Readings::of(kernels, Reading::Jet, fields.remove(0));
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
    }

    /// About the most memory that reading so many `sets` at so many `targets` takes for a while, beside the plans of the sums.
    pub(crate) fn reading_bytes(self, [sets, targets]: [usize; 2]) -> usize {
        let jets = 3 * sets * self.kernels.length(Reading::Jet) * size_of::<f64>();
        self.mesh.point_count() * (jets + 16 * D)
            + targets * jets
            + Cloud::<D>::bytes_for(self.mesh.point_count())
    }

    /// About that of those plans, at this `tolerance`.
    pub(crate) fn plan_bytes(self, targets: usize, tolerance: f64) -> usize {
        usize::from(targets > FEW_TARGETS)
            * Cloud::<D>::plan_bytes_for(self.mesh.point_count() + targets, tolerance)
    }
}
