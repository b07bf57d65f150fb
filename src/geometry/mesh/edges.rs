//! Which triangles meet at each edge.

use super::Body;

/// The edge of `triangle` from corner `corner` to the next.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Side {
    pub(super) triangle: u32,
    pub(super) corner: u8,
}

impl Side {
    pub(super) fn ends(self, triangles: &[[u32; 3]]) -> [u32; 2] {
        let (corners, corner) = (triangles[self.triangle as usize], usize::from(self.corner));
        [corners[corner], corners[(corner + 1) % 3]]
    }
}

/// The edges of a set of triangles, by how many triangles each has.
#[derive(Default)]
pub(super) struct Edges {
    /// As in [`Body`], where an edge has exactly two triangles.
    pub(super) neighbours: Vec<[u32; 3]>,
    /// Edges with one triangle.
    pub(super) open: Vec<Side>,
    /// One side of each edge with more than two.
    pub(super) crowded: Vec<Side>,
}

impl Edges {
    /// Groups the sides by their lesser vertex with a counting sort, and then each small group by the other.
    pub(super) fn new(vertex_count: usize, triangles: &[[u32; 3]]) -> Self {
        let sides = || {
            (0..triangles.len() as u32)
                .flat_map(|triangle| (0..3).map(move |corner| Side { triangle, corner }))
        };
        let key = |side: Side| {
            let [from, to] = side.ends(triangles);
            (from.min(to) as usize, from.max(to))
        };
        let mut next = vec![0; vertex_count + 1];
        sides().for_each(|side| next[key(side).0 + 1] += 1);
        (0..vertex_count).for_each(|vertex| next[vertex + 1] += next[vertex]);
        let mut sorted = vec![(0, Side::default()); 3 * triangles.len()];
        for side in sides() {
            let (lesser, greater) = key(side);
            sorted[next[lesser]] = (greater, side);
            next[lesser] += 1;
        }

        let mut edges = Self {
            neighbours: vec![[Body::NONE; 3]; triangles.len()],
            open: Vec::new(),
            crowded: Vec::new(),
        };
        let mut start = 0;
        for &end in &next[..vertex_count] {
            sorted[start..end].sort_by_key(|entry| entry.0);
            for edge in sorted[start..end].chunk_by(|a, b| a.0 == b.0) {
                match *edge {
                    [(_, only)] => edges.open.push(only),
                    [(_, a), (_, b)] => {
                        edges.neighbours[a.triangle as usize][usize::from(a.corner)] = b.triangle;
                        edges.neighbours[b.triangle as usize][usize::from(b.corner)] = a.triangle;
                    }
                    _ => edges.crowded.push(edge[0].1),
                }
            }
            start = end;
        }
        edges
    }
}
