//! One change to a stored surface, as a user writes it.

use bytemuck::{Pod, Zeroable};
use quadrat_core::{Error, Result};

use super::triangle::number;

/// What a change does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Action {
    /// Adds a vertex at `at`, with the height `z`.
    Insert,
    /// Moves the vertex at `at` to `to`, or to the height `z`, or both.
    Move,
    /// Removes the vertex at `at`.
    Delete,
    /// Replaces the edge from `at` to `to` by the other diagonal of its two triangles.
    Flip,
}

impl Action {
    pub(super) const ALL: [Self; 4] = [Self::Insert, Self::Move, Self::Delete, Self::Flip];

    pub(super) fn name(self) -> &'static str {
        ["insert", "move", "delete", "flip"][self as usize]
    }
}

/// A change that has the numbers that its action needs.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct Change {
    pub(super) id: i64,
    action: u64,
    pub(super) at: [f64; 2],
    /// NaN where there is none.
    pub(super) z: f64,
    pub(super) to: [f64; 2],
}

impl Change {
    /// The numbers are `x`, `y`, `z`, `to_x` and `to_y`, with NaN for none. With no action, it is an insert.
    /// Messages name the change by its `id`.
    pub fn new(id: i64, action: Option<&str>, numbers: [f64; 5]) -> Result<Self> {
        let action = action.unwrap_or(Action::Insert.name());
        let refuse = |cause: &str| Error::Invalid(format!("change {id} {cause}"));
        let action = Action::ALL
            .into_iter()
            .find(|known| known.name().eq_ignore_ascii_case(action.trim()))
            .ok_or_else(|| refuse(&format!("has the action '{action}'; it must be insert, move, delete or flip")))?;
        let mut values = numbers;
        for value in values.iter_mut().filter(|value| !value.is_nan()) {
            *value = number(*value).map_err(|cause| refuse(&format!("{cause}; correct it")))?;
        }
        let [x, y, z, to_x, to_y] = values;
        let [has_x, has_y, has_z, has_to_x, has_to_y] = values.map(|value| !value.is_nan());
        let (fits, needs) = match action {
            Action::Insert => (has_z && !has_to_x, "x, y and z, and no to_x or to_y"),
            Action::Move => (has_z || has_to_x, "x and y, with a new z, or to_x and to_y, or both"),
            Action::Delete => (!has_to_x, "x and y, and no to_x or to_y"),
            Action::Flip => (has_to_x, "x and y for one end of the edge, and to_x and to_y for the other"),
        };
        if !(fits && has_x && has_y && has_to_x == has_to_y) {
            return Err(refuse(&format!("has the wrong values; to {} it needs {needs}", action.name())));
        }
        Ok(Self { id, action: action as u64, at: [x, y], z, to: [to_x, to_y] })
    }

    pub(super) fn action(&self) -> Action {
        Action::ALL[self.action as usize]
    }
}
