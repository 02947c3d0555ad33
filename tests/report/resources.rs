//! Progress bars, and work that does not fit in memory.

use crate::common::{Sandbox, has_program};
use crate::manual::shell;

#[test]
fn a_bar_is_drawn_on_a_terminal_and_nowhere_else() {
    if !has_program("script") {
        return;
    }
    let sandbox = Sandbox::new();
    let video = crate::page::video(4, 0.0);
    let header = video.iter().position(|&byte| byte == b'\n').unwrap() + 1;
    sandbox.write("start", &video);
    sandbox.write("more", &video[header..]);
    // The pause begins once the program is at work, and makes that work long enough for a bar.
    sandbox.write(
        "slow.sh",
        "(cat start; until [ -d $1 ]; do sleep 0.05; done; sleep 0.5; cat more; sleep 0.2; cat more) \
         | TERM=xterm kinetina flow five - -o $1",
    );
    let terminal = shell(&sandbox, "script -qec 'sh slow.sh one' /dev/null").exits(0);
    assert!(terminal.stdout.contains("sensing"), "{terminal:?}");
    assert_eq!(shell(&sandbox, "sh slow.sh two").exits(0).stderr, "");
}

#[test]
fn too_little_memory_is_a_refusal_that_leaves_nothing() {
    let sandbox = Sandbox::new();
    let frame = [&b"FRAME\n"[..], &vec![128; 4000 * 4000]].concat();
    let header = b"YUV4MPEG2 W4000 H4000 Cmono\n";
    sandbox.write("large.y4m", [&header[..], &frame, &frame].concat());
    for command in [
        "flow chip large.y4m",
        "run chip large.y4m --scale 1 --set array.size=[4,4]",
    ] {
        let script = format!("ulimit -v 600000; kinetina {command} -o out --threads 1 --json");
        let outcome = shell(&sandbox, &script).exits(2).says("--scale");
        assert_eq!(outcome.json()["error"]["kind"], "input");
        assert!(!sandbox.path("out").exists());
    }
}
