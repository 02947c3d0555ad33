//! A sensor that knows when it is wrong.

use kinetina::evaluate::{BenchOptions, bench};
use kinetina::media::{Clip, Selection, read_picture};
use kinetina::stimulus::{Kind, Stimulus};
use kinetina::{Doubts, Estimate, FrameSource, Plane, Request};
use rand::{Rng, SeedableRng};

use crate::common::sequence;
use crate::{distance, median, median_flow, model, polar, spec};

fn stream(name: &str, frames: &mut dyn FrameSource) -> Vec<Estimate> {
    let mut all = Vec::new();
    let mut keep = |_, estimate: &Estimate| {
        all.push(estimate.clone());
        Ok(())
    };
    model(name).run(frames, Request::all(), &mut keep).unwrap();
    all
}

fn watch(name: &str, frames: &[Plane]) -> Vec<Estimate> {
    stream(name, &mut frames.iter())
}

fn sliding(stimulus: Stimulus, [vx, vy]: [f64; 2]) -> Vec<Plane> {
    stimulus
        .frames(12)
        .velocity(vx, vy)
        .scene()
        .unwrap()
        .frames()
}

fn texture() -> Vec<Plane> {
    sliding(Stimulus::new(Kind::Texture), [1.0, 0.0])
}

fn peak(plane: &Plane) -> f32 {
    plane
        .values()
        .iter()
        .fold(0.0, |most, value| value.abs().max(most))
}

fn assert_knows_its_range(stimulus: impl Fn(u64) -> Stimulus) {
    for (seed, speed) in [0.3, 1.0, 2.5, 4.0, 6.0, 8.0, 12.0, 25.0]
        .into_iter()
        .enumerate()
    {
        let frames = sliding(stimulus(seed as u64), polar(speed, 50.0 * seed as f64));
        for seen in &watch("chip", &frames)[1..] {
            assert_eq!(seen.doubts.unexplained, speed > 5.0, "{speed}");
            assert!(speed < 5.0 || median(&seen.confidence) < 0.005, "{speed}");
        }
    }
}

#[test]
fn a_texture_past_the_range_is_doubted_and_one_within_it_is_not() {
    assert_knows_its_range(|seed| {
        Stimulus::new(Kind::Texture)
            .size(96, 80)
            .seed(seed)
            .noise(0.01)
    });
}

#[test]
fn a_photograph_past_the_range_is_doubted_and_one_within_it_is_not() {
    if let Some(folder) = sequence("rubberwhale") {
        let picture = read_picture(folder.join("frames/frame10.png")).unwrap();
        assert_knows_its_range(|_| Stimulus::of_picture(picture.clone()).size(200, 150));
    }
}

#[test]
fn random_dots_a_small_object_and_slight_flicker_raise_no_doubt() {
    let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
    let dots = Plane::from_fn(80, 64, |_, _| f32::from(random.gen_bool(0.5)));
    let dots = (0..6).map(|shift| Plane::from_fn(64, 64, |x, y| dots[(x + 8 - shift, y)]));
    let flicker = |(index, frame): (usize, Plane)| frame.map(|it| it * [1.0, 1.05][index % 2]);
    let spot = Stimulus::new(Kind::Dot).size(128, 128).noise(0.002);
    let clips = [
        dots.collect(),
        texture().into_iter().enumerate().map(flicker).collect(),
        sliding(spot, [1.0, 0.5]),
    ];
    for (index, frames) in clips.iter().enumerate() {
        for seen in watch("multiscale", frames)
            .into_iter()
            .chain(watch("chip", frames))
        {
            assert_eq!(seen.doubts, Doubts::default(), "{index}");
        }
    }
}

#[test]
fn the_public_sequences_within_the_range_raise_no_doubt() {
    for name in ["yosemite", "rubberwhale", "grove2"] {
        let Some(folder) = sequence(name) else {
            return;
        };
        let mut clip = Clip::open(folder.join("frames"), &Selection::default()).unwrap();
        for seen in stream("chip", &mut clip) {
            assert_eq!(seen.doubts, Doubts::default(), "{name}");
        }
    }
}

#[test]
fn a_jump_in_brightness_has_no_confidence_and_the_sensor_recovers() {
    for name in ["chip", "five", "multiscale"] {
        for (first, factor) in [(1, 1e-3), (5, 0.02), (5, 50.0), (5, 0.6)] {
            let mut frames = texture();
            for frame in &mut frames[..first] {
                *frame = frame.map(|light| light * factor);
            }
            let seen = watch(name, &frames);
            for (index, seen) in seen.iter().enumerate() {
                assert_eq!(seen.doubts.brightness_jump, index + 1 == first);
                assert!(
                    peak(&seen.flow.vx) < 10.0,
                    "{name} {factor}: {}",
                    peak(&seen.flow.vx)
                );
            }
            assert_eq!(peak(&seen[first - 1].confidence), 0.0);
            let later = &seen[first + 3];
            assert!(
                distance(median_flow(later), [1.0, 0.0]) < 0.15,
                "{name} {factor}"
            );
            assert!(median(&later.confidence) > 0.2, "{name} {factor}");
        }
    }
}

#[test]
fn a_lamp_on_half_the_scene_and_a_slow_fade_are_followed() {
    let lit = |light: &dyn Fn(usize, usize) -> f32| -> Vec<Plane> {
        let frames = texture().into_iter().enumerate();
        frames
            .map(|(index, it)| Plane::from_fn(64, 64, |x, y| it[(x, y)] * light(index, y)))
            .collect()
    };
    let seen = watch(
        "chip",
        &lit(&|index, y| if index > 3 && y < 32 { 1.0 } else { 0.01 }),
    );
    assert!(seen[3].doubts.unexplained && peak(&seen[3].flow.vx) <= 36.0);
    assert!(seen[3].confidence[(32, 16)] < 0.01);
    assert!(distance(seen[6].flow.at(32, 12), [1.0, 0.0]) < 0.2);

    let long = Stimulus::new(Kind::Texture).frames(80).velocity(1.0, 0.0);
    let frames = long.scene().unwrap().frames().into_iter().zip(0..);
    let fading: Vec<Plane> = frames
        .map(|(it, index)| it.map(|v| v * 0.93f32.powi(index)))
        .collect();
    let last = watch("chip", &fading).pop().unwrap();
    assert!(distance(median_flow(&last), [1.0, 0.0]) < 0.1 && median(&last.confidence) > 0.05);
}

#[test]
fn one_pixel_does_not_set_the_gain() {
    for name in ["chip", "five", "multiscale"] {
        let clean = watch(name, &texture()).pop().unwrap();
        for (light, [x, y]) in [(1e4, [5, 5]), (60.0, [63, 0]), (-30.0, [31, 40])] {
            let mut frames = texture();
            frames.iter_mut().for_each(|frame| frame[(x, y)] = light);
            let seen = watch(name, &frames).pop().unwrap();
            assert_eq!(
                (seen.doubts.hot_pixel, seen.confidence[(x, y)]),
                (Some([x, y]), 0.0)
            );
            assert!(
                distance(median_flow(&seen), median_flow(&clean)) < 0.02,
                "{name} {light}"
            );
        }
    }
    let mut frames = texture();
    for frame in &mut frames {
        (20..24).for_each(|y| frame.row_mut(y)[10..14].fill(1e4));
    }
    let sun = watch("chip", &frames).pop().unwrap();
    assert!(sun.doubts.hot_pixel.is_some() && distance(sun.flow.at(45, 45), [1.0, 0.0]) < 0.15);
}

#[test]
fn the_most_confident_tenth_and_half_beat_the_whole() {
    let Some(yosemite) = sequence("yosemite") else {
        return;
    };
    let slow = "yosemite yosemite_cloudless translating_tree rubberwhale grove2";
    let all = format!("{slow} venus urban2 kitti_157 sintel_cave2");
    for (name, sequences) in [("chip", slow), ("multiscale", &all)] {
        let mut options = BenchOptions::default();
        options.only = sequences.split(' ').map(String::from).collect();
        (options.quick, options.densities) = (true, vec![0.5, 0.1]);
        let rows = bench(&[spec(name)], yosemite.parent().unwrap(), &options)
            .unwrap()
            .results;
        assert_eq!(rows.len(), options.only.len());
        for row in rows {
            for part in &row.by_density {
                let whole = row.score;
                assert!(
                    part.aae < whole.aae && part.epe < whole.epe,
                    "{name} on {}: {part}, of {whole}",
                    row.sequence
                );
            }
        }
    }
}
