//! `kinetina yield`.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use kinetina::evaluate::ScoredFrame;
use kinetina::spec::units::Fraction;
use kinetina::stimulus::Kind;
use kinetina::study::{Slurm, Study, TestScene, YieldOptions, YieldReport, chip_yield};
use kinetina::{Chip, Error, Output, Result, Spec};

use super::flow::FrameArgs;
use super::units::{Speed, speed_for};
use super::{Context, Verdict};

const EXAMPLES: &str = "\
Examples:
  kinetina yield chip --set mismatch.gm=3.5% --set mismatch.offset=2.4mV \\
      --set mismatch.auto_zero=true --set limits.aae=10
  kinetina yield silicon --scene layers,texture --speeds 0.3,1,3
  kinetina yield my.toml frames/ --at frame10 --truth truth.flo -o out
  kinetina yield my.toml --chips 5000 -o out --slurm

Run the same command again to resume a study that was stopped.";

/// The flags that say which chips are made and what they see.
#[derive(Debug, clap::Args)]
pub struct BatchArgs {
    /// Frames or a video [default: a 1/f texture that slides at (1, 0.5) pixels a frame]
    input: Option<PathBuf>,
    /// Names the batch of chips [default: mismatch.seed, or 1]
    #[arg(long, value_name = "S")]
    seed: Option<u64>,
    /// Scenes to show in place of the input, as `kinetina stimulus` names them, such as layers. A
    /// chip is judged by its worst errors
    #[arg(
        long,
        value_name = "KIND,...",
        value_delimiter = ',',
        ignore_case = true
    )]
    #[arg(hide_possible_values = true, conflicts_with = "input")]
    scene: Vec<Kind>,
    /// The speeds that each is shown at, in pixels a frame or with a unit
    #[arg(
        long,
        value_name = "V,...",
        value_delimiter = ',',
        conflicts_with = "input"
    )]
    speeds: Vec<Speed>,
    /// How many frames a scene lasts
    #[arg(long, value_name = "N", default_value_t = 12, conflicts_with = "input")]
    frames: usize,
    /// Score the motion from this frame of the input to the next [default: the last pair]
    #[arg(long, value_name = "NAME", requires = "input")]
    at: Option<String>,
    /// The ground-truth flow at that frame, or a folder of them named after the frames [default:
    /// the flow that the ideal sensor finds]
    #[arg(long, value_name = "FILE", requires = "input")]
    truth: Option<PathBuf>,
    #[command(flatten)]
    selection: FrameArgs,
}

impl BatchArgs {
    /// Reads the input, if there is one, and keeps `output` from replacing it.
    pub fn options(
        &self,
        chips: usize,
        spec: &Spec,
        context: &Context,
        output: &mut Output,
    ) -> Result<YieldOptions> {
        let mut options = YieldOptions::default();
        (options.chips, options.seed, options.frames) = (chips, self.seed, self.frames);
        let Some(input) = &self.input else {
            if self.selection.selection() != Default::default() {
                let cause = "--first, --last, --crop, --scale and --row need an input";
                return Err(Error::input(cause).with_help("array.size sets the texture's size"));
            }
            let in_pixels = |&it| speed_for(std::slice::from_ref(spec), "--speeds", it);
            options.speeds = self.speeds.iter().map(in_pixels).collect::<Result<_>>()?;
            options.kinds.clone_from(&self.scene);
            return Ok(options);
        };
        let chip = Chip::design(spec)?;
        let mut clip = self.selection.open(input, chip.array().is_line)?;
        clip.protect(output);
        let (at, truth) = (self.at.as_deref(), self.truth.as_deref());
        let scored = ScoredFrame::find(&clip, at, truth, output)?;
        options.scene = Some(TestScene::of_clip(&mut clip, scored.at, scored.truth)?);
        context.warn(&[clip.warnings(), &scored.warnings].concat());
        Ok(options)
    }
}

/// The flags that say where a study runs and is kept.
#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Keeping and running the study")]
pub struct StudyArgs {
    /// The folder for the results. Each chip is kept in DIR/study as it ends, and never run again
    #[arg(short, long, value_name = "DIR")]
    output: Option<PathBuf>,
    /// Run the chips as Slurm job arrays. The cluster's nodes must see DIR
    #[arg(long, requires = "output")]
    slurm: bool,
    /// The most tasks in a job array [default: 16]
    #[arg(long, value_name = "N", requires = "slurm", value_parser = clap::value_parser!(u16).range(1..))]
    tasks: Option<u16>,
    /// An argument for sbatch, such as --sbatch=--partition=short; as often as needed
    #[arg(
        long,
        value_name = "OPTION",
        requires = "slurm",
        allow_hyphen_values = true
    )]
    sbatch: Vec<String>,
    /// Where kinetina is on the cluster's nodes [default: where it is here]
    #[arg(long, value_name = "FILE", requires = "slurm")]
    program: Option<PathBuf>,
}

impl StudyArgs {
    /// Opens the study, once it is clear that `files` can be written at its end.
    pub fn open(&self, files: &[&str], output: &Output) -> Result<Study> {
        let Some(folder) = &self.output else {
            return Ok(Study::in_memory());
        };
        files
            .iter()
            .try_for_each(|name| output.check(folder.join(name)))?;
        if !self.slurm {
            return Study::open(folder.join("study"));
        }
        let mut slurm = Slurm::default();
        let program = self
            .program
            .clone()
            .or_else(|| std::env::current_exe().ok());
        slurm.program = program.unwrap_or(slurm.program);
        slurm.tasks = self.tasks.map_or(slurm.tasks, usize::from);
        slurm.options.clone_from(&self.sbatch);
        Study::open_on_slurm(folder.join("study"), slurm)
    }

    /// Writes the result's files, if there is a folder for them, and says what the study did.
    pub fn finish(
        &self,
        study: &Study,
        mut output: Output,
        save: impl FnOnce(&Path, &mut Output) -> Result<()>,
    ) -> Result<()> {
        if let Some(folder) = &self.output {
            save(folder, &mut output)?;
            output.commit()?;
            let _ = writeln!(
                io::stderr(),
                "wrote {}: {}",
                folder.display(),
                study.tally()
            );
        }
        Ok(())
    }
}

/// Make many imperfect chips, and count those that see motion well enough
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// A spec file, or the name of a shipped model
    spec: PathBuf,
    /// How many chips to make
    #[arg(long, value_name = "N", default_value_t = 100)]
    chips: usize,
    /// Exit with 1 if the yield is below this, such as 95%
    #[arg(long, value_name = "FRACTION", value_parser = least_yield)]
    min_yield: Option<f64>,
    #[command(flatten)]
    batch: BatchArgs,
    #[command(flatten)]
    study: StudyArgs,
}

fn least_yield(text: &str) -> Result<f64> {
    match text.parse()? {
        Fraction(least @ 0.0..=1.0) => Ok(least),
        _ => Err(Error::input("write a yield as a fraction, 0.95, or as 95%")),
    }
}

pub fn run(args: Args, context: &Context) -> Result<Verdict> {
    let spec = context.spec(&args.spec)?;
    let mut output = spec.output();
    let mut options = args
        .batch
        .options(args.chips, &spec, context, &mut output)?;
    options.min_yield = args.min_yield;
    let mut study = args.study.open(YieldReport::FILES, &output)?;
    let report = chip_yield(&spec, &options, &mut study)?;
    context.warn(&report.warnings);
    args.study
        .finish(&study, output, |folder, output| report.save(folder, output))?;
    context.print(&report, &report)?;
    Ok(Verdict::of(report.pass != Some(false)))
}
