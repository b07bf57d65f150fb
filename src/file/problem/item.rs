//! TOML values that know their place, so that every mistake is shown at its line.

use std::collections::HashMap;
use std::sync::Arc;

use toml::de::{DeTable, DeValue};

use crate::file::failure::{Failure, Result};
use crate::file::source::{Place, Source};
use crate::sorting::sort_by;

/// The keys at the top of a file.
pub const KEYS: [&str; 14] = [
    "version",
    "equation",
    "viscosity",
    "wavenumber",
    "domain",
    "ambient",
    "tolerance",
    "solver",
    "parameters",
    "probes",
    "optimize",
    "contact",
    "boundary",
    "material",
];

pub const SOLVER_KEYS: [&str; 3] = ["precision", "tree", "compression"];

/// Parses a whole file.
pub fn parse(source: &Arc<Source>) -> Result<DeValue<'_>> {
    DeTable::parse(&source.text).map(|table| DeValue::Table(table.into_inner())).map_err(|error| {
        let place = Place { source: source.clone(), span: error.span().unwrap_or(0..0) };
        let failure = place.mistake(error.message().trim());
        let start = source.text[..source.text.floor_char_boundary(place.span.start)].rfind('\n');
        match source.text[start.map_or(0, |end| end + 1)..].lines().next().and_then(advice) {
            Some(advice) => failure.help(advice),
            None => failure,
        }
    })
}

/// The likely cause of a line that is not TOML.
fn advice(line: &str) -> Option<&'static str> {
    let has_decimal_comma = |w: &[u8]| w[0].is_ascii_digit() && w[1] == b',' && w[2].is_ascii_digit();
    if line.contains(['“', '”', '„', '‘', '’']) {
        Some("use straight quotes")
    } else if line.contains('\\') {
        Some("write a path with forward slashes, or between single quotes")
    } else if line.contains('\u{a0}') {
        Some("replace the no-break space on this line by a plain one")
    } else if !line.contains('[') && line.as_bytes().windows(3).any(has_decimal_comma) {
        Some("write decimals with a point")
    } else if line.contains('=') && !line.contains('"') {
        Some("words and expressions stand between quotes, and a number has digits on both sides of its point")
    } else {
        None
    }
}

/// A value, and the key that it stands under.
#[derive(Clone)]
pub struct Item<'a> {
    pub key: &'a str,
    pub key_place: Place,
    pub place: Place,
    pub value: &'a DeValue<'a>,
}

impl<'a> Item<'a> {
    pub fn root(source: &Arc<Source>, value: &'a DeValue<'a>) -> Self {
        let place = Place { source: source.clone(), span: 0..0 };
        Self { key: "", key_place: place.clone(), place, value }
    }

    pub fn expected(&self, wanted: &str) -> Failure {
        self.place.mistake(format!("`{}` must be {wanted}", self.key))
    }

    pub fn string(&self) -> Result<&'a str> {
        self.value.as_str().ok_or_else(|| self.expected("a string in quotes"))
    }

    pub fn boolean(&self) -> Result<bool> {
        self.value.as_bool().ok_or_else(|| self.expected("true or false"))
    }

    pub fn number(&self) -> Result<f64> {
        let number = match self.value {
            DeValue::Integer(digits) if digits.radix() == 10 => digits.as_str().parse().ok(),
            DeValue::Integer(digits) => {
                i64::from_str_radix(digits.as_str(), digits.radix()).ok().map(|n| n as f64)
            }
            DeValue::Float(digits) => digits.as_str().parse().ok(),
            _ => None,
        };
        number.filter(|number| number.is_finite()).ok_or_else(|| self.expected("a finite number"))
    }

    /// Whether it is `inf`, in quotes or not.
    pub fn is_infinite(&self) -> bool {
        let text = self.value.as_float().map(|digits| digits.as_str()).or(self.value.as_str());
        text.is_some_and(|text| text.trim().trim_start_matches('+') == "inf")
    }

    /// The meaning of one of a few words, in any letter case.
    pub fn choice<T: Copy>(&self, choices: &[(&str, T)]) -> Result<T> {
        let mut words = Vec::new();
        for &(word, _) in choices {
            words.push(word);
        }
        Ok(choices[self.place_among(&words)?].1)
    }

    fn place_among(&self, words: &[&str]) -> Result<usize> {
        let word = self.string()?.trim();
        words.iter().position(|known| known.eq_ignore_ascii_case(word)).ok_or_else(|| {
            self.place.mistake(format!("unknown {} `{word}`", self.key)).suggest(word, words.iter().copied())
        })
    }

    /// The elements of a list. A lone value counts as a list of one.
    pub fn elements(&self) -> Vec<Self> {
        let Some(list) = self.value.as_array() else { return vec![self.clone()] };
        let element = |value: &'a toml::Spanned<_>| Self {
            place: self.place.moved_to(value.span()),
            value: value.get_ref(),
            ..self.clone()
        };
        list.iter().map(element).collect()
    }

    /// The entries of a table whose keys are the user's own, in the order of the file.
    pub fn entries(&self) -> Result<Vec<Self>> {
        let table = self.value.as_table().ok_or_else(|| self.expected("a table"))?;
        let mut entries = Vec::from_iter(table.iter().map(|(key, value)| Self {
            key: key.get_ref(),
            key_place: self.place.moved_to(key.span()),
            place: self.place.moved_to(value.span()),
            value: value.get_ref(),
        }));
        sort_by(&mut entries, &|a, b| a.key_place.span.start.cmp(&b.key_place.span.start));
        Ok(entries)
    }

    /// A table that may have only the `known` keys.
    pub fn table(&self, known: &[&str]) -> Result<Table<'a>> {
        let table = Table { place: self.place.clone(), entries: self.entries()? };
        let Some(stray) = table.stray(known) else { return Ok(table) };
        let failure = stray.key_place.mistake(format!("unknown key `{}`", stray.key));
        Err(if KEYS.contains(&stray.key) {
            failure.help("this key belongs at the top of the file, above the first table")
        } else if SOLVER_KEYS.contains(&stray.key) {
            failure.help("this key belongs in the [solver] table")
        } else {
            failure.suggest(stray.key, known.iter().copied())
        })
    }
}

pub struct Table<'a> {
    place: Place,
    entries: Vec<Item<'a>>,
}

impl<'a> Table<'a> {
    pub fn get(&self, key: &str) -> Option<&Item<'a>> {
        self.entries.iter().find(|entry| entry.key == key)
    }

    /// The first entry whose key is not `known`.
    pub fn stray(&self, known: &[&str]) -> Option<&Item<'a>> {
        self.entries.iter().find(|entry| !known.contains(&entry.key))
    }

    /// Its `name`, or else `default`.
    pub fn name(&self, default: String) -> Result<String> {
        match self.optional("name", Item::string)? {
            Some(name) if name.trim().is_empty() => {
                Err(self.required("name")?.expected("more than blanks, or be left out"))
            }
            name => Ok(name.map_or(default, String::from)),
        }
    }

    /// The elements under `key`, if it is there.
    pub fn list(&self, key: &str) -> Vec<Item<'a>> {
        self.get(key).map(Item::elements).unwrap_or_default()
    }

    pub fn optional<T>(&self, key: &str, read: impl FnOnce(&Item<'a>) -> Result<T>) -> Result<Option<T>> {
        self.get(key).map(read).transpose()
    }

    pub fn required(&self, key: &str) -> Result<&Item<'a>> {
        self.one_of(&[key])
    }

    /// The entry under whichever of `keys` is there, which must be exactly one.
    pub fn one_of(&self, keys: &[&str]) -> Result<&Item<'a>> {
        let mut found = self.entries.iter().filter(|entry| keys.contains(&entry.key));
        match (found.next(), found.next()) {
            (Some(entry), None) => Ok(entry),
            (Some(first), Some(second)) => {
                let message = format!("`{}` and `{}` exclude each other", first.key, second.key);
                Err(first.key_place.mistake(message).at(&second.key_place))
            }
            _ => Err(self.place.mistake(format!("`{}` is missing", keys.join("` or `")))),
        }
    }
}

/// Refuses two `things` with one name.
pub fn check_names<'a>(things: &str, named: impl Iterator<Item = (&'a String, &'a Place)>) -> Result<()> {
    let mut places = HashMap::new();
    for (name, place) in named {
        if let Some(other) = places.insert(name, place) {
            return Err(other.mistake(format!("two {things} are named `{name}`")).at(place));
        }
    }
    Ok(())
}
