//! Finding the features of a layer that overlap deeply, in groups of like ones.

use quadrat_core::{Cancel, Result};

use crate::geometry::box_split::split_alike;
use crate::geometry::edge::{Bounds, Edge, Owner};
use crate::input::ingest::Input;

/// The features of a group. They are noded against each other, and share the work on the other layer.
pub const GROUP: usize = 16;
/// Features are a group if their areas add up to this many times that of their common box. So features that do not
/// overlap never are, and circles are from a depth of about 12.
const LEAST_DEPTH: f64 = 3.0;
/// Thin features may be a group if their boxes add up to this many times their common box.
const LEAST_DEPTH_OF_BOXES: f64 = 2.0;
/// Fewer features cost little, however they overlap.
pub const LEAST_CROWD: usize = 4 * GROUP;
/// Groups are sought among this many features at a time. No result depends on the budget, so neither does this.
const FEATURES_AT_ONCE: usize = 1 << 17;

/// A feature that may be in a group.
#[derive(Clone, Copy)]
pub struct Member {
    pub feature: u32,
    pub group: u32,
    pub bounds: Bounds,
    pub edges: u32,
    area: f64,
}

impl Member {
    pub fn new(edges: &[Edge], group: u32) -> Self {
        let bounds = Bounds::of_edges(edges);
        let area = area(edges).min(bounds.area());
        Self {
            feature: Owner(edges[0].tag).feature(),
            group,
            bounds,
            edges: edges.len().try_into().unwrap_or(u32::MAX),
            area,
        }
    }
}

/// The features of a layer that are in a group, group by group.
#[derive(Default)]
pub struct Groups {
    /// Those whose areas lie deep.
    pub deep: Vec<Member>,
    /// Those of which only the boxes do, such as routes and rings. They may not touch at all.
    pub thin: Vec<Member>,
    count: u32,
}

impl Groups {
    pub fn find(input: &mut Input, cancel: &Cancel) -> Result<Self> {
        let mut groups = Self::default();
        let mut waiting = Vec::new();
        input.read_features(cancel, |edges| {
            waiting.push(Member::new(edges, 0));
            if waiting.len() == FEATURES_AT_ONCE {
                groups.add(&mut waiting);
                waiting.clear();
            }
            Ok(())
        })?;
        groups.add(&mut waiting);
        Ok(groups)
    }

    /// All its features in their order, or none if they are few.
    pub fn into_crowd(self) -> Vec<Member> {
        let mut crowd = self.deep;
        crowd.extend(self.thin);
        if crowd.len() < LEAST_CROWD {
            crowd.clear();
        }
        crowd.sort_unstable_by_key(|member| member.feature);
        crowd
    }

    fn add(&mut self, features: &mut [Member]) {
        put_alike_together(features);
        features.chunks(GROUP).for_each(|group| self.add_group(group));
    }

    fn add_group(&mut self, features: &[Member]) {
        let common = common_box(features).area();
        let depth = |area: fn(&Member) -> f64| features.iter().map(area).sum::<f64>() / common;
        let members = match features.len() > GROUP / 2 && common > 0.0 {
            true if depth(|member| member.area) >= LEAST_DEPTH => &mut self.deep,
            true if depth(|member| member.bounds.area()) >= LEAST_DEPTH_OF_BOXES => &mut self.thin,
            _ => return,
        };
        members.extend(features.iter().map(|&member| Member { group: self.count, ..member }));
        self.count += 1;
    }
}

/// Afterwards, each [`GROUP`] features from the first on have boxes that are alike.
fn put_alike_together(features: &mut [Member]) {
    if features.len() > GROUP {
        let middle = features.len().div_ceil(GROUP) / 2 * GROUP;
        let (first, second) = split_alike(features, middle, |member| (member.bounds, member.feature));
        rayon::join(|| put_alike_together(first), || put_alike_together(second));
    }
}

pub fn common_box(members: &[Member]) -> Bounds {
    members.iter().fold(Bounds::EMPTY, |bounds, member| bounds.join(member.bounds))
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
