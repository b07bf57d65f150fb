//! Bytes from a file, and text from bytes.

use super::ReadError;
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use std::fs::File;
use std::io::Read;
use std::path::Path;

/// The largest text file or table, in MiB.
pub(super) const TEXT_LIMIT: usize = 64;

/// Decodes text however it was saved, in linear time, and ends every line with `\n` alone.
///
/// UTF-8, UTF-16 and UTF-32 are known by a byte-order mark, and the first two without one. Anything else is taken
/// for Windows-1252, which leaves digits and punctuation right in every other code page too.
///
/// ```
/// assert_eq!(reskel::geometry::decode_text(b"Tr\xe4ger\r\n"), "Träger\n");
/// ```
pub fn decode_text(bytes: &[u8]) -> String {
    let utf32 = |units: &[u8], value: fn([u8; 4]) -> u32| -> String {
        units
            .as_chunks()
            .0
            .iter()
            .map(|&unit| char::from_u32(value(unit)).unwrap_or(char::REPLACEMENT_CHARACTER))
            .collect()
    };
    let text = match bytes {
        [0xff, 0xfe, 0, 0, units @ ..] => utf32(units, u32::from_le_bytes).into(),
        [0, 0, 0xfe, 0xff, units @ ..] => utf32(units, u32::from_be_bytes).into(),
        // A byte-order mark overrides the guess.
        _ => unmarked_encoding(bytes).decode(bytes).0,
    };
    // Old programs end a file with Ctrl-Z or pad it, and joining files leaves marks in the middle.
    let mut text = text.trim_end_matches(['\x1a', '\0']).replace('\u{feff}', "");
    if text.contains('\r') {
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n");
    }
    text
}

fn unmarked_encoding(bytes: &[u8]) -> &'static Encoding {
    // In UTF-16, digits and Latin letters have one zero byte, always on the same side.
    let pairs = bytes[..bytes.len().min(1024)].as_chunks::<2>().0;
    let mostly_zero = |side: usize| {
        2 * pairs.iter().filter(|pair| pair[side] == 0 && pair[1 - side] != 0).count() > pairs.len()
    };
    match (mostly_zero(0), mostly_zero(1)) {
        (true, _) => UTF_16BE,
        (_, true) => UTF_16LE,
        _ if str::from_utf8(bytes).is_ok() => UTF_8,
        _ => WINDOWS_1252,
    }
}

/// The whole of a file, if it has at most `mebibytes`.
pub(super) fn read_bytes(path: &Path, mebibytes: usize) -> Result<Vec<u8>, ReadError> {
    let file = File::open(path)?;
    let length = usize::try_from(file.metadata()?.len()).unwrap_or(usize::MAX);
    check_size(length, mebibytes)?;
    // A pipe or a device has no length to check.
    let mut bytes = Vec::with_capacity(length);
    file.take((mebibytes << 20) as u64 + 1).read_to_end(&mut bytes)?;
    check_size(bytes.len(), mebibytes).map(|()| bytes)
}

pub(super) fn check_size(length: usize, mebibytes: usize) -> Result<(), ReadError> {
    ReadError::check_limit(length.div_ceil(1 << 20), mebibytes, "MiB")
}

/// `line` up to any `#` that starts a comment. One in `1.#INF` or `-1.#IND` does not: old Windows programs write
/// infinity and NaN so, or with few digits as `1.#J` and `1.#R`.
pub(super) fn without_comment(line: &str) -> &str {
    let is_in_number =
        |at: usize| line[..at].ends_with("1.") && line[at + 1..].starts_with(['I', 'J', 'Q', 'R', 'S']);
    line.match_indices('#').find(|&(at, _)| !is_in_number(at)).map_or(line, |(at, _)| &line[..at])
}

/// A piece of a file in quotes, short and safe to print.
pub(super) fn quoted(text: &str) -> String {
    let shown: String =
        text.chars().take(40).map(|c| if c.is_control() { char::REPLACEMENT_CHARACTER } else { c }).collect();
    format!("`{shown}{}`", if text.chars().nth(40).is_some() { "..." } else { "" })
}
