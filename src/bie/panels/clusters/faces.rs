//! The first clusters of a body: what lies between its sharp edges and the edges of its parts.

use super::cluster::{COPLANAR, Cluster, Label};
use super::exposure::Exposure;
use super::facet::{Edge, Facet};
use super::hull::merged;
use super::parts::Trimmer;
use crate::Parallelism;
use crate::geometry::{Body, Component, Sets};
use std::collections::BTreeMap;

/// An edge is sharp if the cosine of the turn across it is less: about 40°. Polynomials span any other.
const SHARP: f64 = 0.76;

/// It is a knife's if that is less still: about 100°.
const KNIFE: f64 = -0.17;

/// A triangle is left out if it is narrower than this share of its length. Rounding would decide its normal.
const THINNEST: f64 = 1e-9;

/// Triangles that one task sorts into parts.
const TASK: usize = 1024;

/// A facet, with its label and the triangle of the mesh that it comes from.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Labelled {
    pub(super) facet: Facet,
    pub(super) label: Label,
    triangle: usize,
}

/// The facets of a body, in the order of its triangles, and the faces that those make.
#[derive(Clone, PartialEq)]
pub(super) struct Faceted {
    pub(super) facets: Vec<Labelled>,
    faces: Sets,
    /// Those that lie in one plane.
    planes: Sets,
}

impl Faceted {
    /// The triangles of `body`, facing out of the domain as its `component` does, and cut along any seams and the edges of any parts.
    pub(super) fn new(
        (body, exposure): (&Body, Option<&Exposure>),
        component: &Component<3>,
        trimmer: Option<&Trimmer>,
        parallelism: Parallelism,
    ) -> Self {
        let is_outer = component.is_outer;
        let (count, order) = (body.triangles.len(), if is_outer { [0, 1, 2] } else { [0, 2, 1] });
        let bare = |triangle: usize| {
            Facet::triangle(order.map(|corner| body.corners(triangle)[corner]), [Edge::None; 3])
        };
        let normals = Vec::from_iter((0..count).map(|triangle| {
            let facet = bare(triangle);
            (facet.area() > THINNEST * facet.length().powi(2)).then(|| facet.normal())
        }));
        let label = |triangle: usize| body.labels.get(triangle).copied().unwrap_or(0);
        let parts = parallelism.map((0..count).step_by(TASK), |first| {
            let part = |triangle: usize| match trimmer.filter(|_| normals[triangle].is_some()) {
                Some(trimmer) => trimmer.only_part(&bare(triangle), label(triangle)),
                None => Some(0),
            };
            Vec::from_iter((first..count.min(first + TASK)).map(part))
        });
        let (parts, mut all) = (
            parts.concat(),
            Self { facets: Vec::with_capacity(count), faces: Sets::new(count), planes: Sets::new(count) },
        );
        for triangle in 0..count {
            let (Some(normal), mut edges) = (normals[triangle], [Edge::Knife; 3]) else { continue };
            for (side, edge) in edges.iter_mut().enumerate() {
                let other = body.neighbours[triangle][if is_outer { side } else { 2 - side }] as usize;
                let Some(&beyond) = normals.get(other) else { continue };
                let is_smooth = beyond.is_none_or(|beyond| beyond.dot(&normal) >= SHARP);
                if is_smooth && beyond.is_some() {
                    all.faces.join(triangle, other);
                }
                if beyond.is_some_and(|beyond| (beyond - normal).norm() < COPLANAR) {
                    all.planes.join(triangle, other);
                }
                // In a concave crease of the solid the solution is all but smooth.
                let juts = component.is_two_sided()
                    || (bare(other).centroid() - bare(triangle).centroid()).dot(&normal) > 0.0;
                let is_parted =
                    beyond.and(parts[other]).zip(parts[triangle]).is_some_and(|(other, own)| other != own);
                *edge = match beyond {
                    _ if is_parted => Edge::Knife,
                    Some(beyond) if !is_smooth && juts => {
                        if beyond.dot(&normal) < KNIFE {
                            Edge::Knife
                        } else {
                            Edge::Blunt
                        }
                    }
                    _ => Edge::None,
                };
            }
            let facet = Facet::triangle(order.map(|corner| body.corners(triangle)[corner]), edges);
            let mut keep = |(facet, sides): (Facet, usize)| {
                let mut keep = |facet: Facet, part: usize| {
                    all.facets.push(Labelled { facet, label: Label { part, sides }, triangle })
                };
                match (parts[triangle], trimmer) {
                    (None, Some(trimmer)) => trimmer.divide(&facet, label(triangle), &mut keep),
                    (part, _) => keep(facet, part.unwrap_or(0)),
                }
            };
            match exposure {
                Some(exposure) => exposure.of(triangle, &facet).for_each(keep),
                None => keep((facet, 0)),
            }
        }
        all
    }

    /// A cluster for each part of each face that `is_large`, but no more than the `most` largest, and one for the rest of
    /// each part. Cuts and folds leave needles in bundles, and no rule could tell their fields apart.
    pub(super) fn clusters(mut self, is_large: &dyn Fn(&Cluster) -> bool, most: usize) -> Vec<Cluster> {
        let mut facets = Vec::with_capacity(self.facets.len());
        for (plane, Labelled { label, triangle, .. }) in grouped(self.facets, &mut self.planes) {
            facets.extend(merged(&plane).unwrap_or(plane).into_iter().map(|facet| Labelled {
                facet,
                label,
                triangle,
            }));
        }
        let faces = grouped(facets, &mut self.faces).into_iter();
        let mut faces = Vec::from_iter(faces.filter_map(|(facets, first)| Cluster::new(facets, first.label)));
        crate::sorting::sort_by_number(&mut faces, &|face| -face.area());
        let (mut clusters, mut rest) = (Vec::new(), BTreeMap::<Label, Vec<Facet>>::new());
        for mut face in faces {
            if clusters.len() < most && is_large(&face) {
                clusters.push(face);
            } else {
                rest.entry(face.label).or_default().append(&mut face.facets);
            }
        }
        clusters.extend(rest.into_iter().filter_map(|(label, facets)| Cluster::new(facets, label)));
        clusters
    }
}

/// The `facets` that have each label and come from each of `sets` of triangles, with the first of them.
fn grouped(facets: Vec<Labelled>, sets: &mut Sets) -> Vec<(Vec<Facet>, Labelled)> {
    // For each set, its last group, and for each group the one before it in its set.
    let (mut lasts, mut earlier, mut groups) = (Vec::new(), Vec::new(), Vec::<(Vec<Facet>, Labelled)>::new());
    for own in facets {
        let set = sets.leader(own.triangle);
        lasts.resize(lasts.len().max(set + 1), None::<usize>);
        let mut known = std::iter::successors(lasts[set], |&group| earlier[group]);
        match known.find(|&group| groups[group].1.label == own.label) {
            Some(group) => groups[group].0.push(own.facet),
            None => {
                earlier.push(lasts[set].replace(groups.len()));
                groups.push((vec![own.facet], own));
            }
        }
    }
    groups
}
