//! Tables of numbers: lists of points, and of cases.

use super::ReadError;
use super::foreign::refuse_foreign;
use super::layout::{Layout, names_axis};
use super::number::Number;
use super::rows::{Row, Separator};
use super::text::{TEXT_LIMIT, check_size, decode_text, quoted, read_bytes};
use crate::geometry::error::counted;
use nalgebra::Point;
use std::path::Path;

/// A table of numbers from a spreadsheet, a script or a text editor.
///
/// Its encoding, separator and decimal mark are found, and titles, comments and empty rows are passed over.
/// A row that is damaged is not: it is data, wherever it stands.
/// A cell is checked when its column is asked for, so other columns may hold anything.
///
/// ```
/// use reskel::geometry::Table;
///
/// let table = Table::from_bytes(b"Second try;\r\nnote;gap\r\nwide;0,5\r\nnarrow;0,125\r\n;\r\n")?;
/// assert_eq!(table.column("gap")?, [0.5, 0.125]);
/// # Ok::<(), reskel::geometry::ReadError>(())
/// ```
#[derive(Clone, Debug)]
pub struct Table {
    layout: Layout,
    /// Under a single word, rows like `1,5` may be one named column, or points under a title. `layout` then has the
    /// first reading, and this has the second.
    as_points: Option<Layout>,
}

impl Table {
    /// Reads a table, in linear time.
    ///
    /// # Errors
    /// If the file cannot be read, has no numbers or uneven rows, or has more than 64 MiB or two million rows.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, ReadError> {
        Self::from_bytes(&read_bytes(path.as_ref(), TEXT_LIMIT)?)
    }

    /// Does what [`read`](Self::read) does, on a file's content.
    ///
    /// # Errors
    /// As for `read`.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, ReadError> {
        check_size(bytes.len(), TEXT_LIMIT)?;
        refuse_foreign(bytes, "CSV")?;
        let text = decode_text(bytes);
        if text.contains('\0') {
            return Err(ReadError::Format("the file is binary, not a table in text; save it as CSV".into()));
        }
        let separator = Separator::of(&text);
        let layout = Layout::new(&text, separator);
        let is_one_number = |row: &Row| {
            row.cells.len() == 1
                && (row.has_numbers() || (row.is_like_numbers() && !row.cell(0).contains(',')))
        };
        if separator == Separator::Byte(b',')
            && !layout.as_ref().is_ok_and(|layout| !layout.names.is_empty() || layout.numeric.len() > 2)
            && let Ok(single) = Layout::new(&text, Separator::Byte(b';'))
            && single.names.len() == 1
            && single.rows.iter().all(is_one_number)
        {
            return Ok(Self { layout: single, as_points: layout.ok() });
        }
        Ok(Self { layout: layout?, as_points: None })
    }

    /// The names in the header. Empty if there is none.
    pub fn names(&self) -> &[String] {
        &self.layout.names
    }

    /// The number of rows of data, which is at least one.
    pub fn row_count(&self) -> usize {
        self.layout.rows.len()
    }

    /// The number of columns, up to the last that has a name or numbers.
    pub fn column_count(&self) -> usize {
        self.layout.numeric.last().map_or(0, |last| last + 1).max(self.names().len())
    }

    /// The numbers under `name`. If no column has exactly that name, letter case and a unit in brackets are ignored.
    ///
    /// # Errors
    /// If no column or several have the name, or as for [`column_at`](Self::column_at).
    pub fn column(&self, name: &str) -> Result<Vec<f64>, ReadError> {
        self.column_at(self.place_of(name)?.ok_or_else(|| {
            ReadError::Format(format!("no column is named {}; {}", quoted(name), self.layout.header()))
        })?)
    }

    fn place_of(&self, name: &str) -> Result<Option<usize>, ReadError> {
        let is_like = |other: &str| {
            other.split(['(', '[']).next().is_some_and(|bare| bare.trim().eq_ignore_ascii_case(name))
        };
        self.layout.named(name, &[&|other| other == name, &is_like])
    }

    /// Whether one column or more would count as having this `name`.
    #[cfg(feature = "files")]
    pub(crate) fn has_column(&self, name: &str) -> bool {
        !matches!(self.place_of(name), Ok(None))
    }

    /// Whether the header names the coordinates along so many axes.
    #[cfg(feature = "files")]
    pub(crate) fn names_axes(&self, count: usize) -> bool {
        (0..count).all(|axis| !matches!(self.layout.axis(axis), Ok(None)))
    }

    /// The numbers in the column at `index`, counted from zero.
    ///
    /// # Errors
    /// If a cell is empty, not a finite number, or ambiguous, as `1,234` is when no other cell shows what commas mean.
    pub fn column_at(&self, index: usize) -> Result<Vec<f64>, ReadError> {
        self.layout.values(index)
    }

    /// The rows as points.
    ///
    /// The coordinates are the columns named x, y and z. Without such names they are the columns of numbers,
    /// less one that counts the rows and one that is constant, if there are too many.
    ///
    /// # Errors
    /// If that does not make `D` columns, or as for [`column_at`](Self::column_at).
    #[inline(never)]
    pub fn points<const D: usize>(&self) -> Result<Vec<Point<f64, D>>, ReadError> {
        let layout = self.point_layout();
        let columns = layout
            .coordinates(D)?
            .into_iter()
            .map(|column| layout.values(column))
            .collect::<Result<Vec<_>, _>>()?;
        Ok((0..layout.rows.len()).map(|row| std::array::from_fn(|axis| columns[axis][row]).into()).collect())
    }

    /// What [`points`](Self::points) passes over, in words: all but the header, comments and empty rows.
    pub fn repairs(&self) -> Vec<String> {
        self.point_layout().skipped.clone()
    }

    /// The same for [`column`](Self::column), which may take for its header what is a title to the points.
    #[doc(hidden)]
    pub fn column_repairs(&self) -> &[String] {
        &self.layout.skipped
    }

    pub(super) fn point_layout(&self) -> &Layout {
        self.as_points.as_ref().unwrap_or(&self.layout)
    }
}

impl Layout {
    fn values(&self, column: usize) -> Result<Vec<f64>, ReadError> {
        let name = self
            .names
            .get(column)
            .filter(|name| !name.is_empty())
            .map_or((column + 1).to_string(), |name| quoted(name));
        let values = self.rows.iter().map(|row| match row.cell(column) {
            "" => Err(ReadError::at(row.line, format!("a number is missing in column {name}"))),
            cell => self.notation.value(cell, row.line),
        });
        values.collect()
    }

    /// The one column whose name passes the first of `tests` that any passes.
    fn named(&self, wanted: &str, tests: &[&dyn Fn(&str) -> bool]) -> Result<Option<usize>, ReadError> {
        let passing = |test: &&dyn Fn(&str) -> bool| {
            (0..self.names.len()).filter(|&column| test(&self.names[column])).collect::<Vec<_>>()
        };
        match tests.iter().map(passing).find(|columns| !columns.is_empty()).as_deref() {
            Some([first, second, ..]) => {
                let cause = format!(
                    "columns {} and {} could both be {}; rename one",
                    first + 1,
                    second + 1,
                    quoted(wanted)
                );
                Err(ReadError::Format(cause))
            }
            columns => Ok(columns.map(|columns| columns[0])),
        }
    }

    /// The column that is named as the coordinate along `axis`.
    pub(super) fn axis(&self, axis: usize) -> Result<Option<usize>, ReadError> {
        let letter = ["x", "y", "z"].get(axis).copied().unwrap_or_default();
        let starts_right = |name: &str| {
            name.split(|c: char| !c.is_alphanumeric())
                .next()
                .is_some_and(|word| word.eq_ignore_ascii_case(letter))
        };
        self.named(
            letter,
            &[&|name| name.eq_ignore_ascii_case(letter), &starts_right, &|name| names_axis(name, axis)],
        )
    }

    fn coordinates(&self, dimension: usize) -> Result<Vec<usize>, ReadError> {
        let named = (0..dimension).map(|axis| self.axis(axis)).collect::<Result<Vec<_>, _>>()?;
        let is_distinct =
            |columns: &Vec<usize>| (1..columns.len()).all(|i| !columns[..i].contains(&columns[i]));
        if let Some(columns) = named.iter().copied().collect::<Option<Vec<_>>>().filter(is_distinct) {
            return Ok(columns);
        }

        let mut columns = self.numeric.clone();
        let steps_by = |column: usize, step: f64| {
            self.values(column).is_ok_and(|values| {
                values.len() > 1 && values.windows(2).all(|pair| pair[1] - pair[0] == step)
            })
        };
        if columns.len() > dimension
            && steps_by(columns[0], 1.0)
            && self.rows[0].number(columns[0]).as_ref().is_some_and(Number::is_whole)
        {
            columns.remove(0);
        }
        if columns.len() > dimension
            && let Some(constant) = columns.iter().rposition(|&column| steps_by(column, 0.0))
        {
            columns.remove(constant);
        }
        // A column named x is never read as another coordinate.
        if columns.len() == dimension && !columns.iter().skip(1).any(|&column| named[0] == Some(column)) {
            return Ok(columns);
        }
        let wanted = if dimension == 2 { "x and y" } else { "x, y and z" };
        let hint = if self.numeric.len() > dimension {
            ", and part the cells by semicolons if the commas are decimal"
        } else {
            ""
        };
        let found = format!(
            "there {} {} of numbers, and {}",
            if self.numeric.len() == 1 { "is" } else { "are" },
            counted(self.numeric.len(), "column"),
            self.header()
        );
        Err(ReadError::at(
            self.rows[0].line,
            format!("points need columns for {wanted}, but {found}; name them in a header{hint}"),
        ))
    }

    fn header(&self) -> String {
        let names: Vec<_> = self.names.iter().take(12).map(|name| quoted(name)).collect();
        if names.is_empty() {
            "no header names them all".into()
        } else {
            format!("the header has {}", names.join(", "))
        }
    }
}
