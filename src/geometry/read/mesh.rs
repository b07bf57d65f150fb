//! Tells the mesh formats apart, by their content.

use super::foreign::{HEAD, head, is_marked_mesh, refuse_foreign};
#[cfg(feature = "obj")]
use super::obj::read as read_obj;
use super::text::{check_size, decode_text, read_bytes};
use super::{ReadError, gmsh, off, ply, stl};
use crate::geometry::mesh::Precision;
use crate::geometry::{Mesh, Soup};
use std::borrow::Cow;
use std::fs::File;
use std::io::Read;
use std::path::Path;

/// The largest mesh file, in MiB.
const FILE_LIMIT: usize = 1024;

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
        let head = head(bytes);
        let content =
            |is_binary| if is_binary { Cow::from(bytes) } else { decode_text(bytes).into_bytes().into() };
        let soup = if stl::has_binary_length(bytes) {
            stl::read_binary(bytes)
        } else if ply::is_ply(&head) {
            // Its header tells its precision.
            return ply::read(&content(ply::is_binary(&head)));
        } else if gmsh::is_gmsh(&head) {
            gmsh::read(&content(gmsh::is_binary(&head)))
        } else if off::is_off(&head) || off::starts_with_counts(&head) {
            off::read(&decode_text(bytes))
        } else {
            refuse_foreign(bytes, "STL, OBJ, PLY, OFF or Gmsh's .msh, or an outline as CSV")?;
            let head = head.to_lowercase();
            let has_facets = head.contains("facet") && head.contains("outer") && head.contains("endloop");
            if has_facets {
                stl::read_text(&decode_text(bytes))
            } else if head.contains('\0') && !has_obj_lines(&head) {
                stl::read_binary(bytes)
            } else if head.trim_start().starts_with("solid") {
                stl::read_text(&decode_text(bytes))
            } else {
                read_obj(&decode_text(bytes))
            }
        };
        Ok(soup?.with_decimals(Precision::Unknown))
    }
}

impl Mesh {
    /// Reads an OBJ, STL, PLY, OFF or Gmsh file, and mends and checks it as [`new`](Self::new) does.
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
        /// Those that are read, and those of solids and meshes that are refused for what they are.
        const EXTENSIONS: &str = "obj stl ply off msh 3mf step stp iges igs glb gltf vtk vtu vtp fbx dae 3ds 3dm blend \
                                  dxf dwg wrl x3d amf usd usda usdc usdz brep x_t sldprt med cgns mesh inp bdf nas";
        let path = path.as_ref();
        if path
            .extension()
            .is_some_and(|extension| EXTENSIONS.split(' ').any(|known| extension.eq_ignore_ascii_case(known)))
        {
            return true;
        }
        // Looking into a pipe would use it up.
        let mut start = Vec::new();
        let is_read = path.is_file()
            && File::open(path).and_then(|file| file.take(HEAD as u64).read_to_end(&mut start)).is_ok();
        let head = head(&start);
        let text = head.to_lowercase();
        let is_unmarked_mesh = text.contains('\0')
            || text.contains("endfacet")
            || has_obj_lines(&text)
            || off::shows_a_face(&text);
        is_read && (is_marked_mesh(&head) || (is_unmarked_mesh && refuse_foreign(&start, "").is_ok()))
    }
}

fn has_obj_lines(head: &str) -> bool {
    head.lines()
        .filter(|line| line.split_whitespace().next() == Some("v") && line.split_whitespace().count() > 3)
        .count()
        >= 3
}

#[cfg(not(feature = "obj"))]
fn read_obj(_: &str) -> Result<Soup, ReadError> {
    Err(ReadError::Format(
        "the file is not STL, PLY, OFF or Gmsh, and reading OBJ needs reskel's feature `obj`".into(),
    ))
}
