//! Finds a table's header and data among its titles, counts and footers.

use super::ReadError;
use super::damage::is_like_number;
use super::number::Notation;
use super::rows::{Row, Separator, comment, commonest};
use crate::geometry::error::counted;

/// How many lines above the data may hold the header.
const HEADER_REACH: usize = 8;

/// The data of a table.
#[derive(Clone, Debug)]
pub(super) struct Layout {
    /// Empty without a header.
    pub(super) names: Vec<String>,
    /// At least one.
    pub(super) rows: Vec<Row>,
    /// The columns that hold mostly numbers.
    pub(super) numeric: Vec<usize>,
    pub(super) notation: Notation,
    /// What was passed over, in words. The header, comments and empty rows go without saying.
    pub(super) skipped: Vec<String>,
}

impl Layout {
    pub(super) fn new(text: &str, separator: Separator) -> Result<Self, ReadError> {
        let mut rows = separator.rows(text)?;
        let (width, numeric) = columns(&rows);
        let no_numbers = || ReadError::Format("the file is empty, or has no rows of numbers".into());
        let footers = rows.split_off(data_end(&rows, width, &numeric).ok_or_else(no_numbers)?);

        // Airfoil tables often start with the number of points, or with the extent of a grid.
        let is_preface = |index: usize| {
            let (row, below) = (&rows[index], &rows[index + 1..]);
            let is_count =
                numeric.len() > 1 && row.numbers().count() == 1 && row.cell(0).parse() == Ok(below.len());
            is_count || (separator == Separator::Space && width == 2 && is_box_around(row, below))
        };
        let start = (0..rows.len())
            .find(|&index| is_clean(&rows[index], &numeric, 1) && !is_preface(index))
            .ok_or_else(no_numbers)?;
        let header = find_header(text, rows[start].line, separator, width, &numeric);
        let is_header = |row: &Row| header.as_ref().is_some_and(|header| header.line == row.line);
        // A first row with a bad cell must not pass for a title.
        let is_bad_row = |row: &Row| {
            let is_below_header =
                header.as_ref().is_some_and(|header| header.line < row.line) && row.has_numbers();
            // A title has words. A damaged row has numbers, and a slip of the keys or a mark for a missing one.
            let is_damaged = |cell: &str| {
                cell.chars().filter(|c| c.is_alphabetic()).count() < 2
                    || cell.starts_with(|c: char| !c.is_alphabetic())
                    || ["n/a", "na", "null", "none", "nil"].iter().any(|mark| cell.eq_ignore_ascii_case(mark))
            };
            let is_like_data = row.line + 1 == rows[start].line
                && row.has_numbers()
                && numeric.iter().all(|&column| row.number(column).is_some() || is_damaged(row.cell(column)));
            row.cells.len() == width
                && (is_below_header || is_like_data || row.number(0).is_some_and(|number| !number.is_whole()))
        };
        // Any two words may pass for a header of two columns, and a date may follow those.
        let sure_header =
            header.as_ref().filter(|header| separator != Separator::Space || names_coordinates(header));
        let is_broken_row = |row: &Row| {
            let has_a_number =
                row.cells.len() == width && numeric.iter().any(|&column| is_like_number(row.cell(column)));
            sure_header
                .is_some_and(|header| header.line < row.line && (has_a_number || row.is_like_numbers()))
                || (header.as_ref().is_none_or(|header| header.line < row.line)
                    && row.is_like_data(width, &numeric))
        };
        let is_data =
            |&index: &usize| (is_bad_row(&rows[index]) || is_broken_row(&rows[index])) && !is_preface(index);
        let start = (0..start).find(is_data).unwrap_or(start);
        let titles = Vec::from_iter(rows.drain(..start).filter(|row| !is_header(row)));
        // Joined files and printed pages repeat their header.
        let repeats =
            rows.extract_if(.., |row| header.as_ref().is_some_and(|header| header.cells == row.cells));
        let repeats = Vec::from_iter(repeats.filter(|row| !is_header(row)));
        let skipped = [
            (titles, "line", " above the data"),
            (repeats, "repeated header", ""),
            (footers, "line", " below the data"),
        ];
        let skipped = skipped.into_iter().filter_map(|(rows, what, place)| {
            Some(format!("ignored {}{place}, from line {}", counted(rows.len(), what), rows.first()?.line))
        });
        let skipped = skipped.collect();

        let names: Vec<_> =
            header.iter().flat_map(|header| &header.cells).map(|name| name.replace('\u{a0}', " ")).collect();
        for row in &rows {
            check_width(row, separator, width.max(names.len()), &numeric)?;
        }
        let numbers = rows.iter().flat_map(|row| {
            numeric
                .iter()
                .take_while(|&&column| column < row.cells.len())
                .filter_map(|&column| row.number(column))
        });
        let notation = Notation::of(numbers, separator == Separator::Byte(b';'));
        Ok(Self { names, rows, numeric, notation, skipped })
    }
}

/// The usual number of cells in a row with numbers, and the columns of such rows that hold mostly numbers.
fn columns(rows: &[Row]) -> (usize, Vec<usize>) {
    let mut rows: Vec<_> = rows.iter().filter(|row| row.has_numbers()).collect();
    let width = commonest(rows.iter().map(|row| row.cells.len()).collect()).0;
    rows.retain(|row| row.cells.len() == width);
    let is_numeric = |&column: &usize| {
        let filled = rows.iter().filter(|row| !row.cell(column).is_empty()).count();
        filled > 0 && 2 * rows.iter().filter(|row| row.number(column).is_some()).count() >= filled
    };
    (width, (0..width).filter(is_numeric).collect())
}

/// Whether the `numeric` columns of `row` hold no text, and at least `least` numbers.
fn is_clean(row: &Row, numeric: &[usize], least: usize) -> bool {
    let filled = || {
        numeric
            .iter()
            .take_while(|&&column| column < row.cells.len())
            .filter(|&&column| !row.cell(column).is_empty())
    };
    filled().all(|&column| row.number(column).is_some()) && filled().count() >= least
}

/// Whether `row` gives ranges of x and y that hold the next point, as in the files of MSES.
fn is_box_around(row: &Row, below: &[Row]) -> bool {
    let value = |row: &Row, column: usize| row.cell(column).parse().unwrap_or(f64::NAN);
    let holds = |point: &Row, axis: usize| {
        value(row, 2 * axis) < value(point, axis) && value(point, axis) < value(row, 2 * axis + 1)
    };
    below.first().is_some_and(|point| holds(point, 0) && holds(point, 1))
}

/// The index of the row at which totals and notes begin, if there is any data.
fn data_end(rows: &[Row], width: usize, numeric: &[usize]) -> Option<usize> {
    let is_total = |row: &Row| {
        ["total", "sum", "mean", "average"]
            .iter()
            .any(|word| row.cell(0).trim_end_matches(':').eq_ignore_ascii_case(word))
    };
    let last =
        rows.iter().rposition(|row| is_clean(row, numeric, numeric.len().clamp(1, 2)) && !is_total(row))?;
    // A last row with a bad cell must not pass for a note.
    let is_bad_row = |[above, row]: &[Row; 2]| {
        let starts_right = row.cells.len() <= width && row.number(numeric[0]).is_some();
        let has_digits = row.cells.as_slice().contains(|c: char| c.is_ascii_digit());
        let is_labelled = is_total(row) || row.cell(0).contains(':');
        let is_next = row.line == above.line + 1;
        (!is_labelled && (starts_right || (is_next && row.cells.len() == width && has_digits)))
            || (!is_total(row) && (row.is_like_data(width, numeric) || (is_next && row.is_like_numbers())))
    };
    Some(last + 1 + rows[last..].array_windows().take_while(|pair| is_bad_row(pair)).count())
}

/// Refuses a row whose cells may have slid into the wrong columns.
fn check_width(row: &Row, separator: Separator, width: usize, numeric: &[usize]) -> Result<(), ReadError> {
    let count = row.cells.len();
    if row.number(width).is_some() {
        let hint = if separator == Separator::Byte(b',') {
            "; with decimal commas, part the cells by semicolons"
        } else {
            ""
        };
        return Err(ReadError::at(
            row.line,
            format!("the row has {count} cells, but the others have {width}{hint}"),
        ));
    }
    if separator == Separator::Space && numeric.last().is_some_and(|&last| count <= last) && row.has_numbers()
    {
        return Err(ReadError::at(
            row.line,
            format!("a cell is missing: the row has {count}, but the others have {width}"),
        ));
    }
    Ok(())
}

/// The line above `first_line` that names the `numeric` columns of rows that are `width` wide.
///
/// It is the nearest that names coordinates, or else the nearest that is not a row of units. It may be a comment,
/// and may have been typed with another separator.
fn find_header(
    text: &str,
    first_line: usize,
    separator: Separator,
    width: usize,
    numeric: &[usize],
) -> Option<Row> {
    let needed = numeric.last().map_or(0, |last| last + 1);
    let lines: Vec<_> =
        text.lines().zip(1..first_line).filter(|(line, _)| line.contains(char::is_alphabetic)).collect();
    let as_header = |&(line, number): &(&str, usize)| {
        let remark = comment(line);
        let split = |separator: Separator| {
            let row = separator.rows(remark.unwrap_or(line)).ok()?.pop()?;
            let count = row.cells.len();
            let fits =
                count >= needed && (count <= width || (separator != Separator::Space && remark.is_none()));
            // A lone `NA` or `none` is a name, if there is no other.
            let is_word = width == 1 && row.cell(0).chars().all(char::is_alphabetic);
            (fits && !row.has_numbers() && (is_word || !row.is_like_data(width, numeric)))
                .then_some((Row { line: number, ..row }, remark.is_some()))
        };
        split(separator)
            .or_else(|| Separator::ALL.into_iter().filter_map(split).find(|(row, _)| names_coordinates(row)))
    };
    let candidates: Vec<_> = lines.iter().rev().take(HEADER_REACH).filter_map(as_header).collect();
    let is_units = |row: &Row| row.cells.iter().all(|cell| cell.is_empty() || cell.starts_with(['(', '[']));
    let best = candidates.into_iter().min_by_key(|(row, is_comment)| {
        (!names_coordinates(row), is_units(row), *is_comment, row.is_like_numbers())
    });
    best.map(|(row, _)| row)
}

fn names_coordinates(row: &Row) -> bool {
    (0..2).all(|axis| row.cells.iter().any(|name| names_axis(name, axis)))
}

/// Whether `name` is that of a coordinate, as `X`, `x (mm)`, `x/c`, `POINT_X` and `Easting` are.
pub(super) fn names_axis(name: &str, axis: usize) -> bool {
    const WORDS: [&[&str]; 3] = [
        &["x", "xcoord", "xpos", "posx", "east", "easting", "lon", "long", "lng", "longitude"],
        &["y", "ycoord", "ypos", "posy", "north", "northing", "lat", "latitude"],
        &["z", "zcoord", "zpos", "posz", "elevation", "height", "altitude"],
    ];
    let is_word = |word: &str| {
        WORDS.get(axis).is_some_and(|words| words.iter().any(|known| word.eq_ignore_ascii_case(known)))
    };
    name.split(|c: char| !c.is_alphanumeric()).any(is_word) || name == format!("Points:{axis}")
}
