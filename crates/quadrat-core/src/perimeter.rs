/// The fewest sides around so many square cells: those of a square, or of one with part of a row more.
///
/// ```
/// assert_eq!([0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 7.0].map(quadrat_core::least_perimeter), [0.0, 4.0, 6.0, 8.0, 8.0, 10.0, 12.0]);
/// ```
#[inline(always)]
pub fn least_perimeter(cells: f64) -> f64 {
    // Below 2^48, a root that is not whole is never rounded to a whole or a half number.
    2.0 * (2.0 * cells.sqrt()).ceil()
}
