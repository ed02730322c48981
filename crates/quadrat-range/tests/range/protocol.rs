use quadrat_core::{Error, Resources, Value};
use quadrat_range::{DateOrder, Input, NO_ANSWER, Points, Query, Shape, Step, Structure, Times, Units};

use crate::case::{points, run};

fn scattered(count: usize, classes: i64) -> Input {
    let mut rng = fastrand::Rng::with_seed(0);
    Input {
        xy: (0..count).map(|_| [rng.f64(), rng.f64()]).collect(),
        classes: (0..count).map(|_| rng.i64(0..classes)).collect(),
        labels: (0..classes).map(Value::Integer).collect(),
        ..Input::default()
    }
}

fn square(radius: f64) -> Query {
    Query { shape: Shape::Square, radius: Some(radius), ..Query::default() }
}

#[test]
fn labels_may_repeat_be_null_and_be_chosen_by_words() {
    let labels =
        vec![Value::Text("oak".into()), Value::Integer(7), Value::Null, Value::Real(7.0), Value::Text(String::new())];
    let input = Input { xy: vec![[0.0; 2]; 6], classes: vec![0, 1, 2, 3, 4, -5], labels, ..Input::default() };
    let found = run(&points(&input), &square(0.0), &[0.0, 0.0, f64::NAN, 0.0]).unwrap().0;
    assert_eq!((found.counts, found.richness), (vec![6, NO_ANSWER], vec![2, NO_ANSWER]));
    let only = Some([" 7.0", "elm"].map(String::from).into());
    let (found, report) = run(&points(&Input { only, ..input }), &square(0.0), &[0.0, 0.0]).unwrap();
    assert_eq!((found.counts, found.richness), (vec![2], vec![1]));
    assert_eq!(report.warnings, ["--classes lists 'elm', which no point has; the classes include: 7, oak"]);
}

#[test]
fn the_choice_follows_the_work_and_the_budget() {
    let input = scattered(30_000, 3000);
    let chosen = |memory, query: Query, sites: &[f64]| {
        run(&Points::new(input.clone(), Resources { memory, ..Resources::default() }).unwrap(), &query, sites)
            .map(|found| found.1.structure.unwrap())
    };
    let sites = input.xy.as_flattened();
    assert_eq!(chosen(512, square(0.3), sites), Ok(Structure::FixedSquares));
    assert_eq!(chosen(512, square(0.3), &sites[..20]), Ok(Structure::KdTree));
    assert_eq!(chosen(512, square(0.001), sites), Ok(Structure::KdTree));
    assert_eq!(chosen(9, square(0.3), &sites[..8000]), Ok(Structure::KdTree));
    let forced = chosen(9, Query { structure: Some(Structure::Squares), ..square(0.3) }, sites);
    assert!(matches!(forced, Err(Error::Memory(text)) if text.contains("set --memory to")));
}

#[test]
fn searches_take_turns_on_one_thread_and_outlive_their_points() {
    let input = scattered(100_000, 9);
    let points = Points::new(input.clone(), Resources { threads: 1, ..Resources::default() }).unwrap();
    let mut searches =
        [0.001, 0.002, 0.3].map(|radius| points.search(square(radius), input.xy.as_flattened().into()).unwrap());
    drop(points);
    searches[2].canceller().raise();
    for search in searches[..2].iter_mut().rev() {
        while !matches!(search.step().unwrap(), Step::Done) {}
        assert_eq!((search.report().count, search.progress()), (100_000, 1.0));
    }
    assert_eq!([(); 2].map(|()| searches[2].step().err()), [(); 2].map(|()| Some(Error::Cancelled)));
}

#[test]
fn refusals() {
    let points = points(&scattered(5, 2));
    let cells = |size| Query { cell_size: Some(size), ..square(1.0) };
    for (query, numbers, words) in [
        (square(-1.0), &[][..], "--radius must be"),
        (square(f64::NAN), &[], "--radius must be"),
        (Query::default(), &[0.0, 0.0, -1.0], "number 1 has a negative radius"),
        (square(1.0), &[0.0], "needs 2 numbers"),
        (square(1.0), &[f64::INFINITY, 0.0], "beyond 1e100"),
        (Query { units: Units::Metres, ..square(1.0) }, &[], "no CRS"),
        (Query { time_window: Some("1".into()), ..square(1.0) }, &[], "needs the points' times"),
        (Query { time_window: Some("1h".into()), ..square(1.0) }, &[], "the times are numbers"),
        (Query { structure: Some(Structure::Boxes), ..square(1.0) }, &[], "kd-tree or fixed-squares or squares"),
        (Query { shape: Shape::HalfPlane, list: true, ..Query::default() }, &[0.0, 0.0, 1.0], "no direction"),
        (Query { shape: Shape::Rectangle, ..Query::default() }, &[1.0, 0.0, 0.0, 1.0], "above the greatest"),
        (cells(0.0), &[], "--cell-size must be"),
        (cells(1e-9), &[], "raise --cell-size"),
    ] {
        let said = run(&points, &query, numbers).unwrap_err().to_string();
        assert!(said.contains(words), "{said}");
    }
}

#[test]
fn dates_as_people_write_them() {
    let read =
        |text: &str, order| Times { order, are_dates: None }.read(&Value::Text(text.into()), &Resources::default());
    let noon = 1_580_644_800_000.0 + 86_400_000.0;
    for text in [
        "2020-02-03 12:00",
        "2020/02/03 13:00:00+01",
        "2020-2-3T06:30:00.000-05:30",
        "3.2.2020 12:00:00",
        "2020-02-03 12:00:00 UTC",
        " 2020-02-03T12:00Z ",
    ] {
        assert_eq!(read(text, None), Ok(noon), "{text}");
    }
    assert_eq!(read("2/3/2020 12:00 PM", Some(DateOrder::Mdy)), Ok(noon));
    assert_eq!(read("03/02/2020", Some(DateOrder::Dmy)), Ok(noon - 43_200_000.0));
    assert!(read("2/3/2020", None).unwrap_err().contains("set --date-order to dmy or mdy"));
    assert!(read("NA", None).unwrap().is_nan());
    assert!(read("2020-02", None).unwrap_err().contains("is not one day"));
    for text in ["2020-02-30", "3.2.20", "yesterday", "2020-02-03 25:00", "2020-02-03 12:00+x", "inf"] {
        assert!(read(text, None).unwrap_err().contains("neither a number nor a date"), "{text}");
    }
}
