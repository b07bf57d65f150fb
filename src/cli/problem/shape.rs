//! The shape of a boundary and its placement, as functions of the parameters.

use std::any::Any;
use std::collections::BTreeMap;
use std::path::PathBuf;

use reskel::geometry::{Curve, Mesh, Outline, Shape, ShapeError, Surface};

use super::formula::{Formula, Parameters, vector};
use super::item::{Item, Table};
use crate::cli::failure::Result;
use crate::cli::source::Place;

pub const KEYS: [&str; 7] = ["circle", "ellipse", "spline", "polygon", "curve", "sphere", "mesh"];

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
    shapes: BTreeMap<(PathBuf, String), AnyShape>,
    /// What was mended in them.
    pub repairs: Vec<String>,
}

impl Files {
    pub fn paths(&self) -> Vec<PathBuf> {
        self.shapes.keys().map(|(path, _)| path.clone()).collect()
    }

    fn read(&mut self, item: &Item, written: &str) -> Result<AnyShape> {
        let folder = &item.place.source.folder;
        let path = Some(folder.join(written)).filter(|path| path.exists());
        let key = (path.unwrap_or_else(|| folder.join(written.replace('\\', "/"))), item.key.to_owned());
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
            (AnyShape::Surface(mesh.clone().into()), mesh.repairs().to_vec())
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
    /// The coordinates of each point in turn.
    Spline,
    Polygon,
    /// x(t) and y(t).
    Parametric,
    File(AnyShape),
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
    if matches!(item.key, "sphere" | "mesh") { 3 } else { 2 }
}

impl ShapeEntry {
    pub fn read(table: &Table, parameters: &Parameters, files: &mut Files) -> Result<Self> {
        let item = table.one_of(&KEYS)?;
        let dimension = dimension(item);
        let round = |size: &str, count: usize| -> Result<Vec<Formula>> {
            let table = item.table(&["center", size])?;
            let center = parameters.formulas(table.required("center")?, &[dimension], &[])?;
            Ok([center, parameters.formulas(table.required(size)?, &[count], &[])?].concat())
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
            ("curve", _) => (Form::Parametric, parameters.formulas(item, &[2], &["t"])?),
            ("spline", None) => (Form::Spline, points()?),
            ("polygon", None) => (Form::Polygon, points()?),
            _ => (Form::File(files.read(item, item.string()?)?), Vec::new()),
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

    /// Whether the shape before its placement differs between two cases.
    pub fn base_differs(&self, values: &[f64], others: &[f64]) -> bool {
        self.formulas.iter().any(|formula| formula.differs(values, others))
    }

    /// The shape before its placement. `name` is its boundary's.
    pub fn base(&self, name: &str, values: &[f64]) -> Result<AnyShape> {
        let points =
            || self.formulas.chunks(2).map(|pair| vector::<2>(pair, values)).collect::<Result<Vec<_>>>();
        let refuse = |error: ShapeError| self.place.mistake(format!("boundary `{name}`: {error}"));
        let curve = match &self.form {
            Form::File(shape) => return Ok(shape.clone()),
            Form::Sphere => {
                let [x, y, z, radius] = vector(&self.formulas, values)?;
                return Surface::sphere([x, y, z], radius).map(AnyShape::Surface).map_err(refuse);
            }
            Form::Circle => {
                vector(&self.formulas, values).map(|[x, y, radius]| Curve::circle([x, y], radius))?
            }
            Form::Ellipse => {
                vector(&self.formulas, values).map(|[x, y, a, b]| Curve::ellipse([x, y], [a, b]))?
            }
            Form::Spline => Curve::spline(points()?),
            Form::Polygon => Curve::polygon(points()?),
            Form::Parametric => {
                let [x, y] = [0, 1].map(|axis| self.formulas[axis].compile(values));
                Curve::parametric(|t| [x.evaluate(&[t]), y.evaluate(&[t])])
            }
        };
        curve.map(AnyShape::Curve).map_err(refuse)
    }

    /// The `base` scaled, rotated and translated, in that order.
    pub fn placed<const D: usize>(&self, base: &AnyShape, values: &[f64]) -> Result<Shape<D>> {
        let factors = match self.scale.as_slice() {
            [] => [1.0; 3],
            [factor] => [factor.value(values)?; 3],
            factors => vector(factors, values)?,
        };
        let rotation: [f64; 3] = vector(&self.rotate, values)?;
        let turned = match base {
            AnyShape::Curve(curve) => {
                AnyShape::Curve(curve.stretched([factors[0], factors[1]]).rotated(rotation[0]))
            }
            AnyShape::Surface(surface) => AnyShape::Surface(surface.stretched(factors).rotated(rotation)),
        };
        Ok(turned.typed().translated(vector::<D>(&self.translate, values)?))
    }
}
