use super::basis::Basis;
use super::cluster::{Cluster, Label};
use super::demand::Cut;
use super::facet::{Edge, Facet};
use super::hull::merged;
use super::panel::{ClusterPanel, Piece};
use super::parts::Trimmer;
use super::quadrature::{ClusterQuadrature, Placement};
use crate::bie::memo::Same;
use crate::bie::panels::contract::{Rule, Target};
use crate::bie::resources::Resources;
use crate::geometry::Affine;
use crate::simd::Vectors;
use fastrand::Rng;
use nalgebra::{Point3, Vector3};
use std::f64::consts::PI;
use std::sync::Arc;

/// A square of `2 cells²` uneven triangles, whose vertices lie within `roughness` of a saddle with this `curvature`.
fn terrain(rng: &mut Rng, cells: usize, [curvature, roughness]: [f64; 2]) -> Vec<Facet> {
    let mut vertex = |index: usize| {
        let [x, y] = [index % (cells + 1), index / (cells + 1)].map(|step| {
            let jitter = if step % cells == 0 { 0.0 } else { 0.5 * rng.f64() - 0.25 };
            (step as f64 + jitter) / cells as f64
        });
        Point3::new(x, y, curvature * (x * x - 0.5 * y * y) + roughness * rng.f64() / cells as f64)
    };
    let (vertices, mut facets) = (Vec::from_iter((0..(cells + 1).pow(2)).map(&mut vertex)), Vec::new());
    for corner in (0..cells * (cells + 1)).filter(|corner| corner % (cells + 1) < cells) {
        let [a, b, c, d] = [0, 1, cells + 2, cells + 1].map(|step| vertices[corner + step]);
        facets.extend([[a, b, c], [a, c, d]].map(|corners| Facet::triangle(corners, [Edge::None; 3])));
    }
    facets
}

/// Clusters of one facet to hundreds, flat and rough, with ragged outlines.
fn clusters(rng: &mut Rng) -> Vec<Cluster> {
    let mut all = Vec::new();
    for (cells, shape) in
        [(1, [0.0, 0.0]), (2, [0.3, 0.3]), (5, [0.0, 0.0]), (6, [0.4, 0.2]), (24, [0.3, 0.1])]
    {
        let whole = Cluster::new(terrain(rng, cells, shape), Label::default()).unwrap();
        let direction = Vector3::new(1.0, rng.f64(), 0.0).normalize();
        all.extend(Cut::Across(direction).of(&whole).unwrap());
    }
    // A flat one with a hole and a notch.
    let mut facets = terrain(rng, 6, [0.0; 2]);
    facets.retain(|facet| {
        [[0.5, 0.5], [0.1, 0.6]]
            .iter()
            .all(|&[x, y]| (facet.centroid() - Point3::new(x, y, 0.0)).norm() > 0.15)
    });
    all.extend(Cluster::new(facets, Label::default()));
    all
}

fn panel(cluster: Cluster, degree: usize, accuracy: f64) -> Arc<ClusterPanel> {
    ClusterPanel::new(
        &(Piece { cluster: Same(Arc::new(cluster)), degree, oversampling: 0 }, accuracy),
        &Resources::default(),
    )
    .unwrap()
}

/// The solid angle of a facet, by van Oosterom and Strackee, and the potential of a unit density on it, edge by edge.
fn closed_forms(facet: &Facet, point: Point3<f64>) -> [f64; 2] {
    let (normal, mut angle, mut potential) = (facet.normal(), 0.0, 0.0);
    for [a, b, c] in facet.triangles().iter().map(|corners| corners.map(|corner| corner - point)) {
        let [x, y, z] = [a, b, c].map(|arm| arm.norm());
        angle -= 2.0 * a.dot(&b.cross(&c)).atan2(x * y * z + a.dot(&b) * z + b.dot(&c) * x + c.dot(&a) * y);
    }
    for [from, to] in (0..4).map(|corner| facet.side(corner)).filter(|[from, to]| from != to) {
        let (ends, length) = ((from - point).norm() + (to - point).norm(), (to - from).norm());
        potential += normal.cross(&(to - from)).dot(&(point - from)) / length
            * ((ends + length) / (ends - length)).ln();
    }
    [angle / (4.0 * PI), (potential - angle * normal.dot(&(point - facet.corners[0]))) / (4.0 * PI)]
}

#[test]
fn nodes_give_the_integrals_of_positions_and_normals() {
    let (mut rng, rules) = (Rng::with_seed(1), Resources::default().rules);
    for cluster in clusters(&mut rng) {
        for degree in 1..=3 {
            let basis = Basis::new(&cluster, degree, &rules);
            assert_eq!(basis.degree, degree);
            let sum = |term: &dyn Fn(Point3<f64>, Vector3<f64>) -> Vector3<f64>| {
                basis
                    .nodes
                    .iter()
                    .map(|node| term(node.position, node.normal) * node.weight)
                    .sum::<Vector3<f64>>()
            };
            assert!(
                (sum(&|_, normal| normal)
                    - cluster.facets.iter().map(Facet::area_vector).sum::<Vector3<f64>>())
                .norm()
                    < 1e-12
            );
            let along = |point: Point3<f64>| cluster.slab.axes[0].dot(&(point - cluster.inertia.centroid));
            let second = sum(&|point, _| (point - cluster.inertia.centroid) * along(point)) / cluster.area();
            assert!((second - cluster.inertia.covariance * cluster.slab.axes[0]).norm() < 1e-12);
            let unity: f64 = basis.at([rng.f64(), rng.f64()]).iter().sum();
            assert!((unity - 1.0).abs() < 1e-9);
        }
    }
}

#[test]
fn samples_project_the_next_degree_exactly() {
    let (mut rng, rules) = (Rng::with_seed(2), Resources::default().rules);
    let mut all = Vec::from_iter(clusters(&mut rng).into_iter().map(|cluster| (cluster, 2)));
    // A lone triangle has the fewest samples.
    let triangle = terrain(&mut rng, 1, [0.3; 2])[0];
    all.extend([1, 2].map(|degree| (Cluster::new(vec![triangle], Label::default()).unwrap(), degree)));
    for (cluster, degree) in all {
        let ClusterPanel { cluster, basis, tests, .. } = &*panel(cluster, degree, 1e-5);
        let field = |point: &Point3<f64>| {
            let [x, y] = cluster.coordinates(point);
            1.0 + x * y + (y * y - 2.0 * x * x) * y.powi(degree as i32 - 1)
        };
        let mut misses = vec![0.0; basis.len()];
        for (index, sample) in tests.list.iter().enumerate() {
            let terms = misses.iter_mut().zip(tests.shares(index));
            terms.for_each(|(miss, share)| *miss += share * sample.weight * field(&sample.position));
        }
        for facet in &cluster.facets {
            facet.each_point(rules.of(5), &mut |point, weight| {
                let terms = misses.iter_mut().zip(basis.at(cluster.coordinates(&point)));
                terms.for_each(|(miss, share)| *miss -= share * weight * field(&point));
            });
        }
        assert!(misses.iter().all(|miss| miss.abs() < 1e-6 * cluster.area()), "{misses:?}");
    }
}

#[test]
fn rules_meet_the_closed_forms_at_any_distance() {
    let (mut rng, rules, placement) =
        (Rng::with_seed(3), Resources::default().rules, Placement::new(Affine::identity()));
    for accuracy in [2e-5, 2e-7] {
        for cluster in clusters(&mut rng) {
            let panel = panel(cluster, 1, accuracy);
            let above = |(index, sample): (usize, &super::samples::Sample)| {
                let height = 10f64.powf(1.0 - 0.4 * index as f64) * if rng.bool() { 1.0 } else { -1.0 };
                let aside = Vector3::new(rng.f64() - 0.5, rng.f64() - 0.5, 0.0) * f64::from(index % 2 == 1);
                Target {
                    position: sample.position + panel.cluster.facets[sample.facet].normal() * height + aside,
                    foot: None,
                }
            };
            let targets = Vec::from_iter(panel.checks.list.iter().enumerate().take(20).map(above));
            let mut sums = vec![[0.0; 2]; targets.len()];
            let mut visit = |rule: &Rule<3>, served: &[crate::summation::TargetOffset<3>]| {
                for (pack, target) in
                    rule.packs.iter().flat_map(|pack| served.iter().map(move |target| (pack, target)))
                {
                    let offset = Vectors::from(target.offset) - Vectors(pack.position);
                    let charge = 1.0 / (offset.norm() * (4.0 * PI));
                    sums[target.target][0] += (charge * pack.weight * offset.dot(&Vectors(pack.normal))
                        / offset.dot(&offset))
                    .sum();
                    sums[target.target][1] += (charge * pack.single_weight).sum();
                }
            };
            ClusterQuadrature::new((&panel, &placement), (0, false), ([accuracy, 1e-12], &rules), &mut visit)
                .integrate(&targets, &|_| None);
            for (target, sums) in targets.iter().zip(sums) {
                let terms = panel.cluster.facets.iter().map(|facet| closed_forms(facet, target.position));
                let exact = terms.fold([0.0; 2], |[a, b], [c, d]| [a + c, b + d]);
                assert!(
                    (0..2).all(|layer| (sums[layer] - exact[layer]).abs() < 3.0 * accuracy),
                    "{sums:?} {exact:?}"
                );
            }
        }
    }
}

#[test]
fn only_a_convex_tiling_is_merged() {
    let mut facets = terrain(&mut Rng::with_seed(4), 7, [0.0; 2]);
    for facet in facets.iter_mut().filter(|facet| facet.side(0).iter().all(|end| end.y == 0.0)) {
        facet.edges[0] = Edge::Blunt;
    }
    let [square] = merged(&facets).unwrap()[..] else { panic!("a square is one facet") };
    assert!((square.area_vector() - Vector3::z()).norm() < 1e-15);
    let edges = Vec::from_iter(square.sides_along(Edge::Blunt));
    assert_eq!(square.sides_along(Edge::Knife).count(), 0);
    assert_eq!(edges, [[Point3::origin(), Point3::new(1.0, 0.0, 0.0)]]);
    facets.swap_remove(40);
    assert!(merged(&facets).is_none());
}

#[test]
fn a_round_part_has_its_area_and_its_rim() {
    let classify = |point: Point3<f64>, _, _| usize::from((point - Point3::new(0.3, 0.3, 0.0)).norm() < 0.1);
    let trimmer = Trimmer { classify: &classify, spacing: 5e-3, accuracy: 2e-5, resolution: 1e-12 };
    let facet = Facet::triangle(
        [[0.0, 0.0, 0.0], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0]].map(Point3::from),
        [Edge::None; 3],
    );
    let (mut areas, mut rim) = ([0.0; 2], 0.0);
    trimmer.divide(&facet, 0, &mut |piece, part| {
        areas[part] += piece.area();
        let edges = piece.sides_along(Edge::Knife).filter(|_| part == 1);
        rim += edges.map(|[from, to]| (to - from).norm()).sum::<f64>();
    });
    assert!(
        (areas[0] + areas[1] - 0.5).abs() < 1e-12 && (areas[1] - 0.01 * PI).abs() < 0.2 * PI * 2e-5,
        "{areas:?}"
    );
    assert!((rim / (0.2 * PI) - 1.0).abs() < 0.05, "{rim}");
}
