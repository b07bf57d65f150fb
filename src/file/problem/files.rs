//! The geometry files of a problem, each read once however many boundaries use it.

use std::any::Any;
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use crate::geometry::{
    Curve, Drawing, Mesh, Noise, Outline, Shape, ShapeError, Soup, Surface, Table, Traced,
};
use crate::sorting::sort_by;

use super::item::Item;
use crate::file::failure::{Failure, Result};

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

/// What a mesh or a drawing is taken for.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Reading {
    Solid,
    Smooth,
    Sheet,
    /// What can be reached from outside, be it a solid or a sheet.
    Obstacle,
    /// An obstacle whose condition needs an inside. If it would be a sheet, it is mended as a solid instead.
    SolidObstacle,
}

/// A shape from a file.
pub struct FileShape {
    pub shape: AnyShape,
    /// What was mended or assumed, with the file's name.
    pub notes: Vec<String>,
    pub(super) noise: Noise,
}

/// A mesh file.
struct Triangles {
    soup: Soup,
    bodies: OnceLock<Vec<(String, Soup)>>,
}

impl Triangles {
    fn new(soup: Soup) -> Self {
        Self { soup, bodies: OnceLock::new() }
    }

    fn bodies(&self) -> &[(String, Soup)] {
        self.bodies.get_or_init(|| self.soup.split())
    }

    /// A group of the file, or else one of its separate bodies.
    fn group(&self, name: &str) -> std::result::Result<Soup, ShapeError> {
        let body =
            |error| self.bodies().iter().find(|body| body.0 == name).map(|body| body.1.clone()).ok_or(error);
        self.soup.group(name).or_else(body)
    }
}

/// All that a shape from a file depends on.
#[derive(PartialEq, Eq, Hash)]
struct Request {
    path: PathBuf,
    /// The key that names the file, such as `spline` or `mesh`.
    key: String,
    group: Option<String>,
    reading: Reading,
}

pub struct Files {
    meshes: HashMap<PathBuf, Triangles>,
    drawings: HashMap<PathBuf, Drawing>,
    shapes: HashMap<Request, Result<Arc<FileShape>>>,
    tables: Vec<PathBuf>,
}

impl Files {
    /// No files yet, but `meshes` that stand for some in `folder`.
    pub fn with(folder: &Path, meshes: Vec<(String, Soup)>) -> Self {
        let meshes = meshes.into_iter().map(|(name, soup)| (folder.join(name), Triangles::new(soup)));
        Self {
            meshes: meshes.collect(),
            drawings: HashMap::new(),
            shapes: HashMap::new(),
            tables: Vec::new(),
        }
    }

    pub fn paths(&self) -> Vec<PathBuf> {
        let mut paths = Vec::from_iter(self.shapes.keys().map(|request| request.path.clone()));
        paths.extend_from_slice(&self.tables);
        sort_by(&mut paths, &Ord::cmp);
        paths.dedup();
        paths
    }

    fn path(&self, item: &Item) -> Result<PathBuf> {
        let (folder, written) = (&item.place.source.folder, item.string()?);
        // A path that leads nowhere as it is written may have come from Windows.
        let path = Some(folder.join(written)).filter(|path| self.meshes.contains_key(path) || path.exists());
        Ok(path.unwrap_or_else(|| folder.join(written.replace('\\', "/"))))
    }

    /// The path of the table that `item` names, which then counts among the inputs.
    pub fn table(&mut self, item: &Item) -> Result<PathBuf> {
        let path = self.path(item)?;
        self.tables.push(path.clone());
        Ok(path)
    }

    /// The shape in the file that `item` names, or in one `group` of it.
    pub fn read(&mut self, item: &Item, group: Option<&Item>, reading: Reading) -> Result<Arc<FileShape>> {
        let (path, written) = (self.path(item)?, item.string()?);
        let name = group.map(Item::string).transpose()?;
        let request =
            Request { path: path.clone(), key: item.key.into(), group: name.map(String::from), reading };
        if let Some(known) = self.shapes.get(&request) {
            return known.clone();
        }
        let title = name.map_or(written.into(), |name| format!("{written}, `{name}`"));
        let file = File { item, path };
        let read = match item.key {
            "mesh" => self.surface(&file, group, reading),
            "drawing" => self.drawn(&file, name, reading),
            _ => file.curve(),
        };
        let noise = self.meshes.get(&file.path).map(|mesh| mesh.soup.noise).unwrap_or_default();
        let shape = read.map(|(shape, notes)| {
            Arc::new(FileShape {
                shape,
                notes: notes.iter().map(|note| format!("{title}: {note}")).collect(),
                noise,
            })
        });
        self.shapes.entry(request).or_insert(shape).clone()
    }

    fn drawn(
        &mut self,
        file: &File,
        group: Option<&str>,
        reading: Reading,
    ) -> Result<(AnyShape, Vec<String>)> {
        if !self.drawings.contains_key(&file.path) {
            let drawing = Drawing::read(&file.path).map_err(|error| file.refuse(&error))?;
            self.drawings.insert(file.path.clone(), drawing);
        }
        let drawing = &self.drawings[&file.path];
        let traced = match reading {
            Reading::Sheet => drawing.sheet(group),
            Reading::Solid | Reading::Smooth => drawing.curve(group),
            Reading::Obstacle | Reading::SolidObstacle => drawing.curve(group).map(Traced::filled),
        };
        let traced =
            traced.map_err(|error| match reading != Reading::Sheet && drawing.sheet(group).is_ok() {
                true => file
                    .refuse(&error)
                    .help("close it, or take it as a wall of no thickness with `sheet = true`"),
                false => file.refuse(&error).help("`group` picks one layer, and `reskel inspect` lists them"),
            })?;
        Ok((AnyShape::Curve(traced.curve), [drawing.notes(), traced.repairs].concat()))
    }

    fn surface(
        &mut self,
        file: &File,
        group: Option<&Item>,
        reading: Reading,
    ) -> Result<(AnyShape, Vec<String>)> {
        if !self.meshes.contains_key(&file.path) {
            let soup = Soup::read(&file.path).map_err(|error| file.refuse(&error))?;
            self.meshes.insert(file.path.clone(), Triangles::new(soup));
        }
        let triangles = &self.meshes[&file.path];
        let soup = match group {
            None => triangles.soup.clone(),
            Some(group) => triangles.group(group.string()?).map_err(|error| {
                let failure = group.place.mistake(format!("{}: {error}", file.path.display()));
                let bodies =
                    Vec::from_iter(triangles.bodies().iter().take(20).map(|body| format!("`{}`", body.0)));
                failure.help(format!("its separate bodies are {}", bodies.join(", ")))
            })?,
        };
        let mesh = mesh(soup, reading).map_err(|error| file.refuse_mesh(&error, reading))?;
        let mut notes = mesh.repairs().to_vec();
        notes.extend((mesh.body_count() > 1 && group.is_none()).then(|| {
            format!(
                "took its {} bodies as one; --split or `group` makes separate boundaries of them",
                mesh.body_count()
            )
        }));
        let surface = if reading == Reading::Smooth { Surface::smooth(&mesh) } else { Ok(mesh.into()) };
        Ok((AnyShape::Surface(surface.map_err(|error| file.refuse(&error))?), notes))
    }
}

fn mesh(soup: Soup, reading: Reading) -> std::result::Result<Mesh, ShapeError> {
    match reading {
        Reading::Solid | Reading::Smooth => soup.into_solid(),
        Reading::Sheet => soup.into_sheet(),
        Reading::Obstacle => soup.into_obstacle(),
        Reading::SolidObstacle => {
            let mesh = soup.clone().into_obstacle()?;
            if Surface::from(mesh.clone()).is_sheet() { soup.into_solid() } else { Ok(mesh) }
        }
    }
}

/// A file, and the entry that names it.
struct File<'a> {
    item: &'a Item<'a>,
    path: PathBuf,
}

impl File<'_> {
    fn curve(&self) -> Result<(AnyShape, Vec<String>)> {
        let (curve, notes) = if self.item.key == "polyline" {
            let table = Table::read(&self.path).map_err(|error| self.refuse(&error))?;
            (Curve::sheet(table.points::<2>().map_err(|error| self.refuse(&error))?), table.repairs())
        } else {
            let outline = Outline::read(&self.path).map_err(|error| self.refuse(&error))?;
            let points = outline.points().iter().copied();
            let curve =
                if self.item.key == "spline" { Curve::spline(points) } else { Curve::polygon(points) };
            (curve, outline.repairs().to_vec())
        };
        Ok((AnyShape::Curve(curve.map_err(|error| self.refuse(&error))?), notes))
    }

    fn refuse(&self, error: &dyn std::error::Error) -> Failure {
        let failure = self.item.place.mistake(format!("{}: {error}", self.path.display()));
        // Between double quotes, the backslash of `shapes\new.stl` starts an escape.
        if self.item.string().is_ok_and(|written| written.contains(char::is_control)) {
            failure.help("write the path with forward slashes")
        } else {
            failure
        }
    }

    fn refuse_mesh(&self, error: &ShapeError, reading: Reading) -> Failure {
        let failure = self.refuse(error);
        match reading {
            _ if !has_an_outside(error) => failure,
            Reading::Solid => failure.help("an outer wall or a material needs an inside"),
            Reading::Smooth => failure.help("`smooth` needs a tidy solid"),
            Reading::SolidObstacle => failure.help(
                "this condition needs an inside; a `value`, a `charge`, a `force` or a `velocity` with no slip takes any mesh",
            ),
            Reading::Sheet => failure.help("without `sheet`, a boundary with this condition takes any mesh"),
            Reading::Obstacle => failure,
        }
    }
}

/// Whether a mesh that is refused for this `error` can still be an obstacle.
pub fn has_an_outside(error: &ShapeError) -> bool {
    matches!(
        error,
        ShapeError::Open { .. }
            | ShapeError::Closed { .. }
            | ShapeError::NotManifold { .. }
            | ShapeError::OneSided { .. }
            | ShapeError::SelfContact { .. }
            | ShapeError::BodiesTouch { .. }
    )
}
