//! Room on disk for what would not fit in memory.

use std::fs::File;
use std::io::{self, BufReader, BufWriter, Read, Seek, SeekFrom, Write};
use std::ops::Range;

/// A file with no name, so that nothing is left of it however the process ends.
pub struct Scratch(File);

impl Scratch {
    pub fn new(nameless: File) -> Self {
        Self(nameless)
    }

    /// Adds what `write` writes, and tells where that is.
    pub fn append(&mut self, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<Range<u64>> {
        let start = self.0.seek(SeekFrom::End(0))?;
        let mut output = BufWriter::new(&self.0);
        write(&mut output)?;
        Ok(start..output.stream_position()?)
    }

    /// Readers share one place in the file, so only the latest may be used.
    pub fn read(&self, bytes: &Range<u64>) -> io::Result<impl Read + use<'_>> {
        (&self.0).seek(SeekFrom::Start(bytes.start))?;
        Ok(BufReader::new((&self.0).take(bytes.end - bytes.start)))
    }

    /// Gives the disk back from `length` on.
    pub fn truncate(&mut self, length: u64) -> io::Result<()> {
        self.0.set_len(length)
    }
}

pub fn write_numbers(output: &mut dyn Write, numbers: &[f64]) -> io::Result<()> {
    numbers.iter().try_for_each(|number| output.write_all(&number.to_ne_bytes()))
}

pub fn read_numbers(input: &mut impl Read, numbers: &mut [f64]) -> io::Result<()> {
    let mut bytes = [0; size_of::<f64>()];
    numbers
        .iter_mut()
        .try_for_each(|number| input.read_exact(&mut bytes).map(|()| *number = f64::from_ne_bytes(bytes)))
}
