//! Tcl's variables, which belong to the procedure that sets them unless it says otherwise.

use rustc_hash::FxHashMap;

use super::tcl::Value;

/// The variables of the script itself, or of one call.
#[derive(Default)]
struct Frame {
    values: FxHashMap<String, Value>,
    /// The frame and the name that `global` or `upvar` made a name stand for.
    links: FxHashMap<String, (usize, String)>,
}

pub(super) struct Variables(Vec<Frame>);

impl Variables {
    pub fn new() -> Self {
        Self(vec![Frame::default()])
    }

    pub fn enter(&mut self) {
        self.0.push(Frame::default());
    }

    pub fn leave(&mut self) {
        self.0.pop();
    }

    fn innermost(&self) -> usize {
        self.0.len() - 1
    }

    /// The frame that holds what `frame` calls `name`, and its name there.
    fn resolve(&self, frame: usize, name: &str) -> (usize, String) {
        if let Some(global) = name.strip_prefix("::") {
            return (0, global.to_owned());
        }
        let (array, index) = name.split_at(name.find('(').unwrap_or(name.len()));
        match self.0[frame].links.get(array) {
            Some((frame, array)) => (*frame, format!("{array}{index}")),
            None => (frame, name.to_owned()),
        }
    }

    pub fn get(&self, name: &str) -> Option<&str> {
        let (frame, name) = self.resolve(self.innermost(), name);
        self.0[frame].values.get(&name)?.as_deref()
    }

    pub fn set(&mut self, name: &str, value: Value) {
        let (frame, name) = self.resolve(self.innermost(), name);
        self.0[frame].values.insert(name, value);
    }

    /// Makes `local` stand for `other` of the frame that is `levels` calls further out, or else of
    /// the script itself.
    pub fn link(&mut self, local: &str, other: &str, levels: Option<usize>) {
        let here = self.innermost();
        let there = levels.map_or(0, |levels| here.saturating_sub(levels));
        let target = self.resolve(there, other);
        self.0[here].links.insert(local.to_owned(), target);
    }
}
