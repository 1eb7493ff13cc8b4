//! Running as much Tcl as topology generators write: variables, loops and procedures.

use overlaysim_input::{Text, limits, quoted};
use rustc_hash::FxHashMap;

use super::network::{Network, builds};
use super::tcl::{self, Value, bare};
use super::variables::Variables;

/// The bytes of commands that a script may run, for each byte that it has, and in any case.
const WORK_PER_BYTE: usize = 200;
const LEAST_WORK: usize = 100 * limits::NODES as usize;
/// Commands that print, or that give a procedure's result.
const WITHOUT_EFFECT: [&str; 3] = ["puts", "flush", "return"];
/// Commands that change the variable that follows them.
const ASSIGNMENTS: [&str; 5] = ["set", "incr", "append", "lappend", "unset"];

/// A cause, and the words of the script that are to blame.
pub(super) type Fault<'a> = (&'a str, String);

struct Procedure<'a> {
    name: &'a str,
    parameters: &'a str,
    body: &'a str,
    was_called: bool,
}

pub(super) struct Script<'a> {
    pub network: Network,
    variables: Variables,
    procedures: Vec<Procedure<'a>>,
    numbers: FxHashMap<&'a str, usize>,
    work_left: usize,
    depth: usize,
    /// How many loops are running.
    loops: usize,
}

impl<'a> Script<'a> {
    /// Runs the script, and then each procedure that builds a network but was never called.
    pub fn run(text: &'a Text) -> Result<Network, Fault<'a>> {
        let mut script = Self {
            network: Network::new(),
            variables: Variables::new(),
            procedures: Vec::new(),
            numbers: FxHashMap::default(),
            work_left: LEAST_WORK + WORK_PER_BYTE * text.as_str().len(),
            depth: 0,
            loops: 0,
        };
        script.block(text.as_str())?;
        for number in 0..script.procedures.len() {
            let Procedure {
                name,
                body,
                was_called,
                ..
            } = script.procedures[number];
            if !was_called && builds(body) {
                script.call(number, &[])?;
            } else if !was_called {
                script.network.ignore("procedures", name);
            }
        }
        Ok(script.network)
    }

    /// Returns the value of its last command.
    fn block(&mut self, body: &'a str) -> Result<Value, Fault<'a>> {
        self.depth += 1;
        self.work_left = self.work_left.saturating_sub(body.len() + 1);
        if self.depth > limits::NESTING || self.work_left == 0 {
            return Err((
                body,
                "the script nests too deeply or runs too long".to_owned(),
            ));
        }
        let mut last = None;
        for command in tcl::commands(body) {
            let unclosed = |at| (at, "a brace, bracket or quote is never closed".to_owned());
            last = self.command(&command.map_err(unclosed)?)?;
        }
        self.depth -= 1;
        Ok(last)
    }

    fn command(&mut self, words: &[&'a str]) -> Result<Value, Fault<'a>> {
        match *words {
            [name, ..] if WITHOUT_EFFECT.contains(&name) => {}
            ["set", name, value] => {
                let (name, value) = (self.known(name)?, self.value(value)?);
                self.network.name_node(value.as_deref(), &name);
                self.variables.set(&name, value);
            }
            ["global", ref names @ ..] => {
                for name in names {
                    self.variables.link(name, name, None);
                }
            }
            ["upvar", ref words @ ..] => {
                let (level, pairs) = words.split_at(words.len() % 2);
                let levels = level.first().map_or(Some(1), |level| level.parse().ok());
                for &[other, local] in pairs.as_chunks().0 {
                    if let Some(other) = self.value(other)? {
                        self.variables.link(local, &other, levels);
                    }
                }
            }
            ["incr", name, ref step @ ..] => {
                let name = &self.known(name)?;
                let step = step
                    .first()
                    .map_or(Ok(Some(1)), |step| self.integer(step))?;
                let held = self
                    .variables
                    .get(name)
                    .and_then(|value| value.parse::<i64>().ok());
                let sum = held
                    .zip(step)
                    .and_then(|(held, step)| held.checked_add(step));
                self.variables.set(name, sum.map(|sum| sum.to_string()));
            }
            // BRITE leaves out the blank before the parameters, and the `;` before a last comment.
            ["proc", name, body, ref rest @ ..]
                if name.ends_with("{}")
                    && rest.first().is_none_or(|word| word.starts_with('#')) =>
            {
                self.define(name.trim_end_matches("{}"), "", body)
            }
            ["proc", name, parameters, body] => self.define(name, parameters, body),
            ["for", start, test, step, body] if builds(body) => {
                self.repeat([start, test, step, body].map(bare))?
            }
            ["foreach", name, list, body] if builds(body) => {
                for item in tcl::items(&self.known(list)?) {
                    self.variables.set(name, Some(item.to_owned()));
                    self.turn(bare(body))?;
                }
            }
            ["if", _, body] if self.only_prints(body) => {}
            ["lindex", list, place] => {
                let (list, place) = (self.value(list)?, self.integer(place)?);
                let item = |(list, place): (String, i64)| {
                    Some(tcl::items(&list).nth(place.try_into().ok()?)?.to_owned())
                };
                return Ok(list.zip(place).and_then(item));
            }
            ["expr", ref terms @ ..] => {
                return Ok(self.expression(terms)?.map(|number| number.to_string()));
            }
            ["new", "Simulator", ..] | ["Simulator", "instance"] => {}
            [object, method, ref arguments @ ..]
                if object.starts_with(['$', '[']) && Network::knows(method) =>
            {
                let values: Result<Vec<Value>, _> =
                    arguments.iter().map(|word| self.value(word)).collect();
                let outcome = self.network.apply(method, arguments, &values?);
                return outcome.map_err(|cause| (object, cause));
            }
            [name, ref arguments @ ..] if self.numbers.contains_key(name) => {
                self.call(self.numbers[name], arguments)?
            }
            _ => self.pass_over(words)?,
        }
        Ok(None)
    }

    fn define(&mut self, name: &'a str, parameters: &'a str, body: &'a str) {
        self.numbers.insert(name, self.procedures.len());
        self.procedures.push(Procedure {
            name,
            parameters: bare(parameters),
            body: bare(body),
            was_called: false,
        });
    }

    /// Runs the body of a loop once.
    fn turn(&mut self, body: &'a str) -> Result<(), Fault<'a>> {
        self.loops += 1;
        self.block(body)?;
        self.loops -= 1;
        Ok(())
    }

    /// Names a command that is not run, or refuses it if the network would then be wrong.
    fn pass_over(&mut self, words: &[&'a str]) -> Result<(), Fault<'a>> {
        if words.iter().any(|word| builds(word)) {
            let cause = format!(
                "{} makes nodes or links, but is not run; only `for`, `foreach` and `proc` are",
                quoted(words[0])
            );
            return Err((words[0], cause));
        }
        let inner = || words.iter().flat_map(|word| tcl::atoms(word));
        let jump = inner().find(|word| matches!(*word, "break" | "continue"));
        if let Some(jump) = jump.filter(|_| self.loops > 0) {
            let cause = format!("`{jump}` is not run, and this loop makes nodes or links");
            return Err((jump, cause));
        }
        let is_method = words[0].starts_with(['$', '[']) && words.len() > 1;
        self.network
            .ignore("commands", words[usize::from(is_method)]);
        // What the command may have changed is no longer known.
        let bodies = words.iter().filter(|word| word.starts_with('{'));
        let atoms = Vec::from_iter(bodies.flat_map(|body| tcl::atoms(body)));
        for pair in atoms.windows(2).chain(words.get(..2)) {
            if ASSIGNMENTS.contains(&pair[0]) {
                self.variables.set(pair[1], None);
            }
        }
        Ok(())
    }

    fn only_prints(&self, body: &str) -> bool {
        tcl::commands(bare(body))
            .all(|words| words.is_ok_and(|words| WITHOUT_EFFECT.contains(&words[0])))
    }

    fn call(&mut self, number: usize, arguments: &[&'a str]) -> Result<(), Fault<'a>> {
        self.procedures[number].was_called = true;
        let Procedure {
            parameters, body, ..
        } = self.procedures[number];
        let values: Result<Vec<Value>, _> = arguments.iter().map(|word| self.value(word)).collect();
        let mut values = values?.into_iter();
        self.variables.enter();
        for parameter in tcl::items(parameters) {
            let mut parts = tcl::items(parameter).map(str::to_owned);
            let (name, default) = (parts.next().unwrap_or_default(), parts.next());
            self.variables.set(&name, values.next().unwrap_or(default));
        }
        self.block(body)?;
        self.variables.leave();
        Ok(())
    }

    /// A `for` loop whose test compares two numbers.
    fn repeat(&mut self, [start, test, step, body]: [&'a str; 4]) -> Result<(), Fault<'a>> {
        let unknown = || {
            (
                test,
                format!("the test {} is not like `$i < 100`", quoted(test)),
            )
        };
        let (left, right) = test.split_once('<').ok_or_else(unknown)?;
        let (is_inclusive, right) = (right.starts_with('='), right.trim_start_matches('='));
        self.block(start)?;
        let mut turns_left = u64::from(limits::NODES) + 1;
        loop {
            let (now, end) = self
                .integer(left.trim())?
                .zip(self.integer(right.trim())?)
                .ok_or_else(unknown)?;
            if now > end || (now == end && !is_inclusive) {
                return Ok(());
            }
            if now.abs_diff(end) >= std::mem::replace(&mut turns_left, now.abs_diff(end)) {
                return Err((
                    test,
                    format!(
                        "a loop comes no nearer to its end, or is longer than the limit of {}",
                        limits::NODES
                    ),
                ));
            }
            self.turn(body)?;
            self.block(step)?;
        }
    }

    fn expression(&mut self, words: &[&'a str]) -> Result<Option<i64>, Fault<'a>> {
        let parts: Result<Option<String>, _> = words
            .iter()
            .map(|word| self.substitute(bare(word), 0))
            .collect();
        Ok(parts?.and_then(|sum| tcl::arithmetic(&sum)))
    }

    fn integer(&mut self, word: &'a str) -> Result<Option<i64>, Fault<'a>> {
        Ok(self.value(word)?.and_then(|value| value.parse().ok()))
    }

    fn known(&mut self, word: &'a str) -> Result<String, Fault<'a>> {
        self.value(word)?
            .ok_or_else(|| (word, format!("the value of {} is not known", quoted(word))))
    }

    fn value(&mut self, word: &'a str) -> Result<Value, Fault<'a>> {
        match word.starts_with('{') {
            true => Ok(Some(bare(word).to_owned())),
            false => self.substitute(bare(word), 0),
        }
    }

    /// Puts in the values of variables and of commands in brackets.
    fn substitute(&mut self, word: &'a str, depth: usize) -> Result<Value, Fault<'a>> {
        let unclosed = || {
            (
                word,
                "a bracket is never closed, or nested too deeply".to_owned(),
            )
        };
        let inside = |text: &'a str, open, close| {
            let end = tcl::closing(text, open, close).filter(|_| depth < limits::NESTING);
            end.map(|end| (&text[1..end], &text[end + 1..]))
                .ok_or_else(unclosed)
        };
        let (mut whole, mut rest) = (Some(String::new()), word);
        while let Some(at) = rest.find(['$', '[']) {
            let (plain, marked) = rest.split_at(at);
            let part;
            if marked.starts_with('[') {
                let (command, after) = inside(marked, b'[', b']')?;
                (part, rest) = (self.block(command)?, after);
            } else {
                let after =
                    marked[1..].trim_start_matches(|c: char| c.is_alphanumeric() || c == '_');
                let stem = &marked[1..marked.len() - after.len()];
                let (name, after) = match after.as_bytes() {
                    [b'(', ..] => {
                        let (index, after) = inside(after, b'(', b')')?;
                        (
                            self.substitute(index, depth + 1)?
                                .map(|index| format!("{stem}({index})")),
                            after,
                        )
                    }
                    [b'{', ..] if stem.is_empty() => inside(after, b'{', b'}')
                        .map(|(name, after)| (Some(name.to_owned()), after))?,
                    _ => (Some(stem.to_owned()), after),
                };
                (part, rest) = (
                    name.and_then(|name| self.variables.get(&name).map(str::to_owned)),
                    after,
                );
            }
            let length = part.as_ref().map_or(0, String::len);
            self.work_left = self
                .work_left
                .checked_sub(length)
                .ok_or((word, "the script runs too long".to_owned()))?;
            whole = whole.zip(part).map(|(whole, part)| whole + plain + &part);
        }
        Ok(whole.map(|whole| whole + rest))
    }
}
