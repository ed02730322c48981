//! Every metric against its definition: on the plane, and in metres on the Earth.

use std::collections::BTreeMap;

use fastrand::Rng;
use geographiclib_rs::{Geodesic, InverseGeodesic};
use quadrat_core::{Ellipsoid, Error};
use quadrat_focal::{CellType, Job, Kernel, List, Metric, Nodata, Options, Shape, Tally, Tuning, Units};

use crate::case::{Case, landscape, seeds};
use crate::pairs::Pairs;

/// Codes in another order than the classes, and of both signs.
fn code(class: usize) -> i32 {
    (class as i32 * 7919) % 10_007 - 5000
}

fn coded(width: usize, classes: Vec<Option<usize>>) -> Case {
    let mut case = Case::coded(width, CellType::Int32, classes, |class| class.map_or(-9999, code));
    (case.raster.nodata, case.raster.metres_per_unit) = (Nodata::Integer(-9999), Some(0.3048));
    case.raster.transform = Some([0.0, 100.0, 0.0, 0.0, 0.0, -150.0]);
    case
}

/// Whether a cell in the second row, so many columns aside, is in the window of one in the first.
fn is_inside(case: &Case, radius: f64, [row, other]: [usize; 2], aside: usize) -> bool {
    let [_, dx, _, top, _, dy] = case.raster.transform.unwrap();
    let aside = aside as f64;
    let down = row.abs_diff(other) as f64;
    let is_disk = case.options.shape == Shape::Disk;
    if !case.raster.geographic {
        let [x, y] = if case.options.units == Units::Cells {
            [aside, down]
        } else {
            [aside * dx, -down * dy].map(|feet| feet * 0.3048)
        };
        return if is_disk { x * x + y * y <= radius * radius } else { x.max(y) <= radius };
    }
    let [from, to] = [row, other].map(|row| top + (row as f64 + 0.5) * dy);
    let turn = (aside * dx).min(360.0 - aside * dx);
    let earth = Geodesic::wgs84();
    let length: f64 = earth.inverse(from, 0.0, to, if is_disk { turn } else { 0.0 });
    let parallel =
        earth.a * from.to_radians().cos() / (1.0 - earth.f * (2.0 - earth.f) * from.to_radians().sin().powi(2)).sqrt();
    length <= radius && (is_disk || parallel * turn.to_radians() <= radius)
}

fn cell_area(case: &Case, row: usize) -> f64 {
    let [_, dx, _, top, _, dy] = case.raster.transform.unwrap();
    let zone = |row: usize| Ellipsoid::WGS84.zone((top + row as f64 * dy).to_radians()).0;
    if case.raster.geographic {
        (zone(row) - zone(row + 1)).abs() * dx.to_radians()
    } else {
        -dx * dy * 0.3048f64.powi(2)
    }
}

/// The length of the side between two cells of a row, and of that between a cell and the one below it.
fn side_lengths(case: &Case, row: usize) -> [f64; 2] {
    let [_, dx, _, top, _, dy] = case.raster.transform.unwrap();
    let [start, end] = [row, row + 1].map(|row| (top + row as f64 * dy).clamp(-90.0, 90.0));
    match case.raster.geographic {
        true => [
            Geodesic::wgs84().inverse(start, 0.0, end, 0.0),
            Ellipsoid::WGS84.parallel(end.to_radians()).0 * dx.to_radians(),
        ],
        false => [-dy * 0.3048, dx * 0.3048],
    }
}

/// The bands of one radius, by the textbook's formulas.
fn by_definition(case: &Case, radius: f64, metrics: &[Metric]) -> Vec<Vec<f64>> {
    let width = case.raster.width;
    let height = case.raster.height;
    let options = &case.options;
    let listed = |list: &List<Nodata>, code: i32| list.0.contains(&Nodata::Integer(code.into()));
    let codes: Vec<_> =
        case.classes.iter().map(|class| class.map(code).filter(|&code| !listed(&options.ignore, code))).collect();
    let all = codes.iter().flatten().collect::<std::collections::BTreeSet<_>>().len() as f64;
    let mut band_classes = Vec::new();
    for class in &options.classes.0 {
        let Nodata::Integer(code) = *class else { unreachable!() };
        band_classes.extend(Some(code).filter(|code| !band_classes.contains(code)));
    }
    let bands_of = |metric| vec![metric; if metric == Metric::Shares { band_classes.len() } else { 1 }];
    let metrics: Vec<_> = metrics.iter().copied().flat_map(bands_of).collect();
    let has_pairs = metrics.iter().any(|&metric| metric.is_only_of_windows() && metric != Metric::Shares);
    let wraps =
        case.raster.geographic && width > 1 && (case.raster.transform.unwrap()[1] * width as f64 - 360.0).abs() < 1e-9;
    let sides: Vec<_> = (0..height).map(|row| side_lengths(case, row)).collect();
    let mut bands = vec![Vec::new(); metrics.len()];
    for y in 0..height {
        let inside: Vec<Vec<_>> = (0..height)
            .map(|other| (0..width).map(|aside| is_inside(case, radius, [y, other], aside)).collect())
            .collect();
        let areas: Vec<_> = (0..height).map(|row| cell_area(case, row)).collect();
        for x in 0..width {
            let mut counts = BTreeMap::<i32, f64>::new();
            let mut size = 0.0;
            let mut area = 0.0;
            let mut pairs = Pairs::default();
            let code_inside = |row: usize, column: usize| {
                (row < height && column < width && inside[row][column.abs_diff(x)])
                    .then(|| codes[row * width + column])?
            };
            for row in (0..height).filter(|&row| inside[row][0]) {
                for column in (0..width).filter(|column| inside[row][column.abs_diff(x)]) {
                    size += 1.0;
                    if let Some(code) = codes[row * width + column] {
                        *counts.entry(code).or_default() += 1.0;
                        area += areas[row];
                        let east = code_inside(row, if wraps { (column + 1) % width } else { column + 1 });
                        for (other, length) in [east, code_inside(row + 1, column)].into_iter().zip(sides[row]) {
                            let Some(other) = other.filter(|_| has_pairs) else { continue };
                            pairs.add(code, other);
                            let is_edge = match options.classes.0.is_empty() {
                                true => code != other,
                                false => listed(&options.classes, code) != listed(&options.classes, other),
                            };
                            pairs.edge_metres += if is_edge { length } else { 0.0 };
                        }
                    }
                }
            }
            let cells = counts.values().sum::<f64>();
            let m = counts.len() as f64;
            let shares = || counts.iter().map(|(&code, count)| (code, count / cells));
            let shannon = -shares().map(|(_, p)| p * p.ln()).sum::<f64>();
            let squares = shares().map(|(_, p)| p * p).sum::<f64>();
            let majority = shares().rev().max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default();
            let is_kept = (options.fill_nodata || codes[y * width + x].is_some())
                && cells > 0.0
                && cells / size >= options.min_valid.unwrap_or(0.0);
            let mut band_classes = band_classes.iter();
            for (band, metric) in bands.iter_mut().zip(&metrics) {
                band.push(match metric {
                    _ if !is_kept => f64::NAN,
                    Metric::EdgeDensity => pairs.edge_metres / (area / 1e4),
                    Metric::Aggregation => pairs.aggregation(&counts),
                    Metric::Contagion => pairs.contagion(&counts),
                    Metric::Shares => counts.get(&(*band_classes.next().unwrap() as i32)).unwrap_or(&0.0) / cells,
                    Metric::Shannon => shannon,
                    Metric::Simpson => 1.0 - squares,
                    Metric::ModifiedSimpson => -squares.ln(),
                    Metric::ShannonEvenness | Metric::SimpsonEvenness if m == 1.0 => 0.0,
                    Metric::ShannonEvenness => shannon / m.ln(),
                    Metric::SimpsonEvenness => (1.0 - squares) / (1.0 - 1.0 / m),
                    Metric::Richness => m,
                    Metric::RelativeRichness => 100.0 * m / options.max_classes.map_or(all, |given| given as f64),
                    Metric::RichnessDensity => m / (area / 1e4) * 100.0,
                    Metric::Majority => majority.0.into(),
                    Metric::MajorityShare => majority.1,
                    Metric::Share => shares().filter(|&(code, _)| listed(&options.classes, code)).map(|(_, p)| p).sum(),
                });
            }
        }
    }
    bands
}

/// Each kernel under a random layout must give the definition, and the same bits as the others.
#[track_caller]
fn check(case: &Case, rng: &mut Rng) {
    let is_richness = case.options.metrics.0.is_empty();
    let metrics = if is_richness { vec![Metric::Richness] } else { case.options.metrics.0.clone() };
    let expected: Vec<_> =
        case.options.radius.0.iter().flat_map(|&radius| by_definition(case, radius, &metrics)).collect();
    let label = format!("{:?}\n{:?}", case.raster, case.options);
    let plain = case.run(Tuning::default()).unwrap();
    for (number, (band, expected)) in plain.bands.iter().zip(&expected).enumerate() {
        // Contagion is a percentage of an entropy, and a side at a pole has almost no length.
        let name = &plain.report.output.bands[number];
        let slack = if name.starts_with("contagion") || name.starts_with("edge") { 1e-6 } else { 1e-8 };
        for (at, (&value, &expected)) in band.iter().zip(expected).enumerate() {
            let is_right = match (expected.is_nan(), is_richness) {
                (true, true) => value == 0.0,
                (true, false) => value.is_nan(),
                _ => {
                    (value - expected).abs() <= slack + 1.2e-7 * expected.abs()
                        && (value != 0.0 || value.is_sign_positive())
                }
            };
            assert!(is_right, "{value} instead of {expected} in cell {at} of {name}\n{label}");
        }
        let results = || {
            band.iter().copied().filter(|&value| {
                !value.is_nan() && (value > 0.0 || plain.report.output.nodata != Some(Nodata::Integer(0)))
            })
        };
        assert_eq!(
            plain.report.ranges[number],
            results().reduce(f64::min).zip(results().reduce(f64::max)).map(Into::into),
            "{label}"
        );
    }
    assert_eq!(plain.bands.len(), expected.len());
    assert_every_path_gives(&plain.bands, case, rng, 1);
}

/// `scale` enlarges the blocks of the random layouts.
#[track_caller]
fn assert_every_path_gives(bands: &[Vec<f64>], case: &Case, rng: &mut Rng, scale: usize) {
    let is_richness = case.options.metrics.0.is_empty();
    let by_bits_or_not = [Some(Kernel::Masks), Some(Kernel::Sweep)];
    let mut paths = vec![(Some(Tally::Sliding), None)];
    paths.extend(by_bits_or_not.map(|kernel| (Some(Tally::Dense), kernel)));
    paths.extend(by_bits_or_not.map(|kernel| (None, kernel)).into_iter().filter(|_| is_richness));
    for (tally, kernel) in paths {
        let tuning = Tuning {
            tally,
            kernel,
            simd: rng.choice(Tuning::simd_levels()).unwrap(),
            block: scale * rng.usize(1..33),
            strip_rows: rng.usize(1..40),
            panel_columns: scale * rng.usize(scale..150),
            ..Tuning::default()
        };
        let bits = |bands: &[Vec<f64>]| bands.concat().into_iter().map(f64::to_bits).collect::<Vec<_>>();
        let found = case.run(tuning.clone()).unwrap().bands;
        assert!(bits(&found) == bits(bands), "{:?}\n{:?}\n{tuning:?}", case.raster, case.options);
    }
}

fn random_case(rng: &mut Rng, width: usize, height: usize) -> Case {
    let count = 1 << rng.usize(..9);
    let mut case = coded(width, landscape(rng, width, height, count));
    let options = &mut case.options;
    let some = |rng: &mut Rng, most| {
        List((0..rng.usize(1..most)).map(|_| Nodata::Integer(code(rng.usize(..count)).into())).collect())
    };
    options.metrics = Metric::NAMES.join(",").parse().unwrap();
    match rng.u8(..6) {
        0 | 1 => options.metrics.0.clear(),
        2 => options.metrics.0.retain(|_| rng.bool()),
        3 => options.metrics = rng.choice([Metric::Share, Metric::Shannon]).unwrap().into(),
        _ => {}
    }
    if !options.metrics.0.is_empty() && count <= 32 && rng.bool() {
        let mut others: List<Metric> = Metric::OF_WINDOWS.join(",").parse().unwrap();
        rng.shuffle(&mut others.0);
        options.metrics.0.truncate([0, 1, 20][rng.usize(..3)]);
        options.metrics.0.extend(&others.0[..rng.usize(1..5)]);
    }
    let has = |metric| options.metrics.0.contains(&metric);
    if has(Metric::Share) || has(Metric::Shares) || (has(Metric::EdgeDensity) && rng.bool()) {
        options.classes = some(rng, 5);
    }
    if rng.u8(..4) == 0 {
        options.ignore = some(rng, 3);
    }
    options.max_classes = (options.metrics.0.contains(&Metric::RelativeRichness) && rng.bool()).then_some(300);
    options.min_valid = [None, None, Some(0.1), Some(0.9), Some(1.0)][rng.usize(..5)];
    (options.shape, options.fill_nodata) = (if rng.bool() { Shape::Square } else { Shape::Disk }, rng.bool());
    case.resources.threads = rng.i64(1..4);
    case
}

/// Often around the whole Earth or at a pole. Gives about the height of a row in metres.
fn put_on_the_earth(case: &mut Case, rng: &mut Rng) -> f64 {
    let (width, height) = (case.raster.width, case.raster.height);
    let dx = if rng.bool() { 360.0 / width as f64 } else { [2.0, 0.01, 1e-4][rng.usize(..3)] };
    let dy = (dx * (0.5 + rng.f64())).min(180.0 / height as f64);
    let top = [90.0, -90.0 + dy * height as f64, 90.0 - (180.0 - dy * height as f64) * rng.f64()][rng.usize(..3)];
    case.raster.transform =
        Some(if rng.bool() { [-180.0, dx, 0.0, top, 0.0, -dy] } else { [0.0, dx, 0.0, -top, 0.0, dy] });
    (case.raster.geographic, case.options.units) = (true, Units::Metres);
    111e3 * dy
}

#[test]
fn on_a_plane_in_cells_or_in_feet() {
    for mut rng in seeds(250) {
        let (width, height) = (rng.usize(1..140), rng.usize(1..24));
        let mut case = random_case(&mut rng, width, height);
        case.options.units = if rng.bool() { Units::Cells } else { Units::Metres };
        let unit = if case.options.units == Units::Cells { 1.0 } else { 37.0 };
        let most = [4.0, 12.0, 150.0][rng.usize(..3)];
        case.options.radius = List((0..rng.usize(1..3)).map(|_| unit * most * rng.f64()).collect());
        check(&case, &mut rng);
    }
}

#[test]
fn in_metres_on_the_earth_round_it_and_over_its_poles() {
    for mut rng in seeds(120) {
        let (width, height) = (rng.usize(1..80), rng.usize(1..16));
        let mut case = random_case(&mut rng, width, height);
        let row = put_on_the_earth(&mut case, &mut rng);
        case.options.radius = List((0..rng.usize(1..3)).map(|_| row * 14.0 * rng.f64().powi(2)).collect());
        check(&case, &mut rng);
    }
}

/// Brute force is too slow for these, so the path that treats every window alike stands for it.
#[test]
fn large_windows_on_the_plane_and_on_the_earth() {
    for mut rng in seeds(24) {
        let (width, height) = [(1300, 40), (300, 150), (70, 420)][rng.usize(..3)];
        let mut case = random_case(&mut rng, width, height);
        let row = if rng.u8(..4) > 0 { put_on_the_earth(&mut case, &mut rng) } else { 1.0 };
        if case.raster.geographic && rng.bool() {
            case.options = Options { shape: case.options.shape, units: Units::Metres, ..Options::default() };
        }
        case.options.radius = (row * height as f64 * rng.f64()).into();
        let sliding = case.run(Tuning { tally: Some(Tally::Sliding), ..Tuning::default() }).unwrap();
        assert_every_path_gives(&sliding.bands, &case, &mut rng, 12);
    }
}

/// Only so long a rim has parts along which the adders shear their rows.
#[test]
fn disks_whose_rim_is_nearly_straight() {
    for mut rng in seeds(2) {
        let (width, height) = (rng.usize(1000..1200), rng.usize(1000..1200));
        let radius = rng.usize(850..1000);
        let classes: Vec<_> = (0..width * height).map(|_| rng.usize(..12).checked_sub(1)).collect();
        // For each row, how many cells lie before each column: those with a class, and those with the first.
        let running = |row: &[Option<usize>]| {
            let add = |[all, first]: &mut [u32; 2], class: &Option<usize>| {
                *all += u32::from(class.is_some());
                *first += u32::from(*class == Some(0));
                Some([*all, *first])
            };
            Vec::from_iter([[0; 2]].into_iter().chain(row.iter().scan([0; 2], add)))
        };
        let before: Vec<_> = classes.chunks(width).map(running).collect();
        let share = |x: usize, y: usize| {
            let mut counts = [0; 2];
            for (row, before) in before.iter().enumerate().filter(|(row, _)| row.abs_diff(y) <= radius) {
                let half = (radius.pow(2) - row.abs_diff(y).pow(2)).isqrt();
                let [left, right] = [before[x.saturating_sub(half)], before[width.min(x + half + 1)]];
                counts = [0, 1].map(|which| counts[which] + right[which] - left[which]);
            }
            f64::from((f64::from(counts[1]) / f64::from(counts[0])) as f32)
        };
        let mut case = coded(width, classes.clone()).window(Shape::Disk, radius as f64);
        case.options.fill_nodata = true;
        case.options.classes = code(0).to_string().parse().unwrap();
        // With Shannon's index each class is counted apart, and without it several strips share a byte.
        for metrics in ["share", "share,shannon"] {
            case.options.metrics = metrics.parse().unwrap();
            let simd = rng.choice(Tuning::simd_levels()).unwrap();
            let adders = Tuning { tally: Some(Tally::Dense), kernel: Some(Kernel::Masks), simd, ..Tuning::default() };
            let shares = &case.run(adders).unwrap().bands[0];
            for y in 0..height {
                // A row's counts are running sums, so a wrong difference anywhere shows at its end.
                for x in [0, rng.usize(..width), width - 1] {
                    assert_eq!(shares[y * width + x], share(x, y), "{metrics} at {x}, {y}");
                }
            }
        }
    }
}

#[test]
fn several_patches_and_counts_beyond_the_table() {
    let mut rng = Rng::with_seed(0);
    for (width, height, radius) in [(1100, 3, 2.5), (5, 600, 2.0), (190, 100, 400.0)] {
        for shape in [Shape::Square, Shape::Disk].into_iter().take(if radius < 9.0 { 2 } else { 1 }) {
            let classes =
                (0..width * height).map(|_| rng.u8(..).checked_sub(9).map(|draw| usize::from(draw) / 240)).collect();
            let mut case = coded(width, classes).window(shape, radius);
            (case.options.metrics, case.options.min_valid) = ("shannon,majority".parse().unwrap(), Some(0.9));
            if radius < 9.0 {
                check(&case, &mut rng);
                continue;
            }
            let counts = [0, 1].map(|class| case.classes.iter().filter(|&&other| other == Some(class)).count() as f64);
            let shannon: f64 = counts.iter().map(|count| count / (counts[0] + counts[1])).map(|p| -p * p.ln()).sum();
            let [low, high] = case.run(Tuning::default()).unwrap().report.ranges[0].unwrap();
            assert!(counts[0] > 16_384.0 && low == high && (low - shannon).abs() < 1e-8);
        }
    }
}

#[test]
fn bands_are_named_and_typed_for_what_they_hold() {
    let mut case = coded(2, vec![Some(0); 4]).window(Shape::Square, 1.0);
    let output = |case: &Case| case.job(Tuning::default()).unwrap().report().output;
    case.options.metrics = "shannon,majority-share".parse().unwrap();
    assert_eq!(
        (output(&case).bands, output(&case).cell_type),
        (vec!["shannon".into(), "majority-share".into()], CellType::Float32)
    );
    (case.options.metrics, case.options.radius) = ("majority,simpson".parse().unwrap(), "5,2.5".parse().unwrap());
    assert_eq!(output(&case).bands, ["majority_r5", "simpson_r5", "majority_r2.5", "simpson_r2.5"]);
    assert_eq!(output(&case).cell_type, CellType::Float64);
}

#[test]
fn with_bins_a_class_is_its_bins_number_and_ignored_values_do_not_stretch_them() {
    let mut values = [-15.0f32, -12.0, 31.0, 999.0].into_iter();
    let mut case =
        Case::coded(4, CellType::Float32, vec![None; 4], |_| values.next().unwrap()).window(Shape::Square, 9.0);
    (case.options.metrics, case.options.ignore) =
        ("majority,share,relative-richness".parse().unwrap(), "999".parse().unwrap());
    case.options.classes = "3".parse().unwrap();
    for (bins, width, expected) in
        [(Some(4), None, [0.0, 1.0 / 3.0, 50.0]), (None, Some(10.0), [-2.0, 1.0 / 3.0, 100.0])]
    {
        (case.options.bins, case.options.bin_width) = (bins, width);
        assert_eq!(case.run(Tuning::default()).unwrap().bands.iter().map(|band| band[0]).collect::<Vec<_>>(), expected);
    }
}

#[test]
fn what_cannot_be_meant_is_refused_or_warned_of() {
    type Change = fn(&mut Case);
    let refusals: [(Change, &str); 12] = [
        (|case| case.options.metrics.0.clear(), "must name a metric"),
        (|case| case.options.metrics.0.push(Metric::Shannon), "lists shannon twice"),
        (|case| case.options.radius.0.push(1.0), "--radius lists 1 twice"),
        (|case| case.options.radius.0.clear(), "from 1 to 100 numbers"),
        (|case| case.options.metrics.0.push(Metric::Share), "list them in --classes"),
        (|case| case.options.classes = Nodata::Integer(1).into(), "is for the metric share"),
        (|case| case.options.ignore = Nodata::Float(0.5).into(), "values that int32 cells can hold, not 0.5"),
        (|case| case.options.min_valid = Some(50.0), "a share from 0 to 1"),
        (|case| (case.options.units, case.raster.metres_per_unit) = (Units::Metres, None), "has no CRS"),
        (|case| (case.options.units, case.raster.geographic) = (Units::Metres, true), "beyond a pole"),
        (|case| (case.options.metrics, case.raster.transform) = (Metric::RichnessDensity.into(), None), "georeference"),
        (
            |case| (case.raster.width, case.raster.height, case.options.radius) = (1 << 16, 1 << 16, 1e5.into()),
            "may hold",
        ),
    ];
    let mut clean = coded(2, vec![Some(0), Some(1), None, Some(1)]).window(Shape::Square, 1.0);
    clean.options.metrics = Metric::Shannon.into();
    for (change, words) in refusals {
        let mut case = clean.clone();
        change(&mut case);
        let Err(Error::Invalid(text)) = Job::diversity(case.raster, case.options, case.resources) else {
            panic!("{words}")
        };
        assert!(text.contains(words), "{text}");
    }
    let warnings: [(Change, &str); 3] = [
        (|case| case.options.ignore = "-5000,7".parse().unwrap(), "--ignore lists classes that no cell has: 7"),
        (|case| case.options.min_valid = Some(0.8), "lower --min-valid"),
        (
            |case| (case.options.metrics, case.options.max_classes) = (Metric::RelativeRichness.into(), Some(1)),
            "passes 100",
        ),
    ];
    for (change, words) in warnings {
        let mut case = clean.clone();
        change(&mut case);
        let said = case.run(Tuning::default()).unwrap().report.warnings;
        assert!(said.len() == 1 && said[0].contains(words), "{said:?}");
    }
    let mut long = Case::coded(1, CellType::Int64, vec![None], |_| (1i64 << 53) + 1).window(Shape::Square, 1.0);
    long.options.metrics = Metric::Majority.into();
    assert!(matches!(long.run(Tuning::default()), Err(Error::Invalid(text)) if text.contains("more digits")));
}
