//! The flat faces of a mesh, each in as few trapezoids as its outline allows.
//!
//! How a face happens to be triangulated says nothing of the field on it. So its triangles are merged, and it is cut
//! along lines parallel to its longest side, through its corners. A rectangle stays whole, however long it is.

use super::skew::{self, Corner};
use super::{Atlas, Chart, Patch};
use crate::geometry::{Body, Bounds};
use crate::sorting::sort_by_number;
use nalgebra::{Point3, Vector2, Vector3};
use std::collections::{BTreeMap, BinaryHeap, HashMap};

/// Faces are parallel if the cosine between their normals exceeds this.
const PARALLEL: f64 = 0.999;

/// A straight part of a face's outline, with the face on its left.
#[derive(Clone, Copy)]
struct Side {
    ends: [Point3<f64>; 2],
    /// The normal of the face on its right. At the rim of a sheet that is the face's own back.
    beyond: Vector3<f64>,
    /// The label of that face, where labels count.
    label: u32,
}

impl Atlas {
    /// The faces of `body`, if they take no more than `most` patches. A face may depart from its plane by `flatness`
    /// times the size of the body. Faces end where groups do if they are to be `labelled`.
    pub(in crate::geometry) fn of_faces(
        body: &Body,
        flatness: f64,
        labelled: bool,
        most: usize,
    ) -> Option<Self> {
        let label = |triangle: usize| body.labels.get(triangle).copied().filter(|_| labelled).unwrap_or(0);
        let bounds = Bounds::around(body.vertices.iter().copied());
        let slack = flatness * bounds.size() + bounds.rounding();
        let (faces, owners) = flat_faces(body, label, slack, most)?;
        let mut patches = Vec::new();
        for (face, triangles) in faces.iter().enumerate() {
            let sides =
                outline(body, triangles, |triangle| owners.get(triangle) == Some(&face), label, slack);
            if patches.len() + sides.len() / 4 > most {
                return None;
            }
            let trapezoids = Face::new(sides, normal(body, triangles[0]), slack)?.trapezoids();
            patches.extend(trapezoids.into_iter().map(|patch| Patch {
                label: label(triangles[0]),
                face: face as u32,
                ..patch
            }));
        }
        let atlas = Self { patches, orientation: 1.0 };
        // An outline that touches itself, or is finer than the slack, can lose or double a part.
        let is_whole = || (atlas.area() / body.area() - 1.0).abs() <= 10.0 * slack / bounds.size();
        (atlas.patches.len() <= most && is_whole()).then_some(atlas)
    }
}

fn normal(body: &Body, triangle: usize) -> Vector3<f64> {
    body.triangle(triangle).area_vector().normalize()
}

/// The triangles of each face, its largest first, and the face of each triangle.
fn flat_faces(
    body: &Body,
    label: impl Fn(usize) -> u32,
    slack: f64,
    most: usize,
) -> Option<(Vec<Vec<usize>>, Vec<usize>)> {
    const UNCLAIMED: usize = usize::MAX;
    let (mut faces, mut owners) = (Vec::new(), vec![UNCLAIMED; body.triangles.len()]);
    let squared_area = |triangle: usize| body.triangle(triangle).area_vector().norm_squared();
    // The normal of a sliver is too uncertain to stand for a face, so the largest triangles come first.
    let mut seeds =
        BinaryHeap::from_iter((0..owners.len()).map(|index| (squared_area(index).to_bits(), index)));
    while let Some((_, seed)) = seeds.pop() {
        if owners[seed] != UNCLAIMED {
            continue;
        }
        if faces.len() == most {
            return None;
        }
        let (origin, up) = (body.corners(seed)[0], normal(body, seed));
        let (mut members, mut visited) = (vec![seed], 0);
        owners[seed] = faces.len();
        while let Some(&triangle) = members.get(visited) {
            visited += 1;
            for other in body.neighbours[triangle].map(|other| other as usize) {
                let is_level =
                    || body.corners(other).iter().all(|corner| (corner - origin).dot(&up).abs() <= slack);
                if owners.get(other) == Some(&UNCLAIMED)
                    && label(other) == label(seed)
                    && is_level()
                    && normal(body, other).dot(&up) > PARALLEL
                {
                    owners[other] = faces.len();
                    members.push(other);
                }
            }
        }
        faces.push(members);
    }
    Some((faces, owners))
}

/// The sides of the face with these `triangles`. Edges in line, with one face beyond them, make one side.
fn outline(
    body: &Body,
    triangles: &[usize],
    is_member: impl Fn(usize) -> bool,
    label: impl Fn(usize) -> u32,
    slack: f64,
) -> Vec<Side> {
    let mut edges: BTreeMap<u32, Vec<(u32, usize)>> = BTreeMap::new();
    for (triangle, corner) in
        triangles.iter().flat_map(|&triangle| [0, 1, 2].map(|corner| (triangle, corner)))
    {
        let (corners, other) = (body.triangles[triangle], body.neighbours[triangle][corner] as usize);
        if !is_member(other) {
            edges.entry(corners[corner]).or_default().push((corners[(corner + 1) % 3], other));
        }
    }
    let point = |vertex: u32| body.vertices[vertex as usize];
    let mut sides: Vec<Side> = Vec::new();
    let joined = |first: Side, second: Side| {
        let ([from, middle], to) = (first.ends, second.ends[1]);
        let is_straight = (middle - from).dot(&(to - middle)) > 0.0
            && (middle - from).cross(&(to - from)).norm()
                <= slack * (to - middle).norm().min((middle - from).norm());
        (is_straight && first.label == second.label && first.beyond.dot(&second.beyond) > PARALLEL)
            .then_some(Side { ends: [from, to], ..first })
    };
    while let Some((&start, _)) = edges.first_key_value() {
        let (mut from, first) = (start, sides.len());
        while let Some((to, other)) = edges.get_mut(&from).and_then(Vec::pop) {
            if edges[&from].is_empty() {
                edges.remove(&from);
            }
            let beyond =
                if other == Body::NONE as usize { -normal(body, triangles[0]) } else { normal(body, other) };
            let side = Side { ends: [point(from), point(to)], beyond, label: label(other) };
            match sides[first..].last_mut().and_then(|last| Some((joined(*last, side)?, last))) {
                Some((longer, last)) => *last = longer,
                None => sides.push(side),
            }
            from = to;
        }
        if let Some(longer) = joined(sides[sides.len() - 1], sides[first]) {
            sides[first] = longer;
            sides.pop();
        }
    }
    sides
}

/// A face whose longest side is level.
struct Face {
    sides: Vec<Side>,
    /// The ends of each side in the face's plane.
    plane: Vec<[Vector2<f64>; 2]>,
    /// The distinct heights of its corners, ascending.
    levels: Vec<f64>,
    slack: f64,
}

impl Face {
    fn new(sides: Vec<Side>, normal: Vector3<f64>, slack: f64) -> Option<Self> {
        let vector = |side: &Side| side.ends[1] - side.ends[0];
        let longest = sides.iter().max_by(|a, b| vector(a).norm().total_cmp(&vector(b).norm()))?;
        let (origin, right) = (longest.ends[0], vector(longest).normalize());
        let up = normal.cross(&right);
        let flatten =
            |point: Point3<f64>| Vector2::new((point - origin).dot(&right), (point - origin).dot(&up));
        let mut plane = Vec::from_iter(sides.iter().map(|side| side.ends.map(flatten)));
        let mut levels = Vec::from_iter(plane.iter().map(|ends| ends[0].y));
        levels.sort_by(f64::total_cmp);
        levels.dedup_by(|higher, lower| *higher - *lower <= slack);
        for end in plane.iter_mut().flatten() {
            end.y = levels[levels.partition_point(|&level| level <= end.y).max(1) - 1];
        }
        Some(Self { sides, plane, levels, slack })
    }

    /// Where `side` is at `height`: how far to the right, and in space.
    fn crossing(&self, side: usize, height: f64) -> (f64, Point3<f64>) {
        let ([from, to], [start, end]) = (self.plane[side], self.sides[side].ends);
        let share = (height - from.y) / (to.y - from.y);
        (from.x + share * (to.x - from.x), if share == 1.0 { end } else { start.lerp(&end, share) })
    }

    /// Each lies between a left and a right side, for as long as those two face each other.
    fn trapezoids(&self) -> Vec<Patch> {
        let mut spans: Vec<([usize; 2], [f64; 2])> = Vec::new();
        let mut open: HashMap<[usize; 2], usize> = HashMap::new();
        for slab in self.levels.windows(2) {
            let middle = slab[0].midpoint(slab[1]);
            let crosses =
                |&side: &usize| (self.plane[side][0].y < middle) != (self.plane[side][1].y < middle);
            let mut crossing = Vec::from_iter((0..self.sides.len()).filter(crosses));
            sort_by_number(&mut crossing, &|&side| self.crossing(side, middle).0);
            let extend = |&pair: &[usize; 2]| {
                let span = open.get(&pair).copied().unwrap_or_else(|| {
                    spans.push((pair, [slab[0]; 2]));
                    spans.len() - 1
                });
                spans[span].1[1] = slab[1];
                (pair, span)
            };
            open = crossing.as_chunks().0.iter().map(extend).collect();
        }
        spans.into_iter().flat_map(|(pair, heights)| self.patches(pair, heights)).collect()
    }

    /// A trapezoid, cut where corners of the face lie on its base or its top.
    fn patches(&self, pair: [usize; 2], heights: [f64; 2]) -> Vec<Patch> {
        let rims = heights.map(|height| pair.map(|side| self.crossing(side, height)));
        let (mut cuts, mut widest) = (vec![0.0, 1.0], 0.0f64);
        for ([(left, _), (right, _)], height) in rims.into_iter().zip(heights) {
            let within = |corner: &Vector2<f64>| {
                corner.y == height && left + self.slack < corner.x && corner.x < right - self.slack
            };
            cuts.extend(
                self.plane
                    .iter()
                    .map(|ends| ends[0])
                    .filter(within)
                    .map(|corner| (corner.x - left) / (right - left)),
            );
            widest = widest.max(right - left);
        }
        cuts.sort_by(f64::total_cmp);
        cuts.dedup_by(|higher, lower| (*higher - *lower) * widest <= 0.5 * self.slack);
        let patches = |cut: &[f64]| {
            let corner = |(end, rim): (usize, usize)| rims[rim][0].1.lerp(&rims[rim][1].1, cut[end]);
            let beyond_rim = |rim: usize| {
                let [(left, _), (right, _)] = rims[rim];
                let middle = left + cut[0].midpoint(cut[1]) * (right - left);
                let holds = |[from, to]: &[Vector2<f64>; 2]| {
                    [from.y, to.y] == [heights[rim]; 2] && (from.x < middle) != (to.x < middle)
                };
                self.plane
                    .iter()
                    .position(holds)
                    .filter(|_| right - left > self.slack)
                    .map(|side| self.sides[side].beyond)
            };
            let flanks = [0, 1].map(|end| (cut[end] == end as f64).then(|| self.sides[pair[end]].beyond));
            let points = [(0, 0), (1, 0), (1, 1), (0, 1)].map(corner);
            let creases = [beyond_rim(0), flanks[1], beyond_rim(1), flanks[0]];
            let has_length = |side: &usize| side % 2 == 1 || !Chart::Flat(points).has_corner_at(side / 2);
            let sides = (0..4).filter(has_length);
            skew::patches(sides.map(|side| Corner { point: points[side], beyond: creases[side] }).collect())
        };
        let mut all = Vec::new();
        for cut in cuts.windows(2) {
            all.append(&mut patches(cut));
        }
        all
    }
}
