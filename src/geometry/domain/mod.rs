//! The region that some boundaries enclose: whether it is valid, and where points are in it.

mod approach;
mod component;
mod gap;
mod half_space;
mod inner;
#[cfg(test)]
mod tests;
mod wall;

pub(crate) use approach::Approach;
pub(crate) use component::{Closest, Component};
pub(crate) use half_space::HalfSpace;

use super::error::coordinates;
use super::hierarchy::{Hierarchy, stop_at};
use super::{Bounds, DomainError, Shape};

use nalgebra::Point;
use std::collections::HashMap;
use std::ops::ControlFlow;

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

/// A connected region, bounded by shapes that do not touch. Clones share the search trees of the components.
#[derive(Clone)]
pub(crate) struct Domain<const D: usize> {
    region: Region,
    /// Each shape's name, and the index of its first component.
    firsts: HashMap<String, usize>,
    components: Vec<Component<D>>,
    tree: Hierarchy<D>,
    half_space: Option<HalfSpace<D>>,
}

impl<const D: usize> Domain<D> {
    /// Checks named shapes and finds the outer one, in time `n log n` in their pieces and triangles.
    pub(crate) fn new(shapes: &[(impl AsRef<str>, Shape<D>)], region: Region) -> Result<Self, DomainError> {
        Self::build(&borrowed(shapes), region, None)
    }

    /// What [`new`](Self::new) gives, without rechecking shapes that have the same name and value here.
    pub(crate) fn updated(&self, shapes: &[(impl AsRef<str>, Shape<D>)]) -> Result<Self, DomainError> {
        Self::build(&borrowed(shapes), self.region, Some(self))
    }

    #[inline(never)]
    fn build(
        shapes: &[(&str, &Shape<D>)],
        region: Region,
        previous: Option<&Self>,
    ) -> Result<Self, DomainError> {
        let (mut firsts, mut components, mut is_kept) =
            (HashMap::with_capacity(shapes.len()), Vec::new(), Vec::new());
        for (boundary, &(name, shape)) in shapes.iter().enumerate() {
            let is_first_use = firsts.insert(name.to_owned(), components.len()).is_none();
            let kept = previous.filter(|_| is_first_use).and_then(|previous| previous.unchanged(name, shape));
            match kept {
                Some(kept) => components.extend_from_slice(kept),
                None => components.extend(
                    Component::all_of(shape, boundary)
                        .map_err(|cause| DomainError::Shape { boundary: format!("`{name}`"), cause })?,
                ),
            }
            components[is_kept.len()..].iter_mut().for_each(|component| component.boundary = boundary);
            is_kept.resize(components.len(), kept.is_some());
        }
        if components.is_empty() && region == Region::Interior {
            return Err(DomainError::Empty);
        }
        let mut domain = Self { region, firsts, tree: tree_of(&components), components, half_space: None };

        let label = |index: usize| {
            let Component { boundary, body, .. } = domain.components[index];
            let (name, shape) = shapes[boundary];
            if shape.component_count() > 1 {
                format!("`{name}` (body {})", body + 1)
            } else {
                format!("`{name}`")
            }
        };
        let outer = domain.outer(&domain.nestings(&is_kept, &label)?, &label)?;
        for (index, component) in domain.components.iter_mut().enumerate() {
            component.is_outer = outer == Some(index);
        }
        Ok(domain)
    }

    /// The same domain, with `interfaces` as its last components.
    pub(crate) fn with_interfaces(mut self, interfaces: Vec<Component<D>>) -> Self {
        self.components.extend(interfaces);
        Self { tree: tree_of(&self.components), ..self }
    }

    /// The components of the shape called `name`, if it equals `shape`.
    fn unchanged(&self, name: &str, shape: &Shape<D>) -> Option<&[Component<D>]> {
        let components = &self.components[*self.firsts.get(name)?..];
        (components[0].shape() == shape).then(|| &components[..shape.component_count()])
    }

    /// Each pair of a component and one inside it, or the first pair that touch.
    ///
    /// Two that were kept from a valid domain do not touch, and still carry the mark of which was outermost.
    fn nestings(
        &self,
        is_kept: &[bool],
        label: &dyn Fn(usize) -> String,
    ) -> Result<Vec<[usize; 2]>, DomainError> {
        let mut nestings = Vec::new();
        let contact = self.tree.pairs(0.0, |a, b| {
            let (a, b) = (a.min(b), a.max(b));
            let wall = |index: usize| self.components[index].wall();
            let are_known = is_kept[a] && is_kept[b];
            stop_at(if are_known { None } else { wall(a).contact(wall(b)).map(|at| (a, b, at)) })?;
            let surrounds = |&[outer, inner]: &[usize; 2]| {
                if are_known { self.components[outer].is_outer } else { wall(outer).surrounds(wall(inner)) }
            };
            nestings.extend([[a, b], [b, a]].into_iter().find(surrounds));
            ControlFlow::Continue(())
        });
        contact.map_or(Ok(nestings), |(a, b, at)| {
            Err(DomainError::Contact { first: label(a), second: label(b), at: coordinates(at) })
        })
    }

    /// The one component that holds all the others, if the region needs one. No other may hold any.
    fn outer(
        &self,
        nestings: &[[usize; 2]],
        label: &dyn Fn(usize) -> String,
    ) -> Result<Option<usize>, DomainError> {
        let count = self.components.len();
        let (mut held, mut is_held) = (vec![0usize; count], vec![false; count]);
        for &[outer, inner] in nestings {
            held[outer] += 1;
            is_held[inner] = true;
        }
        let size = |index: usize| self.components[index].bounds().size();
        let mut likeliest = None;
        for index in 0..count {
            let beats =
                |best: usize| held[index].cmp(&held[best]).then(size(index).total_cmp(&size(best))).is_gt();
            if !self.components[index].is_two_sided() && likeliest.is_none_or(beats) {
                likeliest = Some(index);
            }
        }
        if likeliest.is_none() && self.region == Region::Interior {
            return Err(DomainError::Unenclosed { sheet: label(0) });
        }
        let outer = likeliest.filter(|_| self.region == Region::Interior);
        if let Some(outer) = outer
            && let Some(stray) = (0..count).find(|&index| index != outer && !is_held[index])
        {
            return Err(DomainError::Outside { stray: label(stray), outer: label(outer) });
        }
        match nestings.iter().filter(|[hole, _]| Some(*hole) != outer).min() {
            Some(&[hole, inner]) => Err(DomainError::Nested { inner: label(inner), hole: label(hole) }),
            None => Ok(outer),
        }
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
        let mut is_inside = self.region == Region::Exterior;
        let on_boundary = self.tree.within(&Bounds::of_point(point).grown(slack), |index| {
            if self.components[index].is_interface {
                return ControlFlow::Continue(());
            }
            let wall = self.components[index].wall();
            stop_at(self.closest_on(index, point, slack + wall.bounds.resolution()))?;
            is_inside ^= wall.encloses(point);
            ControlFlow::Continue(())
        });
        on_boundary.map_or(if is_inside { Location::Inside } else { Location::Outside }, Location::Boundary)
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

fn borrowed<const D: usize>(shapes: &[(impl AsRef<str>, Shape<D>)]) -> Vec<(&str, &Shape<D>)> {
    shapes.iter().map(|(name, shape)| (name.as_ref(), shape)).collect()
}
