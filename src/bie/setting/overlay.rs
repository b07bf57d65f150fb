//! All the surfaces of a problem laid over each other: which of them meet, and what lies on each side of a face.

use super::media::Media;
use crate::bie::condition::Depth;
use crate::geometry::{Bounds, Component, Domain, Face, Fit, HalfSpace, Hierarchy, Met};
use crate::parallel::Parallelism;

/// Faces are parallel if the cosine between their normals exceeds this.
const PARALLEL: f64 = 0.99;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Role {
    Wall,
    /// The surface of the material with this index.
    Interface(usize),
    Plane,
}

/// One body, whether or not any of it faces the domain.
pub(super) struct Candidate<const D: usize> {
    pub(super) body: Component<D>,
    pub(super) role: Role,
    /// If it stands for an infinite plane, what lies above that.
    above: Option<HalfSpace<D>>,
    /// The others that it meets, each with the slack between the two.
    pub(super) contacts: Vec<(usize, f64)>,
}

impl<const D: usize> Candidate<D> {
    pub(super) fn is_solid_wall(&self) -> bool {
        self.role == Role::Wall && !self.body.is_two_sided()
    }

    pub(super) fn is_unbounded(&self) -> bool {
        self.above.is_some()
    }

    fn may_meet(&self, other: &Self) -> bool {
        let yields = |own: &Self| own.body.is_joined || own.body.is_outer || own.role == Role::Plane;
        match (self.role, other.role) {
            (Role::Interface(_), _) | (_, Role::Interface(_)) => self.role != other.role,
            (Role::Wall, Role::Wall) if self.body.boundary == other.body.boundary => false,
            _ => (self.body.is_joined && yields(other)) || (other.body.is_joined && yields(self)),
        }
    }
}

/// What lies outside the body of a face, and what lies inside.
#[derive(Clone, Debug)]
pub(super) struct Cover {
    /// The permittivity over that of the background, and zero in a solid.
    pub(super) permittivities: [f64; 2],
    /// That of the background, and zero beneath a plane.
    pub(super) backgrounds: [f64; 2],
    pub(super) depth: Depth,
    /// Whether it parts two regions, and no other face stands for it.
    pub(super) is_shown: bool,
    /// The walls that hide it.
    pub(super) hiders: Vec<usize>,
}

pub(super) struct Overlay<'a, const D: usize> {
    /// The walls, then the materials, and then any plane.
    pub(super) candidates: Vec<Candidate<D>>,
    tree: Hierarchy<D>,
    media: &'a Media<D>,
    is_exterior: bool,
}

impl<'a, const D: usize> Overlay<'a, D> {
    pub(super) fn new(
        (domain, is_exterior): (&Domain<D>, bool),
        media: &'a Media<D>,
        parallelism: Parallelism,
    ) -> Self {
        let candidate = |body: &Component<D>, role, above| Candidate {
            body: body.clone(),
            role,
            above,
            contacts: Vec::new(),
        };
        let mut candidates =
            Vec::from_iter(domain.components().iter().map(|body| candidate(body, Role::Wall, None)));
        for (index, fill) in media.fills.iter().enumerate() {
            candidates
                .extend(fill.bodies.iter().map(|body| candidate(body, Role::Interface(index), fill.above)));
        }
        let plane =
            domain.half_space().and_then(|above| Component::all_of(&above.sheet().ok()?, 0).ok()?.pop());
        candidates.extend(plane.map(|mut body| {
            body.fit = Fit::OF_A_PLANE;
            candidate(&body, Role::Plane, domain.half_space().copied())
        }));
        // Whatever is beneath a plane lies within it.
        let bounds = |own: &Candidate<D>| {
            own.body.bounds().grown(if own.above.is_some() { 1e30 } else { own.body.fit.most_slack() })
        };
        let boxes = Vec::from_iter(candidates.iter().map(bounds));
        let (tree, mut pairs) = (Hierarchy::new(&boxes), Vec::new());
        for (first, own) in candidates.iter().enumerate() {
            tree.each_within(&boxes[first], &mut |second| {
                pairs
                    .extend((first < second && own.may_meet(&candidates[second])).then_some([first, second]));
            });
        }
        pairs.sort_unstable();
        let slacks = parallelism.map(&pairs, |&[a, b]| candidates[a].body.meets(&candidates[b].body));
        for ([first, second], slack) in pairs.into_iter().zip(slacks) {
            candidates[first].contacts.extend(slack.map(|slack| (second, slack)));
            candidates[second].contacts.extend(slack.map(|slack| (first, slack)));
        }
        Self { candidates, tree, media, is_exterior }
    }

    /// The bodies that meet the one with this `index`.
    pub(super) fn others(&self, index: usize) -> Vec<Met<D>> {
        let contacts = self.candidates[index].contacts.iter();
        contacts.map(|&(other, slack)| (self.candidates[other].body.clone(), slack)).collect()
    }

    /// Of faces that coincide, the highest stands for all: a wall before an interface, a sheet before a solid, a hole before the
    /// outer wall, and a later one before an earlier.
    fn rank(&self, index: usize) -> impl Ord {
        let Candidate { body, role, .. } = &self.candidates[index];
        (*role != Role::Plane, *role == Role::Wall, body.is_two_sided(), !body.is_outer, index)
    }

    /// For each side of a `face`, whether the `other` body holds it, and whether the face lies in that one's surface.
    fn within(&self, face: &Face<D>, other: usize) -> ([bool; 2], bool) {
        let Candidate { body, above, .. } = &self.candidates[other];
        let contact = self.candidates[face.body].contacts.iter().find(|contact| contact.0 == other);
        let reach =
            if other == face.body { f64::INFINITY } else { contact.map_or(-1.0, |contact| 0.5 * contact.1) };
        let normal = match above {
            Some(above) => (above.height(&face.point).abs() <= reach).then_some(above.up),
            None if other == face.body => Some(face.normal),
            None => contact.and_then(|_| body.foot(face.point, reach)).map(|foot| foot.1),
        };
        match normal.map(|normal| normal.dot(&face.normal)).filter(|cosine| cosine.abs() > PARALLEL) {
            Some(_) if above.is_none() && body.shape().is_sheet() => ([false; 2], true),
            Some(cosine) => ([cosine < 0.0, cosine > 0.0], true),
            None => (
                [above.map_or_else(|| body.encloses(face.point), |above| above.height(&face.point) < 0.0); 2],
                false,
            ),
        }
    }

    /// That of a `face`, whose body is an index among the candidates.
    pub(super) fn cover(&self, face: &Face<D>) -> Cover {
        let own = &self.candidates[face.body];
        // A flat patch or a triangle may only be close to its body.
        let foot =
            (D == 3 && !own.contacts.is_empty()).then(|| own.body.foot(face.point, f64::INFINITY)).flatten();
        let face = &face.at(foot.map_or(face.point, |foot| foot.0));
        let mut near = Vec::new();
        self.tree.each_within(&Bounds::of_point(face.point), &mut |other| {
            near.push((other, self.within(face, other)))
        });
        near.sort_unstable();

        let mut cover = Cover {
            permittivities: [1.0; 2],
            backgrounds: [1.0; 2],
            depth: Depth::Above,
            is_shown: true,
            hiders: Vec::new(),
        };
        let (mut is_enclosed, mut is_closed) = ([self.is_exterior; 2], [false; 2]);
        // The side of a solid wall that would face the domain.
        let front = usize::from(own.body.is_outer);
        for group in near.chunk_by(|a, b| self.candidates[a.0].role == self.candidates[b.0].role) {
            let is_held =
                [0, 1].map(|side| group.iter().filter(|(_, (holds, _))| holds[side]).count() % 2 == 1);
            let (first, is_level) = (&self.candidates[group[0].0], group[0].1.1);
            if let Role::Interface(fill) = first.role {
                let own = self.media.fills[fill].permittivity;
                cover.permittivities =
                    [0, 1].map(|side| if is_held[side] { own } else { cover.permittivities[side] });
            }
            if first.above.is_some() && self.is_exterior {
                let beneath = self.media.substrate.map_or(0.0, |(_, permittivity)| permittivity);
                cover.backgrounds = is_held.map(|is_held| if is_held { beneath } else { 1.0 });
                cover.depth = if is_level {
                    Depth::Within
                } else if is_held[0] {
                    Depth::Beneath
                } else {
                    Depth::Above
                };
            }
        }
        for &(index, (holds, is_level)) in &near {
            let (other, outranks) =
                (&self.candidates[index], is_level && self.rank(index) > self.rank(face.body));
            cover.is_shown &= !outranks;
            let sides = if other.body.is_outer { &mut is_enclosed } else { &mut is_closed };
            if !matches!(other.role, Role::Interface(_)) {
                *sides = [sides[0] || holds[0], sides[1] || holds[1]];
            }
            let hides = outranks || holds[front] != other.body.is_outer;
            cover.hiders.extend((other.role == Role::Wall && index != face.body && hides).then_some(index));
        }
        if !is_enclosed[front] {
            cover.hiders = Vec::from_iter(self.candidates.iter().position(|other| other.body.is_outer));
        } else if cover.backgrounds[front] == 0.0 {
            cover.hiders.clear();
        }
        let is_open = [0, 1].map(|side| is_enclosed[side] && !is_closed[side]);
        let relative = |side: usize| {
            if is_open[side] { cover.permittivities[side] / cover.backgrounds[side] } else { 0.0 }
        };
        cover.permittivities = [0, 1].map(relative);
        cover.is_shown &= match own.role {
            Role::Wall => is_open.contains(&true),
            _ => is_open == [true; 2] && cover.permittivities[0] != cover.permittivities[1],
        };
        cover
    }
}
