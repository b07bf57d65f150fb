//! PLY files, in text and in binary of either byte order. Only positions and faces are kept.

use super::ReadError;
use super::cursor::{Cursor, Storage, Width};
use super::limit::{check_corners, check_triangles, check_vertices};
use super::polygons::{Polygons, miscount};
use super::text::quoted;
use crate::geometry::Soup;
use crate::geometry::error::counted;
use crate::geometry::mesh::Precision;
use nalgebra::Point3;

struct Element {
    name: String,
    count: usize,
    properties: Vec<Property>,
}

struct Property {
    /// The type of its length, if it is a list.
    length: Option<Width>,
    width: Width,
    role: Role,
}

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Coordinate(usize),
    Face,
    /// Triangles that each share an edge with the one before. A negative index starts anew.
    Strips,
    Ignored,
}

pub(super) fn is_ply(head: &str) -> bool {
    head.trim_start().lines().next().is_some_and(|line| line.trim().eq_ignore_ascii_case("ply"))
}

pub(super) fn is_binary(head: &str) -> bool {
    head.lines().any(|line| line.trim_start().starts_with("format binary"))
}

pub(super) fn read(bytes: &[u8]) -> Result<Soup, ReadError> {
    let mut cursor = Cursor::new(bytes);
    let elements = header(&mut cursor)?;
    let vertices = elements.iter().find(|element| element.name == "vertex");
    let has_axis = |axis| {
        vertices
            .is_some_and(|vertices| vertices.properties.iter().any(|own| own.role == Role::Coordinate(axis)))
    };
    if !(0..3).all(has_axis) {
        return Err(ReadError::Format("the PLY header lists no vertices with x, y and z".into()));
    }
    let (count, mut polygons) = (vertices.map_or(0, |vertices| vertices.count), Polygons::default());
    for element in elements.iter().filter(|element| !element.properties.is_empty()) {
        for _ in 0..element.count {
            let point = read_row(element, &mut cursor, &mut polygons, count)?;
            polygons.vertices.extend((element.name == "vertex").then_some(point));
        }
    }
    let notes = read_surplus(&elements, &mut cursor, &mut polygons, count)?;
    let mut soup = polygons.into_soup()?;
    soup.repairs.extend(notes);
    let mut coordinates = elements
        .iter()
        .flat_map(|element| &element.properties)
        .filter(|own| matches!(own.role, Role::Coordinate(_)));
    let is_single = coordinates.all(|own| matches!(own.width, Width::Single));
    Ok(soup.with_decimals(if is_single { Precision::Single } else { Precision::Unknown }))
}

/// Reads the faces that go on past their count, and tells what it made of the rest of the file.
fn read_surplus(
    elements: &[Element],
    cursor: &mut Cursor,
    polygons: &mut Polygons,
    vertices: usize,
) -> Result<Vec<String>, ReadError> {
    let has_faces = |element: &&Element| {
        element.properties.iter().any(|own| matches!(own.role, Role::Face | Role::Strips))
    };
    // An element with no rows takes no room, and some programs list a few after the faces.
    let last = elements
        .iter()
        .rfind(|element| has_faces(element) || (element.count > 0 && !element.properties.is_empty()));
    let (faces, mut extra, mut notes) = (last.filter(has_faces), 0, Vec::new());
    while let Some(rest) = cursor.surplus() {
        let is_row = match (cursor.storage, faces) {
            (Storage::Text, _) => {
                rest.trim_ascii_start().first().is_some_and(|byte| b"+-.0123456789".contains(byte))
            }
            (_, Some(faces)) => {
                read_row(faces, &mut cursor.clone(), &mut Polygons::default(), vertices).is_ok()
            }
            (_, None) => true,
        };
        match faces {
            _ if !is_row => {
                notes.push(format!(
                    "ignored {} after the last element",
                    counted(rest.trim_ascii().len(), "byte")
                ));
                break;
            }
            Some(faces) => read_row(faces, cursor, polygons, vertices).map(|_| extra += 1)?,
            None => return Err(cursor.fault("the file goes on, so a count in its header is too low")),
        }
    }
    notes.extend(faces.and_then(|faces| miscount(faces.count + extra, faces.count)));
    Ok(notes)
}

/// Reads one row of `element`, in a file of so many `vertices`. Faces go to `polygons`, and coordinates are returned.
fn read_row(
    element: &Element,
    cursor: &mut Cursor,
    polygons: &mut Polygons,
    vertices: usize,
) -> Result<Point3<f64>, ReadError> {
    let mut point = Point3::origin();
    for &Property { length, width, role } in &element.properties {
        let length = length.map_or(Ok(1), |length| cursor.count(length))?;
        match role {
            Role::Coordinate(axis) => point[axis] = cursor.finite(width)?,
            Role::Face => {
                check_corners(length).map_err(|cause| cursor.fault(cause))?;
                let face = (0..length).map(|_| cursor.count(width)).collect::<Result<Vec<_>, _>>()?;
                polygons.push(&face, vertices, |cause| cursor.fault(cause))?;
            }
            Role::Strips => {
                let (mut last, mut run) = ([0; 3], 0);
                for _ in 0..length {
                    let index = usize::try_from(cursor.integer(width)?);
                    (last, run) = index.map_or((last, 0), |index| ([last[1], last[2], index], run + 1));
                    let face = if run % 2 == 1 { last } else { [last[1], last[0], last[2]] };
                    if run >= 3 {
                        polygons.push(&face, vertices, |cause| cursor.fault(cause))?;
                    }
                }
            }
            Role::Ignored => (0..length).try_for_each(|_| cursor.skip(width))?,
        }
    }
    cursor.end_row().map(|()| point)
}

fn header(cursor: &mut Cursor) -> Result<Vec<Element>, ReadError> {
    let (mut elements, mut storage) = (Vec::<Element>::new(), Storage::Text);
    loop {
        let line =
            cursor.next_line().ok_or_else(|| cursor.fault("the file is cut short: it lacks `end_header`"))?;
        let unknown = || cursor.fault(format!("{} is not a line of a PLY header", quoted(&line)));
        match Vec::from_iter(line.split_whitespace())[..] {
            ["end_header"] => break,
            ["format", "ascii", ..] => storage = Storage::Text,
            ["format", "binary_little_endian", ..] => storage = Storage::LittleEndian,
            ["format", "binary_big_endian", ..] => storage = Storage::BigEndian,
            ["element", name, count]
                if name != "vertex" || elements.iter().all(|known| known.name != name) =>
            {
                let count = count.parse().map_err(|_| unknown())?;
                match name {
                    "vertex" => check_vertices(count)?,
                    "face" => check_triangles(count)?,
                    _ => {}
                }
                elements.push(Element { name: name.into(), count, properties: Vec::new() });
            }
            ["property", ref words @ ..] => {
                let element = elements.last_mut().ok_or_else(unknown)?;
                element.properties.push(property(&element.name, words).ok_or_else(unknown)?);
            }
            ["format" | "element", ..] => return Err(unknown()),
            // Comments, with their keyword or without.
            _ => {}
        }
    }
    cursor.storage = storage;
    Ok(elements)
}

fn property(element: &str, words: &[&str]) -> Option<Property> {
    let (length, kind, name) = match *words {
        ["list", length, kind, name] => (Some(width(length)?), kind, name),
        [kind, name] => (None, kind, name),
        _ => return None,
    };
    let role = match (element, name, length) {
        ("vertex", "x" | "y" | "z", None) => Role::Coordinate("xyz".find(name)?),
        ("face", "vertex_indices" | "vertex_index", Some(_)) => Role::Face,
        ("tristrips", "vertex_indices" | "vertex_index", Some(_)) => Role::Strips,
        _ => Role::Ignored,
    };
    Some(Property { length, width: width(kind)?, role })
}

fn width(name: &str) -> Option<Width> {
    Some(match name {
        "char" | "int8" => Width::Signed(1),
        "uchar" | "uint8" => Width::Unsigned(1),
        "short" | "int16" => Width::Signed(2),
        "ushort" | "uint16" => Width::Unsigned(2),
        "int" | "int32" => Width::Signed(4),
        "uint" | "uint32" => Width::Unsigned(4),
        "int64" => Width::Signed(8),
        "uint64" => Width::Unsigned(8),
        "float" | "float32" => Width::Single,
        "double" | "float64" => Width::Double,
        _ => return None,
    })
}
