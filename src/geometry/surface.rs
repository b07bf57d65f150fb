//! Surfaces in space.

use super::atlas::{Curved, Prism};
use super::curve::regions;
use super::ellipsoid::Ellipsoid;
use super::shape::{Base, check_round};
use super::{Atlas, Body, Bounds, Curve, Groups, Mesh, Shape, ShapeError};
use nalgebra::{Matrix3, Point3, Rotation3, Vector3};
use std::sync::Arc;

/// A curved surface is searched for crossings as so many triangles for each patch, and at least so many in all.
const TRIANGLES_PER_PATCH: usize = 8;
const FEWEST_TRIANGLES: usize = 4000;

/// A surface: an exact shape, a [`Mesh`] by way of `Surface::from`, or a [`smooth`](Self::smooth) one.
pub type Surface = Shape<3>;

impl Surface {
    /// A true sphere, which [`stretched`](Shape::stretched) makes an ellipsoid.
    ///
    /// # Errors
    /// If the radius is not positive, or a number is not finite.
    pub fn sphere(center: impl Into<Point3<f64>>, radius: f64) -> Result<Self, ShapeError> {
        Self::round(center.into(), [radius; 3])
    }

    /// An ellipsoid with `radii` along x, y and z.
    ///
    /// # Errors
    /// If a radius is not positive, or a number is not finite.
    pub fn ellipsoid(center: impl Into<Point3<f64>>, radii: [f64; 3]) -> Result<Self, ShapeError> {
        Self::round(center.into(), radii)
    }

    /// The box with sides along the axes, from the corner `min` to the corner `max`.
    ///
    /// # Errors
    /// If `min` is not below `max` along each axis, or a number is not finite.
    pub fn cuboid(min: impl Into<Point3<f64>>, max: impl Into<Point3<f64>>) -> Result<Self, ShapeError> {
        let corners = (0..8).map(|corner| [1, 2, 4].map(|bit| if corner & bit == 0 { -1.0 } else { 1.0 }));
        let faces = [[0, 2, 3, 1], [4, 5, 7, 6], [0, 1, 5, 4], [2, 6, 7, 3], [0, 4, 6, 2], [1, 3, 7, 5]];
        let cube = Mesh::new(corners, faces.into_iter().flat_map(|[a, b, c, d]| [[a, b, c], [a, c, d]]))?;
        Self::from(cube).filling(min.into(), max.into())
    }

    /// A round cylinder with flat ends, whose centres are `from` and `to`.
    ///
    /// # Errors
    /// If the radius is not positive, the ends coincide, or a number is not finite.
    pub fn cylinder(
        from: impl Into<Point3<f64>>,
        to: impl Into<Point3<f64>>,
        radius: f64,
    ) -> Result<Self, ShapeError> {
        let (from, to) = (from.into(), to.into());
        let (center, half) = (nalgebra::center(&from, &to), (to - from) / 2.0);
        check_round(center, &[radius])?;
        let axis = half.try_normalize(0.0).ok_or(ShapeError::Flat)?;
        let across = axis.cross(&Vector3::ith(axis.iamin(), radius)).normalize() * radius;
        let frame = Matrix3::from_columns(&[across, axis.cross(&across), half]);
        Ok(Self::centred(Atlas::unit_cylinder()).transformed(frame).translated(center.coords))
    }

    /// A torus about the z axis. Its `radii` are those of the ring and of the tube.
    ///
    /// # Errors
    /// If a radius is not positive, the tube leaves no hole, or a number is not finite.
    pub fn torus(center: impl Into<Point3<f64>>, radii: [f64; 2]) -> Result<Self, ShapeError> {
        let (center, [ring, tube]) = (center.into(), radii);
        check_round(center, &radii)?;
        if tube >= ring {
            return Err(ShapeError::NoHole { ring, tube });
        }
        Ok(Self::centred(Atlas::unit_torus(tube / ring)).scaled(ring).translated(center.coords))
    }

    /// The prism over a `section` in the plane of x and y, between two `heights`. Its sides are exact.
    ///
    /// A loop within a loop is a hole through it. An open curve gives a [sheet](Shape::is_sheet), and so do equal heights.
    ///
    /// ```
    /// use reskel::geometry::{Curve, Surface};
    ///
    /// let bar = Surface::prism(&Curve::polygon([[0.0, 0.0], [2.0, 0.0], [0.0, 1.0]])?, [0.0, 3.0])?;
    /// assert!((bar.enclosed() - 3.0).abs() < 1e-12);
    /// # Ok::<(), reskel::geometry::ShapeError>(())
    /// ```
    ///
    /// # Errors
    /// If the section crosses itself, a height is not finite, or an open curve has equal heights.
    pub fn prism(section: &Curve, heights: [f64; 2]) -> Result<Self, ShapeError> {
        if !heights.iter().all(|height| height.is_finite()) {
            return Err(ShapeError::NotFinite("a height of the prism".into()));
        }
        section.check_placement()?;
        let (middle, half) = (heights[0].midpoint(heights[1]), (heights[1] - heights[0]).abs() / 2.0);
        let center = section.bounds().center().coords;
        let unplaced = if section.base == Base::Round && half > 0.0 {
            let mut linear = Matrix3::identity() * half;
            linear.fixed_view_mut::<2, 2>(0, 0).copy_from(&section.map.linear);
            Self::centred(Atlas::unit_cylinder()).transformed(linear)
        } else {
            let regions = regions(section.translated(-center).loops())?.into_iter();
            let prisms = regions.map(|section| Prism::new(&section, [-half, half]));
            Self::placed(Base::Curved(Arc::new(Curved::of_prisms(prisms.collect())?)), Vector3::zeros())
        };
        Ok(unplaced.translated(center.push(middle)))
    }

    /// The curved surface through the vertices of `mesh`. Edges at which faces turn by more than 40° stay sharp.
    ///
    /// # Errors
    /// If bending its faces makes them cross, or it is a sheet.
    pub fn smooth(mesh: &Mesh) -> Result<Self, ShapeError> {
        if mesh.is_sheet() {
            return Err(ShapeError::SmoothSheet);
        }
        if mesh.is_curved() {
            return Ok(mesh.clone().into());
        }
        Self::checked(
            mesh.bodies().iter().map(Atlas::smoothing).collect(),
            mesh.local_origin(),
            mesh.labels().clone(),
        )
    }

    /// The smooth surface that `position` traces as its first argument `u` goes from 0 to 2π.
    ///
    /// If the second argument `v` starts at a pole, where `u` has no effect, it goes to another pole at π. Otherwise
    /// it too goes round to 2π, and the surface is a ring. The function is fitted by polynomials to twelve digits, and
    /// is not kept.
    ///
    /// ```
    /// use reskel::geometry::Surface;
    ///
    /// let peanut = Surface::parametrized(|u, v| {
    ///     let radius = 1.0 + 0.3 * (2.0 * v).cos();
    ///     [radius * v.sin() * u.cos(), radius * v.sin() * u.sin(), radius * v.cos()]
    /// })?;
    /// assert!(peanut.centroid().coords.norm() < 1e-12);
    /// assert!(Surface::parametrized(|u, v| [u.cos(), u.sin(), v]).is_err());
    /// # Ok::<(), reskel::geometry::ShapeError>(())
    /// ```
    ///
    /// # Errors
    /// If the surface is not closed or not finite, has a jump or a crease, or crosses itself.
    pub fn parametrized<P: Into<Point3<f64>>>(position: impl Fn(f64, f64) -> P) -> Result<Self, ShapeError> {
        let (atlas, origin) = Atlas::parametric(&|u, v| position(u, v).into())?;
        Self::checked(vec![atlas], origin, Groups::default())
    }

    /// The surface turned about the direction of `rotation`, right-handed, by its length in radians.
    #[must_use]
    pub fn rotated(&self, rotation: impl Into<Vector3<f64>>) -> Self {
        self.turned(Rotation3::new(rotation.into()).into_inner())
    }

    /// Triangles to draw, counterclockwise from outside each body: a mesh's own, or about `count` on a curved one.
    pub fn triangles(&self, count: usize) -> Vec<[Point3<f64>; 3]> {
        let bodies = (0..self.component_count()).map(|index| self.body(index, count));
        bodies
            .flat_map(|body| (0..body.triangles.len()).map(move |triangle| body.corners(triangle)))
            .collect()
    }

    /// Whether this is the image of the unit sphere under [`map`](Shape::map), which then never mirrors.
    pub(crate) fn is_sphere(&self) -> bool {
        self.base == Base::Round
    }

    /// The charts of one body, in place, unless it is a mesh.
    pub(crate) fn atlas(&self, index: usize) -> Option<Atlas> {
        match &self.base {
            Base::Round => Some(Ellipsoid::new(&self.map).atlas()),
            Base::Curved(curved) => Some(curved.bodies[index].mapped(&self.map)),
            Base::Mesh(_) | Base::Path(_) | Base::Loops(_) => None,
        }
    }

    /// The flat faces of one body of a mesh, in place, as [`Atlas::of_faces`] gives them.
    pub(crate) fn faces(&self, index: usize, flatness: f64, labelled: bool, most: usize) -> Option<Atlas> {
        let Base::Mesh(mesh) = &self.base else { return None };
        Some(Atlas::of_faces(&mesh.bodies()[index], flatness, labelled, most)?.mapped(&self.map))
    }

    /// At most how many triangles [`body`](Self::body) would have.
    pub(crate) fn triangle_count(&self, index: usize, if_curved: usize) -> usize {
        match &self.base {
            Base::Mesh(mesh) => mesh.bodies()[index].triangles.len(),
            Base::Curved(curved) => curved.triangle_count(index, if_curved),
            Base::Round | Base::Path(_) | Base::Loops(_) => Body::unit_sphere_count(if_curved),
        }
    }

    /// One body, in place and facing outward. A curved one gets about `if_curved` triangles.
    pub(crate) fn body(&self, index: usize, if_curved: usize) -> Body {
        let mut body = match &self.base {
            Base::Mesh(mesh) => mesh.bodies()[index].clone(),
            Base::Curved(curved) => curved.tessellated(index, if_curved),
            Base::Round | Base::Path(_) | Base::Loops(_) => Body::unit_sphere(if_curved),
        };
        for vertex in &mut body.vertices {
            *vertex = self.map.point(*vertex);
        }
        if self.is_mirrored {
            body.turn_inside_out();
        }
        body
    }

    /// A body that is symmetric about the origin.
    fn centred(atlas: Atlas) -> Self {
        let curved = Curved {
            volume: atlas.volume_and_centroid().0,
            bodies: vec![atlas],
            centroid: Point3::origin(),
            groups: Groups::default(),
            prisms: Vec::new(),
        };
        Self::placed(Base::Curved(Arc::new(curved)), Vector3::zeros())
    }

    /// `bodies` about `origin`, unless they cross themselves or each other.
    fn checked(bodies: Vec<Atlas>, origin: Vector3<f64>, groups: Groups) -> Result<Self, ShapeError> {
        let (mut vertices, mut triangles) = (Vec::new(), Vec::new());
        for atlas in &bodies {
            let count = (TRIANGLES_PER_PATCH * atlas.patches.len()).max(FEWEST_TRIANGLES / bodies.len());
            let body = atlas.tessellated(count);
            triangles.extend(
                body.triangles.iter().map(|corners| corners.map(|corner| corner as usize + vertices.len())),
            );
            vertices.extend(body.vertices.iter().map(|vertex| vertex + origin));
        }
        Mesh::new(vertices, triangles)?;
        Ok(Self::placed(Base::Curved(Arc::new(Curved::new(bodies, groups))), origin))
    }
}

impl Mesh {
    /// The smallest box around the mesh, in linear time. Curved elements get a slight margin.
    pub fn bounds(&self) -> Bounds<3> {
        Surface::from(self.clone()).bounds()
    }
}

impl From<Mesh> for Surface {
    fn from(mesh: Mesh) -> Self {
        let origin = mesh.local_origin();
        if !mesh.is_curved() {
            return Self::placed(Base::Mesh(mesh), origin);
        }
        let bodies = mesh.bodies().iter().map(|body| Atlas::of_elements(body, |corners| mesh.bend(corners)));
        Self::placed(Base::Curved(Arc::new(Curved::new(bodies.collect(), mesh.labels().clone()))), origin)
    }
}
