//! Which bodies lie within which, and whether they then bound one domain.

use super::Component;
use crate::geometry::DomainError;
use crate::geometry::error::coordinates;
use crate::geometry::hierarchy::{Hierarchy, stop_at};
use std::ops::ControlFlow;

pub(super) struct Nesting<'a, const D: usize> {
    bodies: &'a [Component<D>],
    /// Each pair of a body and one inside it.
    nested: Vec<[usize; 2]>,
    /// Each pair that touch, of which the second is joined. If both are, it is the smaller.
    touching: Vec<[usize; 2]>,
    /// What messages call the body with an index.
    label: &'a dyn Fn(usize) -> String,
}

impl<'a, const D: usize> Nesting<'a, D> {
    /// That of `bodies`, whose bounds are in this `tree`, unless two touch of which neither is joined.
    ///
    /// Two that were kept from a valid domain do not touch, and still carry the mark of which was outermost.
    pub(super) fn new(
        (bodies, tree): (&'a [Component<D>], &Hierarchy<D>),
        is_kept: &[bool],
        label: &'a dyn Fn(usize) -> String,
    ) -> Result<Self, DomainError> {
        let mut own = Self { bodies, nested: Vec::new(), touching: Vec::new(), label };
        let refusal = tree.pairs(0.0, |a, b| {
            let (pair, are_known) = ([a.min(b), a.max(b)], is_kept[a] && is_kept[b]);
            let rank = |body: usize| (!bodies[body].is_joined, bodies[body].bounds().size());
            match if are_known { None } else { own.contact(pair) } {
                None => {}
                Some(_) if bodies[a].is_joined || bodies[b].is_joined => {
                    own.touching.push(if rank(pair[0]) >= rank(pair[1]) { pair } else { [pair[1], pair[0]] });
                    return ControlFlow::Continue(());
                }
                refusal => stop_at(refusal)?,
            }
            let surrounds = |&[outer, inner]: &[usize; 2]| {
                if are_known {
                    bodies[outer].is_outer
                } else {
                    bodies[outer].wall().surrounds(bodies[inner].wall())
                }
            };
            own.nested.extend([pair, [pair[1], pair[0]]].into_iter().find(surrounds));
            ControlFlow::Continue(())
        });
        refusal.map_or(Ok(own), Err)
    }

    /// The refusal of a `pair`, if they touch.
    fn contact(&self, [first, second]: [usize; 2]) -> Option<DomainError> {
        let at = coordinates(self.bodies[first].wall().contact(self.bodies[second].wall())?);
        Some(DomainError::Contact { first: (self.label)(first), second: (self.label)(second), at })
    }

    /// The one body that holds all the others, if the domain `is_interior`. No other may hold or touch any, unless both are joined.
    pub(super) fn outer(&self, is_interior: bool) -> Result<Option<usize>, DomainError> {
        let Self { bodies, nested, touching, label } = self;
        let (mut held, mut is_held) = (vec![0usize; bodies.len()], vec![false; bodies.len()]);
        for &[outer, inner] in nested.iter().chain(touching) {
            held[outer] += 1;
            is_held[inner] = true;
        }
        // A joined body that crosses the outer wall may hold more than that does, but then nothing that is not joined.
        for &[outer, _] in nested.iter().filter(|[_, inner]| !bodies[*inner].is_joined) {
            held[outer] += bodies.len();
        }
        for &[outer, _] in touching.iter().filter(|[outer, _]| !bodies[*outer].is_joined) {
            held[outer] += bodies.len();
        }
        let merit = |body: usize| (held[body], bodies[body].bounds().size());
        let solids = (0..bodies.len()).filter(|&body| !bodies[body].is_two_sided());
        let likeliest = solids.reduce(|best, body| if merit(body) > merit(best) { body } else { best });
        if likeliest.is_none() && is_interior {
            return Err(DomainError::Unenclosed { sheet: label(0) });
        }
        let outer = likeliest.filter(|_| is_interior);
        let is_refused =
            |pair: &&[usize; 2]| Some(pair[0]) != outer && !pair.iter().all(|&own| bodies[own].is_joined);
        if let Some(refusal) =
            touching.iter().filter(is_refused).find_map(|&[a, b]| self.contact([a.min(b), a.max(b)]))
        {
            return Err(refusal);
        }
        let is_stray = |&body: &usize| Some(body) != outer && !is_held[body] && !bodies[body].is_joined;
        if let Some((outer, stray)) = outer.zip((0..bodies.len()).find(is_stray)) {
            return Err(DomainError::Outside { stray: label(stray), outer: label(outer) });
        }
        match nested.iter().filter(is_refused).min() {
            Some(&[hole, inner]) => Err(DomainError::Nested { inner: label(inner), hole: label(hole) }),
            None => Ok(outer),
        }
    }
}
