//! How full the members' stores are, as the judge sees them.

use overlaysim_units::Size;

use crate::{Agent, Caution, Members};

/// The share of the members' bounded stores that is in use, if there are any.
pub(crate) fn fill<A: Agent>(members: &Members<'_, A>) -> Option<f64> {
    let (mut held, mut room) = (0.0, 0.0);
    for member in members.iter() {
        if let Some(capacity) = member.store.capacity() {
            held += member.store.bytes() as f64;
            room += capacity.bytes() as f64;
        }
    }
    (room > 0.0).then(|| held / room)
}

/// Says so if the content does not fit where the overlay puts it.
pub(crate) fn cautions<A: Agent>(members: &Members<'_, A>) -> Option<Caution> {
    let stores = members.iter().map(|member| member.store);
    let short = stores.filter(|store| store.is_short_of_room());
    let sizes: Vec<Size> = short.filter_map(|store| store.capacity()).collect();
    let (count, all, largest) = (sizes.len(), members.iter().count(), sizes.iter().max()?);
    let detail = format!(
        "{count} of {all} peers have no room for all the copies that the overlay puts on them, in \
         stores of up to {largest}. Unless that is what you study, raise `storage`."
    );
    Some(Caution::new("full-stores", detail))
}
