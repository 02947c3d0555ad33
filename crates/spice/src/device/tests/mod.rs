//! What the tests of the devices share.

mod against_ngspice;
mod behaviour;

use std::io::Write;

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::table::Store;
use super::{Models, prepare};
use crate::Result;
use crate::engine::Deck;
use crate::reader::Circuit;

const SUPPLY: f64 = 1.8;

/// With what the generic kit has not: leaks to the bulk, and unlike resistances at the two ends.
const BSIM4: &str = ".model n nmos level=54 version=4.5 toxe=4n toxp=4n toxm=4n vth0=0.5 k1=0.5 k2=0 u0=0.03 \
    alpha0=3e-8 alpha1=0.85 beta0=14 agidl=1e-10 bgidl=1e9 rsh=10 jss=1e-6 jsws=1e-13 rbodymod=1 rgatemod=1\n";
const LEVEL1: &str = "level=1 kp=5e-5 gamma=0.4 phi=0.7 lambda=0.03 ld=0.1u js=1e-4 cgso=2e-10 \
    cgdo=3e-10 cgbo=1e-10 cj=5e-4 cjsw=2e-10 mj=0.4 mjsw=0.3 pb=0.9";
const DIODE: &str = ".model junction d is=1e-12 n=1.3 tt=5n cjo=2p vj=0.8 m=0.4 fc=0.6 bv=5 ibv=1e-4 eg=1.1 xti=2.5 tnom=25\n";

fn generic_kit(corner: &str) -> String {
    format!(
        ".lib \"{}/../../kits/generic.spice\" {corner}\n",
        env!("CARGO_MANIFEST_DIR")
    )
}

fn circuit(statements: &str) -> Circuit {
    Circuit::parse(&Deck::from_text(format!("test\n{statements}\n.end\n"))).unwrap()
}

/// Without a cache, so that all is measured.
fn prepared(statements: &str) -> Result<Models> {
    let store = Store {
        folder: None,
        time_limit: Some(std::time::Duration::from_secs(20)),
    };
    prepare::models(&circuit(statements), SUPPLY, &store)
}

fn random() -> ChaCha8Rng {
    ChaCha8Rng::seed_from_u64(1)
}

/// If not, says that the test is skipped; or fails when `CI` is set.
fn has_ngspice() -> bool {
    let is_found = crate::find_ngspice().is_ok();
    if !is_found {
        assert!(std::env::var_os("CI").is_none(), "CI needs ngspice");
        let thread = std::thread::current();
        // Written directly, because the test harness swallows `eprintln!`.
        let test = thread.name().unwrap_or("a test");
        writeln!(std::io::stderr(), "skipped {test}: needs ngspice").unwrap();
    }
    is_found
}
