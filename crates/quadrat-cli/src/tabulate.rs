//! `quadrat tabulate`.

use std::path::Path;

use anyhow::{Result, ensure};
use clap::Args;
use quadrat_focal::Nodata;
use quadrat_overlay::Row;
use quadrat_zonal::{Legend, Matrix, Page};

use crate::areas::{self, Choice, Heading, Settings, Source};
use crate::common::{Common, is_csv};
use crate::gdal_errors::write_failed;
use crate::staging::Staging;
use crate::{console, crs, raster, vector};

/// A spreadsheet holds no more.
const MOST_COLUMNS: usize = 16_383;

#[derive(Args)]
#[command(after_help = "A and B may each be a raster too.

Examples:
  quadrat tabulate zones.gpkg landuse.gpkg areas.csv --a-field name --b-field class
  quadrat tabulate cover2001.tif cover2015.tif change.csv --wide --report change.html")]
pub struct Arguments {
    #[command(flatten)]
    inputs: vector::Arguments,
    /// The CSV file to write, with the columns a, b, area and percent (of the whole of a)
    #[arg(value_name = "OUT.csv")]
    output: String,
    /// The field that holds the classes of A; without it, each feature's id
    #[arg(long, value_name = "FIELD")]
    a_field: Option<String>,
    /// The field that holds the classes of B; without it, each feature's id
    #[arg(long, value_name = "FIELD")]
    b_field: Option<String>,
    /// The band to read, if A is a raster; 1 by default
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    a_band: Option<i64>,
    /// The band to read, if B is a raster
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    b_band: Option<i64>,
    /// Values of the rasters that count as nodata too
    #[arg(long, value_name = "CLASS[,CLASS]", value_delimiter = ',', allow_hyphen_values = true)]
    ignore: Vec<Nodata>,
    /// Write a matrix of areas: a row for each class of A, and a column for each class of B
    #[arg(long)]
    wide: bool,
    /// Also write a web page with the matrix as a heat map, and each class's gains and losses
    #[arg(long, value_name = "FILE.html")]
    report: Option<String>,
}

pub fn run(arguments: &Arguments, common: &Common) -> Result<()> {
    let Arguments { inputs, output: name, .. } = arguments;
    ensure!(is_csv(name), "the table is written as CSV; end the name '{name}' in .csv");
    if let Some(page) = arguments.report.as_ref().map(|page| page.to_lowercase()) {
        ensure!(page.ends_with(".html") || page.ends_with(".htm"), "--report writes a web page; end its name in .html");
    }
    raster::configure_gdal(&common.host())?;
    let mut sources = [
        Source::open(Choice {
            name: &inputs.a,
            layer: (inputs.a_layer.as_deref(), "--a-layer"),
            field: (arguments.a_field.as_deref(), "--a-field"),
            band: (arguments.a_band, "--a-band"),
        })?,
        Source::open(Choice {
            name: &inputs.b,
            layer: (inputs.b_layer.as_deref(), "--b-layer"),
            field: (arguments.b_field.as_deref(), "--b-field"),
            band: (arguments.b_band, "--b-band"),
        })?,
    ];
    let stage = |name: &String| {
        Staging::begin(Path::new(name), sources.iter().flat_map(Source::files).collect(), common.overwrite)
    };
    let (staging, page) = (stage(name)?, arguments.report.as_ref().map(stage).transpose()?);
    let settings = Settings {
        invalid: inputs.validity.invalid,
        grid_size: inputs.grid_size,
        ignore: &arguments.ignore,
        by_feature: false,
    };
    let (heading, rows) = areas::tabulate(&mut sources, &settings, common)?;

    let failed = |cause: csv::Error| write_failed(name, cause);
    let label = |layer: usize, rank: u32| heading.classes[layer][rank as usize].to_string();
    let (mut table, mut kept) = (csv::Writer::from_path(staging.path()).map_err(failed)?, Vec::<Row>::new());
    if !arguments.wide {
        table.write_record(["a", "b", "area", "percent"]).map_err(failed)?;
    }
    let mut report = rows.drain(|row| {
        if !arguments.wide {
            table.serialize((label(0, row.a), label(1, row.b), row.area, row.percent)).map_err(failed)?;
        }
        kept.extend((arguments.wide || page.is_some()).then_some(row));
        Ok(())
    })?;
    let matrix = Matrix::new(&kept);
    if arguments.wide {
        let columns = &matrix.classes[1];
        ensure!(
            columns.len() <= MOST_COLUMNS,
            "--wide has room for {MOST_COLUMNS} classes of B, not {}; leave it out",
            columns.len()
        );
        table
            .write_record(["a".into()].into_iter().chain(columns.iter().map(|&rank| label(1, rank))))
            .map_err(failed)?;
        matrix.lines().try_for_each(|(rank, areas)| table.serialize((label(0, rank), areas))).map_err(failed)?;
    }
    table.flush().map_err(|cause| failed(cause.into()))?;
    drop(table);
    if let Some((page, name)) = page.zip(arguments.report.as_ref()) {
        let html = html(&matrix, &sources, &heading)?;
        std::fs::write(page.path(), html).map_err(|cause| write_failed(name, cause))?;
        page.commit()?;
    }
    staging.commit()?;
    let unit = crs::area_unit(heading.crs.as_ref());
    let summary = format!("{} class pairs, area {} ({unit})", report["count"], report["area"].as_f64().unwrap_or(0.0));
    report["area_unit"] = unit.into();
    console::conclude(common, name, report, &summary)
}

fn html(matrix: &Matrix<'_>, sources: &[Source; 2], Heading { classes, crs }: &Heading) -> Result<String> {
    let [a, b] = [0, 1].map(|layer| {
        let (name, classes) = (sources[layer].name(), &classes[layer][..]);
        let title = Path::new(name).file_name().and_then(|name| name.to_str()).unwrap_or(name);
        match &sources[layer] {
            Source::Raster(input) => raster::legend(input, title, classes),
            Source::Polygons(..) => {
                Ok(Legend { title, classes, names: Default::default(), colours: Default::default() })
            }
        }
    });
    let is_change = match sources {
        [Source::Polygons(_, a), Source::Polygons(_, b)] => a.field().is_some() && b.field().is_some(),
        _ => matches!(sources, [Source::Raster(_), Source::Raster(_)]),
    };
    let (unit, square_metres) = (&crs::area_unit(crs.as_ref()), crs::square_metres(crs.as_ref()));
    Ok(Page { matrix, legends: [a?, b?], unit, square_metres, is_change }.html()?)
}
