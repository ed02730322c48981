//! The fields that describe the mix of classes in each zone.

use quadrat_core::{Chosen, Error, Resources, Result, Value};
use quadrat_focal::Metric;
use quadrat_overlay::Layer;

use crate::profile::{Measurement, Profile};
use crate::{Field, Kind, Records, Table};

/// A GeoPackage has room for 2,000 fields in all.
const MOST_SHARES: usize = 1000;

/// The metrics of a job that names none. People rely on these columns, so a new metric does not join them.
const DEFAULT_METRICS: [Metric; 10] = [
    Metric::Shannon,
    Metric::Simpson,
    Metric::ModifiedSimpson,
    Metric::ShannonEvenness,
    Metric::SimpsonEvenness,
    Metric::Richness,
    Metric::RelativeRichness,
    Metric::RichnessDensity,
    Metric::Majority,
    Metric::MajorityShare,
];

/// What to measure in the zones, which are the features of A.
#[derive(Clone, Debug, Default)]
pub struct Zonal {
    /// If there are none, those from `shannon` to `majority-share`, and `share` if there are `classes`.
    pub metrics: Vec<Metric>,
    /// The user's words for the classes that [`Metric::Share`] sums.
    pub classes: Vec<String>,
    /// What relative richness is relative to, if not to the classes of all zones.
    pub max_classes: Option<i64>,
    /// Leaves out the field for each class's share.
    pub no_shares: bool,
}

impl Zonal {
    /// Refuses options that do not fit together.
    pub fn check(&self, resources: &Resources) -> Result<()> {
        if let Some(metric) = self.metrics.iter().find(|metric| metric.is_only_of_windows()) {
            return Err(Error::Invalid(format!(
                "{metric} is a metric of windows; for the pattern in zones, use landscape"
            )));
        }
        if let Some(count) = self.max_classes.filter(|&count| count < 1) {
            return Err(resources.refuse("max_classes", "at least 1", count));
        }
        if !self.metrics.is_empty() && self.metrics.contains(&Metric::Share) == self.classes.is_empty() {
            return Err(Error::Invalid(format!(
                "the metric share and {} need each other; give both or neither",
                resources.name("classes")
            )));
        }
        Ok(())
    }

    fn metrics(&self) -> Vec<Metric> {
        if !self.metrics.is_empty() {
            return self.metrics.clone();
        }
        let share = (!self.classes.is_empty()).then_some(Metric::Share);
        DEFAULT_METRICS.into_iter().chain(share).collect()
    }

    /// A record for each zone. The table has kept its rows, and each feature of A is a class in it.
    /// The tabulation's report becomes this job's.
    pub fn finish(&self, table: &Table, report: &mut serde_json::Value) -> Result<Records> {
        let classes = table.classes(Layer::B).into_owned();
        let metrics = self.metrics();
        let resources = &table.resources;
        // Each zone's classes with their areas. NULL is no class.
        let mut zones = vec![Vec::new(); table.features[0]];
        let mut is_met = vec![false; classes.len()];
        for row in table.rows.iter().filter(|row| row.area > 0.0 && classes[row.b as usize] != Value::Null) {
            zones[row.a as usize].push((row.b, row.area));
            is_met[row.b as usize] = true;
        }
        let met: Vec<_> = (0..classes.len() as u32).filter(|&rank| is_met[rank as usize]).collect();
        let shares = if self.no_shares { Vec::new() } else { met.clone() };
        if shares.len() > MOST_SHARES {
            let [bins, width, no_shares] = ["bins", "bin_width", "no_shares"].map(|option| resources.name(option));
            let fix = match table.is_raster[Layer::B as usize] {
                true => format!(
                    "if the values are measurements, group them with {bins} or {width}, or else give {no_shares}"
                ),
                false => format!("give {no_shares}"),
            };
            let count = shares.len();
            return Err(Error::Invalid(format!("the zones hold {count} classes, too many for a field each; {fix}")));
        }
        let (is_chosen, absent) = self.chosen(&classes, &met, resources);
        let profile = Profile {
            is_chosen,
            all_classes: self.max_classes.map_or(met.len(), |count| count as usize),
            square_metres: table.metres_per_unit.unwrap_or(1.0).powi(2),
        };
        let mut warnings = Vec::from_iter(absent);
        if table.metres_per_unit.is_none() && metrics.contains(&Metric::RichnessDensity) {
            warnings.push("the layers have no CRS, so richness_density takes their unit for the metre".into());
        }

        (report["count"], report["classes"]) = (zones.len().into(), met.len().into());
        let class_kind = Kind::of(&classes);
        let field = |metric: &Metric| {
            let kind = match metric {
                Metric::Richness => Kind::Count,
                Metric::Majority => class_kind,
                _ => Kind::Real,
            };
            Field { name: metric.to_string().replace('-', "_"), kind }
        };
        let share = |&rank: &u32| Field { name: format!("share_{}", classes[rank as usize].text()), kind: Kind::Real };
        let mut fields = vec![Field::from(("class_area", Kind::Real))];
        fields.extend(metrics.iter().map(field).chain(shares.iter().map(share)));
        let record = move |areas: Vec<(u32, f64)>| {
            let total = areas.iter().map(|(_, area)| area).sum::<f64>() + 0.0;
            let measure = profile.of_zone(&areas);
            let value = |&metric| match measure(metric) {
                Some(Measurement::Count(count)) => Value::Integer(count as i64),
                Some(Measurement::Class(rank)) => class_kind.cast(classes[rank as usize].clone()),
                Some(Measurement::Number(number)) => Value::Real(number),
                None => Value::Null,
            };
            let area_of = |rank| areas.binary_search_by_key(rank, |&(class, _)| class).map_or(0.0, |at| areas[at].1);
            let share = |rank| if total > 0.0 { Value::Real(area_of(rank) / total) } else { Value::Null };
            [Value::Real(total)].into_iter().chain(metrics.iter().map(value)).chain(shares.iter().map(share)).collect()
        };
        Ok(Records { fields, values: Box::new(zones.into_iter().map(record)), warnings })
    }

    /// For each rank, whether the user chose it. Also a warning about the first word that names no class that is `met`.
    fn chosen(&self, classes: &[Value], met: &[u32], resources: &Resources) -> (Vec<bool>, Option<String>) {
        let met_classes: Vec<_> = met.iter().map(|&rank| classes[rank as usize].clone()).collect();
        let Chosen { places, unknown } = Chosen::among(&met_classes, &self.classes);
        let mut is_chosen = vec![false; classes.len()];
        places.into_iter().for_each(|place| is_chosen[met[place] as usize] = true);
        let warning = unknown.map(|word| {
            let some: Vec<_> = met_classes.iter().take(30).map(Value::text).collect();
            let option = resources.name("classes");
            format!("{option} lists '{word}', which no zone holds; the classes include: {}", some.join(", "))
        });
        (is_chosen, warning)
    }
}
