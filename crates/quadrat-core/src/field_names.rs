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
