//! Makes the operator of some bodies with their panels, reusing what an earlier run has made.

use super::corrections::{Correction, CorrectionCache, Corrector};
use super::determinacy::check_determinacy;
use super::discretization::Discretization;
use super::gauge::{gauge, open_holes};
use super::level_entries::{fill_levels, level_node};
use super::levels::Levels;
use super::nodes::{BodyNodes, Completion};
use super::nystrom::Operator;
use super::resting::RestingClouds;
use super::unknowns::{Apart, Unknowns};
use crate::bie::error::Error;
use crate::bie::matrix::{Border, Form, Matrix, NearTable, Node, NodeList};
use crate::bie::memo::{Memo, Same};
use crate::bie::panels::{Body, Panels};
use crate::bie::setting::{Column, Setting};
use crate::geometry::Affine;
use nalgebra::Point;
use std::sync::Arc;

/// Factors of curved patches that the solver makes as loose as this are [thinned](Form::is_thinned). On curves and on clusters a box
/// has too few neighbours for that to pay.
const THINNED_FROM: f64 = 5e-4;

/// A mover's setting in its rest frame, and the panels of its bodies there.
type RestingPanels<const D: usize> = (Same<Setting<D>>, Vec<Same<dyn Panels<D>>>);

/// The near corrections and the nodes of each of a mover's bodies, in its rest frame.
type RestingNodes<const D: usize> = (Vec<Vec<Correction>>, Vec<NodeList<D>>);

/// What updates reuse. All of it is for one equation, and frames of one length.
#[derive(Default)]
pub(crate) struct AssemblyCache<const D: usize> {
    corrections: CorrectionCache<D>,
    movers: Memo<RestingPanels<D>, Arc<RestingNodes<D>>>,
    nodes: Memo<BodyNodes<D>, NodeList<D>>,
    clouds: Memo<Same<dyn Panels<D>>, Arc<RestingClouds<D>>>,
}

impl<const D: usize> AssemblyCache<D> {
    pub(crate) fn next(&self) -> Self {
        Self {
            corrections: self.corrections.next(),
            movers: self.movers.next(),
            nodes: self.nodes.next(),
            clouds: self.clouds.next(),
        }
    }
}

/// The operator on `bodies`, which are the components of the setting's domain, scaled for some `columns`. It is to be
/// factored to this `compression`, with this `stiffening`, and in single precision if it `is_rough`.
pub(crate) fn assemble<const D: usize>(
    setting: &Arc<Setting<D>>,
    (bodies, columns): (Vec<Body<D>>, &[Column]),
    ([compression, stiffening], is_rough): ([f64; 2], bool),
    cache: &AssemblyCache<D>,
) -> Result<Operator<D>, Error> {
    let mut operator = without_levels(setting, bodies, Some(columns), cache)?;
    let is_thinned = D == 3
        && operator.mesh.is_nodal()
        && setting.options.compression.is_none()
        && compression >= THINNED_FROM;
    operator.matrix.form = Form { compression, stiffening, is_rough, is_thinned, ..operator.matrix.form };
    check_determinacy(setting, &operator.mesh)?;
    if !operator.levels.unknowns.is_empty() {
        fill_levels(&mut operator)?;
    }
    Ok(operator)
}

/// The operator, whose levels have no entries yet. A mover at rest has no `columns`, and no levels at all.
fn without_levels<const D: usize>(
    setting: &Arc<Setting<D>>,
    bodies: Vec<Body<D>>,
    columns: Option<&[Column]>,
    cache: &AssemblyCache<D>,
) -> Result<Operator<D>, Error> {
    let (regions, resources, count) = (&*setting.regions, &setting.resources, bodies.len());
    let mut mesh = Discretization::new(bodies, regions.subdomains.bands(), resources);
    for body in 0..if setting.movers.any() && D == 3 { count } else { 0 } {
        let (key, pose) = match mesh.at_rest[body].as_ref().zip(setting.movers.of_body(body)) {
            Some((panels, (mover, _))) => (Same(panels.clone()), mover.pose),
            None => (Same(mesh.bodies[body].clone()), Affine::identity()),
        };
        let clouds =
            cache.clouds.get(key.bucket(), key, resources, |key, _| Ok(Arc::new(RestingClouds::new(key))))?;
        mesh.resting.push((clouds, pose));
    }
    let levels =
        columns.map_or(Ok(Levels::default()), |columns| Levels::new(setting, &mesh.bodies, columns))?;
    let movers = resources
        .parallelism
        .map(0..regions.shapes.len(), |boundary| at_rest(setting, &mesh, boundary, cache));
    let movers = movers.into_iter().collect::<Result<Vec<_>, _>>()?;
    let (mover, corrector) = (
        |body: usize| movers[regions.boundary_of(body)].as_deref(),
        Corrector::new(setting, &mesh, &levels, &cache.corrections)?,
    );
    let corrections = resources
        .parallelism
        .map(0..count, |body| corrector.correct(body, mover(body).map(|mover| &mover.0[..])));
    let corrections = corrections.into_iter().collect::<Result<Vec<_>, _>>()?;

    let nodes = |body: usize, table: fn(&Correction) -> &Arc<NearTable>| {
        let (panels, own) = (&mesh.bodies[body], corrections[body].iter().enumerate());
        let key = BodyNodes {
            pde: setting.pde,
            panels: Same(panels.clone()),
            tables: own
                .map(|(element, own)| (Same(table(own).clone()), levels.onto_other_face(&**panels, element)))
                .collect(),
            tree_offset: if panels.elements()[0].zone.is_some() {
                [0.0; D]
            } else {
                regions.tree_offsets[body]
            },
            completion: Completion::of(setting, body, panels.formulation(), levels.network.root.is_some()),
            numbers: [regions.numbers[body], regions.number_of(regions.boundary_of(body))],
        };
        cache.nodes.get(regions.numbers[body].into(), key, resources, BodyNodes::make)
    };
    let lists = resources.parallelism.map(0..count, |body| nodes(body, |correction| &correction.table));
    let (mut lists, mut apart) = (lists.into_iter().collect::<Result<Vec<_>, _>>()?, Vec::new());
    lists.push(shared_borders(setting, &mesh, &levels)?);
    if setting.movers.any() {
        for body in 0..count {
            let part = match mover(body) {
                Some((_, lists)) => lists[regions.domain.components()[body].body].clone(),
                None => nodes(body, |correction| &correction.apart.table)?,
            };
            apart.push(Apart { mover: corrector.mover(body), part });
        }
        apart.push(Apart { mover: None, part: lists[count].clone() });
    }

    let formulations = Vec::from_iter(mesh.bodies.iter().map(|panels| panels.formulation()));
    let form = Form {
        bands: regions.subdomains.bands(),
        ..Form::new(setting.pde, &formulations, setting.options.tolerance)
    };
    let targets: usize = corrections
        .iter()
        .flatten()
        .flat_map(Correction::pieces)
        .map(|rows| size_of_val(&*rows.targets))
        .sum();
    Ok(Operator {
        _charge: resources.ledger.charge(targets + mesh.cloud_bytes())?,
        setting: setting.clone(),
        matrix: Matrix { kernels: setting.kernels.clone(), form },
        unknowns: Unknowns::new(lists, apart, &setting.pde),
        mesh,
        levels,
        corrections,
    })
}

/// The bordering unknowns that belong to no one body: the value at infinity, the gauges and the levels.
fn shared_borders<const D: usize>(
    setting: &Setting<D>,
    mesh: &Discretization<D>,
    levels: &Levels,
) -> Result<NodeList<D>, Error> {
    let mut borders = Vec::new();
    if setting.conditions.has_constant_at_infinity() {
        let constant = Node::bordering(Border::Constant, 0, Point::origin(), f64::INFINITY, 1.0);
        borders.push(Node { band: setting.regions.subdomains.outermost().band, ..constant });
    }
    for body in open_holes(setting) {
        borders.push(gauge(setting, mesh, body)?);
    }
    borders.extend((0..levels.unknowns.len()).map(level_node));
    Ok(NodeList::of(borders, &setting.resources.ledger)?)
}

/// The corrections and the nodes of `boundary` in its rest frame, if it is a mover.
fn at_rest<const D: usize>(
    setting: &Setting<D>,
    mesh: &Discretization<D>,
    boundary: usize,
    cache: &AssemblyCache<D>,
) -> Result<Option<Arc<RestingNodes<D>>>, Error> {
    let Some(alone) = setting.at_rest(boundary) else { return Ok(None) };
    let bodies =
        Vec::from_iter(mesh.at_rest[setting.regions.bodies_of(boundary)].iter().flatten().cloned().map(Same));
    let made = cache.movers.get_with(
        bodies[0].bucket(),
        (Same(alone.clone()), bodies),
        cache,
        |(alone, bodies), cache| {
            let bodies =
                bodies.iter().map(|panels| Body { panels: panels.0.clone(), at_rest: None }).collect();
            let Operator { corrections, unknowns, .. } = without_levels(&alone.0, bodies, None, cache)?;
            Ok(Arc::new((corrections, unknowns.lists)))
        },
    );
    made.map(Some)
}
