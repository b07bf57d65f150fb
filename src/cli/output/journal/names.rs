//! The names of the journals beside an output.

use std::fs;
use std::path::{Path, PathBuf};

use crate::cli::output::writer::folder_of;
use reskel::file::sort_by;

/// The name of the first journal beside `output`, or of a later one that finds that taken.
pub fn numbered(output: &Path, number: usize) -> PathBuf {
    output.with_added_extension(if number == 1 { "partial".into() } else { format!("{number}.partial") })
}

/// All the journals beside `output`, in order.
pub fn existing(output: &Path) -> Vec<PathBuf> {
    let number = |entry: fs::DirEntry| {
        let own = entry.file_name().to_string_lossy().into_owned();
        let middle = own.strip_prefix(&*output.file_name()?.to_string_lossy())?.strip_suffix(".partial")?;
        if middle.is_empty() { Some(1) } else { middle.strip_prefix('.')?.parse().ok() }
    };
    let entries = fs::read_dir(folder_of(output)).into_iter().flatten().flatten();
    let mut numbers = Vec::from_iter(entries.filter_map(number));
    sort_by(&mut numbers, &Ord::cmp);
    numbers.dedup();
    numbers.into_iter().map(|number| numbered(output, number)).collect()
}
