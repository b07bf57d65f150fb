//! A whole problem, checked and placed in the unit frame, and the subproblems that are derived from one.

use super::classifier::Classifier;
use super::column::Column;
use super::conditions::{Conditions, mirror};
use super::frame::Frame;
use super::movers::{Mover, Movers, candidates};
use super::posed::{check_posed, check_wavelengths};
use super::regions::Regions;
use crate::bie::condition::{Class, Condition, Given, Kind};
use crate::bie::error::Error;
use crate::bie::kernels::{Equation, Kernels, Logarithm, Pde};
use crate::bie::matrix::{Node, fingerprint};
use crate::bie::memo::{Memo, Same};
use crate::bie::options::Options;
use crate::bie::problem::{Boundary, Material, Probe, Problem};
use crate::bie::resources::Resources;
use crate::geometry::{Bounds, DomainError, Shape};

use std::sync::Arc;

/// The most unknowns of a problem in the plane and in space.
const UNKNOWN_LIMITS: [usize; 2] = [100_000_000, 5_000_000];

/// All that panels and matrices are made from.
#[derive(Clone)]
pub(crate) struct Setting<const D: usize> {
    /// In the user's units.
    pub(crate) equation: Equation,
    /// In the frame.
    pub(crate) pde: Pde,
    pub(crate) kernels: Arc<dyn Kernels<D>>,
    pub(crate) options: Arc<Options<D>>,
    pub(crate) resources: Resources,
    pub(crate) regions: Arc<Regions<D>>,
    pub(crate) conditions: Conditions<D>,
    pub(crate) movers: Movers<D>,
    /// In the user's units.
    pub(crate) probes: Vec<Probe<D>>,
    /// For each boundary that is a mover, the problem of that alone in its rest frame.
    at_rest: Vec<Option<Arc<Self>>>,
    rest_cache: Arc<Memo<AtRest<D>, Arc<Self>>>,
}

/// One boundary alone in its rest frame, with no data.
#[derive(PartialEq)]
struct AtRest<const D: usize> {
    /// At unit viscosity, as all matrices are.
    equation: Equation,
    options: Same<Options<D>>,
    frame: Frame<D>,
    shape: Shape<D>,
    is_outer: bool,
    kind: Kind,
    nodes: Option<usize>,
    refine: bool,
}

impl<const D: usize> AtRest<D> {
    fn setting(&self, resources: &Resources) -> Result<Arc<Setting<D>>, Error> {
        let mut boundary =
            Boundary::new("mover", self.shape.clone(), Condition { given: Given::zero(self.kind) });
        (boundary.nodes, boundary.refine) = (self.nodes, self.refine);
        let problem =
            Problem { is_exterior: !self.is_outer, ..Problem::interior(self.equation) }.boundary(boundary);
        let mut regions = Regions::new(
            (&problem, self.frame),
            (None, None),
            (self.options.0.tolerance, resources.parallelism),
        )?;
        regions.numbers = (0..regions.numbers.len() as u32).collect();
        Setting::on(regions, &problem, &self.options.0, resources).map(Arc::new)
    }
}

impl<const D: usize> Setting<D> {
    /// Checks `problem`, but not the shapes that have already been checked in an `earlier` setting.
    pub(crate) fn new(
        problem: &Problem<D>,
        options: &Arc<Options<D>>,
        resources: &Resources,
        earlier: Option<&Self>,
    ) -> Result<Self, Error> {
        check_posed(problem, options)?;
        let mut bounds = Bounds::empty();
        for Boundary { name, shape, .. } in &problem.boundaries {
            shape
                .check_placement()
                .map_err(|cause| DomainError::Shape { boundary: format!("`{name}`"), cause })?;
            bounds = bounds.union(&shape.bounds());
        }
        // In an interior problem a material may reach beyond the outer wall, and must not widen the frame.
        for shape in problem.materials.iter().filter(|_| problem.is_exterior).filter_map(Material::shape) {
            bounds = bounds.union(&shape.bounds());
        }
        let frame = Frame::around(&bounds, problem.is_exterior);
        if !frame.is_usable() {
            let range = "between 1e-100 and 1e100";
            return Err(Error::Range { name: "size of the geometry", range, value: bounds.size() });
        }
        let earlier = earlier.filter(|earlier| earlier.regions.is_exterior == problem.is_exterior);
        let known = earlier.map(|earlier| &earlier.regions.domain);
        let regions =
            Regions::new((problem, frame), (known, None), (options.tolerance, resources.parallelism))?;
        let mut setting = Self::on(regions, problem, options, resources)?;
        check_wavelengths::<D>(
            setting.pde.wavenumber * bounds.sides().norm() / frame.length / std::f64::consts::TAU,
        )?;
        if let Some(earlier) = earlier.filter(|earlier| earlier.shares_units(&setting)) {
            setting.rest_cache = Arc::new(earlier.rest_cache.next());
        }
        let candidates = candidates(&setting.conditions);
        let movers = resources.parallelism.map(0..candidates.len(), |boundary| {
            if candidates[boundary] { setting.mover(boundary) } else { Ok(None) }
        });
        for (boundary, mover) in movers.into_iter().enumerate() {
            (setting.movers.list[boundary], setting.at_rest[boundary]) = mover?.unzip();
        }
        setting.movers.place_lattice();
        Ok(setting)
    }

    /// `problem`, which has these `regions`, with no movers.
    fn on(
        regions: Regions<D>,
        problem: &Problem<D>,
        options: &Arc<Options<D>>,
        resources: &Resources,
    ) -> Result<Self, Error> {
        let mirror = mirror(problem.plane.as_ref(), &regions);
        let kernels = problem.equation.kernels(regions.frame.length, Logarithm::OF_UNIT_FRAME, mirror);
        let (pde, regions) = (*kernels.pde(), Arc::new(regions));
        Ok(Self {
            equation: problem.equation,
            pde,
            kernels,
            options: options.clone(),
            resources: resources.clone(),
            conditions: Conditions::new(problem, regions.clone(), pde)?,
            movers: Movers::none(regions.clone()),
            probes: problem.probes.clone(),
            at_rest: vec![None; regions.shapes.len()],
            rest_cache: Arc::default(),
            regions,
        })
    }

    /// `boundary` as a mover, with its setting at rest, unless its gap to the others is too narrow.
    fn mover(&self, boundary: usize) -> Result<Option<(Mover<D>, Arc<Self>)>, Error> {
        let Boundary { shape, nodes, refine, .. } = &self.conditions.boundaries[boundary];
        let (shape, turn) = shape.at_rest();
        let bucket = fingerprint(shape.map().linear.iter().copied().chain([shape.enclosed()]));
        let key = AtRest {
            equation: match self.equation {
                Equation::Stokes { .. } => Equation::Stokes { viscosity: 1.0 },
                other => other,
            },
            options: Same(self.options.clone()),
            frame: self.regions.frame.centred(),
            shape,
            is_outer: self.regions.is_outer(boundary),
            kind: self.conditions.kind(boundary),
            nodes: *nodes,
            refine: *refine,
        };
        let at_rest = self.rest_cache.get(bucket, key, &self.resources, AtRest::setting)?;
        Ok(Mover::new(&self.conditions, boundary, at_rest.regions.clone(), turn).zip(Some(at_rest)))
    }

    /// What tells the parts of `boundary`. That of a mover takes its points at rest.
    pub(crate) fn classifier(&self, boundary: usize) -> Result<Classifier<D>, Error> {
        let classifier = self.conditions.classifier(boundary)?;
        Ok(match self.movers.get(boundary) {
            Some(mover) if classifier.has_tests() => classifier.at_rest(mover.pose, self.options.tolerance),
            _ => classifier,
        })
    }

    /// If `boundary` is a mover, the problem of that alone in its rest frame. Copies of one shape share it.
    pub(crate) fn at_rest(&self, boundary: usize) -> Option<&Arc<Self>> {
        self.at_rest[boundary].as_ref()
    }

    /// The kernels of any movers in their rest frames.
    pub(crate) fn kernels_at_rest(&self) -> Option<&Arc<dyn Kernels<D>>> {
        self.at_rest.iter().flatten().next().map(|alone| &alone.kernels)
    }

    /// The same problem, with all its boundaries factored together.
    pub(crate) fn without_movers(&self) -> Self {
        Self {
            movers: Movers::none(self.regions.clone()),
            at_rest: vec![None; self.at_rest.len()],
            ..self.clone()
        }
    }

    /// A slightly perturbed `problem` in this frame, as derivatives need. It must have the same boundaries and bodies,
    /// with the same kinds of condition.
    pub(crate) fn perturbed(&self, problem: &Problem<D>) -> Result<Option<Self>, Error> {
        let (old, boundaries) = (&*self.regions, &self.conditions.boundaries);
        let is_alike = (problem.is_exterior, problem.boundaries.len(), problem.materials.len())
            == (old.is_exterior, self.conditions.listed, old.materials.len())
            && problem.boundaries.iter().zip(boundaries).all(|(new, old)| are_alike(new, old));
        if !is_alike {
            return Ok(None);
        }
        check_posed(problem, &self.options)?;
        // A permittivity on the limit of a band must not change its band, and with it the unknowns.
        let known = (Some(&old.domain), Some(old.subdomains.bands.clone()));
        let regions =
            Regions::new((problem, old.frame), known, (self.options.tolerance, self.resources.parallelism))?;
        let mut new = Self::on(regions, problem, &self.options, &self.resources)?;
        let sign = |setting: &Self| setting.conditions.mirror().map(|mirror| mirror.sign);
        if (&new.regions.numbers, sign(&new)) != (&old.numbers, sign(self)) {
            return Ok(None);
        }
        for (index, boundary) in boundaries.iter().enumerate() {
            let Some(mover) = self.movers.get(index).filter(|_| self.shares_units(&new)) else { continue };
            // A mover that is deformed is no longer one. Nor is one with parts, whose edges are wanted to all digits.
            let (shape, turn) = new.conditions.boundaries[index].shape.at_rest();
            if shape == boundary.shape.at_rest().0
                && boundary.parts.is_empty()
                && self.conditions.kind(index) == new.conditions.kind(index)
            {
                new.movers.list[index] = Some(mover.moved(&new.regions.shapes[index], turn));
                new.at_rest[index] = self.at_rest[index].clone();
            }
        }
        Ok(Some(new))
    }

    /// Whether the two have the same unit of length, equation and side, so that cached panels and entries carry
    /// over.
    pub(crate) fn shares_units(&self, other: &Self) -> bool {
        let units = |Self { regions, pde, .. }: &Self| (regions.frame.length, *pde, regions.is_exterior);
        units(self) == units(other)
    }

    /// The user's problem, without any ambient field or probes.
    pub(crate) fn problem(&self) -> Problem<D> {
        Problem {
            is_exterior: self.regions.is_exterior,
            boundaries: self.conditions.boundaries[..self.conditions.listed].to_vec(),
            materials: self.regions.materials.clone(),
            plane: self.conditions.plane.clone(),
            ..Problem::interior(self.equation)
        }
    }

    /// See [`Column::new`].
    pub(crate) fn column(&self, data: Vec<Given>, is_driven: bool) -> Result<Column, Error> {
        Column::new(&self.conditions, data, is_driven, self.options.tolerance)
    }

    /// The right-hand side of its own data, with the levels of `other` unless a plane or an ambient field sets them.
    pub(crate) fn own_column(&self, other: &Column) -> Result<Column, Error> {
        let Conditions { plane, ambient, .. } = &self.conditions;
        let column = self.column(self.conditions.given(), true)?;
        let keeps_levels = plane.is_some() || (self.conditions.has(Class::General) && ambient.is_some());
        Ok(if keeps_levels { column } else { column.levelled(other.level, other.pressure) })
    }

    /// Refuses so many `points` if they are too many. Call it before anything of that size is made.
    pub(crate) fn admit(&self, points: usize) -> Result<(), Error> {
        let (unknowns, limit) = (points.saturating_mul(self.pde.components()), UNKNOWN_LIMITS[D - 2]);
        if unknowns > limit {
            return Err(Error::TooLarge { unknowns, limit });
        }
        // Their nodes alone will take this much.
        self.resources.ledger.charge(unknowns * size_of::<Node<D>>())?;
        Ok(())
    }
}

fn are_alike<const D: usize>(new: &Boundary<D>, old: &Boundary<D>) -> bool {
    let is_like = |new: &Condition<D>, old: &Condition<D>| new.given.kind.is_like(old.given.kind);
    (&new.name, new.shape.component_count(), new.parts.len())
        == (&old.name, old.shape.component_count(), old.parts.len())
        && is_like(&new.condition, &old.condition)
        && new.parts.iter().zip(&old.parts).all(|(new, old)| match (&new.condition, &old.condition) {
            (Some(new), Some(old)) => is_like(new, old),
            (new, old) => new.is_none() && old.is_none(),
        })
}
