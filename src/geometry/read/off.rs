//! OFF files, in text. Colours, normals and textures are ignored.

use super::ReadError;
use super::limit::{check_corners, check_triangles, check_vertices};
use super::number::coordinate;
use super::polygons::{Polygons, miscount};
use super::text::{quoted, without_comment};
use crate::geometry::Soup;
use crate::geometry::error::counted;
use nalgebra::Point3;

/// The lines that say something, each with its number.
fn rows(text: &str) -> impl Iterator<Item = (&str, usize)> {
    text.lines().map(|line| without_comment(line).trim()).zip(1..).filter(|(line, _)| !line.is_empty())
}

/// The letters before the keyword that starts `text`, and the rest of its line. Some programs run the counts on.
fn heading(text: &str) -> Option<(&str, &str)> {
    let (line, _) = rows(text).next()?;
    let start = line.as_bytes().windows(3).position(|word| word.eq_ignore_ascii_case(b"OFF"))?;
    let (prefix, rest) = (&line[..start], line[start + 3..].trim());
    let is_keyword = prefix.chars().all(|letter| "STCN4n".contains(letter))
        && (rest.starts_with("BINARY") || !rest.starts_with(|next: char| !next.is_ascii_digit()));
    is_keyword.then_some((prefix, rest))
}

pub(super) fn is_off(head: &str) -> bool {
    heading(head).is_some()
}

/// The counts of vertices and faces, if `head` starts with them and a vertex. The keyword is optional.
fn bare_counts(head: &str) -> Option<[usize; 2]> {
    let mut rows = rows(head);
    let counts =
        rows.next()?.0.split_whitespace().map(|word| word.parse().ok()).collect::<Option<Vec<_>>>()?;
    let is_vertex = rows.next()?.0.split_whitespace().filter(|word| coordinate(word, 0).is_ok()).count() >= 3;
    match counts[..] {
        [vertices, faces] | [vertices, faces, _] if is_vertex && vertices >= 3 && faces > 0 => {
            Some([vertices, faces])
        }
        _ => None,
    }
}

pub(super) fn starts_with_counts(head: &str) -> bool {
    bare_counts(head).is_some()
}

/// Whether `head` goes on from such counts to a face, which a table of points that starts alike does not.
pub(super) fn shows_a_face(head: &str) -> bool {
    let first_face = |[vertices, _]: [usize; 2]| Some((rows(head).skip(1).nth(vertices)?.0, vertices));
    bare_counts(head).and_then(first_face).is_some_and(|(row, vertices)| as_face(row, vertices).is_some())
}

/// The corners of `row`, if it is a whole face in a file of so many `vertices`.
fn as_face(row: &str, vertices: usize) -> Option<Vec<usize>> {
    let count = whole_numbers(row, 1, 0).ok()?[0];
    check_corners(count).ok()?;
    let corners = whole_numbers(row, count + 1, 0).ok()?.split_off(1);
    (count >= 3 && corners.iter().all(|&corner| corner < vertices)).then_some(corners)
}

pub(super) fn read(text: &str) -> Result<Soup, ReadError> {
    let (prefix, rest) = heading(text).unwrap_or_default();
    if prefix.contains(['4', 'n']) || rest.starts_with("BINARY") {
        let cause = "the OFF file is binary, or is not of three dimensions; save it as plain OFF";
        return Err(ReadError::Format(cause.into()));
    }
    let (mut rows, mut last) = (rows(text), 1);
    let mut next = || {
        let row = rows.next().inspect(|&(_, line)| last = line);
        row.ok_or_else(|| ReadError::at(last, "the file is cut short: it has fewer rows than its counts say"))
    };
    let first = next()?;
    let (counts, line) = match heading(text) {
        None => first,
        Some((_, "")) => next()?,
        Some((_, counts)) => (counts, first.1),
    };
    let (vertices, faces) = whole_numbers(counts, 2, line).map(|counts| (counts[0], counts[1]))?;
    check_vertices(vertices).and(check_triangles(faces))?;

    let mut polygons = Polygons::default();
    for _ in 0..vertices {
        let (row, line) = next()?;
        let [x, y, z] = Vec::from_iter(row.split_whitespace().take(3))[..] else {
            return Err(ReadError::at(line, "the vertex is incomplete: it needs 3 coordinates"));
        };
        polygons.vertices.push(Point3::new(coordinate(x, line)?, coordinate(y, line)?, coordinate(z, line)?));
    }
    for _ in 0..faces {
        let (row, line) = next()?;
        let (count, mut row) = (whole_numbers(row, 1, line)?[0], row.to_owned());
        check_corners(count).map_err(|cause| ReadError::at(line, cause))?;
        // Some programs go on in the next line.
        let mut words = row.split_whitespace().count();
        while words <= count {
            let more = next()?.0;
            words += more.split_whitespace().count();
            row.extend([" ", more]);
        }
        let face = whole_numbers(&row, count + 1, line)?;
        polygons.push(&face[1..], vertices, |cause| ReadError::at(line, cause))?;
    }
    let (mut found, mut surplus) = (faces, 0);
    for (row, line) in rows {
        match as_face(row, vertices) {
            Some(face) => {
                polygons.push(&face, vertices, |cause| ReadError::at(line, cause)).map(|()| found += 1)?
            }
            None => surplus += 1,
        }
    }
    let mut soup = polygons.into_soup()?;
    soup.repairs.extend(miscount(found, faces));
    soup.repairs
        .extend((surplus > 0).then(|| format!("ignored {} after the last face", counted(surplus, "row"))));
    Ok(soup)
}

/// The first `count` words of `row`.
fn whole_numbers(row: &str, count: usize, line: usize) -> Result<Vec<usize>, ReadError> {
    let parse = |word: &str| {
        word.parse().map_err(|_| ReadError::at(line, format!("{} is not a count or an index", quoted(word))))
    };
    let numbers = row.split_whitespace().take(count).map(parse).collect::<Result<Vec<_>, _>>()?;
    match numbers.len() {
        found if found < count => {
            Err(ReadError::at(line, format!("the row is incomplete: it has {found} of {count} numbers")))
        }
        _ => Ok(numbers),
    }
}
