//! What must hold of every mesh that is accepted.

use reskel::geometry::{Mesh, Surface};

pub fn check(file: &[u8]) {
    if let Ok(mesh) = Mesh::from_bytes(file) {
        assert!(mesh.volume() > 0.0 && mesh.area().is_finite());
        // Each edge has two triangles.
        assert_eq!(mesh.triangle_count() % 2, 0);
        assert!(Surface::from(mesh).centroid().iter().all(|x| x.is_finite()));
    }
}
