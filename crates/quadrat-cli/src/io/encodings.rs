//! Text that is not in UTF-8.

use std::sync::OnceLock;

use encoding_rs::{Encoding, UTF_8};

/// It holds for every input of a command.
static GIVEN: OnceLock<Option<&'static Encoding>> = OnceLock::new();

pub fn set_given(encoding: Option<&'static Encoding>) {
    GIVEN.get_or_init(|| encoding.filter(|&given| given != UTF_8));
}

/// The one that `--encoding` names, unless that is UTF-8.
pub fn given() -> Option<&'static Encoding> {
    GIVEN.get().copied().flatten()
}

pub fn parse(label: &str) -> Result<&'static Encoding, &'static str> {
    named(label).ok_or("expected a name such as windows-1252, latin2 or shift_jis")
}

/// By its usual name, or by a code page as .cpg files have it: 1252, CP1252, ANSI 1252 or 88591.
pub fn named(label: &str) -> Option<&'static Encoding> {
    let for_label = |label: &str| Encoding::for_label_no_replacement(label.as_bytes());
    let page = label.trim_matches(|letter: char| !letter.is_ascii_digit());
    for_label(label).or_else(|| match page {
        "65001" => Some(UTF_8),
        "866" => for_label("ibm866"),
        "932" => for_label("shift_jis"),
        "936" => for_label("gbk"),
        "949" => for_label("euc-kr"),
        "950" => for_label("big5"),
        _ => match page.strip_prefix("8859") {
            Some(part) => for_label(&format!("iso-8859-{}", part.trim_start_matches(['-', '_', ' ']))),
            None => for_label(&format!("windows-{page}")),
        },
    })
}
