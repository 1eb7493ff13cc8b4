//! GossipSub's folder builds outside this crate, and its frames have the sizes of the real ones.

use overlaysim_protocols::*;
use overlaysim_units::Size;

#[allow(dead_code, unused_imports)]
#[path = "../src/overlays/gossipsub/mod.rs"]
mod copy;

#[test]
fn frames_are_as_long_as_their_protocol_buffers_inside_yamux() {
    use copy::Frame;
    let (topic, id) = (Topic(0), BroadcastId(0));
    let block = harness::broadcast(id, topic, Size::from_bytes(131_072), PeerId(0));
    for (frame, encoded, yamux_frames) in [
        (Frame::Data(block, 1), 131_072 + 51, 9),
        (Frame::Subscribe(topic), 45, 1),
        (Frame::Graft(topic), 45, 1),
        (Frame::Prune(topic), 47, 1),
        (Frame::IHave(topic, [id].into()), 67, 1),
        (Frame::IWant([id].into()), 27, 1),
        (Frame::IDontWant(id), 27, 1),
    ] {
        assert_eq!(frame.size(), encoded + 12 * yamux_frames, "{frame:?}");
    }
}
