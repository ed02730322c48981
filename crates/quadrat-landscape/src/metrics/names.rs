//! The metrics of each level, under FRAGSTATS' names.

use std::fmt;

use quadrat_core::{Error, Resources, Result};

use crate::Level;

/// A measure of one patch.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum OfPatch {
    Area,
    Perim,
    Para,
    Shape,
    Frac,
    Enn,
    Core,
    Ncore,
    Cai,
}

/// How those of many patches are summed up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Statistic {
    Mean,
    AreaWeightedMean,
    StandardDeviation,
    CoefficientOfVariation,
}

/// A measure of a class, or of all classes together.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OfClasses {
    Ca,
    Ta,
    Pland,
    Np,
    Pd,
    Lpi,
    Te,
    Ed,
    Lsi,
    Mesh,
    CrossBoundaryMesh,
    Division,
    Split,
    Cohesion,
    Pladj,
    Ai,
    Clumpy,
    Iji,
    Contag,
    Tca,
    Cpland,
    Pr,
    Prd,
    Shdi,
    Sidi,
    Msidi,
    Shei,
    Siei,
    Msiei,
}

/// A column of a table.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Metric {
    Patch(OfPatch),
    Summary(OfPatch, Statistic),
    Classes(OfClasses),
}

const OF_PATCH: [(OfPatch, &str, &str); 9] = [
    (OfPatch::Area, "AREA", "patch area (ha)"),
    (OfPatch::Perim, "PERIM", "perimeter (m)"),
    (OfPatch::Para, "PARA", "perimeter-area ratio (m/ha)"),
    (OfPatch::Shape, "SHAPE", "shape index"),
    (OfPatch::Frac, "FRAC", "fractal dimension"),
    (OfPatch::Enn, "ENN", "distance to the nearest patch of the class (m)"),
    (OfPatch::Core, "CORE", "core area (ha)"),
    (OfPatch::Ncore, "NCORE", "number of core areas"),
    (OfPatch::Cai, "CAI", "core area index (%)"),
];

const STATISTICS: [(Statistic, &str, &str); 4] = [
    (Statistic::Mean, "MN", "mean"),
    (Statistic::AreaWeightedMean, "AM", "area-weighted mean"),
    (Statistic::StandardDeviation, "SD", "standard deviation"),
    (Statistic::CoefficientOfVariation, "CV", "coefficient of variation in %"),
];

const CLASS: &[Level] = &[Level::Class];
const LANDSCAPE: &[Level] = &[Level::Landscape];
const BOTH: &[Level] = &[Level::Class, Level::Landscape];

const OF_CLASSES: [(OfClasses, &str, &str, &[Level]); 29] = [
    (OfClasses::Ca, "CA", "class area (ha)", CLASS),
    (OfClasses::Ta, "TA", "total area (ha)", LANDSCAPE),
    (OfClasses::Pland, "PLAND", "percentage of the landscape", CLASS),
    (OfClasses::Np, "NP", "number of patches", BOTH),
    (OfClasses::Pd, "PD", "patches per 100 ha", BOTH),
    (OfClasses::Lpi, "LPI", "largest patch index (%)", BOTH),
    (OfClasses::Te, "TE", "total edge (m)", BOTH),
    (OfClasses::Ed, "ED", "edge density (m/ha)", BOTH),
    (OfClasses::Lsi, "LSI", "landscape shape index", BOTH),
    (OfClasses::Mesh, "MESH", "effective mesh size (ha)", BOTH),
    (OfClasses::CrossBoundaryMesh, "MESH_CBC", "cross-boundary mesh size of a zone (ha)", BOTH),
    (OfClasses::Division, "DIVISION", "division index", BOTH),
    (OfClasses::Split, "SPLIT", "splitting index", BOTH),
    (OfClasses::Cohesion, "COHESION", "patch cohesion", BOTH),
    (OfClasses::Pladj, "PLADJ", "like adjacencies (%)", BOTH),
    (OfClasses::Ai, "AI", "aggregation index (%)", BOTH),
    (OfClasses::Clumpy, "CLUMPY", "clumpiness", CLASS),
    (OfClasses::Iji, "IJI", "interspersion and juxtaposition (%)", BOTH),
    (OfClasses::Contag, "CONTAG", "contagion (%)", LANDSCAPE),
    (OfClasses::Tca, "TCA", "total core area (ha)", BOTH),
    (OfClasses::Cpland, "CPLAND", "core area as a percentage of the landscape", CLASS),
    (OfClasses::Pr, "PR", "number of classes", LANDSCAPE),
    (OfClasses::Prd, "PRD", "classes per 100 ha", LANDSCAPE),
    (OfClasses::Shdi, "SHDI", "Shannon's diversity", LANDSCAPE),
    (OfClasses::Sidi, "SIDI", "Simpson's diversity", LANDSCAPE),
    (OfClasses::Msidi, "MSIDI", "modified Simpson's diversity", LANDSCAPE),
    (OfClasses::Shei, "SHEI", "Shannon's evenness", LANDSCAPE),
    (OfClasses::Siei, "SIEI", "Simpson's evenness", LANDSCAPE),
    (OfClasses::Msiei, "MSIEI", "modified Simpson's evenness", LANDSCAPE),
];

/// People rely on these columns, so a new metric does not join them.
fn defaults(level: Level) -> &'static [&'static str] {
    match level {
        Level::Patch => &["AREA", "PERIM", "SHAPE"],
        Level::Class => &["CA", "PLAND", "NP", "PD", "LPI", "ED", "AREA_MN", "MESH", "AI"],
        Level::Landscape => &["TA", "NP", "PD", "LPI", "ED", "AREA_MN", "MESH", "CONTAG", "SHDI"],
    }
}

/// The name of every metric, with what it measures. QGIS models store positions in this list, so add at the end only.
pub fn metric_names() -> Vec<(String, String)> {
    Metric::every().map(|metric| (metric.to_string(), metric.meaning())).collect()
}

impl fmt::Display for Metric {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Patch(own) => f.write_str(OF_PATCH[own as usize].1),
            Self::Summary(own, statistic) => write!(f, "{}_{}", Self::Patch(own), STATISTICS[statistic as usize].1),
            Self::Classes(own) => f.write_str(OF_CLASSES[own as usize].1),
        }
    }
}

impl Metric {
    fn every() -> impl Iterator<Item = Self> {
        let of_patch = OF_PATCH.map(|entry| entry.0);
        let summaries = of_patch.into_iter().flat_map(|own| STATISTICS.map(|entry| Self::Summary(own, entry.0)));
        OF_CLASSES.map(|entry| Self::Classes(entry.0)).into_iter().chain(of_patch.map(Self::Patch)).chain(summaries)
    }

    fn meaning(self) -> String {
        match self {
            Self::Patch(own) => OF_PATCH[own as usize].2.into(),
            Self::Summary(own, statistic) => {
                format!("{}, {}", OF_PATCH[own as usize].2, STATISTICS[statistic as usize].2)
            }
            Self::Classes(own) => OF_CLASSES[own as usize].2.into(),
        }
    }

    fn levels(self) -> &'static [Level] {
        match self {
            Self::Patch(_) => &[Level::Patch],
            Self::Summary(..) => BOTH,
            Self::Classes(own) => OF_CLASSES[own as usize].3,
        }
    }

    fn named(word: &str) -> Option<Self> {
        let name = word.trim().to_uppercase().replace('-', "_");
        Self::every().find(|metric| metric.to_string() == name)
    }

    /// For each level, its metrics among those that the user's `words` name.
    pub fn choose(
        words: &[String],
        levels: &[Level],
        has_zones: bool,
        resources: &Resources,
    ) -> Result<Vec<Vec<Self>>> {
        let is_offered = |metric: &Self| has_zones || *metric != Self::Classes(OfClasses::CrossBoundaryMesh);
        let is_wanted = |metric: &Self| levels.iter().any(|level| metric.levels().contains(level));
        let mut chosen = Vec::new();
        for word in words {
            let named: Vec<_> = match Self::named(word) {
                None if word.trim().eq_ignore_ascii_case("all") => Self::every().filter(is_offered).collect(),
                Some(metric) if !is_offered(&metric) => {
                    return Err(Error::Invalid(format!("{metric} is of zones; measure by zone, or use MESH")));
                }
                Some(metric) if is_wanted(&metric) => vec![metric],
                other => return Err(refusal(word, other, levels, resources)),
            };
            let new: Vec<_> = named.into_iter().filter(|metric| !chosen.contains(metric)).collect();
            chosen.extend(new);
        }
        let of_level = |&level: &Level| match words.is_empty() {
            true => defaults(level).iter().filter_map(|name| Self::named(name)).collect(),
            false => chosen.iter().copied().filter(|metric| metric.levels().contains(&level)).collect(),
        };
        Ok(levels.iter().map(of_level).collect())
    }

    /// The patch metric of which it is a statistic.
    pub fn summed_patch_metric(&self) -> Option<OfPatch> {
        if let Self::Summary(own, _) = self { Some(*own) } else { None }
    }

    pub fn needs_edges(&self) -> bool {
        use OfClasses::{Contag, Ed, Iji, Lsi, Te};
        matches!(self, Self::Classes(Te | Ed | Lsi | Iji | Contag))
    }

    pub fn needs_cores(&self) -> bool {
        match *self {
            Self::Patch(own) | Self::Summary(own, _) => matches!(own, OfPatch::Core | OfPatch::Ncore | OfPatch::Cai),
            Self::Classes(own) => matches!(own, OfClasses::Tca | OfClasses::Cpland),
        }
    }

    /// Whether its values are whole numbers.
    pub fn is_count(&self) -> bool {
        matches!(self, Self::Patch(OfPatch::Ncore) | Self::Classes(OfClasses::Np | OfClasses::Pr))
    }
}

/// The error for a word that names no metric, or one that these levels lack.
fn refusal(word: &str, metric: Option<Metric>, levels: &[Level], resources: &Resources) -> Error {
    let known = |level: &Level| {
        let of_patch = OF_PATCH.map(|entry| entry.1).join(", ");
        let of_classes: Vec<_> =
            OF_CLASSES.iter().filter(|entry| entry.3.contains(level)).map(|entry| entry.1).collect();
        match level {
            Level::Patch => format!("the patch level has {of_patch}"),
            _ => format!("the {level} level has {}, and {of_patch} with _MN, _AM, _SD or _CV", of_classes.join(", ")),
        }
    };
    let known = levels.iter().map(known).collect::<Vec<_>>().join("; ");
    Error::Invalid(match metric {
        None => format!(
            "{} lists '{word}', which is no metric; give all, or some of these: {known}",
            resources.name("metrics")
        ),
        Some(metric) => {
            let own = metric.levels()[0];
            format!(
                "{metric} is of the {own} level; set {} to {own}, or choose again: {known}",
                resources.name("level")
            )
        }
    })
}
