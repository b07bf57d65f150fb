//! VTK's XML unstructured grids, for ParaView.

use std::fmt::Display;
use std::io::{self, Write};

use reskel::file::quantity::{Quantity, with_offsets};

use super::csv::number;
use super::samples::Samples;
use crate::cli::scene::Scene;

/// VTK's numbers for the cells with 1, 2, 3, 4 and 8 corners: vertex, line, triangle, quad and hexahedron.
const CELL_TYPES: [(usize, u8); 5] = [(1, 1), (2, 3), (3, 5), (4, 9), (8, 12)];

/// Hands each row of a table to a function. Rows are made as they are written, so that no table is held whole.
type Rows<'a, T> = &'a dyn Fn(&mut dyn FnMut(&[T]) -> io::Result<()>) -> io::Result<()>;

/// The field at the points inside the domain, joined into cells where they form a lattice.
pub fn write_field(scene: &Scene, samples: &Samples, output: &mut dyn Write) -> io::Result<()> {
    let offsets = samples.lattice.map_or_else(|| vec![0], |lattice| lattice.corner_offsets());
    let cells: Rows<usize> = &|visit| {
        let Some(lattice) = &samples.lattice else {
            return (0..samples.inside.count).try_for_each(|point| visit(&[point]));
        };
        let mut corners = Vec::new();
        lattice.first_corners().try_for_each(|first| {
            corners.clear();
            corners.extend(offsets.iter().map_while(|offset| samples.inside.place(first + offset)));
            if corners.len() == offsets.len() { visit(&corners) } else { Ok(()) }
        })
    };
    let mut file = Document::begin(output)?;
    let points: Rows<f64> = &|visit| samples.each_inside(&mut |point, _| visit(point));
    file.piece((samples.inside.count, points), (offsets.len(), cells))?;
    file.line("<PointData>")?;
    for (offset, quantity) in with_offsets(&scene.field) {
        file.quantity(quantity, &|visit| samples.each_inside(&mut |_, field| visit(&field[offset..])))?;
    }
    file.line("</PointData>")?;
    file.end()
}

/// The boundaries with their traction or flux. Each cell's `boundary` is an index into `boundary_names`.
/// If there are parts, its `part` is one into `part_names`, or -1.
///
/// meshio fails on arrays of strings. `for_meshio`, each name is an array instead, which holds its index.
pub fn write_boundaries(scene: &Scene, for_meshio: bool, output: &mut dyn Write) -> io::Result<()> {
    let vertices = || scene.skins.iter().flat_map(|skin| &skin.vertices);
    let points: Rows<f64> = &|visit| vertices().try_for_each(|vertex| visit(vertex.as_slice()));
    let cells: Rows<usize> = &|visit| {
        let mut before = 0;
        for skin in &scene.skins {
            skin.cells()
                .try_for_each(|cell| visit(&Vec::from_iter(cell.iter().map(|corner| before + corner))))?;
            before += skin.vertices.len();
        }
        Ok(())
    };
    let mut file = Document::begin(output)?;
    let (mut part_names, mut parts) = (Vec::new(), Vec::new());
    for skin in &scene.skins {
        parts.extend(skin.parts.iter().map(|part| part.map_or(-1, |part| (part_names.len() + part) as i64)));
        part_names.extend(skin.part_names.iter().map(|part| format!("{}.{part}", skin.name)));
    }
    file.line("<FieldData>")?;
    let boundary_names = Vec::from_iter(scene.skins.iter().map(|skin| skin.name.clone()));
    for (kind, names) in [("boundary", &boundary_names), ("part", &part_names)] {
        if for_meshio {
            for (index, name) in names.iter().enumerate() {
                let attributes = format!("Name=\"{kind}:{}\" NumberOfTuples=\"1\"", escaped(name));
                file.array("Int32", &attributes, [index].into_iter())?;
            }
        } else if kind == "boundary" || !names.is_empty() {
            file.strings(&format!("{kind}_names"), names)?;
        }
    }
    file.line("</FieldData>")?;
    file.piece((vertices().count(), points), (scene.dimension, cells))?;
    file.line("<CellData>")?;
    let owners = scene.skins.iter().enumerate().flat_map(|(index, skin)| skin.cells().map(move |_| index));
    file.array("Int32", "Name=\"boundary\"", owners)?;
    if !part_names.is_empty() {
        file.array("Int32", "Name=\"part\"", parts.into_iter())?;
    }
    let values = || scene.skins.iter().flat_map(|skin| skin.values.chunks(scene.trace.size()));
    file.quantity(&scene.trace, &|visit| values().try_for_each(visit))?;
    file.line("</CellData>")?;
    file.end()
}

/// `text` as it may stand in an XML attribute.
pub fn escaped(text: &str) -> String {
    let text = text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;");
    text.replace(char::is_control, " ")
}

struct Array<'a> {
    output: &'a mut dyn Write,
    length: usize,
}

impl<'a> Array<'a> {
    fn begin(output: &'a mut dyn Write, kind: &str, attributes: &str) -> io::Result<Self> {
        write!(output, "<DataArray type=\"{kind}\" {attributes} format=\"ascii\">")?;
        Ok(Self { output, length: 0 })
    }

    fn push(&mut self, value: &dyn Display) -> io::Result<()> {
        const PER_LINE: usize = 6;
        let separator = if self.length.is_multiple_of(PER_LINE) { '\n' } else { ' ' };
        self.length += 1;
        write!(self.output, "{separator}{value}")
    }

    fn end(self) -> io::Result<()> {
        writeln!(self.output, "\n</DataArray>")
    }
}

struct Document<'a>(&'a mut dyn Write);

impl<'a> Document<'a> {
    fn begin(output: &'a mut dyn Write) -> io::Result<Self> {
        writeln!(
            output,
            "<?xml version=\"1.0\"?>\n<VTKFile type=\"UnstructuredGrid\" version=\"1.0\">\n<UnstructuredGrid>"
        )?;
        Ok(Self(output))
    }

    fn line(&mut self, line: &str) -> io::Result<()> {
        writeln!(self.0, "{line}")
    }

    fn array(
        &mut self,
        kind: &str,
        attributes: &str,
        mut values: impl Iterator<Item = impl Display>,
    ) -> io::Result<()> {
        let mut array = Array::begin(self.0, kind, attributes)?;
        values.try_for_each(|value| array.push(&value))?;
        array.end()
    }

    /// VTK stores strings as the codes of their bytes, each ended by a zero, so none can disturb the XML.
    fn strings(&mut self, name: &str, strings: &[String]) -> io::Result<()> {
        let bytes = strings.iter().flat_map(|string| string.bytes().filter(|&byte| byte != 0).chain([0]));
        let attributes = format!("Name=\"{name}\" NumberOfTuples=\"{}\"", strings.len());
        self.array("String", &attributes, bytes.map(u8::cast_signed))
    }

    /// Opens the one piece of the file, with so many `points`, and `cells` of so many `corners` each.
    fn piece(
        &mut self,
        (point_count, points): (usize, Rows<f64>),
        (corners, cells): (usize, Rows<usize>),
    ) -> io::Result<()> {
        let mut count = 0;
        cells(&mut |_| {
            count += 1;
            Ok(())
        })?;
        let &(_, cell_type) = CELL_TYPES.iter().find(|pair| pair.0 == corners).expect("a known kind of cell");
        self.line(&format!("<Piece NumberOfPoints=\"{point_count}\" NumberOfCells=\"{count}\">\n<Points>"))?;
        let mut array = Array::begin(self.0, "Float64", "NumberOfComponents=\"3\"")?;
        points(&mut |point| point.iter().try_for_each(|&coordinate| array.push(&number(coordinate))))?;
        array.end()?;
        self.line("</Points>\n<Cells>")?;
        let mut array = Array::begin(self.0, "Int64", "Name=\"connectivity\"")?;
        cells(&mut |cell| cell.iter().try_for_each(|corner| array.push(corner)))?;
        array.end()?;
        self.array("Int64", "Name=\"offsets\"", (1..=count).map(|cell| cell * corners))?;
        self.array("UInt8", "Name=\"types\"", std::iter::repeat_n(cell_type, count))?;
        self.line("</Cells>")
    }

    /// Writes the start of each of `rows`. VTK's vectors always have three components, and are real.
    fn quantity(&mut self, quantity: &Quantity, rows: Rows<f64>) -> io::Result<()> {
        let components = if quantity.axes == 1 { 1 } else { 3 };
        (0..quantity.parts()).try_for_each(|part| {
            let value = |row: &[f64], axis| {
                if axis < quantity.axes { row[axis * quantity.parts() + part] } else { 0.0 }
            };
            let name = quantity.part_name(quantity.name, part);
            let attributes = format!("Name=\"{name}\" NumberOfComponents=\"{components}\"");
            let mut array = Array::begin(self.0, "Float64", &attributes)?;
            rows(&mut |row| (0..components).try_for_each(|axis| array.push(&number(value(row, axis)))))?;
            array.end()
        })
    }

    fn end(mut self) -> io::Result<()> {
        self.line("</Piece>\n</UnstructuredGrid>\n</VTKFile>")
    }
}
