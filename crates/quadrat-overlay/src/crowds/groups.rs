//! Finding the features of a layer that overlap deeply, in groups of like ones.

use quadrat_core::{Cancel, Result};

use crate::geometry::box_split::split_alike;
use crate::geometry::edge::{Bounds, Edge, Owner};
use crate::input::ingest::Input;

/// The features of a group. They are noded against each other, and share the work on the other layer.
const GROUP: usize = 16;
/// Features are a group if their areas add up to this many times that of their common box. So features that do not
/// overlap never are, and circles are from a depth of about 12.
const LEAST_DEPTH: f64 = 3.0;
/// Fewer features cost little, however they overlap.
const LEAST_CROWD: usize = 4 * GROUP;
/// Groups are sought among this many features at a time. No result depends on the budget, so neither does this.
const FEATURES_AT_ONCE: usize = 1 << 17;

/// A feature that may be in a group.
#[derive(Clone, Copy)]
pub struct Member {
    pub feature: u32,
    pub group: u32,
    pub bounds: Bounds,
    area: f64,
}

/// The features that are in a group, in their order. Groups are numbered from 0.
pub fn find(input: &mut Input, cancel: &Cancel) -> Result<Vec<Member>> {
    let mut crowd = Vec::new();
    if input.report.is_lines {
        return Ok(crowd);
    }
    let mut waiting = Vec::new();
    input.read_features(cancel, |edges| {
        let bounds = Bounds::of_edges(edges);
        let area = area(edges).min(bounds.area());
        waiting.push(Member { feature: Owner(edges[0].tag).feature(), group: 0, bounds, area });
        if waiting.len() == FEATURES_AT_ONCE {
            add_groups(&mut waiting, &mut crowd);
            waiting.clear();
        }
        Ok(())
    })?;
    add_groups(&mut waiting, &mut crowd);
    if crowd.len() < LEAST_CROWD {
        crowd.clear();
    }
    crowd.sort_unstable_by_key(|member| member.feature);
    Ok(crowd)
}

/// That of each polygon's largest ring, less those of its others. It is rough for an invalid feature.
fn area(edges: &[Edge]) -> f64 {
    let of_polygon = |edges: &[Edge]| {
        let (mut largest, mut all, mut doubled) = (0.0f64, 0.0, 0.0);
        let mut start = None;
        for &Edge { from, to, .. } in edges {
            let first = *start.get_or_insert(from);
            doubled += (from[0] - to[0]) * (from[1] - first[1] + (to[1] - first[1]));
            if to == first {
                let ring = f64::abs(doubled) / 2.0;
                (largest, all, doubled, start) = (largest.max(ring), all + ring, 0.0, None);
            }
        }
        (2.0 * largest - all).max(0.0)
    };
    edges.chunk_by(|one, other| one.tag == other.tag).map(of_polygon).sum()
}

fn add_groups(features: &mut [Member], crowd: &mut Vec<Member>) {
    if features.len() > GROUP {
        let middle = features.len().div_ceil(GROUP) / 2 * GROUP;
        let (first, second) = split_alike(features, middle, |member| (member.bounds, member.feature));
        add_groups(first, crowd);
        return add_groups(second, crowd);
    }
    let bounds = features.iter().fold(Bounds::EMPTY, |bounds, member| bounds.join(member.bounds));
    let area: f64 = features.iter().map(|member| member.area).sum();
    if features.len() > GROUP / 2 && area > 0.0 && area >= LEAST_DEPTH * bounds.area() {
        let group = crowd.last().map_or(0, |last| last.group + 1);
        crowd.extend(features.iter().map(|&member| Member { group, ..member }));
    }
}
