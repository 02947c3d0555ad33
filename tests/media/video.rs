//! y4m from a file and a pipe, and other video through ffmpeg.

use std::fs;
use std::io::Write;
use std::process::{Command, Stdio};

use kinetina::Plane;

use crate::common::{Outcome, Sandbox, has_program};
use crate::fixtures::*;

/// Two planes of 11 x 8.
const CHROMA_420: usize = 176;

#[test]
fn every_colour_layout_and_header_gives_the_luma() {
    let long = format!(
        "F30000:1001 Ip A128:117 C420jpeg X{} XCOLORRANGE=FULL",
        "x".repeat(5000)
    );
    for (fields, chroma) in [
        ("F25:1", CHROMA_420),
        (&long, CHROMA_420),
        ("C420mpeg2\r", CHROMA_420),
        ("Cmono", 0),
        ("C411", 2 * 6 * 15),
        ("C422", 2 * 11 * 15),
        ("XYSCSS=444", 2 * 21 * 15),
        ("C444alpha", 3 * 21 * 15),
    ] {
        assert_clean(read_bytes(&y4m(fields, chroma)), 0.0);
    }
}

#[test]
fn ten_bits_of_limited_range_span_black_to_white() {
    let mut file =
        format!("YUV4MPEG2 W{WIDTH} H{HEIGHT} C420p10 XCOLORRANGE=LIMITED\n").into_bytes();
    for frame in 0..FRAMES {
        file.extend(b"FRAME Ip\n");
        let code = |&byte: &u8| (64.0 + f32::from(byte) * 876.0 / 255.0).round() as u16;
        file.extend(grey(frame).iter().map(code).flat_map(u16::to_le_bytes));
        file.extend([0; 2 * CHROMA_420]);
    }
    assert_clean(read_bytes(&file), 0.2);
}

#[test]
fn a_cut_frame_is_named_and_the_whole_ones_are_used() {
    let file = y4m("", CHROMA_420);
    let frame = 6 + WIDTH * HEIGHT + CHROMA_420;
    for missing in [1, CHROMA_420, CHROMA_420 + 1, frame - 6, frame - 3] {
        let (frames, warnings) = read_bytes(&file[..file.len() - missing]).unwrap();
        assert_eq!(frames, clean()[..11]);
        assert_says(&warnings, &["clip.dat", "frame 000011 is cut short"]);
    }
}

#[test]
fn a_stream_that_would_be_misread_is_refused_or_named() {
    assert_refused(
        read_bytes(&y4m("C420", 0)),
        &["frame 000001 does not start with FRAME"],
    );
    assert_refused(
        read_bytes(&y4m("Cmono", 0).repeat(2)),
        &["second clip starts at frame 000012"],
    );
    assert_refused(read_bytes(&y4m("Crgb", 0)), &["\"rgb\" is unknown"]);
    assert_refused(
        read_bytes(b"YUV4MPEG2 W99999 H99999\nFRAME\n"),
        &["past the limit"],
    );
    assert_refused(read_bytes(b"YUV4MPEG2 W8\n"), &["no height"]);
    assert_refused(read_bytes(b"YUV4MPEG2 W8 H8\n"), &["no whole frame"]);
    assert_says(&read_bytes(&y4m("Cmono It", 0)).unwrap().1, &["interlaced"]);
}

#[test]
fn a_pipe_gives_the_flow_of_the_folder() {
    let sandbox = clean_folder();
    sandbox.run("flow five clip -o from-folder").exits(0);
    let file = y4m("", CHROMA_420);
    for (input, threads) in [("-", "1"), ("-", "2"), ("/dev/stdin", "2")] {
        let mut command = sandbox.command();
        command.args(["flow", "five", input, "-o", "piped", "--threads", threads]);
        let mut child = command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        child
            .stdin
            .take()
            .unwrap()
            .write_all(&file[..file.len() - 9])
            .unwrap();
        let output = child.wait_with_output().unwrap();
        assert_says(
            &String::from_utf8_lossy(&output.stderr),
            &["000011 is cut short"],
        );
        assert_says(
            &String::from_utf8_lossy(&output.stdout),
            &["11 frames", "10 flows"],
        );
        let flow = |name: &str| fs::read(sandbox.path(name)).unwrap();
        assert_eq!(flow("piped/000009.flo"), flow("from-folder/frame09.flo"));
        fs::remove_dir_all(sandbox.path("piped")).unwrap();
    }
}

#[test]
fn without_ffmpeg_a_video_is_refused_with_the_remedy() {
    let sandbox = Sandbox::new();
    sandbox.write("clip.mp4", b"\0\0\0\x18ftypmp42");
    let mut command = sandbox.command();
    command
        .args(["flow", "five", "clip.mp4", "-o", "out"])
        .env("PATH", "");
    Outcome::of(&mut command)
        .exits(2)
        .says("clip.mp4")
        .says("install ffmpeg");
    assert!(!sandbox.path("out").exists());
}

/// Runs ffmpeg in the sandbox, with `output` as its last argument.
pub fn ffmpeg(sandbox: &Sandbox, arguments: &str, output: &str) -> bool {
    let mut command = Command::new("ffmpeg");
    command
        .current_dir(sandbox.path(""))
        .args(["-nostdin", "-y", "-loglevel", "quiet"]);
    command
        .args(arguments.split(' '))
        .arg(sandbox.path(output))
        .status()
        .unwrap()
        .success()
}

#[test]
fn ffmpeg_gives_each_frame_once_whatever_its_timing_or_name() {
    if !has_program("ffmpeg") {
        return;
    }
    let (sandbox, name) = (clean_folder(), "-take: 1.mkv");
    assert!(ffmpeg(
        &sandbox,
        "-i clip/frame%02d.png -vf setpts=N*N/(5*TB) -c:v ffv1",
        name
    ));
    assert_clean(read(sandbox.path(name)), 0.0);
    assert!(ffmpeg(&sandbox, "-i clip/frame%02d.png", "clip.apng"));
    assert_clean(read(sandbox.path("clip.apng")), 0.0);
    assert_refused(
        read_bytes(b"\0\0\0\x18ftypmp42"),
        &["clip.dat", "ffmpeg cannot decode"],
    );
}

#[test]
fn a_phones_upright_video_comes_upright() {
    if !has_program("ffmpeg") {
        return;
    }
    let sandbox = clean_folder();
    assert!(ffmpeg(
        &sandbox,
        "-i clip/frame%02d.png -c:v png",
        "flat.mov"
    ));
    // The first form is that of ffmpeg 6 and later.
    assert!(
        ffmpeg(
            &sandbox,
            "-display_rotation 90 -i flat.mov -c copy",
            "turned.mov"
        ) || ffmpeg(
            &sandbox,
            "-i flat.mov -c copy -metadata:s:v rotate=90",
            "turned.mov"
        )
    );
    let turn = |frame: &Plane| Plane::from_fn(HEIGHT, WIDTH, |x, y| frame[(WIDTH - 1 - y, x)]);
    let turned: Vec<Plane> = clean().iter().map(turn).collect();
    assert_eq!(read(sandbox.path("turned.mov")).unwrap().0, turned);
}

#[test]
fn a_frame_of_another_size_is_named_and_not_rescaled() {
    if !has_program("ffmpeg") {
        return;
    }
    let sandbox = clean_folder();
    let part = |filter: &str| {
        let arguments = format!("-i clip/frame%02d.png -vf {filter} -c:v mjpeg");
        assert!(ffmpeg(&sandbox, &arguments, "part.mjpeg"));
        fs::read(sandbox.path("part.mjpeg")).unwrap()
    };
    for change in ["scale=32:15", "scale=21:8", "transpose"] {
        let clip = sandbox.write("clip.mjpeg", [part("null"), part(change)].concat());
        assert_refused(read(&clip), &["clip.mjpeg", "frame 000012", "21 x 15"]);
        let mut selection = kinetina::media::Selection::default();
        selection.last = Some("11".into());
        assert_eq!(read_with(&clip, &selection).unwrap().0.len(), FRAMES);
    }
}

/// A channel's name, and its bytes for a grey level.
type Channel<const N: usize> = (&'static str, fn(u8) -> [u8; N]);

/// A frame as an uncompressed OpenEXR. `kind` is 0 for integers, 1 for halves and 2 for singles.
fn exr<const N: usize>(frame: usize, kind: u32, channels: &[Channel<N>]) -> Vec<u8> {
    let words = |words: &[u32]| {
        words
            .iter()
            .flat_map(|it| it.to_le_bytes())
            .collect::<Vec<u8>>()
    };
    let mut list = Vec::new();
    for (name, _) in channels {
        list.extend([name.as_bytes(), b"\0", &words(&[kind, 0, 1, 1])].concat());
    }
    list.push(0);
    let window = words(&[0, 0, WIDTH as u32 - 1, HEIGHT as u32 - 1]);
    let mut file = b"v/1\x01\x02\0\0\0".to_vec();
    for (name, value) in [
        ("channels\0chlist\0", &list),
        ("compression\0compression\0", &vec![0]),
        ("dataWindow\0box2i\0", &window),
        ("displayWindow\0box2i\0", &window),
        ("lineOrder\0lineOrder\0", &vec![0]),
    ] {
        file.extend([name.as_bytes(), &words(&[value.len() as u32]), value].concat());
    }
    file.push(0);
    let (start, length) = (file.len() + 8 * HEIGHT, N * WIDTH * channels.len());
    file.extend((0..HEIGHT).flat_map(|y| ((start + y * (8 + length)) as u64).to_le_bytes()));
    for (y, row) in grey(frame).chunks(WIDTH).enumerate() {
        file.extend(words(&[y as u32, length as u32]));
        for (_, bytes) in channels {
            file.extend(row.iter().flat_map(|&level| bytes(level)));
        }
    }
    file
}

#[test]
fn floats_above_one_are_not_clipped() {
    if !has_program("ffmpeg") {
        return;
    }
    let read_all = |file: &dyn Fn(usize) -> Vec<u8>| {
        let sandbox = Sandbox::new();
        for frame in 0..2 {
            sandbox.write(&format!("{frame}.exr"), file(frame));
        }
        read(sandbox.path("")).map(|(frames, _)| frames)
    };
    let single = |level: u8| f32::from(level).to_le_bytes();
    let half =
        |level: u8| (((f32::from(level).to_bits() >> 13) - (112 << 10)) as u16).to_le_bytes();
    let grey_singles = read_all(&|frame| exr(frame, 2, &[("Y", single)]));
    let halves = read_all(&|frame| exr(frame, 1, &[("B", half), ("G", half), ("R", half)]));
    for frames in [grey_singles, halves] {
        assert!(difference(&frames.unwrap(), &clean()[..2]) < 1e-3);
    }
    let (dark, one) = (|_| [0; 4], |_| 1f32.to_le_bytes());
    let red = read_all(&|frame| {
        exr(
            frame,
            2,
            &[("A", one), ("B", dark), ("G", dark), ("R", single)],
        )
    });
    let luma: Vec<Plane> = clean()[..2]
        .iter()
        .map(|it| it.map(|red| 0.299 * red))
        .collect();
    assert!(difference(&red.unwrap(), &luma) < 1e-3);
    let counts = read_all(&|frame| exr(frame, 0, &[("Y", |level| u32::from(level).to_le_bytes())]));
    assert_refused(counts, &["0.exr", "as integers"]);
}

#[test]
fn fits_comes_with_one_warning_of_its_stretch() {
    if !has_program("ffmpeg") {
        return;
    }
    let sandbox = clean_folder();
    for name in ["0.fits", "1.fits"] {
        assert!(ffmpeg(&sandbox, "-i clip/frame00.png", name));
    }
    let warnings = read(sandbox.path("")).unwrap().1;
    assert_eq!(warnings.matches("stretches each FITS").count(), 1);
}
