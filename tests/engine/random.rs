//! Seeded random circuits that have one solution and are stable.

use std::fmt::Write;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// A circuit with no analysis. Its time constants lie near a millisecond.
pub fn circuit(seed: u64) -> String {
    let random = &mut ChaCha8Rng::seed_from_u64(seed);
    let mut deck = String::from(
        ".param unit=1k\n.subckt section a b scale=1\nR1 a mid {unit*scale}\n\
         R2 mid b {2*unit}\nC1 mid 0 {0.3u/scale}\n.ends\n",
    );
    let nodes = random.gen_range(2..9);
    for node in 0..nodes {
        let [here, there] = [node, (node + random.gen_range(1..nodes)) % nodes];
        let [other, another] = [(); 2].map(|()| random.gen_range(0..nodes));
        let [size, weak] = [random.gen_range(0.3..3.0), random.gen_range(-0.1..0.1)];
        let source = waveform(random);
        let part = match if node == 0 { 0 } else { random.gen_range(0..8) } {
            0 => format!("V{node} t{node} 0 {source}\nRt{node} t{node} n{here} {size}k"),
            1 => format!("V{node} t{node} n{there} {source}\nRt{node} t{node} n{here} {size}k"),
            2 => format!(
                "I{node} 0 t{node} {source}\nRt{node} t{node} 0 1\nRu{node} t{node} n{here} 1k"
            ),
            3 => format!("G{node} n{here} n{there} n{other} n{another} {weak}m"),
            4 => format!(
                "E{node} t{node} n{there} n{other} n{another} {weak}\nRt{node} t{node} n{here} 2k"
            ),
            5 => format!("E{node} t{node} 0 n{there} 0 {weak}\nCt{node} t{node} n{here} {size}u"),
            6 => format!("Ct{node} n{here} n{there} {size}u"),
            _ => format!("X{node} n{here} n{there} section scale={size}"),
        };
        let [ground, farads, link] = [(); 3].map(|()| random.gen_range(0.5..2.0));
        writeln!(
            deck,
            "{part}\nRg{node} n{node} 0 {ground}k\nCg{node} n{node} 0 {farads}u\n\
             Rl{node} n{node} n{} {link}k",
            (node + 1) % nodes
        )
        .unwrap();
    }
    deck
}

/// The same with inductors, F and H. Every circuit has the nets `n0` and `n1`, and the source `V0`.
pub fn with_currents(seed: u64) -> String {
    let random = &mut ChaCha8Rng::seed_from_u64(!seed);
    let [coil, choke] = [(); 2].map(|()| random.gen_range(0.2..2.0));
    let [mirror, follower] = [(); 2].map(|()| random.gen_range(-0.1..0.1));
    let end = ["0", "n1"][random.gen_range(0..2)];
    circuit(seed)
        + &format!(
            "La n0 la {coil}\nRa la sense 1k\nVsense sense {end} 0\nFa n1 0 Vsense {mirror}\n\
             Ha ha {end} V0 {follower}k\nLb ha lb {choke} m=2\nRb lb n0 2k\n"
        )
}

/// The same with diodes, transistors and formulas that carry as much as its resistors.
pub fn nonlinear(seed: u64) -> String {
    let random = &mut ChaCha8Rng::seed_from_u64(seed + 1000);
    let mut deck = circuit(seed)
        + ".model junction d is=1e-7 rs=50 cjo=0.1u\n.model n nmos level=1 vto=-0.2 kp=1m gamma=0.3\n\
           Vbulk bulk 0 -3\n";
    for part in 0..4 {
        let [a, b] = [["n0", "n1"], ["n1", "n0"], ["n0", "0"], ["0", "n1"]][random.gen_range(0..4)];
        let size = random.gen_range(0.5..2.0);
        deck += &match random.gen_range(0..4) {
            0 => format!("Dn{part} {a} {b} junction area={size}\n"),
            1 => format!("Mn{part} {a} {a} {b} bulk n w={size}u l=1u\n"),
            2 => format!("Bn{part} {a} {b} I = {size}m * tanh(5 * v({a}, {b}))\n"),
            _ => format!(
                "Bn{part} u{part} 0 V = v({a}, {b}) * v({a}, {b})\nCn{part} u{part} {a} 0.1u\n"
            ),
        };
    }
    deck
}

/// Devices, models, functions and waveforms, as a kit's user writes them, to add to a [`circuit`].
pub fn device(seed: u64) -> &'static str {
    const DEVICES: [&str; 8] = [
        "Da n0 n1 junction 2 m=2 dtemp=5\n.model junction d (is=1e-14 rs={unit} n=1.5)\n.temp 50\n",
        ".option scale=1u tnom=25 gmin=1e-12\n.subckt fet d g w=2\n\
         M1 d g 0 0 n w={w} l=1 delvto={agauss(0, 1m, 1)}\n\
         .model n.1 nmos level=1 lmin=1u lmax=2u wmin=1u wmax=2u vto={w/4}\n\
         .model n.2 nmos level=1 lmin=1u lmax=2u wmin=2u wmax=9u\n.ends\nXa n0 n1 fet w=3\n",
        ".func soft(x, k) {tanh(k * x)}\nBa n1 0 I = 1m * soft(v(n0, n1), 2) + 0.1 * i(V0) * u(time - 1m)\n",
        "Ea ea 0 VALUE={limit(v(n0) ^ 2, 0, 1)}\nGa n1 0 cur='1m * pwr(v(ea), 2)' m=2\n",
        "Ra n0 0 poly l=10u w=2u tc=1m,1u\n.model poly r rsh=100 narrow=0.1u\n\
         Ca n1 0 plate l=1m w=1m\n.model plate c cj=1 tc1=1m\n.options temp={unit/20} seed=3\n",
        "Ia 0 n0 EXP(0 1m 0.1m 0.2m 1m 0.3m)\nIb 0 n1 SFFM(0 1m 1k 2 100)\n",
        "Ia 0 n1 0\n.dc V0 0 1 0.5 Ia 1m 0 -1m\n.nodeset v(n0)=1\n",
        ".param square(x)={x * x}\nRa n0 n1 r={unit * (1 + square(v(n0)))}\n",
    ];
    DEVICES[seed as usize % DEVICES.len()]
}

fn waveform(random: &mut ChaCha8Rng) -> String {
    let [low, high, gain] = [(); 3].map(|()| random.gen_range(-1.0..1.0));
    let [first, second, third] = [(); 3].map(|()| random.gen_range(0.2..1.0));
    let shape = match random.gen_range(0..3) {
        0 => format!("PWL(0 {low} {first}m {high} {}m {gain})", first + second),
        1 => format!("SIN({low} {high} {first}k {second}m {})", 500.0 * third),
        _ => format!("PULSE({low} {high} {first}m {second}m {third}m 0.3m 2.5m)"),
    };
    format!("DC {low} AC {gain} {} {shape}", random.gen_range(0..360))
}
