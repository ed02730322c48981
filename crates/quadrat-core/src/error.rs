use std::any::Any;
use std::fmt;

/// The result of anything in Quadrat that can fail.
pub type Result<T> = std::result::Result<T, Error>;

/// Why a job stopped. The text names the cause and the fix, in the host's own option names.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Error {
    /// An option or an input cannot be used.
    Invalid(String),
    /// The job does not fit in the memory budget.
    Memory(String),
    /// The job was cancelled.
    Cancelled,
    /// The host broke the calling protocol.
    Misuse(String),
    /// A fault in Quadrat, or the system refused a resource.
    Internal(String),
}

impl Error {
    /// Describes the payload of a caught panic.
    pub fn from_panic(payload: &(dyn Any + Send)) -> Self {
        let text = (payload.downcast_ref::<String>().map(String::as_str))
            .or_else(|| payload.downcast_ref::<&str>().copied())
            .unwrap_or("unknown cause");
        Self::Internal(format!("internal error in Quadrat, please report it: {text}"))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Invalid(text) | Self::Memory(text) | Self::Misuse(text) | Self::Internal(text) => text,
            Self::Cancelled => "cancelled",
        })
    }
}

impl std::error::Error for Error {}

/// A line for the host's log.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Notice {
    /// The result may not be what the user meant; always show it.
    Warning(String),
    /// How the job is being run; show it on request.
    Detail(String),
}
