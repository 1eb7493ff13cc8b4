//! A run's name, which is also that of its folder.

use overlaysim_traces::{SweptValue, digest};

/// Stands for the overlay in a run that has none.
const FLOWS_ALONE: &str = "flows";
/// File systems allow 255 bytes.
const LONGEST: usize = 120;
const DIGEST_DIGITS: usize = 10;

/// A name such as `pastry_peers.count=500_r0`, safe in a path, a shell and a spreadsheet.
///
/// It depends on what the run is and not on the rest of the plan. Where characters have to be
/// dropped, a digest of the whole keeps it unique.
pub(super) fn run_name(overlay: Option<&str>, sweep: &[SweptValue], replication: u32) -> String {
    let overlay = overlay.unwrap_or(FLOWS_ALONE);
    let mut sweep: Vec<&SweptValue> = sweep.iter().collect();
    sweep.sort();
    let (mut exact, mut name) = (overlay.to_owned(), plain(overlay));
    for SweptValue { key, value, .. } in sweep {
        let own = key.strip_prefix(&format!("overlay.{overlay}."));
        let key = own.or(key.strip_prefix("overlay.*.")).unwrap_or(key);
        exact += &format!("_{key}={value}");
        name += &format!("_{}={}", plain(key), plain(value));
    }
    let is_ambiguous = name != exact || name.len() > LONGEST;
    if is_ambiguous {
        name.truncate(LONGEST);
        name += &format!("_{}", &digest(exact.as_bytes())[..DIGEST_DIGITS]);
    }
    format!("{}_r{replication}", name.trim_start_matches('_'))
}

/// The words of `text`, joined by hyphens.
fn plain(text: &str) -> String {
    let is_kept = |c: char| c.is_ascii_alphanumeric() || matches!(c, '.' | '_');
    let words = text.split(|c| !is_kept(c));
    let words = words.map(|word| word.trim_start_matches(['.', '_']));
    let words: Vec<&str> = words.filter(|word| !word.is_empty()).collect();
    words.join("-")
}

/// Whether `name` could be a run's, and so cannot lead out of a folder.
pub(super) fn is_run_name(name: &str) -> bool {
    let is_allowed = |c: char| c.is_ascii_alphanumeric() || matches!(c, '.' | '_' | '-' | '=');
    let replication = name.rsplit_once("_r").map(|(_, number)| number);
    name.starts_with(|c: char| c.is_ascii_alphanumeric())
        && name.chars().all(is_allowed)
        && replication.is_some_and(|number| number.parse::<u32>().is_ok())
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn a_name_reads_as_the_run_whatever_the_order_of_the_sweep() {
        let a = SweptValue::new("peers.count", "50");
        let b = SweptValue::new("overlay.p.bits", "4");
        let expected = "p_bits=4_peers.count=50_r2";
        assert_eq!(run_name(Some("p"), &[a.clone(), b.clone()], 2), expected);
        assert_eq!(run_name(Some("p"), &[b, a], 2), expected);
        assert_eq!(run_name(None, &[], 0), "flows_r0");
    }

    #[test]
    fn any_text_gives_a_safe_name_of_its_own() {
        let long = "x".repeat(400);
        let texts = [
            "<b>x</b>",
            "=1+1",
            "../x",
            "x",
            "a; b",
            "a-b",
            "a b",
            "..",
            "-rf",
            "로사리",
            "장미",
            &long,
        ];
        let mut names = BTreeSet::new();
        for overlay in texts {
            for value in texts {
                let name = run_name(Some(overlay), &[SweptValue::new("key", value)], 0);
                assert!(is_run_name(&name) && name.len() < 200, "{name}");
                assert!(names.insert(name));
            }
        }
    }
}
