//! Charts of what the theory says of a bank, for the report and for the figures.

use num_complex::Complex64;

use crate::analysis::{Frequency, approximate_energy, exact_energy, exact_gain, retina_gain};
use crate::design::{Bank, Filter};
use crate::plot::{Chart, ColorMap};
use crate::table::significant;
use crate::{Chip, Plane};

/// `count` evenly spaced numbers, both ends included.
pub(crate) fn evenly(low: f64, high: f64, count: usize) -> impl Iterator<Item = f64> + Clone {
    (0..count).map(move |index| low + (high - low) * index as f64 / (count - 1) as f64)
}

/// The filters that stand for a bank: with its first direction, against it, and at rest.
pub(crate) fn principal_filters(bank: &Bank) -> Vec<&Filter> {
    let filters = bank.filters();
    let mut indices = vec![0, filters.len() / 2, filters.len() - 1];
    indices.dedup();
    indices.into_iter().map(|index| &filters[index]).collect()
}

/// The unit vector along which a bank's first filter is tuned.
pub(crate) fn heading(bank: &Bank) -> [f64; 2] {
    let [vx, vy] = bank.filters()[0].tuning().velocity;
    let (sin, cos) = vy.atan2(vx).sin_cos();
    [cos, sin]
}

/// |H| over spatial and temporal frequency, with the line on which the tuned motion lies.
pub(crate) fn gain_map(bank: &Bank, filter: &Filter) -> Chart {
    const CELLS: usize = 121;
    let ([along_x, along_y], tuning) = (heading(bank), filter.tuning());
    let top_space = (2.0 * tuning.dbx).min(0.5);
    let top_time = (top_space * bank.speed()).max(tuning.dbt);
    let place = |index: usize, top: f64| top * (2.0 * index as f64 / (CELLS - 1) as f64 - 1.0);
    let gains = Plane::from_fn(CELLS, CELLS, |column, row| {
        let space = place(column, top_space);
        let at = Frequency::new(space * along_x, space * along_y, place(row, top_time));
        exact_gain(filter, at).norm() as f32
    });
    let speed = tuning.velocity[0] * along_x + tuning.velocity[1] * along_y;
    let title = format!("|H| of the filter {}", filter.name);
    Chart::new(
        &title,
        "spatial frequency (cycles/pixel)",
        "temporal frequency (cycles/frame)",
    )
    .heat_map(
        &gains,
        -top_space..=top_space,
        -top_time..=top_time,
        ColorMap::Sequential,
    )
    .dashed(
        "",
        [-top_space, top_space].map(|space| (space, -speed * space)),
    )
    .color(3)
}

/// |H| of the first retina over fx and ft, and against ft alone at three fx.
pub(crate) fn retina_charts(chip: &Chip) -> [Chart; 2] {
    const CELLS: usize = 121;
    const TOP_TIME: f64 = 2.0;
    let gain = |fx, ft| retina_gain(chip, &chip.banks()[0], Frequency::new(fx, 0.0, ft)).norm();
    let place = |index: usize, top: f64| top * (2.0 * index as f64 / (CELLS - 1) as f64 - 1.0);
    let gains = Plane::from_fn(CELLS, CELLS, |column, row| {
        gain(place(column, 0.5), place(row, TOP_TIME)) as f32
    });
    let time = "temporal frequency (cycles/frame)";
    let map = Chart::new(
        "|H| with capacitors",
        "spatial frequency (cycles/pixel)",
        time,
    )
    .heat_map(
        &gains,
        -0.5..=0.5,
        -TOP_TIME..=TOP_TIME,
        ColorMap::Sequential,
    );
    let mut curves = Chart::new("A band-pass in time too", time, "gain").log_x();
    for fx in [0.01, 0.05, 0.2] {
        let times = (0..CELLS).map(|index| 10f64.powf(place(index, 2.0) - 0.5));
        let points = times.map(|ft| (ft, gain(fx, ft)));
        curves = curves.line(&format!("{fx} cycles/pixel"), points);
    }
    [map, curves]
}

/// The energy that a moving impulse leaves in each principal filter.
pub(crate) fn energy_chart(bank: &Bank) -> Chart {
    let reach = 2.0 * bank.speed().max(bank.filters()[0].tuning().dv()).min(1e3);
    let mut chart = Chart::new(
        "Velocity tuning",
        "speed (pixels/frame)",
        "energy of an impulse",
    );
    for (index, filter) in principal_filters(bank).into_iter().enumerate() {
        let curve = |energy: fn(&Filter, [f64; 2]) -> f64| {
            let at = move |speed| {
                (
                    speed,
                    energy(filter, heading(bank).map(|part| part * speed)),
                )
            };
            evenly(-reach, reach, 81).map(at)
        };
        chart = chart
            .line(&filter.name, curve(exact_energy))
            .color(index)
            .dashed("", curve(approximate_energy))
            .same_color();
    }
    chart.dashed("the paper's approximation", []).gray()
}

/// |H of the reference − H| for one wave, against its speed: the null read-out's signal.
pub(crate) fn null_chart(bank: &Bank, reference: &Filter) -> Chart {
    let ([along_x, along_y], space) = (heading(bank), bank.filters()[0].tuning().dbx / 4.0);
    let title = format!(
        "The null, for a sinusoid of {} cycles/pixel",
        significant(space, 2)
    );
    let chart = Chart::new(&title, "speed (pixels/frame)", "|H of the reference − H|");
    let reach = 2.0 * bank.speed();
    principal_filters(bank)
        .into_iter()
        .fold(chart, |chart, filter| {
            let null = |speed: f64| {
                let wave = Frequency::new(space * along_x, space * along_y, -speed * space);
                (
                    speed,
                    (exact_gain(reference, wave) - exact_gain(filter, wave)).norm(),
                )
            };
            chart.line(&filter.name, evenly(-reach, reach, 401).map(null))
        })
}

/// One wave's gain through some filters, as a simulator found it.
#[derive(Debug, Clone)]
pub(crate) struct Sweep {
    pub engine: String,
    /// The ring that was simulated.
    pub chip: Chip,
    /// fx and fy, in cycles a pixel.
    pub wave: [f64; 2],
    pub hertz: Vec<f64>,
    /// At each frequency, for each of the first bank's [`principal_filters`].
    pub gains: Vec<Vec<Complex64>>,
}

impl Sweep {
    /// Gain and phase, with the theory drawn over the simulated points.
    pub(super) fn charts(&self) -> [Chart; 2] {
        let wave = significant(self.wave[0].hypot(self.wave[1]), 3);
        let gain = Chart::new(
            &format!("Gain at {wave} cycles/pixel"),
            "frequency (Hz)",
            "|H|",
        );
        let phase = Chart::new("Phase", "frequency (Hz)", "degrees");
        [
            self.overlay(gain, Complex64::norm),
            self.overlay(phase, |gain| gain.arg().to_degrees()),
        ]
    }

    fn overlay(&self, mut chart: Chart, part: fn(Complex64) -> f64) -> Chart {
        let ends = [self.hertz.first(), self.hertz.last()];
        let [low, high] = ends.map(|end| end.map_or(0.0, |hertz| hertz.log10()));
        let ([fx, fy], frame) = (self.wave, self.chip.circuit().frame.0);
        let filters = principal_filters(&self.chip.banks()[0]);
        for (index, (filter, gains)) in filters.into_iter().zip(&self.gains).enumerate() {
            let theory = evenly(low, high, 400)
                .map(|decade| 10f64.powf(decade))
                .map(|hertz| {
                    (
                        hertz,
                        part(exact_gain(filter, Frequency::new(fx, fy, hertz * frame))),
                    )
                });
            let simulated = self
                .hertz
                .iter()
                .copied()
                .zip(gains.iter().copied().map(part));
            chart = chart.points("", simulated).color(index);
            chart = chart.line(&filter.name, theory).same_color();
        }
        let label = format!("simulated ({})", self.engine);
        chart.points(&label, []).gray().log_x()
    }
}
