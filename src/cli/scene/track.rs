//! The paths that boundaries take in a simulation.

use reskel::file::report::Pose;

use super::{Position, Scene, Skin};

/// One boundary, as it was first seen, and its pose in each frame from then on.
pub struct Track {
    pub skin: Skin,
    /// Whether the domain is inside it.
    pub is_outer: bool,
    /// Whether it keeps its shape, so that its poses say all.
    pub is_rigid: bool,
    /// The index of each frame that has it, and its pose there.
    pub poses: Vec<(usize, Pose)>,
}

impl Track {
    /// The track of the boundary `name` of `scene`, which has no poses yet.
    pub fn new(scene: &Scene, name: &str, is_rigid: bool) -> Option<Self> {
        let skin = scene.skins.iter().find(|skin| skin.name == name)?.clone();
        Some(Self {
            skin,
            is_outer: scene.outer().is_some_and(|outer| outer.name == name),
            is_rigid,
            poses: Vec::new(),
        })
    }

    pub fn moves(&self) -> bool {
        self.poses.iter().any(|(_, pose)| *pose != self.poses[0].1)
    }

    /// The vertices of the skin, carried to `pose`.
    pub fn vertices_at(&self, pose: &Pose) -> Vec<Position> {
        let first = &self.poses[0].1;
        let turn = pose.orientation() / first.orientation();
        self.skin.vertices.iter().map(|vertex| pose.position + turn * (vertex - first.position)).collect()
    }
}
