//! Axis-aligned boxes, and sums of their volumes.

/// Each one multiplies the worst case by the root of the number of boxes.
pub const MOST_DIMENSIONS: usize = 8;

/// The low and the high end of a box along one axis.
pub type Span = [f64; 2];

/// Some boxes out of many, none of them flat.
#[derive(Clone, Copy)]
pub struct Boxes<'a> {
    /// For each axis, the span of each box.
    pub axes: &'a [Vec<Span>],
    /// The numbers of those that are meant.
    pub members: &'a [u32],
}

impl<'a> Boxes<'a> {
    /// Those of the members, in order.
    pub fn spans(self, axis: usize) -> impl Iterator<Item = Span> + 'a {
        self.members.iter().map(move |&member| self.axes[axis][member as usize])
    }

    /// With overlaps counted for each box.
    pub fn sum(self) -> f64 {
        let own = |&member: &u32| volume(self.axes.iter().map(|spans| spans[member as usize]));
        self.members.iter().map(own).fold(Total::default(), Total::plus).value()
    }
}

#[inline]
pub fn volume(spans: impl IntoIterator<Item = Span>) -> f64 {
    spans.into_iter().map(|[low, high]| high - low).product()
}

/// The part that two spans share, which is reversed or flat if there is none.
#[inline]
pub fn meet(one: Span, other: Span) -> Span {
    [if one[0] > other[0] { one[0] } else { other[0] }, if one[1] < other[1] { one[1] } else { other[1] }]
}

/// A sum that carries what each addition rounds off, so that its error does not grow with its terms.
#[derive(Clone, Copy, Default)]
pub struct Total {
    sum: f64,
    lost: f64,
}

impl Total {
    #[inline]
    pub fn plus(self, term: f64) -> Self {
        let sum = self.sum + term;
        let taken = sum - self.sum;
        Self { sum, lost: self.lost + ((self.sum - (sum - taken)) + (term - taken)) }
    }

    pub fn value(self) -> f64 {
        self.sum + self.lost
    }
}
