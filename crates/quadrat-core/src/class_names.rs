//! The words by which users name classes, and names that only look the same.

use std::collections::HashMap;

use unicode_normalization::UnicodeNormalization;

use crate::Value;

/// A class may have one comma less than this.
const MOST_WORDS_IN_A_CLASS: usize = 12;
const MOST_EXAMPLES: usize = 3;
/// Characters that show as nothing: the soft hyphen, zero-width spaces and joiners, and the byte-order mark.
const INVISIBLE: [char; 6] = ['\u{ad}', '\u{200b}', '\u{200c}', '\u{200d}', '\u{2060}', '\u{feff}'];

/// The classes that a user's list names.
#[derive(Debug, Default, PartialEq)]
pub struct Chosen {
    /// Their places among all classes, in order.
    pub places: Vec<usize>,
    /// The first word that names none.
    pub unknown: Option<String>,
}

impl Chosen {
    /// Finds a list's `words` among sorted `classes`.
    ///
    /// The list was split at its commas. Neighbouring words are joined again where that names a class and one of them
    /// alone does not, as is always so if the name was put in double quotes.
    ///
    /// ```
    /// use quadrat_core::{Chosen, Value};
    ///
    /// let classes = ["Abies", "Parus major Linnaeus, 1758"].map(|name| Value::Text(name.into()));
    /// let words = ["Parus major Linnaeus", " 1758", "Abies"].map(String::from);
    /// assert_eq!(Chosen::among(&classes, &words), Chosen { places: vec![0, 1], unknown: None });
    /// ```
    pub fn among(classes: &[Value], mut words: &[String]) -> Self {
        let places_of = |name: &str| {
            let unquoted = name.trim().strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
            let meanings = Value::named(name).chain(unquoted.into_iter().flat_map(Value::named));
            meanings.filter_map(|class| classes.binary_search(&class).ok()).collect::<Vec<_>>()
        };
        let mut chosen = Self::default();
        while let Some(first) = words.first() {
            let is_one_name = |&count: &usize| {
                let some = &words[..count];
                !places_of(&some.join(",")).is_empty() && some.iter().any(|word| places_of(word).is_empty())
            };
            let count = (2..=words.len().min(MOST_WORDS_IN_A_CLASS)).rev().find(is_one_name).unwrap_or(1);
            let places = places_of(&words[..count].join(","));
            if places.is_empty() {
                chosen.unknown.get_or_insert_with(|| first.clone());
            }
            chosen.places.extend(places);
            words = &words[count..];
        }
        chosen.places.sort_unstable();
        chosen.places.dedup();
        chosen
    }
}

/// A name in one Unicode form, with single plain spaces between its words.
fn as_seen(name: &str) -> String {
    let visible: String = name.nfkc().filter(|letter| !INVISIBLE.contains(letter)).collect();
    visible.split_whitespace().collect::<Vec<_>>().join(" ")
}

fn is_as_seen(name: &str) -> bool {
    let is_plain = |byte: u8| byte.is_ascii_graphic() || byte == b' ';
    name.bytes().all(is_plain) && !name.split(' ').any(str::is_empty)
}

/// A warning if some of a layer's sorted `classes` differ only in spaces or in Unicode form.
///
/// ```
/// let classes = ["Abies  alba", "Abies alba"].map(|name| quadrat_core::Value::Text(name.into()));
/// assert!(quadrat_core::lookalike_warning(&classes, "'records.csv'").is_some());
/// ```
pub fn lookalike_warning(classes: &[Value], layer: &str) -> Option<String> {
    let mut first_spellings = HashMap::new();
    let mut pairs = Vec::new();
    for class in classes {
        let Value::Text(name) = class else { continue };
        if is_as_seen(name) {
            continue;
        }
        let seen = as_seen(name);
        let is_a_class_too =
            seen != *name && !seen.is_empty() && classes.binary_search(&Value::Text(seen.clone())).is_ok();
        let first = first_spellings.entry(seen.clone()).or_insert(if is_a_class_too { seen } else { name.clone() });
        if first != name {
            pairs.push(format!("{} and {}", spelled_out(first), spelled_out(name)));
        }
    }
    let count = pairs.len();
    pairs.truncate(MOST_EXAMPLES);
    (count > 0).then(|| {
        format!(
            "{layer}: {count} class names differ from another only in spaces or in Unicode form, and count as classes \
             of their own, such as {}; spell them alike to merge them",
            pairs.join("; ")
        )
    })
}

/// A name in quotes, with the code of each character that is not ASCII.
fn spelled_out(name: &str) -> String {
    let spell = |letter: char| match letter {
        ' '..='~' => letter.to_string(),
        other => format!("<U+{:04X}>", u32::from(other)),
    };
    format!("'{}'", name.chars().take(80).map(spell).collect::<String>())
}
