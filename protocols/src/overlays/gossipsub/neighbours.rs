//! A peer's connections, and the topics that each neighbour wants.

use std::collections::BTreeMap;
use std::sync::Arc;

use overlaysim_units::random;
use rand::RngExt;

use super::Frame;
use crate::{Agent, Broadcast, ConnectionId, Context, LinkEvent, Oracle, PeerId, Topic};

struct Neighbour {
    peer: PeerId,
    link: ConnectionId,
    is_open: bool,
}

/// What is left for the agent to do about an event on a connection.
pub(crate) enum News {
    /// A frame has come. A subscription is noted already.
    Frame(Frame),
    /// The connection has ended, or a new one has replaced it.
    Lost,
}

/// One connection with each neighbour. It keeps `dials` of its own making, and accepts any number.
pub(crate) struct Neighbours {
    dials: usize,
    /// The addresses of a converged start, until they are dialled.
    given: Vec<PeerId>,
    /// This peer's own topics.
    topics: Vec<Topic>,
    /// In order of address.
    all: Vec<Neighbour>,
    /// The neighbours that want each topic, in order.
    subscribers: BTreeMap<Topic, Vec<PeerId>>,
    /// This peer's own messages that no neighbour has subscribed to yet.
    held: Vec<Broadcast>,
}

impl Neighbours {
    pub fn new(dials: usize, given: Vec<PeerId>) -> Self {
        Self {
            dials,
            given,
            topics: Vec::new(),
            all: Vec::new(),
            subscribers: BTreeMap::new(),
            held: Vec::new(),
        }
    }

    pub fn topics(&self) -> &[Topic] {
        &self.topics
    }

    /// The neighbours that are connected, each with its connection.
    pub fn open(&self) -> impl Iterator<Item = (PeerId, ConnectionId)> {
        let open = self.all.iter().filter(|neighbour| neighbour.is_open);
        open.map(|neighbour| (neighbour.peer, neighbour.link))
    }

    pub fn subscribers(&self, topic: Topic) -> impl Iterator<Item = PeerId> {
        self.subscribers.get(&topic).into_iter().flatten().copied()
    }

    /// libp2p refuses to publish to nobody, and its caller tries again. Returns whether that is so.
    pub fn hold_if_alone(&mut self, broadcast: Broadcast) -> bool {
        let is_alone = self.subscribers(broadcast.topic).next().is_none();
        self.held.extend(is_alone.then_some(broadcast));
        is_alone
    }

    /// What was held for a subscriber of `topic`.
    pub fn release(&mut self, topic: Topic) -> Vec<Broadcast> {
        self.held
            .extract_if(.., |held| held.topic == topic)
            .collect()
    }

    fn place(&self, peer: PeerId) -> Result<usize, usize> {
        self.all
            .binary_search_by_key(&peer, |neighbour| neighbour.peer)
    }

    pub fn link(&self, peer: PeerId) -> Option<ConnectionId> {
        self.place(peer).ok().map(|place| self.all[place].link)
    }

    /// Whether this peer made the connection.
    pub fn was_dialled(&self, peer: PeerId) -> bool {
        self.link(peer).is_some_and(|link| link.opener() != peer)
    }

    fn missing_dials(&self) -> usize {
        let dialled = self.all.iter().filter(|it| it.link.opener() != it.peer);
        self.dials.saturating_sub(dialled.count())
    }

    /// Writes a frame at once, ahead of any that wait in a queue of the agent's.
    pub fn write<A: Agent<Message = Frame>>(
        &self,
        context: &mut Context<'_, A>,
        peer: PeerId,
        frame: impl Into<Arc<Frame>>,
    ) {
        if let Some(link) = self.link(peer) {
            context.write(link, frame);
        }
    }

    pub fn subscribe<A: Agent<Message = Frame>>(
        &mut self,
        context: &mut Context<'_, A>,
        topic: Topic,
    ) {
        self.topics.push(topic);
        for (_, link) in self.open() {
            context.write(link, Frame::Subscribe(topic));
        }
    }

    pub fn dial_given<A: Agent>(&mut self, context: &mut Context<'_, A>) {
        let given = std::mem::take(&mut self.given);
        self.dial(context, &given);
    }

    pub fn on_contacts<A: Agent>(&mut self, context: &mut Context<'_, A>, contacts: &[PeerId]) {
        if self.given.is_empty() {
            self.dial(context, contacts);
        }
    }

    /// Dials as many of `addresses` as are needed, and asks for more while that gives new ones.
    fn dial<A: Agent>(&mut self, context: &mut Context<'_, A>, addresses: &[PeerId]) {
        let new = addresses.iter().filter(|&&peer| self.place(peer).is_err());
        let new: Vec<PeerId> = new.take(self.missing_dials()).copied().collect();
        for &peer in &new {
            self.add(peer, context.connect(peer), false);
        }
        if self.all.is_empty() {
            context.joined();
        } else if !new.is_empty() && self.missing_dials() > 0 {
            context.ask_for_contacts();
        }
    }

    fn add(&mut self, peer: PeerId, link: ConnectionId, is_open: bool) {
        self.remove(peer);
        let (Ok(place) | Err(place)) = self.place(peer);
        self.all.insert(
            place,
            Neighbour {
                peer,
                link,
                is_open,
            },
        );
    }

    fn remove(&mut self, peer: PeerId) {
        if let Ok(place) = self.place(peer) {
            self.all.remove(place);
            for subscribers in self.subscribers.values_mut() {
                subscribers.retain(|&other| other != peer);
            }
        }
    }

    pub fn on_link<A: Agent<Message = Frame>>(
        &mut self,
        context: &mut Context<'_, A>,
        link: ConnectionId,
        peer: PeerId,
        event: LinkEvent<Frame>,
    ) -> Option<News> {
        if let LinkEvent::Opened = event {
            return self.on_opened(context, link, peer);
        }
        let place = self.place(peer).ok();
        let neighbour = place
            .map(|place| &self.all[place])
            .filter(|it| it.link == link)?;
        match event {
            LinkEvent::Message(frame) => {
                if let Frame::Subscribe(topic) = frame {
                    let subscribers = self.subscribers.entry(topic).or_default();
                    if let Err(place) = subscribers.binary_search(&peer) {
                        subscribers.insert(place, peer);
                    }
                }
                Some(News::Frame(frame))
            }
            _ => {
                if !neighbour.is_open {
                    context.report_dead_contact(peer);
                }
                self.remove(peer);
                if self.missing_dials() > 0 {
                    context.ask_for_contacts();
                }
                Some(News::Lost)
            }
        }
    }

    /// Of two connections with one peer, both ends keep that of the lower address, or else the newer.
    fn on_opened<A: Agent<Message = Frame>>(
        &mut self,
        context: &mut Context<'_, A>,
        link: ConnectionId,
        peer: PeerId,
    ) -> Option<News> {
        let other = self.link(peer).filter(|&other| other != link);
        if other.is_some_and(|other| other.opener() < link.opener()) {
            context.close(link);
            return None;
        }
        self.add(peer, link, true);
        for &topic in &self.topics {
            context.write(link, Frame::Subscribe(topic));
        }
        context.joined();
        context.close(other?);
        Some(News::Lost)
    }

    pub fn close<A: Agent>(&self, context: &mut Context<'_, A>) {
        for neighbour in &self.all {
            context.close(neighbour.link);
        }
    }
}

/// What a converged start gives each peer: `dials` random peers that can be reached, if there are
/// so many that have not been given its own address.
pub(crate) fn addresses(oracle: &Oracle<'_>, dials: usize) -> Vec<Vec<PeerId>> {
    let peers = oracle.peers;
    let mut random = random::stream(oracle.seed, "addresses", 0);
    let mut listed: Vec<usize> = (0..peers.len()).filter(|&i| peers[i].reachable).collect();
    let mut books = vec![Vec::new(); peers.len()];
    for me in 0..peers.len() {
        for drawn in 0..listed.len() {
            if books[me].len() == dials {
                break;
            }
            let place = random.random_range(drawn..listed.len());
            listed.swap(drawn, place);
            let other = listed[drawn];
            if other != me && !books[other].contains(&peers[me].address) {
                books[me].push(peers[other].address);
            }
        }
    }
    books
}
