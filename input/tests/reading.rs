//! A file as people save it reads like a clean one, or is refused with the cause.

use overlaysim_input::mutation;

use std::io::Write;

use flate2::{Compression, write::GzEncoder};
use overlaysim_input::{Column, InputError, Table, Text, limits, read_text};
use overlaysim_units::Time;
use proptest::prelude::*;

const COLUMNS: [Column<'static>; 3] = [
    Column::required("city", &["town"]),
    Column::required("delay_ms", &[]),
    Column::optional("bytes", &[]),
];
const CLEAN: &str = "city,delay_ms,bytes\nZürich,1.5,1234567\nSão Paulo,0.25,\n";

/// `CLEAN` as packed by `xz`, `zstd` and `bzip2`.
const XZ: &[u8] = include_bytes!("files/clean.csv.xz");
const ZSTD: &[u8] = include_bytes!("files/clean.csv.zst");
const BZIP2: &[u8] = include_bytes!("files/clean.csv.bz2");

type Rows = Vec<(String, Time, Option<u64>)>;

fn read(bytes: impl Into<Vec<u8>>) -> Result<Rows, InputError> {
    let text = Text::decode("t.csv", bytes.into())?;
    let mut table = Table::new(&text, &COLUMNS)?;
    assert!(table.warnings().iter().all(|w| w.starts_with("t.csv:")));
    let mut rows = Vec::new();
    while let Some(row) = table.next_row()? {
        let delay = row.quantity("delay_ms", "ms")?;
        rows.push((
            row.text("city")?.into(),
            delay,
            row.optional_integer("bytes")?,
        ));
    }
    Ok(rows)
}

fn expected() -> Rows {
    vec![
        ("Zürich".into(), Time::from_micros(1_500), Some(1_234_567)),
        ("São Paulo".into(), Time::from_micros(250), None),
    ]
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut packer = GzEncoder::new(Vec::new(), Compression::fast());
    packer.write_all(bytes).unwrap();
    packer.finish().unwrap()
}

fn encodings() -> Vec<Vec<u8>> {
    let marked = format!("\u{feff}{CLEAN}");
    vec![
        marked.clone().into(),
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        CLEAN.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked
            .chars()
            .flat_map(|c| u32::from(c).to_le_bytes())
            .collect(),
        encoding_rs::WINDOWS_1252.encode(CLEAN).0.into(),
        gzip(marked.as_bytes()),
        XZ.into(),
        ZSTD.into(),
        BZIP2.into(),
        CLEAN.replace('\n', "\r\n").into(),
        CLEAN.replace('\n', "\r").into(),
    ]
}

#[test]
fn every_encoding_gives_the_same_rows() {
    for bytes in encodings() {
        assert_eq!(read(bytes), Ok(expected()));
    }
}

#[test]
fn joined_archives_are_read_whole_and_damaged_ones_are_refused() {
    let skippable = b"\x50\x2a\x4d\x18\x01\0\0\0x";
    assert_eq!(read([skippable, ZSTD].concat()), Ok(expected()));
    for archive in [XZ, ZSTD, BZIP2] {
        assert_eq!(
            read(archive.repeat(2)),
            Ok([expected(), expected()].concat())
        );
        let mut damaged = archive.to_vec();
        damaged[archive.len() / 2] ^= 1;
        for bytes in [&damaged, &archive[..archive.len() - 1]] {
            assert!(
                read(bytes)
                    .unwrap_err()
                    .cause
                    .contains("cannot be unpacked")
            );
        }
    }
}

#[test]
fn a_guessed_code_page_is_named_in_a_warning() {
    let korean = "서울에서 부산까지 지연 시간\n";
    let text = Text::decode("k", encoding_rs::EUC_KR.encode(korean).0.into()).unwrap();
    assert_eq!(text.as_str(), korean);
    assert_eq!(text.warnings(), ["k: is not UTF-8; read as EUC-KR"]);
}

#[test]
fn one_damaged_byte_does_not_garble_the_rest() {
    let error = read(["city,delay_ms\néàüö,1\n".as_bytes(), b"\xe9,2\n"].concat());
    assert!(error.unwrap_err().cause.contains("line 3"));
}

#[test]
fn other_numbers_settle_whether_a_point_groups_thousands() {
    let rows = read("city\tdelay_ms\tbytes\nA\t1\t1.713\nB\t1\t1.238.677\n").unwrap();
    assert_eq!((rows[0].2, rows[1].2), (Some(1_713), Some(1_238_677)));
    let rows = read("city,delay_ms\n192.168.100.100,1.713\n").unwrap();
    assert_eq!(rows[0].1, Time::from_micros(1_713));
}

const LAYOUTS: [&str; 10] = [
    "# Fields: city delay_ms jitter bytes\nZürich\t1.5\t1\t1234567\nSão Paulo\t0.25\t1\t\n",
    "city  delay_ms  bytes\n  Zürich\t \t1.5\t\t1234567\n\"São Paulo\"\t\t0.25\t NA\n",
    "% city, delay_ms, bytes\nZürich,1.5,1234567\nSão Paulo,0.25,\\N\n",
    "City;Delay (ms);Bytes\nZürich;1,5;1.234.567\nSão Paulo;0,25;\n;;\n",
    "sep=;\ncity;delay_ms;bytes\nZürich;1,500;1\u{a0}234\u{a0}567\nSão Paulo;0,25;NA\n",
    "Each city and its delay_ms\n\nBYTES\tTOWN\tDELAY_MS\n1234567.0\tZürich\t1.5\n\n\tSão Paulo\t2.5e-1",
    "city, delay_ms, bytes,\n\"Zürich\", 1500 us,\"1,234,567\",\n# a note\nSão Paulo , .25\n",
    "# city delay_ms bytes\nZürich   1.5  1234567\n\"São Paulo\" 0.25\n",
    "# lists city, delay_ms\ncity,delay_ms,bytes\nZürich,1.5,1234567\ncity,delay_ms,bytes\nSão Paulo,0.25,",
    "city,note,delay_ms,bytes\nZürich,\"two\nlines\",\"1,5\",1234567\nSão Paulo,,\"0,25\",\n",
];

#[test]
fn every_layout_gives_the_same_rows() {
    for layout in LAYOUTS {
        assert_eq!(read(layout), Ok(expected()), "{layout}");
    }
}

#[test]
fn refusals_name_the_line_and_the_cause() {
    for (content, line, cause) in [
        ("city,dealy_ms\nA,1\n", 1, "is \"dealy_ms\" a misspelling"),
        ("city,delay_ms,City\n", 1, "appears twice"),
        (
            "city,delay_ms\r\n\r\nA,1\r\n\r\nB,1,5\r\n",
            5,
            "has 3 cells",
        ),
        ("city;delay_ms\nA;1.234\n", 2, "ambiguous"),
        ("city,delay_ms\nA,\"1,234\"\n", 2, "ambiguous"),
        ("city,delay_ms\n\"A\nB\",1\nC,NaN\n", 4, "not a number"),
        ("city\tdelay_ms\tbytes\nA\t1\t2.000\n", 2, "ambiguous"),
        ("city,delay_ms\nA,-1\n", 2, "negative"),
        (
            "city,delay_ms\nA,1\n#N/A,2\n",
            3,
            "\"#N/A\" stands for no value",
        ),
        ("city,delay_ms\n# a,\"b\nA,1\n# c\",d\n", 2, "never closed"),
        (
            "city delay_ms bytes\nA\t\t1\t2\nB\t\t\t2\n",
            3,
            "has 2 cells",
        ),
        ("city,delay_ms\nA,\n", 2, "has no value"),
        ("city,delay_ms,bytes\nA,1,2.5\n", 2, "whole number"),
        ("city,delay_ms,note\nA,1,\"open\nB,2,\n", 2, "never closed"),
        ("city,delay_ms\nA,1\nTotal,1\n", 3, "totals"),
        ("city,delay_ms\nA\0,1\n", 2, "not a text file"),
    ] {
        let error = read(content).unwrap_err().to_string();
        assert!(error.starts_with(&format!("t.csv:{line}: ")), "{error}");
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn matching_a_heading_never_changes_its_unit() {
    for (heading, column, matches) in [
        ("Delay (s)", "delay_s", true),
        ("DELAY_S", "delay_s", true),
        ("delayS", "delay_s", true),
        ("Delays", "delay_s", false),
        ("DELAYS", "delay_s", false),
        ("delay (\u{b5}s)", "delay_us", true),
        ("rate_mbits", "rate_mbit_s", true),
        ("Loss (%)", "loss", false),
        ("Loss (%)", "loss_percent", true),
        ("% loss", "loss_percent", false),
    ] {
        let text = Text::decode("t", format!("note,{heading}\n").into()).unwrap();
        let columns = [column, "note"].map(|name| Column::required(name, &[]));
        let table = Table::new(&text, &columns);
        assert_eq!(table.is_ok(), matches, "{heading} as {column}");
    }
}

#[test]
fn what_is_left_out_gets_a_warning() {
    let text = Text::decode("t", "A,1,2\ncity,delay_ms,btyes\n".into()).unwrap();
    assert_eq!(
        Table::new(&text, &COLUMNS).unwrap().warnings(),
        [
            "t:2: ignored lines above this header (1): \"A,1,2\" on line 1",
            "t:2: ignored columns: \"btyes\" (did you mean `bytes`?)"
        ]
    );
}

#[test]
fn rows_taken_for_comments_and_columns_without_a_heading_are_named() {
    let text = Text::decode("t", ",city,delay_ms\n0,A,1\n# a note\n#1,B,2\n".into()).unwrap();
    let mut table = Table::new(&text, &COLUMNS).unwrap();
    while table.next_row().unwrap().is_some() {}
    assert_eq!(
        table.warnings(),
        [
            "t:1: ignored rows that start with `#` (1): \"#1,B,2\" on line 4",
            "t:1: ignored columns without a heading: \"column 1\""
        ]
    );
}

#[test]
fn a_file_over_the_limit_is_refused_unread() {
    let file = tempfile::NamedTempFile::new().unwrap();
    file.as_file().set_len(limits::FILE_BYTES + 1).unwrap();
    assert!(read_text(file.path()).unwrap_err().cause.contains("limit"));
}

#[test]
#[ignore = "long"]
fn an_archive_that_unpacks_beyond_the_limit_is_refused() {
    // Each holds a mebibyte.
    let archives: [&[u8]; 4] = [
        &gzip(&vec![b'a'; 1 << 20]),
        include_bytes!("files/large.xz"),
        include_bytes!("files/large.zst"),
        include_bytes!("files/large.bz2"),
    ];
    for archive in archives {
        let error = Text::decode("t", archive.repeat(4_096)).unwrap_err();
        assert!(error.cause.contains("limit"), "{error}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn what_a_csv_writer_saves_reads_back(
        rows in prop::collection::vec(("x[a-zé,;\"' ]{0,6}x", 0..10_000_000u64, any::<u64>()), 1..8),
        (delimiter, mark) in prop::sample::select(vec![(b',', "."), (b';', ","), (b'\t', ",")]),
    ) {
        let mut writer = csv::WriterBuilder::new().delimiter(delimiter).from_writer(Vec::new());
        writer.write_record(["bytes", "city", "delay_ms"]).unwrap();
        for (city, count, bytes) in &rows {
            let millis = format!("{}{mark}{:04}", count / 10_000, count % 10_000);
            writer.write_record([&bytes.to_string(), city, &millis]).unwrap();
        }
        let expected = rows.into_iter().map(|(c, n, b)| (c, Time::from_nanos(n * 100), Some(b)));
        prop_assert_eq!(read(writer.into_inner().unwrap()), Ok(expected.collect()));
    }
}

fn fuzz(campaign: (u64, u64)) {
    for sample in encodings().into_iter().chain(LAYOUTS.map(Vec::from)) {
        mutation::feed(&sample, campaign, |bytes| match read(bytes) {
            Ok(rows) => assert!(rows.iter().all(|(city, ..)| !city.is_empty())),
            Err(error) => assert!(error.line != Some(0) && !error.cause.is_empty()),
        });
    }
}

#[test]
fn damaged_files_are_read_or_refused() {
    fuzz((1, 100));
}

#[test]
#[ignore = "long"]
fn fuzz_campaign() {
    fuzz(mutation::campaign());
}
