//! Dealing runs out to tasks, and tasks to job arrays.

use std::collections::BTreeMap;

/// A run, by its number in the plan, with the bytes of memory to ask for.
pub(super) type Need = (usize, u64);

/// One job array. Its tasks get the same memory and time.
#[derive(Debug, PartialEq, Eq)]
pub(super) struct Array {
    /// The runs that each task carries out, one after another.
    pub(super) tasks: Vec<Vec<usize>>,
    pub(super) bytes: u64,
}

impl Array {
    /// The runs of its longest task.
    pub(super) fn depth(&self) -> usize {
        self.tasks.iter().map(Vec::len).max().unwrap_or(0)
    }
}

/// Spreads `runs` over at most `most_tasks`, in arrays of at most `array_size`. Neighbours go to
/// different tasks. If `by_memory`, a task has only runs within a factor of two of each other.
pub(super) fn lay_out(
    runs: &[Need],
    most_tasks: usize,
    array_size: usize,
    by_memory: bool,
) -> Vec<Array> {
    let mut classes: BTreeMap<Option<u32>, Vec<Need>> = BTreeMap::new();
    for &run in runs {
        let class = run.1.checked_ilog2().filter(|_| by_memory);
        classes.entry(class).or_default().push(run);
    }
    if classes.len() > most_tasks {
        return lay_out(runs, most_tasks, array_size, false);
    }
    let tasks_at = |depth: usize| classes.values().map(move |runs| runs.len().div_ceil(depth));
    let fits = |&depth: &usize| tasks_at(depth).sum::<usize>() <= most_tasks;
    let depth = (1..=runs.len()).find(fits).unwrap_or(1);
    let mut arrays = Vec::new();
    for (runs, count) in classes.values().zip(tasks_at(depth)) {
        let task = |first| Vec::from_iter(runs[first..].iter().step_by(count).map(|run| run.0));
        let tasks: Vec<Vec<usize>> = (0..count).map(task).collect();
        arrays.extend(tasks.chunks(array_size).map(|tasks| Array {
            tasks: tasks.to_vec(),
            bytes: runs.iter().map(|run| run.1).max().unwrap_or(0),
        }));
    }
    arrays
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn small_runs_do_not_ask_for_the_memory_of_large_ones() {
        let runs = [(0, 900), (1, 70), (2, 100), (3, 80), (4, 90)];
        let array = |tasks: &[&[usize]], bytes| Array {
            tasks: tasks.iter().map(|task| task.to_vec()).collect(),
            bytes,
        };
        let expected = [array(&[&[1, 3], &[2, 4]], 100), array(&[&[0]], 900)];
        assert_eq!(lay_out(&runs, 3, 10, true), expected);
    }

    proptest! {
        #[test]
        fn every_run_gets_one_place_within_the_limits(
            sizes in prop::collection::vec(0..5_000u64, 0..300),
            most_tasks in 1..50usize,
            array_size in 1..20usize,
        ) {
            let runs = Vec::from_iter(sizes.iter().copied().enumerate());
            let (mut placed, mut tasks) = (Vec::new(), 0);
            for array in lay_out(&runs, most_tasks, array_size, true) {
                let own = array.tasks.concat();
                prop_assert!((1..=array_size).contains(&array.tasks.len()));
                prop_assert!(own.iter().all(|&run| sizes[run] <= array.bytes));
                tasks += array.tasks.len();
                placed.extend(own);
            }
            placed.sort();
            prop_assert!(tasks <= most_tasks);
            prop_assert_eq!(placed, Vec::from_iter(0..sizes.len()));
        }
    }
}
