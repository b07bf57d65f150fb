//! The region that some boundaries enclose: whether it is valid, and where points are in it.

mod approach;
mod component;
mod contour;
mod face;
mod fit;
mod gap;
mod half_space;
mod inner;
mod nesting;
#[cfg(test)]
mod tests;
mod tiling;
mod wall;

pub(crate) use approach::Approach;
pub(crate) use component::{Closest, Component};
pub(crate) use contour::Contour;
pub(crate) use face::{Face, Fineness, Met, Rim, SHORTEST_SPAN, amid};
pub(crate) use fit::{COINCIDENT, Fit};
pub(crate) use half_space::HalfSpace;
pub(crate) use tiling::{Neighbour, Tiling};

use super::hierarchy::{Hierarchy, stop_at};
use super::{Bounds, DomainError, Shape};

use nalgebra::{Point, SVector};
use nesting::Nesting;
use std::collections::HashMap;
use std::sync::Arc;

/// Which side of the boundaries a domain is on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Region {
    /// Inside one boundary and outside the rest.
    Interior,
    /// Outside them all.
    Exterior,
}

/// Where a point is.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Location<const D: usize> {
    Inside,
    Outside,
    Boundary(Closest<D>),
}

/// Which shapes are joined, and from where their coordinates were written.
pub(crate) struct Joining<const D: usize> {
    pub(crate) are_joined: Vec<bool>,
    pub(crate) origin: Point<f64, D>,
}

/// A connected region, bounded by shapes that do not touch unless they are joined. Clones share the search trees of the components.
#[derive(Clone)]
pub(crate) struct Domain<const D: usize> {
    region: Region,
    /// The components of each shape as they were given, by its name.
    given: Arc<HashMap<String, Vec<Component<D>>>>,
    components: Vec<Component<D>>,
    tree: Hierarchy<D>,
    half_space: Option<HalfSpace<D>>,
    /// If any is joined, what else the domain lies outside of.
    hidden: Option<Arc<Hidden<D>>>,
}

/// What is left out of a domain whose walls are joined.
pub(crate) struct Hidden<const D: usize> {
    /// Those that face no part of it.
    pub(crate) bodies: Vec<Component<D>>,
    /// The parts that they seal off.
    pub(crate) pockets: Vec<Contour<D>>,
    /// The greatest among them.
    pub(crate) slack: f64,
}

impl<const D: usize> Domain<D> {
    /// Checks named shapes and finds the outer one, in time `n log n` in their pieces and triangles. Those that have the same name and
    /// value in a `previous` domain of the same region are not checked again.
    #[inline(never)]
    pub(crate) fn build(
        shapes: &[(&str, Shape<D>)],
        (region, joining): (Region, &Joining<D>),
        previous: Option<&Self>,
    ) -> Result<Self, DomainError> {
        let (mut given, mut components, mut is_kept) =
            (HashMap::with_capacity(shapes.len()), Vec::new(), Vec::new());
        for (boundary, (name, shape)) in shapes.iter().enumerate() {
            let is_first_use = given.insert((*name).to_owned(), Vec::new()).is_none();
            let kept = previous.and_then(|previous| previous.given.get(*name));
            let kept = kept.filter(|kept| is_first_use && kept[0].shape() == shape);
            let bodies = kept.map_or_else(|| Component::all_of(shape, boundary), |kept| Ok(kept.clone()));
            let is_joined = joining.are_joined.get(boundary) == Some(&true);
            for mut body in
                bodies.map_err(|cause| DomainError::Shape { boundary: format!("`{name}`"), cause })?
            {
                is_kept.push(kept.is_some() && !is_joined && !body.is_joined);
                (body.boundary, body.is_joined) = (boundary, is_joined);
                body.fit = Fit::new(body.bounds(), &joining.origin, body.is_two_sided());
                components.push(body);
            }
        }
        if components.is_empty() && region == Region::Interior {
            return Err(DomainError::Empty);
        }
        let label = |index: usize| match (components[index].body, &shapes[components[index].boundary]) {
            (body, (name, shape)) if shape.component_count() > 1 => format!("`{name}` (body {})", body + 1),
            (_, (name, _)) => format!("`{name}`"),
        };
        let tree = tree_of(&components);
        let outer =
            Nesting::new((&components, &tree), &is_kept, &label)?.outer(region == Region::Interior)?;
        for (index, component) in components.iter_mut().enumerate() {
            component.is_outer = outer == Some(index);
        }
        for bodies in components.chunk_by(|a, b| a.boundary == b.boundary) {
            given.insert(shapes[bodies[0].boundary].0.to_owned(), bodies.to_vec());
        }
        Ok(Self { region, given: Arc::new(given), components, tree, half_space: None, hidden: None })
    }

    /// The same region with other `components`: those of its own that face it, and then any interfaces.
    pub(crate) fn bounded_by(self, components: Vec<Component<D>>, hidden: Option<Hidden<D>>) -> Self {
        Self { tree: tree_of(&components), components, hidden: hidden.map(Arc::new), ..self }
    }

    /// The components, in the order of the shapes and then of their bodies.
    pub(crate) fn components(&self) -> &[Component<D>] {
        &self.components
    }

    /// Where `point` is. It is on a component if within `slack` of it, beyond that component's own resolution.
    pub(crate) fn locate(&self, point: Point<f64, D>, slack: f64) -> Location<D> {
        if self.half_space.is_some()
            && self.height(&point) < -slack - 4.0 * f64::EPSILON * (1.0 + point.coords.amax())
        {
            return Location::Outside;
        }
        let on_boundary = self.tree.within(&Bounds::of_point(point).grown(slack), |index| {
            let body = &self.components[index];
            stop_at(
                (!body.is_interface)
                    .then(|| self.closest_on(index, point, slack + body.bounds().resolution()))
                    .flatten(),
            )
        });
        match on_boundary {
            Some(closest) if self.is_beside(&closest) => Location::Boundary(closest),
            None if self.holds(point) => Location::Inside,
            _ => Location::Outside,
        }
    }

    /// Whether `point`, which is on no wall and not beneath any plane, is in it.
    fn holds(&self, point: Point<f64, D>) -> bool {
        let mut is_enclosed = self.region == Region::Exterior;
        let in_a_hole = self.tree.within(&Bounds::of_point(point), |index| {
            let body = &self.components[index];
            let encloses = !body.is_interface && body.encloses(point);
            is_enclosed |= encloses;
            stop_at((encloses && !body.is_outer).then_some(()))
        });
        let is_hidden = |hidden: &Hidden<D>| {
            hidden.bodies.iter().any(|body| body.encloses(point))
                || hidden.pockets.iter().any(|own| own.holds(point))
        };
        is_enclosed && in_a_hole.is_none() && !self.hidden.as_deref().is_some_and(is_hidden)
    }

    /// Whether it reaches a point of a wall. Where walls are joined, that is tried a step away in many directions.
    fn is_beside(&self, Closest { point, normal, .. }: &Closest<D>) -> bool {
        let Some(hidden) = &self.hidden else { return true };
        let lattice = (0..3usize.pow(D as u32)).map(|code| {
            SVector::<f64, D>::from_fn(|axis, _| (code / 3usize.pow(axis as u32) % 3) as f64 - 1.0)
        });
        let steps = [-normal].into_iter().chain(lattice).filter(|step| step.norm() > 0.0);
        steps.map(|step| point + step * (4.0 * hidden.slack)).any(|point| {
            let is_wall = |index: usize| !self.components[index].is_interface;
            self.height(&point) > hidden.slack
                && self.closest_among(point, hidden.slack, is_wall).is_none()
                && self.holds(point)
        })
    }

    /// The closest point of the boundary, if one is within `at_most`. A small limit makes the search quicker.
    pub(crate) fn closest(&self, point: Point<f64, D>, at_most: f64) -> Option<Closest<D>> {
        self.closest_among(point, at_most, |_| true)
    }

    /// The distance from `point` to the components other than `component`, or `at_most` if that is less.
    pub(crate) fn distance_to_others(&self, component: usize, point: Point<f64, D>, at_most: f64) -> f64 {
        self.closest_among(point, at_most, |index| index != component)
            .map_or(at_most, |closest| closest.distance)
    }

    /// The closest point of the components whose indices are `wanted`, if one is within `at_most`.
    pub(crate) fn closest_among(
        &self,
        point: Point<f64, D>,
        at_most: f64,
        wanted: impl Fn(usize) -> bool,
    ) -> Option<Closest<D>> {
        self.tree.nearest(point, at_most, |index, best| {
            wanted(index)
                .then(|| self.closest_on(index, point, best))?
                .map(|closest| (closest.distance, closest))
        })
    }

    /// The closest point of one component, if it is within `at_most`.
    pub(crate) fn closest_on(
        &self,
        component: usize,
        point: Point<f64, D>,
        at_most: f64,
    ) -> Option<Closest<D>> {
        Some(Closest { component, ..self.components[component].closest(point, at_most)? })
    }
}

fn tree_of<const D: usize>(components: &[Component<D>]) -> Hierarchy<D> {
    let grown = |component: &Component<D>| component.bounds().grown(component.bounds().resolution());
    Hierarchy::new(&Vec::from_iter(components.iter().map(grown)))
}
