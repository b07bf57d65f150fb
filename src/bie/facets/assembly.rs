//! The nodes of the matrix, with the accurate entries of near panels.
//!
//! With `A` for a panel's area, an entry is `√(A_target A_source)` times the kernel's mean over both panels.
//! For distant panels that is the kernel at the centroids, which is the operator's plain rule.

use super::integrals::{Charge, Dipole, Stokeslet};
use super::layout::{FLUX, Layout, border, unmatched};
use super::panel::Panel;
use super::sums::Value;
use super::{balance, null_space, waves};
use crate::bie::formulation::Formulation;
use crate::bie::kernels::Unknown;
use crate::bie::matrix::{Border, Coefficients, LAYER_SCALE, NearTable, Node, NodeList, Role};
use crate::bie::setting::Setting;
use crate::memory::Exhausted;
use crate::summation::Cloud;
use nalgebra::{Matrix3, Vector3};
use std::f64::consts::PI;
use std::sync::Arc;

/// The nodes of each boundary. Rows that no changed body is near are taken from `previous`.
pub(super) fn parts(
    layout: &Layout,
    previous: Option<(&Layout, &[NodeList<3>])>,
) -> Result<Vec<NodeList<3>>, Exhausted> {
    let matches: Vec<_> = layout.bodies.iter().map(|body| body.before).collect();
    // Rows hold sums over bodies, whose bits depend on the order.
    let previous = previous.filter(|_| matches.iter().flatten().is_sorted());
    let range = if layout.setting.pde.is_vector() { null_space::NEAR } else { 1.0 };
    let changed = previous.map_or(Vec::new(), |(old, _)| {
        unmatched(
            &matches,
            old.bodies.len(),
            |body| layout.influence(body, range),
            |body| old.influence(body, range),
        )
    });
    let is_disturbed = |panel: &Panel| {
        changed.iter().any(|bounds| bounds.squared_distance(panel.position) <= (range * panel.reach).powi(2))
    };
    let reaching = layout.cloud_reaching(range);
    let parallelism = layout.setting.resources.parallelism;
    let parts = parallelism.map(0..layout.setting.conditions.boundaries.len(), |boundary| {
        let bodies = layout.bodies_of(boundary);
        let mut nodes = Vec::new();
        for body in bodies.clone() {
            let old = previous.zip(matches[body]).map(|((old, parts), body)| nodes_of(old, parts, body));
            let kept = |(index, panel): (usize, &Panel)| {
                old.filter(|_| !is_disturbed(panel))?[index * layout.setting.pde.components()].near.clone()
            };
            let kept = layout.bodies[body].skin.panels.iter().enumerate().map(kept).collect();
            nodes.extend(body_nodes(layout, body, tables(layout, &reaching, body, kept)?)?);
        }
        let old = previous
            .zip(matches[bodies.start])
            .map(|((old, parts), body)| &parts[old.component(body).boundary]);
        let kept = old.filter(|old| old.nodes[..] == nodes[..]).cloned();
        kept.map_or_else(|| NodeList::new(nodes.len(), nodes, &layout.setting.resources.ledger), Ok)
    });
    parts.into_iter().collect()
}

/// The nodes of `body` among `parts`.
pub(super) fn nodes_of<'a>(layout: &Layout, parts: &'a [NodeList<3>], body: usize) -> &'a [Node<3>] {
    let component = layout.component(body);
    let (unknowns, first) =
        (&layout.bodies[body].unknowns, layout.bodies[body - component.body].unknowns.start);
    &parts[component.boundary].nodes[unknowns.start - first..unknowns.end - first]
}

/// The table of each panel of `body`. They are made for those that have not `kept` theirs.
fn tables(
    layout: &Layout,
    reaching: &Cloud<3>,
    body: usize,
    kept: Vec<Option<Arc<NearTable>>>,
) -> Result<Vec<Arc<NearTable>>, Exhausted> {
    let has_new_columns = kept.iter().any(Option::is_none);
    let defects = has_new_columns.then(|| null_space::between_points(layout, reaching, body)).flatten();
    let fluxes =
        (has_new_columns && layout.formulation(body) == FLUX).then(|| balance::plain_fluxes(layout, body));
    let tables = layout.setting.resources.parallelism.map(kept.into_iter().enumerate(), |(index, kept)| {
        let defect = defects.as_ref().map(|defects| defects[index]);
        let flux = fluxes.as_ref().map(|fluxes| fluxes[index]);
        kept.map_or_else(|| near_table(layout, body, index, defect, flux).map(Arc::new), Ok)
    });
    tables.into_iter().collect()
}

/// The nodes of `body`, whose panels have these `tables`.
pub(super) fn body_nodes(
    layout: &Layout,
    body: usize,
    tables: Vec<Arc<NearTable>>,
) -> Result<Vec<Node<3>>, Exhausted> {
    let (setting, component) = (&layout.setting, layout.component(body));
    let (formulation, number, panels) =
        (layout.formulation(body), setting.regions.numbers[body], &layout.bodies[body].skin.panels);
    let boundary = setting.regions.number_of(component.boundary);
    let Formulation::Indirect(layer, trace) = formulation else {
        unreachable!("flat panels carry one layer")
    };
    let role = Arc::new(Role::Layer(Coefficients::of_layer(layer, trace)));
    let points = panels.iter().zip(tables).map(|(panel, table)| {
        let node = Node::new(role.clone(), panel.position, panel.patch.normal, panel.patch.area);
        Node { near: Some(table), body: number, boundary, ..node }
    });
    let bordering = match border(setting, body) {
        Some(Border::Outflow) => Some(Node { body: number, ..source(layout, body)? }),
        other => other.map(|border| {
            let (bounds, area) = (component.bounds(), panels.iter().map(|panel| panel.patch.area).sum());
            let measure = if setting.pde.is_vector() { LAYER_SCALE.powi(-2) } else { area };
            Node::bordering(border, number, bounds.center(), 0.6 * bounds.diagonal(), measure)
        }),
    };
    let nodes = points.flat_map(|point| point.components(setting.pde.components())).chain(bordering);
    Ok(nodes.map(|node| Node { tree_offset: setting.regions.tree_offsets[body], ..node }).collect())
}

/// The accurate entries in the columns of the panel `index` of `body`, given the `defect` of its rows or the
/// `flux` of its column by the plain rule. Where there is a defect, rows and columns are the same.
fn near_table(
    layout: &Layout,
    body: usize,
    index: usize,
    defect: Option<Vector3<f64>>,
    flux: Option<f64>,
) -> Result<NearTable, Exhausted> {
    let (setting, placed) = (&layout.setting, &layout.bodies[body]);
    let source = &placed.skin.panels[index];
    let mean = |target| {
        (target, mean_kernel(setting, layout.formulation(layout.owner(target)), layout.panel(target), source))
    };
    let mut means: Vec<_> = layout.near(source).into_iter().map(mean).collect();
    let diagonal = means.partition_point(|&(target, _)| target < placed.panels.start + index);
    if let Some(flux) = flux {
        means[diagonal].1[(0, 0)] += balance::correction(layout, body, source, flux);
    }
    if let Some(defect) = defect {
        let defect = means.iter().fold(defect, |defect, (other, mean)| {
            defect
                + null_space::beyond_points(source, layout.panel(*other), mean.map(|entry| entry.re))
                    * layout.pressure_force(*other)
        });
        means[diagonal].1 += null_space::correction(source, &defect).map(Value::from);
    }
    let count = setting.pde.components().pow(2);
    let mut entries = Vec::with_capacity(means.len() * count);
    for (target, mean) in &means {
        let block = mean.scale((layout.panel(*target).patch.area * source.patch.area).sqrt());
        entries.extend(block.iter().take(count).map(|entry| entry.re));
        entries.extend((setting.pde.unknown == Unknown::Wave).then_some(block[0].im));
    }
    let targets = Vec::from_iter(means.iter().map(|&(target, _)| layout.panel(target).position));
    NearTable::new((source.position, &[source.position]), &targets, entries, &setting.resources.ledger)
}

/// The kernel's mean over two panels, which is symmetric. A scalar fills the first entry.
fn mean_kernel(
    setting: &Setting<3>,
    formulation: Formulation,
    target: &Panel,
    source: &Panel,
) -> Matrix3<Value> {
    let scalar = |mean| Matrix3::from_partial_diagonal(&[mean]);
    let single = || target.mutual_mean::<Charge, 4, 1>(source)[0];
    match setting.pde.unknown {
        // The normal derivative is the transpose of the double layer. Taking it so conserves flux.
        Unknown::Potential if formulation == FLUX => scalar(target.mean_on::<Dipole, 1, 1>(source)[0].into()),
        Unknown::Potential => scalar(single().into()),
        Unknown::Velocity => {
            let mean: Matrix3<f64> = target.mutual_mean::<Stokeslet, 4, 3>(source).remove_row(3);
            mean.symmetric_part().map(Value::from)
        }
        Unknown::Wave => {
            let kernel = &*setting.kernels;
            let laplace = waves::single_share(kernel) * single() + source.mean_on::<Dipole, 1, 1>(target)[0];
            scalar(laplace + waves::remainder(kernel, source, &target.patch.centroid)[0])
        }
    }
}

/// The unknown for the strength of a point source inside the hole `body`.
fn source(layout: &Layout, body: usize) -> Result<Node<3>, Exhausted> {
    let (center, clearance) = layout.setting.movers.inner_point(body);
    let (mut blocks, mut square) = (Vec::new(), 0.0);
    let panels = &layout.bodies[body].skin.panels;
    for panel in panels {
        let offset = panel.position - center;
        let is_near = offset.norm() < 2.0 * panel.reach;
        let mean: Vector3<f64> = if is_near {
            panel.mean_at::<Charge, 4, 1>(&center).remove_row(0)
        } else {
            offset / (4.0 * PI * offset.norm().powi(3))
        };
        square += mean.norm_squared() * panel.patch.area;
        blocks.extend(is_near.then_some((panel.position, mean * panel.patch.area.sqrt())));
    }
    let mean_area = panels.iter().map(|panel| panel.patch.area).sum::<f64>() / panels.len() as f64;
    let norm = LAYER_SCALE * clearance.max(mean_area.sqrt());
    let node =
        Node::new(Arc::new(Role::Border(Border::Outflow)), center, Vector3::zeros(), norm * norm / square);
    let entries: Vec<_> =
        blocks.iter().flat_map(|(_, column)| <[f64; 3]>::from(column * node.root_weight)).collect();
    let targets = Vec::from_iter(blocks.iter().map(|&(position, _)| position));
    let near = NearTable::new((center, &[center]), &targets, entries, &layout.setting.resources.ledger)?;
    Ok(Node { near: Some(Arc::new(near)), ..node })
}
