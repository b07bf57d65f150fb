//! Files of kinds that people mistake for one that is read.

use super::text::decode_text;
use super::{ReadError, gmsh, off, ply};

/// How many bytes at a file's start decide its format.
pub(super) const HEAD: usize = 4096;

/// How a file starts, and what it then is.
const SIGNATURES: [(&[u8], &str); 33] = [
    (b"PK\x03\x04", "a zip archive, as Excel workbooks and 3MF models are"),
    (b"\xd0\xcf\x11\xe0", "an Excel workbook or a CAD program's own file"),
    (b"\x1f\x8b", "compressed with gzip"),
    (b"7z\xbc\xaf", "a 7-Zip archive"),
    (b"Rar!\x1a", "a RAR archive"),
    (b"\x28\xb5\x2f\xfd", "compressed with Zstandard, as Blender's files are"),
    (b"ISO-10303", "a STEP or IFC file"),
    (b"glTF", "a glTF file"),
    (b"BLENDER", "a Blender file"),
    (b"Kaydara FBX", "an FBX file"),
    (b"; FBX", "an FBX file"),
    (b"AutoCAD Binary DXF", "a binary DXF drawing"),
    (b"AC10", "a DWG drawing"),
    (b"3D Geometry File Format", "a Rhino file"),
    (b"**ABCDEFGHIJKLMNOPQRSTUVWXYZ", "a Parasolid file"),
    (b"DBRep_DrawableShape", "an Open CASCADE file"),
    (b"CASCADE Topology", "an Open CASCADE file"),
    (b"MeshVersionFormatted", "a Medit mesh"),
    (b"#VRML", "a VRML file"),
    (b"#usda", "a USD file"),
    (b"PXR-USDC", "a USD file"),
    (b"# vtk", "a VTK file"),
    (b"<VTKFile", "a VTK file"),
    (b"\x89HDF", "an HDF5 file, as MED, CGNS and Exodus meshes are"),
    (b"DRACO", "a Draco file"),
    (b"<svg", "an SVG drawing"),
    (b"<?xml", "an XML file"),
    (b"<!DOCTYPE", "a web page"),
    (b"%PDF", "a PDF document"),
    (b"\x89PNG", "a picture"),
    (b"\xff\xd8\xff", "a picture"),
    (b"(0 \"", "a Fluent mesh"),
    (b"version https://git-lfs", "a Git LFS pointer, not the file it stands for"),
];

/// What only the start of an XML or a JSON file tells.
const MARKUP: [(&str, &str); 6] = [
    ("<svg", "an SVG drawing"),
    ("<VTKFile", "a VTK file"),
    ("<COLLADA", "a COLLADA file"),
    ("<X3D", "an X3D file"),
    ("<amf", "an AMF file"),
    ("\"accessors\"", "a glTF file"),
];

/// The start of a file as text.
pub(super) fn head(bytes: &[u8]) -> String {
    let head = &bytes[..bytes.len().min(HEAD)];
    // Small binary numbers after a header in plain text would pass for UTF-16.
    let header = decode_text(head.split(|&byte| byte == 0).next().unwrap_or(head));
    if ply::is_ply(&header) || gmsh::is_gmsh(&header) { header } else { decode_text(head) }
}

/// Whether the file that starts with `head` is a mesh that says so itself.
pub(super) fn is_marked_mesh(head: &str) -> bool {
    ply::is_ply(head) || off::is_off(head) || gmsh::is_gmsh(head)
}

/// Names such a file, and advises saving it as `wanted`.
pub(super) fn refuse_foreign(bytes: &[u8], wanted: &str) -> Result<(), ReadError> {
    kind(bytes)
        .map_or(Ok(()), |kind| Err(ReadError::Format(format!("the file is {kind}; save it as {wanted}"))))
}

fn kind(bytes: &[u8]) -> Option<&'static str> {
    let text = head(bytes);
    let lines = Vec::from_iter(text.lines().map(str::trim));
    let is_iges = text
        .lines()
        .next()
        .and_then(|line| line.get(72..80))
        .is_some_and(|end| end.strip_prefix('S').is_some_and(|number| number.trim().parse() == Ok(1)));
    let is_3ds = bytes.starts_with(b"MM") && bytes.get(6..12) == Some(&[2, 0, 10, 0, 0, 0]);
    let is_markup = text.trim_start().starts_with(['<', '{']);
    let is_start = |start: &[u8]| bytes.starts_with(start) || text.trim_start().as_bytes().starts_with(start);
    let signed = SIGNATURES.iter().find(|(start, _)| is_start(start)).map(|(_, kind)| *kind);
    match MARKUP.iter().find(|(mark, _)| is_markup && text.contains(mark)) {
        Some((_, kind)) => Some(kind),
        None if lines.windows(2).any(|pair| pair == ["0", "SECTION"]) => Some("a DXF drawing"),
        None if is_iges => Some("an IGES file"),
        None if is_3ds => Some("a 3DS file"),
        None if lines
            .iter()
            .any(|line| line.eq_ignore_ascii_case("*node") || line.eq_ignore_ascii_case("*heading")) =>
        {
            Some("an Abaqus input file")
        }
        None if lines.contains(&"BEGIN BULK") => Some("a Nastran file"),
        None if is_marked_mesh(&text) => Some("a mesh"),
        None => signed,
    }
}
