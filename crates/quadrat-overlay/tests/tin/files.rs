//! Stored surfaces that are old, damaged or not ours.

use std::path::Path;

use quadrat_core::Resources;
use quadrat_overlay::tin::Stored;

use crate::case::*;

/// What `formats/1.qtin` was built from.
fn released() -> Given {
    let point =
        |at: u32| [500_000.0 + f64::from(at * 37 % 211), 4_900_000.0 + f64::from(at * at % 199), f64::from(at % 17)];
    Given::Points((0..211).map(point).collect())
}

#[test]
fn a_file_of_format_1_is_read_whole_and_can_be_edited() {
    let folder = tempfile::tempdir().unwrap();
    let original = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/formats/1.qtin");
    let (path, Given::Points(points)) = (folder.path().join("1.qtin"), released()) else { unreachable!() };
    std::fs::copy(original, &path).unwrap();
    assert_eq!(Stored::open(&path).unwrap().crs(), Some("a CRS"));
    let (file, positions): (_, Vec<_>) = (Given::File(path.clone()), points.iter().map(|&[x, y, _]| [x, y]).collect());
    assert!(file.sample(&positions).unwrap().into_iter().eq(points.iter().map(|point| point[2])));
    let triangles = file.triangles();
    assert_near(
        volume(&file, &released()).unwrap().map(f64::round),
        volume(&Given::Triangles(triangles.clone()), &released()).unwrap(),
        0.5,
    );
    edit(&path, &[("insert", [500_100.5, 4_900_100.25, 99.0, NONE, NONE])], Resources::default()).unwrap();
    assert_eq!(
        (file.triangles().len() - triangles.len(), file.sample(&[[500_100.5, 4_900_100.25]]).unwrap()),
        (2, vec![99.0])
    );
}

#[test]
fn a_damaged_file_is_refused_or_read_as_it_was() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("site.qtin");
    let file = released().store(&path).unwrap();
    let expected = file.triangles();
    let bytes = std::fs::read(&path).unwrap();
    let mut refused = 0;
    let used: Vec<_> = (0..bytes.len()).filter(|&at| bytes[at] != 0).collect();
    for mut rng in seeds(300) {
        let mut mutant = bytes.clone();
        let at = if rng.u8(..4) == 0 { rng.usize(..400) } else { used[rng.usize(..used.len())] };
        match rng.u8(..4) {
            0 => mutant.truncate(at),
            1 if rng.bool() => mutant.resize(bytes.len() + at, 7),
            1 => mutant.iter_mut().skip(at).take(5000).for_each(|byte| *byte = 0),
            _ => mutant[at] ^= 1 << rng.u8(..8),
        }
        std::fs::write(&path, &mutant).unwrap();
        match file.export() {
            Ok((found, _)) => assert!(found == expected),
            Err(error) => {
                assert!(error.to_string().contains("is damaged"), "{error}");
                refused += 1;
            }
        }
        assert!(std::fs::read(&path).unwrap() == mutant);
    }
    assert!(refused > 100);
}

#[test]
fn what_is_no_stored_surface_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("site.qtin");
    assert_refused(Stored::open(&path), &["site.qtin", "not found"]);
    assert_refused(Stored::open(folder.path()), &["not a file"]);
    assert_refused(released().store(&folder.path().join("site.gpkg")), &["end the name 'site.gpkg' in .qtin"]);
    assert_refused(released().store(&folder.path().join("none/site.qtin")), &["none' does not exist"]);
    released().store(&path).unwrap();
    let mut bytes = std::fs::read(&path).unwrap();
    assert_refused(Given::Points(vec![[0.0; 3]]).store(&path), &["three or more"]);
    assert!(std::fs::read(&path).unwrap() == bytes && folder.path().read_dir().unwrap().count() == 1);
    bytes[8] = 2;
    std::fs::write(&path, bytes).unwrap();
    assert_refused(Stored::open(&path), &["format 2, not 1", "upgrade"]);
}
