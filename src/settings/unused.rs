//! Keys that a scenario sets in vain.

use overlaysim_protocols::WorkloadKind;

use super::{Churn, Settings, Start};

impl Settings {
    /// A warning for each key that is set, but that nothing reads under the other settings, and for
    /// what would begin only after the end.
    pub fn unused_keys(&self) -> Vec<String> {
        let default = Self::default();
        let mut warnings = Vec::new();
        let mut warn_if = |is_set: bool, key: &str| {
            warnings.extend(is_set.then(|| format!("{key} has no effect in this scenario")));
        };
        for key in self.of_workloads().unused_keys() {
            warn_if(true, key);
        }
        let is_broadcast = self.workload.kind == WorkloadKind::Broadcast;
        warn_if(is_broadcast && self.trace.follow.is_some(), "trace.follow");
        if let Some(churn) = self.churn.as_ref().filter(|churn| churn.file.is_none()) {
            warn_if(churn.trace != Churn::default().trace, "churn.trace");
        }
        if self.peers.start != Start::Join {
            let is_set = self.peers.join_window != default.peers.join_window;
            warn_if(is_set, "peers.join_window");
        }
        for (index, fault) in self.fault.iter().enumerate() {
            warn_if(fault.at >= self.duration, &format!("fault.{index}"));
        }
        if let Some(crowd) = &self.workload.flash_crowd {
            warn_if(crowd.at >= self.duration, "workload.flash_crowd");
        }
        for (index, change) in self
            .churn
            .iter()
            .flat_map(|churn| &churn.change)
            .enumerate()
        {
            warn_if(change.at >= self.duration, &format!("churn.change.{index}"));
        }
        warnings.extend(self.peers.unused_keys(self));
        warnings
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_would_begin_after_the_end_is_warned_of() {
        let scenario = "duration = '100s'
            fault = [{ at = '99s' }, { at = '100s' }]
            workload.flash_crowd.at = '600s'
            churn.change = [{ at = '2min', uptime = '1h' }]";
        let settings: Settings = toml::from_str(scenario).unwrap();
        let keys = ["fault.1", "workload.flash_crowd", "churn.change.0"];
        let expected = keys.map(|key| format!("{key} has no effect in this scenario"));
        assert_eq!(settings.unused_keys(), expected);
    }
}
