//! Lists the files of `scripts/scenarios/`, so that each is built into the program under its name.

use std::fmt::Write;
use std::path::PathBuf;
use std::{env, fs, io};

const FOLDER: &str = "scripts/scenarios";

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed={FOLDER}");
    let mut names = Vec::new();
    for entry in fs::read_dir(FOLDER)? {
        let file = entry?.file_name().to_string_lossy().into_owned();
        let name = file.strip_suffix(".toml");
        names.extend(name.filter(|name| !name.starts_with('.')).map(String::from));
    }
    names.sort();

    let mut list = String::new();
    for name in names {
        let file = format!("/{FOLDER}/{name}.toml");
        let text = format!("include_str!(concat!(env!(\"CARGO_MANIFEST_DIR\"), {file:?}))");
        writeln!(list, "BuiltIn {{ name: {name:?}, text: {text} }},").map_err(io::Error::other)?;
    }
    let out = PathBuf::from(env::var_os("OUT_DIR").expect("cargo sets OUT_DIR"));
    fs::write(out.join("built_in.rs"), format!("[\n{list}]\n"))
}
