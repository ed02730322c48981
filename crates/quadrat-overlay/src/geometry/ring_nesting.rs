//! Which rings hold which others, for rings that may touch but do not cross.

use super::edge::{Xy, turn};

/// A point just along one edge of a ring. It is on no other ring, so it stands for the whole ring.
#[derive(Clone, Copy)]
pub struct Probe {
    pub ring: usize,
    start: Xy,
    end: Xy,
}

/// Probes by rising y.
pub struct Probes(Vec<Probe>);

impl Probes {
    /// The rings are closed, numbered, and have area.
    pub fn new<'a>(rings: impl Iterator<Item = (usize, &'a [Xy])>) -> Self {
        let rising = |(ring, points): (usize, &[Xy])| {
            points.windows(2).find(|ends| ends[0][1] < ends[1][1]).map(|ends| Probe {
                ring,
                start: ends[0],
                end: ends[1],
            })
        };
        let mut probes: Vec<_> = rings.filter_map(rising).collect();
        probes.sort_unstable_by(|a, b| a.start[1].total_cmp(&b.start[1]));
        Self(probes)
    }

    /// Replaces `inside` by the probed rings, other than `number`, that lie within the ring `points`.
    pub fn within(&self, number: usize, points: &[Xy], inside: &mut Vec<usize>) {
        inside.clear();
        let bounds = super::edge::Bounds::of(points);
        let level = |probes: &[Probe], y: f64| probes.partition_point(|probe| probe.start[1] < y);
        let beside = &self.0[level(&self.0, bounds.low[1])..level(&self.0, bounds.high[1])];
        let in_box =
            |probe: &&Probe| probe.ring != number && (bounds.low[0]..=bounds.high[0]).contains(&probe.start[0]);
        let near: Vec<_> = beside.iter().filter(in_box).copied().collect();
        if near.is_empty() {
            return;
        }
        let mut is_odd = vec![false; near.len()];
        for ends in points.windows(2).filter(|ends| ends[0][1] != ends[1][1]) {
            let (low, high) = if ends[0][1] < ends[1][1] { (ends[0], ends[1]) } else { (ends[1], ends[0]) };
            let west = low[0].min(high[0]);
            let east = low[0].max(high[0]);
            let first = level(&near, low[1]);
            for (probe, is_odd) in
                near[first..].iter().zip(&mut is_odd[first..]).take_while(|(probe, _)| probe.start[1] < high[1])
            {
                *is_odd ^= probe.start[0] > east
                    || (probe.start[0] >= west && (turn(low, high, probe.start), turn(low, high, probe.end)) < (0, 0));
            }
        }
        inside.extend(near.iter().zip(is_odd).filter(|&(_, is_odd)| is_odd).map(|(probe, _)| probe.ring));
    }
}

/// Whether a closed, simple ring runs anticlockwise: exactly, from the turn at its least vertex.
pub fn is_anticlockwise(points: &[Xy]) -> bool {
    let open = &points[..points.len() - 1];
    let least = (0..open.len()).fold(0, |least, at| if open[at] < open[least] { at } else { least });
    turn(open[(least + open.len() - 1) % open.len()], open[least], points[least + 1]) > 0
}
