//! Dates as people write them.

use std::ops::RangeInclusive;

use chrono::{DateTime, Month, NaiveDate, NaiveTime, Weekday};
use quadrat_core::Resources;
use serde::Deserialize;

/// The years in which a number such as 20200229 may be a date.
const COMPACT_YEARS: RangeInclusive<u32> = 1600..=2199;
/// The numbers that may be a year among dates.
const YEARS: RangeInclusive<u32> = 1000..=2999;

/// What comes first in a date that ends with its year.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum DateOrder {
    /// The day.
    Dmy,
    /// The month.
    Mdy,
}

quadrat_core::parse_by_name!(DateOrder);

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Date {
    /// In milliseconds since 1970.
    Exact(f64),
    /// A year, a month, or an interval of several days.
    Vague,
}

impl Date {
    /// NaN for a vague one.
    pub fn time(self) -> f64 {
        if let Self::Exact(milliseconds) = self { milliseconds } else { f64::NAN }
    }

    fn at(day: NaiveDate, clock: &str) -> Option<Self> {
        let (clock, zone) = clock.split_at(clock.find(['Z', '+', '-', 'U', 'G']).unwrap_or(clock.len()));
        let formats = ["%H:%M:%S%.f", "%H:%M", "%I:%M:%S%.f %p", "%I:%M %p"];
        let time = match clock.trim() {
            "" if zone.is_empty() => NaiveTime::MIN,
            // Without colons, only all six digits are beyond doubt.
            digits if digits.len() == 6 && is_digits(digits) => NaiveTime::parse_from_str(digits, "%H%M%S").ok()?,
            clock => formats.iter().find_map(|format| NaiveTime::parse_from_str(clock, format).ok())?,
        };
        let seconds_east = match zone {
            "" | "Z" | "UTC" | "GMT" => 0,
            _ => DateTime::parse_from_str(&format!("2000-01-01 00:00 {zone}"), "%F %R %#z")
                .ok()?
                .offset()
                .local_minus_utc(),
        };
        Some(Self::Exact((day.and_time(time).and_utc().timestamp_millis() - 1000 * i64::from(seconds_east)) as f64))
    }
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

fn is_year(text: &str) -> bool {
    text.len() == 4 && is_digits(text)
}

/// The date that a number is, if it is among dates: YYYYMMDD, perhaps with zeros for what is unknown, or a year.
pub fn of_number(number: f64) -> Option<Date> {
    let digits = Some(number as u32).filter(|&whole| f64::from(whole) == number)?;
    if YEARS.contains(&digits) {
        return Some(Date::Vague);
    }
    let year = Some(digits / 10_000).filter(|year| COMPACT_YEARS.contains(year))?;
    of_parts(year as i32, digits / 100 % 100, digits % 100, "")
}

/// Museums write a zero for an unknown day or month.
fn of_parts(year: i32, month: u32, day: u32, clock: &str) -> Option<Date> {
    if day == 0 && month <= 12 {
        return Some(Date::Vague);
    }
    Date::at(NaiveDate::from_ymd_opt(year, month, day)?, clock)
}

/// Reads text that is no number. The error is a clause about it.
pub fn read(text: &str, order: Option<DateOrder>, resources: &Resources) -> Result<Date, String> {
    let unreadable = || {
        format!(
            "'{text}' is neither a number nor a date like 2020-12-31, 31 Dec 2020 or 2020-12-31 23:59; correct it or \
             leave it empty"
        )
    };
    if let Some(date) = interval(text).or_else(|| with_month_name(text)) {
        return Ok(date);
    }
    let (day, clock) = text.split_once(['T', ' ']).unwrap_or((text, ""));
    let parts: Vec<_> = day.split(['-', '/', '.']).collect();
    if !parts.iter().all(|part| is_digits(part)) {
        return Err(unreadable());
    }
    let order = order.or(day.contains('.').then_some(DateOrder::Dmy));
    let [year, month, day] = match (&parts[..], order) {
        (&[year, month, day], _) if is_year(year) => [year, month, day],
        (&[day, month, year], Some(DateOrder::Dmy)) | (&[month, day, year], Some(DateOrder::Mdy)) if is_year(year) => {
            [year, month, day]
        }
        (&[_, _, year], None) if is_year(year) => {
            let option = resources.name("date_order");
            return Err(format!("'{text}' may have the day or the month first; set {option} to dmy or mdy"));
        }
        (&[first, last], _) if is_year(first) && is_year(last) && clock.is_empty() => return Ok(Date::Vague),
        (&[year, month] | &[month, year], _) if is_year(year) && clock.is_empty() => [year, month, "0"],
        (&[digits], _) if digits.len() == 8 => [&digits[..4], &digits[4..6], &digits[6..]],
        _ => return Err(unreadable()),
    };
    let date = || of_parts(year.parse().ok()?, month.parse().ok()?, day.parse().ok()?, clock);
    date().ok_or_else(unreadable)
}

/// An interval of ISO 8601, such as 2020-03-08/11. One within a day is read as its start.
fn interval(text: &str) -> Option<Date> {
    let (start, end) = text.split_once('/').filter(|(_, end)| !end.contains('/'))?;
    let (day, clock) = start.trim().split_once(['T', ' ']).unwrap_or((start.trim(), ""));
    let end = Some(end.trim()).filter(|end| end.starts_with(|first: char| first.is_ascii_digit()))?;
    let parts: Vec<_> = day.split('-').collect();
    match parts[..] {
        [year, month] if is_year(year) && is_digits(month) => Some(Date::Vague),
        [year, month, day_of_month] if is_year(year) => {
            let date = of_parts(year.parse().ok()?, month.parse().ok()?, day_of_month.parse().ok()?, clock)?;
            let is_only_a_clock = end.get(2..3) == Some(":");
            Some(if end.starts_with(day) || is_only_a_clock { date } else { Date::Vague })
        }
        _ => None,
    }
}

/// A date with an English month, such as 09-Mar-2020, March 9th, 2020 or 09MAR2020, or only that month.
fn with_month_name(text: &str) -> Option<Date> {
    // The clock starts with the digits before the first colon.
    let (day, clock) = match text.find(':') {
        Some(colon) => text.split_at(text[..colon].trim_end_matches(|letter: char| letter.is_ascii_digit()).len()),
        None => (text, ""),
    };
    let words = day.split(|letter: char| !letter.is_alphabetic()).filter(|word| !word.is_empty());
    let is_filler = |word: &str| {
        ["st", "nd", "rd", "th", "of", "at", "t"].iter().any(|filler| word.eq_ignore_ascii_case(filler))
            || word.parse::<Weekday>().is_ok()
    };
    let [name] = words.filter(|word| !is_filler(word)).collect::<Vec<_>>()[..] else { return None };
    let month: Month = if name.eq_ignore_ascii_case("sept") { Month::September } else { name.parse().ok()? };
    let numbers: Vec<_> = day.split(|letter: char| !letter.is_ascii_digit()).filter(|part| !part.is_empty()).collect();
    match numbers[..] {
        [year, day] | [day, year] if is_year(year) => {
            of_parts(year.parse().ok()?, month.number_from_month(), day.parse().ok()?, clock)
        }
        [year] | [_, _, year] if is_year(year) => Some(Date::Vague),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spellings_of_one_day() {
        // 9 March 2020 is 18,330 days after 1 January 1970.
        let midnight = 18_330.0 * 86_400_000.0;
        let read = |text| read(text, None, &Resources::default()).ok();
        for text in
            ["09-Mar-2020", "9 March 2020", "Monday, March 9th, 2020", "2020-MAR-09", "09MAR2020", "9. Mar. 2020"]
        {
            assert_eq!(read(text), Some(Date::Exact(midnight)), "{text}");
        }
        let at_ten = ["20200309T100000Z", "Mon, 9 Mar 2020 11:00:00 +0100", "2020-03-09T10:00/2020-03-09T12:00"];
        for text in at_ten.into_iter().chain(["2020-03-09T10:00/12:00", "Mar 9 2020 10:00 AM"]) {
            assert_eq!(read(text), Some(Date::Exact(midnight + 36_000_000.0)), "{text}");
        }
        let vague = ["2020-03", "03/2020", "Mar 2020", "2020-03-08/11", "2020-03/2020-04", "1996/1998", "2020-03-00"];
        for text in vague.into_iter().chain(["8-11 March 2020", "2020-03-08/2020-03-11"]) {
            assert_eq!(read(text), Some(Date::Vague), "{text}");
        }
        for text in ["30 Feb 2020", "09-Mar-20", "2020-13", "spring 2020", "9/3/2020", "é:"] {
            assert_eq!(read(text), None, "{text}");
        }
    }
}
