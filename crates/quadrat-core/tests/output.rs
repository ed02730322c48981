//! An output replaces the old one wholly, or not at all.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use quadrat_core::output::{Draft, Target, check_written};

fn write_all(folder: &Path, names: &[&str], text: &str) {
    names.iter().for_each(|name| fs::write(folder.join(name), text).unwrap());
}

/// The text of each entry of a folder. That of a subfolder is empty.
fn contents(folder: &Path) -> BTreeMap<String, String> {
    let entries = fs::read_dir(folder).unwrap().map(Result::unwrap);
    entries
        .map(|entry| (entry.file_name().into_string().unwrap(), fs::read_to_string(entry.path()).unwrap_or_default()))
        .collect()
}

fn draft_with(target: Target, names: &[&str]) -> Draft {
    let draft = Draft::begin(target).unwrap();
    write_all(draft.path().parent().unwrap(), names, "new");
    draft
}

#[test]
fn a_shapefile_takes_every_side_file_of_the_old_one_with_it() {
    let folder = tempfile::tempdir().unwrap();
    let old = ["shp", "shx", "dbf", "prj", "qpj", "cpg", "qix", "sbn", "sbx", "idm", "ind", "shp.aux.xml"];
    write_all(folder.path(), &old.map(|extension| format!("out.{extension}")).each_ref().map(String::as_str), "old");
    write_all(folder.path(), &["out.qml", "other.qix"], "kept");

    draft_with(Target::replacing(&folder.path().join("out.shp")), &["out.shp", "out.shx", "out.dbf"]).commit().unwrap();

    let expected =
        [("other.qix", "kept"), ("out.dbf", "new"), ("out.qml", "kept"), ("out.shp", "new"), ("out.shx", "new")];
    assert_eq!(contents(folder.path()), expected.map(|(name, text)| (name.into(), text.into())).into());
}

#[test]
fn a_failed_rename_puts_every_old_file_back() {
    let folder = tempfile::tempdir().unwrap();
    write_all(folder.path(), &["out.shp", "out.dbf", "out.qix"], "old");
    let before = contents(folder.path());
    let draft = draft_with(Target::replacing(&folder.path().join("out.shp")), &["out.dbf", "out.shx"]);
    // No folder can be renamed over a file.
    fs::create_dir(draft.path()).unwrap();

    assert!(draft.commit().unwrap_err().to_string().contains("cannot replace"));
    assert_eq!(contents(folder.path()), before);
}

#[test]
fn an_input_is_neither_replaced_nor_removed_as_a_side_file() {
    let folder = tempfile::tempdir().unwrap();
    write_all(folder.path(), &["map.hdr", "map.tif.ovr"], "input");
    let inputs = vec![folder.path().join("map.hdr"), folder.path().join("map.tif.ovr")];
    let target = |name| Target { path: folder.path().join(name), inputs: inputs.clone(), overwrite: true };

    let refusal = draft_with(target("map.bil"), &["map.bil", "map.hdr"]).commit().unwrap_err();
    assert!(refusal.to_string().contains("map.hdr' is the input"));
    draft_with(target("map.tif"), &["map.tif"]).commit().unwrap();
    assert_eq!(Vec::from_iter(contents(folder.path()).into_values()), ["input", "new", "input"]);
}

#[test]
fn without_leave_to_overwrite_no_file_of_another_dataset_goes() {
    let folder = tempfile::tempdir().unwrap();
    write_all(folder.path(), &["out.prj"], "a grid's");
    let target = Target { path: folder.path().join("out.shp"), inputs: Vec::new(), overwrite: false };

    let refusal = draft_with(target, &["out.shp", "out.prj"]).commit().unwrap_err();
    assert!(refusal.to_string().contains("out.prj' already exists"));
    assert_eq!(Vec::from_iter(contents(folder.path()).into_values()), ["a grid's"]);
}

#[test]
fn a_written_file_is_checked_and_left_as_it_is() {
    let folder = tempfile::tempdir().unwrap();
    write_all(folder.path(), &["out.gpkg"], "whole");
    write_all(folder.path(), &["out.prj"], "");

    check_written(&folder.path().join("out.gpkg")).unwrap();
    assert_eq!(check_written(&folder.path().join("out.prj")).unwrap_err().to_string(), "'out.prj' was left empty");
    assert_eq!(Vec::from_iter(contents(folder.path()).into_values()), ["whole", ""]);
}
