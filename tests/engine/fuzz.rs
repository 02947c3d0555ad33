//! Seeded damage to decks and raw files gives a finite result or an error, and never a panic.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Duration;

use kinetina::engine::{Deck, EngineKind, EngineOptions, Header, Sink, Values, read_raw};
use kinetina::{Error, Result};
use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::common::Sandbox;
use crate::files::{ASCII_RAW, LOW_PASS};
use crate::random;

const SPLINTERS: &str = "0 -1 1e308 -1e308 1e-308 1e-320 1e30 1e-30 nan inf n0 n1 gnd x1.mid ( ) { } \
    ' \" = , ; + * ? : µ é \u{a0} \u{2028} \n \n+ \n.ends\n \n.subckt \n.param \n.save \n.ic \
    \n.global \n.lib \nE9 \nV9 \nC9 \nX9 v(n0)=1 i(v0) uic m=0 m=1e308 ic=1 r=0 td=1m params: dc \
    ac pwl sin pulse section {unit} {scale} \
    \n.control\n \n.endc\n \nop \n.nodeset \\\\\n $ \" 4k7 1a 1μ rser=1 tol= net-( *- ^ **floating \
    \n.model \n.func \n.dc \n.temp \nB9 \nD9 \nM9 \nL9 \nF9 \nH9 v= i= w=0 nf= rs= area= tc= \
    temper time soft( agauss( limit( v( i( exp sffm n.3 junction nmos";

fn damage(text: &str, random: &mut ChaCha8Rng) -> String {
    let splinters: Vec<&str> = SPLINTERS.split(' ').collect();
    let mut words: Vec<String> = text.split_inclusive([' ', '\n']).map(Into::into).collect();
    for _ in 0..random.gen_range(1..4) {
        let [at, other] = [(); 2].map(|()| random.gen_range(0..words.len()));
        let splinter = splinters.choose(random).unwrap();
        let word = &mut words[at];
        match random.gen_range(0..6) {
            0 => word.clear(),
            1 => word.insert_str(0, splinter),
            2 => word.insert_str(0, &format!("{splinter} ")),
            3 => words.swap(at, other),
            _ => word.replace_range(..word.trim_end().len(), splinter),
        }
    }
    words.concat()
}

/// Stops a run that damage has made long.
struct FinitePoints(usize);

impl Sink for FinitePoints {
    fn begin(&mut self, _: &Header) -> Result<()> {
        Ok(())
    }

    fn point(&mut self, at: f64, values: Values<'_>) -> Result<()> {
        let is_finite = match values {
            Values::Real(values) => values.iter().all(|value| value.is_finite()),
            Values::Complex(values) => values.iter().all(|value| value.is_finite()),
        };
        assert!(at.is_finite() && is_finite);
        self.0 += 1;
        match self.0 > 2000 {
            true => Err(Error::input("that is enough")),
            false => Ok(()),
        }
    }
}

/// Runs `cases` decks, each as `damaged` gives it, and counts those that ran.
fn count_survivors(cases: u64, damaged: impl Fn(u64, &mut ChaCha8Rng) -> String) -> u64 {
    let mut options = EngineOptions::default();
    options.time_limit = Some(Duration::from_secs(1));
    let engine = EngineKind::Builtin.open(&options).unwrap();
    let random = &mut ChaCha8Rng::seed_from_u64(1);
    let survives = |&seed: &u64| {
        let deck = Deck::from_text(damaged(seed % 200, random));
        let run = AssertUnwindSafe(|| engine.stream(&deck, &mut FinitePoints(0)));
        let outcome = catch_unwind(run).unwrap_or_else(|_| panic!("{}", deck.text()));
        outcome.is_ok()
    };
    (0..cases).filter(survives).count() as u64
}

const ANALYSES: &str = ".op\n.ac dec 1 10 1k\n.tran 1m 2m 0 1m\n.end\n";

#[test]
fn damaged_decks() {
    let cases = 20_000;
    let ran = count_survivors(cases, |seed, random| {
        let circuit = [random::circuit, random::with_currents][seed as usize % 2](seed);
        damage(&format!("t\n{circuit}{ANALYSES}"), random)
    });
    assert!(ran > cases / 20 && ran < cases / 2, "{ran} ran");
}

#[test]
fn damaged_devices() {
    let cases = 10_000;
    let ran = count_survivors(cases, |seed, random| {
        let (circuit, device) = (random::circuit(seed), damage(random::device(seed), random));
        format!("t\n{circuit}{device}\n{ANALYSES}")
    });
    assert!(ran > cases / 100 && ran < cases / 2, "{ran} ran");
}

#[test]
fn damaged_raw_files() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "deck.cir",
        LOW_PASS.replace(".TRAN 10u 1m", ".TRAN 1m 3m 0 1m"),
    );
    sandbox.json("simulate deck.cir -o whole.raw");
    let binary = std::fs::read(sandbox.path("whole.raw")).unwrap();
    let random = &mut ChaCha8Rng::seed_from_u64(1);
    let (cases, mut read) = (3000, 0);
    for case in 0..cases {
        let mut bytes = binary.clone();
        let at = random.gen_range(0..bytes.len());
        match case % 4 {
            0 => bytes = damage(ASCII_RAW, random).into(),
            1 => bytes.truncate(at),
            2 => bytes[at] = *b"0129 \n:\xff".choose(random).unwrap(),
            _ => drop(bytes.remove(at)),
        }
        let Ok(results) = read_raw(sandbox.write("damaged.raw", bytes)) else {
            continue;
        };
        read += 1;
        for plot in results.plots() {
            for name in plot.header().vectors() {
                assert_eq!(plot.real(name).unwrap().len(), plot.scale().len());
            }
        }
    }
    assert!(
        read > cases / 20 && read < cases * 3 / 4,
        "{read} were read"
    );
}
