//! The kinds of finite element, in Gmsh's numbering.

/// The shape of an element. Its nodes are the corners, then those within each edge, each face and the volume.
pub(super) struct Cell {
    pub(super) dimension: usize,
    corners: usize,
    /// In the direction of their nodes.
    edges: &'static [[usize; 2]],
    /// Counterclockwise from outside, from the corner at which their inner nodes start.
    pub(super) faces: &'static [&'static [usize]],
    /// How many nodes lie within the volume, when so many lie within each edge.
    within: fn(usize) -> usize,
    /// The numbers of its types from the first order on.
    types: &'static [usize],
    /// From the second order on, those of its types with no nodes within faces or the volume.
    incomplete_types: &'static [usize],
}

const POINT: Cell = Cell {
    dimension: 0,
    corners: 1,
    edges: &[],
    faces: &[],
    within: |_| 0,
    types: &[15],
    incomplete_types: &[],
};
const LINE: Cell = Cell {
    dimension: 1,
    corners: 2,
    edges: &[[0, 1]],
    types: &[1, 8, 26, 27, 28, 62, 63, 64, 65, 66],
    ..POINT
};
const TRIANGLE: Cell = Cell {
    dimension: 2,
    corners: 3,
    edges: &[[0, 1], [1, 2], [2, 0]],
    faces: &[&[0, 1, 2]],
    within: |_| 0,
    types: &[2, 9, 21, 23, 25, 42, 43, 44, 45, 46],
    incomplete_types: &[9, 20, 22, 24, 52, 53, 54, 55, 56],
};
const QUADRILATERAL: Cell = Cell {
    dimension: 2,
    corners: 4,
    edges: &[[0, 1], [1, 2], [2, 3], [3, 0]],
    faces: &[&[0, 1, 2, 3]],
    within: |_| 0,
    types: &[3, 10, 36, 37, 38, 47, 48, 49, 50, 51],
    incomplete_types: &[16, 39, 40, 41, 57, 58, 59, 60, 61],
};
const TETRAHEDRON: Cell = Cell {
    dimension: 3,
    corners: 4,
    edges: &[[0, 1], [1, 2], [2, 0], [3, 0], [3, 2], [3, 1]],
    faces: &[&[0, 2, 1], &[0, 1, 3], &[0, 3, 2], &[3, 1, 2]],
    within: |n| within_face(3, n) * n.saturating_sub(2) / 3,
    types: &[4, 11, 29, 30, 31, 71, 72, 73, 74, 75],
    incomplete_types: &[11, 137, 32, 33, 79, 80, 81, 82, 83],
};
const HEXAHEDRON: Cell = Cell {
    dimension: 3,
    corners: 8,
    edges: &[[0, 1], [0, 3], [0, 4], [1, 2], [1, 5], [2, 3], [2, 6], [3, 7], [4, 5], [4, 7], [5, 6], [6, 7]],
    faces: &[&[0, 3, 2, 1], &[0, 1, 5, 4], &[0, 4, 7, 3], &[1, 2, 6, 5], &[2, 3, 7, 6], &[4, 5, 6, 7]],
    within: |n| n * n * n,
    types: &[5, 12, 92, 93, 94, 95, 96, 97, 98],
    incomplete_types: &[17, 99, 100, 101, 102, 103, 104, 105],
};
const PRISM: Cell = Cell {
    dimension: 3,
    corners: 6,
    edges: &[[0, 1], [0, 2], [0, 3], [1, 2], [1, 4], [2, 5], [3, 4], [3, 5], [4, 5]],
    faces: &[&[0, 2, 1], &[3, 4, 5], &[0, 1, 4, 3], &[0, 3, 5, 2], &[1, 2, 5, 4]],
    within: |n| within_face(3, n) * n,
    types: &[6, 13, 90, 91, 106, 107, 108, 109, 110],
    incomplete_types: &[18, 111, 112, 113, 114, 115, 116, 117],
};
const PYRAMID: Cell = Cell {
    dimension: 3,
    corners: 5,
    edges: &[[0, 1], [0, 3], [0, 4], [1, 2], [1, 4], [2, 3], [2, 4], [3, 4]],
    faces: &[&[0, 1, 4], &[3, 0, 4], &[1, 2, 4], &[2, 3, 4], &[0, 3, 2, 1]],
    within: |n| (0..n).map(|layer| layer * layer).sum(),
    types: &[7, 14, 118, 119, 120, 121, 122, 123, 124],
    incomplete_types: &[19, 125, 126, 127, 128, 129, 130, 131],
};

/// How many nodes lie within a face of so many `sides`, when `n` lie within each edge.
fn within_face(sides: usize, n: usize) -> usize {
    if sides == 3 { n * n.saturating_sub(1) / 2 } else { n * n }
}

/// A type of element.
#[derive(Clone, Copy)]
pub(super) struct Kind {
    pub(super) cell: &'static Cell,
    pub(super) order: usize,
    is_complete: bool,
}

impl Kind {
    pub(super) fn numbered(number: usize) -> Option<Self> {
        let place = |types: &[usize]| types.iter().position(|&known| known == number);
        [&TRIANGLE, &TETRAHEDRON, &QUADRILATERAL, &HEXAHEDRON, &PRISM, &PYRAMID, &LINE, &POINT]
            .into_iter()
            .find_map(|cell| {
                let complete =
                    place(cell.types).map(|place| Self { cell, order: place + 1, is_complete: true });
                complete.or_else(|| {
                    Some(Self { cell, order: place(cell.incomplete_types)? + 2, is_complete: false })
                })
            })
    }

    pub(super) fn node_count(self) -> usize {
        let within = if self.is_complete { (self.cell.within)(self.order - 1) } else { 0 };
        self.first_within(self.cell.faces.len()) + within
    }

    /// The nodes of a `face`, in the order of an element of its own: the corners, along each edge, and any within.
    pub(super) fn face_nodes(self, face: usize) -> Vec<usize> {
        let (Cell { edges, faces, .. }, count) = (self.cell, self.order - 1);
        let mut nodes = faces[face].to_vec();
        for (&from, &to) in faces[face].iter().zip(faces[face].iter().cycle().skip(1)) {
            let edge = edges.iter().position(|&ends| ends == [from, to] || ends == [to, from]);
            let edge = edge.expect("a cell lists the edges of its faces");
            let along = |step: usize| if edges[edge][0] == from { step } else { count - 1 - step };
            nodes.extend((0..count).map(|step| self.cell.corners + edge * count + along(step)));
        }
        nodes.extend(self.first_within(face)..self.first_within(face + 1));
        nodes
    }

    /// Where the nodes within a `face` start.
    fn first_within(self, face: usize) -> usize {
        let (cell, count) = (self.cell, self.order - 1);
        let earlier = &cell.faces[..if self.is_complete { face } else { 0 }];
        let within_faces: usize = earlier.iter().map(|face| within_face(face.len(), count)).sum();
        cell.corners + cell.edges.len() * count + within_faces
    }
}
