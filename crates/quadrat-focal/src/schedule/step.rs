//! What a job asks of its host next.

use quadrat_core::Notice;

use crate::Rect;

/// What a job needs its host to do next.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Step {
    /// Read this rectangle of the input and [`push`](Job::push) it. A cell may be asked for again.
    Read(Rect),
    /// [`Pull`](Job::pull) this rectangle of the output and write it. Each cell comes once.
    Write(Rect),
    /// The job is computing: show progress, look for a cancel, and ask again.
    Wait,
    /// Log this.
    Notice(Notice),
    /// The whole output has been pulled.
    Done,
}
