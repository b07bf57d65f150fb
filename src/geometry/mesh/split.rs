//! The separate bodies of a file, and their names.

use super::faces::crossing_budget;
use super::groups::{NameKind, Purpose};
use super::sets::Sets;
use super::welder::Welder;
use super::{Body, Faces, Soup, Triangle};
use crate::geometry::Bounds;
use crate::geometry::hierarchy::Hierarchy;
use std::collections::{HashMap, HashSet};
use std::ops::ControlFlow;

/// Faces within this share of the whole size touch.
const TOUCH: f64 = 1e-6;

impl Soup {
    /// Its named objects and its other separate bodies, each with a name, in the order of the file.
    ///
    /// Faces that touch stay together, and so does a void with the body around it. Bodies that make up an object or a
    /// group of the file have its name. Any others are called `body1`, `body2` and so on.
    pub fn split(&self) -> Vec<(String, Self)> {
        let whole = self.part(self.unburied());
        let bodies = whole.separate_bodies();
        let names = whole.names_of(&bodies);
        let taken = self.groups.0.iter().flat_map(|label| &label.names).map(|name| name.text.as_str());
        let taken = HashSet::<&str>::from_iter(taken);
        let mut spare = (1..).map(|number| format!("body{number}")).filter(|name| !taken.contains(&**name));
        let (mut named, mut places): (Vec<(String, Vec<usize>)>, _) = (Vec::new(), HashMap::new());
        for (name, triangles) in names.into_iter().zip(bodies) {
            let name = name.map(String::from).or_else(|| spare.next()).unwrap_or_default();
            let place = *places.entry(name.clone()).or_insert(named.len());
            named.extend((place == named.len()).then(|| (name, Vec::new())));
            named[place].1.extend(triangles);
        }
        named.into_iter().map(|(name, triangles)| (name, whole.part(triangles.into_iter()))).collect()
    }

    /// The triangles of each body. Shells that touch, or of which one holds the other, make one body.
    fn separate_bodies(&self) -> Vec<Vec<usize>> {
        let mut welder = Welder::default();
        let corners = (0..self.triangles.len()).map(|triangle| self.corners(triangle));
        let triangles = Vec::from_iter(corners.clone().map(|corners| corners.map(|at| welder.index(at))));
        let mut sets = Sets::of_triangles(&triangles, welder.vertices.len());
        let reach = TOUCH * Bounds::around(welder.vertices).size();
        let mut budget = crossing_budget(triangles.len());
        Hierarchy::new(&Vec::from_iter(corners.map(Bounds::around))).pairs(reach, |a, b| {
            let [first, second] = [a, b].map(|triangle| Triangle(self.corners(triangle)));
            if !sets.are_joined(a, b) && first.contact(&second, reach).is_some() {
                sets.join(a, b);
            }
            budget -= 1;
            if budget > 0 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        });

        let shells = sets.members();
        let faces = |shell: &Vec<usize>| {
            let Soup { vertices, triangles, .. } = self.part(shell.iter().copied());
            Faces::new(Body { vertices, triangles, ..Body::default() })
        };
        let faces = Vec::from_iter(shells.iter().map(faces));
        Hierarchy::new(&Vec::from_iter(faces.iter().map(Faces::bounds))).pairs::<()>(0.0, |a, b| {
            let holds = |outer: usize, inner: usize| {
                let bounds = faces[outer].bounds();
                bounds.union(&faces[inner].bounds()) == bounds
                    && faces[outer].surrounds(faces[inner].body.vertices[0])
            };
            if holds(a, b) || holds(b, a) {
                sets.join(shells[a][0], shells[b][0]);
            }
            ControlFlow::Continue(())
        });
        sets.members()
    }

    /// For each of `bodies`, the name of an object or a group that is made of whole bodies, which all get that name.
    fn names_of(&self, bodies: &[Vec<usize>]) -> Vec<Option<&str>> {
        let names = |triangle: usize| self.label(triangle).names_for(Purpose::Boundary);
        let objects = |triangle: usize| {
            names(triangle).filter(|name| name.kind == NameKind::Object).map(|name| name.text.as_str())
        };
        // All that a name selects counts, so that asking for a body by its name gives no more.
        let mut sizes = HashMap::<&str, usize>::new();
        for triangle in 0..self.triangles.len() {
            for name in HashSet::<&str>::from_iter(names(triangle).map(|name| name.text.as_str())) {
                *sizes.entry(name).or_default() += 1;
            }
        }
        // A name for the whole file tells no bodies apart.
        let is_telling = |name: &str| bodies.len() == 1 || sizes[name] < self.triangles.len();
        let covers =
            |name: &str, body: &[usize]| body.iter().all(|&face| objects(face).any(|own| own == name));
        let names = Vec::from_iter(
            bodies.iter().map(|body| objects(body[0]).find(|name| is_telling(name) && covers(name, body))),
        );
        // A name with triangles left over also covers a part of some other body.
        for (name, body) in names.iter().zip(bodies) {
            if let Some(rest) = name.and_then(|name| sizes.get_mut(name)) {
                *rest -= body.len();
            }
        }
        names.into_iter().map(|name| name.filter(|name| sizes[name] == 0)).collect()
    }
}
