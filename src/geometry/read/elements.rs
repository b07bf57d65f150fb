//! The surface of a finite element mesh: its faces, and the skin of its volumes.

use super::ReadError;
use super::limit::{check_elements, check_triangles};
use crate::geometry::Soup;
use crate::geometry::mesh::{Label, triangulate};
use nalgebra::{Point3, Vector3};

/// A kind of element, in Gmsh's numbering. After the corners come the middles of the edges, and then those of the
/// quadrilateral faces, as far as its nodes reach.
pub(super) struct Cell {
    pub(super) dimension: usize,
    corners: usize,
    edges: &'static [[usize; 2]],
    /// Counterclockwise from outside, with the quadrilaterals first.
    faces: &'static [&'static [usize]],
}

const POINT: Cell = Cell { dimension: 0, corners: 1, edges: &[], faces: &[] };
const LINE: Cell = Cell { dimension: 1, corners: 2, ..POINT };
const TRIANGLE: Cell =
    Cell { dimension: 2, corners: 3, edges: &[[0, 1], [1, 2], [0, 2]], faces: &[&[0, 1, 2]] };
const QUADRILATERAL: Cell =
    Cell { dimension: 2, corners: 4, edges: &[[0, 1], [1, 2], [2, 3], [0, 3]], faces: &[&[0, 1, 2, 3]] };
const TETRAHEDRON: Cell = Cell {
    dimension: 3,
    corners: 4,
    edges: &[[0, 1], [1, 2], [0, 2], [0, 3], [2, 3], [1, 3]],
    faces: &[&[0, 2, 1], &[0, 1, 3], &[0, 3, 2], &[1, 2, 3]],
};
const HEXAHEDRON: Cell = Cell {
    dimension: 3,
    corners: 8,
    edges: &[[0, 1], [0, 3], [0, 4], [1, 2], [1, 5], [2, 3], [2, 6], [3, 7], [4, 5], [4, 7], [5, 6], [6, 7]],
    faces: &[&[0, 3, 2, 1], &[0, 1, 5, 4], &[0, 4, 7, 3], &[1, 2, 6, 5], &[2, 3, 7, 6], &[4, 5, 6, 7]],
};
const PRISM: Cell = Cell {
    dimension: 3,
    corners: 6,
    edges: &[[0, 1], [0, 2], [0, 3], [1, 2], [1, 4], [2, 5], [3, 4], [3, 5], [4, 5]],
    faces: &[&[0, 1, 4, 3], &[0, 3, 5, 2], &[1, 2, 5, 4], &[0, 2, 1], &[3, 4, 5]],
};
const PYRAMID: Cell = Cell {
    dimension: 3,
    corners: 5,
    edges: &[[0, 1], [0, 3], [0, 4], [1, 2], [1, 4], [2, 3], [2, 4], [3, 4]],
    faces: &[&[0, 3, 2, 1], &[0, 1, 4], &[1, 2, 4], &[2, 3, 4], &[3, 0, 4]],
};

/// Gmsh's element types from 1 on, each with its number of nodes. They are all those up to the second order.
pub(super) const TYPES: [(&Cell, usize); 19] = [
    (&LINE, 2),
    (&TRIANGLE, 3),
    (&QUADRILATERAL, 4),
    (&TETRAHEDRON, 4),
    (&HEXAHEDRON, 8),
    (&PRISM, 6),
    (&PYRAMID, 5),
    (&LINE, 3),
    (&TRIANGLE, 6),
    (&QUADRILATERAL, 9),
    (&TETRAHEDRON, 10),
    (&HEXAHEDRON, 27),
    (&PRISM, 18),
    (&PYRAMID, 14),
    (&POINT, 1),
    (&QUADRILATERAL, 8),
    (&HEXAHEDRON, 20),
    (&PRISM, 15),
    (&PYRAMID, 13),
];

struct Element {
    cell: &'static Cell,
    nodes: Box<[u32]>,
    /// The reader's key to the names of its groups.
    owner: i64,
}

/// The surface and volume elements of a file. One that is in several groups may be listed once for each.
#[derive(Default)]
pub(super) struct Elements(Vec<Element>);

/// An element, and one of its faces.
type Side = (u32, u8);

impl Elements {
    pub(super) fn push(
        &mut self,
        cell: &'static Cell,
        nodes: Box<[u32]>,
        owner: i64,
    ) -> Result<(), ReadError> {
        self.0.extend((cell.dimension >= 2).then_some(Element { cell, nodes, owner }));
        check_elements(self.0.len())
    }

    /// The faces that no two volume elements share. Shared ones are kept as buried, if they have a name.
    ///
    /// `names` gives the groups of a dimension and an owner. A face is in a volume's group if it bounds that.
    pub(super) fn into_soup<'a>(
        self,
        vertices: Vec<Point3<f64>>,
        names: impl Fn(usize, i64) -> &'a [String],
    ) -> Result<Soup, ReadError> {
        let sides =
            self.0.iter().zip(0..).flat_map(|(element, index)| {
                (0..element.cell.faces.len() as u8).map(move |face| (index, face))
            });
        let mut sides = Vec::from_iter(sides.map(|side| (self.key(side), side)));
        sides.sort_unstable();
        let mut faces = Vec::from_iter(sides.chunk_by(|a, b| a.0 == b.0));
        faces.sort_unstable_by_key(|face| face[0].1);

        let mut soup = Soup { vertices, ..Soup::default() };
        for face in faces {
            let elements = |dimension: usize| {
                let all = face.iter().map(|&(_, side)| (side, &self.0[side.0 as usize]));
                all.filter(move |(_, element)| element.cell.dimension == dimension)
            };
            let names = |dimension: usize| {
                elements(dimension).flat_map(|(_, element)| names(element.cell.dimension, element.owner))
            };
            let mut volumes = Vec::from_iter(names(3).map(String::as_str));
            volumes.sort_unstable();
            let bounded = volumes.chunk_by(|a, b| a == b).filter(|same| same.len() == 1).map(|same| same[0]);
            let first = elements(3).next();
            let is_buried =
                elements(3).any(|(_, other)| first.is_some_and(|(_, first)| first.nodes != other.nodes));
            let label = Label { is_buried, ..Label::of(bounded.chain(names(2).map(String::as_str))) };
            if !(is_buried && label.objects.is_empty()) {
                self.add(first.map_or(face[0].1, |(side, _)| side), &mut soup);
                check_triangles(soup.triangles.len())?;
                soup.label_rest(label);
            }
        }
        Ok(soup)
    }

    /// The sorted corners of a face, which are the same in every element that has it.
    fn key(&self, (element, face): Side) -> [u32; 4] {
        let (Element { cell, nodes, .. }, mut key) = (&self.0[element as usize], [u32::MAX; 4]);
        key.iter_mut().zip(cell.faces[usize::from(face)]).for_each(|(node, &corner)| *node = nodes[corner]);
        key.sort_unstable();
        key
    }

    /// Adds the triangles of a face, and the bends of their edges.
    fn add(&self, (element, face): Side, soup: &mut Soup) {
        let (Element { cell, nodes, .. }, face) = (&self.0[element as usize], usize::from(face));
        let (corners, first) = (cell.faces[face], soup.triangles.len());
        triangulate(
            &soup.vertices,
            &Vec::from_iter(corners.iter().map(|&corner| nodes[corner])),
            &mut soup.triangles,
        );
        if nodes.len() == cell.corners {
            return;
        }
        let point = |node: usize| soup.vertices[nodes[node] as usize];
        let (mut mean, mut bulge) = (Vector3::zeros(), Vector3::zeros());
        for (&from, &to) in corners.iter().zip(corners.iter().cycle().skip(1)) {
            let edge = cell.edges.iter().position(|&edge| edge == [from.min(to), from.max(to)]);
            let middle = point(cell.corners + edge.expect("a cell lists the edges of its faces"));
            soup.bends.insert([point(from), point(to)], middle);
            mean += point(from).coords / 4.0;
            bulge += (middle - nalgebra::center(&point(from), &point(to))) / 2.0;
        }
        if let [a, b, c, d] = *corners {
            // The diagonal bulges as the middle does, and as the twist makes it. Along the face it may as well be straight.
            let centre = Some(cell.corners + cell.edges.len() + face).filter(|&node| node < nodes.len());
            let bulge = centre.map_or(bulge, |node| point(node).coords - mean);
            let normal =
                (point(c) - point(a)).cross(&(point(d) - point(b))).try_normalize(0.0).unwrap_or_default();
            let [from, to] =
                if soup.triangles[first].contains(&nodes[c]) { [a, c] } else { [b, d] }.map(point);
            let chord = nalgebra::center(&from, &to);
            soup.bends.insert([from, to], chord + bulge + normal * normal.dot(&(mean - chord.coords)));
        }
    }
}
