//! The oriented bodies that triangles make.

use super::Body;
use super::edges::{Edges, Side};
use super::mend::Mender;
use crate::geometry::ShapeError;
use nalgebra::Point3;

const NONE: u32 = Body::NONE;

impl Body {
    /// The body of `triangles` that are known to make one.
    pub(in crate::geometry) fn connecting(vertices: Vec<Point3<f64>>, triangles: Vec<[u32; 3]>) -> Self {
        Self {
            neighbours: Edges::new(vertices.len(), &triangles).neighbours,
            vertices,
            triangles,
            ..Self::default()
        }
    }
}

/// Splits triangles into connected bodies that face outward. Each comes with how many triangles were turned.
pub(super) fn bodies(mender: &Mender) -> Result<Vec<(Body, usize)>, ShapeError> {
    let (Mender { vertices, labels, edges, .. }, mut triangles) = (mender, mender.triangles.clone());
    let middle =
        |[from, to]: [u32; 2]| nalgebra::center(&vertices[from as usize], &vertices[to as usize]).into();
    if let Some(side) = edges.crowded.first() {
        return Err(ShapeError::NotManifold {
            edges: edges.crowded.len(),
            at: middle(side.ends(&triangles)),
        });
    }
    if let Some(side) = edges.open.first() {
        return Err(ShapeError::Open { edges: edges.open.len(), at: middle(side.ends(&triangles)) });
    }

    let mut neighbours = edges.neighbours.clone();
    let (mut numbering, mut bodies) = (Numbering::new(vertices.len(), triangles.len()), Vec::new());
    for Shell { members, mut turned, twist } in orient(&mut triangles, &mut neighbours) {
        if let Some(ends) = twist {
            return Err(ShapeError::OneSided { at: middle(ends) });
        }
        let mut body = numbering.extract(&members, vertices, &triangles, labels, &neighbours);
        if body.volume_and_centroid().0 < 0.0 {
            body.turn_inside_out();
            turned = members.len() - turned;
        }
        bodies.push((body, turned));
    }
    Ok(bodies)
}

/// Orients all triangles, and makes one sheet of them. An edge that three or more share counts as a rim of each.
pub(super) fn sheet(mender: &mut Mender) -> Result<Body, ShapeError> {
    let Mender { vertices, triangles, edges: Edges { neighbours, .. }, .. } = mender;
    let shells = orient(triangles, neighbours);
    let is_closed =
        |shell: &&Shell| shell.members.iter().all(|&member| !neighbours[member as usize].contains(&NONE));
    if let Some(shell) = shells.iter().find(is_closed) {
        return Err(ShapeError::Closed {
            at: vertices[triangles[shell.members[0] as usize][0] as usize].into(),
        });
    }
    Ok(whole(mender))
}

/// One body of all triangles as they face, with only the vertices that they use.
pub(super) fn whole(mender: &Mender) -> Body {
    let Mender { vertices, triangles, labels, edges, .. } = mender;
    let all = Vec::from_iter(0..triangles.len() as u32);
    Numbering::new(vertices.len(), all.len()).extract(&all, vertices, triangles, labels, &edges.neighbours)
}

/// Triangles that hang together by their edges.
pub(super) struct Shell {
    /// Ascending.
    members: Vec<u32>,
    /// How many of them were turned over.
    turned: usize,
    /// An edge at which two orientations meet, if it is one-sided.
    twist: Option<[u32; 2]>,
}

/// Turns triangles to face as the first of their shell does.
pub(super) fn orient(triangles: &mut [[u32; 3]], neighbours: &mut [[u32; 3]]) -> Vec<Shell> {
    let (mut is_seen, mut shells) = (vec![false; triangles.len()], Vec::new());
    for seed in 0..triangles.len() {
        if std::mem::replace(&mut is_seen[seed], true) {
            continue;
        }
        let (mut members, mut visited, mut turned, mut twist) = (vec![seed as u32], 0, 0, None);
        while let Some(&triangle) = members.get(visited) {
            visited += 1;
            for (corner, other) in
                (0..).zip(neighbours[triangle as usize]).filter(|&(_, other)| other != NONE)
            {
                let ends = Side { triangle, corner }.ends(triangles);
                // Triangles that face the same way run along their common edge in opposite directions.
                let disagrees = (0..3).any(|corner| Side { triangle: other, corner }.ends(triangles) == ends);
                let is_new = !std::mem::replace(&mut is_seen[other as usize], true);
                if disagrees && is_new {
                    triangles[other as usize].swap(1, 2);
                    neighbours[other as usize].swap(0, 2);
                    turned += 1;
                } else if disagrees {
                    twist.get_or_insert(ends);
                }
                members.extend(is_new.then_some(other));
            }
        }
        members.sort_unstable();
        shells.push(Shell { members, turned, twist });
    }
    shells
}

/// Each vertex's and triangle's index within the body that is being extracted.
struct Numbering {
    vertices: Vec<u32>,
    triangles: Vec<u32>,
}

impl Numbering {
    fn new(vertices: usize, triangles: usize) -> Self {
        Self { vertices: vec![NONE; vertices], triangles: vec![NONE; triangles] }
    }

    fn extract(
        &mut self,
        members: &[u32],
        vertices: &[Point3<f64>],
        triangles: &[[u32; 3]],
        labels: &[u32],
        neighbours: &[[u32; 3]],
    ) -> Body {
        let members = || members.iter().map(|&member| member as usize);
        members().zip(0..).for_each(|(member, index)| self.triangles[member] = index);
        let mut body = Body::default();
        for member in members() {
            body.neighbours.push(
                neighbours[member].map(|other| self.triangles.get(other as usize).copied().unwrap_or(NONE)),
            );
            body.labels.push(labels[member]);
            body.triangles.push(triangles[member].map(|vertex| {
                let index = &mut self.vertices[vertex as usize];
                if *index == NONE {
                    *index = body.vertices.len() as u32;
                    body.vertices.push(vertices[vertex as usize]);
                }
                *index
            }));
        }
        // Another body may touch this one at a vertex.
        members()
            .flat_map(|member| triangles[member])
            .for_each(|vertex| self.vertices[vertex as usize] = NONE);
        body
    }
}
