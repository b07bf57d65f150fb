//! The surface of a finite element mesh: its faces, and the skin of its volumes.

use super::ReadError;
use super::cells::Kind;
use super::limit::{check_elements, check_triangles};
use super::physical::PhysicalGroups;
use crate::geometry::mesh::{Label, LagrangeFace, Name, triangulate};
use crate::geometry::{Bounds, Soup, place};
use nalgebra::{Point3, Vector3};
use std::sync::Arc;

/// How far the nodes of a curved face may be from its first corner, in sizes of the box around its corners.
const FARTHEST_NODE: f64 = 100.0;

struct Element {
    kind: Kind,
    nodes: Box<[u32]>,
    /// The reader's key to its physical groups.
    owner: i64,
}

/// The surface and volume elements of a file. One that is in several groups may be listed once for each.
#[derive(Default)]
pub(super) struct Elements(Vec<Element>);

/// An element, and one of its faces.
type Side = (u32, u8);

impl Elements {
    pub(super) fn push(&mut self, kind: Kind, nodes: Box<[u32]>, owner: i64) -> Result<(), ReadError> {
        self.0.extend((kind.cell.dimension >= 2).then_some(Element { kind, nodes, owner }));
        check_elements(self.0.len())
    }

    /// The faces that no two volume elements share. Shared ones are kept as buried, if they have a name.
    ///
    /// A face is in a volume's group if it bounds that.
    pub(super) fn into_soup(
        self,
        vertices: Vec<Point3<f64>>,
        groups: &PhysicalGroups,
    ) -> Result<Soup, ReadError> {
        let owner = |element: &Element| (element.kind.cell.dimension, element.owner);
        let names = groups.names_of(&self.0.iter().map(owner).collect());
        let mut sides = Vec::new();
        for (element, index) in self.0.iter().zip(0..) {
            for face in 0..element.kind.cell.faces.len() as u8 {
                sides.push((self.key((index, face)), (index, face)));
            }
        }
        sides.sort_unstable();
        let mut faces = Vec::from_iter(sides.chunk_by(|a, b| a.0 == b.0));
        faces.sort_unstable_by_key(|face| face[0].1);

        let mut soup = Soup { vertices, ..Soup::default() };
        for face in faces {
            let (mut first, mut is_buried) = (None, false);
            let (mut volumes, mut surfaces) = (Vec::<&Name>::new(), Vec::new());
            for &(_, side) in face {
                let element = &self.0[side.0 as usize];
                match element.kind.cell.dimension {
                    3 => {
                        is_buried |= first.get_or_insert((side, element)).1.nodes != element.nodes;
                        volumes.extend(&names[&owner(element)]);
                    }
                    2 => surfaces.extend_from_slice(&names[&owner(element)]),
                    _ => {}
                }
            }
            volumes.sort_by_key(|name| &name.text);
            let mut label = Label { is_buried, names: Vec::new() };
            for same in volumes.chunk_by(|a, b| a == b) {
                if let [bounded] = *same {
                    label.names.push(bounded.clone());
                }
            }
            label.names.append(&mut surfaces);
            if !(is_buried && label.names.is_empty()) {
                self.add(first.map_or(face[0].1, |(side, _)| side), &mut soup)?;
                check_triangles(soup.triangles.len())?;
                soup.label_rest(label);
            }
        }
        Ok(soup)
    }

    /// The sorted corners of a face, which are the same in every element that has it.
    fn key(&self, (element, face): Side) -> [u32; 4] {
        let (Element { kind: Kind { cell, .. }, nodes, .. }, mut key) =
            (&self.0[element as usize], [u32::MAX; 4]);
        key.iter_mut().zip(cell.faces[usize::from(face)]).for_each(|(node, &corner)| *node = nodes[corner]);
        key.sort_unstable();
        key
    }

    /// Adds the triangles of a face, and their bends.
    fn add(&self, (element, face): Side, soup: &mut Soup) -> Result<(), ReadError> {
        let (Element { kind, nodes, .. }, face) = (&self.0[element as usize], usize::from(face));
        let nodes = Vec::from_iter(kind.face_nodes(face).into_iter().map(|node| nodes[node]));
        let (corners, first) = (&nodes[..kind.cell.faces[face].len()], soup.triangles.len());
        triangulate(&soup.vertices, corners, &mut soup.triangles);
        let points = Vec::from_iter(nodes.iter().map(|&node| soup.vertices[node as usize]));
        check_nodes(&points, corners.len())?;
        // Which corners of the face each triangle has.
        let triangles = Vec::from_iter(soup.triangles[first..].iter().map(|triangle| {
            triangle.map(|vertex| corners.iter().position(|&corner| corner == vertex).unwrap_or_default())
        }));
        match kind.order {
            1 => {}
            2 => bend_edges(&points, corners.len(), triangles[0].contains(&2), soup),
            order => {
                let face = Arc::new(LagrangeFace::new(corners.len(), order, &points));
                for between in triangles.into_iter().filter(|_| !face.is_flat()) {
                    soup.bends.insert_face(between.map(|corner| points[corner]), &face, between);
                }
            }
        }
        Ok(())
    }
}

/// Refuses a face with so many `sides` if one of its other nodes is nowhere near its corners.
fn check_nodes(points: &[Point3<f64>], sides: usize) -> Result<(), ReadError> {
    let corners = Bounds::around(points[..sides].iter().copied());
    let reach = FARTHEST_NODE * corners.size();
    match points[sides..].iter().find(|&node| reach > 0.0 && (node - points[0]).amax() > reach) {
        Some(node) => Err(ReadError::Format(format!(
            "the element at {} has a node far away, at {}",
            place(points[0].coords.as_slice()),
            place(node.coords.as_slice())
        ))),
        None => Ok(()),
    }
}

/// Bends the edges of a second-order face with so many `sides`. A quadrilateral `is_cut_from_first` corner, or else from its second.
fn bend_edges(points: &[Point3<f64>], sides: usize, is_cut_from_first: bool, soup: &mut Soup) {
    let (mut mean, mut bulge) = (Vector3::zeros(), Vector3::zeros());
    for edge in 0..sides {
        let [from, to, middle] = [edge, (edge + 1) % sides, sides + edge].map(|node| points[node]);
        soup.bends.insert([from, to], middle);
        mean += from.coords / 4.0;
        bulge += (middle - nalgebra::center(&from, &to)) / 2.0;
    }
    if let [a, b, c, d] = points[..sides] {
        // The diagonal bulges as the middle does, and as the twist makes it. Along the face it may as well be straight.
        let bulge = points.get(2 * sides).map_or(bulge, |centre| centre.coords - mean);
        let normal = (c - a).cross(&(d - b)).try_normalize(0.0).unwrap_or_default();
        let [from, to] = if is_cut_from_first { [a, c] } else { [b, d] };
        let chord = nalgebra::center(&from, &to);
        soup.bends.insert([from, to], chord + bulge + normal * normal.dot(&(mean - chord.coords)));
    }
}
