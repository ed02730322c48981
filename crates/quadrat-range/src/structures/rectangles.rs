//! Listing the points of chosen classes in a rectangle, of which any side may be open.

use quadrat_core::{Cancel, Result};
use rayon::prelude::*;

use super::catalog::Catalog;
use super::sorting::sort_by;
use super::wavelet::Wavelet;
use crate::points::coordinates::Coordinates;

/// Trying this many points costs about what a wavelet matrix takes to list one.
const TRIES_PER_POINT: usize = 32;

/// One class's points.
struct Own {
    /// In the order of y.
    numbers: Vec<u32>,
    /// In the order of each axis, the rank on the other.
    across: [Vec<u32>; 2],
    /// The first of those.
    wavelet: Wavelet,
}

pub struct Rectangles {
    axes: [Catalog; 2],
    classes: Vec<Own>,
}

impl Rectangles {
    pub fn new(points: &Coordinates, cancel: &Cancel) -> Result<Self> {
        let own = |mut places: Vec<u32>| {
            let value = |place: u32, axis: usize| points.at(place as usize)[axis];
            sort_by(&mut places, cancel, |&a, &b| value(a, 1).total_cmp(&value(b, 1)))?;
            let (mut y_ranks, mut x_ranks): (Vec<_>, _) = ((0..places.len() as u32).collect(), vec![0; places.len()]);
            sort_by(&mut y_ranks, cancel, |&a, &b| {
                value(places[a as usize], 0).total_cmp(&value(places[b as usize], 0))
            })?;
            y_ranks.iter().zip(0..).for_each(|(&y_rank, x_rank)| x_ranks[y_rank as usize] = x_rank);
            let numbers = places.iter().map(|&place| points.numbers[place as usize]).collect();
            Ok(Own { numbers, wavelet: Wavelet::new(y_ranks.clone(), cancel)?, across: [y_ranks, x_ranks] })
        };
        let members = points.members();
        let keys = |axis: usize| {
            let of_class = |(places, class): (&Vec<u32>, u32)| {
                places.iter().map(|&place| (points.at(place as usize)[axis], class)).collect::<Vec<_>>()
            };
            Catalog::new(members.iter().zip(0..).flat_map(of_class).collect(), cancel)
        };
        let (xs, ys) = rayon::join(|| keys(0), || keys(1));
        Ok(Self { axes: [xs?, ys?], classes: members.into_par_iter().map(own).collect::<Result<_>>()? })
    }

    /// Adds the points' numbers. The classes are in order.
    pub fn list(&self, [left, bottom, right, top]: [f64; 4], classes: &[u32], numbers: &mut Vec<u32>) {
        let ranges = self.axes[0].between(classes, left, right).zip(self.axes[1].between(classes, bottom, top));
        for (&class, (xs, ys)) in classes.iter().zip(ranges).filter(|(_, (xs, ys))| !xs.is_empty() && !ys.is_empty()) {
            let Own { numbers: own, across, wavelet } = &self.classes[class as usize];
            let fewer = xs.len().min(ys.len()) / TRIES_PER_POINT;
            if fewer > 4
                && fewer > wavelet.below(xs.clone(), ys.end as u32) - wavelet.below(xs.clone(), ys.start as u32)
            {
                wavelet.list(xs, &ys, &mut |rank| numbers.push(own[rank]));
            } else if xs.len() < ys.len() {
                numbers.extend(
                    across[0][xs].iter().filter(|&&rank| ys.contains(&(rank as usize))).map(|&rank| own[rank as usize]),
                );
            } else {
                numbers.extend(ys.filter(|&rank| xs.contains(&(across[1][rank] as usize))).map(|rank| own[rank]));
            }
        }
    }

    pub fn bytes(&self) -> usize {
        let classes = self.classes.iter().map(|own| size_of::<Own>() + 12 * own.numbers.len() + own.wavelet.bytes());
        classes.sum::<usize>() + self.axes.iter().map(Catalog::bytes).sum::<usize>()
    }
}
