//! What curves and surfaces share: a base shape, and the map that places it.

use super::atlas::Curved;
use super::curve::Path;
use super::point::{is_finite, recast};
use super::{Affine, Bounds, Groups, Mesh, ShapeError};
use nalgebra::{Matrix3, Point, SMatrix, SVector};
use std::f64::consts::PI;
use std::sync::Arc;

/// A boundary in `D` dimensions: a [`Curve`](super::Curve) or a [`Surface`](super::Surface).
///
/// Cloning and transforming take constant time, and so does comparing shapes made from the same original.
/// Transforms act about the origin, in the order of the calls. One that flattens the shape or is not finite
/// is refused when the shape is used as a boundary.
///
/// ```
/// use reskel::geometry::Curve;
///
/// let square = Curve::polygon([[0.0, 0.0], [2.0, 0.0], [2.0, 2.0], [0.0, 2.0]])?;
/// let moved = square.stretched([-1.0, 3.0]).translated([5.0, 0.0]);
/// assert!((moved.centroid() - reskel::nalgebra::Point2::new(4.0, 3.0)).norm() < 1e-14);
/// # Ok::<(), reskel::geometry::ShapeError>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Shape<const D: usize> {
    pub(super) map: Affine<D>,
    /// Whether `map` turns the base inside out.
    pub(super) is_mirrored: bool,
    pub(super) base: Base,
    /// The linear part of `map` is `turn * unturned`, but for rounding. Turns leave the bits of `unturned` alone.
    turn: SMatrix<f64, D, D>,
    unturned: SMatrix<f64, D, D>,
}

/// A shape before it is placed. It lies near the origin, so that it keeps its digits wherever it goes.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Base {
    /// The unit circle or sphere.
    Round,
    Path(Arc<Path>),
    Loops(Arc<Loops>),
    Mesh(Mesh),
    Curved(Arc<Curved>),
}

/// Loops, or else sheets, of which none touches another. They are relative to a point near them.
#[derive(Debug, PartialEq)]
pub(super) struct Loops {
    pub(super) curves: Vec<Shape<2>>,
    /// Of what lies within an odd number of them.
    pub(super) area: f64,
    pub(super) centroid: Point<f64, 2>,
}

// No NaN gets in. Saying so lets `Arc` compare pointers first.
impl Eq for Loops {}

/// A shape with its dimension known.
pub(crate) enum View {
    Curve(Shape<2>),
    Surface(Shape<3>),
}

impl<const D: usize> Shape<D> {
    /// The shape enlarged by `factor`.
    #[must_use]
    pub fn scaled(&self, factor: f64) -> Self {
        self.stretched([factor; D])
    }

    /// The shape scaled by one factor for each axis. A negative factor mirrors it.
    #[must_use]
    pub fn stretched(&self, factors: impl Into<SVector<f64, D>>) -> Self {
        let factors = factors.into();
        let mirrors = factors.iter().filter(|&&factor| factor < 0.0).count() % 2 == 1;
        let mut shape = self.transformed(SMatrix::from_diagonal(&factors));
        if factors.iter().all(|&factor| factor == factors[0] && factor > 0.0) {
            (shape.turn, shape.unturned) = (self.turn, self.unturned * factors[0]);
        } else if mirrors {
            shape.note_mirror();
        }
        shape
    }

    /// Takes account of a mirror that its map has been given.
    pub(super) fn note_mirror(&mut self) {
        if self.base == Base::Round {
            // It is its own mirror image.
            self.map.linear.column_mut(D - 1).neg_mut();
            self.unturned = self.map.linear;
        } else {
            self.is_mirrored ^= true;
        }
    }

    /// The shape moved by `shift`.
    #[must_use]
    pub fn translated(&self, shift: impl Into<SVector<f64, D>>) -> Self {
        Self { map: Affine { offset: self.map.offset + shift.into(), ..self.map }, ..self.clone() }
    }

    /// The centroid of the area or volume that the shape encloses, in constant time.
    pub fn centroid(&self) -> Point<f64, D> {
        self.map.point(match &self.base {
            Base::Round => Point::origin(),
            Base::Path(path) => recast(path.centroid),
            Base::Loops(loops) => recast(loops.centroid),
            Base::Mesh(mesh) => recast(mesh.local_centroid()),
            Base::Curved(curved) => recast(curved.centroid),
        })
    }

    /// The area or volume that the shape encloses, in constant time.
    pub fn enclosed(&self) -> f64 {
        let linear = self.map.linear;
        let stretch = Matrix3::from_fn(|i, j| if i.max(j) < D { linear[(i, j)] } else { f64::from(i == j) });
        stretch.determinant().abs()
            * match &self.base {
                Base::Round if D == 2 => PI,
                Base::Round => 4.0 / 3.0 * PI,
                Base::Path(path) => path.area,
                Base::Loops(loops) => loops.area,
                Base::Mesh(mesh) => mesh.volume(),
                Base::Curved(curved) => curved.volume,
            }
    }

    /// Whether it is an open wall of no thickness, or an [obstacle](super::Soup::into_obstacle) that is no tidy solid.
    /// The centroid of one with open parts is that of its length or area.
    pub fn is_sheet(&self) -> bool {
        match &self.base {
            Base::Path(path) => path.is_open(),
            Base::Loops(loops) => loops.curves[0].is_sheet(),
            Base::Mesh(mesh) => mesh.is_sheet(),
            Base::Curved(curved) => curved.is_sheet(),
            Base::Round => false,
        }
    }

    /// Whether a surface has charts of its own. If not, it is a mesh.
    pub(crate) fn is_curved(&self) -> bool {
        matches!(self.base, Base::Round | Base::Curved(_))
    }

    /// Whether it is a sheet of which some parts are closed.
    pub(crate) fn has_closed_parts(&self) -> bool {
        matches!(&self.base, Base::Mesh(mesh) if !mesh.bodies()[0].is_closing.is_empty())
    }

    /// The groups of the mesh that it is made of, if any.
    pub(crate) fn groups(&self) -> &Groups {
        const NONE: &Groups = &Groups(Vec::new());
        match &self.base {
            Base::Mesh(mesh) => mesh.labels(),
            Base::Curved(curved) => &curved.groups,
            Base::Round | Base::Path(_) | Base::Loops(_) => NONE,
        }
    }

    /// A box around the shape, in time linear in its points.
    ///
    /// It is the smallest one, but for a slight margin around splines, drawn and parametric curves, and curved surfaces
    /// other than ellipsoids.
    #[inline(never)]
    pub fn bounds(&self) -> Bounds<D> {
        match &self.base {
            Base::Round => {
                let reach = SVector::from_fn(|axis, _| self.map.linear.row(axis).norm());
                Bounds { min: (self.map.offset - reach).into(), max: (self.map.offset + reach).into() }
            }
            Base::Path(path) => Bounds::around(path.hull().map(|point| self.map.point(recast(point)))),
            Base::Loops(_) => {
                let curves = self.recast::<2>().loops();
                curves.iter().fold(Bounds::empty(), |all, curve| all.union(&curve.bounds())).recast()
            }
            Base::Mesh(mesh) => {
                let vertices = mesh.bodies().iter().flat_map(|body| &body.vertices);
                Bounds::around(vertices.map(|&vertex| self.map.point(recast(vertex))))
            }
            Base::Curved(curved) => {
                let boxes = curved.bodies.iter().map(|atlas| atlas.mapped(&self.recast().map).bounds());
                boxes.fold(Bounds::empty(), |all, bounds| all.union(&bounds)).recast()
            }
        }
    }

    /// Lets code that is generic in `D` reach what only curves or only surfaces have.
    pub(crate) fn view(&self) -> View {
        if D == 2 { View::Curve(self.recast()) } else { View::Surface(self.recast()) }
    }

    /// The same, with a curve cut down to one `body`.
    pub(crate) fn view_of(&self, body: usize) -> View {
        if D == 2 { View::Curve(self.recast::<2>().body_curve(body)) } else { self.view() }
    }

    /// The same shape, in constant time, where `TO` equals `D` but the compiler cannot know it.
    pub(crate) fn recast<const TO: usize>(&self) -> Shape<TO> {
        assert_eq!(D, TO);
        let same = |matrix: &SMatrix<f64, D, D>| SMatrix::from_column_slice(matrix.as_slice());
        let (linear, turn, unturned) = (same(&self.map.linear), same(&self.turn), same(&self.unturned));
        let map = Affine { linear, offset: recast(self.map.offset.into()).coords };
        Shape { map, is_mirrored: self.is_mirrored, base: self.base.clone(), turn, unturned }
    }

    /// The shape turned about the origin by the rotation matrix `turn`.
    pub(crate) fn turned(&self, turn: SMatrix<f64, D, D>) -> Self {
        Self { map: self.map.then(turn), turn: turn * self.turn, ..self.clone() }
    }

    /// The shape before it was turned and shifted, whose bits do not depend on those moves, and the turn.
    pub(crate) fn at_rest(&self) -> (Self, SMatrix<f64, D, D>) {
        let map = Affine { linear: self.unturned, offset: SVector::zeros() };
        (Self { map, turn: SMatrix::identity(), ..self.clone() }, self.turn)
    }

    /// The map from the base shape, which for a circle, an ellipse or a sphere is the unit one.
    pub(crate) fn map(&self) -> &Affine<D> {
        &self.map
    }

    /// The map that takes this shape to `other`, point by point, if both are placements of one original.
    pub(crate) fn map_to(&self, other: &Self) -> Option<Affine<D>> {
        let is_alike = self.is_mirrored == other.is_mirrored && self.base == other.base;
        let linear = other.map.linear * is_alike.then(|| self.map.linear.try_inverse())??;
        Some(Affine { linear, offset: other.map.offset - linear * self.map.offset })
    }

    /// The number of connected parts: the bodies of a mesh, the loops of a drawing, or else one.
    pub(crate) fn component_count(&self) -> usize {
        match &self.base {
            Base::Mesh(mesh) => mesh.bodies().len(),
            Base::Curved(curved) => curved.bodies.len(),
            Base::Loops(loops) => loops.curves.len(),
            Base::Round | Base::Path(_) => 1,
        }
    }

    /// Refuses a shape that its transforms have ruined.
    pub(crate) fn check_placement(&self) -> Result<(), ShapeError> {
        let Affine { linear, offset } = self.map;
        if !linear.iter().chain(&offset).all(|x| x.is_finite()) {
            return Err(ShapeError::NotFinite("the scale, rotation or translation".into()));
        }
        // Gram-Schmidt: what is left of each column is the shape's extent in a new direction.
        let mut columns = linear / linear.amax();
        for axis in 0..D {
            let Some(direction) = columns.column(axis).try_normalize(1e-10).filter(|_| linear.amax() > 0.0)
            else {
                return Err(ShapeError::Flat);
            };
            columns -= direction * (direction.transpose() * columns);
        }
        self.bounds().check_size()
    }

    pub(super) fn placed(base: Base, origin: SVector<f64, D>) -> Self {
        let (turn, unturned) = (SMatrix::identity(), SMatrix::identity());
        Self { map: Affine::translation(origin), is_mirrored: false, base, turn, unturned }
    }

    pub(super) fn round(center: Point<f64, D>, radii: [f64; D]) -> Result<Self, ShapeError> {
        check_round(center, &radii)?;
        Ok(Self::placed(Base::Round, SVector::zeros()).stretched(radii).translated(center.coords))
    }

    /// This shape, which fills the cube from -1 to 1, made to fill the box from `min` to `max`.
    pub(super) fn filling(&self, min: Point<f64, D>, max: Point<f64, D>) -> Result<Self, ShapeError> {
        if !is_finite(&min) || !is_finite(&max) {
            return Err(ShapeError::NotFinite("a corner of the box".into()));
        }
        match (0..D).find(|&axis| min[axis] >= max[axis]) {
            Some(axis) => Err(ShapeError::Corners { axis, min: min[axis], max: max[axis] }),
            None => Ok(self.stretched((max - min) / 2.0).translated(nalgebra::center(&min, &max).coords)),
        }
    }

    pub(super) fn transformed(&self, linear: SMatrix<f64, D, D>) -> Self {
        let map = self.map.then(linear);
        Self { map, turn: SMatrix::identity(), unturned: map.linear, ..self.clone() }
    }
}

pub(super) fn check_round<const D: usize>(center: Point<f64, D>, radii: &[f64]) -> Result<(), ShapeError> {
    match radii.iter().find(|radius| !(radius.is_finite() && **radius > 0.0)) {
        Some(&radius) => Err(ShapeError::Radius(radius)),
        None if is_finite(&center) => Ok(()),
        None => Err(ShapeError::NotFinite("the centre".into())),
    }
}
