//! What must hold of every mesh that is accepted.

use reskel::geometry::{Soup, Surface};

pub fn check(file: &[u8]) {
    let Ok(soup) = Soup::from_bytes(file) else { return };
    if let Ok(mesh) = soup.clone().into_solid() {
        assert!(mesh.volume() > 0.0 && mesh.area().is_finite());
        // Each edge has two triangles.
        assert_eq!(mesh.triangle_count() % 2, 0);
    }
    soup.split();
    if let Ok(mesh) = soup.into_obstacle() {
        assert!(mesh.area() > 0.0 && mesh.area().is_finite());
        assert!(Surface::from(mesh).centroid().iter().all(|x| x.is_finite()));
    }
}

/// The first of `bytes` chooses which of `starts` comes before the rest. A whole file is taken as it is.
#[allow(dead_code, reason = "not every target has starts")]
pub fn check_after(starts: &[&str], bytes: &[u8]) {
    match bytes.split_first() {
        Some((&choice, rest)) if !bytes.starts_with(starts[0].as_bytes()) => {
            check(&[starts[usize::from(choice) % starts.len()].as_bytes(), rest].concat());
        }
        _ => check(bytes),
    }
}
