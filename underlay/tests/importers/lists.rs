//! Lists of links, ns-2's scripts, and the formats that are only named.

use super::*;

#[test]
fn a_first_line_is_counts_only_if_the_rest_bears_it_out() {
    for (content, links, note) in [
        ("3 2\n0 1 7\n1 2 5\n", 2, "is read as no link"),
        ("3 2\n1 2\n1 3\n", 2, "move it further down"),
        ("3\n0 1\n1 2\n", 2, "is read as no link"),
        (
            "%%MatrixMarket matrix coordinate pattern\n4 4 3\n2 1\n3 2\n4 3\n",
            3,
            "is read as no link",
        ),
        ("5 7\n0 1\n1 2\n2 3\n3 4\n", 5, "is read as a link"),
        ("left right\n0 1\n1 2\n", 2, "has words"),
        ("1 2\n2 3\n3 1\n", 3, ""),
        ("64500 2\n1 3\n3 2\n", 3, ""),
    ] {
        let topology = parse(content, "").unwrap();
        let said = said(&topology);
        assert_eq!(topology.counts().links, links, "{content}");
        assert!(
            said.contains(note) && said.contains("line") != note.is_empty(),
            "{said}"
        );
    }
}

#[test]
fn networkx_lists_may_have_any_delimiter() {
    for content in [
        "New York\ty\t{'delay_ms': 2.5}\n",
        "New York,y,{'note': \"it's, a: {b}\", 'via': [1, 2], 'delay_ms': np.float64(2.5)}\n",
    ] {
        assert_eq!(millis(&parse(content, "").unwrap(), "New York", "y"), 2.5);
    }
    assert!(
        parse("New York y {}\n", "")
            .unwrap_err()
            .cause
            .contains("tabs")
    );
}

#[test]
fn an_ns2_script_is_run_as_far_as_it_builds_the_network() {
    let script = "set ns [new Simulator]
        proc ring {size rate} {
            global ns r
            for {set i 0} {$i<$size} {incr i} { set r($i) [$ns node] }
            for {set i 0} {$i < $size} {incr i} {
                $ns duplex-link $r($i) $r([expr ($i+1)%$size]) $rate 10ms DropTail
            }
        }
        set h [$ns node]
        ring 4 1.5Mb
        $ns simplex-link $h $r(0) 2MB 0.002 RED ;# access
        $ns queue-limit $h $r(0) 10
        $ns run";
    let topology = parse(script, "").unwrap();
    assert_eq!(millis(&topology, "h", "r(3)"), 12.0);
    assert_eq!(
        first_channel(&topology).bandwidth,
        Bandwidth::from_bps(1_500_000)
    );
    let access = topology.underlay().graph.raw_edges()[4].weight.forward;
    assert_eq!(
        (access.bandwidth, access.queue),
        (Bandwidth::from_mbps(16), 9)
    );
    assert!(said(&topology).contains("\"RED\"") && said(&topology).contains("\"run\""));
}

#[test]
fn a_procedure_changes_only_the_variables_that_it_shares() {
    let start = "foreach i {0 1} { set n($i) [$ns node] }; set d 10ms";
    for (commands, expected) in [
        ("proc p {d} {}; p 50ms", 10.0),
        ("proc p {} { set d 50ms }; p", 10.0),
        ("proc p {} { global d; set d 50ms }; p", 50.0),
        ("proc p {} { set ::d 50ms }; p", 50.0),
        ("proc p {v} { upvar $v x; set x 50ms }; p d", 50.0),
        (
            "proc q {} { upvar d x; set x 50ms }; proc p {} { q }; p",
            10.0,
        ),
        (
            "proc q {} { upvar #0 d x; set x 50ms }; proc p {} { q }; p",
            50.0,
        ),
    ] {
        let script = format!("{start}\n{commands}\n$ns duplex-link $n(0) $n(1) 1Mb $d DropTail");
        assert_eq!(
            millis(&parse(&script, "").unwrap(), "0", "1"),
            expected,
            "{commands}"
        );
    }
}

#[test]
fn a_variable_that_a_skipped_command_changes_is_not_used() {
    for change in ["append d ms", "if {$far} { incr d }"] {
        let link = "$ns duplex-link $n(0) $n(2) 1Mb $d DropTail";
        let script = format!("{}set d 3\n{change}\n{link}", content("ns2_links.tcl"));
        let said = said(&parse(&script, "").unwrap());
        assert!(said.contains("does not give: \"$d\""), "{said}");
    }
}

#[test]
fn brites_script_is_read_despite_its_slips() {
    let script = "Model (3 - ASWaxman):  2 1000 100
        proc create_topology{} {
            global ns
            for {set i 0} {$i < 2} {incr i} { set n($i) [$ns node] }
            $ns duplex-link $n(0) $n(1) 10.0Mb 2.5ms DropTail
        }   #the end";
    assert_eq!(millis(&parse(script, "").unwrap(), "0", "1"), 2.5);
}

#[test]
fn a_script_that_cannot_be_followed_is_refused() {
    let link = "$ns duplex-link $n(0) $n(2) 1Mb 1ms DropTail";
    for (more, cause) in [
        (format!("if {{$wide}} {{ {link} }}"), "is not run"),
        (
            format!("foreach i {{1 2}} {{ if {{$i < 3}} continue; {link} }}"),
            "`continue` is not run",
        ),
        (link.replace("(2)", "(3)"), "\"$n(3)\" is not a node"),
        (
            format!("proc again {{}} {{ again; {link} }}"),
            "nests too deeply",
        ),
        (
            format!("for {{set i 0}} {{$i < $argc}} {{incr i}} {{ {link} }}"),
            "the test",
        ),
    ] {
        let error = parse(&(content("ns2_links.tcl") + &more), "").unwrap_err();
        assert!(
            error.line == Some(6) && error.cause.contains(cause),
            "{error}"
        );
    }
}

#[test]
fn a_format_that_is_not_read_is_named_with_a_way_to_convert_it() {
    for (content, name) in [
        (&*content("net.dot"), "Graphviz"),
        (
            "/* x */ strict digraph G\n{\n graph [rankdir=LR];\n a -> b\n}\n",
            "Graphviz",
        ),
        (&content("pajek.net"), "Pajek"),
    ] {
        let cause = parse(content, "").unwrap_err().cause;
        assert!(cause.contains(name) && cause.contains("convert"), "{cause}");
    }
}
