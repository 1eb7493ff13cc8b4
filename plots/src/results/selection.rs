//! Choosing which runs a figure shows, so that a large sweep still gives a readable figure.

use overlaysim_traces::{Group, Run, Study, SweptValue};

use super::labels::overlay_name;

/// With more series than this, keys that are not on the x axis are held at their first value.
const MOST_SERIES: usize = 6;

/// One series of a figure.
#[derive(Debug)]
pub(super) struct Line<'a> {
    pub name: String,
    /// The same for one overlay in every figure that has a series for each overlay.
    pub style: usize,
    /// One group, or one for each value of the key on the x axis.
    pub groups: Vec<Group<'a>>,
}

impl<'a> Line<'a> {
    pub fn runs(&self) -> impl Iterator<Item = &'a Run> {
        self.groups.iter().flat_map(|g| g.runs.iter().copied())
    }
}

/// The series of a figure.
#[derive(Debug)]
pub(super) struct Selection<'a> {
    pub lines: Vec<Line<'a>>,
    /// The keys that are held, with their values.
    held: Vec<(&'a str, &'a str)>,
}

pub(super) fn describe_point<'a>(sweep: impl IntoIterator<Item = &'a SweptValue>) -> String {
    let describe = |swept: &SweptValue| format!("{} = {}", swept.key, swept.value);
    let parts: Vec<String> = sweep.into_iter().map(describe).collect();
    parts.join(", ")
}

/// A run in the user's own words, which its folder's name may have lost.
pub(super) fn describe_run(run: &Run) -> String {
    let overlay = overlay_name(&run.info.overlay);
    let replication = format!("Replication {} of {overlay}", run.info.replication);
    match describe_point(&run.info.sweep).as_str() {
        "" => replication,
        point => format!("{replication}, with {point}"),
    }
}

impl<'a> Selection<'a> {
    /// A series for each overlay and each value of the swept keys other than `x_keys`, holding as
    /// many of those keys as it takes, last first, to keep the series few.
    pub fn new(study: &'a Study, x_keys: &[&str]) -> Self {
        let mut free = study.swept_keys();
        free.retain(|key| !x_keys.contains(key) && study.swept_values(key).len() > 1);
        let mut held = Vec::new();
        loop {
            let lines = lines(study, &free, &held);
            match free.pop() {
                Some(key) if lines.len() > MOST_SERIES => {
                    held.insert(0, (key, study.swept_values(key)[0]));
                }
                _ => return Self { lines, held },
            }
        }
    }

    /// The first run whose `file` is too large to read. A figure of the other runs would mislead.
    pub fn run_too_large(&self, file: &str) -> Option<&'a Run> {
        let mut runs = self.lines.iter().flat_map(Line::runs);
        runs.find(|run| run.is_too_large(file))
    }

    /// Whether `file` is small enough to read in every run.
    pub fn can_read(&self, file: &str) -> bool {
        self.run_too_large(file).is_none()
    }

    /// The number of replications: the most in any group, and a range if some group has fewer.
    pub fn replications(&self) -> String {
        let groups = || self.lines.iter().flat_map(|line| &line.groups);
        let counts = || groups().map(|group| group.runs.len());
        match (counts().min().unwrap_or(0), counts().max().unwrap_or(0)) {
            (least, most) if least == most => most.to_string(),
            (least, most) => format!("{least} to {most}"),
        }
    }

    /// `text`, followed by the values that are held.
    pub fn note(&self, text: &str) -> String {
        let describe = |(key, value): &(&str, &str)| format!("{key} = {value}");
        let held: Vec<String> = self.held.iter().map(describe).collect();
        match held.join(", ").as_str() {
            "" => text.to_owned(),
            held => format!("{text} With {held}."),
        }
    }

    /// The note of a figure with error bars.
    pub fn note_on_error_bars(&self) -> String {
        self.note(&match self.replications().as_str() {
            "1" => "One replication.".to_owned(),
            n => format!("Means of {n} replications, with 95% confidence intervals."),
        })
    }
}

fn lines<'a>(study: &'a Study, free: &[&str], held: &[(&str, &str)]) -> Vec<Line<'a>> {
    let overlays = study.overlays();
    let mut groups = study.groups();
    groups.retain(|group| {
        let agrees = |&(key, value): &(&str, &str)| group.value(key).is_none_or(|v| v == value);
        held.iter().all(agrees)
    });
    groups.sort_by_key(|group| overlays.iter().position(|name| *name == group.overlay));
    let mut lines: Vec<Line<'a>> = Vec::new();
    for group in groups {
        let varied = group.sweep.iter().filter(|s| free.contains(&&*s.key));
        let name = match (overlay_name(group.overlay), describe_point(varied)) {
            (overlay, point) if point.is_empty() => overlay.to_owned(),
            (_, point) if overlays.len() == 1 => point,
            (overlay, point) => format!("{overlay}, {point}"),
        };
        match lines.iter().position(|line| line.name == name) {
            Some(place) => lines[place].groups.push(group),
            // One more than the limit shows that a key must be held.
            None if lines.len() > MOST_SERIES && !free.is_empty() => break,
            None => lines.push(Line {
                name,
                style: lines.len(),
                groups: vec![group],
            }),
        }
    }
    lines
}
