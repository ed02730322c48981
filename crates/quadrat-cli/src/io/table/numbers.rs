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

#[derive(Clone, Copy)]
pub struct Angle {
    pub degrees: f64,
    pub has_hemisphere: bool,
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
        // Among spaces or apostrophes, a point or a comma is no separator of thousands.
        let is_mixed = whole.contains(['.', ',']) && whole.contains([' ', '\u{a0}', '\u{202f}', '\'', '’']);
        let is_grouped = !is_mixed
            && (1..=3).contains(&groups[0].len())
            && !groups[0].starts_with('0')
            && groups[1..].iter().all(|group| group.len() == 3 && is_digits(group));
        let mark = if fraction.is_empty() { "" } else { "." };
        finite(&format!("{sign}{}{mark}{fraction}", groups.concat())).filter(|_| groups.len() == 1 || is_grouped)
    }

    /// An angle in degrees, minutes and seconds, or with the letter of its hemisphere, for x or for y.
    pub fn angle(self, cell: &str, axis: usize) -> Option<Angle> {
        let hemispheres = [['E', 'W'], ['N', 'S']][axis];
        // The s of 7d27m04s is seconds.
        let cell = if cell.contains('m') { cell.replacen('s', " ", 1) } else { cell.into() }.to_uppercase();
        let hemisphere = hemispheres.into_iter().position(|letter| cell.starts_with(letter) != cell.ends_with(letter));
        let signed = hemisphere.map_or(&*cell, |at| cell.trim_matches(hemispheres[at])).trim();
        let digits = signed.trim_start_matches(['-', '−', '+']);
        let is_negative = signed.starts_with(['-', '−']);
        let marks = ['°', 'º', '˚', '\'', '′', '’', '´', '"', '″', '”', ':', 'D', 'M', ' ', '\u{a0}'];
        // Hyphens part 46-30-15N, but 2020-03-15 is a date.
        let is_mark = |letter| marks.contains(&letter) || (letter == '-' && hemisphere.is_some());
        let parts: Vec<_> = digits.split(is_mark).filter(|part| !part.is_empty()).collect();
        let (last, whole) = parts.split_last()?;
        let is_plain = hemisphere.is_none() && parts.len() < 3 && !digits.contains(['°', 'º', '˚', ':', 'D']);
        let is_sound = whole.len() < 3
            && whole.iter().all(|part| is_digits(part))
            && is_digits(&last.replacen(self.character(), "", 1));
        if is_plain || !is_sound || (is_negative && hemisphere == Some(0)) {
            return None;
        }
        let mut size = 0.0;
        for (part, (place, per_degree)) in parts.iter().zip([1.0, 60.0, 3600.0].into_iter().enumerate()) {
            // Rounding may have made 60 of 59.96 seconds.
            size +=
                self.standard(part).parse::<f64>().ok().filter(|&number| place == 0 || number <= 60.0)? / per_degree;
        }
        let degrees = if is_negative || hemisphere == Some(1) { 0.0 - size } else { size };
        Some(Angle { degrees, has_hemisphere: hemisphere.is_some() })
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
            ("500 000,125", [None, Some(500_000.125)]),
            ("12 30", [None, None]),
            ("12°30'", [None, None]),
            ("--1", [None, None]),
            ("inf", [None, None]),
        ] {
            assert_eq!(Mark::BOTH.map(|mark| mark.coordinate(cell)), expected, "{cell}");
        }
    }

    #[test]
    fn angles_of_longitude() {
        let read = |cell| Mark::Point.angle(cell, 0).map(|angle| angle.degrees);
        for cell in ["7°30'00\"W", "W 7° 30.0′", "-7:30:00", "7d30m00sW", "7 30 0 w", "7.5° W", "-7.5W", "007-30-00W"]
        {
            assert_eq!(read(cell), Some(-7.5), "{cell}");
        }
        for cell in ["7°30'N", "-7.5 E", "7°61'", "7.5°30'", "12 30", "7.5 O", "E", "1e3W", "7°1'2\"3"] {
            assert_eq!(read(cell), None, "{cell}");
        }
    }
}
