#!/usr/bin/env bash
# Runs the validation and a bootstrap on a real one-node Slurm, and checks them against local runs: `make slurm`.
#
# Needs root, and Debian's slurm-wlm, munge and iproute2. Slurm runs in private network, mount and process namespaces:
# it can reach only loopback, sees its own /etc/slurm and /run, and is gone when this script ends, however it ends.
set -euo pipefail
root=$(cd "$(dirname "$0")/../.." && pwd)
export PATH="$root/.venv/bin:$PATH:/usr/sbin:/sbin"

if [ "${1-}" != --inside ]; then
    [ "$(id -u)" = 0 ] || { echo "Run this as root: it makes private namespaces." >&2; exit 1; }
    for tool in slurmctld slurmd munged ip unshare; do
        command -v $tool > /dev/null || { echo "No $tool: apt-get install slurm-wlm munge iproute2" >&2; exit 1; }
    done
    work=$(mktemp -d)
    chmod 755 "$work"
    trap 'rm -rf "$work"' EXIT
    env -u SLURM_CONF unshare --net --mount --pid --fork --mount-proc --kill-child bash "$0" --inside "$work"
    exit
fi

[ $$ = 1 ] || { echo "--inside is for the script's own use." >&2; exit 1; }
work=$2
trap 'status=$?; [ $status = 0 ] || tail -n 30 "$work"/*.log "$work"/cluster/*.log >&2' EXIT

ip link set lo up
ip address add 127.0.0.2/8 dev lo  # without a second address Slurm's name look-ups fail
mount -t tmpfs tmpfs /etc/slurm    # Snakemake's job steps read the default path, whatever SLURM_CONF says
mount -t tmpfs -o mode=755 tmpfs /run
mkdir "$work"/{state,spool,local,cluster}
node=$(hostname -s)
cat > /etc/slurm/slurm.conf <<CONF
ClusterName=oldest
SlurmctldHost=$node(127.0.0.1)
SlurmUser=root
AuthInfo=socket=$work/munge.socket
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
StateSaveLocation=$work/state
SlurmdSpoolDir=$work/spool
SlurmctldLogFile=$work/slurmctld.log
SlurmdLogFile=$work/slurmd.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
JobAcctGatherType=jobacct_gather/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_Core_Memory
SchedulerParameters=batch_sched_delay=0
SlurmdParameters=config_overrides
MinJobAge=3600
NodeName=$node NodeAddr=127.0.0.1 CPUs=2 RealMemory=4000
PartitionName=main Nodes=$node Default=YES State=UP
CONF
(umask 077; head -c 128 /dev/urandom > "$work/munge.key")
munged --force --key-file "$work/munge.key" --socket "$work/munge.socket" --pid-file "$work/munge.pid" \
    --log-file "$work/munge.log" --seed-file "$work/munge.seed"
slurmctld
slurmd

wait_for() {
    for _ in $(seq 600); do "$@" && return; sleep 0.2; done
    echo "Gave up waiting for: $*" >&2
    return 1
}
idle() { [ "$(sinfo --noheader --format %t 2> /dev/null)" = idle ]; }
wait_for idle
echo "Slurm $(sinfo --version | cut -d' ' -f2) is up on loopback."

target=results/validation/summary.csv
scale=results/projections/trend/scale.csv
study() {
    echo "validation: {batch_size: $1}"
    echo "projections: {trend: {simulate: {ages: [85, 104]}, draws: 200, batch_size: $1, p_spline: false}}"
}
study 100 > "$work/local/config.yaml"
study 50 > "$work/cluster/config.yaml"
(cd "$work/local" && oldest run $target $scale > ../local.log 2>&1)
echo "The local run is done."

cd "$work/cluster"
# This Slurm has no accounting database.
cluster=(--profile slurm --slurm-no-account --slurm-status-command squeue
    --slurm-init-seconds-before-status-checks 2 --seconds-between-status-checks 2)
timeout 1500 oldest run $target "${cluster[@]}" > first.log 2>&1 &
first=$!
started() { victim=$(squeue --noheader --states running --sort -i --format %i | head -n 1); [ -n "$victim" ]; }
wait_for started
scancel "$victim"
if wait $first; then echo "The run passed, though job $victim was cancelled." >&2; exit 1; fi
grep -q CANCELLED .snakemake/log/*
grep -q "^Error: validate scenarios .* was stopped" first.log
[ ! -e $target ]
echo "Job $victim was cancelled, and the run failed with $(ls results/validation/batches | wc -l) batches done."

timeout 600 oldest run $target "${cluster[@]}" --verbose > second.log 2>&1
resubmitted=$(grep -c '^rule validate_scenarios' second.log)
[ "$resubmitted" = 1 ]
cmp $target ../local/$target
echo "The rerun submitted $resubmitted batch, and summary.csv equals the local run's, byte for byte."

timeout 600 oldest run $scale "${cluster[@]}" > third.log 2>&1
cmp $scale ../local/$scale
echo "The bootstrap ran in $(ls "${scale%/*}/bootstrap" | wc -l) batches, and scale.csv equals the local run's, byte for byte."
scontrol shutdown
