//! Many frames in one `.npy`, TIFF or GIF.

use std::io::Cursor;

use image::codecs::gif::GifEncoder;
use image::{DynamicImage, Frame};
use tiff::encoder::{TiffEncoder, colortype};
use tiff::tags::Tag;

use crate::common::Sandbox;
use crate::fixtures::*;

const SHAPE: [usize; 3] = [FRAMES, HEIGHT, WIDTH];

fn stack<const N: usize>(descr: &str, number: fn(u8) -> [u8; N]) -> Vec<u8> {
    npy(
        descr,
        false,
        &SHAPE,
        &bytes().into_iter().flat_map(number).collect::<Vec<_>>(),
    )
}

pub fn gif() -> Vec<u8> {
    let mut file = Vec::new();
    let frames = (0..FRAMES).map(|frame| Frame::new(DynamicImage::from(grey(frame)).to_rgba8()));
    GifEncoder::new(&mut file).encode_frames(frames).unwrap();
    file
}

/// Floats from 0 to 255, with a thumbnail after the first page.
pub fn tiff_stack() -> Vec<u8> {
    let mut file = Cursor::new(Vec::new());
    let mut encoder = TiffEncoder::new(&mut file).unwrap();
    for frame in 0..FRAMES {
        let floats: Vec<f32> = grey(frame).iter().map(|&byte| byte.into()).collect();
        encoder
            .write_image::<colortype::Gray32Float>(WIDTH as u32, HEIGHT as u32, &floats)
            .unwrap();
        if frame == 0 {
            let mut thumbnail = encoder.new_image::<colortype::Gray8>(1, 1).unwrap();
            thumbnail
                .encoder()
                .write_tag(Tag::NewSubfileType, 1u32)
                .unwrap();
            thumbnail.write_data(&[0]).unwrap();
        }
    }
    file.into_inner()
}

#[test]
fn every_type_of_number_gives_the_same_light() {
    /// A byte over 256 as an IEEE half; exact, for a byte above 0.
    fn half(byte: u8) -> [u8; 2] {
        let single = (f32::from(byte) / 256.0).to_bits();
        (((single >> 13) - (112 << 10)) as u16).to_le_bytes()
    }
    assert_clean(read_bytes(&stack("<f2", half)), 1.0);
    for file in [
        stack("|u1", |byte| [byte]),
        stack("<u2", |byte| u16::from(byte).to_le_bytes()),
        stack(">u2", |byte| (257 * u16::from(byte)).to_be_bytes()),
        stack(">i4", |byte| i32::from(byte).to_be_bytes()),
        stack("<i8", |byte| i64::from(byte).to_le_bytes()),
        stack("<f4", |byte| f32::from(byte).to_le_bytes()),
        stack("<f8", |byte| (f64::from(byte) / 255.0).to_le_bytes()),
    ] {
        assert_clean(read_bytes(&file), 1e-3);
    }
}

#[test]
fn signed_and_tiny_signals_are_brought_into_view_by_one_straight_line() {
    let signed = stack("<f4", |byte| (f32::from(byte) - 128.0).to_le_bytes());
    let amperes = stack("<f8", |byte| (f64::from(byte) * 1e-12).to_le_bytes());
    for file in [signed, amperes] {
        let frames = read_bytes(&file).unwrap().0;
        let mut pairs: Vec<(u8, f32)> = bytes()
            .into_iter()
            .zip(frames.iter().flat_map(|frame| frame.values().to_vec()))
            .collect();
        pairs.sort_by_key(|pair| pair.0);
        let ((darkest, low), (brightest, high)) = (pairs[0], pairs[pairs.len() - 1]);
        assert!(
            low > 0.0 && high < 1.2 && high - low > 0.4,
            "{low} to {high}"
        );
        let slope = (high - low) / f32::from(brightest - darkest);
        assert!(
            pairs.iter().all(
                |&(byte, light)| (low + slope * f32::from(byte - darkest) - light).abs() < 1e-5
            )
        );
    }
}

#[test]
fn channels_and_axis_order_change_nothing() {
    let bytes = bytes();
    let last: Vec<u8> = bytes.iter().flat_map(|&byte| [byte; 3]).collect();
    assert_clean(
        read_bytes(&npy("|u1", false, &[FRAMES, HEIGHT, WIDTH, 3], &last)),
        0.0,
    );
    let second: Vec<u8> = bytes
        .chunks(WIDTH * HEIGHT)
        .flat_map(|frame| frame.repeat(3))
        .collect();
    assert_clean(
        read_bytes(&npy("|u1", false, &[FRAMES, 3, HEIGHT, WIDTH], &second)),
        0.0,
    );
    let fortran = (0..bytes.len()).map(|at| {
        let (frame, y, x) = (at % FRAMES, at / FRAMES % HEIGHT, at / FRAMES / HEIGHT);
        bytes[(frame * HEIGHT + y) * WIDTH + x]
    });
    assert_clean(
        read_bytes(&npy("|u1", true, &SHAPE, &fortran.collect::<Vec<_>>())),
        0.0,
    );
}

#[test]
fn a_folder_may_hold_an_array_for_each_frame() {
    let sandbox = Sandbox::new();
    for frame in 0..FRAMES {
        sandbox.write(
            &format!("{frame}.npy"),
            npy("|u1", false, &[HEIGHT, WIDTH], &grey(frame)),
        );
    }
    assert_clean(read(sandbox.path("")), 0.0);
}

#[test]
fn an_array_that_is_no_clip_is_refused_with_its_cause() {
    let whole = stack("|u1", |byte| [byte]);
    let mut holed = stack("<f4", |byte| f32::from(byte).to_le_bytes());
    holed.splice(holed.len() - 4.., f32::NAN.to_le_bytes());
    for (file, cause) in [
        (whole[..whole.len() - 1].to_vec(), "cut short"),
        (whole.repeat(2), "more follows"),
        (holed, "frame 000011: the pixel at (20, 14) is NaN"),
        (stack("<c8", |_| [0; 8]), "not plain real numbers"),
        (npy("|O", false, &[2], b"pickle"), "pickled"),
        (npy("|u1", false, &[8, 8], &[0; 64]), "one frame"),
        (
            npy("|u1", false, &[8, 8, 3], &[0; 192]),
            "one frame with its channels",
        ),
        (npy("|u1", false, &[0, 8, 8], &[]), "no whole frame"),
        (npy("|u1", false, &[1 << 40, 1 << 40, 8], &[]), "shape"),
        (npy("|u1", false, &[0, 20_000, 8], &[]), "past the limit"),
        (npy(&"[".repeat(3000), false, &[2], &[]), "records"),
        (b"PK\x03\x04".to_vec(), ".npz"),
    ] {
        assert_refused(read_bytes(&file), &["clip.dat", cause]);
    }
}

#[test]
fn the_pages_of_a_tiff_and_the_frames_of_a_gif_are_a_clip() {
    assert_clean(read_bytes(&tiff_stack()), 1e-3);
    assert_clean(read_bytes(&gif()), 0.0);
}

/// The clip's 12 frames as the pages of a TIFF with this description.
fn described(description: &[u8]) -> Vec<u8> {
    let mut file = Cursor::new(Vec::new());
    let mut encoder = TiffEncoder::new(&mut file).unwrap();
    for frame in 0..FRAMES {
        let mut page = encoder
            .new_image::<colortype::Gray8>(WIDTH as u32, HEIGHT as u32)
            .unwrap();
        if frame == 0 {
            page.encoder()
                .write_tag(Tag::ImageDescription, description)
                .unwrap();
        }
        page.write_data(&grey(frame)).unwrap();
    }
    file.into_inner()
}

#[test]
fn a_hyperstack_is_a_clip_only_if_its_pages_run_along_one_axis() {
    let imagej = |axes: &str| [b"ImageJ=1.54f\nimages=12\nunit=\xb5m\n", axes.as_bytes()].concat();
    let ome = |[c, z, t, samples, series]: [usize; 5]| {
        let image = format!(
            "<Image><Pixels PhysicalSizeZ=\"9\" SizeC=\"{c}\" SizeZ='{z}'\nSizeT=\"{t}\">\
             <Channel SamplesPerPixel=\"{samples}\"/></Pixels></Image>"
        );
        format!("<OME>{}</OME>", image.repeat(series)).into_bytes()
    };
    for (description, shape) in [
        (imagej("channels=2\nframes=6"), "6 frames x 2 channels"),
        (imagej("slices=3\nframes=4"), "4 frames x 3 slices"),
        (imagej("channels=2\nslices=6"), "2 channels x 6 slices"),
        (ome([2, 1, 6, 1, 1]), "6 frames x 2 channels"),
        (ome([1, 2, 6, 1, 1]), "6 frames x 2 slices"),
        (ome([1, 1, 6, 1, 2]), "6 frames x 2 series"),
        (
            br#"{"shape": [6, 2, 15, 21]}"#.to_vec(),
            "6 frames x 2 planes",
        ),
    ] {
        assert_refused(read_bytes(&described(&description)), &["clip.dat", shape]);
    }
    for description in [
        imagej("frames=12"),
        imagej("slices=12"),
        ome([3, 12, 1, 3, 1]),
        // The second channel is in another file.
        ome([2, 1, 12, 1, 1]),
        br#"{"shape": [12, 1, 15, 21]}"#.to_vec(),
    ] {
        assert_clean(read_bytes(&described(&description)), 0.0);
    }
    let (frames, warnings) = read_bytes(&described(&imagej("channels=12"))).unwrap();
    assert_eq!(frames, clean());
    assert_says(&warnings, &["12 channels"]);
}
