//! The sequence diagram of the query that `trace.follow` names.

mod route;

use std::collections::{BTreeMap, BTreeSet};

use overlaysim_input::InputError;
use overlaysim_traces::Run;

use self::route::Route;
use super::selection::describe_run;
use crate::sequence::{Arrow, Sequence};

/// What fits on a page.
const MOST_HOSTS: usize = 9;
const MOST_ARROWS: usize = 40;
/// They take the numbers after the peers'.
const SERVERS: [&str; 3] = ["bootstrap", "origin", "rendezvous"];

pub(super) enum Followed {
    Drawn(Sequence),
    /// `debug.csv` has no row.
    Silent,
    /// It has only those of `trace.log`.
    Unknown,
}

/// The messages and lost packets of `run` in order of sending, and the rows of its `debug.csv`.
fn read_arrows(run: &Run) -> Result<(Vec<Arrow>, usize), InputError> {
    let (mut routes, mut rows) = (BTreeMap::new(), 0);
    run.steps(|step| {
        rows += 1;
        let ends = match (step.event, step.other) {
            ("receive", Some(other)) => (other, step.peer),
            (_, other) => (step.peer, other.unwrap_or(step.peer)),
        };
        if ends.0 != ends.1 {
            let route = routes.entry(ends).or_insert_with(|| Route::between(ends));
            route.take(rows, step);
        }
    })?;
    let mut arrows = Vec::from_iter(routes.into_values().flat_map(Route::arrows));
    arrows.sort_by_key(|(row, arrow)| (arrow.sent, *row));
    Ok((arrows.into_iter().map(|(_, arrow)| arrow).collect(), rows))
}

pub(super) fn sequence(run: &Run) -> Result<Followed, InputError> {
    let (mut arrows, rows) = read_arrows(run)?;
    let Some(start) = arrows.first().map(|first| first.sent) else {
        return Ok(if rows > 0 {
            Followed::Unknown
        } else {
            Followed::Silent
        });
    };
    let prefix = format!("{}-", run.info.kind);
    for arrow in &mut arrows {
        arrow.kind = arrow.kind.trim_start_matches(&prefix).to_owned();
        arrow.sent = arrow.sent - start;
        arrow.arrival = arrow.arrival.clone().map(|time| time - start);
    }
    let drawn = worth_drawing(&arrows);
    let mut note = format!(
        "{}. Times count from the first message, at {:.3} s. Rows are in order of sending, and \
         not to scale. Queued: the wait of a message's last packet in the queues of all links on \
         the way.",
        describe_run(run),
        start.secs_f64()
    );
    if drawn.iter().any(|&place| arrows[place].arrival.is_err()) {
        note += " A lost packet has a row of its own, even if TCP then delivers its message.";
    }
    if drawn.len() < arrows.len() {
        let (drawn, all) = (drawn.len(), arrows.len());
        note += &format!(
            " These are {drawn} of {all} rows: those that led to the first replies, and the earliest."
        );
    }
    let hosts = hosts(&arrows, &drawn).into_iter();
    let marked = |(place, arrow)| (arrow, drawn.contains(&place));
    Ok(Followed::Drawn(Sequence {
        hosts: hosts.map(|host| (host, name(run, host))).collect(),
        arrows: arrows.into_iter().enumerate().map(marked).collect(),
        note,
    }))
}

fn name(run: &Run, host: u32) -> String {
    let server = u64::from(host).checked_sub(run.info.shape.peers);
    let server = server.and_then(|place| SERVERS.get(place as usize));
    server.map_or_else(|| format!("peer {host}"), |&name| name.to_owned())
}

/// The ends of the `chosen` arrows, in order of appearance.
fn hosts(arrows: &[Arrow], chosen: &BTreeSet<usize>) -> Vec<u32> {
    let mut seen = BTreeSet::new();
    let ends = chosen
        .iter()
        .flat_map(|&place| [arrows[place].from, arrows[place].to]);
    ends.filter(|&host| seen.insert(host)).collect()
}

/// The message at `place`, the last that its sender had received before, and so on.
fn with_causes(arrows: &[Arrow], place: usize) -> impl Iterator<Item = usize> {
    std::iter::successors(Some(place), |&place| {
        let Arrow { from, sent, .. } = arrows[place];
        let arrival = |(earlier, arrow): (usize, &Arrow)| {
            let time = *arrow.arrival.as_ref().ok()?;
            (arrow.to == from && time <= sent).then_some((time, earlier))
        };
        Some(
            arrows[..place]
                .iter()
                .enumerate()
                .filter_map(arrival)
                .max()?
                .1,
        )
    })
}

/// All messages if they fit. Of a flood, the paths of the first replies, and then the earliest.
fn worth_drawing(arrows: &[Arrow]) -> BTreeSet<usize> {
    let (first, mut chosen) = (&arrows[0], BTreeSet::new());
    let mut add_if_fits = |places: &mut dyn Iterator<Item = usize>| {
        let more: BTreeSet<usize> = chosen.iter().copied().chain(places).collect();
        if more.len() <= MOST_ARROWS && hosts(arrows, &more).len() <= MOST_HOSTS {
            chosen = more;
        }
    };
    let is_reply = |&place: &usize| {
        let arrow = &arrows[place];
        arrow.to == first.from && arrow.kind != first.kind && arrow.arrival.is_ok()
    };
    let mut replies = Vec::from_iter((0..arrows.len()).filter(is_reply));
    replies.sort_by_key(|&place| arrows[place].arrival.clone());
    for reply in replies.into_iter().take(MOST_ARROWS) {
        add_if_fits(&mut with_causes(arrows, reply).take(MOST_ARROWS + 1));
    }
    for place in 0..arrows.len() {
        add_if_fits(&mut [place].into_iter());
    }
    chosen
}
