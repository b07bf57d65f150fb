//! The rows and the columns of the [levels](super::levels).

use super::levels::Constraint;
use super::network::Tie;
use super::nystrom::{Inputs, Operator};
use super::right_hand_side::rows_for;
use crate::bie::error::Error;
use crate::bie::formulation::Formulation;
use crate::bie::matrix::{Border, Node, NodeList};
use nalgebra::Point;

/// The node of the level with this `index`, with no entries yet. Tables tell it by its position.
pub(super) fn level_node<const D: usize>(index: usize) -> Node<D> {
    let position = Point::from([std::f64::consts::LOG10_E / (index + 1) as f64; D]);
    Node::bordering(Border::Level, 0, position, f64::INFINITY, 1.0)
}

/// Gives the nodes of the levels their entries.
pub(super) fn fill_levels<const D: usize>(operator: &mut Operator<D>) -> Result<(), Error> {
    let (ledger, last) = (operator.setting.resources.ledger.clone(), operator.mesh.bodies.len());
    let (count, length) = (operator.levels.unknowns.len(), operator.unknowns.starts[last + 1]);
    let (first, _charge) = (length - count, ledger.charge(count * length * size_of::<f64>())?);
    let mut columns = Vec::from_iter((0..count).map(|index| level_column(operator, index)));
    for (level, column) in operator.levels.unknowns.iter_mut().zip(&mut columns) {
        level.column_scale = inverse_norm(&column[..operator.unknowns.starts[last]]);
        column.iter_mut().for_each(|entry| *entry *= level.column_scale);
    }
    for index in 0..count {
        let mut row = level_row(operator, operator.levels.unknowns[index].constraint);
        row[first..].iter_mut().zip(&columns).for_each(|(entry, column)| *entry = column[first + index]);
        let scale = inverse_norm(&row);
        columns.iter_mut().for_each(|column| column[first + index] *= scale);
        operator.levels.unknowns[index].row_scale = scale;
    }
    let (mut positions, mut bands) = (Vec::new(), Vec::new());
    for node in operator.unknowns.lists.iter().flat_map(|list| list.nodes.iter()) {
        positions.push(node.position);
        bands.push(node.band);
    }
    let mut borders = operator.unknowns.lists[last].nodes[..first - operator.unknowns.starts[last]].to_vec();
    for (index, (level, column)) in operator.levels.unknowns.iter().zip(columns).enumerate() {
        let mut entries = Vec::with_capacity(2 * length);
        for (column, row) in column.into_iter().zip(level_row(operator, level.constraint)) {
            entries.extend([column, row * level.row_scale]);
        }
        borders.push(level_node(index).with_entries((&positions, &bands), entries, &ledger)?);
    }
    operator.unknowns.lists[last] = NodeList::of(borders, &ledger)?;
    Ok(())
}

fn inverse_norm(entries: &[f64]) -> f64 {
    let peak = entries.iter().fold(f64::MIN_POSITIVE, |peak, entry| peak.max(entry.abs()));
    (peak * entries.iter().map(|entry| (entry / peak).powi(2)).sum::<f64>().sqrt().max(1.0)).recip()
}

/// A vector with the entry `at` each point of each element of each body, times its scale.
fn on_elements<const D: usize>(operator: &Operator<D>, at: &dyn Fn(usize, usize, usize) -> f64) -> Vec<f64> {
    let mut vector = operator.unknowns.zeros();
    for (body, panels) in operator.mesh.bodies.iter().enumerate() {
        for (index, element) in panels.elements().iter().enumerate() {
            for point in element.points.clone() {
                vector[operator.unknowns.starts[body] + point] = at(body, index, point) * panels.scale(point);
            }
        }
    }
    vector
}

/// The column of the level with this `index`, before it is scaled. That of a jump is the right-hand side of its opposite.
fn level_column<const D: usize>(operator: &Operator<D>, index: usize) -> Vec<f64> {
    if let Some(subdomain) = operator.levels.unknowns[index].subdomain {
        return on_elements(operator, &|body, element, _| {
            f64::from(operator.mesh.condition(body, element).subdomain().index == subdomain)
        });
    }
    let jumps = (0..operator.levels.network.jumps.len()).map(|jump| -f64::from(jump == index)).collect();
    rows_for(operator, (&Inputs { jumps, ..Inputs::default() }, None), operator.mesh.accuracy())
}

/// The entries of the row of a `constraint` at the layers' nodes, before it is scaled.
fn level_row<const D: usize>(operator: &Operator<D>, constraint: Constraint) -> Vec<f64> {
    let Operator { mesh, levels, .. } = operator;
    // What the row reads of the value and of the flux on an element.
    let shares = |body: usize, element: usize| {
        let condition = mesh.condition(body, element);
        let is_conductor =
            |node| node >= levels.units.len() && levels.network.tie(body, element) == Some(Tie::Node(node));
        match (constraint, condition.subdomain().index) {
            (Constraint::Mean(node), own) if node == own && condition.has_flux_data() => [1.0, 0.0],
            (Constraint::Charge(node), own) if node == own || is_conductor(node) => {
                [0.0, levels.unit(condition).flux]
            }
            _ => [0.0; 2],
        }
    };
    on_elements(operator, &|body, element, point| {
        let (panels, mut read) = (&*mesh.bodies[body], shares(body, element));
        if let Some((face, ratios)) = levels.across(panels, element) {
            (0..2).for_each(|which| read[which] += ratios[which] * shares(body, face)[which]);
        }
        let [value, flux] =
            Formulation::Direct.terms(mesh.condition(body, element), panels.cell_width(point)).cauchy;
        read[0] * value.unknown.0[0] + read[1] * flux.unknown.0[0]
    })
}
