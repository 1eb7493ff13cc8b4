//! Tcl's rules for parting a script into commands and words.

/// What a word stands for, unless that depends on something outside the script.
pub(super) type Value = Option<String>;
/// The words of one command, each with its braces or quotes.
pub(super) type Command<'a> = Vec<&'a str>;

/// Fails with the place of a brace, bracket or quote that is never closed.
pub(super) fn commands(script: &str) -> impl Iterator<Item = Result<Command<'_>, &str>> {
    let mut rest = script;
    std::iter::from_fn(move || {
        let mut words = Vec::new();
        loop {
            rest = rest.trim_start_matches([' ', '\t']);
            if let Some(continued) = rest.strip_prefix("\\\n") {
                rest = continued;
            } else if words.is_empty() && rest.starts_with('#') {
                rest = rest.split_once('\n').map_or("", |(_, after)| after);
            } else if words.is_empty() && rest.starts_with(['\n', ';']) {
                rest = &rest[1..];
            } else if rest.is_empty() || rest.starts_with(['\n', ';']) {
                return (!words.is_empty()).then_some(Ok(words));
            } else if let Some((word, after)) = split_word(rest) {
                words.push(word);
                rest = after;
            } else {
                return Some(Err(std::mem::take(&mut rest)));
            }
        }
    })
}

/// The items of a list, without their braces.
pub(super) fn items(list: &str) -> impl Iterator<Item = &str> {
    let mut rest = list;
    std::iter::from_fn(move || {
        rest = rest.trim_start_matches(|c: char| c.is_whitespace() || c == '\\' || c == ';');
        let (item, after) = split_word(rest).unwrap_or((rest, ""));
        rest = after;
        (!item.is_empty()).then(|| bare(item))
    })
}

/// The words of a piece of script, however they are nested.
pub(super) fn atoms(script: &str) -> impl Iterator<Item = &str> {
    let words = script.split(|c: char| c.is_whitespace() || "[]{};".contains(c));
    words.filter(|word| !word.is_empty())
}

/// A word without the braces or quotes around it.
pub(super) fn bare(word: &str) -> &str {
    let inside = |open, close| word.strip_prefix(open)?.strip_suffix(close);
    inside('{', '}').or(inside('"', '"')).unwrap_or(word)
}

fn split_word(text: &str) -> Option<(&str, &str)> {
    match text.as_bytes() {
        [b'{', ..] => return Some(text.split_at(closing(text, b'{', b'}')? + 1)),
        [b'"', ..] => return Some(text.split_at(closing(text, b'"', b'"')? + 1)),
        _ => {}
    }
    let mut end = 0;
    loop {
        match text.as_bytes()[end..] {
            [] | [b' ' | b'\t' | b'\n' | b';', ..] | [b'\\', b'\n', ..] => {
                return Some(text.split_at(end));
            }
            [b'[', ..] => end += closing(&text[end..], b'[', b']')? + 1,
            _ => end += 1,
        }
    }
}

/// The offset of the mark that closes the one with which `text` starts.
pub(super) fn closing(text: &str, open: u8, close: u8) -> Option<usize> {
    let (mut depth, mut is_escaped) = (1usize, false);
    let closes = |byte: u8| {
        if byte == close && !is_escaped {
            depth -= 1;
        } else if byte == open && !is_escaped {
            depth += 1;
        }
        is_escaped = byte == b'\\' && !is_escaped;
        depth == 0
    };
    text.bytes().skip(1).position(closes).map(|at| at + 1)
}

/// The value of whole numbers with the four operations, remainders and parentheses.
pub(super) fn arithmetic(sum: &str) -> Option<i64> {
    /// It bounds the depth of the recursion.
    const LONGEST: usize = 200;
    let sum = Some(sum.trim()).filter(|sum| sum.len() <= LONGEST)?;
    if let Ok(number) = sum.parse() {
        return Some(number);
    }
    let last_outside = |signs: &str| {
        let mut depth = 0;
        sum.rfind(|next| {
            depth += i32::from(next == ')') - i32::from(next == '(');
            depth == 0 && signs.contains(next)
        })
    };
    let Some(at) = last_outside("+-").or_else(|| last_outside("*/%")) else {
        return arithmetic(sum.strip_prefix('(')?.strip_suffix(')')?);
    };
    let (left, right) = (arithmetic(&sum[..at])?, arithmetic(&sum[at + 1..])?);
    match &sum[at..=at] {
        "+" => left.checked_add(right),
        "-" => left.checked_sub(right),
        "*" => left.checked_mul(right),
        "/" => (right > 0).then(|| left.div_euclid(right)),
        _ => (right > 0).then(|| left.rem_euclid(right)),
    }
}
