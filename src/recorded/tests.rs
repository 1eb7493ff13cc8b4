//! Reading availability traces and request logs.

use overlaysim_input::{InputError, Text};
use overlaysim_units::{Size, Time};
use proptest::prelude::*;

use super::*;
use crate::mutation;

const RUN: Time = Time::from_secs(100);

fn trace(content: impl Into<Vec<u8>>, settings: &str) -> Result<Availability, InputError> {
    let format: AvailabilityFormat = toml::from_str(settings).unwrap();
    format.validate().unwrap();
    format.parse(&Text::decode("f", content.into())?, RUN)
}

fn log(content: impl Into<Vec<u8>>, settings: &str) -> Result<RequestLog, InputError> {
    let format: LogFormat = toml::from_str(settings).unwrap();
    format.validate().unwrap();
    format.parse(&Text::decode("f", content.into())?)
}

fn seconds(trace: &Availability) -> Vec<Vec<(u64, u64)>> {
    let span = |&(start, end): &(Time, Time)| (start.secs(), end.min(RUN).secs());
    trace
        .machines
        .iter()
        .map(|spans| spans.iter().map(span).collect())
        .collect()
}

const TRACES: [(&str, &str); 7] = [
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

const LOGS: [(&str, &str); 4] = [
    ("100 /a 5\n102 /b 0\n103.5 /a 7\n", ""),
    (
        "host\ttime\turl\tresponse\tbytes\tagent\nx\t807256802\t/b\t304\t-\t\n\
         x\t807256800\t/a\t200\t5\t\ny\t807256801\t/c\t404\t9\t\ny\t807256803.5\t/a\t200\t7\t\n",
        "statuses = [200, 304]",
    ),
    (
        "When;What;Volume\n1700000000000;/a;7\n1700000002000;/b;\n1700000003500;/a;0\n",
        "time_unit = 'ms'\ncolumns = { time = 'when', object = 'what', bytes = 'volume' }",
    ),
    (
        "0 /z 1\n10 /a 7\n14 /b 0\n17 /a 7\n18 /y 1\n",
        "offset = '10s'\nlength = '8s'\nspeed = 2",
    ),
];

#[test]
fn every_form_of_a_log_gives_the_same_requests() {
    for (content, settings) in LOGS {
        let log = log(content, settings).unwrap();
        let objects = [("/a", 7), ("/b", 1_000)].map(|(n, b)| (n.to_owned(), Size::from_bytes(b)));
        assert_eq!(log.objects, objects, "{content}");
        let requests: Vec<_> = log
            .requests
            .iter()
            .map(|r| (r.time.micros(), r.object))
            .collect();
        assert_eq!(
            requests,
            [(0, 0), (2_000_000, 1), (3_500_000, 0)],
            "{content}"
        );
    }
    let clients = log(LOGS[1].0, LOGS[1].1)
        .unwrap()
        .requests
        .into_iter()
        .map(|r| r.client);
    assert!(clients.eq([Some(0), Some(0), Some(1)]));
}

#[test]
fn a_heading_that_the_user_names_gives_its_unit() {
    for (heading, micros) in [
        ("Arrival (ms)", 2_000_000),
        ("ARRIVAL_MS", 2_000_000),
        ("arrival [\u{b5}s]", 2_000),
        ("arrival_ns", 2),
        ("arrivals", 2_000_000_000),
    ] {
        let content = format!("{heading},url\n0,/a\n2000,/a\n");
        let log = log(content, &format!("columns.time = '{heading}'")).unwrap();
        assert_eq!(log.requests[1].time.micros(), micros, "{heading}");
    }
}

#[test]
fn dates_count_the_days_of_the_calendar() {
    // 807256800 is 06:00 UTC on 1 August 1995.
    let mixed = "time,url\n807256800,/a\n1995-08-01T02:00:01.5-04:00,/a\n";
    assert_eq!(
        log(mixed, "").unwrap().requests[1].time,
        Time::from_millis(1_500)
    );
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
        (
            log("time,url\n1700000000000,/a\n", "").err(),
            "set time_unit",
        ),
        (
            log("time,url\n01/02/2024 10:00,/a\n", "").err(),
            "f:2: the time",
        ),
        (
            log("time,url\n1,/a\n", "statuses = [200]").err(),
            "no column `status`",
        ),
        (log("1 a 5\n2 b\n", "").err(), "f:2: is not `time id bytes`"),
        (log("time,url\n", "").err(), "no requests"),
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
    fn every_request_is_replayed_once_and_in_order(
        mut rows in prop::collection::vec((0..50u64, 0..5u64), 1..20),
        delimiter in prop::sample::select(vec![" ", ",", "\t"]),
    ) {
        let line = |&(time, id): &(u64, u64)| [time, id, id + 1].map(|n| n.to_string()).join(delimiter) + "\n";
        let header = if delimiter == " " { String::new() } else { ["time", "id", "size\n"].join(delimiter) };
        let log = log(header + &rows.iter().map(line).collect::<String>(), "").unwrap();
        rows.sort_by_key(|row| row.0);
        prop_assert_eq!(log.requests.len(), rows.len());
        for (request, (time, id)) in log.requests.iter().zip(&rows) {
            prop_assert_eq!(request.time, Time::from_secs(time - rows[0].0));
            prop_assert_eq!(&log.objects[request.object as usize], &(id.to_string(), Size::from_bytes(id + 1)));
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
    for (sample, settings) in LOGS {
        mutation::feed(sample.as_bytes(), campaign, |bytes| {
            if let Ok(log) = log(bytes, settings) {
                assert!(log.requests.is_sorted_by_key(|request| request.time));
                assert!(
                    log.requests
                        .iter()
                        .all(|r| log.objects[r.object as usize].1.bytes() > 0)
                );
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
