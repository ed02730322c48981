//! Whole rasters, zones and circles, however they are cut, against the definitions.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use quadrat_landscape::{DepthUnits, Layout, Scope};

use crate::case::{Case, NODATA, Table, pattern, seeds};
use crate::definition::{Cell, Definition, Row};

/// On square, oblong or turned cells, or on longitude and latitude.
fn random_case(rng: &mut Rng, most_width: usize) -> Case {
    let width = rng.usize(1..most_width);
    let height = rng.usize(1..900 / most_width);
    let mut case = Case::new(width, pattern(rng, width, height));
    match rng.u8(..6) {
        0 => {
            case.raster.transform = Some([5e5, 100.0, 0.0, 4e6, 0.0, 33.0]);
            case.raster.metres_per_unit = Some(0.3048);
        }
        1 => case.raster.transform = Some([5e5, 8.0, 9.0, 4e6, 6.0, -12.0]),
        2 => {
            case.raster.transform = Some([10.0, 2e-4, 0.0, rng.f64() * 150.0 - 75.0, 0.0, -1e-4]);
            case.raster.metres_per_unit = None;
            case.raster.geographic = true;
        }
        _ => {}
    }
    case.options.neighbours = Some(if rng.bool() { 8 } else { 4 });
    match rng.u8(..4) {
        0 => case.options.edge_depth = Some([0.0, 1.5, 2.0, 3.0][rng.usize(..4)]),
        1 => {
            case.options.edge_depth = Some(40.0 * rng.f64());
            case.options.edge_units = DepthUnits::Metres;
        }
        _ => {}
    }
    case
}

#[track_caller]
fn assert_rows(table: &Table, expected: &[Row], case: &Case) {
    let label = format!("{:?}\n{:?}", case.raster, case.options);
    assert_eq!(table.rows.len(), expected.len(), "{label}");
    // The sizes of the cells on a globe are differences of large numbers.
    let slack = if case.raster.geographic { 1e-6 } else { 1e-9 };
    for (number, (row, expected)) in table.rows.iter().zip(expected).enumerate() {
        for (name, &value) in table.fields.iter().zip(row) {
            let expected = expected[name];
            let is_right = if expected.is_finite() {
                (value - expected).abs() <= slack * (10.0 + expected.abs())
            } else {
                value.is_nan()
            };
            assert!(is_right, "{name} is {value} instead of {expected} in row {number}\n{label}");
        }
    }
}

/// Each landscape comes with the fields that name it. Any way of cutting the raster must give the same bits.
#[track_caller]
fn check(case: &Case, landscapes: Vec<(Row, BTreeMap<Cell, i16>)>, rng: &mut Rng) {
    let whole_raster = if case.zones.is_empty() { Vec::new() } else { case.patches(&case.cells_where(|_| true)) };
    let all_classes: BTreeSet<_> = landscapes.iter().flat_map(|(_, cells)| cells.values().copied()).collect();
    let mut expected: [Vec<Row>; 3] = Default::default();
    for (names, cells) in landscapes {
        let own = Definition::new(case, cells);
        let named = |row: Row| row.into_iter().chain(names.clone()).collect::<Row>();
        expected[0].extend(own.patch_rows.iter().cloned().map(named));
        if case.options.layout == Some(Layout::Wide) {
            let columns = |&class: &i16| {
                own.summary(Some(class), &whole_raster)
                    .into_iter()
                    .map(move |(name, value)| (format!("{name}_{class}"), value))
            };
            expected[1].push(named(all_classes.iter().flat_map(columns).collect()));
        } else {
            expected[1].extend(own.classes.iter().map(|&class| named(own.summary(Some(class), &whole_raster))));
        }
        expected[2].push(named(own.summary(None, &whole_raster)));
    }
    let plain = case.run().unwrap();
    plain.tables.iter().zip(&expected).for_each(|(table, expected)| assert_rows(table, expected, case));

    let mut cut = Case { cutting: Some([rng.usize(1..12), rng.usize(1..300)]), ..case.clone() };
    cut.resources.threads = rng.i64(1..5);
    let chunk = [rng.usize(3..20), rng.usize(3..30)];
    for other in [cut.run().unwrap(), cut.run_spread(chunk).unwrap()] {
        assert!(plain.tables.iter().map(Table::bits).eq(other.tables.iter().map(Table::bits)), "{:?}", cut.cutting);
        assert_eq!(plain.report, other.report);
    }

    // Without ENN, patches are not kept.
    let without = |table: &Table| Vec::from_iter(table.fields.iter().filter(|name| !name.starts_with("ENN")).cloned());
    let is_metric =
        |name: &String| name.chars().all(|letter| letter.is_ascii_uppercase() || letter == '_') && name != "PID";
    cut.options.metrics = plain.tables.iter().flat_map(without).filter(|name| is_metric(name) && rng.bool()).collect();
    cut.run().unwrap().tables.iter().zip(&expected).for_each(|(table, expected)| assert_rows(table, expected, &cut));
}

#[test]
fn whole_rasters() {
    for mut rng in seeds(300) {
        let most_width = [12, 40, 150][rng.usize(..3)];
        let case = random_case(&mut rng, most_width);
        check(&case, vec![(Row::new(), case.cells_where(|_| true))], &mut rng);
    }
}

#[test]
fn the_raster_of_patch_numbers() {
    for mut rng in seeds(400) {
        let [width, height] = [rng.usize(1..90), rng.usize(1..60)];
        let mut case = Case::new(width, pattern(&mut rng, width, height));
        case.options.neighbours = Some(if rng.bool() { 8 } else { 4 });
        case.cutting = rng.bool().then(|| [rng.usize(1..12), rng.usize(1..400)]);
        let mut expected = vec![0; case.cells.len()];
        for (number, patch) in (1..).zip(case.patches(&case.cells_where(|_| true))) {
            patch.iter().for_each(|&[x, y]| expected[y as usize * width + x as usize] = number);
        }
        assert_eq!(case.numbers().unwrap(), expected);
    }
}

/// A column and a row on the raster or a little off it.
fn somewhere(case: &Case, rng: &mut Rng) -> [f64; 2] {
    [case.raster.width, case.raster.height].map(|side| (side as f64 + 8.0) * rng.f64() - 4.0)
}

fn choose_layout(case: &mut Case, rng: &mut Rng) {
    let is_wide = rng.bool() && case.cells.iter().all(|&class| class < 10);
    case.options.layout = Some(if is_wide { Layout::Wide } else { Layout::Long });
}

fn holds(ring: &[[f64; 2]], [x, y]: [f64; 2]) -> bool {
    let crosses = |(&[x0, y0], &[x1, y1]): (&[f64; 2], &[f64; 2])| {
        (y0 > y) != (y1 > y) && x < x0 + (y - y0) / (y1 - y0) * (x1 - x0)
    };
    ring.iter().zip(ring.iter().cycle().skip(1)).filter(|&side| crosses(side)).count() % 2 == 1
}

#[test]
fn zones_that_overlap_have_several_parts_and_leave_the_raster() {
    for mut rng in seeds(150) {
        let mut case = random_case(&mut rng, 36);
        case.options.scope = Scope::Zones;
        choose_layout(&mut case, &mut rng);
        let star = |_| {
            let [x, y] = somewhere(&case, &mut rng);
            let size = 1.0 + 20.0 * rng.f64().powi(2);
            let point = |corner: u8| {
                let (sine, cosine) = (f64::from(corner) * std::f64::consts::TAU / 7.0).sin_cos();
                let reach = size * (0.1 + rng.f64());
                [x + reach * cosine, y + reach * sine]
            };
            (0..7).map(point).collect::<Vec<_>>()
        };
        let rings: Vec<_> = (0..5).map(star).collect();
        case.zones = rings.iter().map(|ring| ring.iter().map(|&[x, y]| case.place(x, y)).collect()).collect();
        case.zone_names = rng.bool().then(|| rings.iter().map(|_| rng.i64(..0) % 3).collect());
        let names = case.zone_names.clone().unwrap_or((1..=5).collect());
        let landscape = |&name: &i64| {
            let is_inside = |centre| rings.iter().zip(&names).any(|(ring, &own)| own == name && holds(ring, centre));
            (Row::from([("zone".into(), name as f64)]), case.cells_where(is_inside))
        };
        check(&case, BTreeSet::from_iter(&names).into_iter().map(landscape).collect(), &mut rng);
    }
}

#[test]
fn circles_around_sites_on_and_off_the_raster() {
    for mut rng in seeds(100) {
        let mut case = random_case(&mut rng, 36);
        let radii = [4.0 + 30.0 * rng.f64(), 40.0 + 60.0 * rng.f64()];
        case.options.scope = Scope::Sites(radii.into());
        choose_layout(&mut case, &mut rng);
        let centres: Vec<_> = (0..4).map(|_| somewhere(&case, &mut rng)).collect();
        case.sites = centres.iter().map(|&[x, y]| case.place(x, y)).chain([[f64::NAN; 2]]).collect();
        let mut landscapes = Vec::new();
        for (site, radius) in (0..5).flat_map(|site| radii.map(|radius| (site, radius))) {
            let is_inside = |cell| centres.get(site).is_some_and(|&centre| case.distance(centre, cell) <= radius);
            let cells = case.cells_where(is_inside);
            let [x, y] = centres.get(site).unwrap_or(&[0.0; 2]).map(|own| own.floor() + 0.5);
            let near = (-19..20).flat_map(|dx| (-11..12).map(move |dy| [x + f64::from(dx), y + f64::from(dy)]));
            let share = cells.len() as f64 / near.filter(|&cell| is_inside(cell)).count().max(1) as f64;
            let names = [("site", site as f64 + 1.0), ("radius", radius), ("data_share", share)];
            landscapes.push((names.into_iter().map(|(name, value)| (name.into(), value)).collect(), cells));
        }
        check(&case, landscapes, &mut rng);
    }
}

#[test]
fn a_small_raster_that_can_be_checked_by_hand() {
    // Cells of 10 m. Class 1 is a ring around a cell of nodata, and class 2 two cells that meet at a corner.
    let case = Case::new(5, vec![1, 1, 1, 2, 3, 1, NODATA, 1, 3, 2, 1, 1, 1, 3, 3]);
    let [patches, classes, whole] = &case.run().unwrap().tables[..] else { panic!() };
    assert_eq!(patches.column("class"), [1.0, 2.0, 3.0]);
    assert_eq!(patches.column("AREA"), [0.08, 0.02, 0.04]);
    assert_eq!(patches.column("PERIM"), [160.0, 80.0, 120.0]);
    assert_eq!(classes.column("TE"), [30.0, 60.0, 70.0]);
    assert_eq!(whole.column("TE"), [80.0]);
    assert!(patches.column("ENN").iter().all(|distance| distance.is_nan()));
}
