//! The shape of a boundary and its placement, as functions of the parameters.

use std::any::Any;
use std::collections::BTreeMap;
use std::path::PathBuf;

use reskel::geometry::{Curve, Mesh, Outline, Shape, ShapeError, Surface};

use super::formula::{Formula, Parameters, vector};
use super::item::{Item, Table};
use crate::cli::failure::Result;
use crate::cli::source::Place;

pub const KEYS: [&str; 11] = [
    "circle",
    "ellipse",
    "spline",
    "polygon",
    "curve",
    "box",
    "sphere",
    "ellipsoid",
    "cylinder",
    "torus",
    "mesh",
];

/// A shape whose dimension is known only when the file has been read.
#[derive(Clone)]
pub enum AnyShape {
    Curve(Curve),
    Surface(Surface),
}

impl AnyShape {
    fn typed<const D: usize>(&self) -> &Shape<D> {
        let shape: &dyn Any = match self {
            Self::Curve(curve) => curve,
            Self::Surface(surface) => surface,
        };
        shape.downcast_ref().expect("a problem is run in the dimension of its shapes")
    }
}

/// The geometry files of a problem, each read once however many boundaries use it.
#[derive(Default)]
pub struct Files {
    /// By the path, the key that names it, and whether it is smoothed.
    shapes: BTreeMap<(PathBuf, String, bool), AnyShape>,
    /// What was mended in them.
    pub repairs: Vec<String>,
}

impl Files {
    pub fn paths(&self) -> Vec<PathBuf> {
        self.shapes.keys().map(|(path, ..)| path.clone()).collect()
    }

    fn read(&mut self, item: &Item, written: &str, is_smooth: bool) -> Result<AnyShape> {
        let folder = &item.place.source.folder;
        let path = Some(folder.join(written)).filter(|path| path.exists());
        let key =
            (path.unwrap_or_else(|| folder.join(written.replace('\\', "/"))), item.key.to_owned(), is_smooth);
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
            let mesh = Mesh::read(&key.0).map_err(|error| refuse(&error))?;
            let surface = if is_smooth { Surface::smooth(&mesh) } else { Ok(mesh.clone().into()) };
            (AnyShape::Surface(surface.map_err(|error| refuse(&error))?), mesh.repairs().to_vec())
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
        let is_smooth = table.optional("smooth", |smooth| match item.key {
            "mesh" => smooth.boolean(),
            key => Err(smooth.key_place.mistake(format!("`smooth` goes with `mesh`, and not with `{key}`"))),
        })?;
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
            _ => (Form::File(files.read(item, item.string()?, is_smooth == Some(true))?.into()), Vec::new()),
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

    /// Whether the shape before its placement differs between two cases.
    pub fn base_differs(&self, values: &[f64], others: &[f64]) -> bool {
        self.formulas.iter().any(|formula| formula.differs(values, others))
    }

    /// The shape before its placement. `name` is its boundary's.
    pub fn base(&self, name: &str, values: &[f64]) -> Result<AnyShape> {
        let points =
            || self.formulas.chunks(2).map(|pair| vector::<2>(pair, values)).collect::<Result<Vec<_>>>();
        let refuse = |error: ShapeError| self.place.mistake(format!("boundary `{name}`: {error}"));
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
    pub fn placed<const D: usize>(&self, base: &AnyShape, values: &[f64]) -> Result<Shape<D>> {
        let factors = match self.scale.as_slice() {
            [] => [1.0; 3],
            [factor] => [factor.value(values)?; 3],
            factors => vector(factors, values)?,
        };
        let rotation = self.rotation(values)?;
        let turned = match base {
            AnyShape::Curve(curve) => {
                AnyShape::Curve(curve.stretched([factors[0], factors[1]]).rotated(rotation[0]))
            }
            AnyShape::Surface(surface) => AnyShape::Surface(surface.stretched(factors).rotated(rotation)),
        };
        Ok(turned.typed().translated(vector::<D>(&self.translate, values)?))
    }
}
