//! Following more messages than there is room for.

use overlaysim_traces::RunShape;

use super::*;
use crate::workloads::{ContentSettings, WorkloadSettings};

#[test]
fn without_room_a_message_is_given_up_once_it_is_at_rest_and_late_copies_are_told_of() {
    let (dir, at) = (tempfile::tempdir().unwrap(), Time::from_secs);
    let mut writer = RunWriter::create(dir.path(), RunShape::default()).unwrap();
    let plan = Plan {
        content: &ContentSettings::default(),
        workload: &WorkloadSettings::default(),
        seed: 1,
        peers: 4,
        bits: 8,
        is_converged: false,
        has_bounded_stores: false,
        publish_at: Time::ZERO,
        start: Time::ZERO,
        warmup: Time::ZERO,
        duration: at(100),
        metrics_interval: at(10),
    };
    let mut broadcasts = Broadcasts::new(&plan, &mut writer);
    broadcasts.room = 4;
    for peer in 0..4 {
        broadcasts.on_presence(Time::ZERO, PeerId(peer), true);
    }
    let [message, next] =
        [0, 1].map(|time| broadcasts.publish_from(at(time), PeerId(0)).unwrap().0);
    let copy = Record::Delivered { message, hops: 1 };
    broadcasts.hear(at(8), PeerId(1), &copy);
    broadcasts.on_step(&mut writer, at(17), at(17));
    assert!(broadcasts.deliveries(message).is_some());
    broadcasts.on_step(&mut writer, at(18), at(18));
    assert!(broadcasts.deliveries(message).is_none() && broadcasts.deliveries(next).is_some());

    for peer in [1, 2, 2] {
        broadcasts.hear(at(20), PeerId(peer), &copy);
    }
    let cautions = broadcasts.finish(&mut writer, at(100));
    let late = cautions
        .iter()
        .find(|caution| caution.name == "late-copies");
    assert!(late.unwrap().detail.starts_with("1 of 6 deliveries"));
}
