//! The tables of a whole study.

use std::path::Path;

use overlaysim_traces::{Run, RunInfo, RunWriter, Study, SweptValue};
use overlaysim_units::Time;

/// A run in which the overlay reported `score`.
fn run(dir: &Path, overlay: &str, sweep: &[(&str, &str)], replication: u32, score: f64) -> Run {
    let swept = |&(key, value): &(&str, &str)| SweptValue::new(key, value);
    let mut info = RunInfo::default();
    info.run = format!("run-{score}-{replication}");
    info.overlay = overlay.into();
    info.replication = replication;
    info.seed = u64::MAX;
    info.sweep = sweep.iter().map(swept).collect();
    info.shape.peers = 1;
    let dir = dir.join(Study::RUNS_DIR).join(&info.run);
    let mut writer = RunWriter::create(&dir, info.shape).unwrap();
    writer.metric(Time::ZERO, "score", score);
    writer.finish().unwrap();
    info.write(&dir).unwrap();
    Run::read(dir).unwrap()
}

/// The header, and the rows about `score`.
fn score_rows(dir: &Path, file: &str) -> Vec<String> {
    let text = std::fs::read_to_string(dir.join(file)).unwrap();
    let wanted = |line: &&str| line.contains(",score,") || line.contains(",metric,");
    text.lines().filter(wanted).map(str::to_owned).collect()
}

#[test]
fn overlays_are_paired_by_replication_whatever_the_order() {
    let dir = tempfile::tempdir().unwrap();
    let dir = dir.path();
    let study = Study::new(vec![
        run(dir, "a", &[], 0, 10.0),
        run(dir, "a", &[], 1, 12.0),
        run(dir, "a", &[], 3, 19.0),
        run(dir, "b", &[], 3, 16.0),
        run(dir, "b", &[], 2, 13.5),
        run(dir, "b", &[], 1, 10.5),
    ]);
    study.write_tables(dir).unwrap();
    // scipy.stats.ttest_rel([10.5, 16], [12, 19]) gives -11.77965355 to 7.27965355.
    let row = &score_rows(dir, "comparison.csv")[1];
    assert!(row.starts_with("b,a,score,2,13.25,15.5,-2.25,-11.77965355"));
    assert!(row.contains(",7.27965355"), "{row}");
    assert_eq!(Study::read(dir).unwrap(), study);
}

#[test]
fn one_replication_has_no_intervals_and_swept_values_stay_text() {
    let dir = tempfile::tempdir().unwrap();
    let dir = dir.path();
    let study = Study::new(vec![
        run(dir, "a", &[("size", "1")], 0, 2.0),
        run(dir, "a", &[("size", "2")], 0, 4.0),
        run(dir, "=1+1", &[("size", "2"), ("mode", "@x")], 0, 5.0),
    ]);
    study.write_tables(dir).unwrap();
    let summary = [
        "overlay,size,mode,metric,n,mean,ci95_low,ci95_high",
        "a,1,,score,1,2,,",
        "a,2,,score,1,4,,",
        "'=1+1,2,'@x,score,1,5,,",
    ];
    assert_eq!(score_rows(dir, "summary.csv"), summary);
    let comparison = score_rows(dir, "comparison.csv");
    assert_eq!(comparison[1..], ["'=1+1,a,2,'@x,score,1,5,4,1,,,0.25,,"]);
    assert_eq!(Study::read(dir).unwrap(), study);
}

#[test]
fn a_listed_run_must_lie_in_the_runs_folder() {
    let dir = tempfile::tempdir().unwrap();
    std::fs::write(dir.path().join("runs.csv"), "run,replication\n../x,0\n").unwrap();
    let error = Study::read(dir.path()).unwrap_err().to_string();
    assert!(error.contains("runs.csv:2: \"../x\" is not"), "{error}");
}
