//! Which files of a folder are the clip, in what order, and which part of it is chosen.

use std::fs;

use image::{GrayImage, ImageFormat};
use kinetina::media::{Clip, Row, Selection};
use kinetina::{Flow, Plane};

use crate::common::Sandbox;
use crate::fixtures::*;

#[test]
fn frames_are_ordered_as_people_and_cameras_number_them() {
    let namings: [fn(usize) -> String; 11] = [
        |n| format!("{}.png", n + 1),
        |n| format!("Bild ü ({}).PNG", n + 1),
        |n| format!("yos.{}", n + 2),
        |n| format!("cam2_{}_1080p.png", 5 * n),
        |n| format!("{}{n}.png", ["Frame", "frame"][n % 2]),
        |n| format!("{n}_{}ms.png", 1000 - 33 * n),
        |n| format!("t{}.png", 0.125 + 0.25 * n as f64),
        |n| {
            format!(
                "IMG_20240131_12{:02}{:02}.png",
                (55 + n) / 60,
                (55 + n) % 60
            )
        },
        |n| {
            format!(
                "Screenshot 2024-01-31 at 9.{}.{:02}.png",
                (55 + n) / 60 + 10,
                (55 + n) % 60
            )
        },
        |n| {
            format!(
                "{}.png",
                1_403_636_579_763_555_584 + 50_000_000 * n + 128 * (n % 3)
            )
        },
        |n| format!("frames/{n}.jpg"),
    ];
    for name in namings {
        println!("{}", name(0));
        assert_clean(read(folder(name).path("")), 0.0);
    }
}

#[test]
fn what_is_not_a_frame_is_passed_over() {
    let sandbox = clean_folder();
    for name in [
        ".DS_Store",
        "._frame03.png",
        "Thumbs.db",
        "desktop.ini",
        "frame03.xmp",
        "old/frame12.png",
    ] {
        sandbox.write(&format!("clip/{name}"), b"\0\x05\x16\x07");
    }
    sandbox.write("clip/notes.txt", "BMX bike, P1 lens");
    sandbox.write("clip/frame03.png~", png(0));
    sandbox.write("clip/frame03.flo", truth());
    assert_clean(read(sandbox.path("clip")), 0.0);

    sandbox.write("clip/frame03 - Copy.png", png(3));
    sandbox.write("clip/cover.png", png(0));
    let (frames, warnings) = read(sandbox.path("clip")).unwrap();
    assert_eq!(frames, clean());
    assert_says(
        &warnings,
        &["passed over", "cover.png", "frame03 - Copy.png"],
    );
}

#[test]
fn a_gap_is_named_unless_the_range_leaves_it_out() {
    let sandbox = clean_folder();
    fs::remove_file(sandbox.path("clip/frame05.png")).unwrap();
    assert_says(
        &read(sandbox.path("clip")).unwrap().1,
        &["gap between frame04 and frame06"],
    );
    let mut selection = Selection::default();
    selection.first = Some("6".into());
    let read = read_with(sandbox.path("clip"), &selection).unwrap();
    assert_eq!(read, (clean()[6..].to_vec(), String::new()));
}

#[test]
fn two_sequences_are_named_and_a_pattern_chooses_one() {
    for [ours, theirs] in [
        ["left#.png", "right#.png"],
        ["cam0_#.png", "cam1_#.png"],
        ["#_0.png", "#_1.png"],
        ["frame#.png", "frame#.tif"],
        ["20240131_120000_cam0_#.png", "20240131_120000_cam1_#.png"],
    ] {
        let name = |pattern: &str, frame: usize| pattern.replace('#', &format!("{frame:02}"));
        let sandbox = folder(|frame| name(ours, frame));
        for frame in 0..FRAMES {
            sandbox.write(&name(theirs, frame), png(0));
        }
        let parts = ["more than one sequence", &name(ours, 0), &name(theirs, 0)];
        assert_refused(read(sandbox.path("")), &parts);
        for wildcard in ["*", "??", "%02d"] {
            assert_clean(read(sandbox.path(ours.replace('#', wildcard))), 0.0);
        }
    }
}

#[test]
fn frames_without_numbers_are_taken_in_a_stated_order() {
    let sandbox = Sandbox::new();
    sandbox.write("second.png", png(1));
    sandbox.write("first.png", png(0));
    let (frames, warnings) = read(sandbox.path("")).unwrap();
    assert_eq!(frames, clean()[..2]);
    assert_says(&warnings, &["first.png, second.png"]);
}

#[test]
fn a_bad_frame_is_named() {
    let sandbox = clean_folder();
    let cases = [
        (
            encode(GrayImage::new(20, 16), ImageFormat::Png),
            "20 x 16, but those before it are 21 x 15",
        ),
        (Vec::new(), "empty"),
        (b"version https://git-lfs".to_vec(), "text, not a picture"),
        (png(5)[..90].to_vec(), "cannot decode"),
    ];
    for (file, cause) in cases {
        sandbox.write("clip/frame05.png", file);
        assert_refused(read(sandbox.path("clip")), &["frame05.png", cause]);
    }
}

#[test]
fn a_folder_without_frames_points_to_what_it_holds() {
    let sandbox = Sandbox::new();
    assert_refused(read(sandbox.path("")), &["no frames"]);
    sandbox.write("take.y4m", y4m("Cmono", 0));
    assert_refused(read(sandbox.path("")), &["no frames", "take.y4m"]);
    assert_refused(read(sandbox.path("absent")), &["absent", "cannot read"]);
}

#[test]
fn a_range_a_crop_and_a_row_are_exact_and_keep_the_names() {
    let sandbox = clean_folder();
    sandbox.write("clip.y4m", y4m("Cmono", 0));
    for (input, first, name) in [
        ("clip", "frame03.png", "frame04"),
        ("clip.y4m", "3", "000004"),
    ] {
        let mut selection = Selection::default();
        (selection.first, selection.last) = (Some(first.into()), Some("5".into()));
        selection.crop = Some("8x6+2+3".parse().unwrap());
        selection.row = Some(Row::Number(4));
        let mut clip = Clip::open(sandbox.path(input), &selection).unwrap();
        assert_eq!(clip.names().get(1), name);
        let part = |frame: &Plane| Plane::from_fn(8, 1, |x, _| frame[(x + 2, 7)]);
        assert_eq!(
            clip.read_all().unwrap(),
            clean()[3..=5].iter().map(part).collect::<Vec<_>>()
        );
    }
}

#[test]
fn a_choice_outside_the_clip_is_refused() {
    let sandbox = clean_folder();
    let refuse = |change: fn(&mut Selection), cause: &str| {
        let mut selection = Selection::default();
        change(&mut selection);
        assert_refused(read_with(sandbox.path("clip"), &selection), &[cause]);
    };
    refuse(|s| s.first = Some("12".into()), "frame00 to frame11");
    refuse(
        |s| (s.first, s.last) = (Some("5".into()), Some("2".into())),
        "comes before",
    );
    refuse(|s| s.crop = "8x6+14+0".parse().ok(), "21 x 15");
    refuse(|s| s.row = Some(Row::Number(15)), "0 to 14");
    refuse(|s| s.scale = Some(f64::NAN), "above 0");
    refuse(|s| s.scale = Some(1e300), "past the limit");
}

#[test]
fn shrinking_keeps_a_ramp_removes_fine_stripes_and_scales_the_truth() {
    let sandbox = Sandbox::new();
    let picture = GrayImage::from_fn(40, 20, |x, _| [(4 * x + 80 * (x % 2)) as u8].into());
    let file = sandbox.write("ramp.png", encode(picture, ImageFormat::Png));
    let mut selection = Selection::default();
    selection.scale = Some(0.5);
    let mut clip = Clip::open(file, &selection).unwrap();
    let half = &clip.read_all().unwrap()[0];
    for x in 1..19 {
        let expected = 4.0 * (2.0 * x as f32 + 0.5) + 40.0;
        assert!((255.0 * half[(x, 5)] - expected).abs() < 1e-3);
    }
    let truth = flow_file(&Flow::uniform(40, 20, [3.0, -1.0]), Default::default());
    let truth = clip.read_truth(sandbox.write("truth.flo", truth)).unwrap();
    assert_eq!((truth.size(), truth.at(7, 3)), ((20, 10), [1.5, -0.5]));
}

#[test]
fn a_dash_is_a_minus_sign_only_where_it_separates_nothing() {
    let namings: [fn(i32) -> String; 9] = [
        |n| format!("nasa.{}", n - 9),
        |n| format!("im_{:03}.png", n - 1),
        |n| format!("frame{}.png", n - 5),
        |n| format!("frame-{}.png", n - 5),
        |n| format!("t{:+}.png", n - 5),
        |n| format!("t_{}.png", f64::from(n - 6) / 4.0 + 0.125),
        |n| format!("frame-{}.png", n + 1),
        |n| format!("take_-{n}.png"),
        |n| format!("cam2-{}.png", n + 1),
    ];
    for name in namings {
        println!("{}", name(0));
        assert_clean(read(folder(|n| name(n as i32)).path("")), 0.0);
    }

    let sandbox = folder(|n| format!("im_{}.png", n as i32 - 12));
    let (frames, warnings) = read(sandbox.path("")).unwrap();
    assert_eq!(frames, clean());
    assert_says(&warnings, &["read as a minus sign"]);

    let sandbox = folder(|n| format!("frame-{}.png", n + 1));
    sandbox.write("frame0.png", png(5));
    assert_eq!(read(sandbox.path("")).unwrap().0, clean());
    fs::rename(sandbox.path("frame0.png"), sandbox.path("frame1.png")).unwrap();
    sandbox.write("frame2.png", png(5));
    assert_refused(read(sandbox.path("")), &["more than one sequence"]);
}

#[test]
fn a_negative_number_names_its_frame_and_its_truth() {
    let sandbox = folder(|n| format!("clip/im_{}.png", n as i32 - 6));
    assert_clean(read(sandbox.path("clip/im_%d.png")), 0.0);
    sandbox.write("truth/flow_-3.flo", truth());
    for command in [
        "flow five clip -o out --first -4 --truth truth",
        "score out truth",
    ] {
        let scores = &sandbox.json(command)["scores"];
        assert_eq!(scores.as_array().unwrap().len(), 1);
        assert_eq!(scores[0]["frame"], "im_-3");
    }
}

#[test]
fn the_pattern_that_is_offered_keeps_to_one_scene() {
    for (name, pattern, is_ambiguous) in [
        (
            (|n| format!("{:06}_{}.png", n / 2, 10 + n % 2)) as fn(usize) -> String,
            "000000_%d.png",
            false,
        ),
        (
            |n| format!("{:06}_{:06}.png", n / 2, 10 + n % 2),
            "000000_%d.png",
            false,
        ),
        (
            |n| format!("s{}_f{}_1080p.png", n / 2, 4 + n % 2),
            "s0_f%d_1080p.png",
            false,
        ),
        (
            |n| format!("{:05}_img{}.png", n / 2, 1 + n % 2),
            "00000_img%d.png",
            true,
        ),
    ] {
        let sandbox = folder(name);
        let said = read(sandbox.path("")).unwrap_err().to_string();
        assert_says(&said, &["more than one sequence", pattern]);
        assert_eq!(said.contains("/%d"), is_ambiguous, "{said}");
        assert_eq!(read(sandbox.path(pattern)).unwrap().0, clean()[..2]);
    }
}

#[test]
fn a_gap_in_timestamps_is_named_and_a_carry_is_no_gap() {
    /// Each crosses midnight into 1 March of a leap year.
    fn clock(milliseconds: usize) -> (&'static str, String, usize) {
        let seconds = 86_398 + milliseconds / 1000;
        let time = [seconds / 3600 % 24, seconds / 60 % 60, seconds % 60];
        let date = ["2024-02-29", "2024-03-01"][seconds / 86_400];
        (
            date,
            time.map(|it| format!("{it:02}")).join("-"),
            milliseconds % 1000,
        )
    }
    let namings: [fn(usize) -> String; 7] = [
        |n| {
            format!(
                "{:.6}",
                1_305_031_102.875 + n as f64 / 30.0 + (n % 3) as f64 * 1e-3
            )
        },
        |n| {
            format!(
                "1305031102.{}",
                (10 + 5 * n).to_string().trim_end_matches('0')
            )
        },
        |n| format!("t{}", (n + 1) as f64 / 20.0),
        |n| format!("{}_{}", 1_305_031_102 + n / 4, n % 4 * 250_000_000),
        |n| {
            let (date, time, rest) = clock(400 * n);
            format!("cam1_{date}_{time}.{rest:03}")
        },
        |n| {
            let (date, time, _) = clock(1000 * n);
            format!("IMG_{date}_{time}").replace('-', "")
        },
        |n| {
            let (date, time, rest) = clock(400 * n);
            format!("{date}{time}{rest:03}").replace('-', "")
        },
    ];
    for name in namings {
        println!("{}", name(0));
        let sandbox = folder(|n| name(n) + ".png");
        assert_clean(read(sandbox.path("")), 0.0);
        fs::remove_file(sandbox.path(name(5) + ".png")).unwrap();
        let gap = format!("a gap between {} and {}\n", name(4), name(6));
        assert_says(&read(sandbox.path("")).unwrap().1, &[&gap]);
    }
}

#[test]
fn a_sparse_truth_survives_scaling_and_an_unknown_region_stays_unknown() {
    let sandbox = Sandbox::new();
    let file = sandbox.write("flat.png", encode(GrayImage::new(40, 24), ImageFormat::Png));
    // As from a lidar: one pixel in 16, and nothing in the top third.
    let is_known = |x: usize, y: usize| y >= 8 && x % 4 == 1 && y % 4 == 2;
    let part =
        |value: f32| Plane::from_fn(40, 24, |x, y| if is_known(x, y) { value } else { f32::NAN });
    let (vx, vy) = (part(4.0), part(-2.0));
    let truth = sandbox.write("truth.flo", flow_file(&Flow { vx, vy }, Default::default()));
    for (scale, count) in [(0.25, 40), (0.5, 40), (2.0, 160)] {
        let mut selection = Selection::default();
        selection.scale = Some(scale.into());
        let found = Clip::open(&file, &selection)
            .unwrap()
            .read_truth(&truth)
            .unwrap();
        let score = kinetina::evaluate::score(
            &Flow::uniform(found.size().0, found.size().1, [4.0 * scale, -2.0 * scale]),
            &found,
        );
        let score = score.unwrap();
        assert!(score.pixels == count && score.epe < 1e-5, "{score}");
    }
}
