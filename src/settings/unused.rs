//! What a scenario sets in vain.

use super::peers::Class;
use super::{Churn, Peers, Settings, Start};

impl Settings {
    /// What is valid, but surely not meant. `has_peers` is false where flows run alone.
    pub fn warnings(&self, has_peers: bool) -> Vec<String> {
        let unused = self
            .unused_keys()
            .into_iter()
            .chain(self.unused_keys_of_peers());
        let mut warnings = self.late_events(has_peers);
        let start = self.requests_start();
        if let Some(stop) = self.workload.stop.filter(|&stop| stop <= start) {
            warnings.push(format!(
                "no request is made: the start is at {start}, but workload.stop is {stop}"
            ));
        }
        warnings.extend(unused.map(|key| format!("{key} has no effect in this scenario")));
        warnings.extend(self.peers.empty_classes());
        warnings
    }

    /// A warning for each thing that is to begin when the run has ended.
    fn late_events(&self, has_peers: bool) -> Vec<String> {
        let mut warnings = Vec::new();
        let mut warn_if_late = |loss: &str, start| {
            let end = self.duration;
            if start >= end {
                warnings.push(format!(
                    "{loss}: the start is at {start}, but the duration is {end}"
                ));
            }
        };
        if has_peers {
            warn_if_late("no request is made", self.requests_start());
        }
        if let Some(crowd) = &self.workload.flash_crowd {
            warn_if_late("the flash crowd never comes", crowd.at);
        }
        for (index, fault) in self.fault.iter().enumerate() {
            warn_if_late(&format!("fault.{index} never strikes"), fault.at);
        }
        let changes = self.churn.iter().flat_map(|churn| &churn.change);
        for (index, change) in changes.enumerate() {
            warn_if_late(&format!("churn.change.{index} never comes"), change.at);
        }
        warnings
    }

    /// The keys that are set, but that nothing reads under the other settings.
    fn unused_keys(&self) -> Vec<String> {
        let mut keys = self.of_workloads().unused_keys();
        let mut note = |is_unused: bool, key| keys.extend(is_unused.then_some(key));
        if !self.of_workloads().has_requests() {
            note(self.trace.follow.is_some(), "trace.follow");
            note(!self.trace.queries.is_all(), "trace.queries");
        }
        if let Some(churn) = self.churn.as_ref().filter(|churn| churn.file.is_none()) {
            note(churn.trace != Churn::default().trace, "churn.trace");
        }
        let has_window = self.peers.join_window != Peers::default().join_window;
        note(
            has_window && self.peers.start != Start::Join,
            "peers.join_window",
        );
        let replaced = self
            .underlay
            .replaced_access_keys(&self.peers.links())
            .into_iter();
        let replaced = replaced.map(|key| format!("underlay.access.{key}"));
        keys.into_iter().map(String::from).chain(replaced).collect()
    }

    /// The same for what `[peers]` and its classes say of the machines.
    fn unused_keys_of_peers(&self) -> Vec<String> {
        let (peers, mut keys) = (&self.peers, Vec::new());
        let mut note =
            |is_unused: bool, key: &str| keys.extend(is_unused.then(|| format!("peers.{key}")));
        let has_spread = peers.capability_spread != Peers::default().capability_spread;
        note(
            has_spread && !peers.capability.is_random(),
            "capability_spread",
        );
        let moves_content = self.workload.moves_content();
        let all = |has: fn(&Class) -> bool| !peers.class.is_empty() && peers.class.iter().all(has);
        note(
            peers.processing.is_some() && all(|class| class.processing.is_some()),
            "processing",
        );
        let is_unread = !moves_content || all(|class| class.storage.is_some());
        note(peers.storage.is_some() && is_unread, "storage");
        let filled = peers.classes();
        let is_bounded = |class: &Class| moves_content && class.storage.is_some();
        let is_unread = !filled.iter().any(is_bounded) || all(|class| class.eviction.is_some());
        note(peers.eviction.is_some() && is_unread, "eviction");
        for (class, filled) in peers.class.iter().zip(&filled) {
            let key = |key: &str| format!("class.{}.{key}", class.name);
            note(class.storage.is_some() && !moves_content, &key("storage"));
            note(
                class.eviction.is_some() && !is_bounded(filled),
                &key("eviction"),
            );
        }
        keys
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_would_begin_after_the_end_is_warned_of_once() {
        let scenario = "duration = '50s'
            fault = [{ at = '49s' }, { at = '50s' }]
            workload = { start = '10s', flash_crowd.at = '55s' }
            churn.change = [{ at = '59s', uptime = '1h' }]";
        let settings: Settings = toml::from_str(scenario).unwrap();
        let expected = [
            "the flash crowd never comes: the start is at 55s, but the duration is 50s",
            "fault.1 never strikes: the start is at 50s, but the duration is 50s",
            "churn.change.0 never comes: the start is at 59s, but the duration is 50s",
        ];
        assert_eq!(settings.warnings(true), expected);
    }

    #[test]
    fn what_only_requests_and_downloads_heed_is_unused_by_broadcast() {
        let scenario = "workload = { kind = 'broadcast', free_rider_share = 0.9 }
            trace = { follow = 1, queries = 5 }";
        let settings: Settings = toml::from_str(scenario).unwrap();
        let expected = ["workload.free_rider_share", "trace.follow", "trace.queries"];
        assert_eq!(settings.unused_keys(), expected);
    }

    #[test]
    fn a_workload_that_stops_before_it_starts_is_warned_of() {
        let scenario = "workload = { start = '10s', stop = '5s' }";
        let settings: Settings = toml::from_str(scenario).unwrap();
        let expected = "no request is made: the start is at 10s, but workload.stop is 5s";
        assert_eq!(settings.warnings(true), [expected]);
    }
}
