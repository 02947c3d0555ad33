//! The null read-out as a chip has it: one or two banks on the frames themselves.

use rayon::prelude::*;

use super::decision::{Decision, Start};
use super::evidence::{pool, with_maps};
use super::quadratic::{AT_REST, Coefficients, Quadratic, TRACE, planes};
use crate::design::Bank;
use crate::design::stages::NullReadout;
use crate::sensor::Pipeline;
use crate::sensor::front::{Front, Stages};
use crate::sensor::kernels::pixelwise;
use crate::sensor::response::Bend;
use crate::sensor::sheets::SheetChain;
use crate::{Chip, Estimate, Flow, FrameSource, Plane, Result};

/// One bank, from light to its quadratic.
struct Channel {
    bank: Bank,
    front: Front,
    quadratic: Quadratic,
    pooling: SheetChain,
    /// The bank's weight at each pixel, which fades towards the array's edge.
    weight: Plane,
}

impl Channel {
    fn reference(&self) -> &Plane {
        &self.front.bank.nodes()[self.bank.filters.len()]
    }
}

pub(crate) struct FocalPlane {
    readout: NullReadout,
    axes: f32,
    channels: Vec<Channel>,
    /// The last bank's reference, squared, normalised and held; and the factor that normalises it.
    energy: Plane,
    energy_scale: f32,
    pooled: Coefficients,
    decision: Decision,
    /// If the fill-in resumes, every frame is solved, so that a flow is the same whichever are read.
    solved: Option<Solved>,
}

struct Solved {
    flow: Flow,
    aperture: Plane,
    start: Start,
}

impl FocalPlane {
    pub fn settled(chip: &Chip, readout: &NullReadout, frame: &Plane) -> Result<Self> {
        let (width, height) = frame.size();
        let channel = |(index, bank): (usize, &Bank)| {
            Ok(Channel {
                bank: bank.clone(),
                front: Front::settled(chip, index, readout.instant, frame)?,
                quadratic: Quadratic::new(chip, bank, readout),
                pooling: SheetChain::smoothing(frame.size(), &bank.pooling),
                weight: Plane::from_fn(width, height, |x, y| {
                    bank.weight_at(&chip.array, x, y) as f32
                }),
            })
        };
        let last_bank = &chip.banks[chip.banks.len() - 1];
        Ok(Self {
            readout: readout.clone(),
            axes: chip.array.axes() as f32,
            channels: chip
                .banks
                .iter()
                .enumerate()
                .map(channel)
                .collect::<Result<_>>()?,
            energy: Plane::new(width, height),
            energy_scale: last_bank.reference_level(&chip.circuit).powi(-2) as f32,
            pooled: planes(frame.size()),
            decision: Decision::new(chip, readout),
            solved: readout
                .fill
                .as_ref()
                .filter(|it| it.resumes)
                .map(|_| Solved {
                    flow: Flow::new(width, height),
                    aperture: Plane::new(width, height),
                    start: Start::Rest,
                }),
        })
    }

    fn solve(&mut self, flow: &mut Flow, aperture: &mut Plane, start: Start) {
        self.weigh_banks();
        self.decision.find_apertures(None, aperture);
        self.decision.solve(flow, start);
    }

    /// Adds each bank's evidence. The last bank's context says how fast the scene moves, which
    /// hands over from the fine bank to the coarse, and how fast it flickers, which sets the
    /// correction for a frame's length.
    fn weigh_banks(&mut self) {
        let held = &self.channels[self.channels.len() - 1].quadratic.held;
        let decision = &mut self.decision;
        pool(
            &decision.context,
            [&held[TRACE], &held[AT_REST], &self.energy],
            decision.wide.each_mut(),
        );
        let readout = &self.readout;
        let floor = readout.context_floor() as f32;
        let correction = readout.frame_correction as f32 / 6.0;
        let most_flicker = NullReadout::MOST_FLICKER as f32;
        let per_speed = readout
            .handover
            .map_or(0.0, |speed| self.axes / speed.powi(2) as f32);
        let (mut sum, [trace, at_rest, energy]) = decision.sum();
        for (index, channel) in self.channels.iter().enumerate() {
            pool(
                &channel.pooling,
                channel.quadratic.held.each_ref(),
                self.pooled.each_mut(),
            );
            let (always, if_slow) = match index {
                0 => (0.0, 1.0),
                _ => (1.0, NullReadout::COARSE_WHEN_SLOW as f32 - 1.0),
            };
            sum.add::<10>(
                index == 0,
                readout,
                with_maps(&self.pooled, &[&channel.weight, trace, at_rest, energy]),
                #[inline(always)]
                |&[.., weight, trace, at_rest, energy]: &[f32; 10]| {
                    let at_rest = at_rest.max(0.0);
                    let fast = (per_speed * at_rest / (trace.max(0.0) + floor)).min(1e3);
                    let slow = 1.0 / (1.0 + fast * fast * fast);
                    let flicker = (at_rest / (energy.max(0.0) + floor)).min(most_flicker);
                    [
                        weight * (always + if_slow * slow),
                        1.0 / (1.0 + correction * flicker).sqrt(),
                    ]
                },
            );
        }
    }
}

impl Pipeline for FocalPlane {
    fn follow(&mut self, frame: &Plane, _: &dyn FrameSource, bend: Option<Bend>) -> Result<()> {
        self.channels.par_iter_mut().try_for_each(|channel| {
            channel.front.advance(frame, bend)?;
            channel.quadratic.sample(&*channel.front.bank);
            Result::Ok(())
        })?;
        self.decision.sample_edges(self.channels[0].reference());
        let kept = self.readout.memory as f32;
        let taken = (1.0 - kept) * self.energy_scale;
        pixelwise::update(
            [self.channels[self.channels.len() - 1].reference()],
            [&mut self.energy],
            #[inline(always)]
            |[reference], [held]| [held * kept + reference.powi(2) * taken],
        );
        if let Some(mut solved) = self.solved.take() {
            self.solve(&mut solved.flow, &mut solved.aperture, solved.start);
            solved.start = Start::LastFrame;
            self.solved = Some(solved);
        }
        Ok(())
    }

    fn read(&mut self, estimate: &mut Estimate) -> Result<()> {
        match &self.solved {
            Some(solved) => {
                pixelwise::copy(&solved.flow.vx, &mut estimate.flow.vx);
                pixelwise::copy(&solved.flow.vy, &mut estimate.flow.vy);
                pixelwise::copy(&solved.aperture, &mut estimate.aperture);
            }
            None => self.solve(&mut estimate.flow, &mut estimate.aperture, Start::Rest),
        }
        self.decision.judge(estimate);
        Ok(())
    }

    fn components(&self, pixel: [usize; 2]) -> Vec<[f64; 2]> {
        self.decision.components(pixel)
    }

    fn record(&self, stages: &mut Stages) {
        for channel in &self.channels {
            channel.front.record(&channel.bank, stages);
            let mut pooled = self.energy.clone();
            channel
                .pooling
                .apply(&channel.quadratic.held[AT_REST], &mut pooled);
            stages.push((format!("null_zero{}", channel.bank.suffix), pooled));
        }
        self.decision.record(stages);
    }
}
