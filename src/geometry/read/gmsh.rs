//! Gmsh's `.msh` files of versions 2.2 and 4.1, in text and in binary.

use super::ReadError;
use super::cells::Kind;
use super::cursor::{Cursor, Storage, Width};
use super::elements::Elements;
use super::limit::check_vertices;
use super::physical::PhysicalGroups;
use super::text::quoted;
use crate::geometry::Soup;
use nalgebra::Point3;
use std::collections::HashMap;

const INT: Width = Width::Signed(4);

pub(super) fn is_gmsh(head: &str) -> bool {
    head.trim_start().starts_with('$')
        && head.lines().any(|line| ["$MeshFormat", "$NOD"].contains(&line.trim()))
}

pub(super) fn is_binary(head: &str) -> bool {
    head.split_once("$MeshFormat").and_then(|(_, rest)| rest.split_whitespace().nth(1)) == Some("1")
}

pub(super) fn read(bytes: &[u8]) -> Result<Soup, ReadError> {
    let mut file = File {
        cursor: Cursor::new(bytes),
        size: None,
        vertices: Vec::new(),
        places: HashMap::new(),
        elements: Elements::default(),
        groups: PhysicalGroups::default(),
    };
    while let Some(line) = file.cursor.next_line() {
        let Some(section) = line.strip_prefix('$') else {
            return Err(file.cursor.fault(format!("{} stands where a section should start", quoted(&line))));
        };
        let is_read = file.section(section)?;
        let end = format!("$End{section}");
        if !is_read {
            file.cursor.skip_past(&end)?;
        } else if file.cursor.next_line().ok_or_else(|| file.cursor.cut_short())? != end {
            return Err(file
                .cursor
                .fault(format!("the section {} is longer than its counts say", quoted(&line))));
        }
    }
    file.elements.into_soup(file.vertices, &file.groups)
}

struct File<'a> {
    cursor: Cursor<'a>,
    /// The width of counts and tags in version 4. `None` in version 2.
    size: Option<Width>,
    vertices: Vec<Point3<f64>>,
    /// The vertex of each node's tag.
    places: HashMap<usize, u32>,
    elements: Elements,
    groups: PhysicalGroups,
}

impl File<'_> {
    /// Reads the content of a section unless it is of no use, and tells whether it did.
    fn section(&mut self, name: &str) -> Result<bool, ReadError> {
        match (name, self.size) {
            ("MeshFormat", _) => self.format()?,
            ("NOD", _) => return Err(unsupported("1")),
            ("PhysicalNames", _) => self.physical_names()?,
            ("Entities", Some(size)) => self.entities(size, false)?,
            ("PartitionedEntities", Some(size)) => self.entities(size, true)?,
            ("Nodes", Some(size)) => self.node_blocks(size)?,
            ("Nodes" | "ParametricNodes", None) => self.node_list(name != "Nodes")?,
            ("Elements", Some(size)) => self.element_blocks(size)?,
            ("Elements", None) => self.element_list()?,
            _ => return Ok(false),
        }
        Ok(true)
    }

    fn format(&mut self) -> Result<(), ReadError> {
        let line = self.cursor.next_line().unwrap_or_default();
        let [version, storage @ ("0" | "1"), size @ ("4" | "8")] =
            Vec::from_iter(line.split_whitespace())[..]
        else {
            return Err(self.cursor.fault(format!("{} is no Gmsh format", quoted(&line))));
        };
        self.size = match version {
            "2" | "2.0" | "2.1" | "2.2" if size == "8" || storage == "0" => None,
            "4.1" => Some(Width::Unsigned(if size == "4" { 4 } else { 8 })),
            _ => return Err(unsupported(version)),
        };
        if storage == "1" {
            self.cursor.storage = Storage::LittleEndian;
            match self.cursor.integer(INT)? {
                1 => {}
                0x100_0000 => self.cursor.storage = Storage::BigEndian,
                _ => {
                    return Err(self
                        .cursor
                        .fault("the binary data is damaged, as by a transfer in text mode"));
                }
            }
        }
        Ok(())
    }

    /// The names are text even in a binary file.
    fn physical_names(&mut self) -> Result<(), ReadError> {
        for _ in 0..self.cursor.count_in_text()? {
            let line = self.cursor.next_line().ok_or_else(|| self.cursor.cut_short())?;
            let named = || {
                let (numbers, name) = line.split_once('"')?;
                let mut numbers = numbers.split_whitespace();
                Some((
                    (numbers.next()?.parse().ok()?, numbers.next()?.parse().ok()?),
                    name.strip_suffix('"')?,
                ))
            };
            let (key, name) = named()
                .ok_or_else(|| self.cursor.fault(format!("{} names no physical group", quoted(&line))))?;
            self.groups.names.extend((!name.is_empty()).then(|| (key, name.into())));
        }
        Ok(())
    }

    /// A count, and so many tags.
    fn tags(&mut self, size: Width) -> Result<Vec<i64>, ReadError> {
        (0..self.cursor.count(size)?).map(|_| self.cursor.integer(INT)).collect()
    }

    fn skip(&mut self, count: usize, width: Width) -> Result<(), ReadError> {
        (0..count).try_for_each(|_| self.cursor.skip(width))
    }

    fn entities(&mut self, size: Width, are_partitioned: bool) -> Result<(), ReadError> {
        if are_partitioned {
            self.cursor.skip(size)?;
            let ghosts = self.cursor.count(size)?;
            self.skip(ghosts.saturating_mul(2), INT)?;
        }
        let counts = (0..4).map(|_| self.cursor.count(size)).collect::<Result<Vec<_>, _>>()?;
        for (dimension, count) in counts.into_iter().enumerate() {
            for _ in 0..count {
                let (entity, mut parent) = (self.cursor.integer(INT)?, dimension);
                if are_partitioned {
                    parent = self.cursor.count(INT)?;
                    self.cursor.skip(INT)?;
                    self.tags(size)?;
                }
                self.skip(if dimension == 0 { 3 } else { 6 }, Width::Double)?;
                let physicals = self.tags(size)?;
                // The face between two partitions carries the groups of the volume.
                self.groups
                    .of_owners
                    .extend((parent == dimension).then_some(((dimension, entity), physicals)));
                if dimension > 0 {
                    self.tags(size)?;
                }
            }
        }
        Ok(())
    }

    fn node_blocks(&mut self, size: Width) -> Result<(), ReadError> {
        let blocks = self.cursor.count(size)?;
        self.skip(3, size)?;
        for _ in 0..blocks {
            let dimension = self.cursor.count(INT)?;
            self.cursor.skip(INT)?;
            let parameters = if self.cursor.integer(INT)? == 0 { 0 } else { dimension };
            let count = self.cursor.count(size)?;
            check_vertices(self.vertices.len().saturating_add(count))?;
            for tag in (0..count).map(|_| self.cursor.count(size)).collect::<Result<Vec<_>, _>>()? {
                self.node(tag)?;
                self.skip(parameters, Width::Double)?;
                self.cursor.end_row()?;
            }
        }
        Ok(())
    }

    fn node_list(&mut self, are_parametric: bool) -> Result<(), ReadError> {
        let count = self.cursor.count_in_text()?;
        check_vertices(self.vertices.len().saturating_add(count))?;
        for _ in 0..count {
            self.cursor.count(INT).and_then(|tag| self.node(tag))?;
            if are_parametric {
                let dimension = self.cursor.count(INT)?;
                self.cursor.skip(INT)?;
                self.skip(dimension % 3, Width::Double)?;
            }
            self.cursor.end_row()?;
        }
        Ok(())
    }

    fn node(&mut self, tag: usize) -> Result<(), ReadError> {
        let point = self.cursor.point(Width::Double)?;
        let place = *self.places.entry(tag).or_insert(self.vertices.len() as u32) as usize;
        match self.vertices.get(place) {
            Some(&known) if known != point => {
                return Err(self.cursor.fault(format!("two nodes have the tag {tag}")));
            }
            Some(_) => {}
            None => self.vertices.push(point),
        }
        Ok(())
    }

    fn element_blocks(&mut self, size: Width) -> Result<(), ReadError> {
        let blocks = self.cursor.count(size)?;
        self.skip(3, size)?;
        for _ in 0..blocks {
            self.cursor.skip(INT)?;
            let (entity, kind) = (self.cursor.integer(INT)?, self.kind()?);
            for _ in 0..self.cursor.count(size)? {
                self.cursor.skip(size)?;
                self.element(kind, entity, size)?;
            }
        }
        Ok(())
    }

    /// In text each element has its own type and count of tags. In binary a run of them has those.
    fn element_list(&mut self) -> Result<(), ReadError> {
        let (mut left, is_text) = (self.cursor.count_in_text()?, self.cursor.storage == Storage::Text);
        while left > 0 {
            self.skip(usize::from(is_text), INT)?;
            let kind = self.kind()?;
            let run = if is_text { 1 } else { self.cursor.count(INT)? };
            let tags = self.cursor.count(INT)?;
            left = left
                .checked_sub(run)
                .ok_or_else(|| self.cursor.fault("there are more elements than their count says"))?;
            for _ in 0..run {
                self.skip(usize::from(!is_text), INT)?;
                let physical = if tags > 0 { self.cursor.integer(INT)? } else { 0 };
                self.skip(tags.saturating_sub(1), INT)?;
                if physical != 0 {
                    self.groups
                        .of_owners
                        .entry((kind.cell.dimension, physical))
                        .or_insert_with(|| vec![physical]);
                }
                self.element(kind, physical, INT)?;
            }
        }
        Ok(())
    }

    fn kind(&mut self) -> Result<Kind, ReadError> {
        let number = self.cursor.count(INT)?;
        Kind::numbered(number).ok_or_else(|| {
            self.cursor.fault(format!(
                "elements of type {number} are not read; mesh with triangles, quadrilaterals, or volumes that have such faces"
            ))
        })
    }

    fn element(&mut self, kind: Kind, owner: i64, size: Width) -> Result<(), ReadError> {
        let node = |_| {
            let tag = self.cursor.count(size)?;
            self.places.get(&tag).copied().ok_or_else(|| {
                self.cursor.fault(format!("the element uses node {tag}, which the file has not listed"))
            })
        };
        let nodes = (0..kind.node_count()).map(node).collect::<Result<_, _>>()?;
        self.cursor.end_row()?;
        self.elements.push(kind, nodes, owner)
    }
}

fn unsupported(version: &str) -> ReadError {
    ReadError::Format(format!(
        "the file is in Gmsh's format {}; save it with `-format msh41` or `msh22`",
        quoted(version)
    ))
}
