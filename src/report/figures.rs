//! The counterpart of each result in Torralba and Hérault's paper, from our own stimuli.

use std::f64::consts::TAU;
use std::path::{Path, PathBuf};

use super::History;
use super::cell::Drawing;
use super::motion::space_time;
use super::pictures::{color_key, colors, gray, shared_scale};
use super::theory::{energy_chart, evenly, gain_map, principal_filters, retina_charts};
use crate::analysis::impulse_response;
use crate::evaluate::score;
use crate::media::picture::arrow_chart;
use crate::plot::{Chart, ColorMap, panels};
use crate::progress::Progress;
use crate::sensor::bank_inputs;
use crate::spec::{keys, units::Seconds};
use crate::stimulus::{Kind, Scene, Stimulus};
use crate::{Chip, Error, Estimate, Output, Plane, Request, Result, Spec, open_model};

type Draw = fn(&Models) -> Result<Vec<u8>>;

const FIGURES: [(&str, Draw); 9] = [
    ("fig2b-cell.svg", cell),
    ("fig2c-transfer.png", transfer),
    ("impulse-and-energy.png", impulse_and_energy),
    ("fig3-retina.png", retina),
    ("fig4-line.png", line),
    ("fig5-components.png", components),
    ("fig6-aperture.png", aperture),
    ("fig7-scene.png", scene),
    ("readouts.png", readouts),
];

/// Draws every figure into `folder`, and returns the paths. Each of `settings`, such as
/// `filter.dv=4`, is applied to each shipped model that a figure uses.
pub fn figures(folder: &Path, settings: &[String]) -> Result<Vec<PathBuf>> {
    let progress = Progress::new("drawing", Some(FIGURES.len()));
    let mut output = Output::new();
    output.check(folder.join(FIGURES[0].0))?;
    for (name, draw) in FIGURES {
        output.write(folder.join(name), draw(&Models(settings))?)?;
        progress.step()?;
    }
    output.commit()
}

/// The shipped models, with the user's overrides.
struct Models<'a>(&'a [String]);

impl Models<'_> {
    fn spec(&self, name: &str) -> Result<Spec> {
        let shipped = Spec::load(format!("builtin:{name}"))?;
        self.0.iter().try_fold(shipped, |spec, one| spec.with(one))
    }

    fn chip(&self, name: &str) -> Result<Chip> {
        Chip::design(&self.spec(name)?)
    }
}

/// What a model sees at a scene's middle frame.
fn seen(spec: &Spec, scene: &Scene) -> Result<Estimate> {
    open_model(spec)?.estimate(&scene.frames(), Request::at(scene.middle()).with_stages())
}

/// Objects that pass a camera which stands still.
fn before_still_ground(objects: Stimulus) -> Result<Scene> {
    let [columns, rows] = objects.size;
    let ground = Stimulus::new(Kind::Texture).size(columns, rows).seed(2);
    Ok(objects.scene()?.over(ground.velocity(0.0, 0.0).scene()?))
}

fn stage<'a>(stages: &'a [(String, Plane)], name: &str) -> Result<&'a Plane> {
    let found = stages.iter().find(|(stage, _)| stage == name);
    let missing = || {
        Error::input(format!(
            "with these settings the sensor has no stage `{name}` to draw"
        ))
    };
    found.map(|(_, plane)| plane).ok_or_else(missing)
}

fn sheet<const N: usize>(
    charts: [Chart; N],
    columns: usize,
    (width, height): (u32, u32),
) -> Vec<u8> {
    panels(&charts.map(|chart| chart.size(width, height)), columns)
}

fn cell(models: &Models) -> Result<Vec<u8>> {
    let chip = models.chip("line")?;
    Ok(format!("{}\n", Drawing::of(&chip, &chip.banks()[0].filters()[0])).into())
}

fn transfer(models: &Models) -> Result<Vec<u8>> {
    let chip = models.chip("line")?;
    let bank = &chip.banks()[0];
    let map = |filter| gain_map(bank, filter).size(400, 340);
    let maps: Vec<Chart> = principal_filters(bank).into_iter().map(map).collect();
    Ok(panels(&maps, 3))
}

fn impulse_and_energy(models: &Models) -> Result<Vec<u8>> {
    let chip = models.chip("line")?;
    let bank = &chip.banks()[0];
    let mut chart = Chart::new(
        "Response to a moving impulse",
        "pixels to its right",
        "output",
    );
    for (index, (label, sign)) in [("preferred direction", 1.0), ("opposite", -1.0)]
        .into_iter()
        .enumerate()
    {
        let response = impulse_response(&bank.filters()[0], [sign * bank.speed(), 0.0], 12);
        let along = |values: Vec<f64>| response.offsets.clone().into_iter().zip(values);
        chart = chart
            .line(label, along(response.exact.clone()))
            .color(index);
        chart = chart
            .dashed("", along(response.approximate.clone()))
            .same_color();
    }
    let chart = chart.dashed("the paper's approximation", []).gray();
    Ok(sheet([chart, energy_chart(bank)], 2, (560, 380)))
}

/// The gain for a still scene is measured on the behavioural retina, one cosine at a time.
fn retina(models: &Models) -> Result<Vec<u8>> {
    const LENGTH: usize = 256;
    let chip = models.chip("line")?.resized(LENGTH, 1)?;
    let mut gains = Vec::new();
    for frequency in (1..LENGTH).map(|index| index as f64 / (2 * LENGTH) as f64) {
        let wave = |x: usize, _| (TAU * frequency * (x as f64 + 0.5)).cos() as f32;
        let light = Plane::from_fn(LENGTH, 1, wave);
        let through = bank_inputs(&chip, std::slice::from_ref(&light))?;
        gains.push((
            frequency,
            through.signals[0][0].rms() / through.gains[0] / light.rms(),
        ));
    }
    let lowest = gains[0].0;
    let before = gains
        .iter()
        .map(|&(frequency, _)| (frequency, lowest / frequency));
    let after = gains
        .iter()
        .map(|&(frequency, gain)| (frequency, gain * lowest / frequency));
    let axis = "spatial frequency (cycles/pixel)";
    let spectrum = Chart::new("A natural scene's spectrum", axis, "amplitude")
        .line("1/f light", before)
        .line("after the retina", after);
    let gain = Chart::new("The gain for a still scene", axis, "gain").line("", gains);
    let [map, curves] = retina_charts(&with_capacitors(&chip)?);
    let charts = [map, curves, gain, spectrum.log_x().log_y()];
    Ok(sheet(charts, 2, (560, 380)))
}

/// The paper gives no time constants. Unless the chip has its own, these are ours.
fn with_capacitors(chip: &Chip) -> Result<Chip> {
    if chip.parts().retina_capacitors > 0 {
        return Ok(chip.clone());
    }
    let frame = chip.circuit().frame;
    let lagging = chip.with(keys::retina::PHOTORECEPTOR_TAU, Seconds(0.1 * frame.0))?;
    lagging.with(keys::retina::HORIZONTAL_TAU, Seconds(2.0 * frame.0))
}

fn line(models: &Models) -> Result<Vec<u8>> {
    let stimulus = Stimulus::new(Kind::Passing)
        .size(160, 1)
        .frames(80)
        .extent(30.0);
    let scene = before_still_ground(stimulus.velocity(1.5, 0.0))?;
    let mut history = History::default();
    let request = Request::all().with_stages();
    open_model(&models.spec("line")?)?.run(&mut scene.play(), request, &mut |_, estimate| {
        history.push(estimate);
        Ok(())
    })?;
    let rows = |name| stage(&history.stages, name);
    let squared = |title, name| {
        let squares = rows(name)?.map(|volts| (1e3 * volts).powi(2));
        Ok::<_, Error>(space_time(title, &squares, ColorMap::Sequential))
    };
    let charts = [
        space_time("Input: two objects pass", rows("input")?, ColorMap::Gray),
        space_time(
            "Retina (mV)",
            &rows("retina")?.map(|volts| 1e3 * volts),
            ColorMap::Diverging,
        ),
        space_time(
            "Velocity (pixels/frame)",
            &history.velocity,
            ColorMap::Diverging,
        ),
        squared("Rightward filter, squared (mV²)", "filter_000")?,
        squared("Still filter, squared (mV²)", "filter_zero")?,
        squared("Leftward filter, squared (mV²)", "filter_180")?,
    ];
    Ok(sheet(charts, 3, (400, 290)))
}

fn components(models: &Models) -> Result<Vec<u8>> {
    // Pooling this wide takes in the whole picture.
    let spec = models.spec("nine")?.with("pooling.sheets=[1e6, 1e6]")?;
    let measured = |title: &str, stimulus: Stimulus| {
        let estimate = seen(&spec, &stimulus.scene()?)?;
        let mut tips = Vec::new();
        for degrees in [0, 45, 90, 135] {
            let component = stage(&estimate.stages, &format!("component_{degrees:03}"))?;
            let length = f64::from(component[(component.width() / 2, component.height() / 2)]);
            let (sin, cos) = f64::from(degrees).to_radians().sin_cos();
            tips.push(((0.0, 0.0), (length * cos, length * sin)));
        }
        let chart = Chart::new(title, "vx (pixels/frame)", "vy (pixels/frame)");
        let truth = [(stimulus.velocity[0], stimulus.velocity[1])];
        Ok::<_, Error>(
            chart
                .arrows("measured", tips)
                .points("true", truth)
                .y_down()
                .equal_scales(),
        )
    };
    let (vx, vy) = (0.8, 0.4);
    let radius = f64::hypot(vx, vy) / 2.0;
    let circle =
        evenly(0.0, TAU, 90).map(|at| (vx / 2.0 + radius * at.cos(), vy / 2.0 + radius * at.sin()));
    let dot = measured(
        "A dot: the tips lie on a circle",
        Stimulus::new(Kind::Dot).velocity(vx, vy),
    )?;
    let (sin, cos) = 20f64.to_radians().sin_cos();
    let tangent = [-3.0, 3.2].map(|along| (cos - along * sin, sin + along * cos));
    let contour = Stimulus::new(Kind::Contour)
        .size(192, 192)
        .velocity(cos, sin);
    let contour = measured("A contour: they lie on a line", contour)?;
    let charts = [
        dot.dashed("theory", circle)
            .gray()
            .x_range(-0.2, 1.0)
            .y_range(-0.4, 0.8),
        contour
            .dashed("theory", tangent)
            .gray()
            .x_range(-1.8, 3.8)
            .y_range(-2.4, 3.2),
    ];
    Ok(sheet(charts, 2, (440, 450)))
}

fn aperture(models: &Models) -> Result<Vec<u8>> {
    const SIDE: usize = 96;
    const RADIUS: f64 = 30.0;
    let stimulus = Stimulus::new(Kind::Circle)
        .size(SIDE, SIDE)
        .extent(2.0 * RADIUS)
        .velocity(0.8, 0.4);
    let scene = stimulus.scene()?;
    let panel = |title, pooling: &str| {
        let flow = seen(&models.spec("nine")?.with(pooling)?, &scene)?.flow;
        let arrows = evenly(0.0, TAU, 25).skip(1).map(|angle| {
            let [x, y] = [angle.cos(), angle.sin()].map(|part| (SIDE / 2) as f64 + RADIUS * part);
            let [vx, vy] = flow
                .at(x.round() as usize, y.round() as usize)
                .map(f64::from);
            ((x, y), (12.0 * vx, 12.0 * vy))
        });
        let centre = ((SIDE / 2) as f64, (SIDE / 2) as f64);
        let truth = [(
            centre,
            (12.0 * stimulus.velocity[0], 12.0 * stimulus.velocity[1]),
        )];
        let outline = ColorMap::Gray.paint(&scene.frame(scene.middle()), (2.0, 0.1));
        Ok::<_, Error>(
            Chart::picture(title, outline)
                .arrows("measured", arrows)
                .arrows("true", truth),
        )
    };
    let charts = [
        panel(
            "Small pooling: the normal velocity",
            "pooling.sheets=[8, 8]",
        )?,
        panel(
            "Large pooling: the true velocity",
            "pooling.sheets=[4096, 4096]",
        )?,
    ];
    Ok(sheet(charts, 2, (400, 440)))
}

fn scene(models: &Models) -> Result<Vec<u8>> {
    let stimulus = Stimulus::new(Kind::Passing).size(384, 288).extent(110.0);
    let scene = before_still_ground(stimulus.velocity(1.2, 0.3))?;
    let (frame, estimate) = (
        scene.frame(scene.middle()),
        seen(&models.spec("five")?, &scene)?,
    );
    let retina = stage(&estimate.stages, "retina")?;
    let charts = [
        Chart::picture("Input", gray(&frame)),
        Chart::picture(
            "Retina",
            ColorMap::Gray.paint(retina, shared_scale(&[retina]).1),
        ),
        arrow_chart(&estimate.flow, Some(&frame), None),
    ];
    Ok(sheet(charts, 3, (408, 338)))
}

/// Not in the paper: its read-out beside ours.
fn readouts(models: &Models) -> Result<Vec<u8>> {
    const TOP: f64 = 1.5;
    let scene = Stimulus::new(Kind::Layers)
        .size(192, 144)
        .velocity(0.7, 0.3)
        .scene()?;
    let truth = scene.truth(scene.middle());
    let panel = |name| {
        let flow = seen(&models.spec(name)?, &scene)?.flow;
        let title = format!("{name}: {:.1}° mean error", score(&flow, &truth)?.aae);
        Ok::<_, Error>(Chart::picture(&title, colors(&flow, TOP)))
    };
    let charts = [
        Chart::picture("Input", gray(&scene.frame(scene.middle()))),
        Chart::picture("True motion", colors(&truth, TOP)),
        color_key(TOP),
        panel("nine")?,
        panel("chip")?,
        panel("multiscale")?,
    ];
    Ok(sheet(charts, 3, (408, 338)))
}
