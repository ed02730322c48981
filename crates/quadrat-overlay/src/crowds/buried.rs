//! Which features add nothing to the union of their layer.
//!
//! A quadtree holds the squares that lie wholly within a feature that stays. A feature that touches no other squares
//! is buried. Any other stays, and adds its own squares. The test may miss a buried feature, which only costs time.

use foldhash::{HashMap, HashSet};
use quadrat_core::Result;

use super::covered::{OPEN, Tree};
use super::groups::Member;
use super::shortcuts::Shortcuts;
use crate::geometry::edge::Owner;
use crate::input::ingest::Input;
use crate::run::Stage;

/// Each round takes four times the features of the one before, drawn from the whole layer. Taken in their order, the
/// features along a road would each add a little.
const ROUNDS: u32 = 5;

/// Leaves only those in the `crowd` that lie within others of it, and of their own class if there are `classes`.
///
/// If it `may_cut`, it also cuts off what the others have within each other.
pub fn keep_buried(
    crowd: &mut Vec<Member>,
    input: &mut Input,
    classes: &[u32],
    may_cut: bool,
    stage: &Stage<'_>,
) -> Result<()> {
    let mut shortcuts = Shortcuts::default();
    let mut tree = Tree::default();
    let mut roots = HashMap::default();
    let mut is_buried = vec![false; crowd.len()];
    for round in (0..ROUNDS).rev().filter(|_| !crowd.is_empty()) {
        input.read_features(stage.cancel, |edges| {
            let feature = Owner(edges[0].tag).feature();
            if round_of(feature) == round
                && let Ok(at) = crowd.binary_search_by_key(&feature, |member| member.feature)
            {
                let root = roots.entry(classes.get(feature as usize)).or_insert(OPEN);
                is_buried[at] = tree.buries(*root, edges, &stage.grid);
                if !is_buried[at] {
                    if may_cut {
                        shortcuts.find(edges, &tree, *root, &stage.grid);
                    }
                    tree.add(root, edges, &stage.grid);
                }
            }
            Ok(())
        })?;
    }
    let mut verdicts = is_buried.into_iter();
    crowd.retain(|_| verdicts.next() == Some(true));
    shortcuts.take(input, stage)
}

/// Leaves only those in the `crowd` that lie within others of it that have a lower rank, or the same and come earlier.
///
/// Each round takes the next features by rank, as many as all before. It tries them before it adds any.
pub fn keep_outranked(crowd: &mut Vec<Member>, input: &mut Input, ranks: &[u32], stage: &Stage<'_>) -> Result<()> {
    const FIRST_ROUND: usize = 16;
    let mut by_rank: Vec<_> = crowd.iter().map(|member| member.feature).collect();
    by_rank.sort_by_key(|&feature| ranks[feature as usize]);
    let mut tree = Tree::default();
    let mut root = OPEN;
    let mut buried = HashSet::default();
    let mut start = 0;
    while start < by_rank.len() {
        let end = by_rank.len().min(FIRST_ROUND.max(2 * start));
        let round: HashSet<_> = by_rank[start..end].iter().copied().collect();
        for is_adding in [false, true] {
            input.read_features(stage.cancel, |edges| {
                let feature = Owner(edges[0].tag).feature();
                match round.contains(&feature) && !buried.contains(&feature) {
                    true if is_adding => tree.add(&mut root, edges, &stage.grid),
                    true => buried.extend(tree.buries(root, edges, &stage.grid).then_some(feature)),
                    false => {}
                }
                Ok(())
            })?;
        }
        start = end;
    }
    crowd.retain(|member| buried.contains(&member.feature));
    Ok(())
}

fn round_of(feature: u32) -> u32 {
    (feature.wrapping_add(1).wrapping_mul(0x9e37_79b9).leading_zeros() / 2).min(ROUNDS - 1)
}
