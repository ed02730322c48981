use fastrand::Rng;
use quadrat_range::{Query, Shape, Structure};

use crate::case::{Ruler, brute, input, points, run, seeds};

/// Some classes, of which one is absent; or all points.
fn choice(rng: &mut Rng, classes: usize) -> Option<Vec<i64>> {
    (rng.u8(..5) > 0).then(|| (0..rng.usize(..8)).map(|_| rng.i64(0..=classes as i64)).collect())
}

fn listing(shape: Shape, chosen: &Option<Vec<i64>>) -> Query {
    let classes = chosen.as_ref().map(|chosen| chosen.iter().map(i64::to_string).collect());
    Query { shape, list: true, classes, structure: Some(Structure::Concurrent), ..Query::default() }
}

#[test]
fn rectangles_with_any_sides_open() {
    for mut rng in seeds(300) {
        let ruler = Ruler::new(&mut rng);
        let input = input(&mut rng, ruler);
        let chosen = choice(&mut rng, input.labels.len());
        let mut window = || {
            let [x, y] = [(); 2].map(|()| ruler.centre(&mut rng));
            let sides = [x, y, x + ruler.length(&mut rng), y + ruler.length(&mut rng)];
            [0, 1, 2, 3]
                .map(|side| if rng.u8(..3) == 0 { [f64::NEG_INFINITY, f64::INFINITY][side / 2] } else { sides[side] })
        };
        let (windows, points): (Vec<_>, _) = ((0..60).flat_map(|_| window()).collect(), points(&input));
        let holds = |own: &[f64], [x, y]: [f64; 2]| own[0] <= x && x <= own[2] && own[1] <= y && y <= own[3];
        let [_, expected] = brute(&input, &windows, 4, |own, at, _, class| {
            holds(own, at) && chosen.as_ref().is_none_or(|chosen| chosen.contains(&class))
        });
        assert_eq!(run(&points, &listing(Shape::Rectangle, &chosen), &windows).unwrap().0, expected);
        for (list, expected) in
            [false, true].into_iter().zip(brute(&input, &windows, 4, |own, at, _, _| holds(own, at)))
        {
            assert_eq!(
                run(&points, &Query { shape: Shape::Rectangle, list, ..Query::default() }, &windows).unwrap().0,
                expected
            );
        }
    }
}

#[test]
fn half_planes_through_the_points() {
    for mut rng in seeds(300) {
        let ruler = Ruler::new(&mut rng);
        let input = input(&mut rng, ruler);
        let chosen = choice(&mut rng, input.labels.len());
        let mut border = || {
            let [a, b] =
                [[1.0, 0.0], [0.0, 1.0], [1.0, 1.0], [1.0, -1.0], [rng.f64(), rng.f64() - 0.5]][rng.usize(..5)];
            let sign = if rng.bool() { 1.0 } else { -1.0 };
            [a, b, a * ruler.place(&mut rng) + b * ruler.place(&mut rng)].map(|term| sign * term)
        };
        let borders: Vec<_> = (0..60).flat_map(|_| border()).collect();
        let holds = |own: &[f64], [x, y]: [f64; 2], _, class| {
            own[0] * x + own[1] * y <= own[2] && chosen.as_ref().is_none_or(|chosen| chosen.contains(&class))
        };
        assert_eq!(
            run(&points(&input), &listing(Shape::HalfPlane, &chosen), &borders).unwrap().0,
            brute(&input, &borders, 3, holds)[1]
        );
    }
}
