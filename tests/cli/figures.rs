//! What goes into a paper: the table for LaTeX, the font, and the diagram of a query.

use crate::desk::Desk;
use crate::numbers::numbers;

const LOOKUPS: &str = "duration = '30s'
    replications = 1
    peers = { count = 40, start = 'converged' }
    workload = { kind = 'lookups', start = '1s', interval = '5s' }
    overlay = [{ kind = 'pastry', name = 'a_b & 50%', leaf_set = 4 }]";

#[test]
fn the_latex_table_follows_the_results_and_spares_an_edited_one() {
    let desk = Desk::with(LOOKUPS);
    desk.run("out", &[]).succeeds();
    let table = desk.read("out/summary.tex");
    assert!(table.contains(r"a\_b \& 50\%") && table.contains(r"\quad Success ratio & 1.00 \\"));
    desk.run("out", &["--set", "replications=2"]).succeeds();
    assert!(desk.read("out/summary.tex").contains("Means of 2"));
    desk.write("out/summary.tex", "mine");
    let said = desk.run("out", &["--set", "replications=3"]).succeeds();
    assert!(said.err.contains("summary.tex"), "{}", said.err);
    assert_eq!(desk.read("out/summary.tex"), "mine");
}

#[test]
fn a_font_changes_no_run_and_a_missing_one_only_warns() {
    let desk = Desk::with(LOOKUPS);
    desk.run("out", &[]).succeeds();
    let said = desk.run("out", &["--set", "font=none.ttf"]).succeeds();
    assert!(
        said.runs() == 0 && said.err.contains("none.ttf\" is not a file"),
        "{}",
        said.err
    );
    assert!(desk.read("out/scenario.toml").contains("font = "));
    desk.run("out", &["--set", "font=3"]).fails(2, "font");
}

#[test]
fn the_diagram_of_a_query_has_its_hops_and_its_response_time_whatever_else_is_logged() {
    let desk = Desk::with(&LOOKUPS.replace("a_b & 50%", "p"));
    desk.run("plain", &[]).succeeds();
    let queries = desk.rows("plain/runs/p_r0/queries.csv");
    let query = queries.iter().find(|row| row["hops"] == "2").unwrap();
    let follow = format!("trace.follow={}", query["query"]);
    let log = format!("trace.log={}", query["peer"]);
    desk.run("out", &["--set", &follow, "--set", &log])
        .succeeds();
    desk.call(&["plot", "out"]).succeeds();
    let mut arrows = desk.rows("out/plots/follow_p.csv");
    arrows.retain(|row| row["type"] != "query-ack");
    let [first, second, answer] = &arrows[..] else {
        panic!("{arrows:?}")
    };
    assert_eq!(
        [&first["from"], &first["to"], &second["to"], &answer["to"]],
        [
            &query["peer"],
            &second["from"],
            &query["holder"],
            &query["peer"]
        ]
    );
    let error = numbers([answer], "arrived_s")[0] - numbers([query], "response_s")[0];
    assert!(error.abs() < 2e-9, "{error}");
}
