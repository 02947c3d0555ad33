//! `.flo`, KITTI PNG and `.npy`.

use image::{ImageBuffer, ImageFormat, Rgb};
use kinetina::media::{FlowFormat, read_flow, read_map, write_map};
use kinetina::{Flow, Plane, Result};
use npyz::NpyFile;

use crate::common::Sandbox;
use crate::fixtures::*;

pub const FORMATS: [FlowFormat; 3] = [FlowFormat::Flo, FlowFormat::Kitti, FlowFormat::Npy];

fn decode(file: &[u8]) -> Result<Flow> {
    read_flow(Sandbox::new().write("flow.dat", file))
}

fn floats(values: &[f32]) -> Vec<u8> {
    values
        .iter()
        .flat_map(|value| value.to_le_bytes())
        .collect()
}

fn kitti(pixels: &[u16]) -> Vec<u8> {
    let picture = ImageBuffer::<Rgb<u16>, _>::from_raw(pixels.len() as u32 / 3, 1, pixels.to_vec());
    encode(picture.unwrap(), ImageFormat::Png)
}

/// Two pixels in a row, which move by (1, 2) and (3, 4).
fn pair() -> Flow {
    Flow {
        vx: Plane::from_values(2, 1, vec![1.0, 3.0]),
        vy: Plane::from_values(2, 1, vec![2.0, 4.0]),
    }
}

#[test]
fn the_bytes_are_those_of_each_formats_definition() {
    let flo = [
        floats(&[202_021.25]),
        vec![2, 0, 0, 0, 1, 0, 0, 0],
        floats(&[1.0, 2.0, 3.0, 4.0]),
    ];
    assert_eq!(flow_file(&pair(), FlowFormat::Flo), flo.concat());

    let png = image::load_from_memory(&flow_file(&pair(), FlowFormat::Kitti)).unwrap();
    assert_eq!(
        png.to_rgb16().into_raw(),
        [32832, 32896, 1, 32960, 33024, 1]
    );

    let array = flow_file(&pair(), FlowFormat::Npy);
    let array = NpyFile::new(&array[..]).unwrap();
    assert_eq!(array.shape(), [1, 2, 2]);
    assert_eq!(array.into_vec::<f32>().unwrap(), [1.0, 2.0, 3.0, 4.0]);
}

#[test]
fn a_large_flow_with_a_hole_comes_back_in_each_format() {
    let mut flow = Flow {
        vx: Plane::from_fn(131, 67, |x, y| (x as f32 - y as f32) / 64.0),
        vy: Plane::from_fn(131, 67, |x, y| (x * y) as f32 / -64.0),
    };
    flow.vy[(5, 9)] = f32::NAN;
    for format in FORMATS {
        let mut found = decode(&flow_file(&flow, format)).unwrap();
        assert!(found.at(5, 9).iter().all(|part| part.is_nan()));
        found.vx[(5, 9)] = flow.vx[(5, 9)];
        let filled = |plane: &Plane| plane.map(|value| value.min(1e3));
        assert_eq!(
            (filled(&found.vx), filled(&found.vy)),
            (filled(&flow.vx), filled(&flow.vy))
        );
    }
}

#[test]
fn a_map_comes_back_as_it_was() {
    let (map, mut file) = (
        Plane::from_fn(97, 53, |x, y| x as f32 - 0.01 * y as f32),
        Vec::new(),
    );
    write_map(&map, &mut file).unwrap();
    assert_eq!(NpyFile::new(&file[..]).unwrap().shape(), [53, 97]);
    assert_eq!(
        read_map(Sandbox::new().write("map.npy", file)).unwrap(),
        map
    );
}

#[test]
fn an_array_may_have_its_components_first() {
    let data = floats(&[1.0, 2.0, 3.0, 4.0, 5.0, 6.0]);
    for shape in [&[2, 1, 3][..], &[1, 2, 1, 3]] {
        assert_eq!(
            decode(&npy("<f4", false, shape, &data)).unwrap().at(2, 0),
            [3.0, 6.0]
        );
    }
}

#[test]
fn unknown_nan_and_invalid_pixels_are_left_out_of_the_score() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "flow.flo",
        flow_file(&Flow::uniform(4, 1, [1.0, 0.5]), FlowFormat::Flo),
    );
    let holes = floats(&[1.0, 0.5, 1.67e9, 0.0, 7.0, f32::NAN, f32::NEG_INFINITY, 0.0]);
    sandbox.write(
        "holes.flo",
        [b"PIEH\x04\0\0\0\x01\0\0\0", &holes[..]].concat(),
    );
    sandbox.write(
        "kitti.png",
        kitti(&[32832, 32800, 1, 0, 0, 0, 40000, 9, 0, 32768, 32768, 0]),
    );
    for truth in ["holes.flo", "kitti.png"] {
        let score = sandbox.json(&format!("score flow.flo {truth}"));
        assert_eq!(
            ["aae", "epe", "pixels"].map(|key| score[key].as_f64().unwrap()),
            [0.0, 0.0, 1.0]
        );
    }
}

#[test]
fn what_is_not_flow_is_refused_with_its_cause() {
    let flo = flow_file(&pair(), FlowFormat::Flo);
    for (file, cause) in [
        (
            flo[..flo.len() - 1].to_vec(),
            "takes 28 bytes, but this file has 27",
        ),
        (flo[..7].to_vec(), "header"),
        (
            b"PIEH\xff\xff\xff\xff\xff\xff\xff\x7f".to_vec(),
            "past the limit",
        ),
        (b"PIEH\0\x10\0\0\0\x10\0\0".to_vec(), "but this file has 12"),
        (png(0), "not KITTI flow"),
        (kitti(&[1, 32800, 32832]), "OpenCV"),
        (kitti(&[0, 0, 0, 33288, 33116, 65535]), "Virtual KITTI"),
        (npy("<f4", false, &[1, 3], &[0; 12]), "its shape is (1, 3)"),
        (b"1.0, 0.5\n".to_vec(), "text"),
        (Vec::new(), "empty"),
    ] {
        assert_refused(decode(&file), &["flow.dat", cause]);
    }
}
