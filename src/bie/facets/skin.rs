//! The panels of one body.

use super::means::CloseMeans;
use super::normals::Normals;
use super::panel::Panel;
use super::partition::{facets, partition};
use super::patch::Patch;
use super::resolution::Fineness;
use crate::bie::error::Error;
use crate::bie::setting::Setting;
use crate::geometry::{Affine, Body, Bounds, Surface};
use crate::memory::Charge;
use nalgebra::{Point3, Vector3};
use std::f64::consts::PI;
use std::sync::OnceLock;

/// The most triangles that stand for a sphere whose count is not given.
const SPHERE_LIMIT: usize = 300_000;

/// The memory of a triangle, as a facet and in the domain's searches, and of a panel with seven samples.
const TRIANGLE_BYTES: usize = 400;
const PANEL_BYTES: usize = 1000;

/// One body, divided into panels.
pub(super) struct Skin {
    pub(super) panels: Vec<Panel>,
    /// For a closed body in a flow.
    pub(super) normals: Option<Normals>,
    pub(super) effort: Fineness,
    /// Other bodies farther away than this had no say in the panels. `None` if its triangles are its panels.
    pub(super) gap_range: Option<f64>,
    /// Once its error has been estimated.
    pub(super) close_means: OnceLock<CloseMeans>,
    charge: Charge,
}

impl Skin {
    /// The panels of the domain's component `index`.
    pub(super) fn new(setting: &Setting<3>, index: usize) -> Result<Self, Error> {
        let component = &setting.regions.domain.components()[index];
        let (shape, effort) =
            (&setting.regions.shapes[component.boundary], Fineness::new(setting, component));
        let parallelism = setting.resources.parallelism;
        // Dividing the body before it is put in place gives it the same panels wherever it is moved.
        let offset = shape.map().offset;
        let shape = shape.translated(-offset);
        let gap = |point: Point3<f64>, limit| {
            setting.regions.domain.distance_to_others(index, point + offset, limit)
        };

        let mut charge = setting.resources.ledger.empty_charge();
        let (patches, gap_range): (Vec<Patch>, _) = if let Some(count) =
            given_count(setting, component.boundary)
        {
            charge.resize(
                shape.triangle_count(component.body, count).saturating_mul(TRIANGLE_BYTES + PANEL_BYTES),
            )?;
            let triangles = facets(&body(&shape, component.body, count), component.is_outer);
            (triangles.into_iter().filter_map(|facet| Patch::new(vec![facet?])).collect(), None)
        } else {
            let (body, gap_range) = if shape.is_sphere() {
                fine_sphere(&shape, &effort, gap)
            } else {
                // Any other curved shape stands as triangles far smaller than its panels.
                let least = 4 * shape.triangle_count(component.body, 0);
                (
                    shape.body(component.body, ((32.0 * effort.count) as usize).min(SPHERE_LIMIT).max(least)),
                    0.0,
                )
            };
            charge.resize(2 * body.triangles.len() * TRIANGLE_BYTES)?;
            let area = body.area();
            // Four times the volume over the area is a pipe's diameter, and twice the width of a slot.
            let passage = component.is_outer.then(|| 4.0 * body.volume_and_centroid().0 / area);
            // A wire acts from afar as a line does, unless it is the flux that has to get around it.
            let is_solid =
                !component.is_outer && !setting.conditions.kind(component.boundary).has_flux_data();
            let diagonal = Bounds::around(body.vertices.iter().copied()).diagonal();
            let resolution = effort.resolution(area, passage, if is_solid { diagonal / 250.0 } else { 0.0 });
            setting.admit(resolution.least_count(area))?;
            let patches = partition(&body, component.is_outer, &resolution, &gap, parallelism);
            (patches, Some(gap_range.max(2.0 * resolution.length / resolution.per_gap)))
        };
        let facet_count: usize = patches.iter().map(|patch| patch.facets.len()).sum();
        charge.resize(
            facet_count * TRIANGLE_BYTES
                + patches.len() * PANEL_BYTES * if gap_range.is_some() { 2 } else { 1 },
        )?;
        // Triangles that are taken as they are set a coarser limit on the error than their quadrature does.
        let deviations = if gap_range.is_some() { 7.0 * effort.fineness.sqrt() } else { 5.0 };
        let panels = parallelism.map(patches, |mut patch| {
            patch.pose(&Affine::translation(offset));
            Panel::new(patch, deviations)
        });
        let normals = (setting.pde.is_vector() && !shape.is_sheet()).then(|| Normals::new(&panels, setting));
        Ok(Self { panels, normals, effort, gap_range, close_means: OnceLock::new(), charge })
    }

    /// The skin of a mover whose home has this one.
    pub(super) fn posed(&self, pose: &Affine<3>, setting: &Setting<3>) -> Result<Self, Error> {
        let charge = setting.resources.ledger.charge(self.charge.bytes())?;
        let panels = self.panels.iter().map(|panel| panel.posed(pose)).collect();
        Ok(Self { panels, normals: None, close_means: OnceLock::new(), charge, ..*self })
    }

    /// The same division, with its `panels` elsewhere.
    pub(super) fn with_panels(&self, panels: Vec<Panel>, setting: &Setting<3>) -> Result<Self, Error> {
        let facet_count: usize = panels.iter().map(|panel| panel.patch.facets.len()).sum();
        let charge =
            setting.resources.ledger.charge(facet_count * TRIANGLE_BYTES + panels.len() * PANEL_BYTES)?;
        let normals = self.normals.as_ref().map(|_| Normals::new(&panels, setting));
        Ok(Self { panels, normals, charge, close_means: OnceLock::new(), ..*self })
    }
}

/// If each triangle of `boundary` is to be a panel, how many are asked for. That is 0 for a mesh.
pub(super) fn given_count(setting: &Setting<3>, boundary: usize) -> Option<usize> {
    let given = &setting.conditions.boundaries[boundary];
    if given.shape.is_sphere() {
        given.nodes
    } else {
        (!given.refine && !given.shape.is_curved()).then_some(0)
    }
}

/// A body of `shape`. A sphere's polyhedron is swollen to the true volume, which cancels its leading error.
fn body(shape: &Surface, index: usize, sphere_triangles: usize) -> Body {
    let mut body = shape.body(index, sphere_triangles);
    if shape.is_sphere() {
        let volume = 4.0 / 3.0 * PI * shape.map().linear.determinant();
        let swelling = (volume / body.volume_and_centroid().0).cbrt();
        body.vertices.iter_mut().for_each(|vertex| *vertex *= swelling);
    }
    body
}

/// A polyhedron whose departure from the sphere is small beside every gap, and how far it looked for gaps.
fn fine_sphere(shape: &Surface, effort: &Fineness, gap: impl Fn(Point3<f64>, f64) -> f64) -> (Body, f64) {
    // With n triangles the sphere bulges over an edge by 3.6 / n of the radius.
    let clearance = |count: usize| 50.0 * 3.6 * shape.bounds().size() / (2 * count) as f64;
    let first = ((4.0 * effort.count) as usize).clamp(320, SPHERE_LIMIT);
    let mut count = first;
    loop {
        let (body, least_gap) = (body(shape, 0, count), clearance(count));
        if 4 * count > SPHERE_LIMIT.min(16 * effort.budget)
            || body.vertices.iter().all(|&vertex| gap(vertex, least_gap) >= least_gap)
        {
            return (body, 2.0 * clearance(first));
        }
        count *= 4;
    }
}

/// The point and normal of `shape` itself, for those of one of its facets. Only a sphere's differ.
pub(super) fn on_shape(
    shape: &Surface,
    point: Point3<f64>,
    normal: Vector3<f64>,
) -> (Point3<f64>, Vector3<f64>) {
    let map = shape.map();
    let Some(inverse) = shape.is_sphere().then(|| map.linear.try_inverse()).flatten() else {
        return (point, normal);
    };
    let unit = (inverse * (point.coords - map.offset)).normalize();
    let outward = inverse.tr_mul(&unit).normalize();
    (map.point(unit.into()), outward * outward.dot(&normal).signum())
}
