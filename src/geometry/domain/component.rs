//! One connected part of a domain's boundary.

use super::fit::Fit;
use super::inner::{inner_point, shrink_ball};
use super::wall::Wall;
use crate::geometry::{Bounds, Shape, ShapeError};
use nalgebra::{Point, SVector};
use std::sync::{Arc, OnceLock};

/// One loop of a curve or one body of a surface, in a domain.
#[derive(Clone)]
pub(crate) struct Component<const D: usize> {
    /// The index of the shape that this is part of.
    pub(crate) boundary: usize,
    /// The index of the body in that shape.
    pub(crate) body: usize,
    /// Whether the domain is inside this component. If not, it is a hole.
    pub(crate) is_outer: bool,
    /// Whether it only parts two materials, and so does not bound the domain.
    pub(crate) is_interface: bool,
    /// Whether it may touch the outer wall, a plane and others that are joined.
    pub(crate) is_joined: bool,
    pub(crate) fit: Fit,
    shared: Arc<Shared<D>>,
}

/// What depends on the shape alone, and so outlives updates to the others.
struct Shared<const D: usize> {
    shape: Shape<D>,
    wall: Wall<D>,
    inner_point: OnceLock<(Point<f64, D>, f64)>,
}

/// The point of a domain's boundary that is closest to some other point.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Closest<const D: usize> {
    /// The index of the component.
    pub(crate) component: usize,
    /// The curve's piece or the body's triangle or patch. Zero on an ellipsoid.
    pub(crate) element: usize,
    /// The parameter on a curve's piece. Zero on a surface.
    pub(crate) parameter: f64,
    pub(crate) point: Point<f64, D>,
    pub(crate) distance: f64,
    /// The element's unit normal, out of the domain.
    pub(crate) normal: SVector<f64, D>,
}

impl<const D: usize> PartialEq for Component<D> {
    fn eq(&self, other: &Self) -> bool {
        let role = |own: &Self| (own.boundary, own.body, own.is_outer, own.is_interface);
        role(self) == role(other)
            && (Arc::ptr_eq(&self.shared, &other.shared) || self.shape() == other.shape())
    }
}

impl Component<2> {
    pub(crate) fn curve(&self) -> Shape<2> {
        self.shape().body_curve(self.body)
    }
}

impl<const D: usize> Component<D> {
    /// Checks `shape` by itself, and gives a component for each of its bodies, marked as a hole.
    pub(crate) fn all_of(shape: &Shape<D>, boundary: usize) -> Result<Vec<Self>, ShapeError> {
        shape.check_placement()?;
        let mut all = Vec::new();
        for body in 0..shape.component_count() {
            let wall = Wall::new(shape, body)?;
            wall.check_simple()?;
            let shared = Arc::new(Shared { shape: shape.clone(), wall, inner_point: OnceLock::new() });
            all.push(Self {
                boundary,
                body,
                is_outer: false,
                is_interface: false,
                is_joined: false,
                fit: Fit::default(),
                shared,
            });
        }
        Ok(all)
    }

    pub(crate) fn shape(&self) -> &Shape<D> {
        &self.shared.shape
    }

    /// A box around the component, with a slight margin on a curved one.
    pub(crate) fn bounds(&self) -> Bounds<D> {
        self.wall().bounds
    }

    /// Its closest point, if that is within `at_most`. It counts itself as component 0.
    pub(crate) fn closest(&self, point: Point<f64, D>, at_most: f64) -> Option<Closest<D>> {
        self.wall().closest(point, at_most).map(|foot| Closest {
            component: 0,
            element: foot.element,
            parameter: foot.parameter,
            point: foot.point,
            distance: (foot.point - point).norm(),
            normal: if self.is_outer { foot.normal } else { -foot.normal },
        })
    }

    /// The part of it that its own `point` faces in `direction`, if a ball of this `radius` does not fit between.
    pub(crate) fn facing(
        &self,

        point: Point<f64, D>,
        direction: SVector<f64, D>,
        radius: f64,
    ) -> Option<Closest<D>> {
        let closest = |center, at_most| self.closest(center, at_most).map(|own| (own.point, own));
        shrink_ball((point, direction, radius), self.bounds().rounding(), &closest)
    }

    /// The centroid of what the component encloses.
    pub(crate) fn centroid(&self) -> Point<f64, D> {
        self.wall().centroid
    }

    /// The area or the volume that it encloses.
    pub(crate) fn enclosed(&self) -> f64 {
        self.wall().enclosed
    }

    /// A point well inside the component, and its distance from it. Both depend on this component alone.
    pub(crate) fn inner_point(&self) -> (Point<f64, D>, f64) {
        *self.shared.inner_point.get_or_init(|| {
            if self.wall().is_sheet {
                return (self.centroid(), 0.0);
            }
            let point = inner_point(self.shape(), self.body);
            (point, self.wall().distance(point))
        })
    }

    /// Whether the domain is on both sides of it.
    pub(crate) fn is_two_sided(&self) -> bool {
        self.is_interface || self.wall().is_sheet
    }

    /// Whether `point`, which is not on it, is inside it.
    pub(crate) fn encloses(&self, point: Point<f64, D>) -> bool {
        self.wall().encloses(point)
    }

    /// Its closest point to `point` and its normal there, out of what it encloses, if that is within `at_most`.
    pub(crate) fn foot(
        &self,
        point: Point<f64, D>,
        at_most: f64,
    ) -> Option<(Point<f64, D>, SVector<f64, D>)> {
        self.wall().closest(point, at_most).map(|foot| (foot.point, foot.normal))
    }

    /// One of its points that is on no corner, with the normal there.
    pub(crate) fn any_foot(&self) -> Option<(Point<f64, D>, SVector<f64, D>)> {
        let sample = self.wall().samples(2).pop().map(|foot| (foot.point, foot.normal));
        sample.or_else(|| self.foot(self.bounds().max, f64::INFINITY))
    }

    /// The slack between the two, if they come within that of each other.
    pub(crate) fn meets(&self, other: &Self) -> Option<f64> {
        let slack = self.fit.slack(other.fit);
        let is_near = self.bounds().meets(&other.bounds(), slack)
            && self.wall().approach(other.wall(), slack).is_some();
        is_near.then_some(slack)
    }

    pub(super) fn wall(&self) -> &Wall<D> {
        &self.shared.wall
    }
}
