//! The nodes of the matrix, with the accurate entries of near panels.
//!
//! With `A` for a panel's area, an entry is `√(A_target A_source)` times the kernel's mean over both panels.
//! For distant panels that is the kernel at the centroids, which is the operator's plain rule.

use super::integrals::{Charge, Dipole, Stokeslet};
use super::layout::{Layout, border, unmatched};
use super::panel::Panel;
use super::{balance, leak, waves};
use crate::bie::model::{Part, Value};
use crate::kernel::{Helmholtz, NearField, Node, Pde, Role};
use crate::summation::Cloud;
use nalgebra::{Matrix3, Point3, Vector3};
use std::f64::consts::PI;
use std::sync::Arc;

/// A single layer's norm on a patch, over the patch's size. Borders are scaled to match it, since compression is
/// relative to the largest row of a box.
const LAYER_SCALE: f64 = 0.2;

/// The nodes of each boundary. Rows that no changed body is near are taken from `previous`.
pub(super) fn parts(layout: &Layout, previous: Option<(&Layout, &[Part<3>])>) -> Vec<Part<3>> {
    let matches: Vec<_> = layout.bodies.iter().map(|body| body.before).collect();
    // Rows hold sums over bodies, whose bits depend on the order.
    let previous = previous.filter(|_| matches.iter().flatten().is_sorted());
    let range = if layout.setting.pde == Pde::Stokes { leak::SIGHT } else { 1.0 };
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
    let sighted = layout.cloud_reaching(range);
    let parallelism = layout.setting.options.parallelism;
    parallelism.map(0..layout.setting.boundaries.len(), |boundary| {
        let bodies = layout.bodies_of(boundary);
        let mut nodes = Vec::new();
        for body in bodies.clone() {
            let old = previous.zip(matches[body]).map(|((old, parts), body)| nodes_of(old, parts, body));
            let kept = |(index, panel): (usize, &Panel)| {
                old.filter(|_| !is_disturbed(panel))?[index * layout.setting.pde.components(3)].near.clone()
            };
            let kept = layout.bodies[body].skin.panels.iter().enumerate().map(kept).collect();
            nodes.extend(body_nodes(layout, &sighted, body, kept));
        }
        let old = previous
            .zip(matches[bodies.start])
            .map(|((old, parts), body)| &parts[old.component(body).boundary]);
        old.filter(|old| old[..] == nodes[..]).cloned().unwrap_or_else(|| nodes.into())
    })
}

/// The nodes of `body` among `parts`.
pub(super) fn nodes_of<'a>(layout: &Layout, parts: &'a [Part<3>], body: usize) -> &'a [Node<3>] {
    let component = layout.component(body);
    let (unknowns, first) =
        (&layout.bodies[body].unknowns, layout.bodies[body - component.body].unknowns.start);
    &parts[component.boundary][unknowns.start - first..unknowns.end - first]
}

/// The nodes of `body`. Near fields are made for the panels that have not `kept` theirs.
fn body_nodes(
    layout: &Layout,
    sighted: &Cloud<3>,
    body: usize,
    kept: Vec<Option<Arc<NearField>>>,
) -> Vec<Node<3>> {
    let (setting, component) = (&layout.setting, layout.component(body));
    let (role, components) = (layout.role(body), setting.pde.components(3));
    let number = setting.first_bodies[component.boundary].wrapping_add(component.body as u32);
    let panels = &layout.bodies[body].skin.panels;
    let has_new_rows = kept.iter().any(Option::is_none);
    let leaks = has_new_rows.then(|| leak::between_points(layout, sighted, body)).flatten();
    let fluxes = (has_new_rows && role == Role::Flux).then(|| balance::plain_fluxes(layout, body));
    let rows =
        setting.options.parallelism.map(panels.iter().zip(kept).enumerate(), |(index, (panel, kept))| {
            let leak = leaks.as_ref().map(|leaks| leaks[index]);
            let flux = fluxes.as_ref().map(|fluxes| fluxes[index]);
            let near = kept.or_else(|| Some(Arc::new(near_field(layout, body, index, leak, flux))));
            Node {
                near,
                body: number,
                ..Node::new(role, panel.position, panel.patch.normal, panel.patch.area)
            }
        });
    let bordering = border(setting, body).map(|role| match role {
        Role::Source => Node { body: number, ..source(layout, body) },
        _ => {
            let (bounds, area) = (component.bounds(), panels.iter().map(|panel| panel.patch.area).sum());
            let measure = if setting.pde == Pde::Stokes { LAYER_SCALE.powi(-2) } else { area };
            Node::border(role, number, bounds.center(), 0.6 * bounds.sides().norm(), measure)
        }
    });
    let nodes = rows.into_iter().flat_map(|row| row.components(components)).chain(bordering);
    nodes.map(|node| Node { filing: setting.filings[body], ..node }).collect()
}

/// The accurate entries in the rows of the panel `index` of `body`, given the `leak` of its rows or the
/// `flux` of its column by the plain rule.
fn near_field(
    layout: &Layout,
    body: usize,
    index: usize,
    leak: Option<Vector3<f64>>,
    flux: Option<f64>,
) -> NearField {
    let (pde, placed) = (layout.setting.pde, &layout.bodies[body]);
    let target = &placed.skin.panels[index];
    let mean = |source| (source, mean_kernel(pde, layout.role(body), target, layout.panel(source)));
    let mut means: Vec<_> = layout.near(target).into_iter().map(mean).collect();
    let diagonal = means.partition_point(|&(source, _)| source < placed.panels.start + index);
    if let Some(flux) = flux {
        means[diagonal].1[(0, 0)] += balance::correction(layout, body, target, flux);
    }
    if let Some(leak) = leak {
        let leak = means.iter().fold(leak, |leak, (source, mean)| {
            leak + leak::beyond_points(target, layout.panel(*source), mean.map(|entry| entry.re))
        });
        means[diagonal].1 += leak::plug(target, &leak).map(Value::from);
    }
    let block = |(source, mean): (usize, Matrix3<Value>)| {
        let source = layout.panel(source);
        (source.position, mean.scale((target.patch.area * source.patch.area).sqrt()))
    };
    table(&target.position, pde.components(3), means.into_iter().map(block).collect())
}

/// The kernel's mean over two panels, which is symmetric. A scalar fills the first entry.
fn mean_kernel(pde: Pde, role: Role, target: &Panel, source: &Panel) -> Matrix3<Value> {
    let scalar = |mean| Matrix3::from_partial_diagonal(&[mean]);
    let single = || target.mutual_mean::<Charge, 4, 1>(source)[0];
    match pde {
        // The normal derivative is the transpose of the double layer. Taking it so conserves flux.
        Pde::Laplace if role == Role::Flux => scalar(target.mean_on::<Dipole, 1, 1>(source)[0].into()),
        Pde::Laplace => scalar(single().into()),
        Pde::Stokes => {
            let mean: Matrix3<f64> = target.mutual_mean::<Stokeslet, 4, 3>(source).remove_row(3);
            mean.symmetric_part().map(Value::from)
        }
        Pde::Helmholtz(wavenumber) => {
            let kernel = Helmholtz { wavenumber };
            let still = kernel.coupling() * single() + source.mean_on::<Dipole, 1, 1>(target)[0];
            scalar(still + waves::remainder(kernel, source, &target.patch.centroid)[0])
        }
    }
}

/// The unknown for the strength of a point source inside the hole `body`.
fn source(layout: &Layout, body: usize) -> Node<3> {
    let (center, clearance) = layout.component(body).inner_point();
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
    let node = Node::new(Role::Source, center, Vector3::zeros(), norm * norm / square);
    let first_row = |row: Vector3<f64>| (row * Vector3::x().transpose() * node.root_weight).map(Value::from);
    let blocks = blocks.into_iter().map(|(position, row)| (position, first_row(row))).collect();
    Node { near: Some(Arc::new(table(&center, 3, blocks))), ..node }
}

/// The near field at `center` that just reaches the positions of `blocks`, which are transposed.
fn table(center: &Point3<f64>, components: usize, blocks: Vec<(Point3<f64>, Matrix3<Value>)>) -> NearField {
    let farthest = blocks.iter().map(|(position, _)| (position - center).norm()).fold(f64::EPSILON, f64::max);
    NearField::new(
        1.000_001 * farthest,
        components,
        blocks.iter().map(|(position, block)| (*position, block.as_slice())),
    )
}
