//! `kinetina explore`.

mod server;

use std::io::{self, Write};
use std::net::{Ipv4Addr, TcpListener};
use std::path::PathBuf;

use kinetina::explore::Explorer;
use kinetina::{Error, Result};

use super::flow::FrameArgs;
use super::{Context, Verdict};

const EXAMPLES: &str = "\
Examples:
  kinetina explore
  kinetina explore my.toml clip.mp4 --port 8000";

/// Serve a live page with sliders, to this machine alone, until Ctrl-C
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// A spec file, or the name of a shipped model
    #[arg(default_value = "builtin:chip")]
    spec: PathBuf,
    /// Frames or a video, of which the page plays the first 40 frames at up to 160 pixels a side
    input: Option<PathBuf>,
    /// The port to listen on [default: any that is free]
    #[arg(long, value_name = "N")]
    port: Option<u16>,
    #[command(flatten)]
    frames: FrameArgs,
}

pub fn run(args: Args, context: &Context) -> Result<Verdict> {
    let (spec, selection) = (context.spec(&args.spec)?, args.frames.selection());
    if args.input.is_none() && selection != Default::default() {
        return Err(Error::input("frames were chosen, but there is no input"));
    }
    let explorer = Explorer::new(&spec, args.input.as_deref().map(|path| (path, &selection)))?;
    let port = args.port.unwrap_or(0);
    let unusable = |cause| {
        Error::input(format!("cannot listen on port {port}: {cause}"))
            .with_help("choose another with --port, or leave that out")
    };
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port)).map_err(unusable)?;
    let address = format!("http://{}/", listener.local_addr().map_err(unusable)?);
    let line = if context.json {
        serde_json::json!({ "address": address }).to_string()
    } else {
        address
    };
    let _ = writeln!(io::stdout(), "{line}");
    let _ = writeln!(
        io::stderr(),
        "Open that address in a browser. Ctrl-C stops the server."
    );
    server::serve(explorer, listener, context.threads.map_or(0, usize::from)).map_err(unusable)?;
    Ok(Verdict::Pass)
}
