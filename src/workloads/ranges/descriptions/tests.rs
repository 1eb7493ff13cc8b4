//! Reading descriptions from Turtle, RDF/XML and CSV.

use overlaysim_input::{InputError, Text};
use overlaysim_protocols::range::Property;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::{Catalogue, read_items};
use crate::testing::Trial;
use crate::workloads::ranges::cells::value;

const TURTLE: &str = r#"# Two files
@prefix off: <http://example.org/off#> .
@prefix dc: <http://purl.org/dc/terms/> .
<war> a off:File ; dc:title "Guerre et paix, ré-édition"@fr ; off:type "video" ;
    off:size 700000000 ; off:createdDate "2006-10-21" ; off:keyword "war", "peace" ;
    dc:creator [ off:name "Tolstoy" ] .
<notes> off:name "notes.txt" ; off:size "1.5 kB" .
"#;

const XML: &str = r#"<?xml version="1.0" encoding="ISO-8859-1"?>
<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns:off="http://example.org/off#">
  <off:File rdf:about="war" off:type="video">
    <off:title>Guerre et paix, ré-édition</off:title>
    <off:size>700000000</off:size>
    <off:createdDate>2006-10-21T09:00:00+09:00</off:createdDate>
    <off:keyword>war</off:keyword> <off:keyword>peace</off:keyword>
    <off:creator><off:Person off:name="Tolstoy"/></off:creator>
  </off:File>
  <rdf:Description rdf:about="notes" off:name="notes.txt" off:size="1500"/>
</rdf:RDF>
"#;

const CSV: &str = "Size (bytes);Title;Type;Created date;Keywords;Creator;Name\r
700 000 000;Guerre et paix, ré-édition;video;2006/10/21;war | peace;Tolstoy;\r
1,5 kB;;;;;;notes.txt\r
";

fn read(bytes: impl Into<Vec<u8>>) -> Result<Catalogue, InputError> {
    read_items(&Text::decode("files", bytes.into())?)
}

/// Each item's cells that are not empty.
fn cells(catalogue: &Catalogue) -> Vec<Vec<String>> {
    let rows = catalogue.items.iter().map(|item| {
        let cells = Property::ALL.iter().map(|&property| value(item, property));
        cells.filter(|cell| !cell.is_empty()).collect()
    });
    rows.collect()
}

#[test]
fn every_format_gives_the_same_items() {
    let title = "Guerre et paix, ré-édition";
    let film = vec![
        title,
        "video",
        "700000000",
        "Tolstoy",
        "2006-10-21T00:00:00Z",
        "war|peace",
    ];
    let expected = [film, vec!["notes.txt", "1500"]];
    for text in [TURTLE, XML, CSV] {
        let catalogue = read(text).unwrap();
        assert_eq!(cells(&catalogue), expected);
        assert_eq!(catalogue.warnings, [""; 0]);
        let utf16 = format!("\u{feff}{text}");
        let utf16: Vec<u8> = utf16.encode_utf16().flat_map(u16::to_le_bytes).collect();
        assert_eq!(cells(&read(utf16).unwrap()), expected);
    }
}

#[test]
fn faults_are_named_with_their_lines() {
    let nested = "<File xmlns='x:'><relation><File><size>4</size></File>";
    let bomb = "<!DOCTYPE r [<!ENTITY a \"aa\">\n<!ENTITY b \"&a;&a;\">]><r xmlns=\"x:\"/>";
    for (text, line, cause) in [
        (
            TURTLE.replace("2006-10-21", "01/02/2006"),
            Some(5),
            "year first",
        ),
        (TURTLE.replace("1.5 kB", "large"), Some(7), "is not a size"),
        (
            TURTLE.replace("off:keyword", "of:keyword"),
            Some(5),
            "not valid Turtle",
        ),
        (
            XML.replace("</off:size>", "</size>"),
            Some(5),
            "not valid RDF/XML",
        ),
        (XML.replace("</rdf:RDF>", ""), None, "ends before"),
        (XML.replace("700000000", "-5"), Some(5), "is not a size"),
        (
            CSV.replace("2006/10/21", "21.10.2006"),
            Some(2),
            "year first",
        ),
        (TURTLE.replace("1.5 kB", "1.500"), Some(7), "ambiguous"),
        (TURTLE.replace("1.5 kB", "20.000"), Some(7), "ambiguous"),
        (TURTLE.replace("1.5 kB", "1.5"), Some(7), "whole number"),
        (CSV.replace("1,5 kB", "1,5"), Some(3), "whole number"),
        (nested.into(), None, "ends before"),
        ("a,b\n1,2\n".into(), None, "describes no file"),
        (bomb.into(), Some(2), "entity"),
    ] {
        let error = read(text).unwrap_err();
        assert!(error.line == line && error.cause.contains(cause), "{error}");
    }
}

#[test]
fn a_size_may_be_any_whole_number() {
    for size in ["1500.0", "1.5e3", "1500.000", "'1.500 kB'"] {
        let catalogue = read(format!("<a> <x:size> {size} .")).unwrap();
        assert_eq!(cells(&catalogue), [["1500"]], "{size}");
    }
}

#[test]
fn what_only_looks_like_a_tag_leaves_no_element_open() {
    let text = r#"<!DOCTYPE File [<!-- it's <a> --> <!ENTITY x "x:">]><?style <b>?>
        <File xmlns="&x;" xmlns:x="x:" x:name="a/>'b"><title><![CDATA[<c> <!--]]></title></File>
        <!-- <d> -->"#;
    assert_eq!(cells(&read(text).unwrap()), [["a/>'b", "<c> <!--"]]);
}

#[test]
fn a_publisher_is_no_file_and_whatever_has_a_size_is_one() {
    let text = "<film> <x:size> 1 ; <x:publisher> [ <x:name> 'Studio' ] .
                <review> <x:size> 2 ; <x:subject> <film> .";
    assert_eq!(cells(&read(text).unwrap()), [vec!["1"], vec!["2", "film"]]);
}

#[test]
fn what_is_left_out_is_warned_of() {
    let text = TURTLE.replace("off:type", "dc:title 'Second' ; off:colour");
    let warnings = read(text).unwrap().warnings.join("\n");
    assert!(warnings.contains("\"colour\"") && warnings.contains("several values of `title`"));
}

#[test]
fn the_items_of_a_run_can_be_read_back() {
    let items = |workload: &str| {
        let trial = Trial::new(&format!(
            "duration = '1s'
             peers = {{ count = 5 }}
             overlay = [{{ kind = 'magicsquare' }}]
             workload = {{ kind = 'ranges', {workload} }}"
        ));
        trial.finish_and_read(|_, dir| std::fs::read_to_string(dir.join("items.csv")).unwrap())
    };
    let generated = items("items = 50");
    assert!(
        !generated.contains(",,"),
        "all fifteen properties have values"
    );
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, &generated).unwrap();
    assert_eq!(items(&format!("file = {:?}", file.path())), generated);
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        cases: 2_000,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_titles_and_sizes_are_read_as_written(
        files in prop::collection::vec(("[a-zé한<&][a-z é한<&,;|\"']{0,12}[a-z\"]", 0..1u64 << 60), 1..6),
    ) {
        let mut turtle = String::new();
        let mut xml = r#"<r:RDF xmlns:r="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns="x:">"#.to_owned();
        let mut table = "title,size\n".to_owned();
        for (title, size) in &files {
            turtle += &format!("[] <x:title> \"{}\" ; <x:size> {size} .\n", title.replace('"', "\\\""));
            let escaped = title.replace('&', "&amp;").replace('<', "&lt;");
            xml += &format!("<File><title>{escaped}</title><size>{size}</size></File>");
            table += &format!("\"{}\",{size}\n", title.replace('"', "\"\""));
        }
        let expected: Vec<_> = files.iter().map(|(title, size)| [title.clone(), size.to_string()]).collect();
        for text in [turtle, xml + "</r:RDF>", table] {
            prop_assert_eq!(cells(&read(text).unwrap()), expected.clone());
        }
    }

    #[test]
    fn damaged_files_never_panic(
        sample in prop::sample::select(vec![TURTLE, XML, CSV]),
        edits in prop::collection::vec((any::<prop::sample::Index>(), 0..8usize, "[ -~\né]{0,3}"), 1..4),
    ) {
        let mut bytes = sample.as_bytes().to_vec();
        for (at, length, inserted) in edits {
            let at = at.index(bytes.len());
            bytes.splice(at..(at + length).min(bytes.len()), inserted.bytes());
        }
        match read(bytes) {
            Ok(catalogue) => prop_assert!(!cells(&catalogue).is_empty()),
            Err(error) => prop_assert!(!error.cause.is_empty()),
        }
    }
}

#[test]
#[ignore = "long"]
fn fuzz_campaign() {
    for sample in [TURTLE, XML, CSV] {
        overlaysim_input::mutation::feed(
            sample.as_bytes(),
            overlaysim_input::mutation::campaign(),
            |bytes| {
                assert!(
                    read(bytes)
                        .iter()
                        .all(|catalogue| !cells(catalogue).is_empty())
                );
            },
        );
    }
}

#[test]
fn an_unknown_column_or_a_property_of_a_person_is_named() {
    for text in [
        "size,colour\n1,red\n",
        "<film> <x:size> 1 ; <x:creator> [ <x:name> 'Ann' ; <x:colour> 'red' ] .",
        "<File xmlns='x:'><size>1</size><colour>red</colour></File>",
    ] {
        let warnings = read(text).unwrap().warnings;
        assert!(warnings.concat().contains("\"colour\""), "{text}");
    }
}

#[test]
fn a_tables_numbers_and_publishers_are_named_as_unused() {
    let catalogue = read("item,publisher,size\n7,Studio,1\n").unwrap();
    assert_eq!(cells(&catalogue), [["1"]]);
    assert!(
        catalogue
            .warnings
            .concat()
            .contains(r#"ignored columns: "item", "publisher""#)
    );
}

#[test]
fn a_name_in_either_unicode_form_is_one_name() {
    for text in [
        "creator\nZo\u{eb}\nZoe\u{308}\n",
        "<a> <x:creator> 'Zo\u{eb}' . <b> <x:creator> 'Zoe\u{308}' .",
    ] {
        assert_eq!(cells(&read(text).unwrap()), [["Zo\u{eb}"]; 2]);
    }
}
