//! What is left of a body's triangles where other bodies meet it.

use super::facet::{Edge, Facet};
use crate::bie::setting::{Setting, Sides};
use crate::geometry::{Body, Bounds, Polygon, Rim, Seam, Triangle};

/// A triangle, or a piece of one, that faces the domain.
#[derive(Clone, Copy, PartialEq)]
struct Exposed {
    triangle: usize,
    /// Counterclockwise from outside the body. Its edges are those of the seams along its sides.
    facet: Facet,
    is_on_seam: [bool; 4],
    /// The index of what lies on its two sides.
    sides: usize,
}

/// In the order of their triangles.
#[derive(PartialEq)]
pub(super) struct Exposure(Vec<Exposed>);

impl Exposure {
    /// That of the `triangles` of `body`, which are about `count` if it is curved, and the distinct sides of its pieces.
    pub(super) fn new(
        (setting, body): (&Setting<3>, usize),
        triangles: &Body,
        count: usize,
    ) -> (Self, Vec<Sides>) {
        let (Setting { regions, conditions, resources, .. }, others) =
            (setting, setting.regions.others(body));
        let component = &regions.domain.components()[body];
        let cut = component.cut_triangles(triangles, others, (count, resources.parallelism));
        let sag = 2.0 * component.bounds().size() / count as f64;
        let exposed = |triangle: usize, polygon: &Polygon| {
            let face = regions.face_near(body, polygon.middle())?;
            let corners = [0, 1, 2, 3].map(|corner| polygon.corners[corner.min(polygon.corners.len() - 1)]);
            let (mut facet, sides) = (Facet { corners, edges: [Edge::None; 4] }, regions.sides(face)?);
            let is_on_seam = [0, 1, 2, 3].map(|corner| {
                let [from, to] = facet.side(corner);
                let (point, inward) =
                    (nalgebra::center(&from, &to), polygon.normal.cross(&(to - from)).normalize());
                let is_on = from != to
                    && others.iter().any(|(other, slack)| other.foot(point, slack + sag).is_some());
                let seam =
                    is_on.then(|| conditions.seam(face, &Rim { point, normal: polygon.normal, inward }));
                facet.edges[corner] =
                    if matches!(seam, Some(None | Some(Seam::Singular))) { Edge::Blunt } else { Edge::None };
                is_on
            });
            Some((Exposed { triangle, facet, is_on_seam, sides: 0 }, sides))
        };
        let found = resources.parallelism.by_pieces(cut.len(), &|range| {
            let mut found = Vec::new();
            for triangle in range {
                let whole = [Polygon::from(Triangle(triangles.corners(triangle)))];
                let pieces =
                    cut[triangle].as_deref().unwrap_or(&whole).iter().filter(|own| own.normal.x.is_finite());
                found.extend(pieces.filter_map(|polygon| exposed(triangle, polygon)));
            }
            found
        });
        let (mut pieces, mut distinct) = (Vec::new(), Vec::new());
        for (piece, sides) in found.into_iter().flatten() {
            let index = distinct.iter().position(|known| *known == sides).unwrap_or(distinct.len());
            distinct.extend((index == distinct.len()).then_some(sides));
            pieces.push(Exposed { sides: index, ..piece });
        }
        (Self(pieces), distinct)
    }

    /// Its area, and the longest side of its bounds.
    pub(super) fn area_and_size(&self) -> [f64; 2] {
        let bounds = Bounds::around(self.0.iter().flat_map(|piece| piece.facet.corners));
        [self.0.iter().map(|piece| piece.facet.area()).sum(), bounds.size()]
    }

    /// The facets that are left of the `triangle` with this index, which is the facet `whole`, each with the index of its sides.
    pub(super) fn of(&self, triangle: usize, whole: &Facet) -> impl Iterator<Item = (Facet, usize)> {
        let first = self.0.partition_point(|piece| piece.triangle < triangle);
        self.0[first..].iter().take_while(move |piece| piece.triangle == triangle).map(|piece| {
            let mut facet = piece.facet;
            for corner in (0..4)
                .filter(|&corner| !piece.is_on_seam[corner] && (corner != 2 || !piece.facet.is_triangle()))
            {
                let middle = nalgebra::center(&facet.side(corner)[0], &facet.side(corner)[1]);
                let lies_along = |&side: &usize| {
                    let [from, to] = whole.side(side);
                    (middle - from).cross(&(to - from)).norm() < 1e-9 * (to - from).norm_squared()
                };
                facet.edges[corner] = (0..4).find(lies_along).map_or(Edge::None, |side| whole.edges[side]);
            }
            (
                if facet.area_vector().dot(&whole.area_vector()) < 0.0 { facet.reversed() } else { facet },
                piece.sides,
            )
        })
    }
}
