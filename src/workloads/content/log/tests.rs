//! Reading request logs.

use overlaysim_input::{InputError, Text, mutation};
use overlaysim_units::{Size, Time};
use proptest::prelude::*;

use super::{LogFormat, RequestLog};

fn log(content: impl Into<Vec<u8>>, settings: &str) -> Result<RequestLog, InputError> {
    let format: LogFormat = toml::from_str(settings).unwrap();
    format.validate().unwrap();
    format.parse(&Text::decode("f", content.into())?)
}

const LOGS: [(&str, &str); 5] = [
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
    (
        "# timestamp (ms), op type, object id, object size (byte)\n0,1,/a,7\n2000,1,/b,0\n3500,1,/a,7\n",
        "",
    ),
];

/// The same three requests in the common format, in nginx's, and with a virtual host.
const ACCESS_LOGS: [&str; 3] = [
    r#"192.0.2.1 - - [05/Jan/2026:10:00:00 +0000] "GET /a.html HTTP/1.1" 200 1200
192.0.2.2 - - [05/Jan/2026:10:00:02 +0000] "GET /b.png HTTP/1.1" 200 5400
192.0.2.1 - - [05/Jan/2026:10:00:05 +0000] "GET /a.html HTTP/1.1" 304 -
"#,
    r#"lla/5.0" "-"
2001:db8::1 - Ann Lee [31/Dec/2025:23:59:59 -0500] "GET /a.html HTTP/2.0" 200 1200 "-" "A \"B\" 1" "-"
192.0.2.9 - - [01/Jan/2026:05:00:00 +0000] "\x16\x03\x01" 400 157 "-" "-" "-"
192.0.2.2 - - [01/Jan/2026:05:00:01 +0000] "GET /b "1" HTTP/1.0" 200 5400 "/a.html" "C" "-"
2001:db8::1 - - [01/Jan/2026:10:30:04 +0530] "GET /a.html" 206 100 "-" "A" "-"
"#,
    r#"a.example:80 x - - [05/Jan/2026:10:00:00 +0000] "GET / HTTP/1.1" 200 1200 "-" "A"
b.example:80 y - - [05/Jan/2026:10:00:02 +0000] "GET / HTTP/1.1" 200 5400 "-" "A"
a.example:80 x - - [05/Jan/2026:10:00:05 +0000] "HEAD / HTTP/1.1" 404 0 "-" "A"
"#,
];

#[test]
fn an_access_log_gives_its_times_clients_and_sizes() {
    for content in ACCESS_LOGS {
        let utf16 = format!("\u{feff}{}", content.replace('\n', "\r\n"));
        let utf16 = utf16.encode_utf16().flat_map(u16::to_le_bytes).collect();
        for bytes in [Vec::from(content), utf16] {
            let log = log(bytes, "").unwrap();
            let size = |object: u32| log.objects[object as usize].1.bytes();
            let requests = log.requests.iter();
            let found = requests.map(|r| (r.time.secs(), r.client.unwrap(), size(r.object)));
            assert_eq!(
                Vec::from_iter(found),
                [(0, 0, 1_200), (2, 1, 5_400), (5, 0, 1_200)]
            );
        }
    }
    assert_eq!(
        log(ACCESS_LOGS[0], "statuses = [304]")
            .unwrap()
            .requests
            .len(),
        1
    );
}

#[test]
fn whatever_a_log_has_besides_is_named() {
    let of_log = |content: &str| log(content, "").map(|log| log.warnings);
    for read in [
        of_log("time,url,zebra\n0,/a,1\n"),
        of_log("zebra,7\ntime,url,bytes\n0,/a,1\n"),
        of_log("url,time\n/a,0\n#zebra,1\n"),
        of_log("0 /a 5 zebra\n"),
        of_log(&format!("{}zebra\n", ACCESS_LOGS[0])),
        of_log(&ACCESS_LOGS[0].replace("5400", "5400 zebra")),
    ] {
        let said = read.map_or_else(|error| error.to_string(), |warnings| warnings.concat());
        assert!(said.contains("zebra"), "{said}");
    }
    let said = [1, 2]
        .map(|log| of_log(ACCESS_LOGS[log]).unwrap().concat())
        .concat();
    for expected in [
        "no requests (2)",
        "\"user\"",
        "\"user agent\"",
        "failed (1)",
        "than GET (1)",
    ] {
        assert!(said.contains(expected), "{said}");
    }
}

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
        (
            log("time,url,bytes\n0,/a,100\n#N/A,/b,200\n", "").err(),
            "f:3: `time`: \"#N/A\"",
        ),
        (
            log("0 /a 100\n#N/A /b 200\n", "").err(),
            "f:2: the time \"#N/A\"",
        ),
        (
            log("time,url\n0,#REF!\n", "").err(),
            "f:2: `url`: \"#REF!\"",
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
    fn an_access_log_reads_like_the_table_of_its_requests(
        rows in prop::collection::vec((0..60u64, 0..4u8, "/[a-c%?=]{0,2}", 0..3_000u64, 0..10u64), 1..20),
    ) {
        let (mut lines, mut table) = (String::new(), "time,client,url,bytes\n".to_owned());
        for (second, client, url, bytes, ahead) in rows {
            let date = format!("29/Feb/2024:{:02}:00:{second:02} +{ahead:02}00", 10 + ahead);
            lines += &format!("h{client} - - [{date}] \"GET {url} HTTP/1.1\" 200 {bytes}\n");
            table += &format!("{second},h{client},{url},{bytes}\n");
        }
        let [found, expected] = [lines, table].map(|content| log(content, "").unwrap());
        prop_assert_eq!((found.requests, found.objects), (expected.requests, expected.objects));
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
    for (sample, settings) in LOGS.into_iter().chain(ACCESS_LOGS.map(|log| (log, ""))) {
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
