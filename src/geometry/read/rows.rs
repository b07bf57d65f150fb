//! Splits a table's text into rows of cells, having found what parts them.

use super::ReadError;
use super::damage::{self, is_error_code, is_like_number, starts_with_error};
use super::number::Number;
use csv::StringRecord;

const MOST_ROWS: usize = 2_000_000;
const MOST_COLUMNS: usize = 4096;
/// How many lines decide the separator.
const SAMPLE: usize = 400;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Separator {
    Byte(u8),
    /// Any run of white space.
    Space,
}

/// One line of a table that is not empty.
#[derive(Clone, Debug)]
pub(super) struct Row {
    pub(super) line: usize,
    /// Trimmed, and without the empty ones at the end.
    pub(super) cells: StringRecord,
}

impl Row {
    pub(super) fn cell(&self, column: usize) -> &str {
        self.cells.get(column).unwrap_or_default()
    }

    pub(super) fn number(&self, column: usize) -> Option<Number> {
        Number::parse(self.cell(column))
    }

    pub(super) fn has_numbers(&self) -> bool {
        self.numbers().next().is_some()
    }

    pub(super) fn numbers(&self) -> impl Iterator<Item = Number> {
        self.cells.iter().filter_map(Number::parse)
    }
}

impl Separator {
    /// In the order that breaks ties.
    pub(super) const ALL: [Self; 5] =
        [Self::Byte(b'\t'), Self::Byte(b';'), Self::Byte(b'|'), Self::Byte(b','), Self::Space];

    /// The separator that puts the most digits into numbers, preferring rows of several numbers, then even rows.
    ///
    /// That reads `2,5 1,25` by its space and `2, 5` by its comma.
    pub(super) fn of(text: &str) -> Self {
        let lines = text.lines().filter(|line| !line.trim().is_empty() && comment(line).is_none());
        let sample = lines.take(SAMPLE).collect::<Vec<_>>().join("\n");
        let score = |separator: &Self| {
            let (mut in_several, mut in_all, mut widths) = (0, 0, Vec::new());
            // The sample may end within quotes.
            let rows = separator.rows(&sample).or_else(|_| separator.rows(&sample.replace('"', "")));
            for row in rows.unwrap_or_default() {
                // Spaces among digits would let the comma take `0,5 100,25` for three numbers.
                let is_number = |cell: &&str| {
                    Number::parse(cell).is_some()
                        && !(*separator == Self::Byte(b',') && cell.contains(' ') && !cell.contains(','))
                };
                let numbers: Vec<_> = row.cells.iter().filter(is_number).collect();
                let digits = numbers.iter().flat_map(|cell| cell.bytes()).filter(u8::is_ascii_digit).count();
                in_several += if numbers.len() > 1 { digits } else { 0 };
                in_all += digits;
                widths.extend((digits > 0).then_some(row.cells.len()));
            }
            (in_several, in_all, commonest(widths).1)
        };
        Self::ALL.into_iter().rev().max_by_key(score).unwrap_or(Self::Space)
    }

    /// The rows of `text`, without comments and empty rows.
    pub(super) fn rows(self, text: &str) -> Result<Vec<Row>, ReadError> {
        let mut plain = String::with_capacity(text.len());
        for line in text.lines() {
            let line = if comment(line).is_some() { "" } else { without_remark(line) };
            match self {
                Self::Byte(_) => plain.push_str(line),
                Self::Space => push_words(line, &mut plain),
            }
            plain.push('\n');
        }

        let delimiter = match self {
            Self::Byte(byte) => byte,
            Self::Space => b' ',
        };
        let mut reader = csv::ReaderBuilder::new()
            .has_headers(false)
            .flexible(true)
            .delimiter(delimiter)
            .from_reader(plain.as_bytes());
        let (mut rows, mut record, mut start, mut next_line) = (Vec::new(), StringRecord::new(), 0, 1);
        while reader.read_record(&mut record).map_err(|error| ReadError::at(next_line, error.to_string()))? {
            let end = reader.position().byte() as usize;
            let raw = &plain[std::mem::replace(&mut start, end)..end];
            let line = next_line + raw.len() - raw.trim_start_matches('\n').len();
            next_line += raw.matches('\n').count();
            if raw.trim().contains('\n') && raw.matches('"').count() % 2 == 1 {
                return Err(ReadError::at(line, "a quotation mark is never closed"));
            }
            let mut cells: Vec<_> = record.iter().take(MOST_COLUMNS + 1).map(unquoted).collect();
            ReadError::check_limit(cells.len(), MOST_COLUMNS, "columns")?;
            while cells.pop_if(|cell| cell.is_empty()).is_some() {}
            rows.extend((!cells.is_empty()).then(|| Row { line, cells: cells.into() }));
            ReadError::check_limit(rows.len(), MOST_ROWS, "rows")?;
        }
        Ok(rows)
    }
}

/// What follows the mark, if `line` is a comment or Excel's note of the separator.
pub(super) fn comment(line: &str) -> Option<&str> {
    let line = line.trim_start();
    let remark = ["#", "%", "//", "!", "sep="].iter().find_map(|mark| line.strip_prefix(mark));
    remark.filter(|_| !(line.starts_with('#') && starts_with_error(line)))
}

fn without_remark(line: &str) -> &str {
    let remark = [" # ", "\t# ", " // "].iter().filter_map(|mark| line.find(mark)).min();
    remark
        .filter(|&at| {
            !line[..at].contains('"')
                && line[..at].trim_end().ends_with(|c: char| c.is_ascii_digit() || c == '.')
        })
        .map_or(line, |at| &line[..at])
}

/// Appends the words of `line` with one space between, but for a unit in brackets, which stays with its name.
fn push_words(line: &str, text: &mut String) {
    let mut follows_name = None;
    for word in line.split_whitespace() {
        match follows_name {
            Some(true) if word.starts_with(['(', '[']) => text.push('\u{a0}'),
            Some(_) => text.push(' '),
            None => {}
        }
        text.push_str(word);
        follows_name = Some(word.ends_with(char::is_alphabetic));
    }
}

/// Trims a cell, and the quotes that the CSV rules leave: single ones, and those after a space.
fn unquoted(cell: &str) -> &str {
    let cell = cell.trim();
    ['"', '\'']
        .into_iter()
        .find_map(|quote| cell.strip_prefix(quote)?.strip_suffix(quote))
        .map_or(cell, str::trim)
}

/// The commonest value, the greatest of equally common ones, and how often it occurs.
pub(super) fn commonest(mut values: Vec<usize>) -> (usize, usize) {
    values.sort_unstable();
    values.chunk_by(usize::eq).map(|run| (run[0], run.len())).max_by_key(|run| run.1).unwrap_or_default()
}

impl Row {
    /// Whether it was meant as a row of data, in a table of this `width` that has these `numeric` columns.
    pub(super) fn is_like_data(&self, width: usize, numeric: &[usize]) -> bool {
        let cells = || numeric.iter().map(|&column| self.cell(column));
        let is_blank = |cell: &str| !cell.contains(char::is_alphanumeric);
        // A date or a count stands alone, or with the time of day.
        let is_time = |cell: &str| cell.contains(':') && !is_error_code(cell);
        let fills_columns = self.cells.len() > numeric.last().copied().unwrap_or_default()
            && self.cells.len() <= width
            && cells().any(is_like_number)
            && !cells().any(is_time)
            && cells().all(|cell| is_like_number(cell) || is_blank(cell));
        // It may have been typed with another separator.
        let pieces = self
            .cells
            .iter()
            .flat_map(|cell| cell.split(|c: char| damage::SEPARATORS.contains(&c) || c.is_whitespace()));
        let pieces = Vec::from_iter(pieces.filter(|piece| !piece.is_empty()));
        let is_parted_otherwise = self.cells.len() < width
            && pieces.len() >= numeric.len().max(self.cells.len() + 1)
            && pieces.iter().any(|piece| Number::parse(piece).is_some())
            && pieces.iter().all(|piece| is_like_number(piece));
        fills_columns || is_parted_otherwise || pieces.into_iter().any(is_error_code)
    }

    /// Whether it has nothing but numbers and what stands for them, however few.
    pub(super) fn is_like_numbers(&self) -> bool {
        self.cells.iter().all(|cell| cell.is_empty() || is_like_number(cell))
    }
}
