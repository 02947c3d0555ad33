//! From three numbers to circuit values, a check by simulation, and a SPICE netlist.
//!
//! `cargo run --example design > bank.cir`

use kinetina::analysis::summarize;
use kinetina::export::{NetlistOptions, netlist};
use kinetina::progress::Run;
use kinetina::spec::keys;
use kinetina::spec::units::Farads;
use kinetina::verify::{VerifyOptions, verify};
use kinetina::{Chip, Result, Spec};

const SPEC: &str = r#"
filter = { dbx = 0.15, dbt = "225 Hz", v0 = "3000 px/s" }
array = { size = [16] }
"#;

fn main() -> Result<()> {
    let spec = Spec::parse(SPEC)?.set(keys::circuit::CAPACITANCE, Farads(2e-12))?;
    let chip = Chip::design(&spec)?;
    eprintln!("{}", summarize(&chip)?);
    let r = chip.r_input(&chip.banks()[0].filters()[0]);
    eprintln!("The time constant is {}.\n", r * chip.circuit().capacitance);

    // Another thread could stop this work with `cancel` on a clone of the run.
    let run = Run::new()?.on_progress(|step| eprintln!("{}: {}", step.label, step.done));
    let verification = run.execute(|| verify(&chip, &VerifyOptions::default()))?;
    eprintln!("{verification}");
    print!("{}", netlist(&chip, &NetlistOptions::default())?);
    Ok(())
}
