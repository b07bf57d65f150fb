//! The lines of a journal. Each is a report, with a further field `run`: a checksum of all that the results depend on.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Seek};
use std::ops::Range;

use reskel::file::problem::ProblemFile;
use serde_json::Value;

use super::index::Index;

const FIELD: &str = "run";

/// What the lines of a run stand for.
pub enum Entries {
    Cases(Range<usize>),
    /// At even times from 0 to `until`, ends included.
    Frames {
        until: f64,
        intervals: usize,
    },
}

impl Entries {
    pub fn numbers(&self) -> Range<usize> {
        match self {
            Self::Cases(numbers) => numbers.clone(),
            Self::Frames { intervals, .. } => 0..intervals + 1,
        }
    }

    /// Which of them `report` is of.
    pub fn number(&self, report: &Value) -> Option<usize> {
        let number = match *self {
            Self::Cases(_) => report["case"].as_u64()?.try_into().ok()?,
            Self::Frames { until, intervals } => {
                (report["time"].as_f64()? / until * intervals as f64).round() as usize
            }
        };
        self.numbers().contains(&number).then_some(number)
    }
}

/// What a journal holds for one run.
#[derive(Default)]
pub struct Contents {
    pub is_of_this_run: bool,
    /// The results. A case that failed is none: it may have lacked memory, and so is tried again.
    pub index: Index,
    /// The bytes of the whole lines. A kill may have cut the last one short.
    pub length: u64,
}

impl Contents {
    /// Lines that are damaged or repeated are passed over.
    pub fn read(file: &File, run: &str, entries: &Entries) -> io::Result<Self> {
        let (mut contents, mut lines) = (Self::default(), Lines::at(file, 0)?);
        while let Some(line) = lines.next()? {
            let bytes = contents.length..contents.length + line.len() as u64;
            contents.length = bytes.end;
            match parse(line) {
                Some((report, own)) if own == run => {
                    contents.is_of_this_run = true;
                    if let Some(number) = entries.number(&report).filter(|_| report.get("error").is_none()) {
                        contents.index.add(number, bytes);
                    }
                }
                Some(_) if !contents.is_of_this_run => break,
                _ => {}
            }
        }
        if let Entries::Frames { .. } = entries {
            contents.index.end_at_gap();
        }
        Ok(contents)
    }
}

pub struct Lines<'a> {
    reader: BufReader<&'a File>,
    line: Vec<u8>,
}

impl<'a> Lines<'a> {
    pub fn at(mut file: &'a File, start: u64) -> io::Result<Self> {
        file.seek(io::SeekFrom::Start(start))?;
        Ok(Self { reader: BufReader::new(file), line: Vec::new() })
    }

    /// The next whole line, with its end.
    pub fn next(&mut self) -> io::Result<Option<&[u8]>> {
        self.line.clear();
        self.reader.read_until(b'\n', &mut self.line)?;
        Ok(self.line.ends_with(b"\n").then_some(&self.line))
    }
}

pub fn format(report: &Value, run: &str) -> String {
    let mut entry = report.clone();
    entry[FIELD] = run.into();
    format!("{entry}\n")
}

/// The report and the checksum on `line`.
pub fn parse(line: &[u8]) -> Option<(Value, Value)> {
    let mut report: Value = serde_json::from_slice(line).ok()?;
    let run = report.as_object_mut()?.shift_remove(FIELD)?;
    Some((report, run))
}

/// Of the problem, its geometry and the `settings`.
pub fn checksum(file: &ProblemFile, settings: impl Iterator<Item = f64>) -> io::Result<String> {
    let mut hasher = crc32fast::Hasher::new();
    hasher.update(file.source.text.as_bytes());
    // A pipe cannot be read twice.
    for path in file.inputs.iter().filter(|path| path.is_file()) {
        hasher.update(&std::fs::read(path)?);
    }
    for number in settings {
        hasher.update(&number.to_le_bytes());
    }
    Ok(format!("{:08x}", hasher.finalize()))
}
