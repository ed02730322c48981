//! The traces that a full disk leaves in files, whatever GDAL reported.

use std::fs::{self, OpenOptions};
use std::io::{self, Seek, SeekFrom, Write};
use std::path::Path;

use crate::common::has_extension;

/// Side files that are small enough to be written at once, so that a failure leaves them empty.
const DESCRIPTIONS: [&str; 6] = ["prj", "cpg", "xml", "hdr", "tfw", "wld"];
/// More than is left in a file's last block.
const PROBE: [u8; 4096] = [0; 4096];

/// Fails if a file in the folder of `output` cannot grow, or is a side file that was left empty.
pub fn check(output: &Path) -> io::Result<()> {
    for entry in fs::read_dir(output.parent().unwrap_or(output))? {
        let path = entry?.path();
        if path.is_file() {
            let mut file = OpenOptions::new().write(true).open(&path)?;
            let length = file.seek(SeekFrom::End(0))?;
            file.write_all(&PROBE)?;
            file.set_len(length)?;
            if length == 0 && has_extension(&path, &DESCRIPTIONS) {
                let name = path.file_name().unwrap_or_default().display();
                return Err(io::Error::other(format!("'{name}' was left empty")));
            }
        }
    }
    Ok(())
}
