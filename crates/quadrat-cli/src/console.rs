//! What the user sees: the progress bar, warnings, the log behind `-v`, and the result.

use std::io::{self, Write};
use std::sync::{LazyLock, Mutex, PoisonError};
use std::time::Instant;

use anyhow::{Context, Result};
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use quadrat_core::Notice;
use tracing::Level;

use crate::common::Common;

const TICKS: u64 = 1000;
/// More warnings than this from GDAL are a flood, one per block or feature.
const MOST_WARNINGS: usize = 20;

static BAR: LazyLock<ProgressBar> =
    LazyLock::new(|| ProgressBar::with_draw_target(Some(TICKS), ProgressDrawTarget::hidden()));

static START: LazyLock<Instant> = LazyLock::new(Instant::now);
/// The warnings that have been shown during the work.
static WARNINGS: Mutex<Vec<String>> = Mutex::new(Vec::new());

pub fn start(common: &Common) {
    LazyLock::force(&START);
    if common.verbose > 0 {
        let level = if common.verbose > 1 { Level::TRACE } else { Level::DEBUG };
        let log = tracing_subscriber::fmt().with_max_level(level).with_target(false).with_writer(io::stderr);
        log.with_timer(tracing_subscriber::fmt::time::uptime()).init();
    } else if !common.quiet {
        if let Ok(style) = ProgressStyle::with_template("{wide_bar} {percent:>3}% {elapsed}, {eta} left") {
            BAR.set_style(style);
        }
        // This target draws on a terminal only.
        BAR.set_draw_target(ProgressDrawTarget::stderr());
    }
}

pub fn progress(share: f64) {
    BAR.set_position((share * TICKS as f64) as u64);
}

/// Writes a line to standard error. A closed stream is no reason to stop the job.
fn line(text: &str) {
    let _ = writeln!(io::stderr(), "{text}");
}

/// Removes the progress bar and says why the command ends.
pub fn tell(text: &str) {
    BAR.finish_and_clear();
    line(text);
}

/// Shows a warning once, and keeps it for the report.
pub fn warn(text: &str) {
    warn_below(usize::MAX, text);
}

/// The same for a warning from GDAL.
pub fn relay(text: &str) {
    warn_below(MOST_WARNINGS, text);
}

fn warn_below(most: usize, text: &str) {
    let mut warnings = WARNINGS.lock().unwrap_or_else(PoisonError::into_inner);
    if warnings.len() < most && !warnings.iter().any(|seen| seen == text) {
        warnings.push(text.into());
        show_warning(text);
    }
}

fn show_warning(text: &str) {
    let text = format!("warning: {text}");
    // Suspending redraws the bar, which must not appear before the work has begun.
    if BAR.position() == 0 { line(&text) } else { BAR.suspend(|| line(&text)) }
}

pub fn notice(notice: &Notice) {
    match notice {
        Notice::Warning(text) => warn(text),
        Notice::Detail(text) => tracing::debug!("{text}"),
    }
}

/// Ends a command that has written `path`.
pub fn conclude(common: &Common, path: &str, mut report: serde_json::Value, summary: &str) -> Result<()> {
    report["output"]["path"] = path.into();
    answer(common, report, &format!("{path}: {summary}"))
        .context("the output is written, but the report could not be printed")
}

/// Removes the progress bar, shows the report's warnings, and prints the report or the summary.
pub fn answer(common: &Common, mut report: serde_json::Value, summary: &str) -> io::Result<()> {
    report["warnings"].as_array().into_iter().flatten().filter_map(serde_json::Value::as_str).for_each(show_warning);
    BAR.finish_and_clear();
    let seconds = START.elapsed().as_secs_f64();
    report["seconds"] = seconds.into();
    if let Some(warnings) = report["warnings"].as_array_mut() {
        warnings.extend(WARNINGS.lock().unwrap_or_else(PoisonError::into_inner).drain(..).map(Into::into));
    }
    let text = match (common.json, common.quiet) {
        (true, _) => format!("{report:#}\n"),
        (false, false) => format!("{summary}, in {seconds:.2} s\n"),
        (false, true) => return Ok(()),
    };
    print(&text)
}

/// Writes to standard output. A reader that has gone is no error.
pub fn print(text: &str) -> io::Result<()> {
    io::stdout()
        .write_all(text.as_bytes())
        .or_else(|error| if error.kind() == io::ErrorKind::BrokenPipe { Ok(()) } else { Err(error) })
}
