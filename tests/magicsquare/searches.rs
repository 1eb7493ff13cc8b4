//! Range searches and smoothing, with no failures.

use std::path::Path;

use overlaysim::protocols::Registry;
use overlaysim::testing::Trial;

use crate::brute_force::{Row, exact_searches, number, table};

const ITEMS: f64 = 1_500.0;

/// Publishing ends before the searches start, and the first smoothing comes later still.
fn scenario(workload: &str, ranges: &str, overlay: &str) -> String {
    format!(
        "duration = '150s'
         peers = {{ count = 60, start = 'converged' }}
         trace = {{ metrics_interval = '1s' }}
         [workload]
         kind = 'ranges'
         items = {ITEMS}
         start = '10s'
         stop = '140s'
         {workload}
         [workload.ranges]
         {ranges}
         [[overlay]]
         kind = 'magicsquare'
         s_node_height = 4
         publish_window = '1s'
         smoothing_period = '20s'
         {overlay}"
    )
}

fn run<T>(scenario: &str, read: impl FnOnce(Vec<Row>, &Path) -> T) -> T {
    let mut trial = Trial::new(scenario);
    trial.run_to_end().check().unwrap();
    trial.finish_and_read(|metrics, dir| {
        assert_eq!(metrics.get("success_ratio"), Some(1.0));
        read(exact_searches(dir, 0.0), dir)
    })
}

fn fullest_over_mean(dir: &Path) -> f64 {
    let peers = table(dir, "peers.csv");
    let entries = || peers.iter().map(|peer| number(peer, "entries"));
    assert_eq!(entries().sum::<f64>(), ITEMS, "each item has one entry");
    entries().fold(0.0, f64::max) / (ITEMS / peers.len() as f64)
}

/// The sum of a counter from `start` on. Each of its rows covers a second.
fn counted(dir: &Path, counter: &str, start: f64) -> f64 {
    let rows = table(dir, "metrics.csv");
    let wanted = |row: &&Row| row["metric"] == counter && number(row, "time_s") >= start;
    rows.iter()
        .filter(wanted)
        .map(|row| number(row, "value"))
        .sum()
}

/// The share of the peers that are in the R_Node's stretch.
fn first_stretch(dir: &Path) -> f64 {
    let mut peers = table(dir, "peers.csv");
    peers.sort_by(|a, b| a["overlay_id"].cmp(&b["overlay_id"]));
    let r_node = peers.iter().position(|peer| peer["role"] == "r-node");
    peers.rotate_left(r_node.unwrap());
    let led = peers[1..].iter().take_while(|peer| peer["role"] == "plain");
    (1 + led.count()) as f64 / peers.len() as f64
}

fn search_while_boundaries_move(seed: u64, more: &str) {
    let text = scenario("values = 'skewed'\ninterval = '2s'", "width = 0.05", "");
    let text = format!("seed = {seed}\n{text}\n{more}");
    run(&text, |searches, dir| {
        assert!(searches.len() > 3_000);
        assert!(counted(dir, "entries_moved_per_s", 10.0) > 0.8 * ITEMS);
        // Nearly all entries start in the R_Node's stretch. That is more than twice its share, and
        // calls for a round between stretches, unless it has half of the peers.
        let rounds = counted(dir, "ring_smoothings_per_s", 10.0);
        assert_eq!(rounds >= 1.0, first_stretch(dir) < 0.5);
        assert!(fullest_over_mean(dir) <= 4.0);
    });
}

#[test]
fn searches_are_exact_while_boundaries_move() {
    search_while_boundaries_move(1, "");
}

#[test]
#[ignore = "long"]
fn searches_are_exact_while_boundaries_move_with_many_seeds_and_with_loss() {
    for seed in 0..40 {
        println!("seed {seed}");
        let loss = "[[fault]]\nat = '10s'\nkind = 'loss'\nfraction = 0.02";
        search_while_boundaries_move(seed, if seed % 2 == 0 { "" } else { loss });
    }
}

#[test]
fn without_smoothing_skewed_values_pile_up_on_one_peer() {
    let text = scenario("values = 'skewed'", "", "smoothing = false");
    assert!(run(&text, |_, dir| fullest_over_mean(dir)) > 20.0);
}

/// The formula gives a peer the share of the values that it has of the ids.
#[test]
fn without_smoothing_uniform_values_follow_the_ids() {
    run(&scenario("", "", "smoothing = false"), |_, dir| {
        let mut peers = table(dir, "peers.csv");
        peers.sort_by(|a, b| a["overlay_id"].cmp(&b["overlay_id"]));
        let id = |peer: &Row| u32::from_str_radix(&peer["overlay_id"][..8], 16).unwrap();
        for trio in peers.windows(3) {
            if trio[1..].iter().all(|peer| peer["role"] != "r-node") {
                let share = f64::from(id(&trio[1]) - id(&trio[0])) / 2f64.powi(32);
                let error = number(&trio[1], "entries") - share * ITEMS;
                assert!(error.abs() < 1.0 + 4.0 * (share * ITEMS).sqrt());
            }
        }
    });
}

#[test]
fn the_widest_range_goes_all_the_way_round_the_ring() {
    run(
        &scenario("values = 'skewed'", "width = 1.0", ""),
        |searches, _| {
            let last = searches.last().unwrap();
            assert_eq!(number(last, "returned"), ITEMS);
            assert_eq!(number(last, "peers_visited"), 60.0);
        },
    );
}

#[test]
fn empty_ranges_are_answered() {
    let text = scenario("values = 'skewed'", "over = 'values'", "");
    run(&text, |searches, _| {
        let empty = searches.iter().filter(|search| search["returned"] == "0");
        assert!((20..searches.len()).contains(&empty.count()));
    });
}

#[test]
fn equal_values_are_split_among_peers() {
    let dir = tempfile::tempdir().unwrap();
    let path = dir.path().join("files.csv");
    let rows = (0..ITEMS as u32).map(|row| format!("f{row},{}\n", 4_096 + row % 3 / 2));
    std::fs::write(&path, format!("name,size\n{}", rows.collect::<String>())).unwrap();
    let text = scenario(&format!("file = {path:?}"), "width = 0.0", "");
    run(&text, |searches, dir| {
        assert!(fullest_over_mean(dir) <= 4.0);
        let commonest = searches
            .iter()
            .rfind(|search| search["low"] == "4096")
            .unwrap();
        assert_eq!(number(commonest, "returned"), 1_000.0);
        assert!(number(commonest, "peers_visited") >= 10.0);
    });
}

#[test]
fn dates_titles_and_keywords_are_searched_and_filtered() {
    let properties = "['createdDate', 'title', 'keyword']";
    let ranges = format!("properties = {properties}\nfiltered = 0.5");
    let text = scenario(
        "values = 'skewed'",
        &ranges,
        &format!("indexed = {properties}"),
    );
    run(&text, |searches, _| {
        for property in ["createdDate", "title", "keyword"] {
            let found = |search: &Row| {
                search["property"] == property
                    && search["filter"].starts_with("type=")
                    && search["returned"] != "0"
            };
            assert!(searches.iter().any(found), "{property}");
        }
    });
}

#[test]
fn popular_ranges_are_asked_for_more() {
    run(
        &scenario("interval = '10s'", "zipf = 1.0", ""),
        |searches, _| {
            let asked = |one: &Row| searches.iter().filter(|s| s["low"] == one["low"]).count();
            let most = searches.iter().take(50).map(asked).max().unwrap();
            // The first of 1,000 has a share of 1 / H(1000).
            assert!((most as f64 / searches.len() as f64 - 0.1336).abs() < 0.04);
        },
    );
}

#[test]
fn the_same_seed_gives_the_same_bytes_under_churn_on_any_threads() {
    let churn = "[churn]\nuptime = { dist = 'exponential', mean = '200s' }\ngraceful = 0.5";
    let text = format!("{}\n{churn}", scenario("values = 'skewed'", "", ""));
    let [one, two] = [1, 2].map(|threads| {
        Trial::with(&text, &Registry::default(), threads).finish_and_read(|_, dir| {
            ["ranges.csv", "items.csv", "peers.csv", "messages.csv"]
                .map(|file| std::fs::read(dir.join(file)).unwrap())
        })
    });
    assert!(one == two);
}

#[test]
fn recall_and_peers_visited_are_the_means_of_the_searches() {
    // Searches start with publishing, so the first may find only a part. All fall in one interval.
    let text = scenario("", "width = 0.2", "").replace("start = '10s'", "start = '0s'");
    let text = text.replace("metrics_interval = '1s'", "metrics_interval = '150s'");
    Trial::new(&text).finish_and_read(|metrics, dir| {
        let searches = table(dir, "ranges.csv");
        let mean =
            |of: fn(&Row) -> f64| searches.iter().map(of).sum::<f64>() / searches.len() as f64;
        let recall = mean(|search| number(search, "returned") / number(search, "expected"));
        let visited = mean(|search| number(search, "peers_visited"));
        assert!((metrics.get("recall").unwrap() - recall).abs() < 1e-9);
        assert!((metrics.get("peers_visited").unwrap() - visited).abs() < 1e-9);
    });
}
