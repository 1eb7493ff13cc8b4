#!/bin/bash
# Checks `run --slurm` against real Slurm, on the private clusters of slurm-clusters.sh, and compares
# what is run there with local runs. Needs Debian's slurmctld, slurmd, slurm-client, slurmdbd, munge,
# mariadb-server-core and mariadb-client-core.
# Usage: scripts/slurm-test.sh PROGRAM [CASE...]
set -euo pipefail

built=$(realpath "${1:?usage: $0 PROGRAM [CASE...]}")
# shellcheck source=scripts/slurm-clusters.sh
source "$(dirname "$0")/slurm-clusters.sh"

# Runs the sweep into the given folder, with further options. What it says goes to said.log.
sweep() {
    as_user timeout 300 "$top/overlaysim" run sweep.toml --out "$@" >/dev/null 2>"$top/said.log"
}

said() {
    grep -q -- "$1" "$top/said.log" || fail "it did not say: $1"
}

# Takes what the refusal must say, and then the arguments of `sweep`.
refused() {
    ! sweep "${@:2}" || fail "this was accepted: ${*:2}"
    said "$1"
}

# Fails unless the queued tasks and jobs, in the given format, are the given sorted lines.
queued() {
    local found
    found=$(squeue --all --noheader --array --format="$1" | sort | uniq -c | xargs)
    [[ $found == "$2" ]] || fail "the queue has '$found', not '$2'"
}

queue_is_empty() {
    [[ -z $(squeue --all --noheader) ]]
}

empty_the_queue() {
    scancel --user "$user"
    await queue_is_empty
}

# Everything in a folder, with the content of each file.
snapshot() {
    find "$1" | sort
    find "$1" -type f -exec sha1sum {} + | sort
}

same_bytes() {
    diff --recursive --exclude=run.json --exclude=slurm --exclude=plots --exclude=report.html \
        --exclude=.written "$1" "$2" || fail "$2 differs from a local run"
    echo "  $(find "$2" -name '*.csv' | wc -l) CSV files are the same as a local run's"
}

missing_runs() {
    local out="it's 100%j; on slurm"
    sweep "$out" --no-plots --only gnutella_peers.count=10_r0
    sweep "$out" --slurm --partition short --time 7 --mem 300M --sbatch=--hold
    # The 11 missing runs, in three arrays, and one job that gathers.
    queued '%P %l %m' "12 short 7:00 300M"
    refused "still has jobs" "$out" --slurm
    empty_the_queue
    sweep "$out" --slurm --wait
    grep -q "Means of 2 replications" "$out"/slurm/gather-*.log || fail "the last job did not gather"
    [[ -f $out/report.html ]] || fail "there is no report"
    same_bytes local "$out"
}

refusal() {
    local before
    refused "nvalid partition" new --slurm --partition nowhere
    [[ ! -e new ]] || fail "a refused command made its folder"
    before=$(snapshot local)
    refused "sbatch failed" local --slurm --force --partition nowhere
    refused "sbatch failed" local --slurm --set replications=3 --partition nowhere
    refused "Memory specification" local --slurm --force --mem 50G
    refused "own --wait" local --slurm --force --sbatch=--wait
    [[ $(snapshot local) == "$before" ]] || fail "a refused command changed the folder"
    queued %i ""
}

hidden_partition() {
    sweep hidden --slurm --partition secret --sbatch=--hold
    [[ $user == "$admin" || -z $(as_user squeue --noheader) ]] || fail "the partition is not hidden"
    refused "still has jobs" hidden --slurm --partition secret
    empty_the_queue
    sweep hidden --slurm --partition secret --wait --no-plots --tasks 3
    same_bytes local hidden
}

# Each variable of the manual pages that filters or reshapes a listing, or changes what is submitted.
with_variables() {
    SQUEUE_ACCOUNT=none SQUEUE_ALL=1 SQUEUE_ARRAY=1 SQUEUE_ARRAY_UNIQUE=1 SQUEUE_FEDERATION=1 \
        SQUEUE_FORMAT=%u SQUEUE_FORMAT2=UserName SQUEUE_LICENSES=none SQUEUE_LOCAL=1 SQUEUE_NAMES=none \
        SQUEUE_PARTITION=short SQUEUE_PRIORITY=1 SQUEUE_QOS=normal SQUEUE_SIBLING=1 SQUEUE_SORT=u \
        SQUEUE_STATES=all SQUEUE_USERS=daemon SCANCEL_PARTITION=short SCANCEL_STATE=RUNNING \
        SCANCEL_INTERACTIVE=true SBATCH_WAIT=1 SBATCH_ARRAY_INX=0-3 SBATCH_JOB_NAME=other \
        SBATCH_OUTPUT=mine.txt SBATCH_ERROR=mine.txt SBATCH_INPUT=absent SBATCH_OPEN_MODE=truncate \
        SBATCH_DEBUG=1 SBATCH_EXPORT=NONE "$@"
}

variables() {
    echo mine | as_user tee mine.txt >/dev/null
    # The account's limit makes the command cancel what it has submitted so far.
    with_variables sweep variables --slurm --sbatch=--hold --sbatch=--account=few
    queued %a "4 few"
    with_variables refused "still has jobs" variables --slurm
    empty_the_queue
    with_variables sweep variables --slurm --wait --no-plots --tasks 3
    [[ $(<mine.txt) == mine ]] || fail "a job wrote to SBATCH_OUTPUT or SBATCH_ERROR"
    same_bytes local variables
    SQUEUE_STATES=all sweep variables --slurm --wait --no-plots
}

resources() {
    sweep resources --slurm --sbatch=--hold --sbatch=--cpus-per-task=2
    queued %c "13 2"
    empty_the_queue
    sweep resources --slurm --sbatch=--hold --tasks 4 --time 2
    queued '%l %m' "1 2:00 1G 4 6:00 512M"
    empty_the_queue
    SBATCH_MEM_PER_CPU=70 sweep resources --slurm --sbatch=--hold --tasks 2 --time 2 --partition short
    said "the partition allows 10"
    queued '%l %m' "2 10:00 70M 1 2:00 70M"
    empty_the_queue
    sweep resources --slurm --sbatch=--hold --set 'sweep.peers.count=[10, 100000]' --set 'overlay=[{kind="pastry"}]'
    [[ $(squeue --noheader --format=%m | grep -c '^1[0-9][0-9][0-9]M$') == 2 ]] ||
        fail "the large runs and the last job did not ask for 1 to 2 GB"
    empty_the_queue
}

too_large() {
    local sizes=(--set 'sweep.peers.count=[10, 3000000]' --set 'overlay=[{kind="pastry"}]')
    # Slurm hands the limit on to the tasks.
    (ulimit -v 2000000 && refused "lack 2 runs" large --slurm --wait --no-plots "${sizes[@]}")
    said "no node offers .* for pastry_peers.count=3000000_r0"
    grep -q "3000000_r0 does not fit in memory" large/slurm/*.log || fail "the task did not name its run"
    [[ $(wc -l <large/runs.csv) == 3 ]] || fail "the small runs are not in the tables"
}

submit_limit() {
    sweep few --slurm --wait --no-plots --sbatch=--account=few
    said AssocMaxSubmitJobLimit
    same_bytes local few
}

job_count() {
    sweep sixty --no-plots --set replications=10
    SLURM_CONF=$top/far.conf sweep crowded --slurm --wait --no-plots --set replications=10
    said "Submitted 60 runs, in"
    same_bytes sixty crowded
}

other_cluster() {
    sweep far --slurm --sbatch=--clusters=far --sbatch=--hold --tasks 2
    queued %i ""
    refused "scancel --clusters=far --name" far --slurm
    scancel --clusters=far --user "$user"
    SLURM_CONF=$top/far.conf await queue_is_empty
    SBATCH_CLUSTERS=far sweep far --slurm --wait --no-plots --tasks 2
    said "on far"
    same_bytes local far
}

start_clusters
install "$built" "$top/overlaysim"
install --directory --owner="$user" "$top/desk"
cd "$top/desk"
cat >sweep.toml <<'SCENARIO'
duration = "90s"
replications = 2
peers.join_window = "20s"
content.objects = 20
workload = { start = "40s", interval = "10s" }
overlay = [{ kind = "pastry", name = "a; b $(c)" }, { kind = "gnutella" }]
sweep."peers.count" = [10, 20, 30]
SCENARIO
sweep local --no-plots

cases=("${@:2}")
((${#cases[@]} > 0)) ||
    cases=(missing_runs refusal hidden_partition variables resources too_large submit_limit job_count other_cluster)
for case in "${cases[@]}"; do
    echo "slurm-test: $case ($SECONDS s in)"
    "$case"
done
echo "slurm-test: passed"
