//! `copies`: one table of a problem file that stands for many boundaries or materials.

use crate::geometry::{ReadError, Table as Numbers};

use super::files::Files;
use super::formula::{Formula, Parameters};
use super::item::{Item, Table};
use crate::file::failure::Result;

pub const KEY: &str = "copies";

/// How one copy differs from the shape as it is written. What it leaves alone is empty.
#[derive(Clone, Default)]
pub struct Replica {
    pub scale: Vec<Formula>,
    pub rotate: Vec<Formula>,
    pub offset: Vec<Formula>,
}

/// The copies that a table asks for, if any.
pub struct Copies {
    list: Option<Vec<Replica>>,
    /// What was passed over in their file.
    pub notes: Vec<String>,
}

impl Copies {
    pub fn read(table: &Table, dimension: usize, parameters: &Parameters, files: &mut Files) -> Result<Self> {
        let Some(item) = table.get(KEY) else { return Ok(Self { list: None, notes: Vec::new() }) };
        if let Some(written) = item.value.as_str() {
            let path = files.table(item)?;
            let read = Numbers::read(&path)
                .and_then(|numbers| Ok((rows(&numbers, dimension, item)?, numbers.repairs())));
            let (list, notes) =
                read.map_err(|error| item.place.mistake(format!("{}: {error}", path.display())))?;
            return Ok(Self {
                list: Some(list),
                notes: notes.iter().map(|note| format!("{written}: {note}")).collect(),
            });
        }
        let example = if dimension == 2 { "[[0, 0], [4, 0]]" } else { "[[0, 0, 0], [4, 0, 0]]" };
        let malformed =
            |item: &Item| item.expected(&format!("a path in quotes, or a list of offsets such as {example}"));
        let mut list = Vec::new();
        for offset in item.elements() {
            if !offset.value.is_array() {
                return Err(malformed(&offset));
            }
            list.push(Replica {
                offset: parameters.formulas(&offset, &[dimension], &[])?,
                ..Replica::default()
            });
        }
        if list.is_empty() { Err(malformed(item)) } else { Ok(Self { list: Some(list), notes: Vec::new() }) }
    }

    /// Each with its name, for an original of this `name`. Without any, that stands for itself.
    pub fn named(self, name: &str) -> Vec<(String, Replica)> {
        match self.list {
            Some(list) => (1..).zip(list).map(|(number, copy)| (format!("{name}-{number}"), copy)).collect(),
            None => vec![(name.into(), Replica::default())],
        }
    }
}

/// A copy for each row of the `numbers` that `item` names.
fn rows(numbers: &Numbers, dimension: usize, item: &Item) -> std::result::Result<Vec<Replica>, ReadError> {
    let has = |name: &str| numbers.has_column(name);
    let turns: &[&str] = if dimension == 2 { &["rotate"] } else { &["rotate_x", "rotate_y", "rotate_z"] };
    if dimension == 3 && has("rotate") {
        return Err(ReadError::Format(
            "a turn in space is a rotation vector, so name its columns `rotate_x`, `rotate_y` and `rotate_z`"
                .into(),
        ));
    }
    if ["scale"].iter().chain(turns).any(|name| has(name)) && !numbers.names_axes(dimension) {
        return Err(ReadError::Format(
            "beside a `scale` or a turn, name the columns of the offset `x`, `y` and in space `z`".into(),
        ));
    }
    let column = |name: &str, absent: f64| {
        if has(name) { numbers.column(name) } else { Ok(vec![absent; numbers.row_count()]) }
    };
    let (scales, turns) = (
        column("scale", 1.0)?,
        turns.iter().map(|name| column(name, 0.0)).collect::<std::result::Result<Vec<_>, _>>()?,
    );
    let offsets: Vec<Vec<f64>> = match dimension {
        2 => numbers.points::<2>()?.iter().map(|point| point.coords.as_slice().into()).collect(),
        _ => numbers.points::<3>()?.iter().map(|point| point.coords.as_slice().into()).collect(),
    };
    let constant = |value: f64| Formula::constant(value, &item.place);
    let copy = |(row, offset): (usize, Vec<f64>)| Replica {
        scale: vec![constant(scales[row])],
        rotate: turns.iter().map(|column| constant(column[row])).collect(),
        offset: offset.into_iter().map(constant).collect(),
    };
    Ok(offsets.into_iter().enumerate().map(copy).collect())
}
