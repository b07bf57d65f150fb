//! The atlases of all the bodies of one shape.

use super::{Atlas, Charted};
use crate::geometry::Groups;
use nalgebra::{Point3, Vector3};

/// Curved bodies that neither cross nor touch, before they are placed.
#[derive(Debug, PartialEq)]
pub(in crate::geometry) struct Curved {
    pub(in crate::geometry) bodies: Vec<Atlas>,
    pub(in crate::geometry) volume: f64,
    pub(in crate::geometry) centroid: Point3<f64>,
    pub(in crate::geometry) groups: Groups,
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
        Self { bodies, volume, centroid: (moment / volume).into(), groups }
    }
}
