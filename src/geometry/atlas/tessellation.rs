//! Triangles with their corners on a curved surface.

use super::Atlas;
use crate::geometry::Body;
use std::collections::HashMap;

/// A name for a vertex, which is the same in each patch that has it.
#[derive(PartialEq, Eq, Hash)]
enum Vertex {
    Corner(u32),
    /// So many steps from the lesser corner to the greater.
    Side([u32; 2], usize),
    Inner(usize, [usize; 2]),
}

impl Atlas {
    /// The steps along each side of a patch that give about `count` triangles.
    fn steps(&self, count: usize) -> usize {
        ((count as f64 / (2 * self.patches.len()) as f64).sqrt().round() as usize).max(1)
    }

    /// At most how many triangles [`tessellated`](Self::tessellated) gives.
    pub(in crate::geometry) fn triangle_count(&self, count: usize) -> usize {
        self.steps(count).saturating_pow(2).saturating_mul(2 * self.patches.len())
    }

    /// About `count` triangles that face outward, with no crack. The patches must meet corner to corner.
    pub(in crate::geometry) fn tessellated(&self, count: usize) -> Body {
        let (steps, mut known) = (self.steps(count), HashMap::new());
        let (mut vertices, mut triangles) = (Vec::new(), Vec::new());
        for (index, patch) in self.patches.iter().enumerate() {
            let on_side = |[from, to]: [usize; 2], step: usize| match [patch.corners[from], patch.corners[to]]
            {
                [from, to] if step == 0 || from == to => Vertex::Corner(from),
                [_, to] if step == steps => Vertex::Corner(to),
                [from, to] if from < to => Vertex::Side([from, to], step),
                [from, to] => Vertex::Side([to, from], steps - step),
            };
            let mut vertex = |[i, j]: [usize; 2]| {
                let name = match [i, j] {
                    [_, 0] => on_side([0, 1], i),
                    [0, _] => on_side([0, 3], j),
                    _ if j == steps => on_side([3, 2], i),
                    _ if i == steps => on_side([1, 2], j),
                    _ => Vertex::Inner(index, [i, j]),
                };
                *known.entry(name).or_insert_with(|| {
                    vertices.push(patch.chart.point([i, j].map(|step| step as f64 / steps as f64)));
                    vertices.len() as u32 - 1
                })
            };
            for (i, j) in (0..steps).flat_map(|i| (0..steps).map(move |j| (i, j))) {
                let [a, b, c, d] = [[i, j], [i + 1, j], [i + 1, j + 1], [i, j + 1]].map(&mut vertex);
                triangles.extend(
                    [[a, b, c], [a, c, d]].into_iter().filter(|[a, b, c]| a != b && b != c && c != a),
                );
            }
        }
        let mut body = Body::connecting(vertices, triangles);
        if self.orientation < 0.0 {
            body.turn_inside_out();
        }
        body
    }
}
