//! The side of an infinite plane on which an exterior domain lies.

use super::{Component, Domain};
use crate::geometry::error::coordinates;
use crate::geometry::{Curve, DomainError, Shape, ShapeError, Soup, Surface, recast};
use nalgebra::{Point, SVector, Vector3};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct HalfSpace<const D: usize> {
    /// A unit vector into it.
    pub(crate) up: SVector<f64, D>,
    /// The height of the origin above the plane.
    height: f64,
}

impl<const D: usize> HalfSpace<D> {
    pub(crate) fn new(point: Point<f64, D>, up: SVector<f64, D>) -> Self {
        let up = (up / up.amax()).normalize();
        Self { up, height: -up.dot(&point.coords) }
    }

    #[inline(always)]
    pub(crate) fn height(&self, point: &Point<f64, D>) -> f64 {
        self.up.dot(&point.coords) + self.height
    }

    /// The point of the plane that is closest to `point`.
    pub(crate) fn foot(&self, point: &Point<f64, D>) -> Point<f64, D> {
        point - self.up * self.height(point)
    }

    pub(crate) fn mirrored(&self, point: &Point<f64, D>) -> Point<f64, D> {
        point - self.up * (2.0 * self.height(point))
    }

    /// The other side of its plane.
    pub(crate) fn flipped(&self) -> Self {
        Self { up: -self.up, height: -self.height }
    }

    /// As much of its plane as any geometry in the unit frame can reach.
    pub(crate) fn sheet(&self) -> Result<Shape<D>, ShapeError> {
        const REACH: f64 = 8.0;
        let (up, middle) = (
            Vector3::from_fn(|axis, _| self.up.get(axis).copied().unwrap_or(0.0)),
            self.foot(&Point::origin()),
        );
        let axis = if D == 2 { 2 } else { (0..3).find(|&axis| up[axis].abs() < 0.63).unwrap_or(0) };
        let along = up.cross(&Vector3::ith(axis, 1.0)).normalize() * REACH;
        let corner = |[a, b]: [f64; 2]| middle + (along * a + up.cross(&along) * b).fixed_rows::<D>(0);
        if D == 2 {
            return Ok(Curve::sheet([[-1.0, 0.0], [1.0, 0.0]].map(corner).map(recast::<D, 2>))?.recast());
        }
        let corners = [[-1.0, -1.0], [1.0, -1.0], [1.0, 1.0], [-1.0, 1.0]].map(corner).map(recast::<D, 3>);
        Ok(Surface::from(Soup::new(corners, [[0, 1, 2], [0, 2, 3]])?.into_sheet()?).recast())
    }

    /// The lowest and the highest point of `body`. Each is the closest to a point far beyond the last one found.
    pub(crate) fn extremes(&self, body: &Component<D>) -> [Point<f64, D>; 2] {
        [-1e3, 1e3].map(|sizes| {
            let away = self.up * (sizes * body.bounds().size());
            (0..3).fold(body.centroid(), |point, _| {
                body.foot(point + away, f64::INFINITY).map_or(point, |foot| foot.0)
            })
        })
    }
}

impl<const D: usize> Domain<D> {
    /// The part of this domain above the plane `name`, unless a shape that is not joined touches that or lies beneath.
    ///
    /// `names` gives the name of the shape with each index.
    pub(crate) fn above<'a>(
        self,
        name: &str,
        half_space: HalfSpace<D>,
        names: impl Fn(usize) -> &'a str,
    ) -> Result<Self, DomainError> {
        for body in self.components.iter().filter(|body| !body.is_joined) {
            let ([lowest, highest], least) = (half_space.extremes(body), body.bounds().resolution());
            let (first, second) = (format!("`{}`", names(body.boundary)), format!("`{name}`"));
            if half_space.height(&highest) < -least {
                return Err(DomainError::Beneath { stray: first, plane: second });
            } else if half_space.height(&lowest) <= least {
                return Err(DomainError::Contact {
                    first,
                    second,
                    at: coordinates(half_space.foot(&lowest)),
                });
            }
        }
        Ok(Self { half_space: Some(half_space), ..self })
    }

    pub(crate) fn half_space(&self) -> Option<&HalfSpace<D>> {
        self.half_space.as_ref()
    }

    /// The height of `point` above the plane, or infinity if there is none.
    pub(crate) fn height(&self, point: &Point<f64, D>) -> f64 {
        self.half_space.map_or(f64::INFINITY, |half_space| half_space.height(point))
    }
}
