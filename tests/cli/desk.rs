//! A temporary folder in which the command is run.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use tempfile::TempDir;

/// A Pastry small enough to run in a few milliseconds.
pub const SMALL: &str = r#"duration = "60s"
replications = 2
[peers]
count = 12
join_window = "10s"
[content]
objects = 10
size = "5kB"
[workload]
start = "20s"
interval = "10s"
[[overlay]]
kind = "pastry"
"#;

pub const LINKS: &str = "a,b,bandwidth_bps,delay_s,queue_packets,loss\n0,1,1000000,0.01,50,0\n";
pub const FLOWS: &str = "id,kind,src,dst,start_s,stop_s,packet_bytes,rate_bps,bytes
0,udp,0,1,0,1,1000,80000,0
";
/// One flow over one link.
pub const FLOWS_ALONE: &str = r#"duration = "2s"
replications = 1
underlay = { kind = "file", file = "links.csv" }
traffic.file = "flows.csv"
"#;

pub struct Desk(TempDir);

/// What a command printed, and its exit code.
#[derive(Debug)]
pub struct Said {
    pub code: Option<i32>,
    pub out: String,
    pub err: String,
}

pub type Row = BTreeMap<String, String>;

impl Desk {
    /// A desk with `scenario` in the file `s.toml`.
    pub fn with(scenario: &str) -> Self {
        let desk = Self(TempDir::new().unwrap());
        desk.write("s.toml", scenario);
        desk
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_overlaysim"));
        command.current_dir(self.0.path()).args(arguments);
        command
    }

    pub fn call(&self, arguments: &[&str]) -> Said {
        Said::by(&mut self.command(arguments))
    }

    /// Runs `s.toml` into `out`, without figures.
    pub fn run(&self, out: &str, arguments: &[&str]) -> Said {
        self.call(&[&["run", "s.toml", "--no-plots", "--out", out], arguments].concat())
    }

    /// The names in a folder, sorted.
    pub fn list(&self, dir: &str) -> Vec<String> {
        let entries = fs::read_dir(self.path(dir)).into_iter().flatten();
        let names = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap());
        let mut names: Vec<String> = names.collect();
        names.sort();
        names
    }

    pub fn rows(&self, name: &str) -> Vec<Row> {
        let mut reader = csv::Reader::from_path(self.path(name)).unwrap();
        reader.deserialize().map(Result::unwrap).collect()
    }

    /// The content of every file below `dir` whose name has this `ending`.
    pub fn files(&self, dir: &str, ending: &str) -> BTreeMap<PathBuf, Vec<u8>> {
        let (root, mut files) = (self.path(dir), BTreeMap::new());
        let mut pending = vec![root.clone()];
        while let Some(path) = pending.pop() {
            if path.is_dir() {
                pending.extend(path.read_dir().unwrap().map(|entry| entry.unwrap().path()));
            } else if path.to_string_lossy().ends_with(ending) {
                let name: &Path = path.strip_prefix(&root).unwrap();
                files.insert(name.to_owned(), fs::read(&path).unwrap());
            }
        }
        files
    }

    /// Everything below `dir`: each file's content, each link's target, and nothing for a folder.
    pub fn snapshot(&self, dir: &str) -> BTreeMap<String, Option<Vec<u8>>> {
        let mut found = BTreeMap::new();
        for name in self.list(dir).iter().map(|name| format!("{dir}/{name}")) {
            let content = self.content(&name);
            if content.is_none() {
                found.extend(self.snapshot(&name));
            }
            found.insert(name, content);
        }
        found
    }

    /// A file's content or a link's target.
    pub fn content(&self, name: &str) -> Option<Vec<u8>> {
        match fs::read_link(self.path(name)) {
            Ok(target) => Some(target.into_os_string().into_encoded_bytes()),
            Err(_) => fs::read(self.path(name)).ok(),
        }
    }

    /// Copies the files below `from`, which may lie outside the desk.
    pub fn copy(&self, from: &str, to: &str) {
        for (name, bytes) in self.files(from, "") {
            self.write(&format!("{to}/{}", name.display()), bytes);
        }
    }

    #[track_caller]
    pub fn assert_same_csv(&self, a: &str, b: &str) {
        let (a, b) = (self.files(a, ".csv"), self.files(b, ".csv"));
        assert!(a.contains_key(Path::new("summary.csv")));
        assert_eq!(Vec::from_iter(a.keys()), Vec::from_iter(b.keys()));
        for (name, bytes) in &a {
            assert!(*bytes == b[name], "{} differs", name.display());
        }
    }
}

impl Said {
    pub fn by(command: &mut Command) -> Self {
        let output = command.output().unwrap();
        Self {
            code: output.status.code(),
            out: String::from_utf8(output.stdout).unwrap(),
            err: String::from_utf8(output.stderr).unwrap(),
        }
    }

    #[track_caller]
    pub fn succeeds(self) -> Self {
        assert_eq!(self.code, Some(0), "{}", self.err);
        self
    }

    #[track_caller]
    pub fn fails(self, code: i32, message: &str) -> Self {
        let said = &self.err;
        assert!(said.contains(message), "{said:?} lacks {message:?}");
        assert_eq!(self.code, Some(code), "{said}");
        self
    }

    /// How many runs it carried out.
    pub fn runs(&self) -> usize {
        self.err.lines().filter(|l| l.starts_with('[')).count()
    }
}
