//! The vectors and the pyramid's kernels against their definitions.

use pulp::Simd;
use rand::{Rng, SeedableRng};

use super::flanked::Flanked;
use super::lanes::Lanes;
use super::median::median_of_five;
use super::resample::{Spline, double, halve, reflect};
use super::strips::{cut, join};
use crate::{Flow, Plane};

const SIZES: [(usize, usize); 5] = [(3, 1), (2, 7), (31, 3), (33, 17), (70, 9)];

fn noise((width, height): (usize, usize)) -> Plane {
    let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(width as u64);
    Plane::from_fn(width, height, |_, _| random.r#gen())
}

fn reflected(plane: &Plane, x: isize, y: isize) -> f32 {
    plane[(reflect(x, plane.width()), reflect(y, plane.height()))]
}

#[track_caller]
fn assert_is(plane: &Plane, tolerance: f32, expected: impl Fn(isize, isize) -> f32) {
    for (at, value) in plane.values().iter().enumerate() {
        let (x, y) = ((at % plane.width()) as isize, (at / plane.width()) as isize);
        assert!((value - expected(x, y)).abs() <= tolerance, "at {x}, {y}");
    }
}

#[test]
fn the_median_is_the_middle_of_five_sorted() {
    let middle = |value: &dyn Fn(isize) -> f32| {
        let mut five = [-2, -1, 0, 1, 2].map(value);
        five.sort_by(f32::total_cmp);
        five[2]
    };
    for given in SIZES.map(noise) {
        let mut filtered = given.clone();
        median_of_five(&mut filtered, &mut given.clone());
        assert_is(&filtered, 0.0, |x, y| {
            middle(&|dy| middle(&|dx| reflected(&given, x + dx, y + dy)))
        });
    }
}

#[test]
fn halving_is_a_binomial_blur_and_doubling_is_bilinear() {
    let taps = || (-2..).zip([1.0, 5.0, 10.0, 10.0, 5.0, 1.0]);
    for mut fine in SIZES.map(noise) {
        let mut coarse = Plane::new(fine.width().div_ceil(2), fine.height().div_ceil(2));
        halve(&fine, &mut coarse);
        assert_is(&coarse, 1e-6, |x, y| {
            let pairs = taps().flat_map(|across| taps().map(move |down| (across, down)));
            let terms =
                pairs.map(|((dx, a), (dy, b))| a * b * reflected(&fine, 2 * x + dx, 2 * y + dy));
            terms.sum::<f32>() / 1024.0
        });
        double(&coarse, &mut fine);
        assert_is(&fine, 1e-6, |x, y| {
            let near = |at: isize| [(at / 2, 0.75), (at / 2 + at % 2 * 2 - 1, 0.25)];
            let pairs = near(x).into_iter().flat_map(|a| near(y).map(|b| (a, b)));
            pairs
                .map(|((x, a), (y, b))| 2.0 * a * b * reflected(&coarse, x, y))
                .sum()
        });
    }
}

#[test]
fn a_spline_passes_through_its_values_and_follows_a_wave_between_them() {
    let shifted = |plane: &Plane, motion: [f32; 2]| {
        let (mut spline, mut result) = (Spline::default(), plane.clone());
        spline.fit(plane);
        let flow = Flow::uniform(plane.width(), plane.height(), motion);
        spline.shift(&flow, 0.0, &mut result, &mut plane.clone());
        result
    };
    for given in SIZES.map(noise) {
        assert_is(&shifted(&given, [0.0; 2]), 5e-3, |x, y| {
            reflected(&given, x, y)
        });
    }
    // These cosines are their own reflections at all four edges.
    let wave = |x: f32, y: f32| {
        let phase = |at: f32, length: f32| 5.0 * std::f32::consts::PI * (at + 0.5) / length;
        phase(x.clamp(0.0, 40.0), 41.0).cos() * phase(y.clamp(0.0, 22.0), 23.0).cos()
    };
    let given = Plane::from_fn(41, 23, |x, y| wave(x as f32, y as f32));
    assert_is(&shifted(&given, [2.3, -1.6]), 5e-3, |x, y| {
        wave(x as f32 + 2.3, y as f32 - 1.6)
    });
}

fn check_lanes<S: Simd>(simd: S) {
    let row: Vec<f32> = (1..=4 * S::F32_LANES).map(|at| at as f32).collect();
    let [before, here] = [0, 1].map(|at| Lanes::load(simd, &row, at));
    let values = |lanes: Lanes<S>| {
        let mut values = vec![0.0; S::F32_LANES];
        lanes.store(&mut values, 0);
        values
    };
    assert_eq!(
        values(here.left(before)),
        row[S::F32_LANES - 1..][..S::F32_LANES]
    );
    let mut flanked = Flanked::new(simd, &row, S::F32_LANES, 2);
    for at in 0..2 {
        for (shift, vector) in flanked.read(simd, at).into_iter().enumerate() {
            let first = (at + 1) * S::F32_LANES + shift - 1;
            assert_eq!(values(Lanes(simd, vector)), row[first..][..S::F32_LANES]);
        }
    }
    let mut strips = [[simd.splat_f32s(0.0); 2]; 4];
    cut(simd, &row, &mut strips, 1);
    let (vectors, mut joined) = (strips.map(|it| it[1]), vec![0.0; row.len()]);
    let thirds: Vec<f32> = row.iter().copied().skip(2).step_by(4).collect();
    assert_eq!(values(Lanes(simd, vectors[2])), thirds);
    join(simd, &vectors, &mut joined);
    assert_eq!(joined, row);
    let short = values(Lanes::load(simd, &row[..S::F32_LANES - 1], 0));
    assert_eq!(short, [&row[..S::F32_LANES - 1], &[0.0]].concat());
    for value in (-300..300).map(|power| 1.1f32.powi(power)) {
        let root = values(Lanes::splat(simd, value).inverse_root())[0];
        assert!((root * value.sqrt() - 1.0).abs() < 6e-6, "{value}");
    }
}

#[test]
fn every_instruction_set_shifts_and_loads_alike() {
    check_lanes(pulp::Scalar);
    check_lanes(pulp::Scalar128b);
    check_lanes(pulp::Scalar512b);
    #[cfg(target_arch = "x86_64")]
    {
        pulp::x86::V3::try_new().into_iter().for_each(check_lanes);
        pulp::x86::V4::try_new().into_iter().for_each(check_lanes);
    }
}
