//! Writing a file.

use std::fs::File;
use std::io;
use std::path::Path;

use bytemuck::Zeroable;
use quadrat_core::output::{Draft, Target, write_failed};
use quadrat_core::{Error, Result};

use super::blocks::{WORDS, Writer};
use super::header::{Description, Header, LONGEST_DESCRIPTION, MAGIC, Repair, Source, VERSION};
use super::{chains, tree};
use crate::input::ingest::Input;
use crate::locate::cells::{self, Cell};
use crate::quadtree::entry::Entry;
use crate::quadtree::index::{CELL_MARGIN, Tree};
use crate::run::Stage;
use crate::{Invalid, LayerReport};

/// Writes the index of a layer under a temporary name, and renames it.
pub fn write(path: &Path, mut input: Input, source: Source, policy: Invalid, stage: &Stage<'_>) -> Result<()> {
    let failed = |cause: io::Error| write_failed(path.file_name().unwrap_or_default().display(), cause);
    let description = describe(&input.report, source, policy)?;
    let draft = Draft::begin(Target::replacing(path))?;
    let mut writer = Writer::new(File::create_new(draft.path()).map_err(failed)?);
    let mut header = Header {
        magic: MAGIC,
        version: VERSION,
        features: input.report.features,
        edges: input.edge_count(),
        fingerprint: input.fingerprint,
        low: input.bounds.low,
        high: input.bounds.high,
        description_bytes: description.len() as u64,
        ..Header::zeroed()
    };
    let padded = |bytes: &[u8]| u64::from_le_bytes(std::array::from_fn(|at| bytes.get(at).copied().unwrap_or(0)));
    writer.put([0; WORDS].into_iter().chain(description.chunks(8).map(padded))).map_err(failed)?;
    input.ids.read(stage.shares.batch, |ids| writer.put(ids.iter().map(|&id| id as u64)).map_err(failed))?;

    header.edges_at = writer.position;
    let mut numbers = 0..;
    let mut entries = Vec::new();
    let mut words = Vec::new();
    input.read(stage.shares.batch, |edges| {
        entries.clear();
        entries.extend(edges.iter().zip(&mut numbers).map(|(&edge, number)| Entry::new(0, number, edge)));
        chains::encode(&entries, &mut words);
        writer.put(words.drain(..)).map_err(failed)?;
        stage.cancel.check()
    })?;

    header.cells_at = writer.position;
    let index = input.index(Tree::for_cells, &stage.part(0.1, 0.5))?;
    drop(input);
    // The first cell to start in each block.
    let mut firsts = Vec::<[u64; 2]>::new();
    let walking = stage.part(0.5, 1.0);
    cells::visit(index, &stage.grid, |Cell { square, cover, entries: of_leaf, .. }, progress| {
        if firsts.last().is_none_or(|last| last[1] / (WORDS as u64) < writer.position / WORDS as u64) {
            firsts.push([square.start, writer.position]);
        }
        let (low, high) = square.corners();
        entries.clear();
        entries.extend(of_leaf.iter().filter(|entry| stage.grid.segment(&entry.edge).0.nears(low, high, CELL_MARGIN)));
        entries.sort_unstable_by_key(Entry::number);
        chains::encode(&entries, &mut words);
        let lead = [square.start, square.end(), cover.0.len() as u64, words.len() as u64];
        writer
            .put(lead.into_iter().chain(cover.0.iter().map(|owner| owner.0)).chain(words.drain(..)))
            .map_err(failed)?;
        walking.advance(progress)
    })?;
    header.cells_end = writer.position;
    header.tree_height = tree::write(&mut writer, firsts).map_err(failed)?;
    header.blocks = writer.end_block().map_err(failed)?;
    writer.finish(bytemuck::cast_slice(&[header])).map_err(failed)?;
    stage.advance(1.0)?;
    draft.commit()
}

fn describe(report: &LayerReport, source: Source, policy: Invalid) -> Result<Vec<u8>> {
    let LayerReport { invalid, invalid_ids, first_flaw, empty, mixed, with_z_or_m, vanished, vanished_ids, .. } =
        report.clone();
    let description = Description {
        source,
        policy,
        invalid,
        invalid_ids,
        first_flaw,
        without_polygons: empty,
        with_points_or_lines: mixed,
        with_z_or_m,
        repair: Some(Repair { vanished, vanished_ids }),
    };
    (serde_json::to_vec(&description).ok().filter(|text| text.len() as u64 <= LONGEST_DESCRIPTION)).ok_or_else(|| {
        Error::Invalid("the names and the CRS of an index's source must be text of under a megabyte".into())
    })
}
