//! The file under the B-tree: blocks with checksums, which redb sees as plain bytes.
//!
//! redb trusts the pages that it reads, and writes to any file that it opens. So each block is checked here, and
//! writes are held back until an edit is sure to need them: reading a file never changes it, even one that a killed
//! edit left to be recovered.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use foldhash::HashMap;
use twox_hash::XxHash3_64;

/// The file starts with a magic number and a version.
const LEAD: u64 = 16;
const BLOCK: usize = 4096;
/// A checksum comes first. redb's header then ends within the file's first sector, and so is written whole or not at
/// all.
const STORED: usize = 8 + BLOCK;
/// An edit holds back no more blocks than this.
const MOST_HELD: usize = 1024;

#[derive(Debug)]
enum Held {
    Write(u64, Arc<[u8]>),
    Length(u64),
    Sync,
}

#[derive(Debug, Default)]
struct Backlog {
    steps: Vec<Held>,
    blocks: HashMap<u64, Arc<[u8]>>,
}

#[derive(Debug)]
struct State {
    file: File,
    is_writable: bool,
    /// In blocks.
    length: u64,
    backlog: Option<Backlog>,
    /// After a failed step, redb's picture of the file is wrong, so it may write no more.
    failure: Option<io::ErrorKind>,
    traffic: [u64; 2],
}

#[derive(Clone, Debug)]
pub struct Blocks(Arc<Mutex<State>>);

fn offset(block: u64) -> u64 {
    LEAD + block * STORED as u64
}

impl State {
    fn read(&mut self, block: u64) -> io::Result<[u8; STORED]> {
        let mut stored = [0; STORED];
        if let Some(held) = self.backlog.as_ref().and_then(|backlog| backlog.blocks.get(&block)) {
            stored.copy_from_slice(held);
            return Ok(stored);
        }
        self.file.seek(SeekFrom::Start(offset(block)))?;
        self.file.read_exact(&mut stored)?;
        self.traffic[0] += 1;
        match stored[..8] == XxHash3_64::oneshot_with_seed(block, &stored[8..]).to_le_bytes() {
            true => Ok(stored),
            false => Err(io::Error::new(io::ErrorKind::InvalidData, format!("block {block} fails its checksum"))),
        }
    }

    fn perform(&mut self, step: Held) -> io::Result<()> {
        if let Some(backlog) = &mut self.backlog {
            if let Held::Write(block, stored) = &step {
                backlog.blocks.insert(*block, Arc::clone(stored));
            }
            backlog.steps.push(step);
            return if self.is_writable && backlog.steps.len() > MOST_HELD { self.release() } else { Ok(()) };
        }
        self.failure.map_or(Ok(()), |kind| Err(io::Error::from(kind)))?;
        match step {
            Held::Write(block, stored) => {
                self.traffic[1] += 1;
                self.file.seek(SeekFrom::Start(offset(block))).and_then(|_| self.file.write_all(&stored))
            }
            Held::Length(blocks) => self.file.set_len(offset(blocks)),
            Held::Sync => self.file.sync_data(),
        }
        .inspect_err(|cause| self.failure = Some(cause.kind()))
    }

    /// In their order, which is what makes a commit safe.
    fn release(&mut self) -> io::Result<()> {
        self.backlog.take().into_iter().flat_map(|backlog| backlog.steps).try_for_each(|step| self.perform(step))
    }
}

impl Blocks {
    pub fn new(file: File, is_writable: bool) -> io::Result<Self> {
        let length = file.metadata()?.len().saturating_sub(LEAD) / STORED as u64;
        let state =
            State { file, is_writable, length, backlog: Some(Backlog::default()), failure: None, traffic: [0; 2] };
        Ok(Self(Arc::new(Mutex::new(state))))
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Whether the file is as long as redb's header says, which redb would assert.
    pub fn is_whole(&self) -> io::Result<bool> {
        let mut state = self.state();
        let header = state.read(0)?;
        let [lead, full, regions, rest] =
            [16, 20, 24, 28].map(|at| u128::from(u32::from_le(bytemuck::pod_read_unaligned(&header[8 + at..][..4]))));
        Ok(u128::from(state.length) > regions * (lead + full) + if rest > 0 { lead + rest } else { 0 })
    }

    /// Does what was held back, and holds back no more.
    pub fn release(&self) -> io::Result<()> {
        self.state().release()
    }

    /// The blocks read from the file, and those written to it.
    pub fn traffic(&self) -> [u64; 2] {
        self.state().traffic
    }
}

/// For each block that some bytes touch: its number, where they start in it, and which of them are in it.
fn spans(start: u64, length: usize) -> impl Iterator<Item = (u64, usize, std::ops::Range<usize>)> {
    let mut done = 0;
    std::iter::from_fn(move || {
        let at = start + done as u64;
        let first = done;
        let within = at as usize % BLOCK;
        done = length.min(done + BLOCK - within);
        (first < length).then_some((at / BLOCK as u64, 8 + within, first..done))
    })
}

impl redb::StorageBackend for Blocks {
    fn len(&self) -> io::Result<u64> {
        Ok(self.state().length * BLOCK as u64)
    }

    fn read(&self, start: u64, bytes: &mut [u8]) -> io::Result<()> {
        let mut state = self.state();
        spans(start, bytes.len()).try_for_each(|(block, within, part)| {
            state.read(block).map(|stored| bytes[part.clone()].copy_from_slice(&stored[within..][..part.len()]))
        })
    }

    fn set_len(&self, bytes: u64) -> io::Result<()> {
        let mut state = self.state();
        let length = bytes.div_ceil(BLOCK as u64);
        state.length = length;
        state.perform(Held::Length(length))
    }

    fn sync_data(&self) -> io::Result<()> {
        self.state().perform(Held::Sync)
    }

    /// redb writes whole pages, and its header, which has a block to itself.
    fn write(&self, start: u64, bytes: &[u8]) -> io::Result<()> {
        let mut state = self.state();
        spans(start, bytes.len()).try_for_each(|(block, within, part)| {
            if within != 8 || (block > 0 && part.len() < BLOCK) {
                return Err(io::Error::other("a write to a part of a block"));
            }
            let mut stored = [0; STORED];
            stored[8..][..part.len()].copy_from_slice(&bytes[part]);
            let sum = XxHash3_64::oneshot_with_seed(block, &stored[8..]);
            stored[..8].copy_from_slice(&sum.to_le_bytes());
            state.perform(Held::Write(block, stored.into()))
        })
    }
}
