//! The static B-tree from a key to the cells around it. Each node is one block.

use std::io;
use std::sync::Arc;

use quadrat_core::Result;

use super::blocks::{Blocks, Reader, WORDS, Writer};

/// A node is a count and that many pairs of a first key and a position.
const FANOUT: usize = (WORDS - 1) / 2;
/// A tree this high indexes more words than a file can have.
pub const HIGHEST: u64 = 8;

/// Writes the levels over `pairs` from the bottom up, so that the root is the last block. Returns their number.
pub fn write(writer: &mut Writer, mut pairs: Vec<[u64; 2]>) -> io::Result<u64> {
    let mut height = 0;
    while height == 0 || pairs.len() > 1 {
        let write_node = |node: &[[u64; 2]]| {
            let position = writer.end_block()? * WORDS as u64;
            writer.put([node.len() as u64].into_iter().chain(node.as_flattened().iter().copied()))?;
            Ok([node[0][0], position])
        };
        pairs = pairs.chunks(FANOUT).map(write_node).collect::<io::Result<_>>()?;
        height += 1;
    }
    Ok(height)
}

/// The position in the last pair whose key is not above `key`, in a file of `count` blocks.
pub fn find(blocks: &Arc<Blocks>, count: u64, height: u64, key: u64) -> Result<u64> {
    (0..height).try_fold((count - 1) * WORDS as u64, |node, _| {
        let mut reader = Reader::probing(blocks, node..node.saturating_add(WORDS as u64).min(count * WORDS as u64));
        let mut child = None;
        for _ in 0..reader.word()? {
            let [first, position] = reader.words()?;
            if first > key {
                break;
            }
            child = Some(position);
        }
        child.ok_or_else(|| blocks.damaged("its tree lacks a key"))
    })
}
