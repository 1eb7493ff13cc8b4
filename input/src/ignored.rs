//! Naming what a reader left out or assumed.

use crate::quoted;

/// The most names of one kind that a warning lists.
const MOST_NAMED: usize = 50;
/// Lines are longer than names, and a few show what the rest are like.
const MOST_LINES: usize = 3;

/// What a reader left out, gathered into one note for each kind of thing.
#[derive(Debug, Default)]
pub struct Ignored {
    names: Vec<(&'static str, Vec<Box<str>>)>,
    lines: Vec<Lines>,
}

#[derive(Debug)]
struct Lines {
    kind: &'static str,
    count: usize,
    first: Vec<String>,
}

impl Ignored {
    /// Records the name of something of a `kind` such as "edge attributes". Repeats count once.
    pub fn name(&mut self, kind: &'static str, name: &str) {
        let Some((_, names)) = self.names.iter_mut().find(|(known, _)| *known == kind) else {
            return self.names.push((kind, vec![name.into()]));
        };
        if names.len() <= MOST_NAMED && !names.iter().any(|known| **known == *name) {
            names.push(name.into());
        }
    }

    /// Records a line, or a part of one, of a `kind` such as "lines above the header".
    pub fn line(&mut self, kind: &'static str, number: usize, content: &str) {
        let place = self.lines.iter().position(|lines| lines.kind == kind);
        let place = place.unwrap_or_else(|| {
            let (count, first) = (0, Vec::new());
            self.lines.push(Lines { kind, count, first });
            self.lines.len() - 1
        });
        let lines = &mut self.lines[place];
        lines.count += 1;
        if lines.count <= MOST_LINES {
            let example = format!("{} on line {number}", quoted(content.trim()));
            lines.first.push(example);
        }
    }

    /// The notes, which do not name the file.
    pub fn notes(&self) -> Vec<String> {
        let of_lines = self.lines.iter().map(|Lines { kind, count, first }| {
            let more = if *count > MOST_LINES { " and more" } else { "" };
            format!("ignored {kind} ({count}): {}{more}", first.join(", "))
        });
        let of_names = self.names.iter().map(|(kind, names)| {
            let names = listed(names.iter().map(|name| quoted(name)));
            format!("ignored {kind}: {names}")
        });
        of_lines.chain(of_names).collect()
    }
}

/// `items` with commas between them, cut short if they are very many.
pub fn listed(items: impl IntoIterator<Item = String>) -> String {
    let mut items = items.into_iter();
    let shown: Vec<String> = items.by_ref().take(MOST_NAMED).collect();
    let more = items.next().map_or("", |_| " and more");
    shown.join(", ") + more
}

/// The note that `rule` was applied to `count` of `what`, unless there were none.
pub fn counted(count: usize, what: &str, rule: &str) -> Option<String> {
    (count > 0).then(|| format!("{what} ({count}): {rule}"))
}
