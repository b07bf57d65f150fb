//! A binary tree of boxes, for finding what is near a point or near something else.

use super::Bounds;
use nalgebra::{Point, SVector};
use std::ops::ControlFlow;

/// A balanced tree over the boxes of some items, which are known by their place in the input.
#[derive(Clone)]
pub(crate) struct Hierarchy<const D: usize> {
    /// In depth-first order, so that a branch's first child follows it. Empty if there are no items.
    nodes: Vec<Node<D>>,
}

#[derive(Clone)]
struct Node<const D: usize> {
    bounds: Bounds<D>,
    link: Link,
}

#[derive(Clone, Copy)]
enum Link {
    Item(u32),
    SecondChild(u32),
}

impl<const D: usize> Hierarchy<D> {
    #[inline(never)]
    pub(crate) fn new(boxes: &[Bounds<D>]) -> Self {
        let mut items: Vec<_> = boxes.iter().map(Bounds::center).zip(0..).collect();
        let mut tree = Self { nodes: Vec::with_capacity(2 * boxes.len()) };
        if !boxes.is_empty() {
            tree.grow(&mut items, boxes);
        }
        tree
    }

    fn grow(&mut self, items: &mut [(Point<f64, D>, u32)], boxes: &[Bounds<D>]) -> Bounds<D> {
        let (index, first_item) = (self.nodes.len(), items[0].1);
        self.nodes.push(Node { bounds: boxes[first_item as usize], link: Link::Item(first_item) });
        if items.len() > 1 {
            let axis = Bounds::around(items.iter().map(|item| item.0)).sides().imax();
            let middle = items.len() / 2;
            items.select_nth_unstable_by(middle, |a, b| a.0[axis].total_cmp(&b.0[axis]).then(a.1.cmp(&b.1)));
            let first = self.grow(&mut items[..middle], boxes);
            let link = Link::SecondChild(self.nodes.len() as u32);
            self.nodes[index] = Node { bounds: first.union(&self.grow(&mut items[middle..], boxes)), link };
        }
        self.nodes[index].bounds
    }

    pub(super) fn bounds(&self) -> Bounds<D> {
        self.nodes.first().map_or_else(Bounds::empty, |root| root.bounds)
    }

    /// Visits the items whose boxes meet `region`.
    pub(super) fn within<R>(
        &self,
        region: &Bounds<D>,
        mut visit: impl FnMut(usize) -> ControlFlow<R>,
    ) -> Option<R> {
        if self.nodes.is_empty() {
            return None;
        }
        self.within_from(0, region, &mut visit).break_value()
    }

    /// The same, with no early end.
    pub(crate) fn each_within(&self, region: &Bounds<D>, visit: &mut dyn FnMut(usize)) {
        self.within::<()>(region, |item| {
            visit(item);
            ControlFlow::Continue(())
        });
    }

    fn within_from<R>(
        &self,
        node: usize,
        region: &Bounds<D>,
        visit: &mut impl FnMut(usize) -> ControlFlow<R>,
    ) -> ControlFlow<R> {
        if !self.nodes[node].bounds.meets(region, 0.0) {
            return ControlFlow::Continue(());
        }
        match self.nodes[node].link {
            Link::Item(item) => visit(item as usize),
            Link::SecondChild(second) => {
                self.within_from(node + 1, region, visit)?;
                self.within_from(second as usize, region, visit)
            }
        }
    }

    /// Whether the ray from `point` along the first axis crosses an odd number of times.
    pub(super) fn is_crossed_oddly(
        &self,
        point: Point<f64, D>,
        crosses_oddly: impl Fn(usize) -> bool,
    ) -> bool {
        let mut ray = Bounds::of_point(point);
        let mut is_odd = false;
        if self.bounds().meets(&ray, 0.0) {
            ray.max[0] = f64::INFINITY;
            self.within::<()>(&ray, |item| {
                is_odd ^= crosses_oddly(item);
                ControlFlow::Continue(())
            });
        }
        is_odd
    }

    /// The result of the item nearest to `point`, if one is within `at_most`.
    ///
    /// `measure` gets an item and the distance to beat, and gives its distance and result.
    pub(crate) fn nearest<R>(
        &self,
        point: Point<f64, D>,
        at_most: f64,
        measure: impl Fn(usize, f64) -> Option<(f64, R)>,
    ) -> Option<R> {
        self.least(|bounds| bounds.squared_distance(point), at_most, measure)
    }

    /// The result of the first item that a ray meets. `measure` gives the multiple of `direction` that leads to it.
    pub(super) fn first_along<R>(
        &self,
        origin: Point<f64, D>,
        direction: &SVector<f64, D>,
        measure: impl Fn(usize) -> Option<(f64, R)>,
    ) -> Option<R> {
        let slowness = direction.map(f64::recip);
        let squared_way = |bounds: &Bounds<D>| {
            let [to_min, to_max] =
                [bounds.min, bounds.max].map(|corner| (corner - origin).component_mul(&slowness));
            let (entry, exit) = (to_min.inf(&to_max).max().max(0.0), to_min.sup(&to_max).min());
            if entry <= exit * (1.0 + 1e-12) { entry * entry } else { f64::INFINITY }
        };
        // The limit's square is finite, so that the boxes that the ray misses are passed over.
        self.least(squared_way, 1e150, |item, _| measure(item))
    }

    /// The result of the item whose `measure` is least. `squared_bound` bounds its square from below within a box.
    fn least<R>(
        &self,
        squared_bound: impl Fn(&Bounds<D>) -> f64,
        at_most: f64,
        measure: impl Fn(usize, f64) -> Option<(f64, R)>,
    ) -> Option<R> {
        let (mut best, mut result) = (at_most, None);
        // The tree is balanced and has fewer than 2^32 nodes.
        let mut pending = [(0.0, 0); 34];
        pending[0].0 = squared_bound(&self.nodes.first()?.bounds);
        let mut count = 1;
        while count > 0 {
            count -= 1;
            let (squared, node) = pending[count];
            if squared > best * best {
                continue;
            }
            match self.nodes[node].link {
                Link::Item(item) => {
                    if let Some((distance, found)) = measure(item as usize, best)
                        && distance <= best
                    {
                        (best, result) = (distance, Some(found));
                    }
                }
                Link::SecondChild(second) => {
                    let bounded = |child: usize| (squared_bound(&self.nodes[child].bounds), child);
                    let (a, b) = (bounded(node + 1), bounded(second as usize));
                    pending[count..count + 2].copy_from_slice(&if a.0 > b.0 { [a, b] } else { [b, a] });
                    count += 2;
                }
            }
        }
        result
    }

    /// Visits the pairs of one item here and one in `other` whose boxes are within `margin`.
    pub(super) fn pairs_with<R>(
        &self,
        other: &Self,
        margin: f64,
        mut visit: impl FnMut(usize, usize) -> ControlFlow<R>,
    ) -> Option<R> {
        if self.nodes.is_empty() || other.nodes.is_empty() {
            return None;
        }
        self.pairs_from([0, 0], other, margin, &mut visit).break_value()
    }

    /// Visits once each pair of different items whose boxes are within `margin`.
    pub(super) fn pairs<R>(
        &self,
        margin: f64,
        mut visit: impl FnMut(usize, usize) -> ControlFlow<R>,
    ) -> Option<R> {
        // Two items part at exactly one branch.
        for index in (0..self.nodes.len()).rev() {
            if let Link::SecondChild(second) = self.nodes[index].link
                && let ControlFlow::Break(found) =
                    self.pairs_from([index + 1, second as usize], self, margin, &mut visit)
            {
                return Some(found);
            }
        }
        None
    }

    fn pairs_from<R>(
        &self,
        [here, there]: [usize; 2],
        other: &Self,
        margin: f64,
        visit: &mut impl FnMut(usize, usize) -> ControlFlow<R>,
    ) -> ControlFlow<R> {
        let (a, b) = (&self.nodes[here], &other.nodes[there]);
        if !a.bounds.meets(&b.bounds, margin) {
            return ControlFlow::Continue(());
        }
        let halves = match (a.link, b.link) {
            (Link::Item(a), Link::Item(b)) => return visit(a as usize, b as usize),
            (Link::SecondChild(second), Link::SecondChild(_)) if a.bounds.size() > b.bounds.size() => {
                [[here + 1, there], [second as usize, there]]
            }
            (Link::SecondChild(second), Link::Item(_)) => [[here + 1, there], [second as usize, there]],
            (_, Link::SecondChild(second)) => [[here, there + 1], [here, second as usize]],
        };
        self.pairs_from(halves[0], other, margin, visit)?;
        self.pairs_from(halves[1], other, margin, visit)
    }
}

/// Stops a search at the first thing found.
pub(super) fn stop_at<R>(found: Option<R>) -> ControlFlow<R> {
    found.map_or(ControlFlow::Continue(()), ControlFlow::Break)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn random_boxes(random: &mut fastrand::Rng, count: usize) -> Vec<Bounds<3>> {
        let mut one = |_| {
            let min = Point::from([(); 3].map(|()| random.f64()));
            Bounds { min, max: min.map(|x| x + 0.15 * random.f64()) }
        };
        (0..count).map(&mut one).collect()
    }

    #[test]
    fn searches_agree_with_trying_everything() {
        let mut random = fastrand::Rng::with_seed(1);
        for count in [0, 1, 2, 7, 200] {
            let boxes = random_boxes(&mut random, count);
            let tree = Hierarchy::new(&boxes);

            let mut found = Vec::new();
            tree.pairs::<()>(0.01, |a, b| {
                found.push((a.min(b), a.max(b)));
                ControlFlow::Continue(())
            });
            found.sort_unstable();
            let all = (0..count).flat_map(|a| (a + 1..count).map(move |b| (a, b)));
            assert_eq!(found, all.filter(|&(a, b)| boxes[a].meets(&boxes[b], 0.01)).collect::<Vec<_>>());

            for point in random_boxes(&mut random, 20).iter().map(Bounds::center) {
                let distance = |item: usize| (boxes[item].center() - point).norm();
                let nearest = tree.nearest(point, f64::INFINITY, |item, _| Some((distance(item), item)));
                assert_eq!(nearest, (0..count).min_by(|&a, &b| distance(a).total_cmp(&distance(b))));
            }
        }
    }
}
