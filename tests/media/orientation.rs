//! Pictures that are stored turned or in tiles. JPEG and TIFF are in `pictures`.

use std::fs;

use image::metadata::Orientation;
use image::{DynamicImage, ImageFormat};
use kinetina::Plane;

use crate::common::{Sandbox, has_program, skip};
use crate::fixtures::*;
use crate::video::ffmpeg;

fn exif(code: u8) -> Vec<u8> {
    let entry = b"MM\0*\0\0\0\x08\0\x01\x01\x12\0\x03\0\0\0\x01\0";
    [entry, &[code][..], &[0; 6]].concat()
}

/// Asserts that `file` starts with the clip's first frame, as `image` turns it for EXIF's `code`.
#[track_caller]
fn assert_upright(file: &[u8], code: u8, levels: f32) {
    let mut upright = DynamicImage::from(grey(0));
    upright.apply_orientation(Orientation::from_exif(code).unwrap());
    let upright: Vec<Plane> = read_bytes(&encode(upright, ImageFormat::Png)).unwrap().0;
    let found = difference(&read_bytes(file).unwrap().0[..1], &upright);
    assert!(found <= levels, "{code}: {found} levels out");
}

fn png_chunk(name: &[u8], body: &[u8]) -> Vec<u8> {
    let chunk = [name, body].concat();
    let shift = |crc: u32, _| (crc >> 1) ^ (0xedb8_8320 * (crc & 1));
    let crc = chunk
        .iter()
        .fold(!0, |crc, &byte| (0..8).fold(crc ^ u32::from(byte), shift));
    [
        &(body.len() as u32).to_be_bytes(),
        &chunk[..],
        &(!crc).to_be_bytes(),
    ]
    .concat()
}

/// The first frame through ffmpeg, if it has an encoder for that.
fn encoded(options: &str, name: &str) -> Option<Vec<u8>> {
    let sandbox = Sandbox::new();
    sandbox.write("in.png", png(0));
    if has_program("ffmpeg") && !ffmpeg(&sandbox, &format!("-i in.png {options}"), name) {
        skip(&format!("an ffmpeg that writes {name}"));
        return None;
    }
    fs::read(sandbox.path(name)).ok()
}

#[test]
fn a_png_comes_upright_wherever_its_exif_is_and_if_it_is_animated() {
    let file = png(0);
    let words = |words: &[u32]| {
        words
            .iter()
            .flat_map(|it| it.to_be_bytes())
            .collect::<Vec<_>>()
    };
    let control = [
        words(&[0, WIDTH as u32, HEIGHT as u32, 0, 0, 0]),
        vec![0; 2],
    ]
    .concat();
    let animation = [
        png_chunk(b"acTL", &words(&[1, 0])),
        png_chunk(b"fcTL", &control),
    ]
    .concat();
    let (after_header, before_end) = (33, file.len() - 12);
    for code in 1..=8 {
        let chunk = png_chunk(b"eXIf", &exif(code));
        let animated = [&chunk[..], &animation].concat();
        for (at, more) in [
            (after_header, &chunk),
            (before_end, &chunk),
            (after_header, &animated),
        ] {
            assert_upright(&[&file[..at], more, &file[at..]].concat(), code, 1e-3);
        }
    }
}

#[test]
fn a_webp_comes_upright() {
    let Some(file) = encoded("-c:v libwebp -lossless 1 -pix_fmt bgra", "out.webp") else {
        return;
    };
    let chunk =
        |name: &[u8], body: &[u8]| [name, &(body.len() as u32).to_le_bytes(), body].concat();
    let features = [8, 0, 0, 0, WIDTH as u8 - 1, 0, 0, HEIGHT as u8 - 1, 0, 0];
    for (code, label) in [(2, &b""[..]), (6, b""), (7, b"Exif\0\0")] {
        let exif = chunk(b"EXIF", &[label, &exif(code)].concat());
        let body = [b"WEBP", &chunk(b"VP8X", &features)[..], &file[12..], &exif].concat();
        assert_upright(&chunk(b"RIFF", &body), code, 1.0);
    }
}

fn iso_box(name: &str, body: &[u8]) -> Vec<u8> {
    [
        &(body.len() as u32 + 8).to_be_bytes(),
        name.as_bytes(),
        body,
    ]
    .concat()
}

#[test]
fn an_avif_comes_upright() {
    let Some(file) = encoded("-c:v libaom-av1 -crf 0 -pix_fmt gray", "out.avif") else {
        return;
    };
    // The properties take the place of one that can be spared, so that no offset moves.
    let at = file.windows(4).position(|name| name == b"colr").unwrap() - 4;
    let room = usize::from(file[at + 3]);
    assert!(room >= 18);
    // The pairs that libavif writes for each of EXIF's codes.
    for (code, turns, axis) in [
        (2, 0, Some(1)),
        (3, 2, None),
        (4, 0, Some(0)),
        (5, 1, Some(0)),
        (6, 3, None),
        (7, 3, Some(0)),
        (8, 1, None),
    ] {
        let mirror = axis.map_or(Vec::new(), |axis| iso_box("imir", &[axis]));
        let turn = iso_box("irot", &vec![turns; room - mirror.len() - 8]);
        assert_upright(
            &[&file[..at], &turn, &mirror, &file[at + room..]].concat(),
            code,
            2.0,
        );
    }
}

#[test]
fn a_picture_in_tiles_is_refused() {
    for (brand, codec) in [("avif", b"av01"), ("heic", b"hvc1")] {
        let item = |id: u8, kind: &[u8; 4]| {
            iso_box(
                "infe",
                &[&[2, 0, 0, 0, 0, id, 0, 0], &kind[..], b"\0"].concat(),
            )
        };
        let items = [
            vec![0, 0, 0, 0, 0, 3],
            item(1, codec),
            item(2, codec),
            item(3, b"grid"),
        ];
        let meta = [vec![0; 4], iso_box("iinf", &items.concat())].concat();
        let file = [iso_box("ftyp", brand.as_bytes()), iso_box("meta", &meta)].concat();
        assert_refused(read_bytes(&file), &["clip.dat", "in tiles", "convert"]);
    }
}
