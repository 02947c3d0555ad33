//! The shipped sensors behind a real camera.

use std::process::Command;

use kinetina::evaluate::score;
use kinetina::media::{read_flow, read_picture};
use kinetina::stimulus::{Defects, Kind, Stimulus};
use kinetina::{Estimate, Flow, FrameSource, Plane, Request};
use rand::{Rng, SeedableRng};
use rand_distr::StandardNormal;

use crate::common::{Outcome, Sandbox, has_program, sequence};
use crate::{model, polar, see};

const SENSORS: [&str; 2] = ["chip", "multiscale"];
/// The index of Yosemite's frame09.
const SCORED: usize = 7;

fn yosemite() -> Option<(Vec<Plane>, Flow)> {
    let folder = sequence("yosemite")?;
    let frame = |n| read_picture(folder.join(format!("frames/frame{n:02}.png"))).unwrap();
    let truth = read_flow(folder.join("truth.flo")).unwrap();
    Some(((2..=10).map(frame).collect(), truth))
}

fn normals(like: &Plane, seed: u64) -> Plane {
    let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(seed);
    like.map(|_| random.sample(StandardNormal))
}

/// The frames with `change(frame, x, y, light)` at each pixel, kept between black and white.
fn spoilt(frames: &[Plane], change: impl Fn(usize, usize, usize, f32) -> f32) -> Vec<Plane> {
    let spoil = |(index, frame): (usize, &Plane)| {
        let light = |x, y| change(index, x, y, frame[(x, y)]).clamp(0.0, 1.0);
        Plane::from_fn(frame.width(), frame.height(), light)
    };
    frames.iter().enumerate().map(spoil).collect()
}

fn seen(words: &str, frames: &[Plane], at: usize) -> Estimate {
    let request = Request::at(at).with_stages();
    model(words).estimate(frames, request).unwrap()
}

fn is_cancelling(estimate: &Estimate) -> bool {
    estimate.stages.iter().any(|(name, _)| name == "cancelled")
}

fn assert_never_cancels(name: &str, frames: &mut dyn FrameSource) {
    let mut check = |frame, estimate: &Estimate| {
        assert!(!is_cancelling(estimate), "{name}, frame {frame}");
        Ok(())
    };
    let cheap = "five retina.response=log retina.surround=[100,100,100] retina.dark=1 \
                 retina.cancel_pattern=true";
    let request = Request::all().with_stages();
    model(cheap).run(frames, request, &mut check).unwrap();
}

fn camera(set: impl FnOnce(&mut Defects)) -> Defects {
    let mut defects = Defects::default();
    set(&mut defects);
    defects
}

#[test]
fn a_fixed_pattern_and_uneven_light_leave_yosemite_under_four_degrees() {
    let Some((frames, truth)) = yosemite() else {
        return;
    };
    let pattern = normals(&frames[0], 5);
    let cases = [
        (
            "by pixel",
            spoilt(&frames, |_, x, y, it| it + 0.02 * pattern[(x, y)]),
        ),
        (
            "weak",
            spoilt(&frames, |_, x, y, it| it + 0.007 * pattern[(x, y)]),
        ),
        (
            "in gain",
            spoilt(&frames, |_, x, y, it| it * (1.0 + 0.03 * pattern[(x, y)])),
        ),
        (
            "by column",
            spoilt(&frames, |_, x, _, it| it + 0.02 * pattern[(x, 0)]),
        ),
        (
            "by row",
            spoilt(&frames, |_, _, y, it| it + 0.02 * pattern[(0, y)]),
        ),
        (
            "lighting",
            spoilt(&frames, |_, x, _, it| it * 1e-3f32.powf(x as f32 / 315.0)),
        ),
    ];
    for sensor in SENSORS {
        let error = |words: &str, frames: &[Plane]| {
            score(&seen(words, frames, SCORED).flow, &truth)
                .unwrap()
                .aae
        };
        for (name, frames) in &cases {
            let found = error(sensor, frames);
            assert!(found < 4.0, "{sensor}, {name}: {found}");
        }
        let unguarded = error(
            &format!("{sensor} retina.cancel_pattern=false"),
            &cases[0].1,
        );
        let linear = error(&format!("{sensor} retina.response=linear"), &cases[5].1);
        assert!(unguarded > 6.0 && linear > 6.0, "{unguarded} {linear}");
    }
}

/// OpenCV's DIS, at its medium preset, has 8.7° with this noise and 6.6° with this compression.
#[test]
fn noise_and_compression_cost_no_more_than_they_cost_dis() {
    let Some((frames, truth)) = yosemite().filter(|_| has_program("ffmpeg")) else {
        return;
    };
    let noise: Vec<_> = (0..frames.len() as u64)
        .map(|it| normals(&frames[0], it))
        .collect();
    let noisy = spoilt(&frames, |frame, x, y, it| it + 0.05 * noise[frame][(x, y)]);
    let (sandbox, folder) = (Sandbox::new(), sequence("yosemite").unwrap());
    let mut ffmpeg = Command::new("ffmpeg");
    ffmpeg.args(["-v", "error", "-start_number", "2", "-i"]);
    ffmpeg.arg(folder.join("frames/frame%02d.png"));
    ffmpeg.args([
        "-c:v", "libx264", "-threads", "2", "-crf", "23", "-pix_fmt", "yuv420p",
    ]);
    Outcome::of(ffmpeg.arg(sandbox.path("clip.mp4"))).exits(0);
    sandbox.write(
        "truth.flo",
        std::fs::read(folder.join("truth.flo")).unwrap(),
    );
    for (sensor, allowed) in SENSORS.into_iter().zip([1.2, 1.0]) {
        let error = score(&seen(sensor, &noisy, SCORED).flow, &truth)
            .unwrap()
            .aae;
        assert!(error < allowed * 8.7, "{sensor}: {error}");
        let flow = format!("flow {sensor} clip.mp4 -o {sensor} --at {SCORED} --truth truth.flo");
        let error = sandbox.json(&flow)["aae"].as_f64().unwrap();
        assert!(error < allowed * 6.6, "{sensor}: {error}");
    }
}

#[test]
fn no_clean_sequence_is_taken_for_one_with_a_pattern() {
    for name in [
        "yosemite",
        "grove2",
        "rubberwhale",
        "urban2",
        "sintel_cave2",
        "taxi",
        "rubik",
    ] {
        let Some(folder) = sequence(name) else {
            return;
        };
        let mut clip =
            kinetina::media::Clip::open(folder.join("frames"), &Default::default()).unwrap();
        assert_never_cancels(name, &mut clip);
    }
}

#[test]
fn nor_is_a_small_slow_or_periodic_scene() {
    let kinds = [Kind::Texture, Kind::Layers, Kind::Grating, Kind::Plaid];
    for (seed, speed) in [0.05, 0.15, 0.3, 0.5, 0.9, 2.0, 4.0]
        .into_iter()
        .enumerate()
    {
        for (kind, degrees) in kinds.into_iter().flat_map(|it| [(it, 0.0), (it, 150.0)]) {
            let ([vx, vy], side) = (polar(speed, degrees), [40, 64, 100][seed % 3]);
            let stimulus = Stimulus::new(kind)
                .size(side, side)
                .frames(8)
                .seed(seed as u64);
            let scene = stimulus.velocity(vx, vy).extent(6.0).scene().unwrap();
            assert_never_cancels(&format!("{kind:?} at {speed}"), &mut scene.play());
        }
    }
}

#[test]
fn a_still_textured_ground_is_no_pattern_and_a_pattern_that_ends_is_let_go() {
    let layers = Stimulus::new(Kind::Texture)
        .size(128, 96)
        .frames(10)
        .noise(0.003);
    let frames = layers.scene().unwrap().frames();
    let pattern = normals(&frames[0], 1);
    let passing = spoilt(&frames, |frame, x, y, it| match x < 40 && y < 40 {
        true => it,
        false => {
            frames[0][(x, y)] + 0.03 * pattern[(x, y)] + 0.003 * pattern[((x + frame) % 128, 0)]
        }
    });
    assert!(!is_cancelling(&seen("chip", &passing, 5)));
    let ending = spoilt(&frames, |frame, x, y, it| {
        it + f32::from(frame < 5) * 0.03 * pattern[(x, y)]
    });
    let states = [0, 1, 3, 6].map(|at| is_cancelling(&seen("chip", &ending, at)));
    assert_eq!(states, [false, true, true, false]);
}

#[test]
fn a_dark_first_frame_or_a_tenfold_drop_leaves_no_trace_after_four_frames() {
    let scene = Stimulus::new(Kind::Layers)
        .size(96, 96)
        .frames(12)
        .seed(3)
        .scene()
        .unwrap();
    let frames = scene.frames();
    let dark_start = spoilt(
        &frames,
        |frame, _, _, it| if frame < 1 { 0.01 * it } else { it },
    );
    let drop = spoilt(
        &frames,
        |frame, _, _, it| if frame < 5 { it } else { 0.1 * it },
    );
    for sensor in SENSORS {
        for (changed, at) in [(&dark_start, 4), (&drop, 8)] {
            let error = |frames: &[Plane]| score(&seen(sensor, frames, at).flow, &scene.truth(at));
            let (found, steady) = (error(changed).unwrap().aae, error(&frames).unwrap().aae);
            assert!(
                found < 1.05 * steady,
                "{sensor} at {at}: {found} for {steady}"
            );
        }
    }
}

#[test]
fn all_of_a_cameras_defects_together_cost_little() {
    let defects = camera(|it| {
        (it.fixed_pattern, it.column_pattern, it.shot_noise) = (0.01, 0.01, 0.003);
        (it.exposure, it.blur, it.lighting) = (0.05, 0.5, 4.0);
    });
    for (seed, sensor) in [7, 8].into_iter().zip(SENSORS) {
        let stimulus = Stimulus::new(Kind::Texture)
            .size(128, 128)
            .frames(16)
            .seed(seed);
        let stimulus = stimulus.velocity(-1.3, 0.6).defects(defects);
        let truth = stimulus.scene().unwrap().truth(0);
        let error = |words: &str| score(&see(words, &stimulus).flow, &truth).unwrap().aae;
        let bare = format!("{sensor} retina.response=linear retina.cancel_pattern=false");
        let (found, bare) = (error(sensor), error(&bare));
        assert!(
            found < 3.0 && bare > 2.0 * found,
            "{sensor}: {found} {bare}"
        );
    }
}

#[test]
fn neighbours_give_more_of_a_thin_fast_arm_its_own_velocity() {
    let texture = |seed, vx, vy| {
        let stimulus = Stimulus::new(Kind::Texture).size(160, 160).frames(2);
        stimulus
            .seed(seed)
            .velocity(vx, vy)
            .scene()
            .unwrap()
            .frames()
    };
    // A block with an arm 10 pixels wide, which the coarse levels lose.
    let is_figure = |x: usize, y: usize| {
        (20..60).contains(&x) && (40..120).contains(&y)
            || (60..130).contains(&x) && (75..85).contains(&y)
    };
    let figure = texture(1, 0.0, 9.0);
    let frames = spoilt(
        &texture(2, -1.0, 0.0),
        |frame, x, y, ground| match is_figure(x, y.saturating_sub(9 * frame)) {
            true => figure[frame][(x, y)],
            false => ground,
        },
    );
    let followed = |words: &str| {
        let flow = seen(words, &frames, 0).flow;
        (60..130)
            .filter(|&x| (flow.at(x, 80)[1] - 9.0).abs() < 0.5)
            .count()
    };
    let (with, without) = (
        followed("multiscale"),
        followed("multiscale pyramid.neighbours=[]"),
    );
    assert!(2 * with > 3 * without && with > 25, "{with} {without}");
}
