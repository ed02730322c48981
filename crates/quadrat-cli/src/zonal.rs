//! `quadrat zonal`.

use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use clap::Args;
use gdal::vector::OGRFieldType as Type;
use quadrat_focal::{Metric, Nodata};
use quadrat_overlay::Class;
use quadrat_zonal::{Profile, Value};

use crate::areas::{self, Choice, Settings, Source};
use crate::common::{Common, Destination, choice};
use crate::diversity::METRICS;
use crate::staging::Staging;
use crate::vector::{Field, Record, Sink, Validity};
use crate::{console, crs, raster};

/// A GeoPackage has room for 2,000 fields in all.
const MOST_SHARES: usize = 1000;

#[derive(Args)]
#[command(after_help = "Example:\n  quadrat zonal districts.gpkg landcover.tif diversity.gpkg")]
pub struct Arguments {
    /// A polygon layer, or its .qdx index
    #[arg(value_name = "ZONES")]
    zones: String,
    /// The classes: a raster, or a polygon layer with --field
    #[arg(value_name = "COVER")]
    cover: String,
    /// The layer to read, if the file ZONES has several
    #[arg(long, value_name = "NAME")]
    zones_layer: Option<String>,
    /// The layer to read, if the file COVER has several
    #[arg(long, value_name = "NAME")]
    cover_layer: Option<String>,
    /// The field that holds the classes, if COVER is polygons
    #[arg(long)]
    field: Option<String>,
    /// The band to read, if COVER is a raster; 1 by default
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    band: Option<i64>,
    /// Values of the raster that count as nodata too
    #[arg(long, value_name = "CLASS[,CLASS]", value_delimiter = ',', allow_hyphen_values = true)]
    ignore: Vec<Nodata>,
    /// What to measure; by default all, with `share` only if --classes is given
    #[arg(long, value_name = "M[,M]", value_delimiter = ',', value_parser = choice::<Metric, _>(METRICS))]
    metric: Vec<Metric>,
    /// The classes whose summed share the metric `share` is
    #[arg(long, value_name = "CLASS[,CLASS]", value_delimiter = ',', allow_hyphen_values = true)]
    classes: Vec<String>,
    /// What relative-richness is a percentage of; by default the number of classes in all zones together
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    max_classes: Option<u32>,
    /// Leave out the field for each class's share
    #[arg(long)]
    no_shares: bool,
    #[command(flatten)]
    validity: Validity,
    #[command(flatten)]
    destination: Destination,
}

/// Whether the user's word names a class.
fn names(word: &str, class: &Class) -> bool {
    match class {
        Class::Text(text) => text == word || text == word.trim(),
        _ => word
            .trim()
            .parse()
            .map(Class::Integer)
            .or(word.trim().parse().map(Class::Real))
            .is_ok_and(|number| number == *class),
    }
}

/// The type of field that holds all these classes.
fn type_of(classes: &[Class]) -> Type::Type {
    let is_whole = |class: &Class| !matches!(class, Class::Real(code) if code.fract() != 0.0 || code.abs() > 1e15);
    match classes.iter().any(|class| matches!(class, Class::Text(_))) {
        true => Type::OFTString,
        false if classes.iter().all(is_whole) => Type::OFTInteger64,
        false => Type::OFTReal,
    }
}

fn spelled(class: &Class) -> String {
    if let Class::Text(text) = class { text.clone() } else { class.to_string() }
}

impl Arguments {
    fn metrics(&self) -> Result<Vec<Metric>> {
        let has_classes = !self.classes.is_empty();
        let all = METRICS
            .iter()
            .filter_map(|name| name.parse().ok())
            .filter(|&metric| has_classes || metric != Metric::Share);
        let metrics = if self.metric.is_empty() { all.collect() } else { self.metric.clone() };
        ensure!(
            metrics.contains(&Metric::Share) == has_classes,
            "the metric share and --classes need each other; give both or neither"
        );
        Ok(metrics)
    }
}

pub fn run(arguments: &Arguments, common: &Common) -> Result<()> {
    let Arguments { zones, cover, destination, .. } = arguments;
    let (metrics, sink) = (arguments.metrics()?, Sink::of(destination, "zones")?);
    raster::configure_gdal(&common.host())?;
    let mut sources = [
        Source::open(Choice {
            name: zones,
            layer: (arguments.zones_layer.as_deref(), "--zones-layer"),
            field: (None, ""),
            band: (None, ""),
        })?,
        Source::open(Choice {
            name: cover,
            layer: (arguments.cover_layer.as_deref(), "--cover-layer"),
            field: (arguments.field.as_deref(), "--field"),
            band: (arguments.band, "--band"),
        })?,
    ];
    match &sources {
        [Source::Raster(_), _] => bail!("'{zones}' is a raster; give the polygons of the zones first"),
        [_, Source::Polygons(_, field)] if field.field().is_none() => {
            bail!("'{cover}' is polygons; name the field of their classes with --field")
        }
        _ => {}
    }
    let staging = Staging::begin(
        Path::new(&destination.output),
        sources.iter().flat_map(Source::files).collect(),
        common.overwrite,
    )?;
    let settings =
        Settings { invalid: arguments.validity.invalid, grid_size: None, ignore: &arguments.ignore, by_feature: true };
    let (heading, rows) = areas::tabulate(&mut sources, &settings, common)?;
    let [features, classes] = &heading.classes;
    // Each zone's classes with their areas. NULL is no class.
    let (mut areas, mut is_met) = (vec![Vec::new(); features.len()], vec![false; classes.len()]);
    let mut report = rows.drain(|row| {
        if row.area > 0.0 && classes[row.b as usize] != Class::Null {
            areas[row.a as usize].push((row.b, row.area));
            is_met[row.b as usize] = true;
        }
        Ok(())
    })?;

    let met: Vec<_> = (0..classes.len() as u32).filter(|&rank| is_met[rank as usize]).collect();
    let shares = if arguments.no_shares { &[][..] } else { &met };
    ensure!(
        shares.len() <= MOST_SHARES,
        "the zones hold {} classes, too many for a field each; give --no-shares",
        shares.len()
    );
    if let Some(word) =
        arguments.classes.iter().find(|word| !met.iter().any(|&rank| names(word, &classes[rank as usize])))
    {
        let some: Vec<_> = met.iter().take(30).map(|&rank| spelled(&classes[rank as usize])).collect();
        console::warn(&format!(
            "--classes lists '{word}', which no zone holds; the classes include: {}",
            some.join(", ")
        ));
    }
    let square_metres = crs::square_metres(heading.crs.as_ref());
    if square_metres.is_none() && metrics.contains(&Metric::RichnessDensity) {
        console::warn("the layers have no CRS, so richness_density takes their unit for the metre");
    }
    let profile = Profile {
        is_chosen: classes.iter().map(|class| arguments.classes.iter().any(|word| names(word, class))).collect(),
        all_classes: arguments.max_classes.map_or(met.len(), |count| count as usize),
        square_metres: square_metres.unwrap_or(1.0),
    };
    let class_type = type_of(classes);
    let kind = |metric| match metric {
        Metric::Richness => Type::OFTInteger,
        Metric::Majority => class_type,
        _ => Type::OFTReal,
    };
    let of_metrics = metrics.iter().map(|&metric| Field::new(&metric.to_string().replace('-', "_"), kind(metric)));
    let of_shares =
        shares.iter().map(|&rank| Field::new(&format!("share_{}", spelled(&classes[rank as usize])), Type::OFTReal));
    let added: Vec<_> =
        [Field::new("class_area", Type::OFTReal)].into_iter().chain(of_metrics).chain(of_shares).collect();

    let [Source::Polygons(input, _), _] = &sources else { bail!("the zones are no polygons") };
    sink.extend(input, &added, &staging, |zone, record: &mut Record| {
        let areas = areas.get(zone).with_context(|| format!("'{zones}' changed while it was read; run again"))?;
        let total = areas.iter().map(|(_, area)| area).sum::<f64>() + 0.0;
        record.push_real(Some(total));
        for value in metrics.iter().map(|&metric| profile.measure(metric, areas)) {
            match value {
                Some(Value::Count(count)) => record.push(Some(count.to_string().as_bytes())),
                Some(Value::Class(rank)) if class_type == Type::OFTReal => {
                    record.push_real(spelled(&classes[rank as usize]).parse().ok())
                }
                Some(Value::Class(rank)) => record.push(Some(spelled(&classes[rank as usize]).as_bytes())),
                Some(Value::Number(number)) => record.push_real(Some(number)),
                None => record.push(None),
            }
        }
        let area_of = |rank| areas.binary_search_by_key(rank, |&(class, _)| class).map_or(0.0, |at| areas[at].1);
        shares.iter().for_each(|rank| record.push_real((total > 0.0).then(|| area_of(rank) / total)));
        Ok(())
    })?;
    staging.commit()?;
    (report["count"], report["area_unit"]) = (features.len().into(), crs::area_unit(heading.crs.as_ref()).into());
    console::conclude(common, &destination.output, report, &format!("{} zones, {} classes", features.len(), met.len()))
}
