//! The atlases of all the bodies of one shape.

use super::prism::Prism;
use super::{Atlas, Charted};
use crate::geometry::Groups;
use crate::geometry::ShapeError;
use crate::geometry::mesh::Body;
use nalgebra::{Point3, Vector3};

/// Curved bodies that neither cross nor touch, before they are placed.
#[derive(Debug, PartialEq)]
pub(in crate::geometry) struct Curved {
    pub(in crate::geometry) bodies: Vec<Atlas>,
    pub(in crate::geometry) volume: f64,
    pub(in crate::geometry) centroid: Point3<f64>,
    pub(in crate::geometry) groups: Groups,
    /// What each body was made from, if they are prisms.
    pub(in crate::geometry) prisms: Vec<Prism>,
}

// No NaN gets in. Saying so lets `Arc` compare pointers first.
impl Eq for Curved {}

impl Curved {
    pub(in crate::geometry) fn new(bodies: Vec<Atlas>, groups: Groups) -> Self {
        let searches = Vec::from_iter(bodies.iter().filter(|_| bodies.len() > 1).cloned().map(Charted::new));
        let (mut volume, mut moment) = (0.0, Vector3::zeros());
        for (index, body) in bodies.iter().enumerate() {
            let holds =
                |&(other, search): &(usize, &Charted)| other != index && search.encloses(body.any_point());
            let is_cavity = searches.iter().enumerate().filter(holds).count() % 2 == 1;
            let (own, centroid) = body.volume_and_centroid();
            let signed = if is_cavity { -own } else { own };
            (volume, moment) = (volume + signed, moment + centroid.coords * signed);
        }
        Self { bodies, volume, centroid: (moment / volume).into(), groups, prisms: Vec::new() }
    }

    /// The centroid of sheets is that of their area.
    pub(in crate::geometry) fn of_prisms(prisms: Vec<Prism>) -> Result<Self, ShapeError> {
        let bodies = prisms.iter().map(Prism::atlas).collect::<Result<Vec<_>, _>>()?;
        let (is_sheet, mut measure, mut moment) = (prisms[0].is_sheet(), 0.0, Vector3::zeros());
        for body in &bodies {
            let (own, centroid) =
                if is_sheet { body.area_and_centroid() } else { body.volume_and_centroid() };
            (measure, moment) = (measure + own, moment + centroid.coords * own);
        }
        let (volume, centroid) = (if is_sheet { 0.0 } else { measure }, (moment / measure).into());
        Ok(Self { bodies, volume, centroid, groups: Groups::default(), prisms })
    }

    pub(in crate::geometry) fn is_sheet(&self) -> bool {
        self.prisms.first().is_some_and(Prism::is_sheet)
    }

    /// About `count` triangles on one body, with no crack.
    pub(in crate::geometry) fn tessellated(&self, body: usize, count: usize) -> Body {
        self.prisms
            .get(body)
            .map_or_else(|| self.bodies[body].tessellated(count), |prism| prism.tessellated(count))
    }

    /// At most how many those are.
    pub(in crate::geometry) fn triangle_count(&self, body: usize, count: usize) -> usize {
        match self.prisms.get(body) {
            Some(prism) => prism.tessellated(count).triangles.len(),
            None => self.bodies[body].triangle_count(count),
        }
    }
}
