//! A page as bytes. The reader checks every count and number before it is used.

use crate::quadtree::zorder::Square;
use crate::tin::cells::Cells;
use crate::tin::lattice::Lattice;
use crate::tin::page::Page;
use crate::tin::triangle::{Triangle, number, plan};

/// The bytes of a number that counts a page's vertices or triangles.
fn width(vertices: usize, triangles: usize) -> usize {
    if vertices.max(triangles) < 256 { 1 } else { 4 }
}

pub fn encode(Page { vertices, corners, cells, .. }: &Page) -> Vec<u8> {
    let counts = [vertices.len(), corners.len(), cells.starts.len()];
    let mut bytes: Vec<_> = counts.into_iter().flat_map(|count| (count as u32).to_le_bytes()).collect();
    bytes.extend(vertices.as_flattened().iter().flat_map(|value| value.to_le_bytes()));
    bytes.extend(cells.starts.iter().flat_map(|start| start.to_le_bytes()));
    let lengths = cells.bounds.windows(2).map(|ends| ends[1] - ends[0]);
    let numbers = corners.as_flattened().iter().copied().chain(lengths).chain(cells.members.iter().copied());
    match width(counts[0], counts[1]) {
        1 => bytes.extend(numbers.map(|number| number as u8)),
        _ => bytes.extend(numbers.flat_map(u32::to_le_bytes)),
    }
    bytes
}

fn take<'a, const N: usize>(bytes: &mut &'a [u8], count: usize) -> Option<&'a [[u8; N]]> {
    Some(bytes.split_off(..count.checked_mul(N)?)?.as_chunks().0)
}

/// None unless all are below `limit`.
fn numbers(bytes: &mut &[u8], width: usize, count: usize, limit: usize) -> Option<Vec<u32>> {
    let numbers: Vec<_> = match width {
        1 => take(bytes, count)?.iter().map(|&[byte]| byte.into()).collect(),
        _ => take(bytes, count)?.iter().map(|&word| u32::from_le_bytes(word)).collect(),
    };
    numbers.iter().max().is_none_or(|&most| (most as usize) < limit).then_some(numbers)
}

pub fn decode(lattice: &Lattice, square: Square, mut bytes: &[u8]) -> Option<Page> {
    let bytes = &mut bytes;
    let &[vertices, triangles, cells] = &numbers(bytes, 4, 3, usize::MAX)?[..] else { return None };
    let [vertices, triangles, cells] = [vertices, triangles, cells].map(|count| count as usize);
    let width = width(vertices, triangles);
    let limit = vertices;
    let values = take(bytes, vertices.checked_mul(3)?)?.iter().map(|&word| number(f64::from_le_bytes(word)).ok());
    let vertices = values.collect::<Option<Vec<_>>>()?.as_chunks().0.to_vec();
    let starts: Vec<_> = take(bytes, cells)?.iter().map(|&word| u16::from_le_bytes(word)).collect();
    let corners = numbers(bytes, width, triangles.checked_mul(3)?, limit)?.as_chunks().0.to_vec();
    let mut bounds = vec![0u32];
    for length in numbers(bytes, width, cells, triangles + 1)? {
        bounds.push(bounds[bounds.len() - 1].checked_add(length)?);
    }
    let members = numbers(bytes, width, bounds[cells] as usize, triangles)?;
    let page = Page { square, tile: lattice.tile(square), vertices, corners, cells: Cells { starts, bounds, members } };
    let is_sound = bytes.is_empty()
        && page.cells.starts.first() == Some(&0)
        && page.cells.starts.is_sorted_by(|a, b| a < b)
        && page.vertices.iter().all(|&vertex| lattice.holds(plan(vertex)))
        && page.triangles().all(|triangle| Triangle::anticlockwise(triangle.0) == Some(triangle));
    is_sound.then_some(page)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_mutated_record_is_refused_or_can_be_used() {
        let mut rng = fastrand::Rng::with_seed(0);
        let lattice = Lattice::new(10.0);
        let square = lattice.square(crate::geometry::edge::Bounds::of(&[[0.0; 2], [7.0; 2]]));
        let corners = |x: f64| [[x, 0.0, 1.0], [x + 1.0, 0.0, 2.0], [x, 7.0, 3.0]];
        let triangles: Vec<_> = (0..7).filter_map(|x| Triangle::new(corners(x.into()))).collect();
        let bytes = encode(&Page::new(&lattice, square, &triangles));
        assert!(decode(&lattice, square, &bytes).unwrap().triangles().eq(triangles));
        let mut refused = 0;
        for _ in 0..20_000 {
            let mut mutant = bytes[..if rng.u8(..10) == 0 { rng.usize(1..bytes.len()) } else { bytes.len() }].to_vec();
            let at = rng.usize(..mutant.len());
            mutant[at] = if rng.bool() { rng.u8(..) } else { rng.u8(..8) };
            let Some(page) = decode(&lattice, square, &mutant) else {
                refused += 1;
                continue;
            };
            assert!(page.height([rng.f64() * 7.0, rng.f64() * 7.0]).is_none_or(f64::is_finite));
            page.pair(&page, &Default::default(), |_, _| Ok(())).unwrap();
        }
        assert!(refused > 5000);
    }
}
