//! Classes that overlap each other deeply, such as the ranges of species. What is made of each needs none of the
//! crossings between them, so each has a pass of its own.

use foldhash::HashMap;
use quadrat_core::Result;

use super::groups::Member;
use super::{Passes, Pinned, deal, find_crowd};
use crate::Layer;
use crate::geometry::edge::Owner;
use crate::input::ingest::Input;
use crate::labelling::sides::Collector;
use crate::results::pairs::Wanted;
use crate::run::Stage;

/// The classes that have a feature in a crowd, each with a number from 0 up.
fn crowded_classes(input: &mut Input, classes: &[u32], stage: &Stage<'_>) -> Result<HashMap<u32, u32>> {
    let nothing = Input::new(Layer::B, false, stage.shares);
    let mut numbers = HashMap::default();
    for member in find_crowd(input, Some(&nothing), stage)? {
        let next = numbers.len() as u32;
        numbers.entry(classes[member.feature as usize]).or_insert(next);
    }
    Ok(numbers)
}

impl<C: Collector, N: Fn(Wanted) -> C + Sync> Passes<'_, N> {
    /// Nodes and labels a layer A, so that the union of each class is in one pass.
    pub fn run_for_classes(
        &self,
        mut input: Input,
        stage: &Stage<'_>,
        keep: &mut dyn FnMut(C) -> Result<()>,
    ) -> Result<Pinned> {
        let groups = crowded_classes(&mut input, self.classes, stage)?;
        let mut inputs = input.alone(stage);
        match groups.len() {
            0 => return self.run_once(inputs, Wanted::UNION_OF_A, stage, keep),
            1 => return self.run(inputs, Wanted::UNION_OF_A, stage, keep),
            _ => {}
        }
        let mut members = Vec::new();
        inputs[0].read_features(stage.cancel, |edges| {
            let group = groups.get(&self.classes[Owner(edges[0].tag).feature() as usize]);
            members.extend(group.map(|&group| Member::new(edges, group)));
            Ok(())
        })?;
        let share = members.len() as f64 / self.classes.len() as f64;
        let dealt = deal::deal(&members, Layer::A, &mut inputs, Wanted::UNION_OF_A, stage)?;
        drop(members);
        let of_groups = stage.part(0.0, share).with_less_memory(4);
        let mut pinned = self.run_groups(&[Layer::A], dealt, Wanted::UNION_OF_A, &of_groups, keep)?;
        pinned.extend(self.run(inputs, Wanted::UNION_OF_A, &stage.part(share, 1.0).with_less_memory(2), keep)?);
        Ok(pinned)
    }
}

/// Does `work` on parts of two layers, so that all features of a class are in one part. `classes` has the class of
/// each feature, per layer.
pub fn class_by_class(
    mut inputs: [Input; 2],
    classes: [&[u32]; 2],
    stage: &Stage<'_>,
    mut work: impl FnMut([Input; 2], &Stage<'_>) -> Result<()>,
) -> Result<()> {
    let groups = crowded_classes(&mut inputs[0], classes[0], stage)?;
    if groups.len() <= 1 {
        return work(inputs, stage);
    }
    let rest = groups.len() as u32;
    let group_of = |owner: Owner| *groups.get(&classes[owner.layer()][owner.feature() as usize]).unwrap_or(&rest);
    let mut dealt = deal::deal_whole(inputs, group_of, stage)?;
    let silent = stage.part(0.0, 0.0).with_less_memory(2);
    while let Some(inputs) = dealt.next_group(silent.shares)? {
        work(inputs, &silent)?;
        stage.advance(dealt.progress())?;
    }
    Ok(())
}
