//! OBJ files, through tobj.
//!
//! tobj parses the numbers, the faces and the groups. Each line is first cleared of what it would trip on:
//!
//! | trap | clean-up |
//! |---|---|
//! | It skips upper-case keywords, and fails on comments and continuations | Those are undone |
//! | It divides by a weight, and fails on most colours, and on bad normals and textures | Only positions are passed on |
//! | It fails on decimal commas, and takes NaN | Any number that is not plain is read here |
//! | It keeps one name, and none of a material without its library | The three are joined into one |
//! | It cuts concave faces wrongly | Faces come back whole |
//!
//! It reports no lines, so a file that fails is searched for the cause.

use super::ReadError;
use super::limit::{check_corners, check_triangles};
use super::number::coordinate;
use super::text::{quoted, without_comment};
use crate::geometry::Soup;
use crate::geometry::error::counted;
use crate::geometry::mesh::{Label, Name, NameKind, Welder, triangulate};
use crate::geometry::point::is_finite;
use nalgebra::Point3;
use std::collections::{HashMap, HashSet};
use tobj::{LoadError, Model};

/// Parts the names of an object, a group and a material. Each name is cut short at one, and tobj does not trim it.
const JOINT: char = '\0';

pub(super) fn read(text: &str) -> Result<Soup, ReadError> {
    let tidy = Tidy::new(text)?;
    let models = parse(&tidy.text).or_else(|_| {
        find_fault(&tidy)?;
        // tobj wants a group's vertices before its end. A copy in front leaves every index as it was.
        let vertices = tidy.text.split_inclusive('\n').filter(|line| line.starts_with('v'));
        parse(&vertices.chain([&*tidy.text]).collect::<String>())
            .map_err(|error| ReadError::Format(format!("the file is not valid OBJ: {error}")))
    })?;

    // Each model has its own copy of the vertices that it shares.
    let (mut soup, mut welder, is_one) = (Soup::default(), Welder::default(), models.len() == 1);
    let spellings = Spellings::of(&models);
    for Model { mesh, name } in &models {
        let own =
            Vec::from_iter(mesh.positions.as_chunks::<3>().0.iter().map(|&position| Point3::from(position)));
        let places = Vec::from_iter(
            own.iter().zip(0..).map(|(&point, place)| if is_one { place } else { welder.index(point) }),
        );
        let (mut indices, first) = (&mesh.indices[..], soup.triangles.len());
        // tobj lists no arities when all are three.
        let arities = mesh.face_arities.iter().map(|&arity| arity as usize).chain(std::iter::repeat(3));
        arities
            .map_while(|arity| indices.split_off(..arity))
            .for_each(|face| triangulate(&own, face, &mut soup.triangles));
        soup.triangles[first..].iter_mut().flatten().for_each(|vertex| *vertex = places[*vertex as usize]);
        soup.label_rest(spellings.label(name));
        soup.vertices = own;
    }
    if !is_one {
        soup.vertices = welder.vertices;
    }
    if !soup.vertices.iter().all(is_finite) {
        find_fault(&tidy)?;
    }
    let spare = if is_one { "unused vertex" } else { "unused or repeated vertex" };
    // With that copy in front, a vertex that has both a positive and a negative index is there twice.
    let ignored = [(tidy.vertices.saturating_sub(soup.vertices.len()), spare), (tidy.loose, "loose line")];
    let ignored = ignored.into_iter().filter(|&(count, _)| count > 0);
    soup.repairs.extend(ignored.map(|(count, what)| format!("ignored {}", counted(count, what))));
    Ok(soup)
}

/// The models that have faces.
fn parse(text: &str) -> Result<Vec<Model>, LoadError> {
    let no_materials = |_: &std::path::Path| Ok(Default::default());
    let (mut models, _) =
        tobj::load_obj_buf(&mut text.as_bytes(), &tobj::LoadOptions::default(), no_materials)?;
    models.retain(|model| !model.mesh.indices.is_empty());
    Ok(models)
}

/// For each name as far as its first `#`, the whole names that start so.
///
/// The format starts a comment there, but programs number their names with it, as in `Material #25`.
struct Spellings<'a>(HashMap<&'a str, HashSet<&'a str>>);

impl<'a> Spellings<'a> {
    fn of(models: &'a [Model]) -> Self {
        let mut spellings = HashMap::<_, HashSet<_>>::new();
        for whole in models.iter().flat_map(|model| model.name.split(JOINT)) {
            spellings.entry(cut(whole)).or_default().insert(whole);
        }
        Self(spellings)
    }

    /// The label of a model with the `joined` names.
    fn label(&self, joined: &str) -> Label {
        let [object, group, material] = Vec::from_iter(joined.split(JOINT))[..] else {
            return Label::default();
        };
        // The format gives a group's line several names, but many programs write one with spaces in it.
        let words = group.split_whitespace().take_while(|word| !word.starts_with('#'));
        let words = words.filter(|&word| word != group && word != cut(group));
        let objects = [object, group].into_iter().chain(words).map(|whole| (whole, NameKind::Object));
        let names =
            objects.chain([(material, NameKind::Material)]).flat_map(|(whole, kind)| self.names(whole, kind));
        Label { names: names.collect(), is_buried: false }
    }

    /// The name that is listed, and the other way to write it.
    fn names(&self, whole: &str, kind: NameKind) -> impl Iterator<Item = Name> + use<> {
        let cut = cut(whole);
        // A `#` that stands alone starts a remark, unless what follows is all that tells two names apart.
        let is_remark = whole[cut.len()..].split_whitespace().next() == Some("#")
            && (cut.is_empty() || self.0.get(cut).is_some_and(|wholes| wholes.len() == 1));
        let [listed, other] = if is_remark { [cut, whole] } else { [whole, cut] };
        Name::new(listed, kind)
            .into_iter()
            .chain(Name::new(other, NameKind::Alias).filter(|_| other != listed))
    }
}

fn cut(name: &str) -> &str {
    without_comment(name).trim_end()
}

/// A file as tobj is given it, with each statement on the line where it started.
#[derive(Default)]
struct Tidy {
    text: String,
    vertices: usize,
    triangles: usize,
    /// Lines, and faces of under three corners.
    loose: usize,
}

impl Tidy {
    fn new(text: &str) -> Result<Self, ReadError> {
        let (mut tidy, mut names, mut words) = (Self::default(), [""; 3], Vec::new());
        let mut lines = text.lines().map(str::trim).zip(1..);
        while let Some((whole, number)) = lines.next() {
            let mut line = cut(whole);
            let (keyword, mut length) = (line.split_whitespace().next().unwrap_or_default(), 1);
            let is = |known: &str| keyword.eq_ignore_ascii_case(known);
            if let Some(slot) = ["o", "g", "usemtl"].into_iter().position(is) {
                names[slot] = whole[keyword.len()..].split(JOINT).next().unwrap_or_default().trim();
                tidy.text += &format!("o {}", names.join(&JOINT.to_string()));
            } else if is("v") || is("f") || is("fo") {
                // Only these are continued: elsewhere a last backslash may end a Windows path.
                words.clear();
                while let Some(start) = line.strip_suffix('\\') {
                    words.extend(start.split_whitespace());
                    (line, length) = (lines.next().map_or("", |(line, _)| cut(line)), length + 1);
                }
                words.extend(line.split_whitespace());
                if is("v") { tidy.vertex(&words[1..], number)? } else { tidy.face(&words[1..], number)? }
            } else if is("surf") {
                let cause = "the file has free-form (NURBS) surfaces; export it as a polygon mesh";
                return Err(ReadError::at(number, cause));
            }
            tidy.loose += usize::from(is("l"));
            tidy.text.extend(std::iter::repeat_n('\n', length));
        }
        Ok(tidy)
    }

    fn vertex(&mut self, words: &[&str], line: usize) -> Result<(), ReadError> {
        if words.len() < 3 {
            return Err(ReadError::at(
                line,
                format!("the vertex is incomplete: it has {} of 3 coordinates", words.len()),
            ));
        }
        self.vertices += 1;
        self.text.push('v');
        for word in &words[..3] {
            self.text.push(' ');
            let is_plain = word.bytes().all(|byte| byte.is_ascii_digit() || b"+-.eE".contains(&byte));
            if is_plain && word.matches('.').count() < 2 {
                self.text += word;
            } else {
                self.text += &format!("{:e}", coordinate(word, line)?);
            }
        }
        Ok(())
    }

    fn face(&mut self, words: &[&str], line: usize) -> Result<(), ReadError> {
        if words.len() < 3 {
            self.loose += 1;
            return Ok(());
        }
        check_corners(words.len()).map_err(|cause| ReadError::at(line, cause))?;
        self.triangles += words.len() - 2;
        self.text.push('f');
        for word in words {
            self.text.extend([" ", word.split('/').next().filter(|index| !index.is_empty()).unwrap_or(word)]);
        }
        check_triangles(self.triangles)
    }
}

/// Refuses the first number or index of `tidy` that is wrong.
fn find_fault(tidy: &Tidy) -> Result<(), ReadError> {
    let mut so_far = 0usize;
    for (text, line) in tidy.text.lines().zip(1..) {
        if let Some(numbers) = text.strip_prefix("v ") {
            numbers.split(' ').try_for_each(|word| coordinate(word, line).map(drop))?;
            so_far += 1;
        }
        for word in text.strip_prefix("f ").into_iter().flat_map(|indices| indices.split(' ')) {
            let cause = match word.parse::<isize>() {
                Err(_) => format!("{} is not the number of a vertex", quoted(word)),
                Ok(index @ 1..) if index.unsigned_abs() > tidy.vertices => {
                    format!(
                        "the face uses vertex {index}, but the file has {}",
                        counted(tidy.vertices, "vertex")
                    )
                }
                Ok(index @ ..=0) if !(1..=so_far).contains(&index.unsigned_abs()) => {
                    format!(
                        "the face uses vertex {index}, but they count from 1, or back from -1 to -{so_far}"
                    )
                }
                Ok(_) => continue,
            };
            return Err(ReadError::at(line, cause));
        }
    }
    Ok(())
}
