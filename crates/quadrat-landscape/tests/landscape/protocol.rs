//! What is read, what is refused, and what the user is told.

use quadrat_core::Error;
use quadrat_landscape::{DepthUnits, Layout, Level, Scope};

use crate::case::{Case, NODATA, Table, pattern, seeds};

fn noise(width: usize, height: usize) -> Case {
    let mut rng = fastrand::Rng::with_seed(0);
    Case::new(width, (0..width * height).map(|_| rng.i16(0..5)).collect())
}

fn warnings(case: &Case) -> String {
    case.run().unwrap().report["warnings"].to_string()
}

#[test]
fn only_the_cells_near_the_sites_are_read_and_each_once() {
    let mut case = noise(3000, 1000);
    case.options.metrics = vec!["NP".into(), "AREA".into()];
    case.options.scope = Scope::Sites(vec![50.0, 200.0]);
    case.sites =
        vec![case.place(100.0, 100.0), case.place(110.0, 100.0), case.place(2500.0, 100.0), case.place(100.0, 900.0)];
    let reads = case.run().unwrap().reads;
    assert_eq!(reads.len(), 3);
    assert!(reads.iter().all(|read| read.width <= 52 && read.height <= 42), "{reads:?}");
}

#[test]
fn a_table_of_patches_that_spills_is_the_same() {
    let mut case = noise(300, 300);
    case.options.metrics = ["AREA", "SHAPE", "NCORE", "AREA_SD"].map(String::from).into();
    let roomy = (case.run().unwrap(), case.numbers().unwrap());
    case.resources.memory = 1;
    assert!(roomy.0.tables[0].rows.len() > 20_000);
    assert!(roomy.0.tables.iter().map(Table::bits).eq(case.run().unwrap().tables.iter().map(Table::bits)));
    assert_eq!(roomy.1, case.numbers().unwrap());
}

#[test]
fn nearest_neighbours_are_refused_past_the_budget_with_one_that_does() {
    let mut case = noise(300, 300);
    case.resources.memory = 1;
    let Err(Error::Memory(text)) = case.run() else { panic!("no refusal") };
    assert!(text.starts_with("ENN needs all patches"), "{text}");
    case.resources.memory = text.rsplit(' ').next().unwrap().parse().unwrap();
    assert!(case.run().is_ok());
}

#[test]
fn bins_and_ignored_values_make_the_classes() {
    for mut rng in seeds(20) {
        let mut case = Case::new(30, pattern(&mut rng, 30, 20));
        case.cells[..2].copy_from_slice(&[-3, 197]);
        let bin = |class: i16| if [NODATA, -2].contains(&class) { NODATA } else { ((class + 3) / 50).min(3) };
        let expected = Case::new(30, case.cells.iter().copied().map(bin).collect()).run().unwrap();
        case.options.classes.bins = Some(4);
        case.options.classes.ignore = "-2".parse().unwrap();
        for run in [case.run().unwrap(), case.run_spread([7, 11]).unwrap()] {
            assert!(run.tables.iter().map(Table::bits).eq(expected.tables.iter().map(Table::bits)));
        }
    }
}

#[test]
fn bad_options_are_refused_by_name() {
    type Change = fn(&mut Case);
    let refusals: [(Change, &str); 11] = [
        (
            |case| case.options.metrics = vec!["gyrate".into()],
            "'gyrate', which is no metric; give all, or some of these: the landscape level has TA, NP",
        ),
        (|case| case.options.metrics = vec!["pland".into()], "PLAND is of the class level; set --level to class"),
        (|case| case.options.metrics = vec!["mesh_cbc".into()], "MESH_CBC is of zones"),
        (|case| case.options.neighbours = Some(6), "--neighbours must be 8 or 4, not 6"),
        (|case| case.options.edge_depth = Some(-1.0), "--edge-depth must be"),
        (|case| case.options.edge_units = DepthUnits::Metres, "there is no --edge-depth"),
        (|case| case.options.scope = Scope::Sites(vec![0.0]), "--radius must be"),
        (|case| case.options.scope = Scope::Sites(vec![5.0, 5.0]), "lists 5 twice"),
        (|case| case.options.scope = Scope::Sites(vec![1e300]), "--radius must be at most"),
        (
            |case| (case.options.levels, case.options.layout) = (vec![Level::Patch], Some(Layout::Wide)),
            "cannot be wide",
        ),
        (|case| case.raster.transform = Some([0.0, 10.0, 3.0, 0.0, 0.0, -10.0]), "sheared"),
    ];
    for (change, expected) in refusals {
        let mut case = noise(4, 4);
        case.options.levels.clear();
        change(&mut case);
        let Err(Error::Invalid(text)) = case.run() else { panic!("no refusal: {expected}") };
        assert!(text.contains(expected), "{text}");
    }
}

#[test]
fn doubtful_results_come_with_a_warning() {
    let mut case = noise(36, 18);
    assert_eq!(warnings(&case), "[]");
    assert!(warnings(&Case::new(2, vec![NODATA; 4])).contains("every cell is nodata"));
    case.raster.metres_per_unit = None;
    assert!(warnings(&case).contains("has no CRS, so its unit is taken for the metre"));

    case.raster.geographic = true;
    case.raster.transform = Some([0.0, 10.0, 0.0, 90.0, 0.0, -10.0]);
    assert!(warnings(&case).contains("goes around the Earth"));
    let area = case.run().unwrap().tables[2].column("TA")[0];
    assert_eq!((area / 100.0).round(), 510_065_622.0);

    case.options.scope = Scope::Sites(vec![2e6]);
    case.sites = vec![[-170.0, 0.0], [190.0, 0.0]];
    assert_eq!(warnings(&case), "[]");
    let counts = case.run().unwrap().tables[2].column("NP");
    assert!(counts[0] > 0.0 && counts[0] == counts[1]);
    case.sites = vec![[1.0, 0.0]];
    assert!(warnings(&case).contains("1 of 1 circles are partly without data"));
}

#[test]
fn an_empty_circle_is_blamed_on_its_own_cause() {
    let mut case = noise(20, 20);
    case.options.scope = Scope::Sites(vec![1.0, 20.0]);
    case.sites = vec![case.place(9.0, 9.0), [f64::NAN; 2], case.place(90.5, 9.5), case.place(9.5, 9.5)];
    let said = warnings(&case);
    assert!(said.contains("1 of 4 sites have no position"), "{said}");
    assert!(said.contains("1 of 8 circles hold no cell's centre, since a radius of 1 m"), "{said}");
    assert!(said.contains("2 of 8 circles are wholly without data"), "{said}");
}

#[test]
fn a_depth_of_edge_that_changes_nothing_is_warned_of() {
    let mut case = noise(20, 20);
    case.options.edge_units = DepthUnits::Metres;
    for (depth, is_warned_of) in [(0.0, false), (9.0, true), (10.0, false)] {
        case.options.edge_depth = Some(depth);
        assert_eq!(warnings(&case).contains("so every cell is core"), is_warned_of);
    }
    case.options.metrics = vec!["NP".into(), "AREA".into()];
    assert!(warnings(&case).contains("--edge-depth is not used"));
}

#[test]
fn one_patch_has_a_cohesion_of_at_most_100() {
    for width in 2..60 {
        let cohesion = Case::new(width, vec![1; 3 * width]).run().unwrap().tables[1].column("COHESION")[0];
        assert!((100.0 - 1e-9..=100.0).contains(&cohesion), "{cohesion}");
    }
}
