//! The engine against brute force and published values.

mod case;
mod definition;
mod protocol;
mod right_answers;
