//! Choosing `group_rtt` before a run, as an operator would: from pings between some of the hosts.
//! Agents are given the result, and nothing else of the sample.

use overlaysim_units::{Time, random};
use rand::seq::index;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use crate::PeerId;
use crate::overlay::Survey;

const AUTO: &str = "auto";
/// In groups that average fewer members, each member holds over a third of all content.
pub(super) const LEAST_MEAN_GROUP: usize = 3;
/// The most hosts that are pinged from each other.
const SAMPLED_HOSTS: usize = 600;
/// Round trips count from this far below the shortest, so that neither a delay that all paths
/// share nor a difference that a little queueing would blur decides what is a gap.
const BLUR: Time = Time::from_millis(5);
/// Counted so, a gap ends at least this many times as far out as it begins.
const LEAST_GAP: f64 = 1.5;
/// A gap may hold one pair for every so many below it.
const PAIRS_PER_STRAGGLER: usize = 200;
/// In natural clusters, at least this share of the pairs within the radius share a group.
const LEAST_COHESION: f64 = 0.9;
/// How many times smaller than the root of N the median peer's natural cluster may be.
const SMALLER_CLUSTERS: f64 = 3.0;
/// A cluster with more than this share of the hosts is the whole network, less a few stragglers.
const LARGEST_CLUSTER: f64 = 0.8;
/// The share of a gap, at either end, that the radius keeps away from.
const GAP_MARGIN: f64 = 0.1;
/// How many times larger than the root of N the median peer's group may be, for the sake of far
/// peers.
const LEEWAY: f64 = 2.0;
/// The greatest share of all peers that any one may have within the radius.
const LARGEST_REACH: f64 = 0.4;
/// Groups depend on who comes first, so a radius is tried with this many orders of arrival.
const ORDERS: usize = 7;

/// A round trip that the scenario gives, or leaves to the program.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Radius {
    Auto,
    Given(Time),
}

impl Radius {
    pub fn given(self) -> Option<Time> {
        match self {
            Self::Auto => None,
            Self::Given(time) => Some(time),
        }
    }
}

impl Serialize for Radius {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Auto => serializer.serialize_str(AUTO),
            Self::Given(time) => time.serialize(serializer),
        }
    }
}

impl<'de> Deserialize<'de> for Radius {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match toml::Value::deserialize(deserializer)? {
            value if value.as_str() == Some(AUTO) => Ok(Self::Auto),
            value => Time::deserialize(value).map(Self::Given).map_err(|error| {
                de::Error::custom(format!("{}; or write \"{AUTO}\"", error.message()))
            }),
        }
    }
}

/// The radius of the underlay's natural clusters, or else one that makes about the root of N
/// groups. There is none unless two peers can reach each other.
pub(super) fn choose(survey: &Survey<'_>) -> Option<Time> {
    let sample = Sample::take(survey);
    sample.natural_radius().or_else(|| sample.balanced_radius())
}

struct Sample {
    /// All peers, sampled or not.
    peers: f64,
    /// From each sampled host to those before it.
    pings: Vec<Vec<Time>>,
    /// Those that arrived, shortest first.
    sorted: Vec<Time>,
}

impl Sample {
    fn take(survey: &Survey<'_>) -> Self {
        let peers = survey.peers as usize;
        let random = &mut random::stream(survey.seed, "rosary-survey", 0);
        let hosts = index::sample(random, peers, peers.min(SAMPLED_HOSTS));
        let hosts: Vec<PeerId> = hosts.into_iter().map(|peer| PeerId(peer as u32)).collect();
        let row = |(place, &host): (usize, &PeerId)| {
            let ping = |&other| (survey.ping)(host, other).unwrap_or(Time::MAX);
            hosts[..place].iter().map(ping).collect()
        };
        let pings: Vec<Vec<Time>> = hosts.iter().enumerate().map(row).collect();
        let mut sorted = pings.concat();
        sorted.retain(|&ping| ping != Time::MAX);
        sorted.sort_unstable();
        Self {
            peers: peers as f64,
            pings,
            sorted,
        }
    }

    fn ping(&self, a: usize, b: usize) -> Time {
        self.pings[a.max(b)][a.min(b)]
    }

    /// The groups that the sampled hosts would form, from `first` on, each joining the nearest
    /// founder within `radius`, or founding one.
    fn groups(&self, radius: Time, first: usize) -> Vec<Vec<usize>> {
        let mut groups: Vec<Vec<usize>> = Vec::new();
        for host in (first..self.pings.len()).chain(0..first) {
            let distance = |group: &&mut Vec<usize>| self.ping(host, group[0]);
            let within = groups.iter_mut().filter(|group| distance(group) <= radius);
            match within.min_by_key(distance) {
                Some(group) => group.push(host),
                None => groups.push(vec![host]),
            }
        }
        groups
    }

    /// The size of the median peer's group, if all peers were in the sample.
    fn median_size(&self, groups: &[Vec<usize>]) -> f64 {
        let sizes = groups.iter().flat_map(|g| g.iter().map(|_| g.len()));
        let mut sizes: Vec<usize> = sizes.collect();
        sizes.sort_unstable();
        let others = (sizes[sizes.len() / 2] - 1) as f64;
        1.0 + others * (self.peers - 1.0) / (sizes.len() - 1) as f64
    }

    fn is_mirror(&self, groups: &[Vec<usize>]) -> bool {
        self.peers < (LEAST_MEAN_GROUP * groups.len()) as f64
    }

    /// A radius within the first gap in the round trips that leaves clusters of a useful size.
    fn natural_radius(&self) -> Option<Time> {
        let (sorted, shortest) = (&self.sorted, *self.sorted.first()?);
        let excess = |ping: Time| ping - shortest + BLUR;
        let mut near = 0;
        while let Some(stretch) = sorted.get(near..=near + 1 + near / PAIRS_PER_STRAGGLER) {
            if excess(stretch[stretch.len() - 1]) < excess(stretch[0]).scaled(LEAST_GAP) {
                near += 1;
                continue;
            }
            let widest = stretch.windows(2).max_by_key(|pair| pair[1] - pair[0])?;
            let radius = roundest_between(widest[0], widest[1]);
            if self.has_clusters_within(radius) {
                return Some(radius);
            }
            near += stretch.len() - 1;
        }
        None
    }

    fn has_clusters_within(&self, radius: Time) -> bool {
        let groups = self.groups(radius, 0);
        let mut together = 0;
        for group in &groups {
            for (place, &host) in group.iter().enumerate() {
                let is_near = |&&other: &&usize| self.ping(host, other) <= radius;
                together += group[..place].iter().filter(is_near).count();
            }
        }
        let near = self.sorted.partition_point(|&ping| ping <= radius);
        let most = LARGEST_CLUSTER * self.pings.len() as f64;
        together as f64 >= LEAST_COHESION * near as f64
            && groups.iter().all(|group| group.len() as f64 <= most)
            && !self.is_mirror(&groups)
            && self.median_size(&groups) * SMALLER_CLUSTERS >= self.peers.sqrt()
    }

    /// The radius at which the best-placed host, as a root, would draw too many of the others.
    fn widest_radius(&self) -> Time {
        let hosts = 0..self.pings.len();
        let reach = |host: usize| {
            let others = hosts.clone().filter(|&other| other != host);
            let mut pings: Vec<Time> = others.map(|other| self.ping(host, other)).collect();
            let place = (pings.len() as f64 * LARGEST_REACH) as usize;
            *pings.select_nth_unstable(place).1
        };
        hosts.clone().map(reach).min().unwrap_or(Time::MAX)
    }

    /// The least radius that makes no more groups than the root of N. Where some peers are far from
    /// all others, that would put the rest into one group, so it stops short of that.
    fn balanced_radius(&self) -> Option<Time> {
        let root = self.peers.sqrt();
        let is_too_small_for = |groups: Vec<Vec<usize>>| {
            let has_room = self.median_size(&groups) < LEEWAY * root;
            groups.len() as f64 > root && (has_room || self.is_mirror(&groups))
        };
        let is_too_small = |&radius: &Time| {
            let firsts = (0..ORDERS).map(|order| order * self.pings.len() / ORDERS);
            let votes = firsts.filter(|&first| is_too_small_for(self.groups(radius, first)));
            votes.count() > ORDERS / 2
        };
        let place = self.sorted.partition_point(is_too_small);
        let balanced = *self.sorted.get(place).or(self.sorted.last())?;
        let radius = balanced.min(self.widest_radius());
        Some(Time::from_micros((radius.secs_f64() * 1e6).ceil() as u64))
    }
}

/// A time well inside a gap: the one nearest to its middle of 1, 2 or 5 times a power of ten, or
/// failing that the middle.
fn roundest_between(low: Time, high: Time) -> Time {
    let [low, high] = [low, high].map(|time| time.secs_f64() * 1e6);
    let (margin, middle) = (GAP_MARGIN * (high - low), (low * high).sqrt());
    let decade = 10f64.powf(middle.log10().floor());
    let round = [1.0, 2.0, 5.0, 10.0].map(|step| step * decade).into_iter();
    let inside = round.filter(|micros| (low + margin..=high - margin).contains(micros));
    let nearest = inside.min_by(|a, b| (a - middle).abs().total_cmp(&(b - middle).abs()));
    Time::from_micros(nearest.unwrap_or((low + high) / 2.0).round() as u64)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn radius(peers: u32, millis: impl Fn(u32, u32) -> u32) -> Option<Time> {
        let ping = |a: PeerId, b: PeerId| Some(Time::from_millis(millis(a.0, b.0).into()));
        choose(&Survey {
            peers,
            ping: &ping,
            sending_time: Time::ZERO,
            jitter: Time::ZERO,
            seed: 1,
        })
    }

    #[test]
    fn the_finest_clusters_of_a_useful_size_are_found_behind_any_shared_delay() {
        // Pairs of hosts in racks, racks in 20 sites, and sites in 4 regions.
        let apart = |a: u32, b: u32| match (a / 2 == b / 2, a / 10 == b / 10, a / 50 == b / 50) {
            (true, ..) => 1,
            (_, true, _) => 10,
            (.., true) => 40,
            _ => 150,
        };
        for shared in [0, 300] {
            let found = radius(200, |a, b| shared + apart(a, b)).unwrap();
            let [site, region] = [10, 40].map(|ms| Time::from_millis((shared + ms).into()));
            assert!(site < found && found < region, "{found}");
        }
    }

    #[test]
    fn a_line_is_cut_into_about_the_root_of_its_hosts() {
        // Founders on a line lie one to two radii apart.
        for peers in [100, 10_000] {
            let found = radius(peers, u32::abs_diff).unwrap().secs_f64() * 1e3;
            let spacing = f64::from(peers).sqrt();
            assert!((spacing / 2.0..=spacing).contains(&found), "{found}");
        }
        assert_eq!(radius(1, u32::abs_diff), None);
    }
}
