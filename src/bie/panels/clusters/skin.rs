//! The clusters that a body would have if it were alone.

use super::basis::dimension;
use super::cluster::Cluster;
use super::demand::{ClusterDemand, Cut};
use super::exposure::Exposure;
use super::faces::Faceted;
use super::panel::Piece;
use super::parts::Trimmer;
use crate::bie::error::Error;
use crate::bie::memo::{Memo, Same};
use crate::bie::panels::proportions::Proportions;
use crate::bie::resources::Resources;
use crate::bie::setting::{Classifier, MOST_TRIANGLES, Setting, Sides, fineness};
use crate::geometry::{self, Component, Surface};
use crate::memory::Charge;
use std::f64::consts::PI;
use std::sync::Arc;

/// About the memory that a triangle takes while its body is divided.
const TRIANGLE_BYTES: usize = 450;

/// How a body is divided.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Division {
    /// For the tolerance.
    Adaptive,
    /// Into about so many nodes.
    Counted(usize),
    /// Into its own triangles, or for a sphere about so many, with a constant on each.
    Triangles(usize),
}

/// All that the first clusters of a body depend on.
#[derive(Clone, PartialEq)]
pub(super) struct SkinKey {
    pub(super) component: Component<3>,
    pub(super) division: Division,
    pub(super) tolerance: f64,
    pub(super) is_flow: bool,
    pub(super) wavenumber: f64,
    /// If it has parts.
    pub(super) classifier: Option<Classifier<3>>,
    /// If other bodies meet it.
    pub(super) exposure: Option<Arc<Exposure>>,
}

pub(super) struct Skin {
    pub(super) demand: ClusterDemand,
    pub(super) pieces: Arc<[Piece]>,
}

/// The facets of a body, with all else that its skin depends on.
type FacetedKey = (SkinKey, Proportions, Faceted);

#[derive(Default)]
pub(super) struct SkinCache {
    by_key: Memo<SkinKey, Arc<Skin>>,
    /// A mover's parts are found again in every pose, and mostly come out the same.
    by_facets: Memo<FacetedKey, Arc<Skin>>,
}

impl SkinCache {
    pub(super) fn next(&self) -> Self {
        Self { by_key: self.by_key.next(), by_facets: self.by_facets.next() }
    }

    pub(super) fn get(&self, key: &SkinKey, resources: &Resources) -> Result<Arc<Skin>, Error> {
        let bucket = key.component.body as u64;
        if !key.classifier.as_ref().is_some_and(Classifier::is_posed) {
            return self.by_key.get(bucket, key.clone(), resources, |key, resources| {
                let (proportions, faceted, _charge) = key.facets(resources)?;
                Ok(Skin::new(key, proportions, faceted, resources))
            });
        }
        let (proportions, faceted, _charge) = key.facets(resources)?;
        let key = (SkinKey { classifier: None, ..key.clone() }, proportions, faceted);
        self.by_facets.get(bucket, key, resources, |(key, proportions, faceted), resources| {
            Ok(Skin::new(key, *proportions, faceted.clone(), resources))
        })
    }
}

impl SkinKey {
    /// The triangles of its body, about how many they would be if it were curved, and a charge for dividing them.
    fn triangles(&self, resources: &Resources) -> Result<(geometry::Body, usize, Charge), Error> {
        let (&SkinKey { ref component, division, tolerance, .. }, shape) = (self, self.component.shape());
        let usual = fineness(tolerance, [true, false], 0).triangles;
        let count = match division {
            Division::Triangles(count) => count,
            Division::Counted(nodes) => usual.clamp(4 * nodes, 64 * nodes + 4000),
            Division::Adaptive => usual,
        };
        let least = if shape.is_sphere() { 0 } else { 4 * shape.triangle_count(component.body, 0) };
        let count = count.min(MOST_TRIANGLES).max(least);
        let charge = resources
            .ledger
            .charge(shape.triangle_count(component.body, count).saturating_mul(TRIANGLE_BYTES))?;
        Ok((triangles(shape, component.body, count), count.max(usual), charge))
    }

    /// What is left of it as this `body`, if others cut that, and the sides that its labels stand for.
    pub(super) fn exposed(
        &self,
        setting: &Setting<3>,
        body: usize,
    ) -> Result<(Option<Arc<Exposure>>, Vec<Sides>), Error> {
        if !setting.regions.is_cut(body) {
            return Ok((None, vec![setting.regions.sides_of_whole(body)]));
        }
        let (triangles, count, _charge) = self.triangles(&setting.resources)?;
        let (exposure, sides) = Exposure::new((setting, body), &triangles, count);
        Ok((Some(Arc::new(exposure)), sides))
    }

    /// The facets of its body, with a charge for dividing them.
    fn facets(&self, resources: &Resources) -> Result<(Proportions, Faceted, Charge), Error> {
        let (&SkinKey { ref component, tolerance, .. }, (body, _, charge)) =
            (self, self.triangles(resources)?);
        let proportions = match &self.exposure {
            Some(exposure) => Proportions::of_exposed(component, exposure.area_and_size()),
            None => Proportions::new(
                [body.area(), body.volume_and_centroid().0],
                component.bounds().size(),
                component.is_outer,
            ),
        };
        let classify =
            |point, normal, label| self.classifier.as_ref().map_or(0, |own| own.part(point, normal, label));
        let trimmer =
            self.classifier.as_ref().map(|own| Trimmer::new(own, &classify, proportions.size, tolerance));
        Ok((
            proportions,
            Faceted::new(
                (&body, self.exposure.as_deref()),
                component,
                trimmer.as_ref(),
                resources.parallelism,
            ),
            charge,
        ))
    }
}

impl Skin {
    fn new(key: &SkinKey, proportions: Proportions, faceted: Faceted, resources: &Resources) -> Arc<Self> {
        let SkinKey { ref component, division, tolerance, .. } = *key;
        let demand = ClusterDemand::new(proportions, tolerance, (key.is_flow, key.wavenumber));
        let own_cut = |cluster: &Cluster| demand.own_cut(cluster, component, &resources.rules);
        let (clusters, degree) = match division {
            Division::Triangles(_) => {
                let alone = |index: usize| {
                    Cluster::new(vec![faceted.facets[index].facet], faceted.facets[index].label)
                };
                let pieces = resources
                    .parallelism
                    .by_pieces(faceted.facets.len(), &|range| Vec::from_iter(range.filter_map(alone)));
                (pieces.into_iter().flatten().collect(), Some(0))
            }
            Division::Adaptive => {
                let faces = faceted.clusters(&|face| demand.is_large(face), demand.most() / 2);
                (divided(faces, &own_cut, demand.most(), resources), None)
            }
            Division::Counted(nodes) => {
                let most = nodes.div_ceil(dimension(1)).max(1);
                let faces =
                    faceted.clusters(&|face| 4.0 * face.area() * most as f64 > proportions.area, most / 2);
                let cut =
                    |cluster: &Cluster| Some(own_cut(cluster).unwrap_or_else(|| Cut::lengthwise(cluster)));
                (divided(faces, &cut, most, resources), Some(1))
            }
        };
        let piece = |cluster: Cluster| {
            let degree = degree.unwrap_or_else(|| demand.degree(&cluster));
            Piece { cluster: Same(Arc::new(cluster)), degree, oversampling: 0 }
        };
        Arc::new(Self { demand, pieces: clusters.into_iter().map(piece).collect() })
    }
}

/// The triangles of one body of `shape`. A sphere's polyhedron is swollen to the true volume, which cancels its leading error.
fn triangles(shape: &Surface, index: usize, if_curved: usize) -> geometry::Body {
    let mut body = shape.body(index, if_curved);
    if shape.is_sphere() {
        let (center, volume) = (shape.map().offset, 4.0 / 3.0 * PI * shape.map().linear.determinant());
        let swelling = (volume / body.volume_and_centroid().0).cbrt();
        body.vertices.iter_mut().for_each(|vertex| *vertex = (*vertex - center) * swelling + center);
    }
    body
}

/// `clusters`, divided until `cut` asks for no more or there are about `most`. The longest go first.
fn divided(
    clusters: Vec<Cluster>,
    cut: &(dyn Fn(&Cluster) -> Option<Cut> + Sync),
    most: usize,
    resources: &Resources,
) -> Vec<Cluster> {
    let mut all = Vec::from_iter(clusters.into_iter().map(|cluster| (cluster, false)));
    loop {
        let mut lengths =
            Vec::from_iter(all.iter().filter(|(_, is_settled)| !is_settled).map(|(own, _)| own.length()));
        crate::sorting::sort_by_number(&mut lengths, &|length| -length);
        lengths.truncate(most.saturating_sub(all.len()));
        let (Some(longest), Some(shortest)) = (lengths.first(), lengths.last()) else {
            return all.into_iter().map(|(cluster, _)| cluster).collect();
        };
        let floor = shortest.max(0.7 * longest);
        let parts = resources.parallelism.map(all.split_off(0), |(cluster, is_settled)| {
            if is_settled || cluster.length() < floor {
                return vec![(cluster, is_settled)];
            }
            match cut(&cluster).and_then(|cut| cut.of(&cluster)) {
                Some([first, second]) => vec![(first, false), (second, false)],
                None => vec![(cluster, true)],
            }
        });
        parts.into_iter().for_each(|mut part| all.append(&mut part));
    }
}
