//! What the judge checks once the network has been calm.

use super::DksAgent;
use super::converge::exact_links;
use crate::Member;
use crate::chord::ring::{Contact, Ring};

/// The ring and every link are exact. `members` are in order of id.
pub(super) fn check(members: &[Member<'_, DksAgent>]) -> Result<(), String> {
    Ring::check(members, |agent| &agent.links.ring)?;
    let contacts: Vec<_> = members.iter().map(|m| Contact::of(m.setup)).collect();
    for (index, member) in members.iter().enumerate() {
        let has: Vec<_> = member.agent.links.iter().collect();
        let needs: Vec<_> = exact_links(&contacts, index).collect();
        if has != needs {
            return Err(format!("{:?} has {has:?}, not {needs:?}", contacts[index]));
        }
    }
    Ok(())
}
