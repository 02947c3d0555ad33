//! From the summed quadratic to the aperture flag, the velocity and the confidence.

use super::aperture::ApertureTest;
use super::evidence::{Sum, pool};
use super::quadratic::planes;
use crate::design::stages::{Fill, NullReadout};
use crate::sensor::fill::FillIn;
use crate::sensor::front::Stages;
use crate::sensor::kernels::bands::in_bands;
use crate::sensor::kernels::pixelwise::{self, update_slices};
use crate::sensor::sheets::SheetChain;
use crate::{Chip, Estimate, Flow, Plane};

/// The components at a pixel are those of all within so many of it.
const NEAR: usize = 3;

/// Where the search for a flow starts.
#[derive(Clone, Copy)]
pub(super) enum Start {
    Rest,
    /// The flow holds the last frame's, or the last pass's of a pyramid.
    LastFrame,
    LastPass,
}

pub(super) struct Decision {
    /// How many pairs of opposite filters a bank has.
    pairs: usize,
    readout: NullReadout,
    aperture_test: ApertureTest,
    pub context: SheetChain,
    guide: Option<SheetChain>,
    /// The reference sheet's rms voltage.
    level: f32,
    fill_in: FillIn,
    at_rest: Plane,
    /// The guide's held squared differences, to the right and downwards.
    edges: [Plane; 2],
    /// Room for three maps. After `find_apertures`, M pooled by the context sheets.
    pub wide: [Plane; 3],
}

impl Decision {
    pub fn new(chip: &Chip, readout: &NullReadout) -> Self {
        let size = (chip.array.columns, chip.array.rows);
        let guide = readout.fill.as_ref().map_or(&[][..], |fill| &fill.guide);
        Self {
            pairs: chip.banks[0].filters.len() / 2,
            readout: readout.clone(),
            aperture_test: ApertureTest::new(chip, readout),
            context: SheetChain::weighting(size, &readout.context),
            guide: (!guide.is_empty()).then(|| SheetChain::weighting(size, guide)),
            level: chip.banks[0].reference_level(&chip.circuit) as f32,
            fill_in: FillIn::new(size.0, size.1),
            at_rest: Plane::new(size.0, size.1),
            edges: planes(size),
            wide: planes(size),
        }
    }

    /// Where the banks' evidence is summed, and the three spare maps.
    pub fn sum(&mut self) -> (Sum<'_>, &[Plane; 3]) {
        let (network, at_rest) = (&mut self.fill_in.network, &mut self.at_rest);
        (Sum { network, at_rest }, &self.wide)
    }

    /// Takes in the edges of the first bank's reference sheet, which weaken the links across them.
    pub fn sample_edges(&mut self, reference: &Plane) {
        if self.readout.fill.is_none() {
            return;
        }
        let guide = self.guide.as_ref().map_or(reference, |sheets| {
            sheets.apply(reference, &mut self.wide[0]);
            &self.wide[0]
        });
        let (guide, width) = (guide.values(), reference.width());
        let kept = self.readout.memory as f32;
        let taken = (1.0 - kept) / self.level.powi(2);
        in_bands(self.edges.each_mut(), |rows, edges| {
            let first = rows.start * width;
            for (edges, offset) in edges.into_iter().zip([1, width]) {
                let beyond = &guide[(first + offset).min(guide.len())..];
                let length = edges.len().min(beyond.len());
                update_slices(
                    [&guide[first..], beyond],
                    [&mut edges[..length]],
                    #[inline(always)]
                    |[here, beyond], [held]| [held * kept + (beyond - here).powi(2) * taken],
                );
            }
        });
    }

    /// Flags the aperture problem, and turns the sum into the drive of the fill-in sheets. If the
    /// sum is of the motion left after shifting by a flow, the drive is of the whole motion.
    pub fn find_apertures(&mut self, shift: Option<&Flow>, aperture: &mut Plane) {
        let network = &mut self.fill_in.network;
        let conductance = &mut network.conductance;
        pool(&self.context, conductance.each_ref(), self.wide.each_mut());
        let ([xx, xy, yy], [bx, by]) = (conductance, &mut network.current);
        let ([a, b, c], test) = (&self.wide, self.aperture_test);
        match shift {
            None => pixelwise::update(
                [a, b, c],
                [xx, xy, yy, bx, by, aperture],
                #[inline(always)]
                |wide, [xx, xy, yy, bx, by, _]| {
                    let drive = test.drive(wide, [xx, xy, yy], [bx, by]);
                    let ([xx, xy, yy], [bx, by]) = (drive.conductance(), drive.current);
                    [xx, xy, yy, bx, by, drive.aperture]
                },
            ),
            Some(flow) => pixelwise::update(
                [a, b, c, &flow.vx, &flow.vy],
                [xx, xy, yy, bx, by, &mut self.at_rest, aperture],
                #[inline(always)]
                |[a, b, c, u, v], [xx, xy, yy, bx, by, at_rest, _]| {
                    let drive = test.drive([a, b, c], [xx, xy, yy], [bx, by]);
                    let ([xx, xy, yy], [bx, by]) = (drive.evidence, drive.current);
                    let (x, y) = (bx + xx * u + xy * v, by + xy * u + yy * v);
                    let at_rest = at_rest + u * (bx + x) + v * (by + y);
                    let [xx, xy, yy] = drive.conductance();
                    [xx, xy, yy, x, y, at_rest, drive.aperture]
                },
            ),
        }
    }

    /// Sets `flow` to the velocity.
    pub fn solve(&mut self, flow: &mut Flow, start: Start) {
        let Some(fill) = &self.readout.fill else {
            return self.fill_in.network.solve_unlinked(flow);
        };
        set_links(fill, &self.edges, &mut self.fill_in.network.links);
        match start {
            Start::Rest => self.fill_in.solve(fill, flow),
            Start::LastFrame => self.fill_in.resume(fill, flow),
            Start::LastPass => self.fill_in.refine(fill, flow),
        }
    }

    /// Sets the confidence in the estimate's flow, and its normals if it has a plane for them.
    pub fn judge(&self, estimate: &mut Estimate) {
        let [rounding, half_moving] = [
            NullReadout::ROUNDING as f32,
            NullReadout::HALF_MOVING as f32,
        ];
        let [half_weight, half_misfit] = [
            NullReadout::HALF_WEIGHT as f32,
            NullReadout::HALF_MISFIT as f32,
        ];
        let network = &self.fill_in.network;
        let ([xx, xy, yy], [bx, by]) = (&network.conductance, &network.current);
        pixelwise::map(
            [
                xx,
                xy,
                yy,
                bx,
                by,
                &self.at_rest,
                &estimate.flow.vx,
                &estimate.flow.vy,
            ],
            [&mut estimate.confidence],
            #[inline(always)]
            |[xx, xy, yy, bx, by, at_rest, u, v]| {
                let weight = xx + yy;
                let left =
                    at_rest + u * (xx * u + xy * v - 2.0 * bx) + v * (xy * u + yy * v - 2.0 * by);
                let motion = (at_rest - weight * rounding).max(0.0);
                let moving = motion / (motion + weight * half_moving);
                let agreeing = weight / (weight + left.abs() * (1.0 / half_misfit));
                [(moving * agreeing * weight / (weight + half_weight)).clamp(0.0, 1.0)]
            },
        );
        if self.readout.fill.is_some() {
            let (width, height) = xx.size();
            let Flow { vx, vy } = estimate
                .unsmoothed
                .get_or_insert_with(|| Flow::new(width, height));
            // Dividing by the trace, and not by M, leaves the velocity along a contour as it is.
            pixelwise::map(
                [xx, xy, yy, bx, by, &estimate.flow.vx, &estimate.flow.vy],
                [vx, vy],
                #[inline(always)]
                |[xx, xy, yy, bx, by, u, v]| {
                    let step = 2.0 / (xx + yy);
                    [
                        u + step * (bx - xx * u - xy * v),
                        v + step * (by - xy * u - yy * v),
                    ]
                },
            );
        }
        if let Some(normal) = &mut estimate.normal {
            pixelwise::map(self.wide.each_ref(), [normal], |[xx, xy, yy]| {
                [((2.0 * xy).atan2(xx - yy).to_degrees() / 2.0).rem_euclid(180.0)]
            });
        }
    }

    /// Along each pair of filters, the speed at which the quadratic about a pixel is least.
    pub fn components(&self, [x, y]: [usize; 2]) -> Vec<[f64; 2]> {
        let network = &self.fill_in.network;
        let near = |at: usize, count: usize| at.saturating_sub(NEAR)..count.min(at + NEAR + 1);
        let sum = |plane: &Plane| -> f64 {
            let row = |y| &plane.row(y)[near(x, plane.width())];
            near(y, plane.height())
                .flat_map(row)
                .copied()
                .map(f64::from)
                .sum()
        };
        let ([xx, xy, yy], [bx, by]) = (
            network.conductance.each_ref().map(sum),
            network.current.each_ref().map(sum),
        );
        let component = |pair: usize| {
            let degrees = 180.0 * pair as f64 / self.pairs as f64;
            let (sin, cos) = degrees.to_radians().sin_cos();
            let bend = xx * cos * cos + 2.0 * xy * cos * sin + yy * sin * sin;
            [
                degrees,
                if bend > 0.0 {
                    (bx * cos + by * sin) / bend
                } else {
                    0.0
                },
            ]
        };
        (0..self.pairs).map(component).collect()
    }

    pub fn record(&self, stages: &mut Stages) {
        let network = &self.fill_in.network;
        let [xx, _, yy] = &network.conductance;
        let (width, height) = xx.size();
        stages.push((
            "evidence".into(),
            Plane::from_fn(width, height, |x, y| xx[(x, y)] + yy[(x, y)]),
        ));
        if self.readout.fill.is_some() {
            stages.push(("links".into(), network.links[0].clone()));
        }
    }
}

/// g0 = weight / (1 + Δguide² / edge²), and 0 past the array's edge.
fn set_links(fill: &Fill, edges: &[Plane; 2], links: &mut [Plane; 2]) {
    let (weight, steepness) = (fill.weight as f32, fill.edge.powi(-2) as f32);
    pixelwise::map(
        edges.each_ref(),
        links.each_mut(),
        #[inline(always)]
        |[right, down]| {
            [
                weight / (1.0 + right * steepness),
                weight / (1.0 + down * steepness),
            ]
        },
    );
    let [right, down] = links;
    let (width, height) = right.size();
    (0..height).for_each(|y| right[(width - 1, y)] = 0.0);
    down.row_mut(height - 1).fill(0.0);
}
