//! The sensor as published: each filter's output is squared and pooled, and the energies compared.

mod formula;

use std::array::from_fn;
use std::ops::Range;

use rayon::prelude::*;

use super::Pipeline;
use super::front::{Front, Stages};
use super::kernels::bands::{in_bands, with_scratch};
use super::kernels::pixelwise::{self, map_slices};
use super::response::Bend;
use super::sheets::{Pooled, SheetChain};
use crate::design::Bank;
use crate::design::stages::PublishedReadout;
use crate::{Chip, Estimate, FrameSource, Plane, Result};
use formula::{Formula, Reading};

/// The pooled maps are read this many rows at a time, so that they stay in the cache.
const ROWS: usize = 4;

pub(super) struct Published {
    bank: Bank,
    front: Front,
    last_signal: Plane,
    pooling: SheetChain,
    formula: Formula,
    /// Each filter's squared output, and then the squared change of the bank's input.
    pooled: Vec<Pooled>,
}

impl Published {
    pub fn settled(chip: &Chip, readout: &PublishedReadout, frame: &Plane) -> Result<Self> {
        let bank = chip.banks[0].clone();
        let front = Front::settled(chip, 0, 1.0, frame)?;
        Ok(Self {
            last_signal: front.signal().clone(),
            front,
            pooling: SheetChain::smoothing(frame.size(), &bank.pooling),
            formula: Formula::new(readout),
            pooled: vec![Pooled::default(); bank.filters.len() + 1],
            bank,
        })
    }

    fn square_and_pool(&mut self) {
        let bank = &*self.front.bank;
        let (signal, last_signal) = (self.front.signal(), &self.last_signal);
        let maps = self.pooled.par_iter_mut().enumerate();
        maps.for_each(|(index, pooled)| {
            let give = |rows: Range<usize>, values: &mut [f32]| {
                for (y, row) in rows.zip(values.chunks_exact_mut(signal.width())) {
                    match bank.nodes().get(index) {
                        Some(nodes) => {
                            row.copy_from_slice(nodes.row(y));
                            bank.square(index, y, row);
                        }
                        None => map_slices(
                            [signal.row(y), last_signal.row(y)],
                            [row],
                            #[inline(always)]
                            |[now, before]| [(now - before).powi(2)],
                        ),
                    }
                }
            };
            self.pooling.pool(signal.size(), &give, pooled);
        });
    }

    /// Sets `outputs` to `formula` of the pooled maps at each pixel.
    #[expect(
        clippy::redundant_closure,
        reason = "a call through a reference is not always inlined"
    )]
    fn map_pooled<const MAPS: usize, const OUTPUTS: usize>(
        &self,
        outputs: [&mut Plane; OUTPUTS],
        formula: impl Fn([f32; MAPS]) -> [f32; OUTPUTS] + Sync,
    ) {
        let width = outputs[0].width();
        in_bands(outputs, |band, mut outputs| {
            with_scratch(MAPS * ROWS * width, |scratch| {
                for first in band.clone().step_by(ROWS) {
                    let rows = first..band.end.min(first + ROWS);
                    let (at, length) = ((first - band.start) * width, rows.len() * width);
                    for (pooled, values) in self.pooled.iter().zip(scratch.chunks_mut(length)) {
                        self.pooling.read(pooled, rows.clone(), values);
                    }
                    map_slices(
                        from_fn(|index| &scratch[index * length..]),
                        outputs.each_mut().map(|band| &mut band[at..][..length]),
                        #[inline(always)]
                        |maps| formula(maps),
                    );
                }
            });
        });
    }

    /// Reads out `MAPS` pooled maps: the filters by direction, the one at rest, and the change.
    fn read_out<const MAPS: usize>(
        &self,
        estimate: &mut Estimate,
        read: impl Fn(&[f32; MAPS]) -> Reading + Sync,
    ) {
        let formula = self.formula;
        let flow = &mut estimate.flow;
        self.map_pooled(
            [
                &mut flow.vx,
                &mut flow.vy,
                &mut estimate.confidence,
                &mut estimate.aperture,
            ],
            #[inline(always)]
            |maps| {
                let reading = read(&maps);
                let activity = formula.activity(maps[MAPS - 1], maps[MAPS - 2]);
                let [vx, vy] = reading.velocity;
                [vx, vy, reading.agreement * activity, reading.aperture]
            },
        );
        if let Some(normal) = estimate.normal.as_mut().filter(|_| MAPS == 10) {
            self.map_pooled([normal], |maps| {
                let [x, y] = read(&maps).normal;
                [y.atan2(x).to_degrees().rem_euclid(180.0)]
            });
        } else {
            estimate.normal = None;
        }
    }
}

impl Pipeline for Published {
    fn follow(&mut self, frame: &Plane, _: &dyn FrameSource, bend: Option<Bend>) -> Result<()> {
        pixelwise::copy(self.front.signal(), &mut self.last_signal);
        self.front.advance(frame, bend)
    }

    fn read(&mut self, estimate: &mut Estimate) -> Result<()> {
        self.square_and_pool();
        let f = self.formula;
        match self.bank.filters.len() {
            3 => self.read_out::<4>(
                estimate,
                #[inline(always)]
                |e| f.of_line(f.component(e[0], e[1], e[2])),
            ),
            5 => self.read_out::<6>(
                estimate,
                #[inline(always)]
                |e| f.of_five(f.component(e[0], e[2], e[4]), f.component(e[1], e[3], e[4])),
            ),
            _ => self.read_out::<10>(
                estimate,
                #[inline(always)]
                |e| {
                    f.of_nine([
                        f.component(e[0], e[4], e[8]),
                        f.component(e[1], e[5], e[8]),
                        f.component(e[2], e[6], e[8]),
                        f.component(e[3], e[7], e[8]),
                    ])
                },
            ),
        }
        Ok(())
    }

    fn components(&self, pixel: [usize; 2]) -> Vec<[f64; 2]> {
        let mut stages = Stages::new();
        self.record(&mut stages);
        let component = |(name, plane): &(String, Plane)| {
            let degrees = name.strip_prefix("component_")?.parse().ok()?;
            Some([degrees, plane[pixel.into()].into()])
        };
        stages.iter().filter_map(component).collect()
    }

    fn record(&self, stages: &mut Stages) {
        self.front.record(&self.bank, stages);
        let filters = &self.bank.filters;
        let names = filters
            .iter()
            .map(|filter| format!("energy_{}", filter.name));
        let whole = |pooled: &Pooled| {
            let mut plane = self.last_signal.clone();
            self.pooling
                .read(pooled, 0..plane.height(), plane.values_mut());
            plane
        };
        let pooled: Vec<Plane> = self.pooled.iter().map(whole).collect();
        stages.extend(names.zip(pooled.iter().cloned()));
        let pairs = filters.len() / 2;
        for (index, filter) in filters[..pairs].iter().enumerate() {
            let energies = [index, index + pairs, 2 * pairs].map(|at| &pooled[at]);
            let mut component = energies[0].clone();
            pixelwise::map(energies, [&mut component], |[with, against, still]| {
                [self
                    .formula
                    .value(self.formula.component(with, against, still))]
            });
            stages.push((format!("component_{}", filter.name), component));
        }
    }
}
