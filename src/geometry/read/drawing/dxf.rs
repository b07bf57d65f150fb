//! DXF files: their sections, layers and blocks.

use super::dxf_figures::{rims, strokes};
use super::dxf_records::{Record, pairs};
use super::figures::{Figures, ROOT};
use crate::geometry::Affine;
use crate::geometry::read::ReadError;
use crate::geometry::read::text::quoted;
use nalgebra::{Matrix2, Rotation2, Vector2};
use std::collections::{HashMap, HashSet};

/// The values of `$INSUNITS`, from 1.
const UNITS: [&str; 14] =
    ["in", "ft", "mi", "mm", "cm", "m", "km", "µin", "mil", "yd", "Å", "nm", "µm", "dm"];

/// Within a block, an entity on this layer takes that of the block's insertion.
const INHERITED: &str = "0";

pub(super) fn is_dxf(text: &str) -> bool {
    let mut lines = text.lines().map(str::trim).skip_while(|line| line.is_empty());
    let mut pairs = std::iter::from_fn(|| lines.next().zip(lines.next()));
    pairs.find(|pair| pair.0 != "999") == Some(("0", "SECTION"))
}

pub(super) fn read_dxf(text: &str) -> Result<Figures, ReadError> {
    let pairs = pairs(text)?;
    let records = Vec::from_iter(Record(&pairs).split(&[0]));
    let mut reader = Reader {
        figures: Figures::new(),
        blocks: HashMap::new(),
        hidden: HashSet::new(),
        layers: HashMap::new(),
    };
    let mut entities = Vec::new();
    for section in records.chunk_by(|_, next| next.kind() != "SECTION") {
        match section[0].text(2).unwrap_or_default() {
            "HEADER" => {
                let unit = section[0].split(&[9]).find(|variable| variable.kind() == "$INSUNITS");
                let unit =
                    unit.and_then(|unit| UNITS.get(unit.text(70)?.parse::<usize>().ok()?.checked_sub(1)?));
                reader.figures.unit = unit.map(|&unit| unit.into());
            }
            "TABLES" => {
                for &layer in section.iter().filter(|record| record.kind() == "LAYER") {
                    // It is frozen, or switched off.
                    let is_hidden = layer.has_flag(70, 1)? || layer.number(62, 1.0)? < 0.0;
                    reader.hidden.extend(layer.text(2).filter(|_| is_hidden).map(str::to_uppercase));
                }
            }
            "BLOCKS" => {
                let blocks = section.chunk_by(|_, next| next.kind() != "BLOCK").skip(1);
                reader
                    .blocks
                    .extend(blocks.map(|block| (block[0].text(2).unwrap_or_default().to_uppercase(), block)));
            }
            "ENTITIES" if section.iter().any(|record| record.kind() == "ENDSEC") => {
                entities.push(&section[1..])
            }
            "ENTITIES" => {
                return Err(
                    section[section.len() - 1].refuse("the file is cut short: its entities have no end")
                );
            }
            _ => {}
        }
    }
    for section in entities {
        reader.entities(section, &Insertion { map: Affine::identity(), layer: INHERITED, levels: 0 })?;
    }
    Ok(reader.figures)
}

struct Reader<'a> {
    figures: Figures,
    /// The records of each block, of which the first is its own. Names are in capitals, since their case does not count.
    blocks: HashMap<String, &'a [Record<'a>]>,
    hidden: HashSet<String>,
    /// The group of each layer.
    layers: HashMap<String, usize>,
}

/// Where entities are put.
struct Insertion<'a> {
    map: Affine<2>,
    layer: &'a str,
    levels: usize,
}

impl<'a> Reader<'a> {
    fn entities(&mut self, records: &'a [Record<'a>], at: &Insertion<'a>) -> Result<(), ReadError> {
        for records in records.chunk_by(|_, next| next.kind() == "VERTEX") {
            self.figures.visit(at.levels)?;
            // It lies on the paper and not in the model, or is invisible.
            if !(records[0].has_flag(67, 1)? || records[0].has_flag(60, 1)?) {
                self.entity(records[0], &records[1..], at)?;
            }
        }
        Ok(())
    }

    fn entity(
        &mut self,
        entity: Record<'a>,
        vertices: &[Record],
        at: &Insertion<'a>,
    ) -> Result<(), ReadError> {
        let (kind, layer) =
            (entity.kind(), entity.text(8).filter(|&layer| layer != INHERITED).unwrap_or(at.layer));
        let (tilt, height) = (entity.point(210)?.coords.norm(), entity.number(230, 1.0)?);
        let is_global = matches!(kind, "LINE" | "ELLIPSE" | "SPLINE")
            || (kind == "POLYLINE" && entity.has_flag(70, 8)?);
        // Seen from below, as a mirrored entity is, its own x runs the other way.
        let map = at.map.after(&Affine::linear(Matrix2::new(
            if is_global { 1.0 } else { height.signum() },
            0.0,
            0.0,
            1.0,
        )));
        let figures = match kind {
            "ENDSEC" | "ENDBLK" | "SEQEND" | "VIEWPORT" => return Ok(()),
            _ if tilt > 1e-9 * height.abs() && kind != "LINE" => None,
            "INSERT" => return self.insert(entity, &Insertion { map, layer, levels: at.levels + 1 }),
            "HATCH" => Some(rims(entity)?),
            _ => strokes(entity, vertices, height.signum())?.map(|strokes| vec![strokes]),
        };
        let Some(figures) = figures else {
            self.figures.ignore(&match kind {
                "TEXT" | "MTEXT" | "ATTRIB" | "ATTDEF" => "text".into(),
                "DIMENSION" | "ARC_DIMENSION" | "LEADER" | "MULTILEADER" | "TOLERANCE" => "dimension".into(),
                _ if tilt > 1e-9 * height.abs() => "tilted shape".into(),
                _ => format!("{} element", quoted(kind)),
            });
            return Ok(());
        };
        if kind.ends_with("POLYLINE")
            && [40, 41, 43].iter().any(|&code| entity.number(code, 0.0).is_ok_and(|width| width > 0.0))
        {
            self.figures.ignore("line width");
        }
        let key = layer.to_uppercase();
        let is_hidden = self.hidden.contains(&key);
        let group = *self
            .layers
            .entry(key)
            .or_insert_with(|| self.figures.group(ROOT, vec![unescaped(layer)], is_hidden));
        figures.iter().try_for_each(|strokes| self.figures.add(strokes, &map, group, kind == "HATCH"))
    }

    /// The entities of the block that `insert` names, in each place of its array.
    fn insert(&mut self, insert: Record, at: &Insertion<'a>) -> Result<(), ReadError> {
        let name = insert.text(2).unwrap_or_default();
        let block = *self
            .blocks
            .get(&name.to_uppercase())
            .ok_or_else(|| insert.refuse(format!("there is no block {}", quoted(name))))?;
        if block[0].has_flag(70, 4 | 8)? {
            self.figures.ignore("external reference");
            return Ok(());
        }
        let turn = Rotation2::new(insert.number(50, 0.0)?.to_radians()).into_inner();
        // Quarter turns are made exact, so that edges stay along the axes.
        let turn = turn.map(|entry| if entry.abs() < 1e-15 { 0.0 } else { entry });
        let linear = turn * Matrix2::new(insert.number(41, 1.0)?, 0.0, 0.0, insert.number(42, 1.0)?);
        let origin = insert.point(10)?.coords - linear * block[0].point(10)?.coords;
        let spacing = Vector2::new(insert.number(44, 0.0)?, insert.number(45, 0.0)?);
        let [columns, rows] =
            [insert.number(70, 1.0)?, insert.number(71, 1.0)?].map(|count| (count as u32).max(1));
        for row in 0..rows {
            for column in 0..columns {
                let offset = origin + turn * spacing.component_mul(&Vector2::new(column.into(), row.into()));
                self.figures.visit(at.levels)?;
                self.entities(
                    &block[1..],
                    &Insertion { map: at.map.after(&Affine { linear, offset }), ..*at },
                )?;
            }
        }
        Ok(())
    }
}

/// `name` with the characters that old files write as `\U+00E4`.
fn unescaped(name: &str) -> String {
    let mut parts = name.split("\\U+");
    let mut plain = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        match part.get(..4).and_then(|digits| char::from_u32(u32::from_str_radix(digits, 16).ok()?)) {
            Some(letter) => plain.extend([letter].into_iter().chain(part[4..].chars())),
            None => plain.extend(["\\U+", part]),
        }
    }
    plain
}
