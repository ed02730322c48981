use fastrand::Rng;
use quadrat_range::{LivePoint, PriorityTree};

use crate::case::{Ruler, seeds};

fn order(a: &LivePoint, b: &LivePoint) -> std::cmp::Ordering {
    (a.y, a.x, a.id).partial_cmp(&(b.y, b.x, b.id)).unwrap()
}

fn compare(tree: &mut PriorityTree, all: &[LivePoint], rng: &mut Rng) {
    let near = |rng: &mut Rng| rng.choice(all).map_or([0.0; 2], |point| [point.x, point.y]);
    let [x, y] = near(rng);
    let other = near(rng)[0];
    let open = f64::INFINITY;
    let other = if rng.bool() { other } else { x + (other - x) / 100.0 };
    let xs = [-open..=x, x..=open, x..=x, x..=other, other..=x][rng.usize(..5)].clone();
    let y = [y, y.next_down(), open][rng.usize(..3)];
    let mut expected: Vec<_> = all.iter().copied().filter(|point| xs.contains(&point.x)).collect();
    let lowest = expected.iter().copied().min_by(order);
    expected.retain(|point| point.y <= y);
    // Each search empties buffers, so each must be able to come first.
    match rng.u8(..8) {
        0..3 => assert_eq!(tree.lowest(xs), lowest),
        3..6 => assert_eq!(tree.any(xs, y), !expected.is_empty()),
        _ => {
            let mut found = Vec::new();
            tree.report(xs, y, |point| found.push(point));
            found.sort_unstable_by_key(|point| point.id);
            expected.sort_unstable_by_key(|point| point.id);
            assert_eq!(found, expected);
        }
    }
}

#[test]
fn searches_between_updates_that_fill_it_and_empty_it() {
    for mut rng in seeds(60) {
        let ruler = Ruler::new(&mut rng);
        let pattern = rng.u8(..6);
        let most = [50, 700, 6000, 50_000][rng.usize(..4)];
        let mut tree = PriorityTree::default();
        let mut all = Vec::<LivePoint>::new();
        for id in 0..6 * most {
            if all.is_empty() || rng.u8(..10) < [9, 5, 1, 8, 1, 1][(id / most) as usize] {
                let [x, y] = [ruler.place(&mut rng), ruler.place(&mut rng)];
                let step = id as f64;
                let [x, y] = [[x, y], [step, y], [x, -step], [step, step], [-step, step], [x, x]][pattern as usize];
                all.push(LivePoint { x, y, id });
                tree.insert(all[all.len() - 1]);
            } else {
                let at = if pattern % 2 == 0 { rng.usize(..all.len()) } else { all.len() - 1 };
                tree.remove(all.swap_remove(at));
            }
            // Neither a point that is there nor one that is not changes anything, and one may come back.
            match (rng.u8(..30), rng.choice(&all)) {
                (0, Some(&point)) => tree.insert(point),
                (1, Some(&point)) => tree.remove(LivePoint { y: point.y + 1.0, ..point }),
                (2, Some(&point)) => _ = [PriorityTree::remove, PriorityTree::insert].map(|act| act(&mut tree, point)),
                _ => {}
            }
            if rng.u64(..most) < 50 {
                compare(&mut tree, &all, &mut rng);
            }
        }
    }
}

#[test]
fn space_follows_the_points_that_are_there() {
    let point = |id: u64| LivePoint { x: id as f64, y: Rng::with_seed(id).f64(), id };
    let mut tree = PriorityTree::default();
    for id in 0..400_000 {
        tree.insert(point(id));
        id.checked_sub(50_000).into_iter().for_each(|old| tree.remove(point(old)));
    }
    assert!(tree.bytes() < 80 * 50_000, "{}", tree.bytes());
    (350_000..400_000).filter(|id| id % 50 != 0).for_each(|id| tree.remove(point(id)));
    assert!(tree.bytes() < 400 * 1000, "{}", tree.bytes());
}

#[test]
fn zeros_are_equal_and_infinities_are_places() {
    let mut tree = PriorityTree::default();
    let open = f64::INFINITY;
    let points = [(-0.0, 0.0), (open, open), (-open, 1.0)].map(|(x, y)| LivePoint { x, y, id: u64::MAX });
    points.into_iter().for_each(|point| tree.insert(point));
    assert!(tree.any(0.0..=0.0, -0.0) && !tree.any(0.0..=0.0, f64::NAN) && !tree.any(f64::NAN..=0.0, 0.0));
    assert_eq!(tree.lowest(1.0..=open), Some(points[1]));
    tree.remove(LivePoint { x: 0.0, y: -0.0, id: u64::MAX });
    assert_eq!(tree.lowest(-open..=open), Some(points[2]));
}
