//! The shape of a boundary and its placement, as functions of the parameters.

use std::sync::Arc;

use nalgebra::{UnitQuaternion, Vector3};

use crate::geometry::{Curve, Noise, ShapeError, Surface};

use super::copies::{self, Copies, Replica};
use super::files::{AnyShape, FileShape, Files, Reading};
use super::formula::{Formula, Parameters, listed, vector};
use super::item::{Item, Table};
use crate::file::failure::Result;
use crate::file::quantity::rotation_axes;
use crate::file::source::Place;

pub const KEYS: [&str; 13] = [
    "circle",
    "ellipse",
    "spline",
    "polygon",
    "polyline",
    "curve",
    "drawing",
    "box",
    "sphere",
    "ellipsoid",
    "cylinder",
    "torus",
    "mesh",
];
/// Those whose file has groups, and may be read in several ways.
pub const FILE_KEYS: [&str; 2] = ["mesh", "drawing"];
pub const OTHER_KEYS: [&str; 8] =
    ["group", "smooth", "sheet", "extrude", "scale", "rotate", "translate", copies::KEY];

/// How the formulas of a shape are to be read.
#[derive(Clone)]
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
    File(Arc<FileShape>),
}

#[derive(Clone)]
pub struct ShapeEntry {
    form: Form,
    formulas: Arc<[Formula]>,
    pub place: Place,
    /// The two heights, if it is the section of a prism.
    extrude: Vec<Formula>,
    scale: Vec<Formula>,
    rotate: Vec<Formula>,
    translate: Vec<Formula>,
    copy: Replica,
    /// What was passed over in the file of its copies.
    copy_notes: Arc<[String]>,
}

/// The dimension of the shape in `table`.
pub fn dimension(table: &Table) -> Result<usize> {
    let own = own_dimension(table.one_of(&KEYS)?);
    Ok(if table.get("extrude").is_some() { 3 } else { own })
}

/// That of what is under one of the [`KEYS`].
fn own_dimension(item: &Item) -> usize {
    let has_depth = |corner: &Item| corner.key == "min" && corner.elements().len() > 2;
    match item.key {
        "box" if item.entries().is_ok_and(|corners| corners.iter().any(has_depth)) => 3,
        "sphere" | "ellipsoid" | "cylinder" | "torus" | "mesh" => 3,
        _ => 2,
    }
}

impl ShapeEntry {
    /// Reads the shape in `table`. A mesh or a drawing gets the `usual` reading, unless the table asks for another.
    pub fn read(table: &Table, parameters: &Parameters, files: &mut Files, usual: Reading) -> Result<Self> {
        let item = table.one_of(&KEYS)?;
        let (placed_in, dimension) = (dimension(table)?, own_dimension(item));
        if let Some(stray) = table.get("extrude").filter(|_| dimension == 3) {
            return Err(stray.key_place.mistake(format!(
                "`extrude` goes with a shape in the plane, and this `{}` is in space",
                item.key
            )));
        }
        let fields = |fields: &[(&str, usize)]| -> Result<Vec<Formula>> {
            let table = item.table(&Vec::from_iter(fields.iter().map(|field| field.0)))?;
            let read =
                |&(key, count): &(&str, usize)| parameters.formulas(table.required(key)?, &[count], &[]);
            Ok(fields.iter().map(read).collect::<Result<Vec<_>>>()?.concat())
        };
        let round = |size: &str, count: usize| fields(&[("center", dimension), (size, count)]);
        for (key, owners) in [("group", &FILE_KEYS[..]), ("smooth", &["mesh"]), ("sheet", &FILE_KEYS)] {
            if let Some(stray) = table.get(key).filter(|_| !owners.contains(&item.key)) {
                let message =
                    format!("`{key}` goes with `{}`, and not with `{}`", owners.join("` or `"), item.key);
                return Err(stray.key_place.mistake(message));
            }
        }
        let reading =
            match (table.optional("smooth", Item::boolean)?, table.optional("sheet", Item::boolean)?) {
                (Some(true), Some(true)) => {
                    return Err(table.required("smooth")?.expected("false for a sheet"));
                }
                (Some(true), _) => Reading::Smooth,
                (_, Some(true)) => Reading::Sheet,
                // From outside, a prism's holes can be reached.
                _ if FILE_KEYS.contains(&item.key) && placed_in == dimension => usual,
                _ => Reading::Solid,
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
            _ => (Form::File(files.read(item, table.get("group"), reading)?), Vec::new()),
        };
        let transform = |key, lengths: &[usize]| -> Result<_> {
            Ok(table.optional(key, |item| parameters.formulas(item, lengths, &[]))?.unwrap_or_default())
        };
        Ok(Self {
            form,
            formulas: formulas.into(),
            place: item.key_place.clone(),
            extrude: transform("extrude", &[2])?,
            scale: transform("scale", &[1, placed_in])?,
            rotate: transform("rotate", &[rotation_axes(placed_in)])?,
            translate: transform("translate", &[placed_in])?,
            copy: Replica::default(),
            copy_notes: Arc::default(),
        })
    }

    /// Each copy of it that its `table` asks for, with a name that follows from the original's `name`.
    pub fn copies(
        self,
        (table, name): (&Table, &str),
        parameters: &Parameters,
        files: &mut Files,
    ) -> Result<Vec<(String, Self)>> {
        let copies = Copies::read(table, dimension(table)?, parameters, files)?;
        let original = Self { copy_notes: copies.notes.as_slice().into(), ..self };
        Ok(copies
            .named(name)
            .into_iter()
            .map(|(name, copy)| (name, Self { copy, ..original.clone() }))
            .collect())
    }

    pub fn all_formulas(&self) -> Vec<&Formula> {
        listed(&[
            &self.formulas,
            &self.extrude,
            &self.scale,
            &self.rotate,
            &self.translate,
            &self.copy.offset,
        ])
    }

    /// Those that shift or turn the shape, and leave it as it is.
    pub fn placing_formulas(&self) -> Vec<&Formula> {
        let center = match self.form {
            Form::Circle | Form::Ellipse => 2,
            Form::Sphere | Form::Ellipsoid | Form::Torus => 3,
            _ => 0,
        };
        listed(&[&self.formulas[..center], &self.rotate, &self.translate, &self.copy.offset])
    }

    /// What was mended or assumed in its files.
    pub fn notes(&self) -> impl Iterator<Item = &String> {
        let own = if let Form::File(read) = &self.form { &read.notes[..] } else { &[] };
        own.iter().chain(&*self.copy_notes)
    }

    /// The noise of its file's coordinates, once they are scaled.
    pub(super) fn noise(&self, values: &[f64]) -> Result<Noise> {
        let Form::File(read) = &self.form else { return Ok(Noise::default()) };
        Ok(Noise(self.factors(values)?.into_iter().map(f64::abs).fold(0.0, f64::max) * read.noise.0))
    }

    fn factors(&self, values: &[f64]) -> Result<[f64; 3]> {
        let own = match self.scale.as_slice() {
            [] => [1.0; 3],
            [factor] => [factor.value(values)?; 3],
            factors => vector(factors, values)?,
        };
        let of_copy = self.copy.scale.first().map_or(Ok(1.0), |factor| factor.value(values))?;
        Ok(own.map(|factor| factor * of_copy))
    }

    /// The diagonal of its bounds at these `values`, if it is valid there.
    pub fn extent(&self, values: &[f64]) -> Option<f64> {
        Some(match self.placed(&self.base("", values, None).ok()?, values).ok()? {
            AnyShape::Curve(curve) => curve.bounds().sides().norm(),
            AnyShape::Surface(surface) => surface.bounds().sides().norm(),
        })
    }

    /// Those of its mesh, if it has one.
    pub fn triangle_count(&self) -> usize {
        let Form::File(read) = &self.form else { return 0 };
        let AnyShape::Surface(surface) = &read.shape else { return 0 };
        (0..surface.component_count()).map(|body| surface.triangle_count(body, 0)).sum()
    }

    /// Whether it is a wall of no thickness.
    pub fn is_sheet(&self) -> bool {
        match &self.form {
            Form::File(read) => match &read.shape {
                AnyShape::Curve(curve) => curve.is_sheet(),
                AnyShape::Surface(surface) => surface.is_sheet(),
            },
            form => matches!(form, Form::Polyline),
        }
    }

    /// The shape of `owner` before its placement. It is the one `before`, at other values, unless they matter to it.
    pub fn base(&self, owner: &str, values: &[f64], before: Option<(&AnyShape, &[f64])>) -> Result<AnyShape> {
        if let Some((base, others)) = before
            && !self.formulas.iter().chain(&self.extrude).any(|formula| formula.differs(values, others))
        {
            return Ok(base.clone());
        }
        let points =
            || self.formulas.chunks(2).map(|pair| vector::<2>(pair, values)).collect::<Result<Vec<_>>>();
        let refuse = |error: ShapeError| self.place.mistake(format!("{owner}: {error}"));
        let (curve, surface, formulas) = (AnyShape::Curve, AnyShape::Surface, &*self.formulas);
        let point = |first: usize| vector::<3>(&formulas[first..first + 3], values);
        let shape = match &self.form {
            Form::File(read) => Ok(read.shape.clone()),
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
        match shape.map_err(refuse)? {
            AnyShape::Curve(section) if !self.extrude.is_empty() => {
                Surface::prism(&section, vector(&self.extrude, values)?).map(surface).map_err(refuse)
            }
            shape => Ok(shape),
        }
    }

    /// The rotation vector, or in the plane the angle and two zeros. A copy's own turn comes first.
    pub fn rotation(&self, values: &[f64]) -> Result<[f64; 3]> {
        let [first, second] =
            [vector::<3>(&self.copy.rotate, values)?, vector(&self.rotate, values)?].map(Vector3::from);
        Ok(match first.cross(&second) == Vector3::zeros() {
            true => first + second,
            false => (UnitQuaternion::from_scaled_axis(second) * UnitQuaternion::from_scaled_axis(first))
                .scaled_axis(),
        }
        .into())
    }

    /// The `base` scaled, rotated and translated, in that order.
    pub fn placed(&self, base: &AnyShape, values: &[f64]) -> Result<AnyShape> {
        let factors = self.factors(values)?;
        let rotation = self.rotation(values)?;
        let shift = Vector3::from(vector(&self.translate, values)?)
            + Vector3::from(vector(&self.copy.offset, values)?);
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
