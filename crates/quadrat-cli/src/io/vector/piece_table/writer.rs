//! A thread that does nothing but run SQLite, which is the slowest part of writing.

use std::sync::mpsc::{SyncSender, sync_channel};
use std::thread::{Builder, JoinHandle};

use anyhow::{Result, anyhow};
use rusqlite::Connection;

/// Enough to keep the thread busy while a part of the R-tree is sorted.
const MOST_WAITING_ORDERS: usize = 32;

type Order = Box<dyn FnOnce(&Connection) -> rusqlite::Result<()> + Send>;

/// Dropping it waits for the thread, so nothing is written afterwards.
pub struct Writer {
    orders: Option<SyncSender<Order>>,
    thread: Option<JoinHandle<rusqlite::Result<()>>>,
}

impl Writer {
    pub fn start(database: Connection) -> Result<Self> {
        let (orders, received) = sync_channel::<Order>(MOST_WAITING_ORDERS);
        let thread = Builder::new().name("quadrat-sqlite".into()).spawn(move || {
            received.into_iter().try_for_each(|order| order(&database))?;
            database.close().map_err(|(_, cause)| cause)
        })?;
        Ok(Self { orders: Some(orders), thread: Some(thread) })
    }

    /// Has an order carried out after those before it. An error may be that of an earlier one.
    pub fn run(&mut self, order: impl FnOnce(&Connection) -> rusqlite::Result<()> + Send + 'static) -> Result<()> {
        let is_sent = self.orders.as_ref().is_some_and(|orders| orders.send(Box::new(order)).is_ok());
        if is_sent { Ok(()) } else { self.finish() }
    }

    /// Waits for the last order, and closes the database.
    pub fn finish(&mut self) -> Result<()> {
        self.orders = None;
        let outcome = self.thread.take().and_then(|thread| thread.join().ok());
        Ok(outcome.ok_or_else(|| anyhow!("SQLite's thread has stopped"))??)
    }
}

impl Drop for Writer {
    fn drop(&mut self) {
        // The failure that has ended the writing is the one to report.
        let _ = self.finish();
    }
}
