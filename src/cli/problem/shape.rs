//! The shape of a boundary and its placement, as functions of the parameters.

use std::any::Any;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use reskel::geometry::{self, Curve, Mesh, Outline, ReadError, Shape, ShapeError, Soup, Surface};

use super::formula::{Formula, Parameters, vector};
use super::item::{Item, Table};
use crate::cli::failure::Result;
use crate::cli::source::Place;

pub const KEYS: [&str; 12] = [
    "circle",
    "ellipse",
    "spline",
    "polygon",
    "polyline",
    "curve",
    "box",
    "sphere",
    "ellipsoid",
    "cylinder",
    "torus",
    "mesh",
];
pub const OTHER_KEYS: [&str; 5] = ["smooth", "sheet", "scale", "rotate", "translate"];

/// A shape whose dimension is known only when the file has been read.
#[derive(Clone)]
pub enum AnyShape {
    Curve(Curve),
    Surface(Surface),
}

impl AnyShape {
    pub fn typed<const D: usize>(&self) -> &Shape<D> {
        let shape: &dyn Any = match self {
            Self::Curve(curve) => curve,
            Self::Surface(surface) => surface,
        };
        shape.downcast_ref().expect("a problem is run in the dimension of its shapes")
    }
}

/// What a mesh is taken for.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Reading {
    Plain,
    Smooth,
    Sheet,
}

/// The geometry files of a problem, each read once however many boundaries use it.
#[derive(Default)]
pub struct Files {
    /// By the path, the key that names it, and how it is read.
    shapes: BTreeMap<(PathBuf, String, Reading), AnyShape>,
    /// What was mended in them.
    pub repairs: Vec<String>,
}

impl Files {
    pub fn paths(&self) -> Vec<PathBuf> {
        self.shapes.keys().map(|(path, ..)| path.clone()).collect()
    }

    fn read(&mut self, item: &Item, written: &str, reading: Reading) -> Result<AnyShape> {
        let folder = &item.place.source.folder;
        let path = Some(folder.join(written)).filter(|path| path.exists());
        let key =
            (path.unwrap_or_else(|| folder.join(written.replace('\\', "/"))), item.key.to_owned(), reading);
        if let Some(shape) = self.shapes.get(&key) {
            return Ok(shape.clone());
        }
        let refuse = |error: &dyn std::error::Error| {
            let failure = item.place.mistake(format!("{}: {error}", key.0.display()));
            if written.contains(char::is_control) {
                failure.help("write the path with forward slashes")
            } else {
                failure
            }
        };
        let (shape, repairs) = if item.key == "mesh" {
            let mesh = read_mesh(&key.0, reading).map_err(|error| refuse(&error))?;
            let surface =
                if reading == Reading::Smooth { Surface::smooth(&mesh) } else { Ok(mesh.clone().into()) };
            (AnyShape::Surface(surface.map_err(|error| refuse(&error))?), mesh.repairs().to_vec())
        } else if item.key == "polyline" {
            let points = geometry::Table::read(&key.0).and_then(|table| table.points::<2>());
            let curve = Curve::sheet(points.map_err(|error| refuse(&error))?);
            (AnyShape::Curve(curve.map_err(|error| refuse(&error))?), Vec::new())
        } else {
            let outline = Outline::read(&key.0).map_err(|error| refuse(&error))?;
            let points = outline.points().iter().copied();
            let curve = if item.key == "spline" { Curve::spline(points) } else { Curve::polygon(points) };
            (AnyShape::Curve(curve.map_err(|error| refuse(&error))?), outline.repairs().to_vec())
        };
        self.repairs.extend(repairs.iter().map(|repair| format!("{written}: {repair}")));
        Ok(self.shapes.entry(key).or_insert(shape).clone())
    }
}

fn read_mesh(path: &Path, reading: Reading) -> std::result::Result<Mesh, ReadError> {
    if reading == Reading::Sheet { Ok(Soup::read(path)?.into_sheet()?) } else { Mesh::read(path) }
}

/// How the formulas of a shape are to be read.
enum Form {
    /// The centre, then the radius or the radii.
    Circle,
    Ellipse,
    Sphere,
    Ellipsoid,
    Torus,
    /// Two corners.
    Rectangle,
    Cuboid,
    /// Two ends, then the radius.
    Cylinder,
    /// The coordinates of each point in turn.
    Spline,
    Polygon,
    Polyline,
    /// x(t) and y(t).
    Parametric,
    File(Box<AnyShape>),
}

pub struct ShapeEntry {
    form: Form,
    formulas: Vec<Formula>,
    pub place: Place,
    scale: Vec<Formula>,
    rotate: Vec<Formula>,
    translate: Vec<Formula>,
}

/// The dimension of the shape under one of the [`KEYS`].
pub fn dimension(item: &Item) -> usize {
    let has_depth = |corner: &Item| corner.key == "min" && corner.elements().len() > 2;
    match item.key {
        "box" if item.entries().is_ok_and(|corners| corners.iter().any(has_depth)) => 3,
        "sphere" | "ellipsoid" | "cylinder" | "torus" | "mesh" => 3,
        _ => 2,
    }
}

impl ShapeEntry {
    pub fn read(table: &Table, parameters: &Parameters, files: &mut Files) -> Result<Self> {
        let item = table.one_of(&KEYS)?;
        let dimension = dimension(item);
        let fields = |fields: &[(&str, usize)]| -> Result<Vec<Formula>> {
            let table = item.table(&Vec::from_iter(fields.iter().map(|field| field.0)))?;
            let read =
                |&(key, count): &(&str, usize)| parameters.formulas(table.required(key)?, &[count], &[]);
            Ok(fields.iter().map(read).collect::<Result<Vec<_>>>()?.concat())
        };
        let round = |size: &str, count: usize| fields(&[("center", dimension), (size, count)]);
        let flag = |flag: &Item| match item.key {
            "mesh" => flag.boolean(),
            key => {
                Err(flag.key_place.mistake(format!("`{}` goes with `mesh`, and not with `{key}`", flag.key)))
            }
        };
        let reading = match (table.optional("smooth", flag)?, table.optional("sheet", flag)?) {
            (Some(true), Some(true)) => return Err(table.required("smooth")?.expected("false for a sheet")),
            (Some(true), _) => Reading::Smooth,
            (_, Some(true)) => Reading::Sheet,
            _ => Reading::Plain,
        };
        let points = || -> Result<Vec<Formula>> {
            let point =
                |point: &Item| match point.value.is_array() {
                    true => parameters.formulas(point, &[2], &[]),
                    false => Err(point
                        .expected("a path in quotes, or a list of points such as [[0, 0], [1, 0], [0, 1]]")),
                };
            Ok(item.elements().iter().map(point).collect::<Result<Vec<_>>>()?.into_iter().flatten().collect())
        };
        let (form, formulas) = match (item.key, item.value.as_str()) {
            ("circle", _) => (Form::Circle, round("radius", 1)?),
            ("ellipse", _) => (Form::Ellipse, round("radii", 2)?),
            ("sphere", _) => (Form::Sphere, round("radius", 1)?),
            ("ellipsoid", _) => (Form::Ellipsoid, round("radii", 3)?),
            ("torus", _) => (Form::Torus, round("radii", 2)?),
            ("box", _) if dimension == 2 => (Form::Rectangle, fields(&[("min", 2), ("max", 2)])?),
            ("box", _) => (Form::Cuboid, fields(&[("min", 3), ("max", 3)])?),
            ("cylinder", _) => (Form::Cylinder, fields(&[("from", 3), ("to", 3), ("radius", 1)])?),
            ("curve", _) => (Form::Parametric, parameters.formulas(item, &[2], &["t"])?),
            ("spline", None) => (Form::Spline, points()?),
            ("polygon", None) => (Form::Polygon, points()?),
            ("polyline", None) => (Form::Polyline, points()?),
            _ => (Form::File(files.read(item, item.string()?, reading)?.into()), Vec::new()),
        };
        let transform = |key, lengths: &[usize]| -> Result<_> {
            Ok(table.optional(key, |item| parameters.formulas(item, lengths, &[]))?.unwrap_or_default())
        };
        Ok(Self {
            form,
            formulas,
            place: item.key_place.clone(),
            scale: transform("scale", &[1, dimension])?,
            rotate: transform("rotate", &[if dimension == 2 { 1 } else { 3 }])?,
            translate: transform("translate", &[dimension])?,
        })
    }

    pub fn all_formulas(&self) -> impl Iterator<Item = &Formula> {
        [&self.formulas, &self.scale, &self.rotate, &self.translate].into_iter().flatten()
    }

    /// Those that shift or turn the shape, and leave it as it is.
    pub fn placing_formulas(&self) -> impl Iterator<Item = &Formula> {
        let center = match self.form {
            Form::Circle | Form::Ellipse => 2,
            Form::Sphere | Form::Ellipsoid | Form::Torus => 3,
            _ => 0,
        };
        [&self.formulas[..center], &self.rotate, &self.translate].into_iter().flatten()
    }

    /// Whether it is a wall of no thickness.
    pub fn is_sheet(&self) -> bool {
        match &self.form {
            Form::File(shape) => match &**shape {
                AnyShape::Curve(curve) => curve.is_sheet(),
                AnyShape::Surface(surface) => surface.is_sheet(),
            },
            form => matches!(form, Form::Polyline),
        }
    }

    /// The shape of `owner` before its placement. It is the one `before`, at other values, unless they matter to it.
    pub fn base(&self, owner: &str, values: &[f64], before: Option<(&AnyShape, &[f64])>) -> Result<AnyShape> {
        if let Some((base, others)) = before
            && !self.formulas.iter().any(|formula| formula.differs(values, others))
        {
            return Ok(base.clone());
        }
        let points =
            || self.formulas.chunks(2).map(|pair| vector::<2>(pair, values)).collect::<Result<Vec<_>>>();
        let refuse = |error: ShapeError| self.place.mistake(format!("{owner}: {error}"));
        let (curve, surface, formulas) = (AnyShape::Curve, AnyShape::Surface, &self.formulas);
        let point = |first: usize| vector::<3>(&formulas[first..first + 3], values);
        let shape = match &self.form {
            Form::File(shape) => Ok((**shape).clone()),
            Form::Circle => {
                vector(formulas, values).map(|[x, y, radius]| Curve::circle([x, y], radius))?.map(curve)
            }
            Form::Ellipse => {
                vector(formulas, values).map(|[x, y, a, b]| Curve::ellipse([x, y], [a, b]))?.map(curve)
            }
            Form::Rectangle => {
                vector(formulas, values).map(|[x, y, a, b]| Curve::rectangle([x, y], [a, b]))?.map(curve)
            }
            Form::Spline => Curve::spline(points()?).map(curve),
            Form::Polygon => Curve::polygon(points()?).map(curve),
            Form::Polyline => Curve::sheet(points()?).map(curve),
            Form::Parametric => {
                let [x, y] = [0, 1].map(|axis| formulas[axis].compile(values));
                Curve::parametric(|t| [x.evaluate(&[t]), y.evaluate(&[t])]).map(curve)
            }
            Form::Sphere => Surface::sphere(point(0)?, formulas[3].value(values)?).map(surface),
            Form::Ellipsoid => Surface::ellipsoid(point(0)?, point(3)?).map(surface),
            Form::Torus => Surface::torus(point(0)?, vector(&formulas[3..], values)?).map(surface),
            Form::Cuboid => Surface::cuboid(point(0)?, point(3)?).map(surface),
            Form::Cylinder => {
                Surface::cylinder(point(0)?, point(3)?, formulas[6].value(values)?).map(surface)
            }
        };
        shape.map_err(refuse)
    }

    /// The rotation vector, or in the plane the angle and two zeros.
    pub fn rotation(&self, values: &[f64]) -> Result<[f64; 3]> {
        vector(&self.rotate, values)
    }

    /// The `base` scaled, rotated and translated, in that order.
    pub fn placed(&self, base: &AnyShape, values: &[f64]) -> Result<AnyShape> {
        let factors = match self.scale.as_slice() {
            [] => [1.0; 3],
            [factor] => [factor.value(values)?; 3],
            factors => vector(factors, values)?,
        };
        let (rotation, shift) = (self.rotation(values)?, vector::<3>(&self.translate, values)?);
        Ok(match base {
            AnyShape::Curve(curve) => {
                let turned = curve.stretched([factors[0], factors[1]]).rotated(rotation[0]);
                AnyShape::Curve(turned.translated([shift[0], shift[1]]))
            }
            AnyShape::Surface(surface) => {
                AnyShape::Surface(surface.stretched(factors).rotated(rotation).translated(shift))
            }
        })
    }
}
