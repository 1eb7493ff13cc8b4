//! Lining peers up so that those near each other in the network are mostly near in the line.

use overlaysim_units::Time;

/// Parts of this many peers are left in any order.
const SMALL: usize = 3;

/// The numbers below `count` in such a line, after about 3 N log N round trips.
pub fn locality_order(count: usize, round_trip: impl Fn(usize, usize) -> Time) -> Vec<usize> {
    let mut line: Vec<(i64, usize)> = (0..count).map(|peer| (0, peer)).collect();
    halve(&mut line, &|one, other| {
        round_trip(one, other).micros() as i64
    });
    line.into_iter().map(|(_, peer)| peer).collect()
}

/// Sorts a part along the axis between two of its peers that are far apart, then each half in turn.
fn halve(part: &mut [(i64, usize)], distance: &impl Fn(usize, usize) -> i64) {
    if part.len() <= SMALL {
        return;
    }
    let mut poles = [part[0].1; 2];
    for _ in 0..2 {
        for (place, peer) in part.iter_mut() {
            *place = distance(poles[1], *peer);
        }
        let farthest = part.iter().max().map_or(poles[1], |&(_, peer)| peer);
        poles = [poles[1], farthest];
    }
    for (place, peer) in part.iter_mut() {
        *place = distance(poles[1], *peer) - *place;
    }
    part.sort_unstable();
    let (first, second) = part.split_at_mut(widest_gap(part));
    halve(first, distance);
    halve(second, distance);
}

/// Where to cut a sorted part: at the widest gap in its middle half, which keeps clusters whole.
fn widest_gap(part: &[(i64, usize)]) -> usize {
    let (quarter, middle) = (part.len() / 4, part.len() / 2);
    let merit = |&at: &usize| {
        let gap = part[at].0 - part[at - 1].0;
        (gap, std::cmp::Reverse(at.abs_diff(middle)))
    };
    (quarter..=part.len() - quarter)
        .max_by_key(merit)
        .unwrap_or(middle)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn clusters_stay_together() {
        let cluster = |peer: usize| (peer % 8) as u64;
        let line = locality_order(800, |one, other| {
            Time::from_millis(1 + 20 * cluster(one).abs_diff(cluster(other)))
        });
        let runs = line.chunk_by(|&one, &other| cluster(one) == cluster(other));
        assert_eq!(runs.map(<[usize]>::len).collect::<Vec<_>>(), [100; 8]);
    }
}
