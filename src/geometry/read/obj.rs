//! OBJ files, through tobj.
//!
//! tobj reports no lines, misreads some ordinary files and panics on others. So it is given only plain `v` and `f`
//! statements that have been checked here, and its faces come back whole, since it would cut concave ones wrongly.

use super::ReadError;
use super::face::{check_corners, triangulate};
use super::limit::check_triangles;
use super::number::coordinate;
use super::text::quoted;
use crate::geometry::Soup;
use crate::geometry::error::counted;
use nalgebra::Point3;
use std::fmt::Write;

pub(super) fn read(text: &str) -> Result<Soup, ReadError> {
    let plain = Plain::new(text)?;
    let no_materials = |_: &std::path::Path| Ok(Default::default());
    let (models, _) =
        tobj::load_obj_buf(&mut plain.text.as_bytes(), &tobj::LoadOptions::default(), no_materials)
            .map_err(|error| ReadError::Format(format!("the file is not valid OBJ: {error}")))?;
    let mesh = models.into_iter().next().map(|model| model.mesh).unwrap_or_default();

    let vertices: Vec<Point3<f64>> =
        mesh.positions.as_chunks::<3>().0.iter().map(|&position| position.into()).collect();
    let (mut soup, mut indices) = (Soup::default(), &mesh.indices[..]);
    // tobj lists no arities when all are three.
    let mut arities = mesh.face_arities.iter();
    for (names, count) in &plain.runs {
        let faces =
            (0..*count).map_while(|_| indices.split_off(..arities.next().map_or(3, |&arity| arity as usize)));
        faces.for_each(|face| triangulate(&vertices, face, &mut soup.triangles));
        soup.label_rest(names.iter().flat_map(Names::each));
    }

    let ignored = [(plain.vertices - vertices.len(), "unused vertex"), (plain.loose, "loose line")];
    let repairs = ignored
        .iter()
        .filter(|(count, _)| *count > 0)
        .map(|&(count, what)| format!("ignored {}", counted(count, what)));
    Ok(Soup { repairs: repairs.collect(), vertices, ..soup })
}

/// What follows `o`, `g` or `usemtl`.
#[derive(Clone, Copy, Default)]
struct Names<'a> {
    text: &'a str,
    /// The format gives a group's line several names, but many programs write one with spaces in it.
    is_list: bool,
}

impl<'a> Names<'a> {
    fn each(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        let Self { text, is_list } = *self;
        [text].into_iter().chain(text.split_whitespace().filter(move |&word| is_list && word != text))
    }
}

/// A file reduced to vertices of three numbers and faces of positive indices.
#[derive(Default)]
struct Plain<'a> {
    text: String,
    /// The object, the groups and the material of so many faces in a row.
    runs: Vec<([Names<'a>; 3], usize)>,
    vertices: usize,
    triangles: usize,
    /// Lines, and faces of under three corners.
    loose: usize,
    /// The greatest vertex that a face uses, and the first line to use it.
    greatest: (usize, usize),
}

impl<'a> Plain<'a> {
    fn new(text: &'a str) -> Result<Self, ReadError> {
        let mut plain = Self { runs: vec![Default::default()], ..Self::default() };
        let mut lines = text.lines().map(|line| line.split('#').next().unwrap_or(line).trim_end()).zip(1..);
        while let Some((mut line, number)) = lines.next() {
            let keyword = line.split_whitespace().next().unwrap_or_default();
            let is = |known: &str| keyword.eq_ignore_ascii_case(known);
            if is("surf") {
                return Err(ReadError::at(
                    number,
                    "the file has free-form (NURBS) surfaces; export it as a polygon mesh",
                ));
            }
            plain.loose += usize::from(is("l"));
            if let Some(slot) = ["o", "g", "usemtl"].into_iter().position(is) {
                let (mut names, text) =
                    (plain.runs[plain.runs.len() - 1].0, line.trim_start()[keyword.len()..].trim());
                names[slot] = Names { text, is_list: is("g") };
                plain.runs.pop_if(|(_, faces)| *faces == 0);
                plain.runs.push((names, 0));
            }
            // Only these are continued: elsewhere a last backslash may end a Windows path.
            if !(is("v") || is("f") || is("fo")) {
                continue;
            }
            let mut words = Vec::new();
            while let Some(start) = line.strip_suffix('\\') {
                words.extend(start.split_whitespace());
                line = lines.next().map_or("", |(line, _)| line);
            }
            words.extend(line.split_whitespace());
            if is("v") { plain.vertex(&words[1..], number)? } else { plain.face(&words[1..], number)? }
        }
        let (vertex, line) = plain.greatest;
        if vertex > plain.vertices {
            return Err(ReadError::at(
                line,
                format!(
                    "the face uses vertex {vertex}, but the file has {}",
                    counted(plain.vertices, "vertex")
                ),
            ));
        }
        Ok(plain)
    }

    /// Numbers past the third are a colour, or a weight that only free-form surfaces use.
    fn vertex(&mut self, words: &[&str], line: usize) -> Result<(), ReadError> {
        let [x, y, z, ..] = *words else {
            return Err(ReadError::at(
                line,
                format!("the vertex is incomplete: it has {} of 3 coordinates", words.len()),
            ));
        };
        let (x, y, z) = (coordinate(x, line)?, coordinate(y, line)?, coordinate(z, line)?);
        self.vertices += 1;
        self.append(format_args!("v {x:e} {y:e} {z:e}\n"));
        Ok(())
    }

    fn face(&mut self, words: &[&str], line: usize) -> Result<(), ReadError> {
        if words.len() < 3 {
            self.loose += 1;
            return Ok(());
        }
        check_corners(words.len(), line)?;
        self.triangles += words.len() - 2;
        check_triangles(self.triangles)?;
        self.runs.last_mut().into_iter().for_each(|(_, faces)| *faces += 1);
        self.text.push('f');
        for word in words {
            let index = word.split('/').next().and_then(|index| index.parse::<isize>().ok());
            let index = index.ok_or_else(|| {
                ReadError::at(line, format!("{} is not the number of a vertex", quoted(word)))
            })?;
            // A negative index counts back from the last vertex so far.
            let vertex = if index < 0 {
                (self.vertices + 1).saturating_add_signed(index)
            } else {
                index.unsigned_abs()
            };
            if vertex == 0 {
                let range = format!("they count from 1, or back from -1 to -{}", self.vertices);
                return Err(ReadError::at(line, format!("the face uses vertex {index}, but {range}")));
            }
            if vertex > self.greatest.0 {
                self.greatest = (vertex, line);
            }
            self.append(format_args!(" {vertex}"));
        }
        self.text.push('\n');
        Ok(())
    }

    fn append(&mut self, words: std::fmt::Arguments) {
        self.text.write_fmt(words).expect("a string takes any text");
    }
}
