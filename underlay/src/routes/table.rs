//! A shortest-path tree for each destination, built when it is first needed.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::OnceLock;

use overlaysim_units::Time;

use super::backbone::{Backbone, Cost};

const NO_ROUTE: u32 = u32::MAX;

#[derive(Debug)]
struct Tree {
    exits: Box<[u32]>,
    delays: Box<[Time]>,
}

#[derive(Debug)]
pub(super) struct Table {
    trees: Vec<OnceLock<Tree>>,
}

impl Table {
    pub fn new(routers: usize) -> Self {
        Self {
            trees: (0..routers).map(|_| OnceLock::new()).collect(),
        }
    }

    #[inline]
    pub fn exit(&self, backbone: &Backbone, from: u32, to: u32) -> Option<u32> {
        let exit = self.tree(backbone, to)?.exits[from as usize];
        (exit != NO_ROUTE).then_some(exit)
    }

    pub fn delay(&self, backbone: &Backbone, from: u32, to: u32) -> Option<Time> {
        let delay = self.tree(backbone, to)?.delays[from as usize];
        (delay != Time::MAX).then_some(delay)
    }

    #[inline]
    fn tree(&self, backbone: &Backbone, to: u32) -> Option<&Tree> {
        let tree = self.trees.get(to as usize)?;
        Some(tree.get_or_init(|| tree_towards(backbone, to)))
    }
}

fn tree_towards(backbone: &Backbone, root: u32) -> Tree {
    let mut exits = vec![NO_ROUTE; backbone.len()];
    let mut delays = vec![Time::MAX; backbone.len()];
    let mut costs = vec![None; backbone.len()];
    let mut open = BinaryHeap::from([Reverse((Cost::default(), root))]);
    costs[root as usize] = Some(Cost::default());
    delays[root as usize] = Time::ZERO;
    while let Some(Reverse((cost, router))) = open.pop() {
        if costs[router as usize] != Some(cost) {
            continue;
        }
        for link in &backbone.adjacent[router as usize] {
            let (next, total) = (link.neighbour as usize, cost + link.cost);
            if costs[next].is_none_or(|known| total < known) {
                costs[next] = Some(total);
                exits[next] = link.exit_back;
                delays[next] = delays[router as usize] + link.delay_back;
                open.push(Reverse((total, link.neighbour)));
            }
        }
    }
    Tree {
        exits: exits.into(),
        delays: delays.into(),
    }
}
