//! Mean angular errors on the public sequences, through the program.

use kinetina::media::read_picture;
use kinetina::stimulus::Stimulus;

use crate::common::{Outcome, Sandbox, sequence};
use crate::{distance, median_flow, see};

fn error(model: &str, name: &str) -> Option<f64> {
    error_with(model, name, &[])
}

/// None if the sequence is absent.
pub fn error_with(model: &str, name: &str, flags: &[&str]) -> Option<f64> {
    let folder = sequence(name)?;
    let frame = match name {
        "yosemite" | "yosemite_cloudless" => "frame09",
        "translating_tree" => "frame20",
        "sintel_cave2" => "frame02",
        _ => "frame10",
    };
    let sandbox = Sandbox::new();
    let mut command = sandbox.command();
    command
        .args(["flow", model])
        .args(flags)
        .arg(folder.join("frames"));
    command.args(["-o", "out", "--json", "--at", frame, "--truth"]);
    let outcome = Outcome::of(command.arg(folder.join("truth.flo"))).exits(0);
    Some(outcome.json()["aae"].as_f64().unwrap())
}

fn stays_under(model: &str, limits: &[(&str, f64)]) {
    for &(name, limit) in limits {
        let Some(error) = error(model, name) else {
            return;
        };
        assert!(error <= limit, "{model} on {name}: {error}");
    }
}

#[test]
fn the_readme_gives_the_errors_to_three_percent() {
    let readme = std::fs::read_to_string("README.md").unwrap();
    let (_, table) = readme
        .split_once("Yosemite | RubberWhale |")
        .expect("the README has a table of errors");
    for model in ["silicon", "five", "chip", "multiscale"] {
        let start = format!("| `{model}` |");
        let mut rows = table.lines().skip(1).take_while(|row| row.starts_with('|'));
        let row = rows.find(|row| row.starts_with(&start)).expect(model);
        let cells = row.split('|').map(str::trim);
        let mut figures = cells.filter_map(|cell| cell.strip_suffix('°')?.parse::<f64>().ok());
        for name in ["yosemite", "rubberwhale"] {
            let figure = figures.next().expect(row);
            let Some(error) = error(model, name) else {
                return;
            };
            assert!(
                (error - figure).abs() <= 0.03 * figure,
                "{model} on {name}: {error}, where the README says {figure}"
            );
        }
    }
}

#[test]
fn the_published_sensors() {
    stays_under("five", &[("translating_tree", 12.0)]);
    stays_under("nine", &[("translating_tree", 12.0), ("yosemite", 32.0)]);
}

#[test]
fn the_chip() {
    stays_under("chip", &[("grove2", 6.0), ("translating_tree", 2.2)]);
}

#[test]
fn the_pyramid() {
    let limits = [
        ("yosemite_cloudless", 1.8),
        ("grove2", 2.6),
        ("urban2", 4.0),
    ];
    stays_under("multiscale", &limits);
}

#[test]
fn the_pyramid_is_within_a_tenth_of_deepflow_at_occlusions_and_on_a_road() {
    let deepflow = [("venus", 4.29), ("sintel_cave2", 5.71), ("kitti_157", 3.76)];
    stays_under("multiscale", &deepflow.map(|(name, it)| (name, 1.1 * it)));
}

#[test]
fn a_sliding_photograph_reads_within_a_fifth() {
    let Some(folder) = sequence("translating_tree") else {
        return;
    };
    let picture = read_picture(folder.join("frames/frame20.png")).unwrap();
    for [vx, vy] in [[0.5, 0.0], [-0.8, 0.6], [1.2, 0.9], [0.0, -1.5]] {
        let sliding = Stimulus::of_picture(picture.clone()).velocity(vx, vy);
        for model in ["five", "nine"] {
            let seen = median_flow(&see(model, &sliding));
            assert!(
                distance(seen, [vx, vy]) < 0.2 * vx.hypot(vy),
                "{model}: {seen:?}"
            );
        }
    }
}
