//! Numbers as people write them.

use std::borrow::Cow;

use clap::ValueEnum;
use quadrat_core::is_missing;

/// What stands between a number's whole part and its fraction.
#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Mark {
    /// 1,234.5
    Point,
    /// 1.234,5
    Comma,
}

/// What a column holds. Each takes in those before it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Content {
    Nothing,
    /// Only words such as NA, which are null among numbers and text otherwise.
    Missing,
    Whole,
    Real,
    Text,
}

fn is_digits(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit())
}

impl Mark {
    pub const BOTH: [Self; 2] = [Self::Point, Self::Comma];

    fn character(self) -> char {
        ['.', ','][self as usize]
    }

    /// A plain number with a point for its mark.
    pub fn standard(self, cell: &str) -> Cow<'_, str> {
        if self == Self::Comma { cell.replace(',', ".").into() } else { cell.into() }
    }

    /// A coordinate, perhaps with its thousands set apart, a typographic minus or a degree sign.
    pub fn coordinate(self, cell: &str) -> Option<f64> {
        let finite = |text: &str| text.parse().ok().filter(|value: &f64| value.is_finite());
        if let (Self::Point, Some(value)) = (self, finite(cell)) {
            return Some(value);
        }
        let cell = cell.trim_end_matches('°');
        let (sign, rest) =
            cell.strip_prefix(['-', '−']).map_or(("", cell.strip_prefix('+').unwrap_or(cell)), |rest| ("-", rest));
        let (whole, fraction) = rest.split_once(self.character()).unwrap_or((rest, ""));
        let groups: Vec<_> = whole.split(['.', ',', ' ', '\u{a0}', '\u{202f}', '\'', '’']).collect();
        let is_grouped = (1..=3).contains(&groups[0].len())
            && !groups[0].starts_with('0')
            && groups[1..].iter().all(|group| group.len() == 3 && is_digits(group));
        let mark = if fraction.is_empty() { "" } else { "." };
        finite(&format!("{sign}{}{mark}{fraction}", groups.concat())).filter(|_| groups.len() == 1 || is_grouped)
    }

    /// A cell is a number only if being one loses nothing of it: codes such as 007 and long ids stay text.
    pub fn content(self, cell: &str) -> Content {
        let digits = cell.strip_prefix('-').unwrap_or(cell);
        match digits.as_bytes() {
            _ if cell.is_empty() => Content::Nothing,
            [] | [0..b'0' | b':'..=255, ..] if is_missing(cell) => Content::Missing,
            [] | [0..b'0' | b':'..=255, ..] | [b'0', b'0'..=b'9', ..] => Content::Text,
            _ if is_digits(digits) => cell.parse::<i64>().map_or(Content::Text, |_| Content::Whole),
            _ if cell.contains(self.character()) && self.standard(cell).parse::<f64>().is_ok_and(f64::is_finite) => {
                Content::Real
            }
            _ => Content::Text,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_mark_reads_only_its_own_spellings() {
        for (cell, expected) in [
            ("12", [Some(12.0), Some(12.0)]),
            ("-1.5e3", [Some(-1500.0), None]),
            ("−12,5°", [None, Some(-12.5)]),
            ("1,234", [Some(1234.0), Some(1.234)]),
            ("0,234", [None, Some(0.234)]),
            ("1.234.567,5", [None, Some(1_234_567.5)]),
            ("1'234 567.5", [Some(1_234_567.5), None]),
            ("12 30", [None, None]),
            ("12°30'", [None, None]),
            ("--1", [None, None]),
            ("inf", [None, None]),
        ] {
            assert_eq!(Mark::BOTH.map(|mark| mark.coordinate(cell)), expected, "{cell}");
        }
    }
}
