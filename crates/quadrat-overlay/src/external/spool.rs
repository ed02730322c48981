//! Records that are written once and read in order, in memory while they fit and on disk beyond.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;

use bytemuck::Pod;
use quadrat_core::output::is_out_of_room;
use quadrat_core::{Error, Result};

/// A file with no name, so that the system removes it however the process ends.
#[derive(Default)]
pub struct SpillFile {
    file: Option<File>,
    records: u64,
}

fn failed(cause: io::Error) -> Error {
    let folder = std::env::temp_dir();
    let or_free_space = if is_out_of_room(&cause) { ", or free some disk space there" } else { "" };
    Error::Internal(format!(
        "cannot use a temporary file in '{}' ({cause}); set TMPDIR to another folder{or_free_space}",
        folder.display()
    ))
}

impl SpillFile {
    pub fn len(&self) -> u64 {
        self.records
    }

    pub fn append<T: Pod>(&mut self, records: &[T]) -> Result<()> {
        let file = match &mut self.file {
            Some(file) => file,
            None => self.file.insert(tempfile::tempfile().map_err(failed)?),
        };
        file.seek(SeekFrom::End(0)).and_then(|_| file.write_all(bytemuck::cast_slice(records))).map_err(failed)?;

        self.records += records.len() as u64;
        Ok(())
    }

    /// Moves up to `most` records from the front of `unread` into `buffer`.
    pub fn take<T: Pod>(&mut self, unread: &mut Range<u64>, most: usize, buffer: &mut Vec<T>) -> Result<()> {
        buffer.resize((unread.end - unread.start).min(most as u64) as usize, T::zeroed());
        if let Some(file) = &mut self.file {
            let position = SeekFrom::Start(unread.start * size_of::<T>() as u64);
            file.seek(position).and_then(|_| file.read_exact(bytemuck::cast_slice_mut(buffer))).map_err(failed)?;
        }
        unread.start += buffer.len() as u64;
        Ok(())
    }
}

/// The records that fit in `bytes`, but enough for a write to be worth its call.
pub fn capacity<T>(bytes: usize) -> usize {
    (bytes / size_of::<T>()).max(64)
}

/// Past its memory, a spool writes this part of that at a time.
const WRITES_PER_CAPACITY: usize = 32;

/// The first records stay in memory, and the later ones go to the file.
pub struct Spool<T> {
    first: Vec<T>,
    file: SpillFile,
    unwritten: Vec<T>,
    /// The most records in `first`, and in `unwritten`.
    capacity: usize,
    per_write: usize,
}

impl<T: Pod> Spool<T> {
    pub fn new(bytes: usize) -> Self {
        let per_write = capacity::<T>(bytes / WRITES_PER_CAPACITY);
        let capacity = capacity::<T>(bytes) - per_write;
        Self { first: Vec::new(), file: SpillFile::default(), unwritten: Vec::new(), capacity, per_write }
    }

    pub fn len(&self) -> u64 {
        self.file.records + (self.first.len() + self.unwritten.len()) as u64
    }

    #[inline]
    pub fn push(&mut self, record: T) -> Result<()> {
        let length = self.first.len();
        if length < self.capacity {
            // The buffer doubles as vectors do, but never past its capacity.
            if length == self.first.capacity() {
                self.first.reserve_exact(length.max(64).min(self.capacity - length));
            }
            self.first.push(record);
            return Ok(());
        }
        if self.unwritten.len() == self.per_write {
            self.file.append(&self.unwritten)?;
            self.unwritten.clear();
        }
        self.unwritten.push(record);
        Ok(())
    }

    /// Shows every record in order, up to `most` at a time.
    pub fn read(&mut self, most: usize, mut visit: impl FnMut(&[T]) -> Result<()>) -> Result<()> {
        self.first.chunks(most).try_for_each(&mut visit)?;
        let mut unread = 0..self.file.records;
        let mut buffer = Vec::new();
        while !unread.is_empty() {
            self.file.take(&mut unread, most, &mut buffer)?;
            visit(&buffer)?;
        }
        self.unwritten.chunks(most).try_for_each(visit)
    }
}
