//! Bodies with their panels, as the nodes of a matrix.

use super::check_tables::CheckCache;
use super::corrections::Correction;
use super::levels::Level;
use super::network::{Network, Unit};
use crate::bie::condition::{LocalCondition, RobinLength, Scheme};
use crate::bie::equation::Pde;
use crate::bie::error::Error;
use crate::bie::matrix::{Border, Entries, Form, NearTable, Node, Operator, Part, Role, Zone, starts};
use crate::bie::memo::{Memo, Same, once};
use crate::bie::panels::{Body, Panels, QuadraturePoint};
use crate::bie::setting::{Column, Setting};
use crate::bie::system::contract::Apart;
use crate::memory::Charge;
use crate::summation::Cloud;
use nalgebra::Point;
use std::sync::{Arc, OnceLock};

/// All that one body's nodes depend on.
#[derive(Clone, PartialEq)]
struct PartKey<const D: usize> {
    panels: Same<dyn Panels<D>>,
    tables: Vec<Same<NearTable>>,
    tree_offset: [f32; D],
    has_balance: bool,
    is_open_hole: bool,
    /// The number of its boundary.
    boundary: u32,
}

/// What is assembled of a mover at its home, for each of its bodies.
pub(super) struct Home<const D: usize> {
    pub(super) corrections: Vec<Vec<Correction>>,
    parts: Vec<Part<D>>,
}

/// What updates reuse. All of it is for one equation, and frames of one length.
#[derive(Default)]
pub(crate) struct Cache<const D: usize> {
    pub(super) tables: Memo<u64, Arc<NearTable>>,
    pub(super) checks: CheckCache<D>,
    homes: Memo<Vec<Same<dyn Panels<D>>>, Arc<Home<D>>>,
    parts: Memo<PartKey<D>, Part<D>>,
}

impl<const D: usize> Cache<D> {
    pub(crate) fn next(&self) -> Self {
        Self {
            tables: self.tables.next(),
            checks: self.checks.next(),
            homes: self.homes.next(),
            parts: self.parts.next(),
        }
    }
}

/// How hard a system is worked on.
#[derive(Clone, Copy)]
pub(crate) struct Plan {
    /// The tolerance of the factorization.
    pub(crate) compression: f64,
    /// Whether single precision is enough for it.
    pub(crate) is_rough: bool,
    /// The share of the tolerance to which the residual is brought.
    pub(crate) residual_share: f64,
    /// The share of a product's tolerance that its sums are held to.
    pub(crate) product_share: f64,
    /// The share of the entries' accuracy that the sums of a check are held to.
    pub(crate) check_share: f64,
    pub(crate) scrutiny: Scrutiny,
    pub(crate) norm: Norm,
    /// The share of the data's magnitude that it may fail to conserve, beyond what its nodes leave uncertain.
    pub(crate) leeway: f64,
}

/// How the mismatch on an element is measured.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Norm {
    /// By its peak.
    Peak,
    /// By its mean, which counts for less on a small element that carries little of the load.
    Mean,
}

/// Where a solution is checked.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Scrutiny {
    Everywhere,
    /// At a sample of points, and then everywhere if the error found there lies between these two.
    IfInDoubt(f64, f64),
    Sample,
}

/// Its lists have an entry for each body. A body's unknowns are its points' components, and then its borders.
pub(super) struct Assembly<E, const D: usize, const W: usize> {
    pub(super) setting: Arc<Setting<D>>,
    pub(super) pde: E,
    pub(super) plan: Plan,
    pub(super) operator: Operator<E, D, W>,
    pub(super) bodies: Vec<Arc<dyn Panels<D>>>,
    /// The panels of movers, at their homes.
    pub(super) homes: Vec<Option<Arc<dyn Panels<D>>>>,
    pub(super) network: Network,
    /// Those of each subdomain's layers and unknowns.
    pub(super) units: Vec<Unit>,
    pub(super) levels: Vec<Level>,
    /// The band of each point, if there are several.
    pub(super) bands: Vec<u8>,
    /// Where each body's points start among all, and where the last end.
    pub(super) first_points: Vec<usize>,
    /// For each element, unless the body is not corrected.
    pub(super) corrections: Vec<Vec<Correction>>,
    /// One more follows, with any value at infinity, the gauges of open holes, and the levels.
    pub(super) parts: Vec<Part<D>>,
    pub(super) apart: Vec<Apart<D>>,
    /// Where each part starts in a vector, and where the last ends.
    pub(super) starts: Vec<usize>,
    cloud: OnceLock<Cloud<D>>,
    _charge: Charge,
}

impl<E: Pde<D, W>, const D: usize, const W: usize> Assembly<E, D, W> {
    pub(super) fn new(
        pde: E,
        setting: &Arc<Setting<D>>,
        (bodies, columns): (Vec<Body<D>>, &[Column]),
        plan: Plan,
        cache: &Cache<D>,
    ) -> Result<Self, Error> {
        let (bodies, homes): (Vec<_>, Vec<_>) =
            bodies.into_iter().map(|body| (body.panels, body.at_rest)).unzip();
        let ends = bodies.iter().scan(0, |end, panels| {
            *end += panels.points().len();
            Some(*end)
        });
        let schemes = Vec::from_iter(bodies.iter().map(|panels| panels.scheme()));
        let (network, bands) = (Network::new(setting, &bodies), setting.regions.subdomains.bands());
        let elements = bodies.iter().filter(|_| bands.len() > 1).flat_map(|panels| panels.elements());
        let of_points =
            elements.flat_map(|element| element.points.clone().map(|_| element.condition.subdomain().band));
        let mut assembly = Self {
            bands: of_points.collect(),
            units: network.units((setting, &bodies), columns)?,
            levels: Level::all_of(&network, setting),
            network,
            setting: setting.clone(),
            pde,
            plan,
            operator: Operator {
                entries: Entries(pde, setting.conditions.mirror()),
                form: Form {
                    is_rough: plan.is_rough,
                    bands,
                    ..Form::new(setting.character, &schemes, plan.compression)
                },
            },
            first_points: [0].into_iter().chain(ends).collect(),
            bodies,
            homes,
            apart: Vec::new(),
            corrections: Vec::new(),
            parts: Vec::new(),
            starts: Vec::new(),
            cloud: OnceLock::new(),
            _charge: setting.resources.ledger.empty_charge(),
        };
        let (count, parallelism) = (assembly.bodies.len(), setting.resources.parallelism);
        let watchers = assembly.watchers();
        let homes = parallelism
            .map(0..setting.conditions.boundaries.len(), |boundary| assembly.home(boundary, cache));
        let homes = homes.into_iter().collect::<Result<Vec<_>, _>>()?;
        let home = |body: usize| homes[setting.regions.boundary_of(body)].as_deref();
        let corrections =
            parallelism.map(0..count, |body| assembly.correct((body, home(body)), &watchers, cache));
        assembly.corrections = corrections.into_iter().collect::<Result<_, _>>()?;
        let parts =
            parallelism.map(0..count, |body| assembly.part(body, |correction| &correction.table, cache));
        assembly.parts = parts.into_iter().collect::<Result<_, _>>()?;

        let constant = Node::border(Border::Constant, 0, Point::origin(), f64::INFINITY, 1.0);
        let constant = Node { band: setting.regions.subdomains.outermost().band, ..constant };
        let constants = usize::from(setting.conditions.has_constant_at_infinity());
        let gauges = assembly.open_holes().map(|body| assembly.gauge(body));
        let levels = (0..assembly.levels.len()).map(Level::node).map(Ok);
        let borders = constant
            .components(constants)
            .map(Ok)
            .chain(gauges)
            .chain(levels)
            .collect::<Result<Vec<_>, _>>()?;
        assembly.parts.push(Part::new(borders.len(), borders, &setting.resources.ledger)?);
        if setting.movers.any() {
            let part = |body: usize| match home(body) {
                Some(home) => Ok(home.parts[setting.regions.domain.components()[body].body].clone()),
                None => assembly.part(body, |correction| &correction.apart, cache),
            };
            let apart =
                (0..count).map(|body| part(body).map(|part| Apart { mover: assembly.mover(body), part }));
            let constant = Apart { mover: None, part: assembly.parts[count].clone() };
            assembly.apart = apart.chain([Ok(constant)]).collect::<Result<_, _>>()?;
        }
        assembly.starts =
            starts(&assembly.parts).into_iter().map(|start| start * W / E::COMPONENTS).collect();
        let lists = assembly.corrections.iter().flatten().map(|correction| size_of_val(&*correction.targets));
        let cloud = assembly.cloud.get().map_or(0, |_| Cloud::<D>::bytes_for(assembly.point_count()));
        assembly._charge.resize(lists.sum::<usize>() + cloud)?;
        Ok(assembly)
    }

    pub(super) fn point_count(&self) -> usize {
        self.first_points[self.bodies.len()]
    }

    /// All points.
    pub(super) fn cloud(&self) -> &Cloud<D> {
        once(&self.cloud, || {
            let positions = self.bodies.iter().flat_map(|panels| panels.points()).map(|spot| spot.position);
            Cloud::new(&Vec::from_iter(positions), self.setting.resources.parallelism)
        })
    }

    /// The body of the point with this `number` among all, and its index there.
    pub(super) fn owner(&self, number: usize) -> (usize, usize) {
        let body = self.first_points.partition_point(|&first| first <= number) - 1;
        (body, number - self.first_points[body])
    }

    /// The element of `body` that has this `point`.
    pub(super) fn element_of(&self, body: usize, point: usize) -> usize {
        self.bodies[body].elements().partition_point(|element| element.points.end <= point)
    }

    pub(super) fn spot(&self, number: usize) -> &QuadraturePoint<D> {
        let (body, point) = self.owner(number);
        &self.bodies[body].points()[point]
    }

    /// Those of the subdomain of an element with this `lining`.
    pub(super) fn unit(&self, lining: &LocalCondition) -> Unit {
        self.units[lining.subdomain().index]
    }

    /// The other face of an `element` of `body`, if that is on an interface, and its value and its flux for a unit of the
    /// element's own.
    pub(super) fn coupling(&self, body: usize, element: usize) -> Option<(usize, [f64; 2])> {
        let elements = self.bodies[body].elements();
        let twin = elements[element]
            .other_face
            .filter(|&twin| elements[twin].condition.robin != elements[element].condition.robin)?;
        let [own, other] = [element, twin].map(|face| self.unit(&elements[face].condition));
        Some((twin, [own.value / other.value, -own.flux / other.flux]))
    }

    /// The band of that face, and the factor that makes the element's layer there of its own.
    pub(super) fn onto_twin(&self, body: usize, element: usize) -> (u8, f64) {
        self.coupling(body, element).map_or((0, 0.0), |(twin, [value, flux])| {
            let [own, other] = [element, twin].map(|face| self.bodies[body].elements()[face].condition);
            (
                other.subdomain().band,
                if own.robin == RobinLength::NEUMANN { value * other.double() / own.double() } else { flux },
            )
        })
    }

    /// The boundary of `body`, if that is a mover.
    pub(super) fn mover(&self, body: usize) -> Option<usize> {
        self.homes[body].as_ref().map(|_| self.setting.regions.boundary_of(body))
    }

    /// The reals of `vector` at each point of `body`. They carry its scales.
    pub(super) fn share<'a>(&self, vector: &'a [f64], body: usize) -> &'a [[f64; W]] {
        &vector[self.starts[body]..].as_chunks().0[..self.bodies[body].points().len()]
    }

    /// The bordering nodes of `part`, each with its index in a vector.
    pub(super) fn borders(&self, part: usize) -> impl Iterator<Item = (usize, &Node<D>)> {
        let layer = self.bodies.get(part).map_or(0, |panels| panels.points().len() * E::COMPONENTS);
        (self.starts[part] + layer..).zip(&self.parts[part].nodes[layer..])
    }

    /// The node of no body with this `index` in a vector.
    pub(super) fn border_at(&self, index: usize) -> &Node<D> {
        &self.parts[self.bodies.len()].nodes[index - self.starts[self.bodies.len()]]
    }

    /// The value at infinity, if there is one, with its index in a vector.
    pub(super) fn constant(&self) -> Option<(usize, &Node<D>)> {
        self.borders(self.bodies.len()).find(|(_, node)| node.role == Role::Border(Border::Constant))
    }

    /// The square of the norm of a constant in the rows of `body`.
    pub(super) fn row_measure(&self, body: usize) -> f64 {
        (0..self.bodies[body].points().len()).map(|point| self.bodies[body].scale(point).powi(2)).sum()
    }

    /// The strictest accuracy of any body's plain rule.
    pub(super) fn accuracy(&self) -> f64 {
        self.bodies.iter().map(|panels| panels.accuracy()).fold(1.0, f64::min)
    }

    /// That of `boundary`, if it is a mover.
    fn home(&self, boundary: usize, cache: &Cache<D>) -> Result<Option<Arc<Home<D>>>, Error> {
        let Some(at_rest) = self.setting.at_rest(boundary) else { return Ok(None) };
        let bodies = Vec::from_iter(
            self.homes[self.setting.regions.bodies_of(boundary)].iter().flatten().cloned().map(Same),
        );
        let home = cache.homes.get_with(bodies[0].bucket(), bodies, |bodies| {
            let bodies =
                bodies.iter().map(|panels| Body { panels: panels.0.clone(), at_rest: None }).collect();
            let Self { corrections, parts, .. } =
                Self::new(self.pde, at_rest, (bodies, &[]), self.plan, cache)?;
            Ok(Arc::new(Home { corrections, parts }))
        });
        home.map(Some)
    }

    /// The nodes of `body`, with one `table` of each of its corrections.
    fn part(
        &self,
        body: usize,
        table: fn(&Correction) -> &Arc<NearTable>,
        cache: &Cache<D>,
    ) -> Result<Part<D>, Error> {
        let (setting, panels, boundary) =
            (&self.setting, &self.bodies[body], self.setting.regions.boundary_of(body));
        let key = PartKey {
            panels: Same(panels.clone()),
            tables: self.corrections[body].iter().map(|correction| Same(table(correction).clone())).collect(),
            tree_offset: if panels.elements()[0].zone.is_some() {
                [0.0; D]
            } else {
                setting.regions.tree_offsets[body]
            },
            has_balance: setting.regions.domain.components()[body].is_outer
                && setting.conditions.fixes_every_flow
                && self.network.root.is_none(),
            is_open_hole: setting.conditions.is_open_hole(body),
            boundary: setting.regions.number_of(boundary),
        };
        cache.parts.get_with(setting.regions.numbers[body].into(), key, |key| {
            let (role, number) = (Role::Layer(panels.scheme()), setting.regions.numbers[body]);
            let layer = panels.elements().iter().enumerate().flat_map(|(index, element)| {
                let (boundary, twin) = (key.boundary, self.onto_twin(body, index));
                element.points.clone().zip((0..).step_by(E::COMPONENTS)).flat_map(move |(point, column)| {
                    let (spot, root_weight) = (&panels.points()[point], panels.scale(point));
                    let (near, curvature) =
                        (key.tables.get(index).map(|table| table.0.clone()), spot.curvature);
                    let to_zone =
                        |zone: Zone<D>| (zone.center - spot.position).map(|shift| shift as f32).into();
                    let tree_offset = element.zone.map_or(key.tree_offset, to_zone);
                    let node = Node::new(role, spot.position, spot.normal, spot.weight);
                    let blend = (panels.scheme() == Scheme::GREEN)
                        .then(|| Arc::new(element.condition.blend(panels.cell_width(point), twin)));
                    Node {
                        near,
                        blend,
                        curvature,
                        column,
                        root_weight,
                        tree_offset,
                        band: element.condition.subdomain().band,
                        body: number,
                        boundary,
                        ..node
                    }
                    .components(E::COMPONENTS)
                })
            });
            let borders = self.new_borders(body, key.has_balance);
            let count = panels.points().len() * E::COMPONENTS + borders.len();
            let nodes =
                layer.chain(borders.into_iter().map(|node| Node { tree_offset: key.tree_offset, ..node }));
            Ok(Part::new(count, nodes, &setting.resources.ledger)?)
        })
    }

    /// What a body adds to the system to make it regular.
    ///
    /// A double layer on a hole has no net charge, force or torque, so a pole inside supplies them. Where the data
    /// fixes every flow, the outer boundary gets the unknown that takes up any error in their sum. A hole under a Stokes
    /// single layer gets the same, since the layer of its normals moves no fluid.
    fn new_borders(&self, body: usize, has_balance: bool) -> Vec<Node<D>> {
        let (component, number) =
            (&self.setting.regions.domain.components()[body], self.setting.regions.numbers[body]);
        let (panels, spots) = (&self.bodies[body], self.bodies[body].points());
        let measure = self.row_measure(body);
        if has_balance {
            // It reaches every box, so it must not change with each panel. No round number falls on a step.
            let measure = (measure.log2() + 0.3).floor().exp2();
            return vec![Node::border(Border::Balance, number, Point::origin(), f64::INFINITY, measure)];
        }
        let is_closed_hole =
            !component.is_outer && !component.is_two_sided() && !self.setting.conditions.is_open_hole(body);
        if panels.scheme().is_direct() && E::IS_VECTOR && is_closed_hole {
            let bounds = component.bounds();
            return vec![Node::border(
                Border::Balance,
                number,
                bounds.center(),
                0.501 * bounds.diagonal(),
                measure,
            )];
        }
        if component.is_outer || panels.scheme() != Scheme::DOUBLE {
            return Vec::new();
        }
        let center = self.setting.movers.inner_point(body).0;
        let radius = 1.001
            * spots.iter().map(|spot| (spot.position - center).norm_squared()).fold(0.0, f64::max).sqrt();
        let pole = |mode: usize| {
            let lever = if mode < W { 1.0 } else { radius };
            Node {
                component: mode as u8,
                ..Node::border(Border::Pole, number, center, radius, measure * lever * lever)
            }
        };
        (0..E::MODES).map(pole).collect()
    }
}
