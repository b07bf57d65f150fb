//! The problem file: a family of problems, with one member for each choice of its parameters.

mod ambient;
mod boundary;
mod condition;
mod copies;
mod files;
mod formula;
mod goal;
mod instance;
mod item;
mod kind;
mod material;
mod part;
mod plane;
mod shape;
mod timing;

use std::collections::HashSet;
use std::path::PathBuf;
use std::sync::Arc;

use crate::geometry::Soup;
use crate::{Equation, Precision};
use nalgebra::Point;

use ambient::AmbientEntry;
pub use boundary::BoundaryEntry;
pub use files::{AnyShape, has_an_outside};
use files::{Files, Reading};
use formula::Formula;
pub use formula::Parameters;
pub use goal::Goal;
pub use instance::Instance;
use item::{Item, KEYS, SOLVER_KEYS, Table, check_names};
pub use kind::Kind;
use material::MaterialEntry;
use plane::PlaneEntry;
use shape::ShapeEntry;

use super::failure::Result;
use super::source::{Place, Source};

/// The newest version of the format. A file without `version` is of version 1.
const VERSION: f64 = 1.0;

#[derive(Clone, Copy)]
pub enum TreeRule {
    Bisection,
    Orthtree,
}

/// The `[solver]` table.
#[derive(Default)]
pub struct SolverEntry {
    pub precision: Option<Precision>,
    pub tree: Option<TreeRule>,
    pub compression: Option<Formula>,
}

/// The tolerance and the compression of one case, where the file gives them.
#[derive(Clone, Copy, PartialEq)]
pub struct Accuracy {
    pub tolerance: Option<f64>,
    pub compression: Option<f64>,
}

pub struct ProblemFile {
    pub kind: Kind,
    /// The viscosity or the wavenumber.
    coefficient: Option<Formula>,
    pub is_exterior: bool,
    pub ambient: Option<AmbientEntry>,
    pub dimension: usize,
    pub tolerance: Option<Formula>,
    pub solver: SolverEntry,
    pub parameters: Parameters,
    pub probes: Vec<(String, Vec<Formula>)>,
    pub goal: Option<Goal>,
    /// The gap of contact, in a simulation.
    contact: Option<Formula>,
    /// All but the plane.
    pub boundaries: Vec<BoundaryEntry>,
    pub plane: Option<PlaneEntry>,
    pub materials: Vec<MaterialEntry>,
    pub source: Arc<Source>,
    /// The geometry files.
    pub inputs: Vec<PathBuf>,
}

impl ProblemFile {
    /// Reads the problem, and the geometry files that it names. Some `meshes` stand in for files.
    pub fn read(source: Source, meshes: Vec<(String, Soup)>) -> Result<Self> {
        let source = Arc::new(source);
        let document = item::parse(&source)?;
        let root = Item::root(&source, &document);
        check_version(&root)?;
        let root = root.table(&KEYS)?;
        let kinds = [Kind::Stokes, Kind::Laplace, Kind::Helmholtz].map(|kind| (kind.name(), kind));
        let parameters = root.optional("parameters", Parameters::read)?.unwrap_or_default();
        let kind = root.required("equation")?.choice(&kinds)?;
        let scalar = |item: &Item| parameters.formula(item, &[]);
        let tables = root.list("boundary").iter().map(boundary::table).collect::<Result<Vec<_>>>()?;
        let materials = root.list("material").iter().map(material::table).collect::<Result<Vec<_>>>()?;
        if let Some(item) = root.get("material").filter(|_| kind != Kind::Laplace) {
            return Err(item.key_place.mistake(format!("the {} equation has no materials", kind.name())));
        }
        let (planes, walls): (Vec<_>, Vec<_>) = (1..).zip(&tables).partition(|(_, table)| is_plane(table));
        let dimension = dimension(&root, &walls, &materials)?;
        let probe = |item: &Item| Ok((item.key.to_owned(), parameters.formulas(item, &[dimension], &[])?));
        let domain =
            root.optional("domain", |item| item.choice(&[("interior", false), ("exterior", true)]))?;
        let is_exterior = domain.unwrap_or(false);
        let ambient = |item: &Item| AmbientEntry::read(item, kind, dimension, is_exterior, &parameters);
        let mut files = Files::with(&source.folder, meshes);
        let outer = (!is_exterior).then(|| outer_wall(&walls, &parameters, &mut files)).flatten();
        let (mut boundaries, mut before_plane) = (Vec::new(), 0);
        for &(number, table) in &walls {
            boundaries.extend(BoundaryEntry::read(
                table,
                number,
                outer == Some(number),
                kind,
                &parameters,
                &mut files,
            )?);
            if planes.first().is_some_and(|plane| number < plane.0) {
                before_plane = boundaries.len();
            }
        }
        let file = Self {
            kind,
            coefficient: coefficient(&root, kind)?.map(scalar).transpose()?,
            is_exterior,
            ambient: root.optional("ambient", ambient)?,
            dimension,
            tolerance: root.optional("tolerance", scalar)?,
            solver: root.optional("solver", |item| SolverEntry::read(item, &parameters))?.unwrap_or_default(),
            probes: root
                .optional("probes", |item| item.entries()?.iter().map(probe).collect())?
                .unwrap_or_default(),
            goal: root.optional("optimize", |item| Goal::read(item, &parameters))?,
            contact: root.optional("contact", |item| contact_gap(item, kind, &parameters))?,
            boundaries,
            plane: only_plane(&planes)?
                .map(|(number, table)| {
                    PlaneEntry::read(table, [number, before_plane], kind, dimension, &parameters)
                })
                .transpose()?,
            materials: (1..)
                .zip(&materials)
                .map(|(number, table)| {
                    MaterialEntry::read(table, [number, dimension], &parameters, &mut files)
                })
                .collect::<Result<Vec<_>>>()?
                .concat(),
            inputs: files.paths(),
            source: source.clone(),
            parameters,
        };
        check_names(
            if materials.is_empty() { "boundaries" } else { "boundaries or materials" },
            file.places(),
        )?;
        Ok(file)
    }

    /// What was mended or assumed in the geometry files, each thing once.
    pub fn notes(&self) -> impl Iterator<Item = &String> {
        let (mut notes, mut seen) = (Vec::new(), HashSet::new());
        let materials = self.materials.iter().filter_map(MaterialEntry::shape);
        for shape in self.boundaries.iter().map(|entry| &entry.shape).chain(materials) {
            for note in shape.notes() {
                if seen.insert(note) {
                    notes.push(note);
                }
            }
        }
        notes.into_iter()
    }

    /// The name of each boundary and material, and where messages about it point.
    pub fn places(&self) -> impl Iterator<Item = (&String, &Place)> {
        let boundaries = self.boundaries.iter().map(|entry| (&entry.name, &entry.place));
        let plane = self.plane.iter().map(|entry| (&entry.name, &entry.place));
        boundaries.chain(plane).chain(self.materials.iter().map(|entry| (&entry.name, &entry.place)))
    }

    /// The names of the boundaries in the order of the file, the plane among them.
    pub fn boundary_names(&self) -> Vec<&str> {
        let mut names = Vec::from_iter(self.boundaries.iter().map(|entry| entry.name.as_str()));
        if let Some(plane) = &self.plane {
            names.insert(plane.position, &plane.name);
        }
        names
    }

    pub fn equation(&self, values: &[f64]) -> Result<Equation> {
        let mut coefficient = 1.0;
        if let Some(formula) = &self.coefficient {
            coefficient = formula.value(values)?;
            if coefficient <= 0.0 {
                let name = if self.kind == Kind::Stokes { "viscosity" } else { "wavenumber" };
                return Err(formula.place.mistake(format!("the {name} must be positive, not {coefficient}")));
            }
        }
        Ok(match self.kind {
            Kind::Laplace => Equation::Laplace,
            Kind::Stokes => Equation::Stokes { viscosity: coefficient },
            Kind::Helmholtz => Equation::Helmholtz { wavenumber: coefficient },
        })
    }

    pub fn contact_gap(&self, values: &[f64]) -> Result<Option<f64>> {
        let Some(formula) = &self.contact else { return Ok(None) };
        match formula.value(values)? {
            gap if gap > 0.0 => Ok(Some(gap)),
            gap => Err(formula.place.mistake(format!("the gap of contact must be positive, not {gap}"))),
        }
    }

    pub fn accuracy(&self, values: &[f64]) -> Result<Accuracy> {
        let fraction = |name: &str, formula: &Option<Formula>| {
            let Some(formula) = formula else { return Ok(None) };
            match formula.value(values)? {
                value if value > 0.0 && value < 1.0 => Ok(Some(value)),
                value => {
                    Err(formula.place.mistake(format!("the {name} must lie between 0 and 1, not at {value}")))
                }
            }
        };
        Ok(Accuracy {
            tolerance: fraction("tolerance", &self.tolerance)?,
            compression: fraction("compression", &self.solver.compression)?,
        })
    }

    #[inline(never)]
    pub fn probe_points<const D: usize>(&self, values: &[f64]) -> Result<Vec<Point<f64, D>>> {
        self.probes.iter().map(|(_, point)| formula::vector::<D>(point, values).map(Point::from)).collect()
    }
}

impl SolverEntry {
    fn read(item: &Item, parameters: &Parameters) -> Result<Self> {
        let table = item.table(&SOLVER_KEYS)?;
        let precisions = [("f64", Precision::Double), ("f32", Precision::Single)];
        let trees = [("bisection", TreeRule::Bisection), ("orthtree", TreeRule::Orthtree)];
        Ok(Self {
            precision: table.optional("precision", |item| item.choice(&precisions))?,
            tree: table.optional("tree", |item| item.choice(&trees))?,
            compression: table.optional("compression", |item| parameters.formula(item, &[]))?,
        })
    }
}

/// This comes before all other checks, since a newer file may well have keys that are unknown here.
fn check_version(root: &Item) -> Result<()> {
    match root.entries()?.iter().find(|entry| entry.key == "version") {
        Some(entry) if entry.number()? != VERSION => {
            let message = format!("this release reads problem files of version {VERSION}");
            Err(entry.place.mistake(message).help("install a newer reskel"))
        }
        _ => Ok(()),
    }
}

fn coefficient<'a>(root: &'a Table<'a>, kind: Kind) -> Result<Option<&'a Item<'a>>> {
    for (key, owner) in [("viscosity", Kind::Stokes), ("wavenumber", Kind::Helmholtz)] {
        if let Some(item) = root.get(key).filter(|_| kind != owner) {
            return Err(item.key_place.mistake(format!("the {} equation has no {key}", kind.name())));
        }
    }
    if kind == Kind::Helmholtz { root.required("wavenumber").map(Some) } else { Ok(root.get("viscosity")) }
}

fn contact_gap(item: &Item, kind: Kind, parameters: &Parameters) -> Result<Formula> {
    if kind != Kind::Stokes {
        return Err(item
            .key_place
            .mistake(format!("the {} equation has no free bodies to keep apart", kind.name())));
    }
    parameters.formula(item.table(&["gap"])?.required("gap")?, &[])
}

/// The number of the outer wall, which is the widest of `walls`, and is not joined unless all are.
///
/// Only a mesh or a drawing is read differently as the outer wall, so among several walls with neither it is not sought.
fn outer_wall(walls: &[(usize, &Table)], parameters: &Parameters, files: &mut Files) -> Option<usize> {
    if let [(number, _)] = walls {
        return Some(*number);
    }
    let values = parameters.values(&[], &[]).ok().filter(|_| {
        walls.iter().any(|(_, table)| shape::FILE_KEYS.iter().any(|key| table.get(key).is_some()))
    })?;
    let merits = walls.iter().filter_map(|&(number, table)| {
        let is_joined = table.optional("joined", Item::boolean).ok()? == Some(true);
        Some((
            number,
            is_joined,
            ShapeEntry::read(table, parameters, files, Reading::Obstacle).ok()?.extent(&values)?,
        ))
    });
    merits.max_by(|a, b| b.1.cmp(&a.1).then(a.2.total_cmp(&b.2))).map(|(number, ..)| number)
}

fn is_plane(table: &Table) -> bool {
    table.get(plane::KEY).is_some()
}

fn only_plane<'a>(planes: &[(usize, &'a Table<'a>)]) -> Result<Option<(usize, &'a Table<'a>)>> {
    let [(_, first), (_, second), ..] = planes else { return Ok(planes.first().copied()) };
    let failure = first.required(plane::KEY)?.key_place.mistake("a problem can have only one infinite plane");
    Err(failure.at(&second.required(plane::KEY)?.key_place).help("make the other a long box"))
}

fn dimension(root: &Table, walls: &[(usize, &Table)], materials: &[Table]) -> Result<usize> {
    let tables =
        walls.iter().map(|&(_, table)| table).chain(materials.iter().filter(|table| !is_plane(table)));
    let shapes = tables
        .map(|table| Ok((table.one_of(&shape::KEYS)?, shape::dimension(table)?)))
        .collect::<Result<Vec<_>>>()?;
    let Some(&(first, dimension)) = shapes.first() else {
        return Err(root.required("boundary")?.expected("one table or more, besides any plane"));
    };
    match shapes.iter().find(|shape| shape.1 != dimension) {
        Some((other, _)) => {
            let message = format!("`{}` and `{}` are shapes of different dimensions", first.key, other.key);
            Err(first
                .key_place
                .mistake(message)
                .at(&other.key_place)
                .help("`extrude` takes a shape in the plane into space"))
        }
        None => Ok(dimension),
    }
}
