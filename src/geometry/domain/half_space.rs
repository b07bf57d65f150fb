//! The side of an infinite plane on which an exterior domain lies.

use super::{Component, Domain};
use crate::geometry::DomainError;
use crate::geometry::error::coordinates;
use nalgebra::{Point, SVector};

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
    /// The part of this domain above the plane `name`, unless a shape touches that or lies beneath.
    ///
    /// `names` gives the name of the shape with each index.
    pub(crate) fn above<'a>(
        self,
        name: &str,
        half_space: HalfSpace<D>,
        names: impl Fn(usize) -> &'a str,
    ) -> Result<Self, DomainError> {
        for body in &self.components {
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
