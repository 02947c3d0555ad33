//! Every public item of release 0.1.0, used as a program would use it. It passes by compiling.
//! Add to it, and change nothing that is there.
#![allow(clippy::diverging_sub_expression, reason = "one function exits")]

use std::collections::BTreeMap;
use std::fmt::{Debug, Display};
use std::fs::File;
use std::hash::Hash;
use std::io::{self, BufWriter};
use std::ops::{Index, IndexMut};
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::time::Duration;

use clap::ValueEnum;
use kinetina::analysis::{
    FilterGain, FilterImpulse, FilterSummary, Frequency, ImpulseResponse, MovingImpulse, Response,
    Stability, Summary,
};
use kinetina::circuit::{Biases, Netlist, Scope};
use kinetina::cortex::feedforward::{TrainOptions, Trained};
use kinetina::cortex::recurrent::ring::{Condition, Regime, Ring, Solution, Trials};
use kinetina::design::{Array, Bank, Circuit, Filter, Gains, Parts, Tuning};
use kinetina::doctor::{Checkup, Tool};
use kinetina::engine::{
    Analysis, Deck, Engine, EngineKind, EngineOptions, Header, Plot, PlotSummary, Results,
    Simulation, Sink, Values,
};
use kinetina::evaluate::{
    BenchOptions, BenchRow, Envelope, EnvelopeOptions, EnvelopePoint, FlowOptions, FlowSummary,
    FrameScore, Score, WorkingRange,
};
use kinetina::export::{Light, NetlistOptions};
use kinetina::job::RunOptions;
use kinetina::media::{Clip, Crop, FlowFormat, FrameNames, Row, Selection};
use kinetina::psychophysics::{Effect, Experiment, Observer, Sample, Trace};
use kinetina::report::{Finding, Motion};
use kinetina::sensor::{BankInputs, Sensor};
use kinetina::silicon::{
    Budget, Calibration, CellModel, Datasheet, DatasheetOptions, Handover, Operating, Peer, Trial,
    TrialOptions,
};
use kinetina::spec::units::{
    Amperes, Degrees, Farads, Fraction, Metres, Ohms, Seconds, SquareMetres, Volts, Watts,
};
use kinetina::spec::{Boundary, Cell};
use kinetina::stimulus::{Kind, Playback, Scene, Stimulus};
use kinetina::study::{
    Candidate, ChipResult, Cost, Criteria, Distribution, Errors, LimitCheck, Optimum, Population,
    Slurm, StoredCase, Study, Sweep, SweepPoint, Tally, Task, TestScene, YieldOptions, YieldReport,
};
use kinetina::verify::{Verification, VerifyOptions};
use kinetina::{
    Chip, Error, ErrorKind, Estimate, EstimateSink, Flow, FlowModel, FrameSource, Output, Plane,
    Request, Result, Spec, Warning, analysis, circuit, cortex, design, doctor, engine, evaluate,
    export, job, media, output, progress, psychophysics, report, sensor, silicon, spec, stimulus,
    study, verify,
};
use num_complex::Complex64;
use schemars::JsonSchema;
use serde::Serialize;
use serde::de::DeserializeOwned;

/// A value for code that is never run.
fn any<T>() -> T {
    unreachable!()
}

/// Without `..`, a program could build the struct, so a new field would break it.
macro_rules! structs {
    ($($($name:ident)::+ { $($fields:tt)* })*) => { $(structs!(@ $($name)::+, $($fields)*);)* };
    (@ $name:path, $($field:ident: $type:ty,)* ..) => {
        const _: fn($name) = |it| { $(let _: &$type = &it.$field;)* };
    };
    (@ $name:path, $($field:tt: $type:ty,)*) => {
        const _: fn() -> $name = || { type It = $name; It { $($field: any::<$type>(),)* } };
    };
}

/// Without `_`, a program could match every variant, so a new one would break it.
macro_rules! enums {
    ($($($name:ident)::+ { $($variants:tt)* })*) => { $(enums!(@ $($name)::+, $($variants)*);)* };
    (@ $name:path, $($variant:ident $(($($type:ty),*))?,)* _) => {
        const _: fn() = || { $(let _: $name = <$name>::$variant $(($(any::<$type>()),*))?;)* };
    };
    (@ $name:path, $($variant:ident $(($($type:ty),*))?,)*) => {
        enums!(@ $name, $($variant $(($($type),*))?,)* _);
        const _: fn($name) = |it| {
            use $name as It;
            match it { $(It::$variant { .. })|* => () }
        };
    };
}

macro_rules! functions {
    ($($($owner:ident)::+ { $($functions:tt)* })*) => {
        $(functions!(@ $($owner)::+, $($functions)*);)*
    };
    (@ $owner:path, $($name:ident($($argument:ty),*) $(-> $result:ty)?;)*) => {
        const _: () = {
            use $owner as it;
            $(const _: fn() = || { let _ $(: $result)? = it::$name($(any::<$argument>()),*); };)*
        };
    };
}

macro_rules! constants {
    ($($name:path: $type:ty;)*) => { $(const _: $type = $name;)* };
}

macro_rules! implementations {
    ($([$($bounds:tt)*] { $($type:ty,)* })*) => {
        $(const _: fn() = || {
            fn has<T: $($bounds)*>() {}
            $(has::<$type>();)*
        };)*
    };
}

macro_rules! same_types {
    ($($second:ty = $first:ty;)*) => { $(const _: fn($second) -> $first = |it| it;)* };
}

structs! {
    Estimate {
        flow: Flow, confidence: Plane, aperture: Plane, normal: Option<Plane>,
        stages: Vec<(String, Plane)>, ..
    }
    Flow { vx: Plane, vy: Plane, }
    Request { only: Option<usize>, stages: bool, .. }
    Warning { message: String, remedy: String, .. }
    FilterGain { name: String, exact: [f64; 2], approximate: [f64; 2], .. }
    FilterImpulse {
        name: String, exact_energy: f64, approximate_energy: f64, impulse: ImpulseResponse, ..
    }
    FilterSummary {
        name: String, alpha: f64, tau: f64, ax: f64, bx: f64, ay: Option<f64>, by: Option<f64>,
        r_input: Ohms, r_lateral: Ohms, capacitance: Farads, dbx: f64, dbt: f64, dv: f64,
        dc_gain: f64, velocity: [f64; 2], stability: Stability, ..
    }
    Frequency { fx: f64, fy: f64, ft: f64, }
    ImpulseResponse { offsets: Vec<f64>, exact: Vec<f64>, approximate: Vec<f64>, .. }
    MovingImpulse { velocity: [f64; 2], stable: bool, filters: Vec<FilterImpulse>, .. }
    Response {
        frequency: Frequency, stable: bool, filters: Vec<FilterGain>, references: Vec<FilterGain>,
        warnings: Vec<Warning>, ..
    }
    Stability {
        stable: bool, slowest_pole: f64, margin: f64, growth: f64, growth_is_partial: bool, ..
    }
    Summary {
        stable: bool, array: Array, circuit: Circuit, common_mode: Volts,
        filters: Vec<FilterSummary>, references: Vec<FilterSummary>, warnings: Vec<Warning>, ..
    }
    TrainOptions { seed: u64, scenes: Option<usize>, epochs: Option<usize>, .. }
    Trained {
        model: &str, seed: u64, scenes: usize, examples: usize, training_error: f64,
        held_out_error: f64, held_out_speed: f64, file: String, ..
    }
    Condition { separation: f64, input: Vec<f32>, solutions: Vec<Solution>, .. }
    cortex::recurrent::ring::Report {
        width: f64, balance: f64, trials: usize, seed: u64, duration: f64, directions: Vec<f32>,
        conditions: Vec<Condition>, ..
    }
    Solution {
        regime: Regime, share: f64, peaks: Vec<f32>, tuning: Vec<f32>, history: Vec<Vec<f32>>, ..
    }
    Trials { separations: Vec<f64>, width: f64, balance: f64, count: usize, seed: u64, .. }
    Array {
        columns: usize, rows: usize, is_line: bool, boundary: Boundary, pitch: Option<Metres>, ..
    }
    Circuit { frame: Seconds, capacitance: Farads, swing: Volts, cell: Cell, .. }
    Filter { name: String, alpha: f64, tau: f64, x: Gains, y: Option<Gains>, .. }
    Gains { a: f64, b: f64, }
    Parts {
        filters: usize, reference_sheets: usize, transconductors: usize, capacitors: usize,
        resistive_sheets: usize, squarers: usize, hold_capacitors: usize, fill_sheets: usize,
        fuses: usize, ..
    }
    Tuning { dbx: f64, dbt: f64, velocity: [f64; 2], dc_gain: f64, .. }
    Checkup { version: &str, tools: Vec<Tool>, .. }
    Tool { name: &str, found: bool, purpose: &str, detail: String, remedy: Option<String>, .. }
    EngineOptions { time_limit: Option<Duration>, startup: Vec<String>, tolerance: f64, .. }
    PlotSummary { analysis: Analysis, vectors: usize, points: usize, file: PathBuf, .. }
    Simulation { engine: String, plots: Vec<PlotSummary>, warnings: Vec<Warning>, .. }
    evaluate::Bench {
        results: Vec<BenchRow>, densities: Vec<f64>, without_truth: Vec<String>, threads: usize,
        warnings: Vec<Warning>, ..
    }
    BenchOptions { only: Vec<String>, densities: Vec<f64>, quick: bool, selection: Selection, .. }
    BenchRow {
        sequence: String, model: String, frames: Vec<String>, score: Score, by_density: Vec<Score>,
        ms_per_flow: f64, filters_per_pixel: usize, ..
    }
    Envelope { points: Vec<EnvelopePoint>, ranges: Vec<WorkingRange>, options: EnvelopeOptions, .. }
    EnvelopeOptions {
        speeds: Vec<f64>, contrasts: Vec<f64>, noises: Vec<f64>, speed: f64, contrast: f64,
        noise: f64, size: [usize; 2], frames: usize, trials: usize, seed: u64, tolerance: f64, ..
    }
    EnvelopePoint {
        model: String, axis: evaluate::Axis, value: f64, aae: f64, epe: f64, relative_epe: f64,
        confidence: f64, ..
    }
    FlowOptions {
        at: Option<String>, truth: Option<PathBuf>, density: Option<f64>, format: FlowFormat,
        maps: bool, pictures: bool, top_speed: Option<f32>, stages: bool, ..
    }
    FlowSummary {
        size: [usize; 2], frames: usize, flows: usize, at: Option<String>, score: Option<Score>,
        confident: Option<Score>, scores: Vec<FrameScore>, warnings: Vec<Warning>, ..
    }
    FrameScore { frame: String, score: Score, .. }
    Score { aae: f64, aae_deviation: f64, epe: f64, pixels: usize, density: f64, .. }
    WorkingRange { model: String, axis: evaluate::Axis, range: Option<[f64; 2]>, .. }
    NetlistOptions { scope: Scope, bench: export::Bench, light: Light, wave: Option<[f64; 2]>, .. }
    RunOptions {
        input: Option<PathBuf>, frames: Selection, at: Option<String>, truth: Option<PathBuf>,
        engine: Option<EngineKind>, datasheet: Option<DatasheetOptions>,
        chip_yield: Option<YieldOptions>, min_yield: Option<f64>, command: Option<String>, ..
    }
    Crop { size: [usize; 2], corner: Option<[usize; 2]>, }
    Selection {
        first: Option<String>, last: Option<String>, crop: Option<Crop>, scale: Option<f64>,
        row: Option<Row>, ..
    }
    Effect {
        name: &str, measure: &str, value: Option<f64>, at_least: Option<f64>, at_most: Option<f64>,
        shown: bool, ..
    }
    Observer { name: String, experiments: Vec<psychophysics::Outcome>, .. }
    psychophysics::Outcome {
        experiment: Experiment, score: Option<f64>, effects: Vec<Effect>, traces: Vec<Trace>, ..
    }
    psychophysics::Report { models: Vec<Observer>, .. }
    Sample { frame: usize, direction: Option<f64>, speed: f64, .. }
    Trace {
        name: String, expected: Vec<f64>, samples: Vec<Sample>, shares: Vec<f64>, response: f64, ..
    }
    Finding { name: &str, pass: Option<bool>, detail: String, .. }
    Motion {
        input: String, size: [usize; 2], flows: usize, frame: String, median_speed: f64,
        unexplained: Option<f64>, score: Option<Score>, ..
    }
    report::Report {
        pass: bool, findings: Vec<Finding>, warnings: Vec<Warning>, design: Option<Summary>,
        verification: Option<Verification>, motion: Option<Motion>, datasheet: Option<Datasheet>,
        chip_yield: Option<YieldReport>, ..
    }
    BankInputs { gains: Vec<f64>, signals: Vec<Vec<Plane>>, .. }
    Budget { power: Watts, area: SquareMetres, transistors: usize, .. }
    Calibration {
        kit: String, biases: BTreeMap<String, Amperes>, h_error: f64, tolerance: f64, pass: bool, ..
    }
    CellModel {
        gm: Fraction, offset: Volts, saturation: Volts, noise: Volts, residue: Volts,
        squarer: Fraction, lag: Seconds, ..
    }
    silicon::Check {
        name: String, typical: f64, worst: f64, worst_at: String, limit: Option<f64>,
        pass: Option<bool>, ..
    }
    Datasheet {
        kit: String, pass: bool, checks: Vec<silicon::Check>, conditions: Vec<Operating>,
        area: SquareMetres, transistors: usize, cell: CellModel, hot_residue: Option<Volts>,
        model_error: f64, trial: Option<Trial>, peers: Vec<Peer>, behavioural: Vec<String>,
        warnings: Vec<Warning>, ..
    }
    DatasheetOptions { typical_only: bool, trial: Option<TrialOptions>, .. }
    Handover { subcircuit: String, pins: Vec<[String; 2]>, transistors: usize, .. }
    Operating {
        corner: String, temperature: f64, supply: Volts, capacitor: f64, trim: f64, judged: bool,
        dbx: f64, dbt: f64, v0: f64, h_error: f64, linear_range: Volts, noise: Volts, offset: Volts,
        latency: Seconds, power: Watts, ..
    }
    silicon::Outcome {
        readings: usize, direction: f64, speed: f64, median_error: f64, scenes: Vec<[f64; 2]>,
        power: Watts, ..
    }
    Peer { name: String, power: Watts, basis: String, .. }
    Trial {
        chips: usize, pixels: usize, cancelled: silicon::Outcome, uncancelled: silicon::Outcome, ..
    }
    TrialOptions { chips: usize, pixels: usize, speeds: Vec<f64>, .. }
    Amperes { 0: f64, }
    Degrees { 0: f64, }
    Farads { 0: f64, }
    Fraction { 0: f64, }
    Metres { 0: f64, }
    Ohms { 0: f64, }
    Seconds { 0: f64, }
    SquareMetres { 0: f64, }
    Volts { 0: f64, }
    Watts { 0: f64, }
    Stimulus {
        kind: Kind, size: [usize; 2], frames: usize, velocity: [f64; 2], spin: f64, growth: f64,
        contrast: f64, noise: f64, seed: u64, angle: Option<f64>, extent: Option<f64>,
        picture: Option<Plane>, ..
    }
    study::Axis { key: String, values: Vec<String>, .. }
    Candidate { settings: Vec<String>, errors: Errors, power: Watts, area: SquareMetres, .. }
    ChipResult { seed: u64, aae: Option<f64>, epe: Option<f64>, stable: bool, pass: bool, .. }
    Cost { imperfection: &str, aae: f64, .. }
    Criteria {
        aae: Option<f64>, epe: Option<f64>, power: Option<Watts>, area: Option<SquareMetres>, ..
    }
    Distribution { min: f64, median: f64, p95: f64, max: f64, mean: f64, deviation: f64, .. }
    Errors { aae: f64, epe: f64, .. }
    LimitCheck { name: &str, limit: f64, found: f64, nearest: Option<f64>, pass: bool, .. }
    Optimum {
        pass: bool, spec: Spec, best: Candidate, limits: Vec<LimitCheck>, check: Population,
        check_chips: usize, check_scenes: Vec<String>, search_scenes: Vec<String>, designs: usize,
        front: Vec<Candidate>, warnings: Vec<Warning>, ..
    }
    Population {
        share: f64, interval: [f64; 2], confidence: f64, passed: usize, unstable: usize,
        distribution: Option<Distribution>, ideal: Option<Errors>, power: Watts, area: SquareMetres,
        limits: Criteria, ..
    }
    Slurm { program: PathBuf, tasks: usize, options: Vec<String>, .. }
    StoredCase {
        release: String, spec: String, scene: String, chips: BTreeMap<u64, Option<Errors>>, ..
    }
    Sweep {
        axes: Vec<study::Axis>, chips: usize, has_truth: bool, points: Vec<SweepPoint>,
        warnings: Vec<Warning>, ..
    }
    SweepPoint { values: Vec<String>, population: Population, .. }
    Tally { found: usize, run: usize, submissions: usize, .. }
    YieldOptions { chips: usize, seed: Option<u64>, scene: Option<TestScene>, frames: usize, .. }
    YieldReport {
        population: Population, seed: u64, scene: String, size: [usize; 2], frames: usize,
        has_truth: bool, worst: Option<ChipResult>, error_map: Option<Plane>, costs: Vec<Cost>,
        warnings: Vec<Warning>, chips: Vec<ChipResult>, ..
    }
    verify::Check {
        name: String, description: String, error: f64, tolerance: f64, pass: bool, size: [usize; 2],
        node: Option<String>, ..
    }
    Verification {
        pass: bool, engine: EngineKind, checks: Vec<verify::Check>, faulty_nodes: Vec<String>,
        faulty_node_count: usize, notes: Vec<String>, warnings: Vec<Warning>, ..
    }
    VerifyOptions {
        engine: Option<EngineKind>, engine_options: EngineOptions, netlist: Option<PathBuf>,
        scope: Scope, ..
    }
}

enums! {
    ErrorKind { Input, MissingTool, Unstable, Simulation, Interrupted, _ }
    Scope { Bank, Chip, _ }
    Regime { VectorAverage, WinnerTakeAll, Transparency, Other, _ }
    Analysis { Op, Ac, Tran, Dc, Noise, NoiseTotal, Other, _ }
    EngineKind { Builtin, Ngspice, Spice21, _ }
    Values { Real(&[f64]), Complex(&[Complex64]), }
    evaluate::Axis { Speed, Contrast, Noise, _ }
    export::Bench { None, Ac, Tran, _ }
    Light { Scene(Stimulus), Frames(Vec<Plane>), _ }
    FlowFormat { Flo, Kitti, Npy, _ }
    Row { Middle, Number(usize), }
    Experiment { Bar, Diamond, GratingSize, BarberPole, Chopsticks, Transparency, _ }
    Boundary { Mirror, Ring, Grounded, _ }
    Cell { Resistive, Gm, Ota, _ }
    Kind {
        Dot, Contour, Circle, Passing, Texture, Rotation, Expansion, Grating, Plaid, Bar, Layers,
        Picture, _
    }
}

functions! {
    Chip {
        parts(&Chip) -> Parts; design(&Spec) -> Result<Chip>;
        resized(&Chip, usize, usize) -> Result<Chip>; spec(&Chip) -> &Spec; array(&Chip) -> &Array;
        circuit(&Chip) -> &Circuit; banks(&Chip) -> &[Bank]; filters(&Chip) -> _;
        common_mode(&Chip) -> Result<Volts>; r_input(&Chip, &Filter) -> Ohms;
        r_lateral(&Chip, &Filter) -> Ohms;
    }
    Error {
        new(ErrorKind, &str) -> Error; input(&str) -> Error; io(&str, &Path, &str) -> Error;
        in_file(Error, &Path) -> Error; at_line(Error, usize) -> Error;
        at_column(Error, usize) -> Error; with_excerpt(Error, &str) -> Error;
        with_help(Error, &str) -> Error; kind(&Error) -> ErrorKind; message(&Error) -> &str;
        help(&Error) -> Option<&str>; file(&Error) -> Option<&Path>; line(&Error) -> Option<usize>;
        exit_code(&Error) -> u8;
    }
    Estimate { new(usize, usize) -> Estimate; }
    Flow {
        new(usize, usize) -> Flow; uniform(usize, usize, [f32; 2]) -> Flow;
        size(&Flow) -> (usize, usize); at(&Flow, usize, usize) -> [f32; 2];
    }
    FlowModel {
        frames_needed(&dyn FlowModel) -> usize; filters_per_pixel(&dyn FlowModel) -> usize;
        run(&dyn FlowModel, &mut dyn FrameSource, Request, &mut EstimateSink) -> Result<()>;
        estimate(&dyn FlowModel, &[Plane], Request) -> Result<Estimate>;
    }
    FrameSource {
        read(&mut dyn FrameSource, &mut Plane) -> Result<bool>;
        frames_left(&dyn FrameSource) -> Option<usize>;
    }
    Output {
        new() -> Output; protect(&mut Output, &Path); check(&Output, &Path) -> Result<()>;
        write(&mut Output, &Path, &[u8]) -> Result<()>;
        write_with(&mut Output, &Path, fn(&mut BufWriter<File>) -> io::Result<()>) -> Result<()>;
        commit(Output) -> Result<Vec<PathBuf>>;
    }
    Plane {
        new(usize, usize) -> Plane; from_fn(usize, usize, fn(usize, usize) -> f32) -> Plane;
        from_values(usize, usize, Vec<f32>) -> Plane; width(&Plane) -> usize;
        height(&Plane) -> usize; size(&Plane) -> (usize, usize); reshape(&mut Plane, usize, usize);
        values(&Plane) -> &[f32]; values_mut(&mut Plane) -> &mut [f32];
        row(&Plane, usize) -> &[f32]; row_mut(&mut Plane, usize) -> &mut [f32];
        map(&Plane, fn(f32) -> f32) -> Plane; rms(&Plane) -> f64;
    }
    Request {
        all() -> Request; at(usize) -> Request; with_stages(Request) -> Request;
        wants(&Request, usize) -> bool;
    }
    Spec {
        load(&Path) -> Result<Spec>; template() -> Result<Spec>; parse(&str) -> Result<Spec>;
        with(Spec, &str) -> Result<Spec>; model(&Spec) -> &str; has_circuit(&Spec) -> bool;
        name(&Spec) -> String; path(&Spec) -> Option<&Path>; to_toml(&Spec) -> String;
        to_commented_toml(&Spec) -> String; save(&Spec, &Path, bool) -> Result<()>;
    }
    Warning { new(&str, &str) -> Warning; }
    Frequency { new(f64, f64, f64) -> Frequency; }
    Stability { of(&Filter, &Array) -> Stability; }
    Biases { currents(&Biases) -> _; }
    Netlist {
        elements(&Netlist) -> usize; subcircuits(&Netlist) -> usize; included_files(&Netlist) -> _;
    }
    Condition { share(&Condition, Regime) -> f64; }
    cortex::recurrent::ring::Report {
        write(&cortex::recurrent::ring::Report, &Path, &mut Output) -> Result<()>;
    }
    Ring {
        new(&Spec) -> Result<Ring>; run(&Ring, &Trials) -> Result<cortex::recurrent::ring::Report>;
    }
    Array { pixels(&Array) -> usize; axes(&Array) -> usize; }
    Bank {
        filters(&Bank) -> &[Filter]; reference(&Bank) -> Option<&Filter>; lattices(&Bank) -> _;
        speed(&Bank) -> f64;
    }
    Filter {
        new(f64, f64, Gains, Option<Gains>) -> Filter; line(&Tuning) -> Filter;
        sheet(&Tuning) -> Filter; axes(&Filter) -> _; leak(&Filter) -> f64;
        tuning(&Filter) -> Tuning;
    }
    Gains { sum(Gains) -> f64; difference(Gains) -> f64; }
    Tuning { new(f64, f64, [f64; 2]) -> Tuning; dv(&Tuning) -> f64; }
    Deck {
        from_text(&str) -> Deck; read(&Path) -> Result<Deck>; at(Deck, &str) -> Deck;
        text(&Deck) -> &str; path(&Deck) -> Option<&Path>;
    }
    Engine {
        name(&dyn Engine) -> &str; capacity(&dyn Engine, Analysis) -> usize;
        stream(&dyn Engine, &Deck, &mut dyn Sink) -> Result<Vec<Warning>>;
        run(&dyn Engine, &Deck) -> Result<Results>;
    }
    EngineKind {
        name(EngineKind) -> &'static str;
        open(EngineKind, &EngineOptions) -> Result<Box<dyn Engine>>;
    }
    Header {
        new(&str, Option<&str>, Vec<String>, bool) -> Header; name(&Header) -> &str;
        analysis(&Header) -> Analysis; scale(&Header) -> Option<&str>;
        vectors(&Header) -> &[String]; is_complex(&Header) -> bool;
        column(&Header, &str) -> Result<usize>;
    }
    Plot {
        header(&Plot) -> &Header; scale(&Plot) -> &[f64]; point(&Plot, usize) -> Values;
        real(&Plot, &str) -> Result<Vec<f64>>; complex(&Plot, &str) -> Result<Vec<Complex64>>;
        sample(&Plot, &str, &[f64]) -> Result<Vec<f64>>;
    }
    Results {
        plots(&Results) -> &[Plot]; plot(&Results, Analysis) -> Result<&Plot>;
        warnings(&Results) -> &[Warning];
    }
    Sink {
        begin(&mut dyn Sink, &Header) -> Result<()>;
        point(&mut dyn Sink, f64, Values) -> Result<()>;
    }
    Values { real(Values, usize) -> f64; complex(Values, usize) -> Complex64; }
    evaluate::Bench {
        csv(&evaluate::Bench) -> String; density_plot(&evaluate::Bench) -> Vec<u8>;
        write(&evaluate::Bench, &Path, &mut Output) -> Result<()>;
    }
    Envelope {
        csv(&Envelope) -> String; plot(&Envelope) -> Vec<u8>;
        write(&Envelope, &Path, &mut Output) -> Result<()>;
    }
    Score { pooled(&[Score]) -> Option<Score>; }
    Light { read(&mut dyn FrameSource) -> Result<Light>; }
    Clip {
        open(&Path, &Selection) -> Result<Clip>; path(&Clip) -> &Path;
        size(&Clip) -> (usize, usize); names(&Clip) -> &FrameNames; files(&Clip) -> &[PathBuf];
        protect(&Clip, &mut Output); warnings(&Clip) -> &[Warning]; frames_read(&Clip) -> usize;
        read_all(&mut Clip) -> Result<Vec<Plane>>; read_truth(&Clip, &Path) -> Result<Flow>;
    }
    FlowFormat {
        extension(FlowFormat) -> &'static str;
        write(FlowFormat, &Flow, &mut Vec<u8>) -> io::Result<()>;
    }
    FrameNames { get(&FrameNames, usize) -> String; find(&FrameNames, &str) -> Result<usize>; }
    Selection { for_line(Selection, bool) -> Selection; }
    Experiment { name(Experiment) -> &'static str; }
    Observer { effects(&Observer) -> _; shows(&Observer, &str) -> bool; }
    psychophysics::Report { write(&psychophysics::Report, &Path, &mut Output) -> Result<()>; }
    report::Report { to_html(&report::Report) -> String; }
    Sensor { new(&Chip) -> Result<Sensor>; }
    Calibration { warning(&Calibration) -> Option<Warning>; }
    CellModel { to_toml(&CellModel) -> String; }
    silicon::Check { show(&silicon::Check, f64) -> String; }
    Datasheet { plot(&Datasheet) -> Vec<u8>; }
    Handover { files(&Handover) -> _; write(&Handover, &Path, &mut Output) -> Result<()>; }
    Operating { label(&Operating) -> String; }
    Scene {
        frame_name(&Scene, usize) -> String; write(&Scene, &Path, &mut Output) -> Result<()>;
        size(&Scene) -> (usize, usize); frame_count(&Scene) -> usize; middle(&Scene) -> usize;
        frame(&Scene, usize) -> Plane; frames(&Scene) -> Vec<Plane>; play(&Scene) -> Playback;
        truth(&Scene, usize) -> Flow;
    }
    Stimulus {
        new(Kind) -> Stimulus; of_picture(Plane) -> Stimulus;
        size(Stimulus, usize, usize) -> Stimulus; one_row(Stimulus) -> Stimulus;
        frames(Stimulus, usize) -> Stimulus; velocity(Stimulus, f64, f64) -> Stimulus;
        contrast(Stimulus, f64) -> Stimulus; noise(Stimulus, f64) -> Stimulus;
        seed(Stimulus, u64) -> Stimulus; angle(Stimulus, f64) -> Stimulus;
        extent(Stimulus, f64) -> Stimulus; scene(&Stimulus) -> Result<Scene>;
    }
    Optimum { save(&Optimum, &Path, &mut Output) -> Result<()>; front_png(&Optimum) -> Vec<u8>; }
    Study {
        in_memory() -> Study; open(&Path) -> Result<Study>;
        open_on_slurm(&Path, Slurm) -> Result<Study>; tally(&Study) -> Tally;
    }
    Sweep { save(&Sweep, &Path, &mut Output) -> Result<()>; png(&Sweep) -> Vec<u8>; }
    Task { load(&Path, &[String]) -> Result<Task>; files(&Task) -> &[PathBuf]; }
    TestScene {
        new(Vec<Plane>, Option<Flow>, &str) -> Result<TestScene>;
        of_clip(&mut Clip, Option<usize>, Option<Flow>) -> Result<TestScene>;
    }
    YieldReport {
        distribution_png(&YieldReport) -> Vec<u8>; error_map_png(&YieldReport) -> Option<Vec<u8>>;
        costs_png(&YieldReport) -> Option<Vec<u8>>;
        save(&YieldReport, &Path, &mut Output) -> Result<()>;
    }
    kinetina { open_model(&Spec) -> Result<Box<dyn FlowModel>>; }
    analysis {
        approximate_energy(&Filter, [f64; 2]) -> f64;
        approximate_gain(&Filter, Frequency) -> Complex64; exact_energy(&Filter, [f64; 2]) -> f64;
        exact_gain(&Filter, Frequency) -> Complex64;
        impulse_response(&Filter, [f64; 2], usize) -> ImpulseResponse;
        moving_impulse(&Chip, [f64; 2]) -> Result<MovingImpulse>;
        require_stable(&Chip) -> Result<()>; response(&Chip, Frequency) -> Result<Response>;
        summarize(&Chip) -> Result<Summary>;
    }
    cortex::feedforward { train(&Spec, &TrainOptions) -> Result<Trained>; }
    doctor { examine() -> Checkup; }
    engine {
        read_raw(&Path) -> Result<Results>;
        simulate(&dyn Engine, &Deck, &Path) -> Result<Simulation>;
        stream_raw(&Path, &mut dyn Sink) -> Result<()>;
    }
    evaluate {
        angular_error([f32; 2], [f32; 2]) -> f64;
        bench(&[Spec], &Path, &BenchOptions) -> Result<evaluate::Bench>;
        envelope(&[Spec], &EnvelopeOptions) -> Result<Envelope>; is_line(&Spec) -> Result<bool>;
        score(&Flow, &Flow) -> Result<Score>;
        score_at_density(&Flow, &Plane, &Flow, f64) -> Result<Score>;
        score_files(&Path, &Path, Option<f64>, Option<&Path>) -> Result<Vec<FrameScore>>;
        write_flow(&dyn FlowModel, &mut Clip, &Path, &FlowOptions, &mut Output)
            -> Result<FlowSummary>;
    }
    export { netlist(&Chip, &NetlistOptions) -> Result<Netlist>; }
    job { run(&Spec, &RunOptions, &Path) -> Result<report::Report>; }
    media {
        read_flow(&Path) -> Result<Flow>; read_map(&Path) -> Result<Plane>;
        read_picture(&Path) -> Result<Plane>; write_map(&Plane, &mut Vec<u8>) -> io::Result<()>;
    }
    media::picture {
        arrows(&Flow, Option<&Plane>, Option<f32>) -> Vec<u8>;
        colour(&Flow, Option<f32>) -> Vec<u8>; grey(&Plane, f32, f32) -> Vec<u8>;
        map(&Plane) -> Vec<u8>; signed(&Plane) -> Vec<u8>; top_speed(&Flow) -> f32;
    }
    output { abandon_and_exit(i32); }
    progress { interrupt(); show_bars(); }
    psychophysics {
        compare(&[Spec], &[Experiment]) -> Result<psychophysics::Report>;
        observe(&str, &dyn FlowModel, &[Experiment]) -> Result<Observer>;
    }
    report { figures(&Path, &[String]) -> Result<Vec<PathBuf>>; }
    sensor {
        bank_inputs(&Chip, &[Plane]) -> Result<BankInputs>;
        node_voltages(&Filter, Boundary, &[Plane]) -> Result<Vec<Plane>>;
    }
    silicon {
        biases(&Chip) -> Result<Option<Biases>>; budget(&Chip) -> Result<Budget>;
        calibrate(&Chip) -> Result<Calibration>;
        datasheet(&Chip, &DatasheetOptions) -> Result<Datasheet>;
        extract(&Chip) -> Result<CellModel>; find_kit(&str) -> Result<Option<PathBuf>>;
        handover(&Chip) -> Result<Handover>; input_files(&Chip) -> Result<Vec<PathBuf>>;
        trial(&Chip, &TrialOptions) -> Result<Trial>;
    }
    spec { json_schema() -> serde_json::Value; shipped_names() -> Vec<&'static str>; }
    spec::units { with_prefix(f64, &str) -> String; }
    study {
        chip_yield(&Spec, &YieldOptions, &mut Study) -> Result<YieldReport>;
        node_voltages(&Chip, &Filter, &[Plane]) -> Result<Vec<Plane>>;
        optimize(&Task, &mut Study) -> Result<Optimum>;
        stored_cases(&Path) -> Result<Vec<StoredCase>>;
        sweep(&Spec, &[study::Axis], &YieldOptions, &mut Study) -> Result<Sweep>;
        with_kit_figures(Spec) -> Result<Spec>; work(&Path, &Path, usize) -> Result<usize>;
    }
    verify { verify(&Chip, &VerifyOptions) -> Result<Verification>; }
}

constants! {
    circuit::MAX_CELLS: usize; design::MAX_PIXELS: usize; design::MAX_SIDE: usize;
    EngineKind::ALL: &[EngineKind]; export::MAX_SAMPLES: usize; job::PAGE: &str;
    Experiment::ALL: &[Experiment]; stimulus::MAX_FRAMES: usize; study::MAX_CHIPS: usize;
    Optimum::FILES: &[&str]; Sweep::FILES: &[&str]; YieldReport::FILES: &[&str];
}

implementations! {
    [Clone + Debug + Default + Eq + Send + Sync] { TrainOptions, }
    [Clone + Debug + Default + Index<(usize, usize)> + IndexMut<(usize, usize)> + PartialEq
        + Send + Sync] {
        Plane,
    }
    [Clone + Debug + Default + PartialEq + Send + Sync] { Estimate, Flow, Trials, Selection, }
    [Clone + Debug + Default + Send + Serialize + Sync] { EnvelopeOptions, }
    [Clone + Debug + Default + Send + Sink + Sync] { Results, }
    [Clone + Debug + Default + Send + Sync] {
        EngineOptions, BenchOptions, FlowOptions, Light, NetlistOptions, RunOptions,
        DatasheetOptions, TrialOptions, Slurm, YieldOptions, VerifyOptions,
    }
    [Clone + Debug + DeserializeOwned + PartialEq + Send + Serialize + Sync] { Biases, }
    [Clone + Debug + Display + Eq + Send + Serialize + Sync] { Warning, Checkup, }
    [Clone + Debug + Display + PartialEq + Send + Serialize + Sync] {
        MovingImpulse, Response, Sweep, YieldReport, Verification,
    }
    [Clone + Debug + Display + Send + Serialize + Sync] {
        Summary, Trained, cortex::recurrent::ring::Report, evaluate::Bench, Envelope, FlowSummary,
        psychophysics::Report, report::Report, Calibration, Datasheet, Handover, Trial, Optimum,
    }
    [Clone + Debug + Display + Send + Serialize + Sync + std::error::Error] { Error, }
    [Clone + Debug + Display + Send + Sync] { Netlist, }
    [Clone + Debug + Eq + Send + Serialize + Sync] { Tool, Finding, }
    [Clone + Debug + FlowModel + Send + Sync] { Sensor, }
    [Clone + Debug + FrameSource + Send + Sync] { Playback, }
    [Clone + Debug + FromStr + PartialEq + Send + Serialize + Sync] { study::Axis, }
    [Clone + Debug + PartialEq + Send + Serialize + Sync] {
        FilterGain, FilterImpulse, FilterSummary, ImpulseResponse, silicon::Outcome, Stimulus,
        Candidate, Cost, LimitCheck, Population, SweepPoint, verify::Check,
    }
    [Clone + Debug + PartialEq + Send + Sync] { Bank, Filter, }
    [Clone + Debug + Send + Serialize + Sync] {
        Condition, Solution, PlotSummary, Simulation, BenchRow, EnvelopePoint, FrameScore,
        WorkingRange, Effect, Observer, psychophysics::Outcome, Trace, Motion, silicon::Check,
        Operating, Peer, StoredCase,
    }
    [Clone + Debug + Send + Sync] {
        Chip, Spec, Ring, Deck, Header, Plot, FrameNames, BankInputs, Scene, TestScene,
    }
    [Copy + Debug + Default + DeserializeOwned + Display + Eq + FromStr + Send + Serialize
        + Sync + ValueEnum] {
        EngineKind,
    }
    [Copy + Debug + Default + DeserializeOwned + Display + FromStr + JsonSchema + PartialOrd
        + Send + Serialize + Sync] {
        Amperes, Farads, Metres, Ohms, Seconds, SquareMetres, Volts, Watts,
    }
    [Copy + Debug + Default + DeserializeOwned + Eq + Hash + JsonSchema + Send + Serialize + Sync] {
        Boundary, Cell,
    }
    [Copy + Debug + Default + DeserializeOwned + FromStr + JsonSchema + PartialOrd + Send
        + Serialize + Sync] {
        Degrees, Fraction,
    }
    [Copy + Debug + Default + Eq + Send + Serialize + Sync] { Parts, }
    [Copy + Debug + Default + Eq + Send + Serialize + Sync + ValueEnum] { Scope, export::Bench, }
    [Copy + Debug + Default + Eq + Send + Sync] { Request, }
    [Copy + Debug + Default + Eq + Send + Sync + ValueEnum] { FlowFormat, }
    [Copy + Debug + Default + PartialEq + Send + Serialize + Sync] { Frequency, }
    [Copy + Debug + DeserializeOwned + PartialEq + Send + Serialize + Sync] { CellModel, Errors, }
    [Copy + Debug + Display + Eq + FromStr + Send + Serialize + Sync] { Experiment, }
    [Copy + Debug + Display + Eq + Send + Serialize + Sync] { Analysis, }
    [Copy + Debug + Display + Eq + Send + Sync] { Tally, }
    [Copy + Debug + Display + PartialEq + Send + Serialize + Sync] { Score, Criteria, }
    [Copy + Debug + Eq + FromStr + Send + Sync] { Crop, Row, }
    [Copy + Debug + Eq + Send + Serialize + Sync] { ErrorKind, Regime, evaluate::Axis, }
    [Copy + Debug + Eq + Send + Serialize + Sync + ValueEnum] { Kind, }
    [Copy + Debug + PartialEq + Send + Serialize + Sync] {
        Stability, Array, Circuit, Gains, Tuning, Budget, ChipResult, Distribution,
    }
    [Copy + Debug + PartialEq + Send + Sync] { Values, }
    [Copy + Debug + Send + Serialize + Sync] { Sample, }
    [Debug + Default + Send + Sync] { Output, Study, }
    [Debug + Send + Sync] { Task, }
    [FrameSource + Send] { Clip, }
}

same_types! {
    kinetina::design::Chip = Chip;
    kinetina::output::Output = Output;
    kinetina::spec::Spec = Spec;
}

const _: fn(Result<u8, u16>) -> std::result::Result<u8, u16> = |it| it;
const _: fn(Result<u8>) -> std::result::Result<u8, Error> = |it| it;
const _: fn() -> Box<EstimateSink<'static>> = || Box::new(|_: usize, _: &Estimate| Ok(()));

const _: fn() = || {
    let _: Option<&Filter> = any::<&Chip>().filters().next();
    let _: Option<&Filter> = any::<&Bank>().lattices().next();
    let _: Option<Gains> = any::<&Filter>().axes().next();
    let _: Option<(&str, f64)> = any::<&Biases>().currents().next();
    let _: Option<&Path> = any::<&Netlist>().included_files().next();
    let _: Option<&Effect> = any::<&Observer>().effects().next();
    let _: Option<(&str, &str)> = any::<&Handover>().files().next();
};

/// A program's own implementations, which a new required method would break.
macro_rules! implement {
    ($($name:ident { $(fn $method:ident $arguments:tt -> $result:ty;)* })*) => {
        $(const _: fn() -> Box<dyn $name> = || {
            struct Own;
            impl $name for Own { $(fn $method $arguments -> $result { any() })* }
            Box::new(Own)
        };)*
    };
}

implement! {
    FrameSource { fn read(&mut self, _: &mut Plane) -> Result<bool>; }
    FlowModel {
        fn frames_needed(&self) -> usize;
        fn filters_per_pixel(&self) -> usize;
        fn run(&self, _: &mut dyn FrameSource, _: Request, _: &mut EstimateSink) -> Result<()>;
    }
    Engine {
        fn name(&self) -> &str;
        fn capacity(&self, _: Analysis) -> usize;
        fn stream(&self, _: &Deck, _: &mut dyn Sink) -> Result<Vec<Warning>>;
    }
    Sink {
        fn begin(&mut self, _: &Header) -> Result<()>;
        fn point(&mut self, _: f64, _: Values) -> Result<()>;
    }
}
