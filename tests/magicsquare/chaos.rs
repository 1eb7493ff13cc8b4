//! Random joins, crashes, loss and partitions, and then calm.

use std::ops::Range;

use overlaysim::protocols::WorkloadKind;
use overlaysim::testing::Chaos;
use overlaysim::units::Time;

use crate::brute_force::{Items, number, table};
use crate::indexed_items;

const CALM: Time = Time::from_secs(300);
/// Chaos makes its last requests for this long, and those of the last seconds may not end.
const EXAMINED_SECONDS: Range<f64> = 600.0..630.0;

fn chaos(workload: WorkloadKind) -> Chaos {
    let variants = [
        "",
        "s_node_height = 3\nc = 1.2",
        "smoothing = false",
        "s_node_height = 2\nindexed = ['size', 'keyword']",
        "max_height = 3\ns_node_height = 3\nspares = 1\nc = 1.0",
    ];
    let variants = variants.map(|keys| format!("kind = 'magicsquare'\n{keys}"));
    Chaos::new(variants).calm(CALM).workload(workload)
}

/// Sums over the seeds, which show that the test had something to examine.
#[derive(Debug, Default)]
struct Totals {
    items: usize,
    survivors: usize,
    searches: usize,
}

/// Peers that crash together can take an entry and its replica with them. So searches must be exact
/// over the entries that are left, and with no crash every entry must be.
fn search_after_chaos(
    seed: u64,
    edit: fn(&str, u64) -> String,
    totals: &mut Totals,
) -> Result<(), String> {
    let trial = searches().run(seed, |scenario| edit(&scenario, seed))?;
    let scenario = searches().scenario(seed);
    let survivors = indexed_items(&trial);
    trial.finish_and_read(|_, dir| {
        let mut items = table(dir, "items.csv");
        totals.items += items.len();
        totals.survivors += survivors.len();
        let is_harmless = !scenario.contains("[churn]") && !scenario.contains("crash");
        if is_harmless && survivors.len() != items.len() {
            return Err(format!("only {} entries are left", survivors.len()));
        }
        items.retain(|item| survivors.contains(&(number(item, "item") as u32)));
        let mut searches = table(dir, "ranges.csv");
        searches.retain(|search| EXAMINED_SECONDS.contains(&number(search, "time_s")));
        totals.searches += searches.len();
        let items = Items::new(&items);
        searches.iter().try_for_each(|search| items.compare(search))
    })
}

fn searches() -> Chaos {
    chaos(WorkloadKind::Ranges).bounded()
}

fn with_ranges(scenario: &str, seed: u64) -> String {
    let values = ["skewed", "uniform"][seed as usize % 2];
    let keys = format!("[workload]\nvalues = '{values}'\nranges = {{ width = 0.3 }}\n");
    scenario.replace("[workload]\n", &keys)
}

/// The same on plain links, where the seeds that are named below were found.
fn without_equipment(scenario: &str, seed: u64) -> String {
    let (plain, _) = scenario.split_once("# Equipment").unwrap();
    with_ranges(plain, seed)
}

fn check_searches(seeds: Range<u64>) {
    let (mut totals, count) = (Totals::default(), seeds.clone().count());
    let failure = |seed| {
        let fault = search_after_chaos(seed, with_ranges, &mut totals).err()?;
        Some((seed, fault))
    };
    let failures: Vec<(u64, String)> = seeds.filter_map(failure).collect();
    if let Some((first, _)) = failures.first() {
        let scenario = with_ranges(&searches().scenario(*first), *first);
        panic!("{failures:#?}\n\n{scenario}");
    }
    println!("{totals:?}");
    assert!(totals.searches > 5 * count, "{totals:?}");
    assert!(totals.survivors > totals.items * 3 / 4, "{totals:?}");
}

#[test]
fn lookups_survive_chaos() {
    chaos(WorkloadKind::Lookups).bounded().check(0..10);
    // Here lookups multiply unless their forks are dropped.
    chaos(WorkloadKind::Lookups).bounded().check(24..25);
}

#[test]
fn searches_survive_chaos() {
    check_searches(0..10);
}

/// In these seeds tall peers can find each other again only by a detour along the level below.
#[test]
fn upper_levels_are_mended_by_detours() {
    for seed in [24, 33, 35, 49] {
        search_after_chaos(seed, without_equipment, &mut Totals::default()).unwrap();
    }
}

/// In these seeds a round starts while the heads disagree on who is in which stretch.
#[test]
fn rounds_end_though_stretches_are_in_doubt() {
    for seed in [521, 784] {
        search_after_chaos(seed, without_equipment, &mut Totals::default()).unwrap();
    }
}

/// In these seeds heavy loss breaks the links up, so that most searches fork and are repeated.
#[test]
fn searches_that_find_no_way_do_not_multiply() {
    for seed in [172, 352, 412, 672] {
        search_after_chaos(seed, without_equipment, &mut Totals::default()).unwrap();
    }
}

#[test]
#[ignore = "long"]
fn lookups_survive_a_thousand_seeds() {
    chaos(WorkloadKind::Lookups).bounded().check(0..1_000);
}

#[test]
#[ignore = "long"]
fn searches_survive_a_thousand_seeds() {
    check_searches(0..1_000);
}
