//! OFF files, in text. Colours, normals and textures are ignored.

use super::ReadError;
use super::limit::{check_corners, check_triangles, check_vertices};
use super::number::coordinate;
use super::polygons::Polygons;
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
    let first = next()?.1;
    let (counts, line) = if rest.is_empty() { next()? } else { (rest, first) };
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
    let (mut soup, surplus) = (polygons.into_soup()?, rows.count());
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
