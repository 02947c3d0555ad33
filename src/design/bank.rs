//! A bank of filters with its own retina and pooling.

use super::resolve::Resolver;
use super::retina::Retina;
use super::stages::Sheets;
use super::{Array, Circuit, Filter};
use crate::Result;
use crate::spec::stages::{CoarseSection, ReadoutKind};

/// Filters that share an input, with the retina before them and the pooling after.
#[derive(Debug, Clone, PartialEq)]
pub struct Bank {
    /// What its nets' names end in: nothing for the first bank, `b` for the second.
    pub(crate) suffix: &'static str,
    /// By direction from 0°, and then `zero`; or just one.
    pub(crate) filters: Vec<Filter>,
    pub(crate) reference: Option<Filter>,
    pub(crate) retina: Retina,
    pub(crate) pooling: Sheets,
    /// The weight of its evidence in the null read-out, far from the array's edge.
    pub(crate) weight: f64,
    /// The distance from the edge, in pixels, at which that is halved.
    pub(crate) margin: f64,
}

impl Bank {
    /// Its velocity-tuned filters: by direction from 0°, and then `zero`.
    pub fn filters(&self) -> &[Filter] {
        &self.filters
    }

    /// The reference sheet, which the null read-out has.
    pub fn reference(&self) -> Option<&Filter> {
        self.reference.as_ref()
    }

    /// Its filters and then its reference sheet.
    pub fn lattices(&self) -> impl Iterator<Item = &Filter> {
        self.filters.iter().chain(&self.reference)
    }

    /// Whether each filter's own energy is pooled, and not sums of the energies.
    pub(crate) fn pools_energies(&self) -> bool {
        self.reference.is_none()
    }

    /// v0, in pixels a frame.
    pub fn speed(&self) -> f64 {
        let [vx, vy] = self.filters[0].tuning().velocity;
        vx.hypot(vy)
    }

    /// H0 times the rms input, in volts: the reference sheet's rms for a smooth input.
    pub(crate) fn reference_level(&self, circuit: &Circuit) -> f64 {
        self.filters[0].tuning().dc_gain * circuit.rms()
    }

    /// τ H0 times that: the unit of a filter's difference from the reference.
    pub(crate) fn difference_level(&self, circuit: &Circuit) -> f64 {
        let filter = &self.filters[0];
        filter.tau * filter.tuning().dc_gain * self.reference_level(circuit)
    }

    /// The weight, times 1 / (1 + (margin / d)⁴) for each axis, where d is from the pixel's centre to
    /// the nearer edge. The sheets reflect there, and a reflection moves the wrong way.
    pub(crate) fn weight_at(&self, array: &Array, x: usize, y: usize) -> f64 {
        let fade = |at: usize, length: usize| {
            let distance = at.min(length - 1 - at) as f64 + 0.5;
            1.0 / (1.0 + (self.margin / distance).powi(4))
        };
        let vertical = if array.is_line {
            1.0
        } else {
            fade(y, array.rows)
        };
        self.weight * fade(x, array.columns) * vertical
    }
}

impl Resolver<'_> {
    pub(super) fn banks(&self, array: &Array) -> Result<Vec<Bank>> {
        let filters = self.filters(array)?;
        let is_null = self.file.readout.kind == ReadoutKind::Null;
        let margin = self.file.readout.margin.unwrap_or(1.5);
        let retina = &self.file.retina;
        let fine = Bank {
            suffix: "",
            reference: is_null.then(|| filters[0].reference()),
            filters,
            retina: self.retina("retina", &retina.photoreceptors, retina.horizontal)?,
            pooling: self.pooling()?,
            weight: 1.0,
            margin: self.within("readout.margin", margin, 0.0..=64.0, "pixels")?,
        };
        let coarse = self.file.coarse.as_ref().filter(|_| is_null);
        let coarse = coarse
            .map(|section| self.coarse_bank(section, &fine, array))
            .transpose()?;
        Ok([fine].into_iter().chain(coarse).collect())
    }

    fn coarse_bank(&self, section: &CoarseSection, fine: &Bank, array: &Array) -> Result<Bank> {
        let mut tuning = fine.filters[0].tuning();
        if let Some(dbx) = section.dbx {
            tuning.dbx = self.dbx("coarse.dbx", dbx)?;
        }
        if let Some(dv) = section.dv {
            tuning.dbt = self.dv("coarse.dv", dv)? * tuning.dbx / 2.0;
        }
        if !(tuning.dbx > 0.0
            && (0.0..tuning.dc_gain_limit(array.axes())).contains(&tuning.dc_gain))
        {
            return Err(self.error(
                "coarse.dbx",
                "no circuit has the first bank's DC gain with this dbx",
            ));
        }
        let speed = section.v0.map_or(Ok(fine.speed()), |v0| {
            let speed = self.speed("coarse.v0", v0)?;
            self.within("coarse.v0", speed, 1e-6..=1e4, "pixels a frame")
        })?;
        let model = Filter::design(&tuning, array.axes());
        let stretch = speed / fine.speed().max(f64::MIN_POSITIVE);
        let retuned = |like: &Filter| Filter {
            name: format!("{}b", like.name),
            ..model.tuned_to(
                like.tuning()
                    .velocity
                    .map(|part| if part == 0.0 { 0.0 } else { part * stretch }),
            )
        };
        let photoreceptors = section.photoreceptors.as_deref().unwrap_or(&[1.0; 4]);
        let (weight, margin) = (section.weight.unwrap_or(1.5), section.margin.unwrap_or(4.0));
        let pooling = section.pooling.as_ref().unwrap_or(&fine.pooling);
        Ok(Bank {
            suffix: "b",
            filters: fine.filters.iter().map(retuned).collect(),
            reference: Some(Filter {
                name: "refb".into(),
                ..model.reference()
            }),
            retina: self.retina("coarse", photoreceptors, section.horizontal.unwrap_or(4.0))?,
            pooling: self.sheets("coarse.pooling", pooling, 1e8)?,
            weight: self.within("coarse.weight", weight, 0.0..=1e3, "")?,
            margin: self.within("coarse.margin", margin, 0.0..=64.0, "pixels")?,
        })
    }
}
