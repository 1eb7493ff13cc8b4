//! Charts, read back from their SVG and PNG.

use overlaysim_plots::{
    Axis, Chart, ChosenFont, Figure, Network, Node, Picture, Point, PrintSize, Series, is_figure,
    missing_glyphs,
};

fn points(values: &[f64]) -> Vec<Point> {
    let point = |(x, &y): (u32, &f64)| Point::new(x.into(), y).interval(Some((y / 2.0, y * 2.0)));
    (0..).zip(values).map(point).collect()
}

/// The texts of the SVG, after checking that every shape lies inside it.
fn texts(picture: &Picture) -> Vec<String> {
    let svg = picture.svg();
    let document = roxmltree::Document::parse(&svg).unwrap();
    let numbers = |text: &str| -> Vec<f64> {
        let parts = text.split([' ', ',']).filter(|part| !part.is_empty());
        parts.map(|part| part.parse().unwrap()).collect()
    };
    let view = numbers(document.root_element().attribute("viewBox").unwrap());
    for shape in document.descendants() {
        for at in numbers(shape.attribute("points").unwrap_or_default()).chunks(2) {
            let is_inside = (0.0..=view[2]).contains(&at[0]) && (0.0..=view[3]).contains(&at[1]);
            assert!(is_inside, "{at:?} lies outside {view:?}");
        }
    }
    let texts = document.descendants().filter(|n| n.has_tag_name("text"));
    texts.map(|n| n.text().unwrap().trim().to_owned()).collect()
}

#[test]
fn empty_constant_zero_and_wild_series_draw() {
    let cases: [&[f64]; 7] = [
        &[],
        &[5.0],
        &[5.0; 4],
        &[0.0; 4],
        &[-1.0, 0.0, 1.0],
        &[f64::NAN, f64::INFINITY, 1.0],
        &[f64::MAX, f64::MIN, 5e-324],
    ];
    for values in cases {
        for log in [false, true] {
            let series = [
                Series::line("line", points(values)),
                Series::joined("joined", points(values)),
                Series::bars("bars", points(values)),
                Series::cdf("cdf", values.to_vec()),
            ];
            let chart = Chart::new(Axis::new("x").log(log), Axis::new("y").log(log), series);
            let figure = Figure::new(chart).size(PrintSize::new(1, 72).unwrap());
            let picture = figure.picture();
            let says_no_data = texts(&picture).contains(&"No data".to_owned());
            assert_eq!(says_no_data, values.is_empty(), "{values:?}");
            assert!(is_figure(&picture.png()) && is_figure(&picture.pdf()));
        }
    }
}

#[test]
fn names_stay_plain_text() {
    let series = Series::line("<b>x</b>", points(&[1.0, 2.0]));
    let chart = Chart::new(Axis::new("a & \"b\""), Axis::new("\u{0}]]>"), [series]);
    let texts = texts(&Figure::new(chart).picture());
    for name in ["<b>x</b>", "a & \"b\"", "]]>"] {
        assert!(texts.iter().any(|text| text == name), "{name}: {texts:?}");
    }
}

#[test]
fn long_names_that_differ_in_the_middle_stay_apart_in_the_legend() {
    let name = |time| format!("overlay.pastry.heartbeat_interval = {time}, underlay.stub.loss = 0");
    let names = [name("10s"), name("30s"), "endless ".repeat(500)];
    let series = names.iter().map(|name| Series::line(name, points(&[1.0])));
    let texts = texts(&Figure::new(Chart::new(Axis::new("x"), Axis::new("y"), series)).picture());
    assert!(
        texts.join(" ").starts_with(&names[..2].join(" ")),
        "{texts:?}"
    );
    assert_eq!(texts.iter().filter(|t| t.contains("endless")).count(), 4);
}

#[test]
fn a_logarithmic_axis_says_when_it_hides_values() {
    for (values, hides) in [([0.0, 1.0], true), ([1.0, 2.0], false)] {
        let series = Series::line("", points(&values));
        let chart = Chart::new(Axis::new("x"), Axis::new("y").log(true), [series]);
        let texts = texts(&Figure::new(chart).picture());
        assert_eq!(texts.concat().contains("zero or less"), hides);
    }
}

#[test]
fn a_point_lies_level_with_the_grid_line_of_its_value() {
    for (log, values, grid_line) in [(false, [1.0, 4.0, 6.0], 3), (true, [1.0, 100.0, 1e4], 2)] {
        let points = (0..).zip(values).map(|(x, y)| Point::new(x.into(), y));
        let y = Axis::new("y").log(log);
        let chart = Chart::new(Axis::new("x"), y, [Series::line("", points)]);
        let svg = Figure::new(chart).picture().svg();
        let document = roxmltree::Document::parse(&svg).unwrap();
        let heights = |colour, vertex| -> Vec<&str> {
            let lines = document.descendants();
            let lines = lines.filter(|line| line.attribute("stroke") == Some(colour));
            let heights = lines.map(|l| l.attribute("points")?.split([' ', ',']).nth(vertex));
            heights.flatten().collect()
        };
        assert_eq!(heights("#0072B2", 3), [heights("#E2E2E2", 1)[grid_line]]);
    }
}

#[test]
fn a_png_has_the_printed_width_and_carries_its_resolution() {
    let chart = Chart::new(Axis::new("x"), Axis::new("y"), []);
    let figure = Figure::new(chart).size(PrintSize::new(2, 254).unwrap());
    let decoder = png::Decoder::new(std::io::Cursor::new(figure.picture().png()));
    let reader = decoder.read_info().unwrap();
    assert_eq!(reader.info().width, 7 * 254);
    assert_eq!(reader.info().pixel_dims.unwrap().xppu, 10_000);
}

#[test]
fn odd_networks_draw() {
    let at = |x, y| Node {
        group: "<g>".into(),
        position: Some((x, y)),
        ..Node::default()
    };
    for (nodes, links) in [
        (vec![], vec![]),
        (vec![at(1.0, 1.0)], vec![(0, 0)]),
        (vec![at(1.0, 1.0); 3], vec![(0, 1), (0, 1)]),
        (vec![at(0.0, 0.0), at(0.0, 9.0), at(f64::NAN, 0.0)], vec![]),
        (vec![Node::default(); 6], vec![(0, 1), (0, 2), (3, 4)]),
    ] {
        let picture = Network { nodes, links }.picture(PrintSize::ONE_COLUMN, "note");
        assert_eq!(texts(&picture).last().unwrap(), "note");
    }
}

fn titled(title: &str) -> Picture {
    Figure::new(Chart::new(Axis::new("x"), Axis::new("y"), []))
        .title(title)
        .picture()
}

#[test]
fn a_pdf_has_the_printed_width_and_only_the_glyphs_that_it_uses() {
    let pdf = titled("Größe").pdf();
    let text = String::from_utf8_lossy(&pdf);
    for expected in [
        "/MediaBox [0 0 252 ",
        "+DejaVuSansCondensed",
        "/FontFile2",
        "> <00DF>",
    ] {
        assert!(text.contains(expected), "{expected}");
    }
    assert!(pdf.len() < dejavu::sans_condensed::regular().len() / 20);
    assert!(!is_figure(
        &[&pdf[..], b"an annotation, and startxref"].concat()
    ));
}

#[test]
fn a_chosen_font_comes_before_the_built_in_one() {
    let dir = tempfile::tempdir().unwrap();
    let file = dir.path().join("mine.ttf");
    let find = || ChosenFont::find(file.to_str().unwrap());
    assert!(find().unwrap_err().contains("is not a file"));
    std::fs::write(&file, "words").unwrap();
    assert!(find().unwrap_err().contains("is not a TrueType"));
    std::fs::write(&file, dejavu::serif::regular()).unwrap();
    let chosen = find().unwrap().during(|| titled("a"));
    assert!(chosen.svg().contains("DejaVu Serif") && !titled("a").svg().contains("Serif"));
    assert!(String::from_utf8_lossy(&chosen.pdf()).contains("+DejaVuSerif"));
    assert_ne!(chosen.png(), titled("a").png());
    assert!(
        ChosenFont::find("No Such Font")
            .unwrap_err()
            .contains("is not installed")
    );
}

#[test]
fn a_character_that_no_font_has_is_warned_of() {
    assert_eq!(missing_glyphs([&titled("Größe αβ ÷")]), None);
    // Unicode has assigned nothing in this plane.
    let warning = missing_glyphs([&titled("a\u{50001}")]).unwrap();
    assert!(warning.contains("U+50001"), "{warning}");
}
