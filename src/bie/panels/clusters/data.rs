//! What the data on a body asks of its clusters, before anything is solved.

use super::panel::ClusterPanel;
use super::refinement::Excess;
use super::samples::Sample;
use nalgebra::Vector3;

/// The root mean square of the next degrees along each axis of `panel`, in the function with these values `at` its checks.
/// What is finer comes from the creases, and is left to the estimate.
pub(super) fn missing_terms(panel: &ClusterPanel, at: &dyn Fn(&Sample) -> Vector3<f64>) -> Excess {
    let ClusterPanel { cluster, basis, checks, .. } = panel;
    let (values, mut nodal) =
        (Vec::from_iter(checks.list.iter().map(at)), vec![Vector3::zeros(); basis.len()]);
    if values.iter().all(|value| *value == values[0]) {
        return [0.0; 3];
    }
    for (index, (sample, value)) in checks.list.iter().zip(&values).enumerate() {
        for ((sum, share), node) in nodal.iter_mut().zip(checks.shares(index)).zip(&basis.nodes) {
            *sum += value * (share * sample.weight / node.weight);
        }
    }
    let (mut ripple, mut square) = (Vec::new(), 0.0);
    for (sample, mut rest) in checks.list.iter().zip(values) {
        nodal
            .iter()
            .zip(basis.at(cluster.coordinates(&sample.position)))
            .for_each(|(value, share)| rest -= value * share);
        square += rest.norm_squared() * sample.weight / cluster.area();
        ripple.extend_from_slice(rest.as_slice());
    }
    let [along, across, fine] = checks.ripple_shares(cluster, basis, &ripple);
    // Terms that do not stand out from the fine ones may be those, aliased.
    [along, across, 0.0].map(|share| if share > fine { (share * square).sqrt() } else { 0.0 })
}
