//! No source file depends on itself by way of others, so the crate can be read from the bottom up.
//!
//! A file depends on the files that define the names in its `use` lines and paths. Test modules do not count, nor
//! do the re-exports of a `mod.rs`, which are followed to the definition.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

/// The segments of a path. Those of a module start from the crate's root.
type Segments = Vec<String>;

#[derive(Default)]
struct Module {
    file: PathBuf,
    /// The path behind each name that it imports.
    imports: BTreeMap<String, Segments>,
    /// The paths that it depends on.
    paths: Vec<Segments>,
}

/// Words, `::` and single marks, without comments, strings and characters.
fn tokens(mut text: &str) -> Vec<&str> {
    let is_in_word = |c: char| c.is_alphanumeric() || c == '_';
    let mut tokens = Vec::new();
    while let Some(first) = text.chars().next() {
        let past = |from: usize, end: &str| from + text[from..].find(end).unwrap() + end.len();
        let (length, is_kept) = match first {
            '/' if text.starts_with("//") => (past(0, "\n"), false),
            'r' if text.starts_with("r#\"") => (past(3, "\"#"), false),
            'r' if text.starts_with("r\"") => (past(2, "\""), false),
            '"' => {
                let mut end = 1;
                while text.as_bytes()[end] != b'"' {
                    end += if text.as_bytes()[end] == b'\\' { 2 } else { 1 };
                }
                (end + 1, false)
            }
            '\'' if text.starts_with("'\\") => (past(3, "'"), false),
            '\'' if text.chars().nth(2) == Some('\'') => (past(1, "'"), false),
            ':' if text.starts_with("::") => (2, true),
            _ if is_in_word(first) => (text.find(|c| !is_in_word(c)).unwrap(), true),
            _ => (first.len_utf8(), !first.is_whitespace()),
        };
        tokens.extend(is_kept.then(|| &text[..length]));
        text = &text[length..];
    }
    tokens
}

/// Takes a path, or a tree of them in braces, off `tokens`. Each leaf goes to `found`, with the name that it gets.
fn take_paths(tokens: &mut &[&str], mut path: Segments, found: &mut Vec<(String, Segments)>) {
    while let [segment, "::", rest @ ..] = *tokens {
        path.push(segment.to_string());
        *tokens = rest;
    }
    match *tokens.split_off_first().unwrap() {
        "{" => {
            while tokens[0] != "}" {
                take_paths(tokens, path.clone(), found);
                *tokens = tokens.strip_prefix(&[","]).unwrap_or(tokens);
            }
            *tokens = &tokens[1..];
        }
        last => {
            path.extend((last != "self").then(|| last.to_string()));
            let name = tokens.split_off(..if tokens[0] == "as" { 2 } else { 0 }).unwrap().last();
            found.push((name.copied().unwrap_or(path.last().unwrap()).to_string(), path));
        }
    }
}

/// What follows the item at the start of `tokens`.
fn after_item<'a>(tokens: &'a [&'a str]) -> &'a [&'a str] {
    let mut depth = 0;
    let is_last = |&token: &&str| {
        depth += i32::from(token == "{") - i32::from(token == "}");
        depth == 0 && matches!(token, ";" | "}")
    };
    &tokens[tokens.iter().position(is_last).unwrap() + 1..]
}

fn without_visibility<'a>(tokens: &'a [&'a str]) -> &'a [&'a str] {
    match tokens {
        ["pub", "(", ..] => &tokens[tokens.iter().position(|&token| token == ")").unwrap() + 1..],
        ["pub", rest @ ..] => rest,
        _ => tokens,
    }
}

fn parse(file: &Path, text: &str) -> Module {
    let mut module = Module { file: file.into(), ..Module::default() };
    let is_index = file.ends_with("mod.rs") || file.ends_with("lib.rs");
    let tokens = tokens(text);
    // `inline` has the depth at which each enclosing `mod name { .. }` began.
    let (mut rest, mut depth, mut inline) = (&tokens[..], 0, Vec::new());
    while !rest.is_empty() {
        let is_public = rest[0] == "pub";
        rest = without_visibility(rest);
        match rest {
            ["#", "[", "cfg", "(", "test" | "doc", ")", "]", item @ ..]
                if matches!(without_visibility(item)[0], "mod" | "use") =>
            {
                rest = after_item(item);
                continue;
            }
            ["use", next, ..] if *next != "<" => {}
            [first, "::", ..] if first.starts_with(char::is_alphabetic) => {}
            _ => {
                match rest {
                    ["mod", _, "{", ..] => inline.push(depth),
                    ["{", ..] => depth += 1,
                    ["}", ..] => {
                        depth -= 1;
                        inline.pop_if(|start| *start == depth);
                    }
                    _ => {}
                }
                rest = &rest[1..];
                continue;
            }
        }
        let (is_use, mut found) = (rest[0] == "use", Vec::new());
        rest = &rest[usize::from(is_use)..];
        take_paths(&mut rest, Vec::new(), &mut found);
        for (name, mut path) in found {
            path.drain(..path.iter().take(inline.len()).take_while(|&segment| segment == "super").count());
            if is_use && depth == 0 {
                module.imports.insert(name, path.clone());
            }
            if !(is_use && is_public && is_index) {
                module.paths.push(path);
            }
        }
    }
    module
}

#[derive(Default)]
struct Crate(BTreeMap<Segments, Module>);

impl Crate {
    /// Adds a `file`, whose path starts from `src`.
    fn add(&mut self, file: &Path, text: &str) {
        let mut name = Vec::from_iter(file.with_extension("").iter().map(|part| part.display().to_string()));
        name.pop_if(|last| last == "mod" || last == "lib");
        if name != ["main"] && !name.contains(&"tests".into()) {
            self.0.insert(name, parse(file, text));
        }
    }

    fn add_folder(&mut self, root: &Path, folder: &Path) {
        for entry in folder.read_dir().unwrap() {
            let path = entry.unwrap().path();
            if path.is_dir() {
                self.add_folder(root, &path);
            } else if path.extension().is_some_and(|extension| extension == "rs") {
                self.add(path.strip_prefix(root).unwrap(), &std::fs::read_to_string(&path).unwrap());
            }
        }
    }

    /// The module that defines what `path` names in `module`. For a name from another crate, that is its importer.
    fn home(&self, mut module: Segments, path: &[String]) -> Segments {
        let Some((first, rest)) = path.split_first() else { return module };
        let child = [&module[..], &path[..1]].concat();
        match first.as_str() {
            "crate" => module.clear(),
            "super" => drop(module.pop()),
            "self" => {}
            _ if self.0.contains_key(&child) => module = child,
            _ => match self.0[&module].imports.get(first).filter(|import| import[0] != *first) {
                Some(import) => return self.home(module, &[import, rest].concat()),
                None => return module,
            },
        }
        self.home(module, rest)
    }

    /// Each largest set of files that all depend on each other.
    fn circles(&self) -> BTreeSet<Vec<&Path>> {
        let needs = BTreeMap::from_iter(self.0.iter().map(|(name, module)| {
            let homes = module.paths.iter().map(|path| self.home(name.clone(), path));
            (name, BTreeSet::from_iter(homes.filter(|home| home != name)))
        }));
        let reaches = BTreeMap::from_iter(needs.keys().map(|&name| {
            let (mut reached, mut pending) = (BTreeSet::new(), vec![name]);
            while let Some(next) = pending.pop() {
                pending.extend(needs[next].iter().filter(|&need| reached.insert(need)));
            }
            (name, reached)
        }));
        let circle = |name: &Segments| {
            let members = reaches[name].iter().filter(|&other| reaches[other].contains(name));
            Vec::from_iter(members.map(|&member| self.0[member].file.as_path()))
        };
        self.0.keys().map(circle).filter(|circle| !circle.is_empty()).collect()
    }
}

#[test]
fn no_files_import_each_other_in_a_circle() {
    let (mut sources, root) = (Crate::default(), Path::new(env!("CARGO_MANIFEST_DIR")).join("src"));
    sources.add_folder(&root, &root);
    let circles = sources.circles();
    assert!(circles.is_empty(), "these files import each other: {circles:#?}");
}

#[test]
fn a_circle_is_found_through_re_exports_and_inline_paths_but_not_through_tests() {
    let circle_count = |third: &str| {
        let mut sources = Crate::default();
        for (file, text) in [
            ("lib.rs", "mod a; mod c; pub use a::{B as Renamed, Other};\n"),
            ("a/mod.rs", "mod b; pub(crate) use b::{B, Other};\n"),
            ("a/b.rs", "use crate::c::{self as third, C}; pub struct B;\n"),
            ("c.rs", third),
        ] {
            sources.add(Path::new(file), text);
        }
        sources.circles().len()
    };
    assert_eq!(circle_count("use crate::Renamed;\n"), 1);
    assert_eq!(circle_count("fn f() { g('\"', super::a::B::new()) }\n"), 1);
    assert_eq!(circle_count("// crate::Renamed\nconst A: &str = \"\\\" crate::Renamed\";\n"), 0);
    assert_eq!(circle_count("#[cfg(test)] mod tests { use crate::Renamed; }\n"), 0);
}
