//! Several curves that are one shape.

use super::Arcs;
use super::chain::length_and_centroid;
use crate::geometry::Curve;
use crate::geometry::error::coordinates;
use crate::geometry::hierarchy::{Hierarchy, stop_at};
use crate::geometry::shape::{Base, Loops};
use crate::geometry::{Bounds, ShapeError};
use nalgebra::{Point2, Vector2};
use std::ops::ControlFlow;
use std::sync::Arc;

/// For each of `curves`, how many others surround it.
///
/// # Errors
/// If one crosses or touches itself or another.
pub(in crate::geometry) fn depths(curves: &[Curve]) -> Result<Vec<usize>, ShapeError> {
    Ok(surroundings(curves)?.iter().map(Vec::len).collect())
}

/// The connected regions within an odd number of `curves`, each as its outer curve and then its holes. An open curve stands alone.
pub(in crate::geometry) fn regions(curves: Vec<Curve>) -> Result<Vec<Vec<Curve>>, ShapeError> {
    let around = surroundings(&curves)?;
    let region = |outer: usize| {
        let is_hole =
            |&own: &usize| around[own].len() == around[outer].len() + 1 && around[own].contains(&outer);
        [outer].into_iter().chain((0..curves.len()).filter(is_hole)).map(|own| curves[own].clone()).collect()
    };
    Ok((0..curves.len()).filter(|&own| around[own].len().is_multiple_of(2)).map(region).collect())
}

/// For each of `curves`, those that surround it, unless any cross or touch.
fn surroundings(curves: &[Curve]) -> Result<Vec<Vec<usize>>, ShapeError> {
    let (mut all, mut around) = (Vec::new(), vec![Vec::new(); curves.len()]);
    let refuse = |contact: Option<Point2<f64>>| {
        contact.map_or(Ok(()), |at| Err(ShapeError::SelfContact { at: coordinates(at) }))
    };
    for curve in curves {
        curve.check_placement()?;
        let arcs = Arcs::new(curve)?;
        refuse(arcs.self_contact(arcs.bounds().resolution()))?;
        all.push(arcs);
    }
    let tree = Hierarchy::new(&Vec::from_iter(all.iter().map(Arcs::bounds)));
    refuse(tree.pairs(tree.bounds().resolution(), |a, b| {
        stop_at(all[a].contact(&all[b], all[a].bounds().resolution().max(all[b].bounds().resolution())))?;
        for [outer, inner] in [[a, b], [b, a]] {
            around[inner].extend(
                (!curves[outer].is_sheet() && all[outer].encloses(all[inner].any_point())).then_some(outer),
            );
        }
        ControlFlow::Continue(())
    }))?;
    Ok(around)
}

impl Curve {
    /// The shape of one or more `curves`, each with its [depth](depths).
    pub(in crate::geometry) fn of_loops(mut curves: Vec<(Self, usize)>) -> Self {
        if curves.len() == 1 {
            return curves.remove(0).0;
        }
        let origin =
            curves.iter().fold(Bounds::empty(), |all, own| all.union(&own.0.bounds())).local_origin();
        let (mut placed, mut area, mut mass, mut moment) = (Vec::new(), 0.0, 0.0, Vector2::zeros());
        for (curve, depth) in curves {
            let curve = curve.translated(-origin);
            let own = if depth % 2 == 0 { curve.enclosed() } else { -curve.enclosed() };
            let weight = curve
                .path()
                .filter(|path| path.is_open())
                .map_or(own, |path| length_and_centroid(&path.spans).0);
            (area, mass, moment) = (area + own, mass + weight, moment + curve.centroid().coords * weight);
            placed.push(curve);
        }
        let loops = Loops { curves: placed, area, centroid: (moment / mass).into() };
        Self::placed(Base::Loops(Arc::new(loops)), origin)
    }

    /// Its separate curves, in linear time. Only a [`Drawing`](crate::geometry::Drawing) gives a shape with more than one.
    pub fn loops(&self) -> Vec<Self> {
        (0..self.component_count()).map(|body| self.body_curve(body)).collect()
    }

    /// One of its separate curves. Only those have [pieces](Self::piece).
    pub(crate) fn body_curve(&self, body: usize) -> Self {
        let Base::Loops(loops) = &self.base else { return self.clone() };
        let mut curve = loops.curves[body].transformed(self.map.linear).translated(self.map.offset);
        if self.is_mirrored {
            curve.note_mirror();
        }
        curve
    }
}
