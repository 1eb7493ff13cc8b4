//! Reading availability traces.

use overlaysim_input::{InputError, Text, mutation};
use overlaysim_units::Time;
use proptest::prelude::*;

use super::*;

const RUN: Time = Time::from_secs(100);

fn trace(content: impl Into<Vec<u8>>, settings: &str) -> Result<Availability, InputError> {
    let format: AvailabilityFormat = toml::from_str(settings).unwrap();
    format.validate().unwrap();
    format.parse(&Text::decode("f", content.into())?, RUN)
}

fn seconds(trace: &Availability) -> Vec<Vec<(u64, u64)>> {
    let span = |&(start, end): &(Time, Time)| (start.secs(), end.min(RUN).secs());
    trace
        .machines
        .iter()
        .map(|spans| spans.iter().map(span).collect())
        .collect()
}

const TRACES: [(&str, &str); 12] = [
    (
        "event_id\tnode_id\tevent_type\tevent_start_time\tevent_stop_time\n\
         0\ta\t1\t0\t10\n1\ta\t0\t10\t40\n2\ta\t1\t40\t200\n0\tb\t0\t0\t20\n1\tb\t1\t20\t30\n",
        "",
    ),
    (
        "# event_id  node_id  node_name  event_type  event_start_time  event_end_time  event_end_reason\n\
         \x20 0\t 1\t m1\t 1\t \t\t0\t \t\tNULL\t \t8000\n 1\t 1\t m1\t 0\t \t\t10\t \t\t40\t \t 2\n\
         \x20 0\t 2\t m2\t 1\t \t\t20\t \t\t30\t \tNULL\n",
        "",
    ),
    (
        "node_id,event_type,event_start_time,event_stop_time\na,1.0,0,200\na,0.0,10,40\nb,1E+00,20,30\n",
        "",
    ),
    (
        "host,from,to,mode\na,10,40,off\nb,0,20,off\nb,30,100,off\n",
        "columns.state = 'mode'",
    ),
    (
        "id,start,end\nZo\u{eb},0,10\nb,20,30\nZoe\u{308},40,100\n",
        "",
    ),
    ("a\t2\t 0 10 40 500\nb\t1\t 20 30\nc\t0\t\n", ""),
    ("0 a up\n10 a down\n20 b up\n30 b down\n40 a up\n", ""),
    (
        "Uptime 2024\nNode;End;Start\na;1010;1000\nb;1030,0;1020\na;;1040\n",
        "",
    ),
    (
        "peer,start_ms,end_ms\na,0,10000\na,40000,60000\na,50000,900000\nb,20000,30000\n",
        "",
    ),
    (
        "time,host,event\n40,a,JOIN\n0,a,join\n10,a,leave\n20,b,join\n25,b,join\n30,b,leave\n",
        "",
    ),
    (
        "who,on,off\na,2024-02-29 23:59:50,2024-03-01T00:00:00Z\na,2024-03-01T09:00:30+0900,\n\
         b,2024-02-29T19:00:10-05:00,2024-03-01T00:00:20\n",
        "columns = { machine = 'who', start = 'on', end = 'off' }",
    ),
    (
        "early 1 0 1\na 2 1 12 42 999\nb 1 22 32\nlate 1 102 103\n",
        "time_unit = 'min'\noffset = '2min'\nspeed = 60",
    ),
];

#[test]
fn every_form_of_a_trace_gives_the_same_spans() {
    for (content, settings) in TRACES {
        let spans = seconds(&trace(content, settings).unwrap());
        assert_eq!(
            spans,
            [vec![(0, 10), (40, 100)], vec![(20, 30)]],
            "{content}"
        );
    }
}

#[test]
fn a_trace_that_ends_before_the_run_gets_a_warning() {
    let warnings = trace("a 1 0 60\n", "").unwrap().warnings;
    assert_eq!(
        warnings,
        ["f: no machine is up from 60s to the end of the run"]
    );
}

#[test]
fn whatever_a_trace_has_besides_is_named() {
    let of_trace = |content: &str| trace(content, "").map(|trace| trace.warnings);
    for read in [
        of_trace("id,start,end,zebra\na,0,100,1\n"),
        of_trace("id,time,state,zebra\na,0,up,1\n"),
        of_trace(&TRACES[0].0.replacen('\n', "\tzebra\n", 1)),
        of_trace("a 1 0 100\nb 1 0 zebra\n"),
    ] {
        let said = read.map_or_else(|error| error.to_string(), |warnings| warnings.concat());
        assert!(said.contains("zebra"), "{said}");
    }
}

#[test]
fn refusals_name_the_line_and_the_cause() {
    for (error, expected) in [
        (
            trace("a 1 0 5\nb 2 0 5\n", "").err(),
            "f:2: states \"2\" sessions",
        ),
        (
            trace("id,start,end\na,5,4\n", "").err(),
            "f:2: a session ends before",
        ),
        (
            trace("id,time,state\na,5,idle\n", "").err(),
            "f:2: the state \"idle\"",
        ),
        (
            trace("id,begin,end\na,4,5\n", "").err(),
            "no column `start`",
        ),
        (trace("a 1 0 5\n", "offset = '1h'").err(), "no machine up"),
        (trace("id,start,end\na,0,#N/A\n", "").err(), "f:2: `end`"),
        (
            trace("0 a up\n1 b up now\n", "").err(),
            "f:2: is not `time id up`",
        ),
    ] {
        let error = error.unwrap().to_string();
        assert!(error.contains(expected), "{error}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 64,
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_machine_is_up_exactly_while_one_of_its_sessions_lasts(
        more in prop::collection::vec((0..120u64, 0..30u64), 0..10),
    ) {
        let sessions = || [(0, 1)].into_iter().chain(more.iter().map(|&(s, length)| (s, s + length)));
        let times: String = sessions().map(|(start, end)| format!(" {start} {end}")).collect();
        let rows: String = sessions().map(|(start, end)| format!("m,{start},{end}\n")).collect();
        for content in [format!("m {}{times}", more.len() + 1), format!("id,start,end\n{rows}")] {
            let spans = seconds(&trace(content, "").unwrap()).remove(0);
            prop_assert!(spans.windows(2).all(|pair| pair[0].1 < pair[1].0));
            for now in 0..RUN.secs() {
                let covers = |(start, end): (u64, u64)| (start..end).contains(&now);
                prop_assert_eq!(spans.iter().copied().any(covers), sessions().any(covers));
            }
        }
    }

    #[test]
    fn downtime_in_an_archive_s_table_outweighs_uptime(
        more in prop::collection::vec((1..120u64, 0..30u64, any::<bool>()), 0..12),
        gap in prop::sample::select(vec!["\t", "\t  \t", "   "]),
    ) {
        let spells = || [(0, 1, true)].into_iter().chain(more.iter().map(|&(s, length, up)| (s, s + length, up)));
        let row = |(start, end, up)| format!("m{gap}{}{gap}{start}{gap}{end}\n", u8::from(up));
        let header = "node_id event_type event_start_time event_stop_time\n".to_owned();
        let spans = seconds(&trace(header + &String::from_iter(spells().map(row)), "").unwrap()).remove(0);
        for now in 0..RUN.secs() {
            let is = |state| spells().any(|(start, end, up)| up == state && (start..end).contains(&now));
            prop_assert_eq!(spans.iter().any(|&(start, end)| (start..end).contains(&now)), is(true) && !is(false));
        }
    }
}

fn fuzz(campaign: (u64, u64)) {
    for (sample, settings) in TRACES {
        mutation::feed(sample.as_bytes(), campaign, |bytes| {
            for spans in trace(bytes, settings)
                .iter()
                .flat_map(|trace| &trace.machines)
            {
                let edges = spans.iter().flat_map(|&(start, end)| [start, end]);
                assert!(!spans.is_empty() && edges.is_sorted_by(|a, b| a < b));
            }
        });
    }
}

#[test]
fn damaged_files_are_read_or_refused() {
    fuzz((1, 50));
}

#[test]
#[ignore = "long"]
fn fuzz_campaign() {
    fuzz(mutation::campaign());
}
