//! Ctrl-C in the middle of a clip that would never end.

use std::fs;
use std::io::Write;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use crate::common::Sandbox;

pub fn count_files(folder: &Path) -> usize {
    let paths = fs::read_dir(folder)
        .into_iter()
        .flatten()
        .flatten()
        .map(|entry| entry.path());
    paths
        .map(|path| if path.is_dir() { count_files(&path) } else { 1 })
        .sum()
}

/// The patience is far above the second that stopping takes, so that a busy machine passes.
pub fn wait_until(child: &mut Child, what: &str, mut is_done: impl FnMut(&mut Child) -> bool) {
    let deadline = Instant::now() + Duration::from_secs(30);
    while !is_done(child) {
        if Instant::now() > deadline {
            child.kill().unwrap();
            panic!("the program never {what}");
        }
        std::thread::sleep(Duration::from_millis(10));
    }
}

fn interrupt(arguments: &str, keeps_feeding: bool) {
    let sandbox = Sandbox::new();
    let mut command = sandbox.command();
    command
        .args(arguments.split(' '))
        .stdin(Stdio::piped())
        .stderr(Stdio::null());
    let mut child = command.spawn().unwrap();
    let mut pipe = child.stdin.take().unwrap();
    let feeder = std::thread::spawn(move || {
        let video = crate::page::video(8, 1.0);
        let frames = &video[video.iter().position(|&byte| byte == b'\n').unwrap() + 1..];
        pipe.write_all(&video).unwrap();
        while keeps_feeding && pipe.write_all(frames).is_ok() {}
        // Handing the pipe back keeps it open.
        pipe
    });
    wait_until(&mut child, "began to write", |_| {
        count_files(&sandbox.path("out")) > 3
    });
    let signal = format!("kill -INT {}", child.id());
    assert!(
        Command::new("sh")
            .args(["-c", &signal])
            .status()
            .unwrap()
            .success()
    );
    wait_until(&mut child, "stopped", |child| {
        child.try_wait().unwrap().is_some()
    });
    assert_eq!(child.wait().unwrap().code(), Some(130));
    assert!(!sandbox.path("out").exists());
    feeder.join().unwrap();
}

#[test]
fn busy_work_stops_and_leaves_no_file() {
    interrupt("run line - -o out", true);
    interrupt("flow five - -o out", true);
}

#[test]
fn work_that_waits_for_input_stops_and_leaves_no_file() {
    interrupt("run line - -o out", false);
}
