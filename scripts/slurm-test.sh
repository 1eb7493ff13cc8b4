#!/bin/bash
# Checks `run --slurm` against real Slurm: starts a private one-node cluster on 127.0.0.1, with its
# configuration and key in a temporary folder, and compares a sweep run there with a local one.
# Needs Debian's slurmctld, slurmd, slurm-client and munge.
# Usage: scripts/slurm-test.sh PROGRAM
set -euo pipefail

program=$(realpath "${1:?usage: $0 PROGRAM}")
PATH=$PATH:/usr/sbin
top=$(mktemp -d)
daemons=()
export SLURM_CONF=$top/slurm.conf

stop() {
    local status=$?
    if ((status != 0)); then
        tail -n 20 "$top"/*.log "$top"/*/slurm/*.log >&2 || true
    fi
    if ((${#daemons[@]} > 0)); then
        timeout 10 scancel --me 2>/dev/null || true
        kill "${daemons[@]}" 2>/dev/null || true
        wait
    fi
    rm -rf "$top"
}
trap stop EXIT

fail() {
    echo "slurm-test: $*" >&2
    exit 1
}

# Repeats a command for up to a minute, until it succeeds.
await() {
    local deadline=$((SECONDS + 60))
    until "$@"; do
        ((SECONDS < deadline)) || fail "gave up waiting for: $*"
        sleep 0.2
    done
}

node_is_idle() {
    [[ $(sinfo --noheader --format=%T 2>/dev/null) == idle ]]
}

queue_is_empty() {
    [[ -z $(squeue --noheader) ]]
}

start_cluster() {
    # Below the ports that the kernel hands out, and unlike those of a concurrent test.
    local port=$((20000 + $$ % 5000 * 2)) host user
    host=$(hostname -s)
    user=$(id -un)
    chmod 755 "$top"
    mkdir "$top/state" "$top/spool"
    (umask 077 && head -c 128 /dev/urandom >"$top/munge.key")
    cat >"$SLURM_CONF" <<CONF
ClusterName=test
SlurmctldHost=$host(127.0.0.1)
SlurmctldPort=$port
SlurmdPort=$((port + 1))
SlurmUser=$user
SlurmdUser=$user
AuthInfo=socket=$top/munge.socket
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
StateSaveLocation=$top/state
SlurmdSpoolDir=$top/spool
SlurmctldPidFile=$top/slurmctld.pid
SlurmdPidFile=$top/slurmd.pid
ProctrackType=proctrack/pgid
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SlurmdParameters=config_overrides
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
MaxArraySize=5
NodeName=$host NodeAddr=127.0.0.1 CPUs=4 RealMemory=4000
PartitionName=main Nodes=$host Default=YES
PartitionName=short Nodes=$host
CONF
    munged --foreground --force --key-file="$top/munge.key" --socket="$top/munge.socket" \
        --pid-file="$top/munged.pid" --seed-file="$top/munged.seed" >"$top/munged.log" 2>&1 &
    daemons+=($!)
    await test -S "$top/munge.socket"
    slurmctld -D >"$top/slurmctld.log" 2>&1 &
    daemons+=($!)
    slurmd -D -N "$host" >"$top/slurmd.log" 2>&1 &
    daemons+=($!)
    await node_is_idle
}

cd "$top"
start_cluster

# Twelve runs, which the limit above splits over several arrays.
cat >sweep.toml <<'SCENARIO'
duration = "90s"
replications = 2
peers.join_window = "20s"
content.objects = 20
workload = { start = "40s", interval = "10s" }
overlay = [{ kind = "pastry", name = "a; b $(c)" }, { kind = "gnutella" }]
sweep."peers.count" = [10, 20, 30]
SCENARIO
out="it's 100%j; on slurm"
"$program" run sweep.toml --out local --no-plots --quiet
"$program" run sweep.toml --out "$out" --no-plots --quiet --only gnutella_peers.count=10_r0

"$program" run sweep.toml --out "$out" --slurm --partition nowhere 2>refusal.txt &&
    fail "an unknown partition was accepted"
grep -q "sbatch failed" refusal.txt || fail "sbatch's refusal was not passed on"

"$program" run sweep.toml --out "$out" --slurm --partition short --time 7 --mem 300M --sbatch=--hold
[[ $(squeue --noheader --format='%P %l %m' | sort -u) == "short 7:00 300M" ]] ||
    fail "partition, time and memory did not reach Slurm"
[[ $(squeue --noheader --array | wc -l) == 12 ]] ||
    fail "expected the 11 missing runs and one job that gathers"
"$program" run sweep.toml --out "$out" --slurm 2>refusal.txt && fail "the runs were submitted twice"
grep -q "still has jobs" refusal.txt || fail "the queued jobs were not noticed"
scancel --me
await queue_is_empty

timeout 300 "$program" run sweep.toml --out "$out" --slurm --wait
grep -q "Means of 2 replications" "$out"/slurm/gather-*.log || fail "the last job did not gather"
diff --recursive --exclude=run.json --exclude=slurm --exclude=plots --exclude=report.html local "$out"
echo "slurm-test: $(find "$out" -name '*.csv' | wc -l) CSV files are the same as a local run's"
