//! Which cells share a class, and which have none.

use quadrat_focal::{CellType, Nodata, Shape, Tuning};

use crate::case::{Case, landscape, seeds};

/// A one-row case with radius 1, whose values should fall in `classes` (-1 for none).
fn row<T: bytemuck::Pod>(cell_type: CellType, values: &[T], classes: &[i32]) -> Case {
    let mut next = values.iter();
    let classes = classes.iter().map(|&class| usize::try_from(class).ok()).collect();
    Case::coded(values.len(), cell_type, classes, |_| *next.next().unwrap()).window(Shape::Square, 1.0)
}

fn warnings(case: &Case) -> Vec<String> {
    case.check(&case.brute_force(), Tuning::default()).report.warnings
}

#[test]
fn every_type_with_sparse_negative_and_extreme_codes() {
    macro_rules! check {
        ($rng:ident, $($cell_type:ident $rust:ty),*) => {$(
            let mut codes: Vec<$rust> = vec![<$rust>::MIN, <$rust>::MAX, <$rust>::MAX - 1 as $rust, 0 as $rust];
            codes.extend((0..40).map(|_| $rng.i64(..) as $rust));
            codes.sort_by(|a, b| a.partial_cmp(b).unwrap());
            codes.dedup();
            let nodata = 77 as $rust;
            codes.retain(|&code| code != nodata);
            let classes = landscape(&mut $rng, 150, 20, codes.len());
            let mut case = Case::coded(150, CellType::$cell_type, classes, |class| class.map_or(nodata, |class| codes[class]));
            case.raster.nodata = Nodata::Float(77.0);
            case.window(Shape::Disk, 3.0).check_every_path();
        )*};
    }
    for mut rng in seeds(6) {
        check!(rng, Uint8 u8, Int8 i8, Uint16 u16, Int16 i16, Uint32 u32, Int32 i32, Uint64 u64, Int64 i64, Float32 f32, Float64 f64);
    }
}

#[test]
fn masked_cells_have_no_class_whatever_they_hold() {
    for mut rng in seeds(20) {
        let classes = landscape(&mut rng, 140, 30, 256);
        let mask = classes.iter().map(|class| class.map_or(0, |_| rng.u8(1..))).collect();
        let mut case =
            Case::coded(140, CellType::Uint8, classes, |class| class.map_or(rng.u8(..), |class| class as u8));
        case.mask = Some(mask);
        case.window(Shape::Square, 2.0).check_every_path();
    }
}

#[test]
fn floats_compare_exactly_with_one_zero_and_no_nan() {
    let values = [0.0, -0.0, f32::NAN, 1.0, 1f32.next_up(), -f32::NAN, f32::INFINITY, f32::NEG_INFINITY];
    let said = warnings(&row(CellType::Float32, &values, &[0, 0, -1, 1, 2, -1, 3, 4]));
    assert!(said.len() == 1 && said[0].contains("--bins K") && said[0].contains("--bin-width W"), "{said:?}");
}

#[test]
fn whole_floats_and_a_fractional_nodata_give_no_warning() {
    let mut case = row(CellType::Float32, &[1f32, 2.0, -9999.9, 2.0, 0.5], &[0, 1, -1, 1, -1]);
    (case.raster.nodata, case.mask) = (Nodata::Float(-9999.9), Some(vec![1, 1, 1, 1, 0]));
    assert_eq!(warnings(&case), [""; 0]);
}

#[test]
fn nodata_that_no_cell_can_hold_marks_none() {
    for nodata in [Nodata::Integer(-128), Nodata::Integer(384), Nodata::Float(128.5)] {
        let mut case = row(CellType::Uint8, &[128u8, 0, 255, 128], &[0, 1, 2, 0]);
        case.raster.nodata = nodata;
        assert!(warnings(&case)[0].contains("no uint8 cell can hold"));
    }
}

#[test]
fn nodata_beyond_the_precision_of_a_double() {
    let mut case = row(CellType::Uint64, &[u64::MAX, u64::MAX - 1, u64::MAX - 2], &[-1, 0, 1]);
    case.raster.nodata = "18446744073709551615".parse().unwrap();
    case.check_every_path();
}

#[test]
fn the_lowest_float_matches_its_rounded_spellings() {
    for nodata in ["-3.40282e+38", "-3.402823e38", "-3.4028234663852886e38", "-3.40283e38"] {
        let mut case = row(CellType::Float32, &[f32::MIN, 1.0, f32::MAX], &[-1, 0, 1]);
        case.raster.nodata = nodata.parse().unwrap();
        case.check_every_path();
    }
}

#[test]
fn the_nodata_option_replaces_the_bands_value() {
    for (nodata, classes) in [(Nodata::Integer(2), [0, -1, 2]), (Nodata::None, [0, 1, 2])] {
        let mut case = row(CellType::Int16, &[1i16, 2, 3], &classes);
        (case.raster.nodata, case.options.nodata) = (Nodata::Integer(1), Some(nodata));
        case.check_every_path();
    }
}

#[test]
fn a_raster_of_nodata_alone_warns() {
    assert!(warnings(&Case::new(3, vec![None; 9]))[0].contains("every cell is nodata"));
}

#[test]
fn a_number_of_bins_divides_the_range_of_the_valid_cells() {
    for mut rng in seeds(40) {
        let heights = landscape(&mut rng, 60, 50, 1000);
        let bins = rng.usize(1..40);
        let low = *heights.iter().flatten().min().unwrap();
        let high = *heights.iter().flatten().max().unwrap();
        let bin = |height: usize| ((height - low) * bins).checked_div(high - low).map_or(0, |bin| bin.min(bins - 1));
        let code = |height: Option<usize>| height.map_or(i16::MIN, |height| height as i16 - 300);
        let mut case = Case::coded(60, CellType::Int16, heights.clone(), code).window(Shape::Disk, 2.0);
        case.classes = heights.iter().map(|height| height.map(bin)).collect();
        (case.raster.nodata, case.options.bins) = (Nodata::Integer(i16::MIN.into()), Some(bins as i64));
        case.check(&case.brute_force(), Tuning { strip_rows: rng.usize(1..60), ..Tuning::default() });
    }
}

#[test]
fn the_range_of_a_row_too_wide_to_read_at_once() {
    let mut case = Case::new(70_000, (0..140_000).map(Some).collect()).window(Shape::Square, 1.0);
    case.classes = (0..140_000).map(|value| Some((value * 9 / 139_999).min(8))).collect();
    (case.options.bins, case.resources.memory) = (Some(9), 1);
    assert!(case.check(&case.brute_force(), Tuning::default()).reads[0].width < 70_000);
}

#[test]
fn infinities_and_extremes_fall_in_the_end_bins() {
    let values = [f64::NEG_INFINITY, f64::MIN, -1e307, 1e307, f64::MAX, f64::INFINITY];
    let mut case = row(CellType::Float64, &values, &[0, 0, 1, 2, 3, 3]);
    case.options.bins = Some(4);
    case.check_every_path();
}

#[test]
fn bins_of_a_width_start_at_zero() {
    let values = [-10.5f32, -10.0, -0.1, -0.0, 0.0, 9.9, 10.0, f32::NAN];
    let mut case = row(CellType::Float32, &values, &[0, 1, 1, 2, 2, 2, 3, -1]);
    case.options.bin_width = Some(10.0);
    assert_eq!(warnings(&case), [""; 0]);
}

#[test]
fn a_bin_width_is_in_scaled_units() {
    let mut case = row(CellType::Uint16, &[0u16, 11, 12, 51, 52], &[0, 0, 1, 1, 2]);
    (case.raster.scale, case.raster.offset, case.options.bin_width) = (Some(0.25), Some(7.0), Some(10.0));
    case.check_every_path();
}

#[test]
fn the_output_type_holds_the_highest_count() {
    let all_bytes = Case::coded(16, CellType::Uint8, (0..256).map(Some).collect(), |class| class.unwrap() as u8);
    let run = all_bytes.clone().window(Shape::Square, 16.0).check_every_path();
    assert_eq!((run.report.output.cell_type, run.report.maximum), (CellType::Uint16, Some(256)));
    assert_eq!(all_bytes.window(Shape::Square, 7.0).check_every_path().report.output.cell_type, CellType::Uint8);

    let all_shorts = Case::coded(256, CellType::Uint16, (0..65_536).map(Some).collect(), |class| class.unwrap() as u16);
    for shape in [Shape::Square, Shape::Disk] {
        let run = all_shorts.clone().window(shape, 1e3).check(&vec![65_536; 65_536], Tuning::default());
        assert_eq!(run.report.output.cell_type, CellType::Uint32);
    }
}
