//! A stream of 64-bit words, in blocks that each end in a checksum.

use std::fs::File;
use std::io::{self, BufWriter, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use quadrat_core::{Error, Result};
use twox_hash::XxHash3_64;

pub const BLOCK_BYTES: u64 = 4096;
/// The words of a block, without its checksum.
pub const WORDS: usize = BLOCK_BYTES as usize / 8 - 1;

/// Little-endian words, and their checksum.
type Block = [u64; WORDS + 1];

/// The number is the seed, so that a block in the wrong place is damage too.
fn checksum(number: u64, block: &Block) -> u64 {
    XxHash3_64::oneshot_with_seed(number, bytemuck::cast_slice(&block[..WORDS])).to_le()
}

pub struct Writer {
    file: BufWriter<File>,
    block: Block,
    /// The number of the next word.
    pub position: u64,
}

impl Writer {
    pub fn new(file: File) -> Self {
        Self { file: BufWriter::with_capacity(1 << 18, file), block: [0; _], position: 0 }
    }

    pub fn put(&mut self, words: impl IntoIterator<Item = u64>) -> io::Result<()> {
        for word in words {
            let at = (self.position % WORDS as u64) as usize;
            self.block[at] = word.to_le();
            if at + 1 == WORDS {
                self.block[WORDS] = checksum(self.position / WORDS as u64, &self.block);
                self.file.write_all(bytemuck::cast_slice(&self.block))?;
            }
            self.position += 1;
        }
        Ok(())
    }

    /// Fills the block with zeros, and returns the number of the next.
    pub fn end_block(&mut self) -> io::Result<u64> {
        self.put((self.position..self.position.next_multiple_of(WORDS as u64)).map(|_| 0))?;
        Ok(self.position / WORDS as u64)
    }

    /// Replaces the first block, and waits until all is on the disk.
    pub fn finish(mut self, header: &[u64]) -> io::Result<()> {
        self.file.rewind()?;
        self.position = 0;
        self.put(header.iter().copied())?;
        self.end_block()?;
        self.file.into_inner()?.sync_all()
    }
}

/// An open file, which any number of threads may read.
pub struct Blocks {
    file: Mutex<File>,
    pub path: PathBuf,
    pub reads: AtomicU64,
}

impl Blocks {
    pub fn new(file: File, path: &Path) -> Self {
        Self { file: Mutex::new(file), path: path.into(), reads: AtomicU64::new(0) }
    }

    /// `state` ends in what should come before the advice to build again.
    pub fn refuse(&self, state: &str) -> Error {
        Error::Invalid(format!("the index '{}' {state} build it again from its layer", self.path.display()))
    }

    pub fn damaged(&self, how: impl std::fmt::Display) -> Error {
        self.refuse(&format!("is damaged ({how});"))
    }

    /// Fills `blocks` from the one numbered `first`.
    fn read(&self, first: u64, blocks: &mut [Block]) -> Result<()> {
        let mut file = self.file.lock().unwrap_or_else(PoisonError::into_inner);
        file.seek(SeekFrom::Start(first * BLOCK_BYTES))
            .and_then(|_| file.read_exact(bytemuck::cast_slice_mut(blocks.as_flattened_mut())))
            .map_err(|cause| self.damaged(format!("block {first} cannot be read: {cause}")))?;
        drop(file);
        self.reads.fetch_add(blocks.len() as u64, Ordering::Relaxed);
        match (first..).zip(&*blocks).find(|(number, block)| block[WORDS] != checksum(*number, block)) {
            Some((number, _)) => Err(self.damaged(format!("block {number} fails its checksum"))),
            None => Ok(()),
        }
    }
}

/// Reads a range of words, and nothing outside it whatever the counts in it say.
pub struct Reader {
    pub blocks: Arc<Blocks>,
    pub unread: Range<u64>,
    /// The blocks in hand, the number of the first, and how many to fetch at once.
    held: Vec<Block>,
    first: u64,
    ahead: u64,
}

impl Reader {
    /// For going through all of the range.
    pub fn scanning(blocks: &Arc<Blocks>, unread: Range<u64>) -> Self {
        Self { ahead: 32, ..Self::probing(blocks, unread) }
    }

    /// For a few words.
    pub fn probing(blocks: &Arc<Blocks>, unread: Range<u64>) -> Self {
        Self { blocks: Arc::clone(blocks), unread, held: Vec::new(), first: 0, ahead: 1 }
    }

    /// The position after `count` more words, if the range has them.
    pub fn after(&self, count: u64) -> Result<u64> {
        (self.unread.start.checked_add(count).filter(|&end| end <= self.unread.end))
            .ok_or_else(|| self.blocks.damaged("a count runs past the end of its section"))
    }

    pub fn skip(&mut self, count: u64) -> Result<()> {
        self.unread.start = self.after(count)?;
        Ok(())
    }

    #[inline]
    pub fn word(&mut self) -> Result<u64> {
        let number = self.unread.start / WORDS as u64;
        let at = (self.unread.start % WORDS as u64) as usize;
        self.skip(1)?;
        if number - self.first >= self.held.len() as u64 {
            self.fetch(number)?;
        }
        Ok(u64::from_le(self.held[(number - self.first) as usize][at]))
    }

    pub fn words<const N: usize>(&mut self) -> Result<[u64; N]> {
        let mut words = [0; N];
        for word in &mut words {
            *word = self.word()?;
        }
        Ok(words)
    }

    #[cold]
    fn fetch(&mut self, number: u64) -> Result<()> {
        let mut held = std::mem::take(&mut self.held);
        held.resize(self.ahead.min(self.unread.end.div_ceil(WORDS as u64) - number) as usize, [0; _]);
        self.blocks.read(number, &mut held)?;
        (self.held, self.first) = (held, number);
        Ok(())
    }
}
