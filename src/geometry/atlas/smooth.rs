//! The curved surface through the vertices of a mesh.
//!
//! Each vertex gets a normal, by Max's weights, which are exact on a sphere. Each edge becomes the cubic that leaves
//! its ends in their tangent planes, or follows its crease. Triangles are paired where they make a fair quadrilateral,
//! and each patch is the Coons blend of its sides.

use super::chart::{Chart, Series};
use super::{Atlas, Patch};
use crate::geometry::Body;
use crate::sorting::sort_by_number;
use nalgebra::Vector3;

/// Faces, or the edges along a crease, that turn by more than 40° keep their corner. This is its cosine.
const SHARP: f64 = 0.766;

/// The cosine of the widest angle in a quadrilateral.
const WIDEST: f64 = -0.8;

/// An edge of a triangle: the triangle, and the corner at which it starts.
type Edge = (usize, usize);

/// The Bézier points of a cubic.
type Cubic = [Vector3<f64>; 4];

struct Smoother<'a> {
    body: &'a Body,
    /// Of each triangle.
    normals: Vec<Vector3<f64>>,
    /// At each vertex, those that creases lead to.
    creases: Vec<Vec<u32>>,
    /// At each corner of each triangle, for all that is not parted from it by a crease.
    corner_normals: Vec<[Vector3<f64>; 3]>,
}

impl Atlas {
    pub(in crate::geometry) fn smoothing(body: &Body) -> Self {
        let smoother = Smoother::new(body);
        let mut pairs =
            Vec::from_iter(smoother.edges().filter_map(|edge| Some((smoother.skew(edge)?, edge))));
        sort_by_number(&mut pairs, &|pair| pair.0);
        let (mut is_taken, mut patches) = (vec![false; body.triangles.len()], Vec::new());
        for (_, edge) in pairs {
            let twin = smoother.twin(edge);
            if !is_taken[edge.0] && !is_taken[twin.0] && body.labels[edge.0] == body.labels[twin.0] {
                (is_taken[edge.0], is_taken[twin.0]) = (true, true);
                patches.push(smoother.quadrilateral(smoother.around(edge)));
            }
        }
        patches.extend(
            (0..is_taken.len()).filter(|&index| !is_taken[index]).map(|index| smoother.triangle(index)),
        );
        Self { patches, orientation: 1.0 }
    }
}

fn next((triangle, corner): Edge) -> Edge {
    (triangle, (corner + 1) % 3)
}

fn on_cubic([a, b, c, d]: &Cubic, t: f64) -> Vector3<f64> {
    let s = 1.0 - t;
    a * (s * s * s) + (b * s + c * t) * (3.0 * s * t) + d * (t * t * t)
}

/// How far a cubic is from its chord.
fn bulge(cubic: &Cubic, t: f64) -> Vector3<f64> {
    on_cubic(cubic, t) - cubic[0].lerp(&cubic[3], t)
}

impl<'a> Smoother<'a> {
    fn new(body: &'a Body) -> Self {
        let count = body.triangles.len();
        let normals = (0..count).map(|index| body.triangle(index).area_vector().normalize()).collect();
        let mut smoother = Self { body, normals, creases: Vec::new(), corner_normals: Vec::new() };
        let (mut creases, mut normals) = (vec![Vec::new(); body.vertices.len()], vec![[None; 3]; count]);
        for edge in smoother.edges() {
            creases[smoother.start(edge) as usize]
                .extend(smoother.is_crease(edge).then(|| smoother.start(next(edge))));
            if normals[edge.0][edge.1].is_none() {
                let fan = smoother.fan(edge);
                let normal = fan.iter().map(|&edge| smoother.weighted_normal(edge)).sum::<Vector3<f64>>();
                // At the tip of a cone no plane is tangent.
                let is_tip =
                    fan.iter().any(|edge| smoother.normals[edge.0].dot(&normal) <= SHARP * normal.norm());
                for (triangle, corner) in fan {
                    normals[triangle][corner] =
                        Some(if is_tip { Vector3::zeros() } else { normal.normalize() });
                }
            }
        }
        smoother.corner_normals =
            normals.into_iter().map(|corners| corners.map(Option::unwrap_or_default)).collect();
        Self { creases, ..smoother }
    }

    fn edges(&self) -> impl Iterator<Item = Edge> + use<> {
        (0..3 * self.body.triangles.len()).map(|index| (index / 3, index % 3))
    }

    fn start(&self, (triangle, corner): Edge) -> u32 {
        self.body.triangles[triangle][corner]
    }

    fn point(&self, vertex: u32) -> Vector3<f64> {
        self.body.vertices[vertex as usize].coords
    }

    fn chord(&self, edge: Edge) -> Vector3<f64> {
        self.point(self.start(next(edge))) - self.point(self.start(edge))
    }

    /// The same edge, of the triangle on its other side.
    fn twin(&self, edge: Edge) -> Edge {
        let other = self.body.neighbours[edge.0][edge.1] as usize;
        (other, (0..2).find(|&corner| self.start((other, corner)) == self.start(next(edge))).unwrap_or(2))
    }

    fn is_crease(&self, edge: Edge) -> bool {
        self.normals[edge.0].dot(&self.normals[self.twin(edge).0]) < SHARP
    }

    /// The edges that leave the start of `edge`, up to a crease on either side.
    fn fan(&self, edge: Edge) -> Vec<Edge> {
        let onward =
            |&at: &Edge| (!self.is_crease(at)).then(|| next(self.twin(at))).filter(|&next| next != edge);
        let mut fan = Vec::from_iter(std::iter::successors(Some(edge), onward));
        if self.is_crease(fan[fan.len() - 1]) {
            let back = |&at: &Edge| {
                Some(next(next(at)))
                    .filter(|&arriving| !self.is_crease(arriving))
                    .map(|arriving| self.twin(arriving))
            };
            fan.extend(std::iter::successors(back(&edge), back));
        }
        fan
    }

    fn weighted_normal(&self, edge: Edge) -> Vector3<f64> {
        let (leaving, arriving) = (self.chord(edge), self.chord(next(next(edge))));
        arriving.cross(&leaving) / leaving.norm_squared() / arriving.norm_squared()
    }

    /// The first inner Bézier point of `edge`.
    fn handle(&self, edge: Edge) -> Vector3<f64> {
        let (from, chord) = (self.point(self.start(edge)), self.chord(edge));
        let direction = match &self.creases[self.start(edge) as usize][..] {
            _ if !self.is_crease(edge) => {
                let normal = self.corner_normals[edge.0][edge.1];
                chord - normal * normal.dot(&chord)
            }
            &[first, second] => {
                // The tangent of the circle through three vertices.
                let arriving =
                    from - self.point(if first == self.start(next(edge)) { second } else { first });
                let is_corner = arriving.dot(&chord) < SHARP * arriving.norm() * chord.norm();
                if is_corner {
                    chord
                } else {
                    chord / chord.norm_squared() + arriving / arriving.norm_squared()
                }
            }
            _ => chord,
        };
        // This length puts the middle of the cubic on the circular arc.
        let direction = direction.normalize();
        from + direction * (chord.norm() / (1.5 * (1.0 + direction.dot(&chord.normalize()))))
    }

    fn cubic(&self, edge: Edge) -> Cubic {
        let twin = self.twin(edge);
        [self.point(self.start(edge)), self.handle(edge), self.handle(twin), self.point(self.start(twin))]
    }

    fn beyond(&self, edge: Edge) -> Option<Vector3<f64>> {
        self.is_crease(edge).then(|| self.normals[self.twin(edge).0])
    }

    /// The sides of the quadrilateral that has `edge` as a diagonal.
    fn around(&self, edge: Edge) -> [Edge; 4] {
        let twin = self.twin(edge);
        [next(edge), next(next(edge)), next(twin), next(next(twin))]
    }

    /// How far that quadrilateral is from a rectangle, if it may be a patch.
    fn skew(&self, edge: Edge) -> Option<f64> {
        let chords = self.around(edge).map(|side| self.chord(side).normalize());
        let corners = [0, 1, 2, 3].map(|corner| (chords[corner], chords[(corner + 1) % 4]));
        let is_fair = |(a, b): &(Vector3<f64>, Vector3<f64>)| {
            -a.dot(b) > WIDEST && a.cross(b).dot(&self.normals[edge.0]) > 0.0
        };
        (edge.0 < self.twin(edge).0 && !self.is_crease(edge) && corners.iter().all(is_fair))
            .then(|| corners.iter().map(|(a, b)| a.dot(b).abs()).fold(0.0, f64::max))
    }

    fn quadrilateral(&self, sides: [Edge; 4]) -> Patch {
        let [base, right, top, left] = sides.map(|side| self.cubic(side));
        let series = Series::fit(4, [false; 2], &|u, v| {
            on_cubic(&base, u).lerp(&on_cubic(&top, 1.0 - u), v)
                + bulge(&left, 1.0 - v).lerp(&bulge(&right, v), u)
        });
        let beyond = [[3, 1], [0, 2]].map(|ends| ends.map(|side| self.beyond(sides[side])));
        Patch {
            seams: Default::default(),
            face: 0,
            chart: Chart::Series(series),
            beyond,
            label: self.body.labels[sides[0].0],
            corners: sides.map(|side| self.start(side)),
        }
    }

    /// With its apex opposite its shortest side.
    fn triangle(&self, index: usize) -> Patch {
        let length = |edge: &Edge| self.chord(*edge).norm();
        let base = [0, 1, 2]
            .map(|corner| (index, corner))
            .into_iter()
            .min_by(|a, b| length(a).total_cmp(&length(b)))
            .unwrap_or_default();
        let sides = [base, next(base), next(next(base))];
        let [base, right, left] = sides.map(|side| self.cubic(side));
        let series = Series::fit(4, [false, true], &|u, v| {
            on_cubic(&left, 1.0 - v).lerp(&on_cubic(&right, v), u) + bulge(&base, u) * (1.0 - v).powi(2)
        });
        let ([on_base, on_right, on_left], [a, b, c]) =
            (sides.map(|side| self.beyond(side)), sides.map(|side| self.start(side)));
        Patch {
            seams: Default::default(),
            face: 0,
            label: self.body.labels[index],
            chart: Chart::Series(series),
            beyond: [[on_left, on_right], [on_base, None]],
            corners: [a, b, c, c],
        }
    }
}
