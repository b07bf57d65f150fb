//! VTK's XML unstructured grids, for ParaView.

use std::fmt::Display;
use std::io::{self, Write};

use reskel::file::quantity::{Quantity, with_offsets};

use super::csv::number;
use crate::cli::scene::{Position, Samples, Scene};

/// VTK's numbers for the cells with 1, 2, 3, 4 and 8 corners: vertex, line, triangle, quad and hexahedron.
const CELL_TYPES: [(usize, u8); 5] = [(1, 1), (2, 3), (3, 5), (4, 9), (8, 12)];

/// The field at the points inside the domain, joined into cells where they form a lattice.
pub fn write_field(scene: &Scene, samples: &Samples, output: &mut dyn Write) -> io::Result<()> {
    let inside = Vec::from_iter((0..samples.points.len()).filter(|&index| samples.is_inside(index)));
    let mut renumbered = vec![None; samples.points.len()];
    inside.iter().enumerate().for_each(|(new, &old)| renumbered[old] = Some(new));
    let (corners, cells) = match &samples.lattice {
        Some(lattice) => {
            let offsets = lattice.corner_offsets();
            let cell = |first: usize| {
                offsets.iter().map(|offset| renumbered[first + offset]).collect::<Option<Vec<_>>>()
            };
            (offsets.len(), lattice.first_corners().filter_map(cell).flatten().collect())
        }
        None => (1, Vec::from_iter(0..inside.len())),
    };
    let mut file = Document::begin(output)?;
    file.piece(&Vec::from_iter(inside.iter().map(|&index| samples.points[index])), corners, &cells)?;
    file.line("<PointData>")?;
    for (offset, quantity) in with_offsets(&scene.field) {
        file.quantity(quantity, inside.iter().map(|&index| &samples.at(index)[offset..]))?;
    }
    file.line("</PointData>")?;
    file.end()
}

/// The boundaries with their traction or flux. Each cell's `boundary` is an index into `boundary_names`.
/// If there are parts, its `part` is one into `part_names`, or -1.
///
/// meshio fails on arrays of strings. `for_meshio`, each name is an array instead, which holds its index.
pub fn write_boundaries(scene: &Scene, for_meshio: bool, output: &mut dyn Write) -> io::Result<()> {
    let (mut points, mut cells) = (Vec::new(), Vec::new());
    for skin in &scene.skins {
        cells.extend(skin.cells().flatten().map(|corner| corner + points.len()));
        points.extend(&skin.vertices);
    }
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
    file.piece(&points, scene.dimension, &cells)?;
    file.line("<CellData>")?;
    let owners = scene.skins.iter().enumerate().flat_map(|(index, skin)| skin.cells().map(move |_| index));
    file.array("Int32", "Name=\"boundary\"", owners)?;
    if !part_names.is_empty() {
        file.array("Int32", "Name=\"part\"", parts.into_iter())?;
    }
    file.quantity(&scene.trace, scene.skins.iter().flat_map(|skin| skin.values.chunks(scene.trace.size())))?;
    file.line("</CellData>")?;
    file.end()
}

/// `text` as it may stand in an XML attribute.
pub fn escaped(text: &str) -> String {
    let text = text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;");
    text.replace(char::is_control, " ")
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
        values: impl Iterator<Item = impl Display>,
    ) -> io::Result<()> {
        const PER_LINE: usize = 6;
        write!(self.0, "<DataArray type=\"{kind}\" {attributes} format=\"ascii\">")?;
        for (index, value) in values.enumerate() {
            write!(self.0, "{}{value}", if index % PER_LINE == 0 { '\n' } else { ' ' })?;
        }
        self.line("\n</DataArray>")
    }

    /// VTK stores strings as the codes of their bytes, each ended by a zero, so none can disturb the XML.
    fn strings(&mut self, name: &str, strings: &[String]) -> io::Result<()> {
        let bytes = strings.iter().flat_map(|string| string.bytes().filter(|&byte| byte != 0).chain([0]));
        let attributes = format!("Name=\"{name}\" NumberOfTuples=\"{}\"", strings.len());
        self.array("String", &attributes, bytes.map(u8::cast_signed))
    }

    /// Opens the one piece of the file, whose `cells` have so many `corners` each.
    fn piece(&mut self, points: &[Position], corners: usize, cells: &[usize]) -> io::Result<()> {
        let count = cells.len() / corners;
        let &(_, cell_type) = CELL_TYPES.iter().find(|pair| pair.0 == corners).expect("a known kind of cell");
        self.line(&format!(
            "<Piece NumberOfPoints=\"{}\" NumberOfCells=\"{count}\">\n<Points>",
            points.len()
        ))?;
        self.array("Float64", "NumberOfComponents=\"3\"", points.iter().flatten().copied().map(number))?;
        self.line("</Points>\n<Cells>")?;
        self.array("Int64", "Name=\"connectivity\"", cells.iter())?;
        self.array("Int64", "Name=\"offsets\"", (1..=count).map(|cell| cell * corners))?;
        self.array("UInt8", "Name=\"types\"", std::iter::repeat_n(cell_type, count))?;
        self.line("</Cells>")
    }

    /// Writes the start of each of `rows`. VTK's vectors always have three components, and are real.
    fn quantity<'r>(
        &mut self,
        quantity: &Quantity,
        rows: impl Iterator<Item = &'r [f64]> + Clone,
    ) -> io::Result<()> {
        let components = if quantity.axes == 1 { 1 } else { 3 };
        (0..quantity.parts()).try_for_each(|part| {
            let value = |row: &[f64], axis| {
                if axis < quantity.axes { row[axis * quantity.parts() + part] } else { 0.0 }
            };
            let values =
                rows.clone().flat_map(|row| (0..components).map(move |axis| number(value(row, axis))));
            let name = quantity.part_name(quantity.name, part);
            self.array("Float64", &format!("Name=\"{name}\" NumberOfComponents=\"{components}\""), values)
        })
    }

    fn end(mut self) -> io::Result<()> {
        self.line("</Piece>\n</UnstructuredGrid>\n</VTKFile>")
    }
}
