//! Ctrl-C and its kin: remove the unfinished output, then die of the signal.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use anyhow::Result;
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::{flag, low_level};

use crate::console;
use crate::io::staging;

/// Starts a thread that does so, which works even while the main thread is stuck inside GDAL.
pub fn watch() -> Result<()> {
    let received = Arc::new(AtomicUsize::new(0));
    let register = |signal: i32| flag::register_usize(signal, Arc::clone(&received), signal as usize);
    register(SIGINT)?;
    register(SIGTERM)?;
    #[cfg(unix)]
    {
        use signal_hook::consts::{SIGHUP, SIGXFSZ};
        // Under nohup, a hang-up must stay ignored.
        if !is_ignored(SIGHUP) {
            register(SIGHUP)?;
        }
        // With a handler, a write past the file size limit fails like one to a full disk.
        flag::register(SIGXFSZ, Arc::default())?;
    }
    std::thread::Builder::new().name("signals".into()).spawn(move || {
        while received.load(Ordering::Relaxed) == 0 {
            std::thread::sleep(Duration::from_millis(20));
        }
        let signal = received.load(Ordering::Relaxed) as i32;
        let _no_commit = staging::abandon();
        console::tell("cancelled");
        let _ = low_level::emulate_default_handler(signal);
        low_level::exit(128 + signal);
    })?;
    Ok(())
}

#[cfg(unix)]
#[expect(unsafe_code, reason = "signal-hook does not tell what a signal does now")]
fn is_ignored(signal: i32) -> bool {
    // SAFETY: all zeros are a valid sigaction, and with no new action the call only writes the present one there.
    unsafe {
        let mut present: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut present) == 0 && present.sa_sigaction == libc::SIG_IGN
    }
}
