//! Questions about a true sphere or ellipsoid.

use super::foot::Foot;
use super::mesh::Triangle;
use super::{Affine, Atlas};
use nalgebra::{Matrix3, Point3, Vector3};

/// The points `center + axes * (radii ∘ u)` for unit `u`, with orthonormal `axes`.
pub(super) struct Ellipsoid {
    center: Point3<f64>,
    axes: Matrix3<f64>,
    radii: Vector3<f64>,
}

impl Ellipsoid {
    /// The image of the unit sphere. Turning the sphere first changes nothing, so Jacobi rotations on the
    /// right may make the map's columns orthogonal.
    pub(super) fn new(map: &Affine<3>) -> Self {
        let mut columns = map.linear;
        for (i, j) in [(0, 1), (1, 2), (0, 2)].into_iter().cycle().take(24) {
            let (a, b) = (columns.column(i).into_owned(), columns.column(j).into_owned());
            if a.dot(&b).abs() > f64::EPSILON * a.norm() * b.norm() {
                let (sin, cos) =
                    ((2.0 * a.dot(&b) / (a.norm_squared() - b.norm_squared())).atan() / 2.0).sin_cos();
                columns.set_column(i, &(cos * a + sin * b));
                columns.set_column(j, &(cos * b - sin * a));
            }
        }
        let radii = Vector3::from_fn(|axis, _| columns.column(axis).norm());
        Self {
            center: map.offset.into(),
            axes: columns * Matrix3::from_diagonal(&radii.map(f64::recip)),
            radii,
        }
    }

    /// Its octants, with the poles on the axis that differs most from the other two.
    pub(super) fn atlas(&self) -> Atlas {
        let mean = self.radii.map(f64::ln).mean();
        let oddness = self.radii.map(|radius| (radius.ln() - mean).abs());
        let pole = if oddness.max() < 1e-9 { 2 } else { oddness.imax() };
        let columns =
            [1, 2, 0].map(|step| (pole + step) % 3).map(|axis| self.axes.column(axis) * self.radii[axis]);
        Atlas::unit_sphere()
            .mapped(&Affine { linear: Matrix3::from_columns(&columns), offset: self.center.coords })
    }

    /// The same, with its circles of latitude in planes that have this `normal`.
    pub(super) fn atlas_facing(&self, normal: Vector3<f64>) -> Atlas {
        let linear = self.axes * Matrix3::from_diagonal(&self.radii);
        let pole = linear.tr_mul(&normal).normalize();
        // Rounding must not decide between two axes.
        let nearest = Vector3::ith((0..3).find(|&axis| pole[axis].abs() < 0.63).unwrap_or(0), 1.0);
        let second = pole.cross(&nearest).normalize();
        let turn = Matrix3::from_columns(&[second.cross(&pole), second, pole]);
        Atlas::unit_sphere().mapped(&Affine { linear: linear * turn, offset: self.center.coords })
    }

    pub(super) fn encloses(&self, point: Point3<f64>) -> bool {
        self.to_unit(point).coords.norm() < 1.0
    }

    pub(super) fn closest(&self, point: Point3<f64>) -> Foot<3> {
        let unit = self.extreme(point, 1.0);
        let normal = (self.axes * unit.component_div(&self.radii)).normalize();
        Foot { element: 0, parameter: 0.0, point: self.at(unit), normal }
    }

    /// A point at which the two cross, or come within about `tolerance`.
    pub(super) fn contact(&self, other: &Self, tolerance: f64) -> Option<Point3<f64>> {
        let linear = self.shrink() * other.axes * Matrix3::from_diagonal(&other.radii);
        let seen = Self::new(&Affine { linear, offset: self.to_unit(other.center).coords });
        let [near, far] = [1.0, -1.0].map(|sign| seen.extreme(Point3::origin(), sign));
        // Any path from the nearest point to the farthest crosses; this one goes round the side.
        let aside = near.cross(&Vector3::ith(near.iamin(), 1.0)).normalize();
        let path = |s: f64| seen.at(((1.0 - s) * near + s * far + s * (1.0 - s) * aside).normalize());
        self.crossing(path, tolerance)
    }

    pub(super) fn triangle_contact(&self, triangle: Triangle, tolerance: f64) -> Option<Point3<f64>> {
        let seen = Triangle(triangle.0.map(|corner| self.to_unit(corner)));
        let near = seen.closest(Point3::origin()).1;
        let far = seen.0.into_iter().max_by(|a, b| a.coords.norm().total_cmp(&b.coords.norm()))?;
        self.crossing(|s| near.lerp(&far, s), tolerance)
    }

    /// Where a surface meets this one, given a path on it from its nearest point to its farthest, as seen in
    /// the frame in which this is the unit sphere.
    fn crossing(&self, path: impl Fn(f64) -> Point3<f64>, tolerance: f64) -> Option<Point3<f64>> {
        let slack = tolerance / self.radii.min();
        if path(0.0).coords.norm() > 1.0 + slack || path(1.0).coords.norm() < 1.0 - slack {
            return None;
        }
        let halve = |[low, high]: [f64; 2], _| {
            let middle = low.midpoint(high);
            if path(middle).coords.norm() < 1.0 { [middle, high] } else { [low, middle] }
        };
        Some(self.at(path((0..40).fold([0.0, 1.0], halve)[0]).coords))
    }

    /// The unit `u` of the point nearest to `point` if `sign` is 1, or farthest if it is -1.
    ///
    /// With `y` the point in the axes' frame, this minimises `Σ h u² - 2 g u` on the unit sphere, where
    /// `h = sign radii²` and `g = sign radii y`. The minimum has `u = g / (h - min h + μ)` for the `μ ≥ 0` that
    /// makes `|u| = 1`. Newton's method on `1 / |u|`, which is concave, climbs to it from below. If `μ = 0`
    /// leaves `u` short, the rest goes along the axis of least `h`.
    fn extreme(&self, point: Point3<f64>, sign: f64) -> Vector3<f64> {
        let g = sign * self.radii.component_mul(&self.axes.tr_mul(&(point - self.center)));
        let h = sign * self.radii.component_mul(&self.radii);
        let gaps = h.add_scalar(-h.min());
        let over = |top: Vector3<f64>, shift: f64| {
            top.zip_map(&gaps, |top, gap| if top == 0.0 { 0.0 } else { top / (gap + shift) })
        };
        let mut shift = (g.abs() - gaps).max();
        let mut unit = over(g, shift);
        for _ in 0..100 {
            let step = (unit.norm() - 1.0) * unit.norm_squared() / unit.dot(&over(unit, shift));
            if step.is_nan() || step <= f64::EPSILON * shift {
                break;
            }
            shift += step;
            unit = over(g, shift);
        }
        if shift == 0.0 {
            unit[h.imin()] = (1.0 - unit.norm_squared()).max(0.0).sqrt();
        }
        unit.normalize()
    }

    pub(super) fn at(&self, unit: Vector3<f64>) -> Point3<f64> {
        self.center + self.axes * self.radii.component_mul(&unit)
    }

    fn to_unit(&self, point: Point3<f64>) -> Point3<f64> {
        (self.shrink() * (point - self.center)).into()
    }

    fn shrink(&self) -> Matrix3<f64> {
        Matrix3::from_diagonal(&self.radii.map(f64::recip)) * self.axes.transpose()
    }
}
