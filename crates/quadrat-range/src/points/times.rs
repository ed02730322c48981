//! Times as users write them: numbers, such as years or depths, or dates.

use chrono::{DateTime, NaiveDate, NaiveTime};
use quadrat_core::{Error, Resources, Result, Value, is_missing};
use serde::Deserialize;

const DAY: f64 = 86_400_000.0;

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

/// Reads the times of one job. A date becomes whole milliseconds since 1970, so that ties are exact.
///
/// ```
/// use quadrat_core::Value;
///
/// let mut times = quadrat_range::Times::default();
/// assert_eq!(times.read(&Value::Text("1970-01-01T02:00:01.5+02:00".into()), &Default::default()), Ok(1500.0));
/// assert_eq!(times.are_dates, Some(true));
/// assert!(times.read(&Value::Integer(1970), &Default::default()).is_err());
/// ```
#[derive(Clone, Copy, Debug, Default)]
pub struct Times {
    /// Needed for dates such as 1/2/2020.
    pub order: Option<DateOrder>,
    /// What those read so far are, if there are any.
    pub are_dates: Option<bool>,
}

impl Times {
    /// NaN for null. The error is a clause about the value.
    pub fn read(&mut self, value: &Value, resources: &Resources) -> std::result::Result<f64, String> {
        let text = value.text();
        let text = text.trim();
        if is_missing(text) || text == "NaT" {
            return Ok(f64::NAN);
        }
        let (time, is_date) = match text.parse::<f64>() {
            Ok(number) if number.abs() <= 1e100 => (number, false),
            _ => (self.date(text, resources)?, true),
        };
        match *self.are_dates.get_or_insert(is_date) == is_date {
            true => Ok(time),
            false if is_date => Err(format!("'{text}' is a date, and other times are numbers; use one kind")),
            false => Err(format!("'{text}' is a number, and other times are dates; use one kind")),
        }
    }

    fn date(&self, text: &str, resources: &Resources) -> std::result::Result<f64, String> {
        let unreadable = || {
            format!(
                "'{text}' is neither a number nor a date like 2020-12-31 or 2020-12-31 23:59; correct it or leave it empty"
            )
        };
        let (day, clock) = text.split_once(['T', ' ']).unwrap_or((text, ""));
        let parts: Vec<_> = day.split(['-', '/', '.']).collect();
        let order = self.order.or(day.contains('.').then_some(DateOrder::Dmy));
        let [year, month, day] = match (&parts[..], order) {
            (&[year, month, day], _) if year.len() == 4 => [year, month, day],
            (&[day, month, year], Some(DateOrder::Dmy)) | (&[month, day, year], Some(DateOrder::Mdy))
                if year.len() == 4 =>
            {
                [year, month, day]
            }
            (&[_, _, year], None) if year.len() == 4 => {
                return Err(format!(
                    "'{text}' may have the day or the month first; set {} to dmy or mdy",
                    resources.name("date_order")
                ));
            }
            _ => return Err(unreadable()),
        };
        let date = || NaiveDate::from_ymd_opt(year.parse().ok()?, month.parse().ok()?, day.parse().ok()?);
        let (clock, zone) = clock.split_at(clock.find(['Z', '+', '-', 'U']).unwrap_or(clock.len()));
        let formats = ["%H:%M:%S%.f", "%H:%M", "%I:%M:%S%.f %p", "%I:%M %p"];
        let time = formats.iter().find_map(|format| NaiveTime::parse_from_str(clock.trim(), format).ok());
        let time = time.or((clock.is_empty() && zone.is_empty()).then_some(NaiveTime::MIN));
        let east = match zone {
            "" | "Z" | "UTC" => Some(0),
            _ => DateTime::parse_from_str(&format!("2000-01-01 00:00 {zone}"), "%F %R %#z")
                .ok()
                .map(|at| at.offset().local_minus_utc()),
        };
        let milliseconds = || Some(date()?.and_time(time?).and_utc().timestamp_millis() - 1000 * i64::from(east?));
        milliseconds().map(|count| count as f64).ok_or_else(unreadable)
    }
}

/// A window as the user gave it, in the unit of the times.
pub fn window(text: &str, are_dates: bool, resources: &Resources) -> Result<f64> {
    let number = text.trim().trim_end_matches(char::is_alphabetic);
    let factor = match (&text.trim()[number.len()..], are_dates) {
        ("", false) => Some(1.0),
        (_, false) => {
            return Err(Error::Invalid(format!(
                "the times are numbers, so {} is in their unit; give a number, not '{text}'",
                resources.name("time_window")
            )));
        }
        ("" | "d" | "day" | "days", true) => Some(DAY),
        ("h" | "hour" | "hours", true) => Some(DAY / 24.0),
        ("min", true) => Some(60_000.0),
        ("s", true) => Some(1000.0),
        _ => None,
    };
    let window = number.trim().parse::<f64>().ok().filter(|number| (0.0..=1e100).contains(number)).zip(factor);
    let rule = if are_dates { "a number of days, or one with h, min or s" } else { "a number, 0 or more" };
    let scaled = |(number, factor): (f64, f64)| if are_dates { (number * factor).round() } else { number };
    window.map(scaled).ok_or_else(|| resources.refuse("time_window", rule, text))
}
