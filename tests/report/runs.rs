//! A handle on each run: its progress, and cancelling it alone.

use std::sync::mpsc::sync_channel;
use std::sync::{Arc, Mutex};
use std::thread;

use kinetina::progress::Run;
use kinetina::stimulus::{Kind, Stimulus};
use kinetina::study::{Study, YieldOptions, chip_yield};
use kinetina::{ErrorKind, Flow, Request, Result, Spec, open_model};

/// The flow of a clip, with a call of `pause` after the first estimate.
fn flows(pause: impl Fn()) -> Result<Vec<Flow>> {
    let frames = Stimulus::new(Kind::Texture).frames(6).scene()?.frames();
    let mut flows = Vec::new();
    let model = open_model(&Spec::load("five")?)?;
    model.run(&mut frames.iter(), Request::all(), &mut |frame, seen| {
        if frame == 0 {
            pause();
        }
        flows.push(seen.flow.clone());
        Ok(())
    })?;
    Ok(flows)
}

#[test]
fn one_run_is_cancelled_while_another_finishes() {
    let runs = [Run::new().unwrap(), Run::new().unwrap()];
    let [cancelled, finished] = thread::scope(|scope| {
        let paused = runs.each_ref().map(|run| {
            let ((arrive, arrived), (resume, resumed)) = (sync_channel(0), sync_channel(0));
            let work = move || flows(|| arrive.send(()).map(|()| resumed.recv()).unwrap().unwrap());
            let outcome = scope.spawn(|| run.execute(work));
            arrived.recv().unwrap();
            (outcome, resume)
        });
        // Both are now in the middle of their clips.
        runs[0].cancel();
        paused.map(|(outcome, resume)| resume.send(()).map(|()| outcome.join()).unwrap().unwrap())
    });
    assert_eq!(cancelled.unwrap_err().kind(), ErrorKind::Interrupted);
    assert_eq!(finished.unwrap(), flows(|| ()).unwrap());
    assert!(runs[0].execute(|| Ok(())).is_err() && runs[1].execute(|| Ok(())).is_ok());
}

#[test]
fn a_run_reports_and_stops_work_that_is_spread_over_threads() {
    const CHIPS: usize = 200;
    let (run, counted) = (Run::with_threads(3).unwrap(), Arc::new(Mutex::new(0)));
    let (handle, seen) = (run.clone(), counted.clone());
    let run = run.on_progress(move |step| {
        if step.total >= Some(CHIPS) {
            *seen.lock().unwrap() += 1;
            if step.done == 5 {
                handle.cancel();
            }
        }
    });
    let mut options = YieldOptions::default();
    options.chips = CHIPS;
    let spec = Spec::load("line").unwrap().with("mismatch.gm=3%").unwrap();
    let outcome = run.execute(|| chip_yield(&spec, &options, &mut Study::in_memory()));
    assert_eq!(outcome.unwrap_err().kind(), ErrorKind::Interrupted);
    assert!((5..CHIPS / 2).contains(&counted.lock().unwrap()));
}
