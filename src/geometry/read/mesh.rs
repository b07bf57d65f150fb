//! Tells the mesh formats apart, by their content.

use super::text::{check_size, decode_text, read_bytes, refuse_foreign};
use super::{ReadError, stl};
use crate::geometry::{Mesh, Soup};
use std::fs::File;
use std::io::Read;
use std::path::Path;

/// The largest mesh file, in MiB.
const FILE_LIMIT: usize = 1024;
/// How many bytes at a file's start decide its format.
const HEAD: usize = 4096;

impl Soup {
    /// Reads the triangles of any file that [`Mesh::read`] does, whatever they bound.
    ///
    /// # Errors
    /// If the file cannot be read, is malformed, or is too large.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, ReadError> {
        Self::from_bytes(&read_bytes(path.as_ref(), FILE_LIMIT)?)
    }

    /// Does what [`read`](Self::read) does, on a file's content.
    ///
    /// # Errors
    /// As for `read`.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, ReadError> {
        check_size(bytes.len(), FILE_LIMIT)?;
        let head = decode_text(&bytes[..bytes.len().min(HEAD)]).to_lowercase();
        let soup = if stl::has_binary_length(bytes) {
            stl::read_binary(bytes)?
        } else {
            refuse_foreign(bytes, "OBJ or STL")?;
            let has_facets = head.contains("facet") && head.contains("outer") && head.contains("endloop");
            let is_binary = head.contains('\0');
            match (has_facets, is_binary && !has_obj_lines(&head)) {
                (false, true) => stl::read_binary(bytes)?,
                (false, false) if !head.trim_start().starts_with("solid") => read_obj(&decode_text(bytes))?,
                _ => stl::read_text(&decode_text(bytes))?,
            }
        };
        Ok(soup)
    }
}

impl Mesh {
    /// Reads an OBJ file, or a text or binary STL file, and mends and checks it as [`new`](Self::new) does.
    ///
    /// The content decides the format, not the name. OBJ needs the feature `obj`.
    ///
    /// # Errors
    /// If the file cannot be read, is malformed, bounds no volume, or has more than 1 GiB or ten million triangles.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, ReadError> {
        Ok(Soup::read(path)?.into_solid()?)
    }

    /// Does what [`read`](Self::read) does, on a file's content.
    ///
    /// # Errors
    /// As for `read`.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, ReadError> {
        Ok(Soup::from_bytes(bytes)?.into_solid()?)
    }

    /// Whether a file is meant as a mesh rather than as a table, going by its extension or else by how it starts.
    pub fn is_mesh_file(path: impl AsRef<Path>) -> bool {
        const EXTENSIONS: [&str; 11] =
            ["obj", "stl", "ply", "off", "3mf", "step", "stp", "glb", "gltf", "msh", "vtk"];
        let path = path.as_ref();
        if path
            .extension()
            .is_some_and(|extension| EXTENSIONS.iter().any(|known| extension.eq_ignore_ascii_case(known)))
        {
            return true;
        }
        // Looking into a pipe would use it up.
        let mut head = Vec::new();
        let is_read = path.is_file()
            && File::open(path).and_then(|file| file.take(HEAD as u64).read_to_end(&mut head)).is_ok();
        let text = decode_text(&head).to_lowercase();
        is_read
            && refuse_foreign(&head, "").is_ok()
            && (text.contains('\0') || text.contains("endfacet") || has_obj_lines(&text))
    }
}

fn has_obj_lines(head: &str) -> bool {
    head.lines()
        .filter(|line| line.split_whitespace().next() == Some("v") && line.split_whitespace().count() > 3)
        .count()
        >= 3
}

#[cfg(feature = "obj")]
use super::obj::read as read_obj;

#[cfg(not(feature = "obj"))]
fn read_obj(_: &str) -> Result<Soup, ReadError> {
    Err(ReadError::Format("the file is not STL, and reading OBJ needs reskel's feature `obj`".into()))
}
