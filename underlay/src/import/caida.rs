//! CAIDA's AS relationships: `a|b|relationship` on each line, perhaps with its source.

use overlaysim_input::{InputError, Text, quoted};

use super::draft::Draft;
use super::fields::{self, EXTRA_VALUES};

/// A provider and its customer, two peers, a customer and its provider, two siblings.
const RELATIONSHIPS: [&str; 4] = ["-1", "0", "1", "2"];

/// The oldest files have blanks for bars.
fn words(line: &str) -> Vec<&str> {
    let words = line.split(['|', ' ', '\t', ',', ';']);
    words
        .map(|word| word.trim_matches('"'))
        .filter(|word| !word.is_empty())
        .collect()
}

/// Whether most of the first lines are links, and bars or a -1 show that they have no weights.
pub(super) fn is_likely(text: &Text) -> bool {
    const LINES_TRIED: usize = 1_000;
    let is_number = |word: &str| word.parse::<u32>().is_ok();
    let is_link = |line: &&str| match words(line)[..] {
        [a, b, kind, ref rest @ ..] => {
            let has_no_more_numbers = rest.first().is_none_or(|word| word.parse::<f64>().is_err());
            is_number(a) && is_number(b) && RELATIONSHIPS.contains(&kind) && has_no_more_numbers
        }
        _ => false,
    };
    let lines = text.data_lines().take(LINES_TRIED).map(|(_, line)| line);
    let mut links = lines.clone().filter(is_link);
    2 * links.clone().count() > lines.count()
        && links.any(|line| line.contains('|') || line.contains("-1"))
}

pub(super) fn read(text: &Text) -> Result<Draft, InputError> {
    let mut draft = Draft::new();
    for (number, line) in text
        .data_lines()
        .filter(|(_, line)| !words(line).is_empty())
    {
        add_link(&mut draft, number, line).map_err(|cause| text.error(number, cause))?;
    }
    draft.mark_directions();
    let note = "the relationships are ignored: each AS is one router, and a route may pass \
                through a customer, which BGP's policies forbid";
    draft.notes.push(note.to_owned());
    Ok(draft)
}

fn add_link(draft: &mut Draft, number: usize, line: &str) -> Result<(), String> {
    let [a, b, relationship, ref rest @ ..] = words(line)[..] else {
        return Err(format!("{} is not like 64500|64501|-1", quoted(line)));
    };
    fields::count(a, "first AS")?;
    fields::count(b, "second AS")?;
    if !RELATIONSHIPS.contains(&relationship) {
        return Err(format!(
            "the relationship must be -1, 0, 1 or 2, not {}",
            quoted(relationship)
        ));
    }
    if !rest.is_empty() {
        draft.ignored.line(EXTRA_VALUES, number, &rest.join("|"));
    }
    draft.join(a, b)
}
