//! Edges as chains: those that follow each other on a ring share their vertices.
//!
//! A chain is its length and the number of its first edge in one word, its owner, and its vertices.

use quadrat_core::Result;

use super::blocks::Reader;
use super::header::Header;
use crate::geometry::edge::{Edge, Owner};
use crate::quadtree::entry::Entry;

const LONGEST: usize = 1 << 12;

/// Appends edges that are in the order of their numbers.
pub fn encode(entries: &[Entry], words: &mut Vec<u64>) {
    let follows =
        |a: &Entry, b: &Entry| a.number() + 1 == b.number() && a.edge.tag == b.edge.tag && a.edge.to == b.edge.from;
    for chain in entries.chunk_by(follows).flat_map(|chain| chain.chunks(LONGEST)) {
        words.extend([(chain.len() as u64) << Entry::NUMBER_BITS | chain[0].number(), chain[0].edge.tag]);
        let vertices = [chain[0].edge.from].into_iter().chain(chain.iter().map(|entry| entry.edge.to));
        words.extend(vertices.flatten().map(f64::to_bits));
    }
}

pub fn owner(reader: &mut Reader, header: &Header) -> Result<Owner> {
    let word = reader.word()?;
    if word >> 32 >= header.features {
        return Err(reader.blocks.damaged("it names a feature that it does not have"));
    }
    Ok(Owner(word))
}

/// Appends the edges of the next chain.
pub fn decode(reader: &mut Reader, header: &Header, entries: &mut Vec<Entry>) -> Result<()> {
    let word = reader.word()?;
    let tag = owner(reader, header)?.0;
    let bounds = header.bounds();
    let length = word >> Entry::NUMBER_BITS;
    let first = word & Entry::MOST_EDGES;
    if length > LONGEST as u64 || first + length > header.edges {
        return Err(reader.blocks.damaged("it names an edge that it does not have"));
    }
    let mut vertex = || {
        let at = reader.words()?.map(f64::from_bits);
        if bounds.holds(at) { Ok(at) } else { Err(reader.blocks.damaged("a vertex is outside its bounds")) }
    };
    let mut from = vertex()?;
    for number in first..first + length {
        let to = vertex()?;
        entries.push(Entry::new(0, number, Edge { from, to, tag }));
        from = to;
    }
    Ok(())
}
