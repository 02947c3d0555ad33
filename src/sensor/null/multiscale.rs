//! The null read-out on a pyramid: each level measures what is left after the next frame is
//! shifted back by the coarser level's flow. It stores frames, so it is not a focal-plane chip.

use super::decision::{Decision, Start};
use super::evidence::{pool, with_maps};
use super::neighbours::Offers;
use super::quadratic::{Coefficients, Quadratic, planes};
use crate::design::Bank;
use crate::design::stages::{NullReadout, Pyramid};
use crate::sensor::Pipeline;
use crate::sensor::bank::BankModel;
use crate::sensor::choose_bank::bank_model;
use crate::sensor::front::{Stages, record_bank};
use crate::sensor::kernels::median::median_of_five;
use crate::sensor::kernels::resample::{Spline, double, halve};
use crate::sensor::response::Bend;
use crate::sensor::retina::Retina;
use crate::sensor::sheets::SheetChain;
use crate::{Chip, Estimate, Flow, FrameSource, Plane, Result};

/// No level has fewer pixels than this along an axis.
const LEAST_SIDE: usize = 8;
/// Before so many of a level's passes, its pixels are offered their neighbours' velocities.
const ADOPTING_PASSES: usize = 2;
/// The fraction of a pixel's misfit that an offer must get under: there, and at the very end, where
/// no pass will mend a wrong choice.
const BETTER: f32 = 0.69;
const FAR_BETTER: f32 = 0.3;

struct Level {
    retina: Retina,
    bank: Box<dyn BankModel>,
    quadratic: Quadratic,
    pooling: SheetChain,
    decision: Decision,
    /// The rms of its signals.
    level: f32,
    spare: Flow,
    frame: Plane,
    /// The retina's output for the last two frames.
    signals: [Plane; 2],
    spline: Spline,
    margin: f32,
    shifted: Plane,
    inside: Plane,
    pooled: Coefficients,
    flow: Flow,
    aperture: Plane,
}

impl Level {
    fn new(chip: &Chip, readout: &NullReadout) -> Result<Self> {
        let (bank, size) = (&chip.banks[0], (chip.array.columns, chip.array.rows));
        let [frame, shifted, inside, aperture, vx, vy] = planes(size);
        Ok(Self {
            retina: Retina::new(chip, bank)?,
            bank: bank_model(chip, 0, 1, readout.instant)?,
            quadratic: Quadratic::new(chip, bank, readout),
            pooling: SheetChain::smoothing(size, &bank.pooling),
            decision: Decision::new(chip, readout),
            level: chip.circuit.rms() as f32,
            spare: Flow::new(size.0, size.1),
            frame,
            signals: planes(size),
            spline: Spline::default(),
            margin: bank.margin as f32,
            shifted,
            inside,
            pooled: planes(size),
            flow: Flow { vx, vy },
            aperture,
        })
    }

    /// Lets its pixels take the velocities of their neighbours at these distances.
    fn adopt(&mut self, distances: &[usize], better: f32) {
        if distances.is_empty() {
            return;
        }
        self.spline
            .shift(&self.flow, 0.0, &mut self.shifted, &mut self.inside);
        let offers = Offers {
            distances,
            better,
            first: &self.signals[0],
            next: &self.spline,
            level: self.level,
            shifted: &self.shifted,
            inside: &self.inside,
        };
        offers.improve(&mut self.flow, &mut self.spare);
    }

    /// Measures the motion that its flow leaves unexplained, and adds it.
    fn pass(&mut self, readout: &NullReadout) -> Result<()> {
        self.spline
            .shift(&self.flow, self.margin, &mut self.shifted, &mut self.inside);
        self.bank.settle(&self.signals[0])?;
        self.bank.advance(&self.shifted)?;
        self.quadratic.sample(&*self.bank);
        let nodes = self.bank.nodes();
        self.decision.sample_edges(&nodes[nodes.len() - 1]);
        pool(
            &self.pooling,
            self.quadratic.held.each_ref(),
            self.pooled.each_mut(),
        );
        let (mut sum, _) = self.decision.sum();
        sum.add::<7>(
            true,
            readout,
            with_maps(&self.pooled, &[&self.inside]),
            #[inline(always)]
            |&[.., inside]: &[f32; 7]| [inside, 1.0],
        );
        self.decision
            .find_apertures(Some(&self.flow), &mut self.aperture);
        self.decision.solve(&mut self.flow, Start::LastPass);
        median_of_five(&mut self.flow.vx, &mut self.shifted);
        median_of_five(&mut self.flow.vy, &mut self.shifted);
        Ok(())
    }
}

pub(crate) struct Multiscale {
    readout: NullReadout,
    pyramid: Pyramid,
    bank: Bank,
    /// From the finest.
    levels: Vec<Level>,
}

impl Multiscale {
    pub fn settled(
        chip: &Chip,
        readout: &NullReadout,
        pyramid: &Pyramid,
        frame: &Plane,
    ) -> Result<Self> {
        let halved = |&(width, height): &(usize, usize)| {
            let (width, height) = (width.div_ceil(2), height.div_ceil(2));
            (width >= LEAST_SIDE && (height >= LEAST_SIDE || chip.array.is_line))
                .then_some((width, height))
        };
        let sizes = std::iter::successors(Some(frame.size()), halved).take(pyramid.levels);
        let levels =
            sizes.map(|(width, height)| Level::new(&chip.resized(width, height)?, readout));
        let mut multiscale = Self {
            readout: readout.clone(),
            pyramid: pyramid.clone(),
            bank: chip.banks[0].clone(),
            levels: levels.collect::<Result<_>>()?,
        };
        multiscale.follow(frame, &[].iter(), None)?;
        Ok(multiscale)
    }
}

impl Pipeline for Multiscale {
    fn follow(&mut self, frame: &Plane, _: &dyn FrameSource, _: Option<Bend>) -> Result<()> {
        let mut finer: Option<&Level> = None;
        for level in &mut self.levels {
            match finer {
                Some(finer) => {
                    halve(&finer.frame, &mut level.frame);
                    // A gain of its own would amplify the aliases of a pattern too fine for it.
                    level.retina.share_gain(finer.retina.gain());
                }
                None => level.frame.clone_from(frame),
            }
            level.signals.swap(0, 1);
            level
                .retina
                .see(&level.frame, None, &mut level.signals[1..]);
            finer = Some(level);
        }
        Ok(())
    }

    fn read(&mut self, estimate: &mut Estimate) -> Result<()> {
        let mut coarser: Option<&Flow> = None;
        for (index, level) in self.levels.iter_mut().enumerate().rev() {
            for (axis, plane) in [&mut level.flow.vx, &mut level.flow.vy]
                .into_iter()
                .enumerate()
            {
                match coarser {
                    Some(flow) => double([&flow.vx, &flow.vy][axis], plane),
                    None => plane.values_mut().fill(0.0),
                }
            }
            level.spline.fit(&level.signals[1]);
            let passes = match index {
                0 => self.pyramid.finest_passes,
                _ => self.pyramid.passes,
            };
            for pass in 0..passes {
                if pass < ADOPTING_PASSES {
                    level.adopt(&self.pyramid.neighbours, BETTER);
                }
                level.pass(&self.readout)?;
            }
            coarser = Some(&level.flow);
        }
        let finest = &mut self.levels[0];
        // The fill-in wears a thin thing away.
        finest.adopt(&self.pyramid.neighbours, FAR_BETTER);
        std::mem::swap(&mut estimate.flow, &mut finest.flow);
        std::mem::swap(&mut estimate.aperture, &mut finest.aperture);
        finest.decision.judge(estimate);
        Ok(())
    }

    fn components(&self, pixel: [usize; 2]) -> Vec<[f64; 2]> {
        self.levels[0].decision.components(pixel)
    }

    fn record(&self, stages: &mut Stages) {
        let finest = &self.levels[0];
        record_bank(&self.bank, &finest.signals[1], &*finest.bank, stages);
        finest.decision.record(stages);
    }
}
