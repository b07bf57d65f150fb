//! STL files, binary and text. Their normals are ignored.

use super::ReadError;
use super::limit::{check_corners, check_triangles};
use super::number::coordinate;
use crate::geometry::error::counted;
use crate::geometry::mesh::{Label, Welder, triangulate};
use crate::geometry::point::is_finite;
use crate::geometry::{ShapeError, Soup};
use nalgebra::Point3;

/// A binary file has 80 bytes of anything, a count, and for each triangle a normal, three corners and two spare bytes.
const HEADER: usize = 84;
const RECORD: usize = 50;

fn declared_count(bytes: &[u8]) -> Option<usize> {
    Some(u32::from_le_bytes(*bytes.get(..HEADER)?.last_chunk()?) as usize)
}

/// Whether the length is what a binary file's count implies. No text passes: its count would be far too large.
pub(super) fn has_binary_length(bytes: &[u8]) -> bool {
    declared_count(bytes).is_some_and(|count| count.checked_mul(RECORD) == Some(bytes.len() - HEADER))
}

pub(super) fn read_binary(bytes: &[u8]) -> Result<Soup, ReadError> {
    let cut_short = |how: String| {
        ReadError::Format(format!("the file is cut short, or is in no format that is read: {how}"))
    };
    let declared = declared_count(bytes)
        .ok_or_else(|| cut_short(format!("it is binary, and has only {}", counted(bytes.len(), "byte"))))?;
    let (mut records, rest) = bytes[HEADER..].as_chunks::<RECORD>();
    let mut soup = Soup::default();
    if declared > records.len() {
        return Err(cut_short(format!(
            "its header promises {}, but it ends after {}",
            counted(declared, "triangle"),
            records.len()
        )));
    } else if declared < records.len() && (rest.is_empty() || declared == 0) {
        // Programs that write as they go do not always come back to fill in the count.
        soup.repairs
            .push(format!("read {}, though the header says {declared}", counted(records.len(), "triangle")));
    } else if !has_binary_length(bytes) {
        records = &records[..declared];
        soup.repairs.push(format!(
            "ignored {} after the last triangle",
            counted(bytes.len() - HEADER - RECORD * declared, "byte")
        ));
    }
    check_triangles(records.len())?;

    let mut welder = Welder::default();
    for (index, record) in records.iter().enumerate() {
        let numbers = record.as_chunks::<4>().0;
        let corners = [3, 6, 9].map(|first| {
            Point3::from([0, 1, 2].map(|axis| f64::from(f32::from_le_bytes(numbers[first + axis]))))
        });
        if !corners.iter().all(is_finite) {
            return Err(ShapeError::NotFinite(format!("a corner of triangle {}", index + 1)).into());
        }
        soup.triangles.push(corners.map(|corner| welder.index(corner)));
    }
    soup.label_rest(Label::default());
    Ok(Soup { vertices: welder.vertices, ..soup })
}

pub(super) fn read_text(text: &str) -> Result<Soup, ReadError> {
    // A solid's name may be any words, keywords too.
    let is_name = |line: &str| {
        let first = line.split_whitespace().next().unwrap_or_default();
        (first.eq_ignore_ascii_case("solid") || first.eq_ignore_ascii_case("endsolid"))
            && !line.to_lowercase().contains("endfacet")
    };
    let mut words = text.lines().zip(1..).flat_map(|(line, number)| {
        let named = is_name(line).then(|| line.trim().split_once(char::is_whitespace)).flatten();
        let words = line.split_whitespace().take(if named.is_some() { 1 } else { usize::MAX });
        words.map(move |word| (word, number, named.map_or("", |(_, name)| name.trim())))
    });

    let (mut soup, mut welder, mut face) = (Soup::default(), Welder::default(), Vec::new());
    // The line on which the unfinished facet starts, if there is one.
    let (mut open_facet, mut is_ended, mut solid) = (None, false, "");
    let cut_short = |line: usize| ReadError::at(line, "the file is cut short: it ends within this facet");
    while let Some((word, line, name)) = words.next() {
        let is = |keyword: &str| word.eq_ignore_ascii_case(keyword);
        if is("solid") {
            soup.label_rest(Label::of(std::mem::replace(&mut solid, name)));
        } else if is("vertex") {
            let mut next = || {
                words.next().ok_or_else(|| cut_short(line)).and_then(|(word, line, _)| coordinate(word, line))
            };
            face.push(welder.index(Point3::new(next()?, next()?, next()?)));
            check_corners(face.len()).map_err(|cause| ReadError::at(line, cause))?;
            open_facet = open_facet.or(Some(line));
        } else if is("endloop") || is("endfacet") || is("facet") || is("endsolid") {
            if let 1..3 = face.len() {
                return Err(ReadError::at(
                    open_facet.unwrap_or(line),
                    format!("the facet is incomplete: it has only {}", counted(face.len(), "vertex")),
                ));
            } else if !face.is_empty() {
                triangulate(&welder.vertices, &face, &mut soup.triangles);
                check_triangles(soup.triangles.len())?;
                face.clear();
            }
            (open_facet, is_ended) = (is("facet").then_some(line), is("endsolid"));
        }
    }
    if let Some(line) = open_facet {
        return Err(cut_short(line));
    }
    soup.label_rest(Label::of(solid));
    soup.repairs.extend(
        (!is_ended).then(|| "did without the closing `endsolid`: check that no body is missing".into()),
    );
    Ok(Soup { vertices: welder.vertices, ..soup })
}
