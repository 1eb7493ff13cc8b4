# shellcheck shell=bash
# Two private one-node Slurm clusters with a shared accounting database, for scripts/slurm-test.sh.
# All listen on 127.0.0.1 only, and keep their configuration, key and state in the folder $top.
#
#   near  the local one. It has small arrays, a hidden partition, a partition with a time limit of
#         10 minutes, and an account `few` that may have 6 jobs submitted.
#   far   has MaxJobCount=40.

PATH=$PATH:/usr/sbin
top=$(mktemp -d)
daemons=()
host=$(hostname -s)
admin=$(id -un)
# Slurm hides nothing from root, so root submits as nobody.
user=$admin
((EUID != 0)) || user=nobody
# Six ports, below those that the kernel hands out, and unlike those of a concurrent test.
first_port=$((20000 + $$ % 2000 * 6))
export SLURM_CONF=$top/near.conf

stop_clusters() {
    local status=$? cluster
    if ((status != 0)); then
        tail -n 8 "$top"/*.log >&2 || true
    fi
    for cluster in "$top"/{near,far}.conf; do
        [[ ! -f $cluster ]] || SLURM_CONF=$cluster timeout 10 scancel --user "$user" 2>/dev/null || true
    done
    while ((${#daemons[@]} > 0)); do
        kill "${daemons[-1]}" 2>/dev/null || true
        wait "${daemons[-1]}" || true
        unset 'daemons[-1]'
    done
    rm -rf "$top"
}
trap stop_clusters EXIT

fail() {
    echo "slurm-test: $*" >&2
    exit 1
}

as_user() {
    if [[ $user == "$admin" ]]; then
        "$@"
    else
        setpriv --reuid="$user" --regid="$(id -g "$user")" --clear-groups "$@"
    fi
}

# Repeats a command for up to a minute, until it succeeds.
await() {
    local deadline=$((SECONDS + 60))
    until "$@" >/dev/null 2>&1; do
        ((SECONDS < deadline)) || fail "gave up waiting for: $*"
        sleep 0.2
    done
}

# Starts a daemon, with its output in the log of the given name.
daemon() {
    "${@:2}" >"$top/$1.log" 2>&1 &
    daemons+=($!)
}

node_is_idle() {
    [[ $(sinfo --clusters="$1" --noheader --partition=main --format=%T) == *idle ]]
}

start_accounting() {
    local port=$((first_port + 1)) options=(--no-defaults --user="$admin" --datadir="$top/database")
    mariadb-install-db "${options[@]}" --skip-test-db >"$top/install-db.log" 2>&1
    local password
    password=$(head -c 12 /dev/urandom | od -An -tx1 | tr -d ' ')
    (umask 077 && cat >"$top/users.sql" && : >"$top/slurmdbd.conf") <<SQL
CREATE USER slurm@'127.0.0.1' IDENTIFIED BY '$password';
GRANT ALL ON *.* TO slurm@'127.0.0.1';
SQL
    daemon mariadbd mariadbd "${options[@]}" --bind-address=127.0.0.1 --port="$port" \
        --socket="$top/database.socket" --skip-name-resolve --init-file="$top/users.sql"
    await grep -q "ready for connections" "$top/mariadbd.log"
    cat >"$top/slurmdbd.conf" <<CONF
AuthInfo=socket=$top/munge.socket
CommunicationParameters=NoInAddrAny
DbdHost=localhost
DbdPort=$first_port
PidFile=$top/slurmdbd.pid
SlurmUser=$admin
StorageType=accounting_storage/mysql
StorageHost=127.0.0.1
StoragePort=$port
StorageUser=slurm
StoragePass=$password
CONF
    daemon slurmdbd slurmdbd -D
    await sacctmgr list cluster
    {
        sacctmgr --immediate add cluster near
        sacctmgr --immediate add cluster far
        sacctmgr --immediate add account lab,few
        sacctmgr --immediate add user "$user" account=lab,few defaultaccount=lab
        sacctmgr --immediate modify user "$user" where account=few set MaxSubmitJobs=6
    } >"$top/sacctmgr.log" 2>&1
}

# Writes the configuration of the cluster with the given name and first port, and with further lines.
configure() {
    local name=$1 port=$2
    mkdir "$top/$name" "$top/$name/state" "$top/$name/spool"
    cat >"$top/$name.conf" <<CONF
ClusterName=$name
SlurmctldHost=$host(127.0.0.1)
SlurmctldPort=$port
SlurmdPort=$((port + 1))
SlurmUser=$admin
SlurmdUser=$admin
AuthInfo=socket=$top/munge.socket
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
StateSaveLocation=$top/$name/state
SlurmdSpoolDir=$top/$name/spool
SlurmctldPidFile=$top/$name/slurmctld.pid
SlurmdPidFile=$top/$name/slurmd.pid
AccountingStorageType=accounting_storage/slurmdbd
AccountingStorageHost=127.0.0.1
AccountingStoragePort=$first_port
AccountingStoragePass=$top/munge.socket
AccountingStorageEnforce=limits
ProctrackType=proctrack/pgid
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SlurmdParameters=config_overrides
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
NodeName=$host NodeAddr=127.0.0.1 CPUs=4 RealMemory=4000
PartitionName=main Nodes=$host Default=YES
$3
CONF
}

start_clusters() {
    local cluster
    chmod 755 "$top"
    (umask 077 && head -c 128 /dev/urandom >"$top/munge.key")
    configure near $((first_port + 2)) "MaxArraySize=5
PartitionName=short Nodes=$host MaxTime=10
PartitionName=secret Nodes=$host Hidden=YES"
    configure far $((first_port + 4)) MaxJobCount=40
    daemon munged munged --foreground --force --key-file="$top/munge.key" \
        --socket="$top/munge.socket" --pid-file="$top/munged.pid" --seed-file="$top/munged.seed"
    await test -S "$top/munge.socket"
    start_accounting
    for cluster in near far; do
        daemon "$cluster-slurmctld" slurmctld -D -f "$top/$cluster.conf"
        daemon "$cluster-slurmd" slurmd -D -N "$host" -f "$top/$cluster.conf"
    done
    await node_is_idle near
    await node_is_idle far
}
