//! Arguments and printing, a file a command.

mod bench;
mod calibrate;
mod chip_yield;
mod completions;
mod context;
mod datasheet;
mod decode;
mod design;
mod doctor;
mod envelope;
mod explore;
mod figures;
mod flow;
mod handover;
mod init;
mod layout;
mod memory;
mod netlist;
mod optimize;
mod psychophysics;
mod response;
mod ring;
mod run;
mod schema;
mod score;
mod simulate;
mod stimulus;
mod sweep;
mod train;
mod units;
mod verify;
mod worker;

use std::io::{self, Write};
use std::process::ExitCode;
use std::time::Duration;

use clap::{Parser, Subcommand};
use kinetina::{Error, Result, output, progress};

use context::{Context, Verdict};

/// How long interrupted work has to stop by itself before the program exits under it.
const GRACE: Duration = Duration::from_millis(800);

const EXAMPLES: &str = "\
Examples:
  kinetina run chip -o out                 The whole job; open out/report.html
  kinetina explore                         A live page with sliders
  kinetina init my.toml                    A commented spec to edit
  kinetina design my.toml --set filter.v0=2
  kinetina flow chip clip.mp4 -o flow --pictures

Exit status: 0 done; 1 the design is unstable or a check failed; 2 bad input or a missing tool.";

/// Design, verify and try out an analogue motion sensor
#[derive(Debug, Parser)]
#[command(name = "kinetina", version, after_help = EXAMPLES, max_term_width = 100)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    context: Context,
}

/// Each command is a module with `Args` and `run`.
macro_rules! commands {
    ($($(#[$attribute:meta])* $name:ident($module:ident),)*) => {
        #[derive(Debug, Subcommand)]
        enum Command {
            $($(#[$attribute])* $name($module::Args),)*
        }

        impl Command {
            fn run(self, context: &Context) -> Result<Verdict> {
                match self {
                    $(Self::$name(args) => $module::run(args, context),)*
                }
            }
        }
    };
}

commands! {
    Run(run),
    Explore(explore),
    Design(design),
    Response(response),
    Netlist(netlist),
    Simulate(simulate),
    Verify(verify),
    Flow(flow),
    Stimulus(stimulus),
    Score(score),
    Bench(bench),
    Datasheet(datasheet),
    Calibrate(calibrate),
    Handover(handover),
    Layout(layout),
    Decode(decode),
    Yield(chip_yield),
    Sweep(sweep),
    Optimize(optimize),
    #[command(hide = true)]
    Worker(worker),
    Psychophysics(psychophysics),
    Ring(ring),
    Train(train),
    Envelope(envelope),
    Figures(figures),
    Init(init),
    Schema(schema),
    Doctor(doctor),
    Completions(completions),
}

pub fn main() -> ExitCode {
    let Cli { command, context } = Cli::parse();
    match prepare(&context).and_then(|()| command.run(&context)) {
        Ok(Verdict::Pass) => ExitCode::SUCCESS,
        Ok(Verdict::Fail) => ExitCode::FAILURE,
        Err(error) => {
            let _ = writeln!(io::stderr(), "error: {error}");
            if context.json {
                let _ = context.print(&serde_json::json!({ "error": error }), "");
            }
            ExitCode::from(error.exit_code())
        }
    }
}

fn prepare(context: &Context) -> Result<()> {
    progress::show_bars();
    kinetina_base::inputs::protect_all();
    if context.json {
        memory::print_json();
    }
    // A panic does not unwind, so nothing else would remove the staged files.
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        report(panic);
        output::abandon_and_exit(101);
    }));
    // Without a handler the default still ends the program, so a failure here is not fatal.
    let _ = ctrlc::set_handler(|| {
        progress::interrupt();
        std::thread::sleep(GRACE);
        output::abandon_and_exit(130);
    });
    // With this thread in the pool, one thread means no hand-over to another.
    rayon::ThreadPoolBuilder::new()
        .num_threads(context.threads.map_or(0, usize::from))
        .use_current_thread()
        .build_global()
        .map_err(|cause| Error::input(format!("cannot start the threads: {cause}")))
}
