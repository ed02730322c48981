//! Times as users write them: numbers, such as years or depths, or dates.

use quadrat_core::{Error, Resources, Result, Value, is_missing};

use super::dates::{self, Date, DateOrder};

const DAY: f64 = 86_400_000.0;
/// The end of a warning that counts what has no time.
pub const VAGUE_DATES: &str = "; a year, a month or an interval of several days counts as no date";

/// What one value says.
#[derive(Clone, Copy)]
enum Time {
    Missing,
    Number(f64),
    Date(Date),
}

impl Time {
    fn of(value: &Value, order: Option<DateOrder>, resources: &Resources) -> std::result::Result<Self, String> {
        // Reading a number through its text would take longer than measuring it.
        if let Value::Real(number @ -1e100..=1e100) = *value {
            return Ok(Self::Number(number));
        }
        let text = value.text();
        let text = text.trim();
        match text.parse::<f64>() {
            _ if is_missing(text) || text == "NaT" => Ok(Self::Missing),
            Ok(number) if number.abs() <= 1e100 => Ok(Self::Number(number)),
            _ => dates::read(text, order, resources).map(Self::Date),
        }
    }
}

fn among_dates(text: impl std::fmt::Display) -> String {
    format!("'{text}' is a number, and other times are dates; use one kind")
}

fn among_numbers(value: &Value) -> String {
    format!("'{}' is a date, and other times are numbers; use one kind", value.text().trim())
}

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
    /// Reads one time, with NaN for null. The error is a clause about the value. A [`TimeField`] reads many.
    pub fn read(&mut self, value: &Value, resources: &Resources) -> std::result::Result<f64, String> {
        let time = Time::of(value, self.order, resources)?;
        if matches!(time, Time::Missing) {
            return Ok(f64::NAN);
        }
        match (time, *self.are_dates.get_or_insert(matches!(time, Time::Date(_)))) {
            (Time::Number(number), false) => Ok(number),
            (Time::Number(number), true) => match dates::of_number(number) {
                Some(Date::Exact(milliseconds)) => Ok(milliseconds),
                _ => Err(among_dates(number)),
            },
            (Time::Date(Date::Exact(milliseconds)), true) => Ok(milliseconds),
            (_, true) => Err(format!("'{}' is not one day; give a date like 2020-12-31", value.text())),
            (_, false) => Err(among_numbers(value)),
        }
    }
}

/// Reads the times of a whole field, since what a number means depends on the other values.
///
/// Numbers such as 20200229 are dates if all others can be dates too. Among dates, a year, a month or an interval
/// counts as no time.
///
/// ```
/// use quadrat_core::Value;
/// use quadrat_range::{TimeField, Times};
///
/// let mut times = Times::default();
/// let mut field = TimeField::new(&mut times);
/// for value in [Value::Integer(1996), Value::Integer(19700102)] {
///     field.push(&value, &Default::default())?;
/// }
/// let read = field.finish()?;
/// assert!(read[0].is_nan() && read[1] == 86_400_000.0 && times.are_dates == Some(true));
/// # Ok::<(), String>(())
/// ```
pub struct TimeField<'a> {
    job: &'a mut Times,
    /// Numbers stay as they are until the field is known to have dates.
    times: Vec<f64>,
    /// How many of those numbers can be exact dates, how many can be no date, and the first of the latter.
    possible_dates: usize,
    plain_numbers: usize,
    first_plain_number: f64,
}

impl<'a> TimeField<'a> {
    /// `job` says what the fields before this one had, and learns what this one has.
    pub fn new(job: &'a mut Times) -> Self {
        Self { job, times: Vec::new(), possible_dates: 0, plain_numbers: 0, first_plain_number: f64::NAN }
    }

    /// Takes the next value. The error is a clause about it.
    pub fn push(&mut self, value: &Value, resources: &Resources) -> std::result::Result<(), String> {
        let time = match (Time::of(value, self.job.order, resources)?, self.job.are_dates) {
            (Time::Missing, _) => f64::NAN,
            (Time::Number(number), Some(false)) => number,
            (Time::Number(number), Some(true)) => dates::of_number(number).ok_or_else(|| among_dates(number))?.time(),
            (Time::Number(number), None) => {
                self.count(number);
                number
            }
            (Time::Date(_), are_dates) if are_dates == Some(false) || self.plain_numbers > 0 => {
                return Err(among_numbers(value));
            }
            (Time::Date(date), are_dates) => {
                if are_dates.is_none() {
                    self.take_for_dates();
                }
                date.time()
            }
        };
        self.times.push(time);
        Ok(())
    }

    fn count(&mut self, number: f64) {
        match dates::of_number(number) {
            Some(date) => self.possible_dates += usize::from(matches!(date, Date::Exact(_))),
            None if self.plain_numbers == 0 => (self.plain_numbers, self.first_plain_number) = (1, number),
            None => self.plain_numbers += 1,
        }
    }

    fn take_for_dates(&mut self) {
        self.job.are_dates = Some(true);
        self.times.iter_mut().for_each(|time| *time = dates::of_number(*time).map_or(f64::NAN, Date::time));
    }

    /// Gives each value's time, with NaN for none. The error is a clause about one of the values.
    pub fn finish(mut self) -> std::result::Result<Vec<f64>, String> {
        match (self.job.are_dates, self.possible_dates, self.plain_numbers) {
            (Some(_), ..) => {}
            (None, 1.., 0) => self.take_for_dates(),
            (None, dates, numbers) if dates > numbers => {
                return Err(format!(
                    "'{}' is no date, and most other times are dates like 20201231; correct it or leave it empty",
                    self.first_plain_number
                ));
            }
            (None, ..) => self.job.are_dates = self.times.iter().any(|time| !time.is_nan()).then_some(false),
        }
        Ok(self.times)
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
