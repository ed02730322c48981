//! Whether groups of thin features, such as routes from one depot, are worth taking out of their layer.
//!
//! Their areas say nothing, so the crossings in some groups are counted. A long group needs much of the other layer,
//! which is weighed against the crossings that it spares.

use foldhash::{HashMap, HashSet};
use quadrat_core::Result;

use super::groups::{GROUP, LEAST_CROWD, Member, common_box};
use crate::geometry::box_table::BoxTable;
use crate::geometry::edge::Owner;
use crate::geometry::grid::{Segment, box_around};
use crate::input::ingest::Input;
use crate::noding::segment_pairs::visit_pairs;
use crate::run::Stage;

const SAMPLED_GROUPS: usize = 16;
const SAMPLED_EDGES: u64 = 1 << 17;
/// The part of a group's pairs of features that must cross.
const LEAST_CROSSING: f64 = 0.35;
/// If this part do, the features run along each other, and each crossing lies in many of them.
const BUNDLED: f64 = 0.9;
/// A pair of features that cross costs about as much as handing this many edges of the other layer to a group.
const EDGES_PER_PAIR: f64 = 12.0;

/// `thin` are features of the layer `own`, group by group.
pub fn are_worth_dealing(thin: &[Member], own: &mut Input, other: &Input, stage: &Stage<'_>) -> Result<bool> {
    if thin.len() < LEAST_CROWD {
        return Ok(false);
    }
    let groups: Vec<_> = thin.chunk_by(|one, other| one.group == other.group).collect();
    let crossing = part_that_cross(&groups, own, stage)?;
    let count = thin.len() as f64;
    let spared = EDGES_PER_PAIR * count * count * if crossing > BUNDLED { count / GROUP as f64 } else { 1.0 };
    Ok(crossing > LEAST_CROSSING && spared > edges_near(&groups, other))
}

/// The edges of a layer that the groups would be handed in all, if it is evenly dense.
fn edges_near(groups: &[&[Member]], layer: &Input) -> f64 {
    let shared = groups.iter().map(|group| common_box(group).shared(layer.bounds)).filter(|shared| !shared.is_empty());
    let area: f64 = shared.map(|shared| shared.area()).sum();
    if area > 0.0 { layer.edge_count() as f64 * area / layer.bounds.area() } else { 0.0 }
}

/// The part of the pairs of features that cross, in a sample of the groups.
fn part_that_cross(groups: &[&[Member]], input: &mut Input, stage: &Stage<'_>) -> Result<f64> {
    let mut place_of = HashMap::default();
    let mut samples: Vec<Vec<(Segment, u32)>> = Vec::new();
    let (mut edges, mut pairs) = (0, 0);
    for group in groups.iter().step_by(groups.len().div_ceil(SAMPLED_GROUPS)) {
        let more: u64 = group.iter().map(|member| u64::from(member.edges)).sum();
        if edges + more <= SAMPLED_EDGES {
            place_of.extend(group.iter().map(|member| (member.feature, samples.len())));
            samples.push(Vec::new());
            edges += more;
            pairs += group.len() * (group.len() - 1) / 2;
        }
    }
    input.read_features(stage.cancel, |edges| {
        let feature = Owner(edges[0].tag).feature();
        if let Some(&place) = place_of.get(&feature) {
            samples[place].extend(edges.iter().map(|edge| (stage.grid.segment(edge).0, feature)));
        }
        Ok(())
    })?;

    let mut crossing = HashSet::default();
    let mut note = |(one, first): (Segment, u32), (other, second): (Segment, u32)| {
        if first != second && one.crossing(other, 1).is_some() {
            crossing.insert((first.min(second), first.max(second)));
        }
    };
    for sample in samples {
        let corners = box_around(sample.iter().flat_map(|(segment, _)| [segment.p, segment.q]));
        visit_pairs(&sample, |(segment, _)| segment, (&mut BoxTable::default(), corners), stage.cancel, &mut note)?;
    }
    Ok(crossing.len() as f64 / pairs.max(1) as f64)
}
