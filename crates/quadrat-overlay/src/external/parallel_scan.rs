//! Parallel work on the items of a scan, which goes on meanwhile.

use std::sync::mpsc::channel;

use quadrat_core::Result;

/// Takes an item, and the records that it holds.
pub type Feed<'a, T> = dyn FnMut(T, usize) -> Result<()> + 'a;

/// A larger task gains nothing.
pub const MOST_RECORDS_PER_TASK: usize = 2048;

/// Groups the items that `scan` feeds into tasks for `work`, and gives the outcomes to `keep` in no
/// particular order. The tasks that wait hold about `batch` records in all.
///
/// When enough are waiting, the scan does the next one itself. So it never blocks, and one thread suffices.
pub fn parallel_scan<T: Send, R: Send>(
    batch: usize,
    scan: impl FnOnce(&mut Feed<'_, T>) -> Result<()>,
    work: impl Fn(Vec<T>) -> Result<R> + Sync,
    mut keep: impl FnMut(R) -> Result<()>,
) -> Result<()> {
    // One item may be larger than a task should be.
    let most_waiting = (4 * (rayon::current_num_threads() - 1)).min(batch / 256);
    let per_task = (batch / (most_waiting + 1)).min(MOST_RECORDS_PER_TASK);
    let (sender, outcomes) = channel();
    let work = &work;
    let mut items = Vec::new();
    let mut held = 0;
    let mut waiting = 0;
    rayon::in_place_scope(|scope| {
        scan(&mut |item, records| {
            items.push(item);
            held += records.max(1);
            if held < per_task {
                return Ok(());
            }
            for outcome in outcomes.try_iter() {
                waiting -= 1;
                keep(outcome?)?;
            }
            let task = std::mem::take(&mut items);
            let sender = sender.clone();
            held = 0;
            if waiting >= most_waiting {
                return keep(work(task)?);
            }
            waiting += 1;
            // The receiver outlives the scope.
            scope.spawn(move |_| _ = sender.send(work(task)));
            Ok(())
        })
    })?;
    outcomes.try_iter().chain([work(items)]).try_for_each(|outcome| keep(outcome?))
}
