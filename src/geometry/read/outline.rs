//! Closed outlines from tables of points, airfoil tables among them.

use super::{ReadError, Table};
use crate::geometry::curve::{Arcs, drop_repeats};
use crate::geometry::error::{counted, place};
use crate::geometry::segment::least;
use crate::geometry::{Bounds, Curve};
use nalgebra::Point2;
use std::path::Path;

/// The points of a closed outline, whose polygon does not cross itself.
///
/// They are the vertices for [`Curve::polygon`], or the knots for [`Curve::spline`].
///
/// ```
/// use reskel::geometry::{Curve, Outline};
///
/// let outline = Outline::from_bytes(b"y,x\n0,0\n0,2\n1,0\n0,0\n")?;
/// assert_eq!((outline.points().len(), outline.area()), (3, 1.0));
/// let wedge = Curve::polygon(outline.points().iter().copied())?;
/// # Ok::<(), reskel::geometry::ReadError>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Outline {
    points: Vec<Point2<f64>>,
    repairs: Vec<String>,
}

impl Outline {
    /// Reads the [`points`](Table::points) of a [`Table`], in time `n log n`.
    ///
    /// Repeated points are dropped, and the two surfaces of an airfoil in the Lednicer layout are joined.
    ///
    /// # Errors
    /// If the table is refused, or its polygon is flat or crosses itself.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, ReadError> {
        Self::from_table(&Table::read(path)?)
    }

    /// Does what [`read`](Self::read) does, on a file's content.
    ///
    /// # Errors
    /// As for `read`.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, ReadError> {
        Self::from_table(&Table::from_bytes(bytes)?)
    }

    fn from_table(table: &Table) -> Result<Self, ReadError> {
        let (listed, layout) = (table.points::<2>()?, table.point_layout());
        let mut repairs = table.repairs();
        if let Ok(Some(z)) = layout.axis(2)
            && layout.rows.iter().any(|row| row.cell(z) != layout.rows[0].cell(z))
        {
            repairs.push("ignored the z column, though it is not constant".into());
        }
        let joined = join_surfaces(&listed).map_err(|cause| ReadError::at(layout.rows[0].line, cause))?;
        repairs.extend(
            joined
                .is_some()
                .then(|| "joined the upper and lower surfaces of an airfoil (Lednicer layout)".into()),
        );

        let mut points = joined.unwrap_or_else(|| listed.clone());
        let count = points.len();
        drop_repeats(&mut points);
        if nearly_closes(&points) {
            points.pop();
        }
        repairs.extend(
            (points.len() < count)
                .then(|| format!("dropped {}", counted(count - points.len(), "repeated point"))),
        );

        let arcs = Arcs::new(&Curve::polygon(points.iter().copied())?)?;
        if let Some(at) = arcs.self_contact(arcs.bounds().resolution()) {
            let line =
                least(listed.iter().zip(&layout.rows).map(|(point, row)| ((point - at).norm(), row.line))).1;
            let cause = format!(
                "the outline crosses or touches itself at {}, near this point; list one loop, in order",
                place(at.coords.as_slice())
            );
            return Err(ReadError::at(line, cause));
        }
        Ok(Self { points, repairs })
    }

    /// The points in the file's order, the first not repeated at the end.
    pub fn points(&self) -> &[Point2<f64>] {
        &self.points
    }

    /// What was mended, in words. Empty for a clean file.
    pub fn repairs(&self) -> &[String] {
        &self.repairs
    }

    /// The perimeter of the polygon, in linear time.
    pub fn length(&self) -> f64 {
        self.sides().map(|(from, to)| (to - from).norm()).sum()
    }

    /// The area of the polygon, in linear time.
    pub fn area(&self) -> f64 {
        self.sides().map(|(from, to)| (from - self.points[0]).perp(&(to - from))).sum::<f64>().abs() / 2.0
    }

    /// The smallest box around the points, in linear time.
    pub fn bounds(&self) -> Bounds<2> {
        Bounds::around(self.points.iter().copied())
    }

    fn sides(&self) -> impl Iterator<Item = (&Point2<f64>, &Point2<f64>)> {
        self.points.iter().zip(self.points.iter().cycle().skip(1))
    }
}

/// Whether the last point was meant to repeat the first, but was computed in single precision or printed short.
fn nearly_closes(points: &[Point2<f64>]) -> bool {
    let [first, second, .., before, last] = points else { return false };
    let gap = (last - first).norm();
    gap <= 1e-6 * Bounds::around(points.iter().copied()).size()
        && gap <= 1e-3 * (second - first).norm().min((last - before).norm())
}

/// One loop from the Lednicer layout: a row of two counts, and two surfaces that each run from the leading edge.
///
/// A polygon is never taken for one: the surfaces must start at the same point, which no polygon visits twice,
/// or the counts must be right and lie well beyond the other points.
fn join_surfaces(rows: &[Point2<f64>]) -> Result<Option<Vec<Point2<f64>>>, String> {
    fn surfaces(points: &[Point2<f64>]) -> Option<[&[Point2<f64>]; 2]> {
        // The one long step back. Measured tables may have tiny ones around the nose.
        let chord = Bounds::around(points.iter().copied()).sides().x;
        let mut runs = points.chunk_by(|a, b| a.x - b.x < chord / 20.0);
        let (upper, lower) = (runs.next()?, runs.next()?);
        (runs.next().is_none() && upper.len().min(lower.len()) >= 3).then_some([upper, lower])
    }
    let join = |[upper, lower]: [&[Point2<f64>]; 2]| {
        upper.iter().rev().chain(&lower[usize::from(upper[0] == lower[0])..]).copied().collect()
    };

    if let [counts, points @ ..] = rows
        && counts.iter().all(|count| count.fract() == 0.0 && *count >= 2.0)
        && let Some([upper, lower]) = surfaces(points)
    {
        let are_right = *counts == Point2::new(upper.len() as f64, lower.len() as f64);
        let are_beyond = counts.coords.min() > 2.0 * Bounds::around(points.iter().copied()).max.coords.max();
        if are_right && (are_beyond || upper[0] == lower[0]) {
            return Ok(Some(join([upper, lower])));
        } else if upper[0] == lower[0] {
            let found = format!("there are {} and {}", upper.len(), lower.len());
            return Err(format!(
                "the airfoil's surfaces should have {} and {} points, but {found}; mend or remove this line",
                counts.x, counts.y
            ));
        }
    }
    Ok(surfaces(rows).filter(|[upper, lower]| upper[0] == lower[0]).map(join))
}
