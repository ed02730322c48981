//! The names of an output's fields.

use std::collections::HashSet;

/// The names of the output's fields, for the fields of A and then B.
///
/// A name that is `reserved` or already given, ignoring case, gets the first of `_2`, `_3`, ... that
/// no other field has.
///
/// ```
/// let names = quadrat_core::output_names(&["id", "Name", "NAME", "name_2", "fid"], &["fid"]);
/// assert_eq!(names, ["id", "Name", "NAME_3", "name_2", "fid_2"]);
/// ```
pub fn output_names(names: &[&str], reserved: &[&str]) -> Vec<String> {
    let inputs: HashSet<_> = names.iter().map(|name| name.to_lowercase()).collect();
    let mut given: HashSet<_> = reserved.iter().map(|name| name.to_lowercase()).collect();
    let unique = |name: &&str| {
        let mut candidate = name.to_string();
        let mut number = 1;
        while (number > 1 && inputs.contains(&candidate.to_lowercase())) || !given.insert(candidate.to_lowercase()) {
            number += 1;
            candidate = format!("{name}_{number}");
        }
        candidate
    };
    names.iter().map(unique).collect()
}

/// The most that a shapefile has for the name of a field.
pub const DBASE_NAME_BYTES: usize = 10;

/// The same names for a shapefile in UTF-8.
///
/// GDAL shortens names by bytes, so any that is not ASCII is shortened here, between two letters.
///
/// ```
/// let names = ["Größe m²", "Größe m² neu", "population_2020"].map(String::from);
/// assert_eq!(quadrat_core::dbase_names(&names), ["Größe m", "Größe_2", "population_2020"]);
/// ```
pub fn dbase_names(names: &[String]) -> Vec<String> {
    let start = |name: &str, bytes: usize| -> String {
        name.char_indices()
            .take_while(|(at, letter)| at + letter.len_utf8() <= bytes)
            .map(|(_, letter)| letter)
            .collect()
    };
    let stays = |name: &&String| name.is_ascii() || name.len() <= DBASE_NAME_BYTES;
    let mut given: HashSet<_> =
        names.iter().filter(stays).map(|name| start(name, DBASE_NAME_BYTES).to_lowercase()).collect();
    let shortened = |name: &String| {
        let mut candidate = if stays(&name) { name.clone() } else { start(name, DBASE_NAME_BYTES) };
        let mut number = 1;
        while !stays(&name) && !given.insert(candidate.to_lowercase()) {
            number += 1;
            let suffix = format!("_{number}");
            candidate = format!("{}{suffix}", start(name, DBASE_NAME_BYTES - suffix.len()).trim_end());
        }
        candidate
    };
    names.iter().map(shortened).collect()
}
