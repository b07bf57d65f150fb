//! The nodes of the matrix on one body.

use super::discretization::row_measure;
use crate::bie::error::Error;
use crate::bie::formulation::Formulation;
use crate::bie::kernels::{Layer, Pde};
use crate::bie::matrix::{Border, Coefficients, NearTable, Node, NodeList, Role};
use crate::bie::memo::Same;
use crate::bie::panels::Panels;
use crate::bie::resources::Resources;
use crate::bie::setting::Setting;
use nalgebra::Point;
use std::ops::Range;
use std::sync::Arc;

/// What a body adds to the system to make it regular.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Completion<const D: usize> {
    None,
    /// Where the data fixes every flow, the outer boundary gets the unknown that takes up any error in their sum.
    OuterBalance,
    /// A hole under a Stokes single layer gets the same, since the layer of its normals moves no fluid. It lies in this ball.
    Balance(Point<f64, D>, f64),
    /// A double layer on a hole has no net charge, force or torque, so a pole at this point inside supplies them.
    Poles(Point<f64, D>),
}

impl<const D: usize> Completion<D> {
    /// That of `body`, which has this `formulation`. If the problem `has_root`, a level fixes its free constant.
    pub(super) fn of(setting: &Setting<D>, body: usize, formulation: Formulation, has_root: bool) -> Self {
        let (component, conditions) = (&setting.regions.domain.components()[body], &setting.conditions);
        let hull = setting.regions.hull(body);
        match formulation {
            _ if component.is_outer && conditions.fixes_every_flow && !has_root => Self::OuterBalance,
            _ if component.is_outer || hull.is_some_and(|hull| hull.is_outer || hull.bodies[0] != body) => {
                Self::None
            }
            Formulation::Indirect(Layer::Double, _) => Self::Poles(setting.movers.inner_point(body).0),
            Formulation::Direct
                if setting.pde.is_vector()
                    && (hull.is_some() || !component.is_two_sided())
                    && !conditions.is_open_hole(body) =>
            {
                Self::Balance(component.bounds().center(), 0.501 * component.bounds().diagonal())
            }
            _ => Self::None,
        }
    }
}

/// All that one body's nodes are made from.
#[derive(PartialEq)]
pub(super) struct BodyNodes<const D: usize> {
    pub(super) pde: Pde,
    pub(super) panels: Same<dyn Panels<D>>,
    /// For each element, unless it is not corrected: its table, and its [other face](Coefficients::other_face).
    pub(super) tables: Vec<(Same<NearTable>, (u8, f64))>,
    pub(super) tree_offset: [f32; D],
    pub(super) completion: Completion<D>,
    /// The numbers of the body and of its boundary.
    pub(super) numbers: [u32; 2],
}

impl<const D: usize> BodyNodes<D> {
    pub(super) fn make(&self, resources: &Resources) -> Result<NodeList<D>, Error> {
        let (components, borders) = (self.pde.components(), self.borders());
        let on_layers = self.panels.0.points().len() * components;
        // A problem that is too large is refused before its nodes are made.
        resources.ledger.charge((on_layers + borders.len()) * size_of::<Node<D>>())?;
        let nodes = resources.parallelism.tabulate(on_layers + borders.len(), &|range, nodes| {
            let [first, end] = [range.start, range.end].map(|place| place.min(on_layers));
            self.append_layers(first / components..end.div_ceil(components), nodes);
            nodes.extend(
                borders
                    .iter()
                    .take(range.end - end)
                    .map(|node| Node { tree_offset: self.tree_offset, ..node.clone() }),
            );
            nodes.drain(..range.start - first / components * components);
            nodes.truncate(range.len());
        });
        Ok(NodeList::of(nodes, &resources.ledger)?)
    }

    /// Appends the `nodes` at some `points`.
    fn append_layers(&self, points: Range<usize>, nodes: &mut Vec<Node<D>>) {
        let (panels, [body, boundary], components) = (&*self.panels.0, self.numbers, self.pde.components());
        let (formulation, mut shared) = (panels.formulation(), None::<Arc<Role>>);
        let first = panels.elements().partition_point(|element| element.points.end <= points.start);
        for (index, element) in panels
            .elements()
            .iter()
            .enumerate()
            .skip(first)
            .take_while(|(_, own)| own.points.start < points.end)
        {
            let (near, other_face) =
                self.tables.get(index).map_or((None, (0, 0.0)), |(table, face)| (Some(&table.0), *face));
            for (column, point) in
                element.points.clone().enumerate().filter(|(_, point)| points.contains(point))
            {
                // Neighbours with the same terms share them, as all do on a Dirichlet wall.
                let terms = formulation.terms(&element.condition, panels.cell_width(point));
                let role = Role::Layer(
                    Coefficients::of_terms(&terms, formulation.trace(), formulation.diagonal(), other_face)
                        .under(&element.condition),
                );
                let role = shared.take().filter(|shared| **shared == role).unwrap_or_else(|| Arc::new(role));
                let own = &panels.points()[point];
                let node = Node {
                    near: near.cloned(),
                    curvature: own.curvature,
                    column: (column * components) as u16,
                    root_weight: panels.scale(point),
                    tree_offset: element.zone.map_or(self.tree_offset, |zone| {
                        (zone.center - own.position).map(|x| x as f32).into()
                    }),
                    band: element.condition.subdomain().band,
                    body,
                    boundary,
                    ..Node::new(role.clone(), own.position, own.normal, 1.0)
                };
                nodes.extend(node.components(components));
                shared = Some(role);
            }
        }
    }

    fn borders(&self) -> Vec<Node<D>> {
        let (panels, body) = (&*self.panels.0, self.numbers[0]);
        match self.completion {
            Completion::None => Vec::new(),
            Completion::OuterBalance => {
                // It reaches every box, so it must not change with each panel. No round number falls on a step.
                let measure = (row_measure(panels).log2() + 0.3).floor().exp2();
                vec![Node::bordering(Border::Balance, body, Point::origin(), f64::INFINITY, measure)]
            }
            Completion::Balance(center, radius) => {
                vec![Node::bordering(Border::Balance, body, center, radius, row_measure(panels))]
            }
            Completion::Poles(center) => {
                let square = panels
                    .points()
                    .iter()
                    .map(|point| (point.position - center).norm_squared())
                    .fold(0.0, f64::max);
                let (radius, measure) = (1.001 * square.sqrt(), row_measure(panels));
                let pole = |mode: usize| {
                    let lever = if mode < D { 1.0 } else { radius };
                    Node {
                        component: mode as u8,
                        ..Node::bordering(Border::Pole, body, center, radius, measure * lever * lever)
                    }
                };
                (0..self.pde.modes).map(pole).collect()
            }
        }
    }
}
