//! The edges at which the faces of different bodies meet, and how singular a field is there.

use super::hull::Joint;
use super::regions::Regions;
use crate::bie::condition::Depth;
use crate::geometry::{Neighbour, Rim, Seam};
use crate::parallel::Parallelism;
use std::f64::consts::{FRAC_PI_2, PI, TAU};

/// A wedge that differs from a plane by less than this angle has a negligible singularity: 25°.
const CREASE: f64 = 0.44;

/// Walls and interfaces that are this close to square are mirrors of the field.
const SQUARE: f64 = 0.1;

/// A body is cut wrongly if edges of this share of its size have no neighbour.
const LOOSE: f64 = 0.05;

/// What one side of a face sees around an edge, as far as the next wall.
struct Wedge {
    angle: f64,
    /// The face of that wall, unless it is a plane or there is none.
    wall: Option<usize>,
    /// The angles of the interfaces on the way.
    interfaces: Vec<f64>,
}

impl<const D: usize> Regions<D> {
    /// Whether a `rim` of a `face` lies on another body or on a plane.
    fn is_on_another(&self, face: usize, rim: &Rim<D>) -> bool {
        let own = &self.partition.tiling.faces[face];
        self.others(own.body).iter().any(|(other, _)| other.foot(rim.point, 4.0 * own.slack).is_some())
    }

    fn around(&self, side: (usize, usize), rim: &Rim<D>) -> Option<Vec<Neighbour>> {
        self.partition.tiling.around(side, rim, &|face| self.partition.labels(face))
    }

    fn is_interface(&self, face: usize) -> bool {
        self.domain.components()[self.partition.tiling.faces[face].body].is_interface
    }

    /// The angle from one `side` of a `face` to the plane that has images, if this `rim` ends on that.
    fn angle_to_mirror(&self, (face, side): (usize, usize), rim: &Rim<D>) -> Option<f64> {
        let (plane, normal) = (self.mirror_plane()?, rim.normal * (1.0 - 2.0 * side as f64));
        let is_on = plane.height(&rim.point).abs() <= 4.0 * self.partition.tiling.faces[face].slack
            && self.partition.covers[face].depth != Depth::Within;
        is_on.then(|| (-plane.up.dot(&rim.inward)).atan2(plane.up.dot(&normal)).rem_euclid(PI))
    }

    fn wedge(&self, side: (usize, usize), rim: &Rim<D>) -> Wedge {
        let mut met = Vec::from_iter(
            self.around(side, rim).into_iter().flatten().map(|own| (own.angle, Some(own.face))),
        );
        met.extend(
            self.angle_to_mirror(side, rim).into_iter().flat_map(|angle| [(angle, None), (angle + PI, None)]),
        );
        let is_wall = |face: Option<usize>| {
            face.map_or(self.media.substrate.is_none(), |face| !self.is_interface(face))
        };
        let walls = met.iter().copied().filter(|own| is_wall(own.1));
        let (angle, wall) = walls.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or((TAU, None));
        let interfaces = met.iter().map(|own| own.0).filter(|&own| own < angle - 0.1 * SQUARE).collect();
        Wedge { angle, wall, interfaces }
    }

    /// Those on the sides of a `face` that are not solid.
    fn wedges(&self, face: usize, rim: &Rim<D>) -> Vec<Wedge> {
        let sides = (0..2).filter(|&side| self.partition.covers[face].permittivities[side] > 0.0);
        sides.map(|side| self.wedge((face, side), rim)).collect()
    }

    /// What lies at a `rim` of a `face`, if another body does. A wall `is_unlike` another body, or a plane, if their kinds of
    /// condition differ.
    pub(crate) fn seam(
        &self,
        face: usize,
        rim: &Rim<D>,
        is_unlike: &dyn Fn(Option<usize>) -> bool,
    ) -> Option<Seam> {
        let wedges = self.is_on_another(face, rim).then(|| self.wedges(face, rim))?;
        let is_square =
            |angle: &f64| (angle / FRAC_PI_2 - (angle / FRAC_PI_2).round()).abs() < SQUARE / FRAC_PI_2;
        let are_square = |wedge: &Wedge| wedge.interfaces.iter().chain([&wedge.angle]).all(is_square);
        if self.is_interface(face) {
            let goes_on = |wedge: &Wedge| {
                wedge.angle == TAU && matches!(wedge.interfaces[..], [own] if (own - PI).abs() < CREASE)
            };
            let is_mirrored = wedges.iter().map(|wedge| wedge.angle).sum::<f64>() < PI + CREASE
                && wedges.iter().all(are_square);
            return Some(match () {
                () if wedges.iter().all(goes_on) => Seam::Flat,
                () if is_mirrored => Seam::Concave,
                () => Seam::Singular,
            });
        }
        let of_wedge = |wedge: &Wedge| {
            let is_mixed = is_unlike(wedge.wall.map(|wall| self.partition.tiling.faces[wall].body));
            match wedge.angle {
                angle if angle > PI + CREASE || (is_mixed && angle > FRAC_PI_2 + SQUARE) => Seam::Singular,
                _ if !wedge.interfaces.is_empty() && !are_square(wedge) => Seam::Singular,
                angle if angle > PI - CREASE && wedge.interfaces.is_empty() => Seam::Flat,
                _ => Seam::Concave,
            }
        };
        wedges.iter().map(of_wedge).max()
    }

    /// The points at which each joined wall ends on another wall or on a plane.
    pub(super) fn find_joints(&self, parallelism: Parallelism) -> Vec<Joint<D>> {
        let of_face = |face: usize| {
            let (own, mut joints) = (&self.partition.tiling.faces[face], Vec::new());
            for (rim, _) in own.rims().into_iter().filter(|(rim, _)| self.is_on_another(face, rim)) {
                for wedge in self.wedges(face, &rim).into_iter().filter(|wedge| wedge.angle < TAU) {
                    let is_other =
                        wedge.wall.is_none_or(|wall| self.partition.tiling.faces[wall].body != own.body);
                    joints.extend(is_other.then_some(Joint { face, rim, other: wedge.wall }));
                }
            }
            joints
        };
        let joined = (0..self.numbers.len()).filter(|&body| self.partition.contacts[body].is_joined);
        let faces = Vec::from_iter(joined.flat_map(|body| self.faces(body)));
        parallelism.map(faces, of_face).into_iter().flatten().collect()
    }

    /// A body whose faces do not fit those that it meets, and a place where they do not. That happens where two surfaces are about
    /// as far apart as the slack, so that some of their points count as touching and others do not.
    pub(super) fn misfit(&self, parallelism: Parallelism) -> Option<(usize, Rim<D>)> {
        let of_body = |body: usize| {
            let (mut length, mut first) = (0.0, None);
            for face in self.faces(body) {
                let (own, labels) =
                    (&self.partition.tiling.faces[face], self.partition.covers[face].permittivities);
                let is_loose = |rim: &Rim<D>| {
                    labels[0] != labels[1]
                        && self.domain.height(&rim.point) > 4.0 * own.slack
                        && self.is_on_another(face, rim)
                        && (0..2).any(|side| labels[side] > 0.0 && self.around((face, side), rim).is_none())
                };
                for (rim, own) in
                    own.rims().into_iter().filter(|(rim, length)| *length > 0.0 && is_loose(rim))
                {
                    (length, first) = (length + own, first.or(Some(rim)));
                }
            }
            first
                .filter(|_| length > LOOSE * self.domain.components()[body].bounds().size().min(2.0))
                .map(|rim| (body, rim))
        };
        parallelism
            .map((0..self.numbers.len()).filter(|&body| self.is_cut(body)), of_body)
            .into_iter()
            .flatten()
            .next()
    }
}
