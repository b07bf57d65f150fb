//! The strokes of each kind of DXF entity, in the entity's own coordinates.

use super::dxf_records::Record;
use super::spline::{Nurbs, through};
use crate::geometry::curve::Stroke;
use crate::geometry::read::ReadError;
use nalgebra::{Matrix2, Vector2};
use std::f64::consts::TAU;

type Strokes = Result<Vec<Stroke>, ReadError>;

/// The strokes of an `entity`, which may have `vertices`, if it is of a kind that has any. Its extrusion has this `sense` along z.
pub(super) fn strokes(
    entity: Record,
    vertices: &[Record],
    sense: f64,
) -> Result<Option<Vec<Stroke>>, ReadError> {
    let is_closed = entity.has_flag(70, 1);
    Ok(Some(match entity.kind() {
        "LINE" => vec![Stroke::line(entity.point(10)?, entity.point(11)?)],
        "CIRCLE" => arc(entity, round(entity)?, [0.0; 2])?,
        "ARC" => arc(entity, round(entity)?, degrees(entity)?)?,
        "ELLIPSE" => arc(entity, oval(entity, sense)?, [entity.number(41, 0.0)?, entity.number(42, TAU)?])?,
        "LWPOLYLINE" => polyline(&Vec::from_iter(entity.split(&[10])), is_closed?)?,
        // Other flags mark a mesh.
        "POLYLINE" if !entity.has_flag(70, 16 | 64)? => {
            let mut on_curve = Vec::new();
            for &vertex in vertices {
                on_curve.extend((!vertex.has_flag(70, 16)?).then_some(vertex));
            }
            polyline(&on_curve, is_closed?)?
        }
        "SOLID" | "TRACE" => {
            let last = if entity.text(13).is_some() { 13 } else { 12 };
            let corners = [entity.point(10)?, entity.point(11)?, entity.point(last)?, entity.point(12)?];
            (0..4).map(|side| Stroke::line(corners[side], corners[(side + 1) % 4])).collect()
        }
        "SPLINE" => spline(entity, [71, 41], is_closed?)?,
        _ => return Ok(None),
    }))
}

/// The strokes of each rim of a `hatch`. Those of one rim may come in any order and direction.
pub(super) fn rims(hatch: Record) -> Result<Vec<Vec<Stroke>>, ReadError> {
    let mut figures = Vec::new();
    // The pattern and the seed points, which follow the rims, use the same codes again.
    for rim in hatch.before(&[75, 76, 98]).split(&[92]) {
        if rim.has_flag(92, 2)? {
            figures.push(polyline(&Vec::from_iter(rim.split(&[10])), true)?);
            continue;
        }
        for edge in rim.split(&[72]) {
            // The angles of a clockwise arc are measured clockwise.
            let mirror = Matrix2::new(1.0, 0.0, 0.0, if edge.number(73, 1.0)? == 0.0 { -1.0 } else { 1.0 });
            figures.push(match edge.number(72, 0.0)? {
                1.0 => vec![Stroke::line(edge.point(10)?, edge.point(11)?)],
                2.0 => arc(edge, round(edge)? * mirror, degrees(edge)?)?,
                3.0 => {
                    let ratio = edge.number(40, 1.0)?;
                    let parameters = degrees(edge)?.map(|angle| angle.sin().atan2(ratio * angle.cos()));
                    arc(edge, oval(edge, 1.0)? * mirror, parameters)?
                }
                4.0 => spline(edge, [94, 42], false)?,
                _ => return Err(edge.refuse("the edge of a hatch is a line, an arc, an ellipse or a spline")),
            });
        }
    }
    Ok(figures)
}

fn degrees(arc: Record) -> Result<[f64; 2], ReadError> {
    Ok([arc.number(50, 0.0)?, arc.number(51, 360.0)?].map(f64::to_radians))
}

fn round(circle: Record) -> Result<Matrix2<f64>, ReadError> {
    Ok(Matrix2::identity() * circle.number(40, 0.0)?.abs())
}

fn oval(ellipse: Record, sense: f64) -> Result<Matrix2<f64>, ReadError> {
    let major = ellipse.point(11)?.coords;
    Ok(Matrix2::from_columns(&[major, Vector2::new(-major.y, major.x) * (sense * ellipse.number(40, 1.0)?)]))
}

/// The arc with these `axes` between two angles. It is whole if they are the same, to the digits that 2π is printed with.
fn arc(entity: Record, axes: Matrix2<f64>, [start, end]: [f64; 2]) -> Strokes {
    let sweep = Some((end - start).rem_euclid(TAU)).filter(|sweep| {
        let is_whole = (end - start).abs() > 1.0 && sweep.min(TAU - sweep) < 1e-5;
        !is_whole && sweep.min(TAU - sweep) > 1e-12
    });
    let stroke = Stroke::arc(entity.point(10)?, axes, start, sweep.unwrap_or(TAU));
    Ok(Vec::from_iter((axes.determinant() != 0.0).then_some(stroke)))
}

/// The bulge of a vertex is the tangent of a quarter of the angle through which the next side turns.
fn polyline(vertices: &[Record], is_closed: bool) -> Strokes {
    let mut strokes = Vec::new();
    for (from, to) in
        vertices.iter().zip(vertices.iter().skip(1).chain(vertices.first().filter(|_| is_closed)))
    {
        strokes.push(Stroke::bent(from.point(10)?, to.point(10)?, 4.0 * from.number(42, 0.0)?.atan()));
    }
    Ok(strokes)
}

/// A spline whose degree and weights have these codes.
fn spline(entity: Record, [degree, weight]: [i16; 2], is_closed: bool) -> Strokes {
    let controls = entity.points(10)?;
    if controls.is_empty() {
        let tangent = |code| Ok::<_, ReadError>(entity.point(code)?.coords.try_normalize(0.0));
        return Ok(through(entity.points(11)?, [tangent(12)?, tangent(13)?], is_closed));
    }
    let (degree, weights, knots) =
        (entity.number(degree, 3.0)? as usize, entity.numbers(weight)?, entity.numbers(40)?);
    Nurbs { degree, controls, weights, knots, is_closed }.strokes().map_err(|cause| entity.refuse(cause))
}
