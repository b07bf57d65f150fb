//! Boundaries in the plane: second-kind equations, discretized by the Nyström method.
//!
//! A boundary of given values or velocities carries a double layer, and one of given fluxes a single layer.

mod estimate;
mod field;
mod grid;
mod loads;
mod near;
mod polynomial;
mod potential;
mod product;
mod quadrature;
mod refinement;
mod wave_flux;

use super::model::{Model, Part, Value, concrete, starts};
use super::setting::Setting;
use super::{Condition, Error, Field, Load, Trace};
use crate::Parallelism;
use crate::kernel::{Node, Operator, Pde, Role};
use crate::summation::Cloud;
use grid::{Grid, Rule, Wall};
use nalgebra::Point2;
use near::Surroundings;
use std::sync::{Arc, OnceLock};

/// Refinement ends after so many rounds, or at so many unknowns. The error estimate tells what is left.
const MAX_ROUNDS: usize = 24;
const MAX_REFINED_UNKNOWNS: usize = 2_000_000;
/// The nodes whose data one task samples. It is even, so that no point is split.
const TASK_NODES: usize = 4096;

/// The [`Model`] of a problem in the plane. Its lists have one entry for each boundary.
pub(super) struct Curves {
    setting: Arc<Setting<2>>,
    operator: Operator,
    grids: Vec<Arc<Grid>>,
    /// The grids' nodes with their near fields.
    parts: Vec<Part<2>>,
    /// Where each part starts in a vector, and where the last ends.
    starts: Vec<usize>,
    /// The value at infinity, in an exterior problem that has one. It is the last unknown.
    far_constant: Part<2>,
    /// The boundaries with panels that may be close to each boundary.
    neighbours: Vec<Vec<usize>>,
    /// Around each boundary, a disc outside which its plain rule is accurate.
    vicinities: Cloud<2>,
    /// The largest data on each boundary. Empty if no boundary is refined.
    peaks: Vec<f64>,
    /// How many refinements led here.
    round: usize,
    remainder: OnceLock<product::Remainder>,
}

/// The size of the field, as a power of two, so that a small change of data leaves the panels alone.
fn field_scale(peaks: &[f64]) -> f64 {
    let peak = peaks.iter().copied().fold(0.0, f64::max);
    if peak > 0.0 { (1.1 * peak).log2().floor().exp2() } else { 1.0 }
}

impl Curves {
    pub(super) fn new(setting: &Arc<Setting<2>>, previous: Option<&Self>) -> Result<Self, Error> {
        let (boundaries, parallelism) = (&setting.boundaries, setting.options.parallelism);
        let given = boundaries.iter().filter_map(|boundary| boundary.nodes).fold(0, usize::saturating_add);
        setting.admit(given.saturating_mul(setting.pde.components(2)))?;

        let walls: Vec<_> = (0..boundaries.len()).map(|boundary| Wall::new(setting, boundary)).collect();
        let unchanged = |boundary: usize| {
            let (old, place) = Self::counterpart(setting, boundary, previous)?;
            let has_same_data =
                old.setting.boundaries[place].condition.is_same(&boundaries[boundary].condition);
            (has_same_data && !old.peaks.is_empty()).then_some((old, place))
        };
        let is_adaptive = boundaries.iter().any(|boundary| boundary.nodes.is_none());
        let peaks = parallelism.map(walls.iter().enumerate().filter(|_| is_adaptive), |(boundary, wall)| {
            unchanged(boundary).map_or_else(
                || refinement::peak(setting, boundary, wall),
                |(old, place)| Ok(old.peaks[place]),
            )
        });
        let peaks = peaks.into_iter().collect::<Result<Vec<_>, _>>()?;
        let scale = field_scale(&peaks);
        let has_same_scale = previous.is_some_and(|old| field_scale(&old.peaks) == scale);
        let rules = parallelism.map(walls.iter().enumerate(), |(boundary, wall)| {
            match (boundaries[boundary].nodes, unchanged(boundary).filter(|_| has_same_scale)) {
                (_, Some((old, place))) => Ok(old.grids[place].rule.clone()),
                (Some(nodes), None) => refinement::given_rule(setting, boundary, wall, nodes),
                (None, None) => refinement::first_panels(setting, boundary, wall, scale),
            }
        });
        Self::assemble(setting, rules.into_iter().collect::<Result<_, _>>()?, peaks, 0, [previous, None])
    }

    /// `boundary` in `previous`, if the same rule would give it the same nodes there.
    fn counterpart<'a>(
        setting: &Setting<2>,
        boundary: usize,
        previous: Option<&'a Self>,
    ) -> Option<(&'a Self, usize)> {
        let (old, is_outer) = (previous?, setting.domain.components()[boundary].is_outer);
        let place = setting.counterpart(boundary, &old.setting)?;
        let is_same = old.grids[place].wall.is_outer == is_outer
            && (!is_outer || old.setting.gives_only_fluxes() == setting.gives_only_fluxes());
        is_same.then_some((old, place))
    }

    /// The model with these `rules`. It takes whatever is unchanged from the `earlier` ones.
    fn assemble(
        setting: &Arc<Setting<2>>,
        rules: Vec<Rule>,
        peaks: Vec<f64>,
        round: usize,
        earlier: [Option<&Self>; 2],
    ) -> Result<Self, Error> {
        let parallelism = setting.options.parallelism;
        let points: usize =
            rules.iter().zip(&setting.shapes).map(|(rule, curve)| rule.point_count(curve)).sum();
        setting.admit(points * setting.pde.components(2))?;
        let counterparts =
            |boundary| earlier.into_iter().filter_map(move |old| Self::counterpart(setting, boundary, old));

        let grids = parallelism.map(rules.into_iter().enumerate(), |(boundary, rule)| {
            let fits =
                |grid: &&Arc<Grid>| grid.rule == rule && grid.nodes[0].filing == setting.filings[boundary];
            let kept = counterparts(boundary).map(|(old, place)| &old.grids[place]).find(fits);
            kept.cloned().unwrap_or_else(|| Grid::new(setting, boundary, Wall::new(setting, boundary), rule))
        });
        let bounds: Vec<_> = setting.domain.components().iter().map(|component| component.bounds()).collect();
        let (centers, radii): (Vec<_>, Vec<_>) =
            bounds.iter().map(|b| (b.center(), 0.5 * b.sides().norm())).unzip();
        let reaches: Vec<_> =
            grids.iter().zip(&radii).map(|(grid, radius)| radius + grid.longest_reach).collect();
        let vicinities = Cloud::reaching(&centers, &reaches, Parallelism::Sequential);
        let neighbours: Vec<Vec<usize>> = parallelism.map(0..grids.len(), |boundary| {
            let near = vicinities.within(&centers[boundary], radii[boundary]).into_iter();
            near.filter(|&other| !grids[other].spans().is_empty()).collect()
        });

        let operator = Operator::new(setting.pde, &Vec::from_iter(grids.iter().map(|grid| grid.role())));
        let surroundings = Surroundings { operator: &operator, grids: &grids, vicinities: &vicinities };
        // A part depends on its own grid and on those of its neighbours.
        let inputs = |grids: &[Arc<Grid>], neighbours: &[Vec<usize>], boundary: usize| -> Vec<_> {
            neighbours[boundary].iter().chain([&boundary]).map(|&index| Arc::as_ptr(&grids[index])).collect()
        };
        let parts = parallelism.map(0..grids.len(), |boundary| {
            let new = inputs(&grids, &neighbours, boundary);
            match counterparts(boundary)
                .find(|&(old, place)| inputs(&old.grids, &old.neighbours, place) == new)
            {
                Some((old, place)) => old.parts[place].clone(),
                None if neighbours[boundary].is_empty() => grids[boundary].nodes.clone(),
                None => surroundings.corrected(boundary, parallelism),
            }
        });

        // A bounded field has no net charge, and tends to a constant that is not known.
        let is_bounded = setting.is_exterior && setting.pde == Pde::Laplace && !setting.gives_only_fluxes();
        let constant = || Node::border(Role::Constant, 0, Point2::origin(), f64::INFINITY, 1.0);
        Ok(Self {
            setting: setting.clone(),
            operator,
            grids,
            starts: starts(&parts),
            parts,
            far_constant: Arc::new(Vec::from_iter(is_bounded.then(constant))),
            neighbours,
            vicinities,
            peaks,
            round,
            remainder: OnceLock::new(),
        })
    }

    fn surroundings(&self) -> Surroundings<'_> {
        Surroundings { operator: &self.operator, grids: &self.grids, vicinities: &self.vicinities }
    }

    /// The entries of `vector` that belong to `boundary`.
    fn share<'a>(&self, vector: &'a [Value], boundary: usize) -> &'a [Value] {
        &vector[self.starts[boundary]..self.starts[boundary + 1]]
    }
}

impl Model<2> for Curves {
    fn operator(&self) -> Operator {
        self.operator.clone()
    }

    fn parts(&self) -> Vec<Part<2>> {
        self.parts.iter().chain([&self.far_constant]).cloned().collect()
    }

    fn right_hand_side(&self, boundary: usize, condition: &Condition<2>) -> Result<Vec<Value>, Error> {
        let grid = &self.grids[boundary];
        let mut values = vec![Value::ZERO; grid.nodes.len()];
        let tasks = grid
            .nodes
            .chunks(TASK_NODES)
            .zip(values[..grid.point_count() * grid.components].chunks_mut(TASK_NODES));
        let outcomes = self.setting.options.parallelism.map(tasks, |(nodes, values)| {
            for (node, values) in
                nodes.iter().step_by(grid.components).zip(values.chunks_mut(grid.components))
            {
                let data = self.setting.data(boundary, condition, &node.position, &node.normal)?;
                values.iter_mut().zip(&data).for_each(|(value, data)| *value = data * node.root_weight);
            }
            Ok(())
        });
        outcomes.into_iter().collect::<Result<(), Error>>()?;
        Ok(values)
    }

    fn flux_uncertainty(&self, boundary: usize, right_hand_side: &[Value]) -> f64 {
        let grid = &self.grids[boundary];
        // The flux for each unit of the parameter is what the rule integrates.
        let integrand = |point: usize| {
            let (node, [a, b]) = (grid.node(point), grid.density(right_hand_side, point));
            let flux = if grid.components == 2 { a * node.normal.x + b * node.normal.y } else { a };
            flux * (node.root_weight.powi(2) / grid.location(point).2)
        };
        (0..grid.element_count()).map(|element| grid.integration_error(element, integrand)).sum()
    }

    fn product(&self, density: &[Value], tolerance: f64) -> Vec<Value> {
        self.multiply(density, 1e-2 * tolerance)
    }

    fn refined(
        &self,
        density: &[Value],
        residual: f64,
        previous: Option<&dyn Model<2>>,
    ) -> Result<Option<Arc<dyn Model<2>>>, Error> {
        if self.peaks.is_empty() || self.round == MAX_ROUNDS || density.len() > MAX_REFINED_UNKNOWNS {
            return Ok(None);
        }
        let scale = field_scale(&self.peaks);
        let rule = |(boundary, grid): (usize, &Arc<Grid>)| match self.setting.boundaries[boundary].nodes {
            Some(_) => grid.rule.clone(),
            None => {
                let vector = self.share(density, boundary);
                refinement::finer_panels(&self.setting, grid, vector, scale, 4.0 * residual, self.round)
            }
        };
        let rules: Vec<_> = self.grids.iter().enumerate().map(rule).collect();
        if rules.iter().eq(self.grids.iter().map(|grid| &grid.rule)) {
            return Ok(None);
        }
        let earlier = [concrete(previous), Some(self)];
        Ok(Some(Arc::new(Self::assemble(&self.setting, rules, self.peaks.clone(), self.round + 1, earlier)?)))
    }

    fn errors(&self, density: &[Value], conditions: &[Condition<2>]) -> Result<Vec<f64>, Error> {
        self.estimate_errors(density, conditions)
    }

    fn loads(&self, density: &[Value], right_hand_side: &[Value]) -> Vec<Load<2>> {
        self.find_loads(density, right_hand_side)
    }

    fn fields(
        &self,
        density: &[Value],
        _conditions: &[Condition<2>],
        points: &[Point2<f64>],
    ) -> Vec<Field<2>> {
        self.evaluate(density, points, false).iter().map(|output| output.field(self.setting.pde)).collect()
    }

    fn traces(&self, density: &[Value], _conditions: &[Condition<2>], datum: f64) -> Vec<Trace<2>> {
        self.trace_all(density, datum)
    }
}
