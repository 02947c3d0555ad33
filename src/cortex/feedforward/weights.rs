//! The files that hold what the decoders have learned.

use std::path::Path;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use serde::{Deserialize, Serialize};

use super::Kind;
use super::network::{Layer, Network};
use super::settings::Settings;
use crate::spec::document::Document;
use crate::{Error, Result, Spec};

const FORMAT: i64 = 1;
const SHIPPED_LINEAR: &str = include_str!("weights/linear.toml");
const SHIPPED_NETWORK: &str = include_str!("weights/network.toml");
/// No trained weight comes near this, and sums of such weights stay finite.
const LARGEST: f32 = 1e4;

#[derive(Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
struct WeightsFile {
    format: i64,
    model: String,
    /// The sections that shape the decoder's input. The weights mean nothing with others.
    trained_with: toml::Table,
    layers: Vec<StoredLayer>,
}

/// Row i of the matrix is `scales[i]` times that row of `values`: little-endian signed integers
/// of `bits` bits, in Base64.
#[derive(Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
struct StoredLayer {
    bits: usize,
    biases: Vec<f64>,
    scales: Vec<f64>,
    values: String,
}

impl StoredLayer {
    fn new(layer: &Layer, bits: usize) -> Self {
        let top = ((1 << (bits - 1)) - 1) as f32;
        let (mut scales, mut bytes) = (Vec::new(), Vec::new());
        for row in layer.weights.chunks(layer.transposed().nrows()) {
            let scale = row.iter().fold(1e-20, |most, w| w.abs().max(most)) / top;
            scales.push(shortest(scale));
            for weight in row {
                bytes.extend(&((weight / scale).round() as i16).to_le_bytes()[..bits / 8]);
            }
        }
        Self {
            bits,
            biases: layer.biases.iter().copied().map(shortest).collect(),
            scales,
            values: BASE64_STANDARD.encode(bytes),
        }
    }

    /// The layer, if it is whole and takes `inputs` inputs.
    fn unpack(&self, inputs: usize) -> Option<Layer> {
        let bytes = BASE64_STANDARD.decode(&self.values).ok()?;
        let integers: Vec<i16> = match (self.bits, bytes.as_chunks()) {
            (8, _) => bytes.iter().map(|byte| byte.cast_signed().into()).collect(),
            (16, (pairs, [])) => pairs.iter().copied().map(i16::from_le_bytes).collect(),
            _ => return None,
        };
        let rows = integers.chunks(inputs).zip(&self.scales);
        let layer = Layer {
            weights: rows
                .flat_map(|(row, &scale)| row.iter().map(move |&n| f32::from(n) * scale as f32))
                .collect(),
            biases: self.biases.iter().map(|&bias| bias as f32).collect(),
        };
        let outputs = self.biases.len();
        let is_whole =
            outputs > 0 && self.scales.len() == outputs && integers.len() == outputs * inputs;
        let mut numbers = layer.weights.iter().chain(&layer.biases);
        (is_whole && numbers.all(|number| number.abs() <= LARGEST)).then_some(layer)
    }
}

/// The number with the fewest digits that reads back as `value`.
fn shortest(value: f32) -> f64 {
    value.to_string().parse().unwrap_or(value.into())
}

/// The sections on which the input of a learned decoder depends.
fn input_sections(kind: Kind, settings: &Settings) -> toml::Table {
    let sections = match kind {
        Kind::Network => serde_json::json!({ "v1": settings.v1, "pyramid": settings.pyramid }),
        _ => serde_json::json!({
            "v1": settings.v1, "mt": settings.mt, "population": settings.population
        }),
    };
    let mut table = toml::Table::try_from(sections).expect("settings are plain numbers");
    for (_, section) in &mut table {
        shorten(section);
    }
    table
}

fn shorten(value: &mut toml::Value) {
    match value {
        toml::Value::Float(number) => *number = shortest(*number as f32),
        toml::Value::Array(items) => items.iter_mut().for_each(shorten),
        toml::Value::Table(table) => table.iter_mut().for_each(|(_, item)| shorten(item)),
        _ => {}
    }
}

/// The text of a weights file. The network's first layer, which is nearly all of it, takes a
/// byte a weight.
pub(super) fn to_toml(kind: Kind, settings: &Settings, layers: &[Layer]) -> String {
    let bits = |n: usize| if n + 1 < layers.len() { 8 } else { 16 };
    let stored = layers.iter().enumerate();
    let file = WeightsFile {
        format: FORMAT,
        model: kind.name().into(),
        trained_with: input_sections(kind, settings),
        layers: stored
            .map(|(n, layer)| StoredLayer::new(layer, bits(n)))
            .collect(),
    };
    toml::to_string(&file).expect("weights are plain numbers")
}

/// The velocity that each MT cell votes for.
pub(super) fn linear(spec: &Spec, settings: &Settings) -> Result<Vec<[f32; 2]>> {
    let cells = settings.population.directions * settings.v1.cells_an_orientation();
    let [layer] = load(spec, Kind::Linear, settings, cells)?;
    if layer.biases != [0.0; 2] {
        let cause = "a linear decoder has no biases, and this file gives some";
        return Err(spec.document().error_at("weights", cause));
    }
    let (across, down) = layer.weights.split_at(cells);
    Ok(across.iter().zip(down).map(|(&x, &y)| [x, y]).collect())
}

pub(super) fn network(spec: &Spec, settings: &Settings) -> Result<Network> {
    let inputs = settings.pyramid.levels * settings.v1.cells();
    let [hidden, output] = load(spec, Kind::Network, settings, inputs)?;
    Ok(Network { hidden, output })
}

/// The `N` layers that lead from `inputs` to a velocity.
fn load<const N: usize>(
    spec: &Spec,
    kind: Kind,
    settings: &Settings,
    mut inputs: usize,
) -> Result<[Layer; N]> {
    let document = find(spec, kind, settings)?;
    check_header(&document, kind)?;
    let file: WeightsFile = document.deserialize()?;
    check_sections(spec, &file.trained_with, &input_sections(kind, settings))?;
    let damaged = || {
        let error = document.error_at("layers", "these are damaged, or do not fit the model");
        error.with_help("make the file again with `kinetina train`")
    };
    let mut layers = Vec::new();
    for stored in &file.layers {
        layers.push(stored.unpack(inputs).ok_or_else(damaged)?);
        inputs = stored.biases.len();
    }
    let layers = layers.try_into().ok().filter(|_| inputs == 2);
    layers.ok_or_else(damaged)
}

/// The shipped weights, or the named file: beside the spec if it is there, or else from here.
fn find(spec: &Spec, kind: Kind, settings: &Settings) -> Result<Document> {
    let Some(path) = &settings.weights else {
        let text = match kind {
            Kind::Network => SHIPPED_NETWORK,
            _ => SHIPPED_LINEAR,
        };
        return Document::parse(text, Path::new("the shipped weights"));
    };
    let beside = spec.path().and_then(Path::parent).map(|dir| dir.join(path));
    let mut places = beside.iter().chain([path]);
    let missing = || {
        let cause = format!("there is no file {}", path.display());
        let error = spec.document().error_at("weights", cause);
        error.with_help("`kinetina train` makes one; without this key the shipped weights serve")
    };
    Document::read(places.find(|place| place.is_file()).ok_or_else(missing)?)
}

fn check_header(document: &Document, kind: Kind) -> Result<()> {
    let [Some(_), Some(model), Some(_)] = ["format", "model", "layers"].map(|it| document.get(it))
    else {
        let error = Error::input("this is not a file of weights from `kinetina train`");
        return Err(error.in_file(document.origin()));
    };
    document.check_format(FORMAT)?;
    if model.as_str() != Some(kind.name()) {
        let cause = format!("these weights are for {model}, not for {:?}", kind.name());
        return Err(document.error_at("model", cause));
    }
    Ok(())
}

fn check_sections(spec: &Spec, trained: &toml::Table, wanted: &toml::Table) -> Result<()> {
    for (section, keys) in wanted {
        for (key, value) in keys.as_table().into_iter().flatten() {
            let theirs = trained.get(section).and_then(|keys| keys.get(key));
            if theirs != Some(value) {
                let theirs = theirs.map_or("no such key".into(), ToString::to_string);
                let cause = format!("the weights were trained with {theirs}, not {value}");
                let error = spec.document().error_at(&format!("{section}.{key}"), cause);
                return Err(error.with_help(
                    "run `kinetina train` on this spec, and name its file with `weights`",
                ));
            }
        }
    }
    Ok(())
}
