//! From features that are boxes to the report: checking their ranges, and measuring each group.

use std::f64::consts::FRAC_PI_2;
use std::sync::atomic::AtomicU64;

use chrono::TimeDelta;
use quadrat_core::{Cancel, Error, Resources, Result};
use quadrat_overlay::{Invalid, Layer, check_latitude};
use rayon::prelude::*;

use super::measure::boxes::{Boxes, Span};
use super::measure::{Method, Watch};
use super::{Collision, Report, Settings, Totals, collisions};
use crate::structures::sorting::sort_by;

const DAY: f64 = TimeDelta::days(1).num_milliseconds() as f64;

pub struct Solids {
    pub settings: Settings,
    pub resources: Resources,
    pub ids: Vec<i64>,
    pub axes: Vec<Vec<Span>>,
    pub are_dates: Vec<bool>,
    /// That of each feature, or empty.
    pub groups: Vec<u32>,
}

impl Solids {
    /// The features that have a measure. The others are noted in the report.
    fn sift(&self, report: &mut Report) -> Result<Vec<u32>> {
        let first_range = self.settings.first_range();
        let layer = Layer::A.name(&self.resources);
        let mut members = Vec::with_capacity(self.ids.len());
        let names = &self.settings.ranges;
        for (number, &id) in self.ids.iter().enumerate() {
            let spans = || self.axes.iter().map(|spans| spans[number]);
            if spans().all(|[low, high]| low < high) {
                members.push(number as u32);
                continue;
            }
            let missing = spans().flatten().position(f64::is_nan);
            let reversed = spans().position(|[low, high]| low > high);
            let (kind, flaw) = match (missing, reversed) {
                (Some(end), _) if end < 2 * first_range => continue,
                (Some(end), _) => (&mut report.missing, format!("no '{}'", names[end / 2 - first_range][end % 2])),
                (_, Some(axis)) => {
                    let [low, high] = &names[axis - first_range];
                    (&mut report.reversed, format!("'{low}' above '{high}'"))
                }
                _ => {
                    let axis = spans().position(|[low, high]| low == high);
                    report.flat.note(id, || match axis.and_then(|axis| names.get(axis.checked_sub(first_range)?)) {
                        Some([low, high]) => format!("'{low}' equal to '{high}'"),
                        None => "no width or no height".into(),
                    });
                    continue;
                }
            };
            if self.settings.invalid == Invalid::Fail {
                let option = self.resources.name("invalid");
                return Err(Error::Invalid(format!(
                    "feature {id} of {layer} has {flaw}; correct it, or set {option} to skip"
                )));
            }
            kind.note(id, || flaw);
        }
        report.warnings = report.a.warnings(&layer, self.settings.invalid);
        report.warn_of_ranges(&layer, self.are_dates.contains(&true));
        Ok(members)
    }

    /// Makes lengths along the axes multiply to the measure, but for the divisor that is returned.
    fn scale(&mut self) -> Result<f64> {
        if let Some(ellipsoid) = self.settings.ellipsoid {
            // The area south of a parallel rises with its latitude, so boxes stay boxes and keep their order.
            let radians = ellipsoid.radians_per_unit;
            self.axes[1].par_iter_mut().try_for_each(|span| {
                span.iter().try_for_each(|&y| check_latitude(&ellipsoid, y))?;
                *span = span.map(|y| radians * ellipsoid.zone((y * radians).clamp(-FRAC_PI_2, FRAC_PI_2)).0);
                Ok::<_, Error>(())
            })?;
        }
        let mut divisor = 1.0;
        for (spans, _) in self.axes.iter_mut().zip(&self.are_dates).filter(|&(_, &are_dates)| are_dates) {
            // Whole days keep products small and exact, and any other times are exact only as milliseconds.
            match spans.as_flattened().iter().all(|time| time.is_nan() || (time / DAY).round() * DAY == *time) {
                true => spans.as_flattened_mut().iter_mut().for_each(|time| *time /= DAY),
                false => divisor *= DAY,
            }
        }
        Ok(divisor)
    }

    pub fn measure(
        mut self,
        mut report: Report,
        cancel: &Cancel,
        progress: &AtomicU64,
        send: &dyn Fn(Vec<Collision>) -> Result<()>,
    ) -> Result<Report> {
        let mut members = self.sift(&mut report)?;
        let divisor = self.scale()?;
        let Self { settings, resources, ids, axes, groups, .. } = self;
        drop(ids);
        // Latitudes a last digit apart may have the same area south of them.
        members.retain(|&member| axes.iter().all(|spans| spans[member as usize][0] < spans[member as usize][1]));
        let watch = &Watch::new(cancel, progress, &resources)?;
        let _held = watch.hold(axes[0].len() * (axes.len() * size_of::<Span>() + 2 * size_of::<u32>()))?;

        let group_of = |member: u32| groups.get(member as usize).map_or(0, |&group| group as usize);
        sort_by(&mut members, cancel, |&a, &b| (group_of(a), a).cmp(&(group_of(b), b)))?;
        let all = Boxes { axes: &axes, members: &members };
        let parts: Vec<_> =
            members.chunk_by(|&a, &b| group_of(a) == group_of(b)).map(|members| Boxes { members, ..all }).collect();
        let share = 1.0 / f64::from(1 + u8::from(parts.len() > 1) + 2 * u8::from(settings.pairs));
        if settings.pairs {
            report.pairs = Some(collisions::send(all, &parts, divisor, 2.0 * share, watch, send)?);
        }

        let method = *report.method.insert(settings.method.unwrap_or(Method::fastest(axes.len())));
        let totals = |boxes: Boxes<'_>| {
            let own_share = share * boxes.members.len() as f64 / members.len().max(1) as f64;
            let union = boxes.union(method, own_share, watch)?;
            let sum = boxes.sum();
            if !(union + sum).is_finite() {
                return Err(Error::Invalid("the measure is above 1e308; give the ranges in larger units".into()));
            }
            Ok(Totals::new(union / divisor, sum / divisor))
        };
        report.totals = totals(all)?;
        let of_parts: Vec<_> = match parts.len() {
            1 => vec![report.totals],
            _ => parts.par_iter().map(|&part| totals(part)).collect::<Result<_>>()?,
        };
        for (part, totals) in parts.iter().zip(of_parts) {
            report.groups.get_mut(group_of(part.members[0])).into_iter().for_each(|group| group.totals = totals);
        }
        Ok(report)
    }
}
