//! Which nodes of a surface stay together in the tree. High orders leave little to compress among close neighbours.

use super::contract::{Element, QuadraturePoint};
use crate::bie::matrix::Zone;
use crate::geometry::Bounds;

/// A body of up to `SMALL_BODY` points is always compressed, and one of up to `WHOLE_BODY` is compressed as a whole. Those
/// that are not compressed may have `AT_THE_ROOT` points in all.
const SMALL_BODY: usize = 300;
const WHOLE_BODY: usize = 1500;
const AT_THE_ROOT: usize = 3000;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Grouping {
    Panels,
    Body,
    /// The body is not compressed at all.
    Root,
}

/// What decides the grouping of one body.
#[derive(Clone, Copy)]
pub(super) struct Bulk {
    pub(super) points: usize,
    /// Whether it holds the others, is alone, or has a close neighbour.
    pub(super) is_confined: bool,
    /// Whether it fills much of the ball around it, as a wire does not.
    pub(super) is_compact: bool,
}

impl Grouping {
    /// For `bodies` whose factors keep many digits. A body is compressed as a whole unless it is large. Large ones that lie close
    /// against others would hardly shrink, and are left as they are while that is affordable.
    pub(super) fn for_tight_factors(bodies: &[Bulk]) -> Vec<Self> {
        let is_incompressible = |body: &Bulk| body.is_confined && body.points > SMALL_BODY;
        let has_room =
            bodies.iter().filter(|body| is_incompressible(body)).map(|body| body.points).sum::<usize>()
                <= AT_THE_ROOT;
        let grouping = |body: &Bulk| match body.points {
            _ if has_room && is_incompressible(body) => Self::Root,
            points if points <= WHOLE_BODY => Self::Body,
            _ => Self::Panels,
        };
        bodies.iter().map(grouping).collect()
    }

    /// To two or three digits a few panels compress too. A `body` then stays whole only if its ball holds little else.
    pub(super) fn for_loose_factors(body: &Bulk) -> Self {
        if body.points <= WHOLE_BODY && body.is_compact && !body.is_confined {
            Self::Body
        } else {
            Self::Panels
        }
    }

    /// Widens the zones of a body's `elements`, which have these `nodes`, from their own to that of the group.
    pub(super) fn apply(self, nodes: &[QuadraturePoint<3>], elements: &mut [Element<3>]) {
        if self == Self::Panels {
            return;
        }
        let center = Bounds::around(nodes.iter().map(|point| point.position)).center();
        let zones = elements.iter().filter_map(|element| element.zone);
        let radius = zones.map(|zone| (zone.center - center).norm() + zone.radius).fold(0.0, f64::max);
        let radius = if self == Self::Root { f64::INFINITY } else { radius };
        elements.iter_mut().for_each(|element| element.zone = Some(Zone { center, radius }));
    }
}
