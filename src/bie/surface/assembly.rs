//! The nodes of the matrix, with the accurate entries of near panels.
//!
//! With `A` for a panel's area, an entry is `√(A_target A_source)` times the kernel's mean over both panels.
//! For distant panels that is the kernel at the centroids, which is the operator's plain rule.

use super::integrals::{Charge, Dipole, Stokeslet};
use super::layout::{Layout, border, unmatched};
use super::panel::Panel;
use super::waves;
use crate::bie::model::{Part, Value};
use crate::geometry::Bounds;
use crate::kernel::{Helmholtz, NearField, Node, Pde, Role};
use nalgebra::{Matrix3, Point3, Vector3};
use std::f64::consts::PI;
use std::sync::Arc;

/// The nodes of each boundary. Rows that no changed body is near are taken from `previous`.
pub(super) fn parts(layout: &Layout, previous: Option<(&Layout, &[Part<3>])>) -> Vec<Part<3>> {
    let matches: Vec<_> = layout.bodies.iter().map(|body| body.before).collect();
    let changed = previous.map_or(Vec::new(), |(old, _)| {
        unmatched(&matches, old.bodies.len(), |body| layout.influence(body), |body| old.influence(body))
    });
    let parallelism = layout.setting.options.parallelism;
    parallelism.map(0..layout.setting.boundaries.len(), |boundary| {
        let bodies = layout.bodies_of(boundary);
        let mut nodes = Vec::new();
        for body in bodies.clone() {
            let old = previous.zip(matches[body]).map(|((old, parts), body)| nodes_of(old, parts, body));
            nodes.extend(body_nodes(layout, body, old, &changed));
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

fn body_nodes(layout: &Layout, body: usize, old: Option<&[Node<3>]>, changed: &[Bounds<3>]) -> Vec<Node<3>> {
    let (setting, component) = (&layout.setting, layout.component(body));
    let (role, components) = (layout.role(body), setting.pde.components(3));
    let number = setting.first_bodies[component.boundary].wrapping_add(component.body as u32);
    let panels = &layout.bodies[body].skin.panels;
    let rows = setting.options.parallelism.map(panels.iter().enumerate(), |(index, panel)| {
        let is_clear =
            |bounds: &Bounds<3>| bounds.squared_distance(panel.position) > layout.reach(panel).powi(2);
        let near = match old.filter(|_| changed.iter().all(is_clear)) {
            Some(old) => old[index * components].near.clone(),
            None => Some(Arc::new(near_field(layout, role, panel))),
        };
        Node { near, body: number, ..Node::new(role, panel.position, panel.patch.normal, panel.patch.area) }
    });
    let bordering = border(setting, body).map(|role| match role {
        Role::Source => Node { body: number, ..source(layout, body) },
        _ => {
            let (bounds, area) = (component.bounds(), panels.iter().map(|panel| panel.patch.area).sum());
            Node::border(role, number, bounds.center(), 0.6 * bounds.sides().norm(), area)
        }
    });
    rows.into_iter().flat_map(|row| row.components(components)).chain(bordering).collect()
}

fn near_field(layout: &Layout, role: Role, target: &Panel) -> NearField {
    let pde = layout.setting.pde;
    let block = |index| {
        let source = layout.panel(index);
        let scale = (target.patch.area * source.patch.area).sqrt();
        (source.position, mean_kernel(pde, role, target, source).map(|mean| mean * scale))
    };
    table(&target.position, pde.components(3), layout.near(target).into_iter().map(block).collect())
}

/// The kernel's mean over two panels, by rows. A scalar fills the first entry.
fn mean_kernel(pde: Pde, role: Role, target: &Panel, source: &Panel) -> [Value; 9] {
    let scalar = |mean| std::array::from_fn(|index| if index == 0 { mean } else { Value::ZERO });
    let single = || target.mutual_mean::<Charge, 4, 1>(source)[0];
    match pde {
        // The normal derivative is the transpose of the double layer. Taking it so conserves flux.
        Pde::Laplace if role == Role::Flux => scalar(target.mean_on::<Dipole, 1, 1>(source)[0].into()),
        Pde::Laplace => scalar(single().into()),
        Pde::Stokes => {
            let mean: Matrix3<f64> = target.mutual_mean::<Stokeslet, 4, 3>(source).remove_row(3);
            let symmetric = mean.symmetric_part();
            std::array::from_fn(|index| symmetric[index].into())
        }
        Pde::Helmholtz(wavenumber) => {
            let kernel = Helmholtz { wavenumber };
            let still = kernel.coupling() * single() + source.mean_on::<Dipole, 1, 1>(target)[0];
            scalar(still + waves::remainder(kernel, source, &target.patch.centroid)[0])
        }
    }
}

/// The unknown for the strength of a point source inside the hole `body`, with a column of about unit norm.
fn source(layout: &Layout, body: usize) -> Node<3> {
    let (center, _) = layout.component(body).inner_point();
    let (mut blocks, mut square) = (Vec::new(), 0.0);
    for panel in &layout.bodies[body].skin.panels {
        let offset = panel.position - center;
        let is_near = offset.norm() < 2.0 * layout.reach(panel);
        let mean: Vector3<f64> = if is_near {
            panel.mean_at::<Charge, 4, 1>(&center).remove_row(0)
        } else {
            offset / (4.0 * PI * offset.norm().powi(3))
        };
        square += mean.norm_squared() * panel.patch.area;
        blocks.extend(is_near.then_some((panel.position, mean * panel.patch.area.sqrt())));
    }
    let node = Node::new(Role::Source, center, Vector3::zeros(), square.recip());
    let first_row = |row: Vector3<f64>| {
        std::array::from_fn(|index| Value::from(row.get(index).unwrap_or(&0.0) * node.root_weight))
    };
    let blocks = blocks.into_iter().map(|(position, row)| (position, first_row(row))).collect();
    Node { near: Some(Arc::new(table(&center, 3, blocks))), ..node }
}

/// The near field at `center` that just reaches the positions of `blocks`.
fn table(center: &Point3<f64>, components: usize, blocks: Vec<(Point3<f64>, [Value; 9])>) -> NearField {
    let farthest = blocks.iter().map(|(position, _)| (position - center).norm()).fold(f64::EPSILON, f64::max);
    NearField::new(
        1.000_001 * farthest,
        components,
        blocks.iter().map(|(position, block)| (*position, &block[..])),
    )
}
