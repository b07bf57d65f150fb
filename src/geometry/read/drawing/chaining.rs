//! Chains from figures that may come in any order and direction, miss each other slightly, repeat, or share edges.
//!
//! The strokes become the edges of a graph. An edge that closed figures have on either side drops out. That opens keyholes, and
//! unites polygons that abut. What is left must not branch.

use super::figures::Figure;
use crate::geometry::curve::{Chain, Stroke};
use crate::geometry::error::{counted, place};
use crate::geometry::read::ReadError;
use crate::geometry::segment::Segment;
use crate::geometry::{Bounds, Hierarchy, Sets};
use crate::sorting::{sort_by, sort_by_number};
use nalgebra::Point2;
use std::collections::{HashMap, HashSet};
use std::ops::ControlFlow;

/// The ends of two figures meet across this share of the drawing's size, which allows for six printed digits,
/// but not across more than the second share of either stroke.
const WIDEST_GAP: [f64; 2] = [1e-5, 0.1];
/// A gap below this share is closed without a word.
const UNREMARKABLE: f64 = 1e-9;

struct Edge {
    stroke: Stroke,
    vertices: [usize; 2],
}

struct Graph {
    vertices: Vec<Point2<f64>>,
    edges: Vec<Edge>,
    /// The edges of each figure. Each comes with 1 if the figure is closed and lies on its left, -1 on its right, or else 0.
    figures: Vec<Vec<(usize, i32)>>,
    bounds: Bounds<2>,
}

/// The loops and open chains that `figures` make. What was mended is added to `repairs`.
pub(super) fn chains(figures: &[&Figure], repairs: &mut Vec<String>) -> Result<Vec<Chain>, ReadError> {
    let bounds = Bounds::around(figures.iter().flat_map(|figure| &figure.strokes).flat_map(Stroke::samples));
    let mut graph = Graph { vertices: Vec::new(), edges: Vec::new(), figures: Vec::new(), bounds };
    let ends = graph.weld(figures, repairs);
    graph.connect(figures, &ends);
    let edges = graph.outline(repairs)?;
    if edges.is_empty() {
        return Err(ReadError::Format("the lines of the drawing enclose nothing".into()));
    }
    graph.walk(&edges)
}

impl Graph {
    /// Finds the vertices, and returns those at the two ends of each stroke in turn.
    fn weld(&mut self, figures: &[&Figure], repairs: &mut Vec<String>) -> Vec<usize> {
        let (mut known, mut ends, mut reaches) = (HashMap::new(), Vec::new(), Vec::<f64>::new());
        for Figure { strokes, .. } in figures {
            for (index, stroke) in strokes.iter().enumerate() {
                let gap = (WIDEST_GAP[0] * self.bounds.size())
                    .min(WIDEST_GAP[1] * Bounds::around(stroke.samples()).size());
                for (end, is_loose) in stroke.ends.into_iter().zip([index == 0, index + 1 == strokes.len()]) {
                    let vertex =
                        *known.entry(end.map(|x| (x + 0.0).to_bits())).or_insert(self.vertices.len());
                    if vertex == self.vertices.len() {
                        self.vertices.push(end);
                        reaches.push(if is_loose { gap } else { 0.0 });
                    } else {
                        // Two ends have found each other already.
                        reaches[vertex] = 0.0;
                    }
                    ends.push(vertex);
                }
            }
        }
        let reach = |vertex: usize| reaches[vertex].max(self.bounds.resolution());
        let boxes = Vec::from_iter(
            (0..reaches.len()).map(|own| Bounds::of_point(self.vertices[own]).grown(reach(own) / 2.0)),
        );
        let (mut sets, mut gaps) = (Sets::new(boxes.len()), Vec::new());
        Hierarchy::new(&boxes).pairs::<()>(0.0, |a, b| {
            let gap = (self.vertices[a] - self.vertices[b]).norm();
            if gap <= reach(a).min(reach(b)) {
                sets.join(a, b);
                gaps.extend((gap > UNREMARKABLE * self.bounds.size()).then_some(gap));
            }
            ControlFlow::Continue(())
        });
        let widest = gaps.iter().copied().fold(0.0, f64::max);
        repairs.extend(
            (widest > 0.0).then(|| format!("closed {} of up to {widest:.1e}", counted(gaps.len(), "gap"))),
        );
        ends.into_iter().map(|vertex| sets.leader(vertex)).collect()
    }

    /// Makes the edges of `figures`, whose strokes have these `ends`. Lines are cut at each vertex on them, and strokes that are the same
    /// become one edge.
    fn connect(&mut self, figures: &[&Figure], ends: &[usize]) {
        let (rounding, same) = (self.bounds.resolution(), WIDEST_GAP[0] * self.bounds.size());
        let mut used = Vec::from(ends);
        sort_by(&mut used, &Ord::cmp);
        used.dedup();
        let tree = Hierarchy::new(&Vec::from_iter(
            used.iter().map(|&vertex| Bounds::of_point(self.vertices[vertex])),
        ));
        let (mut between, mut ends) =
            (HashMap::<[usize; 2], Vec<usize>>::new(), ends.as_chunks::<2>().0.iter());
        for figure in figures {
            let (mut own, mut path, sense) = (Vec::new(), Vec::new(), sense(&figure.strokes));
            for (stroke, &[from, to]) in figure.strokes.iter().zip(&mut ends) {
                path.extend([from, to]);
                let size = Bounds::around(stroke.samples()).size();
                if from == to && (stroke.is_line() || size <= same) {
                    continue;
                }
                let mut stops = vec![from, to];
                if stroke.is_line() {
                    let line = Segment { from: self.vertices[from], to: self.vertices[to] };
                    tree.within::<()>(&Bounds::around([line.from, line.to]).grown(rounding), |index| {
                        let vertex = used[index];
                        let is_on = vertex != from
                            && vertex != to
                            && line.distance(self.vertices[vertex]) <= rounding;
                        stops.extend(is_on.then_some(vertex));
                        ControlFlow::Continue(())
                    });
                    sort_by_number(&mut stops, &|&vertex| line.fraction(self.vertices[vertex]));
                }
                for pair in stops.windows(2) {
                    let vertices = [pair[0], pair[1]];
                    let line = || Stroke::line(self.vertices[pair[0]], self.vertices[pair[1]]);
                    let stroke = if stroke.is_line() { line() } else { stroke.clone() };
                    let alike = between.entry([pair[0].min(pair[1]), pair[0].max(pair[1])]).or_default();
                    let is_same =
                        |&edge: &usize| coincide(&self.edges[edge].stroke, &stroke, same.min(1e-3 * size));
                    // More curves than these between two vertices are refused in any case.
                    let edge = alike.iter().take(8).copied().find(is_same).unwrap_or(self.edges.len());
                    if edge == self.edges.len() {
                        alike.push(edge);
                        self.edges.push(Edge { stroke, vertices });
                    }
                    own.push((edge, if self.edges[edge].vertices == vertices { sense } else { -sense }));
                }
            }
            if path.first() != path.last() {
                own.iter_mut().for_each(|(_, side)| *side = 0);
            }
            self.figures.push(own);
        }
    }

    /// The edges that bound something: those with a closed figure on one side, and those of open figures alone.
    fn outline(&self, repairs: &mut Vec<String>) -> Result<Vec<usize>, ReadError> {
        let (mut balances, mut seen, mut repeats) = (vec![None::<i32>; self.edges.len()], HashSet::new(), 0);
        for figure in &self.figures {
            let mut edges = Vec::from_iter(figure.iter().map(|&(edge, _)| edge));
            sort_by(&mut edges, &Ord::cmp);
            if !edges.is_empty() && !seen.insert(edges) {
                repeats += 1;
                continue;
            }
            for &(edge, side) in figure.iter().filter(|(_, side)| *side != 0) {
                *balances[edge].get_or_insert(0) += side;
            }
        }
        if let Some(edge) = balances.iter().position(|balance| balance.is_some_and(|own| own.abs() > 1)) {
            let at = place(self.edges[edge].stroke.at(0.5).coords.as_slice());
            return Err(ReadError::Format(format!("two shapes overlap at {at}; unite them")));
        }
        let edges = Vec::from_iter((0..balances.len()).filter(|&edge| balances[edge] != Some(0)));
        let shared = balances.len() - edges.len();
        repairs.extend((repeats > 0).then(|| format!("dropped {}", counted(repeats, "repeated shape"))));
        repairs.extend((shared > 0).then(|| {
            format!("dropped {} of keyholes, or between shapes that abut", counted(shared, "edge"))
        }));
        Ok(edges)
    }

    /// Follows `edges` from each loose end, and then round each loop.
    fn walk(&self, edges: &[usize]) -> Result<Vec<Chain>, ReadError> {
        let mut meeting = vec![Vec::new(); self.vertices.len()];
        for &edge in edges {
            for vertex in self.edges[edge].vertices {
                meeting[vertex].push(edge);
            }
        }
        if let Some(vertex) = meeting.iter().position(|edges| edges.len() > 2) {
            let (count, at) = (meeting[vertex].len(), place(self.vertices[vertex].coords.as_slice()));
            return Err(ReadError::Format(format!("the outline branches at {at}, where {count} lines meet")));
        }
        let loose = (0..meeting.len()).filter(|&vertex| meeting[vertex].len() == 1);
        let (mut is_taken, mut chains) = (vec![false; self.edges.len()], Vec::new());
        for mut vertex in loose.chain(edges.iter().map(|&edge| self.edges[edge].vertices[0])) {
            let mut chain = Chain { strokes: Vec::new(), joints: vec![self.vertices[vertex]] };
            while let Some(&edge) = meeting[vertex].iter().find(|&&edge| !is_taken[edge]) {
                let Edge { stroke, vertices: [from, to] } = &self.edges[edge];
                chain.strokes.push(if *from == vertex { stroke.clone() } else { stroke.reversed() });
                (is_taken[edge], vertex) = (true, from + to - vertex);
                chain.joints.push(self.vertices[vertex]);
            }
            chains.extend((!chain.strokes.is_empty()).then_some(chain));
        }
        Ok(chains)
    }
}

/// 1 if a loop of `strokes` runs counterclockwise, or else -1.
fn sense(strokes: &[Stroke]) -> i32 {
    let arms =
        Vec::from_iter(strokes.iter().flat_map(Stroke::samples).map(|point| point - strokes[0].ends[0]));
    if arms.windows(2).map(|pair| pair[0].perp(&pair[1])).sum::<f64>() > 0.0 { 1 } else { -1 }
}

/// Whether two strokes between the same vertices are within `slack` of each other, in either direction.
fn coincide(first: &Stroke, second: &Stroke, slack: f64) -> bool {
    let [first, mut second] = [first, second].map(Stroke::samples);
    (0..2).any(|_| {
        second.reverse();
        first.iter().zip(&second).all(|(a, b)| (a - b).norm() <= slack)
    })
}
