//! The `lookups` workload: users ask who owns a random key.

use overlaysim_protocols::{Id, QueryId, Request, WorkloadKind, harness};
use overlaysim_units::random::Stream;

use super::{Claim, Kind, Loaded, Outline, Truth, Want, Workload};

pub(super) const KIND: Kind = Kind {
    name: WorkloadKind::Lookups,
    keys: &["workload.interval"],
    warms_up: false,
    has_requests: true,
    memory: |_, _| 0.0,
    validate: |_| Ok(()),
    validate_for: |_, _| Ok(()),
    load: |_| Ok(Loaded::new(|plan, _| Lookups(Outline::of_requests(plan)))),
};

struct Lookups(Outline);

impl Workload for Lookups {
    fn outline(&self) -> &Outline {
        &self.0
    }
}

pub(super) fn request(query: QueryId, want: Want, random: &mut Stream) -> Request {
    let key = match want {
        Want::Key(key) => key,
        _ => Id::random(random),
    };
    harness::request(query, key, None, None)
}

pub(super) fn is_right(truth: &mut Truth, claim: &Claim<'_>) -> bool {
    truth.has_owned_since(claim.holder, claim.request.key, claim.asked)
}
