#!/usr/bin/env bash
# Runs a study as a real Slurm array, cancels one task, resubmits it, and compares the merged
# summary with a serial run's, byte for byte.
#
# Needs root, `simstudy` on PATH, and Debian's slurmctld, slurmd, slurm-client, munge and iproute2.
# Everything runs in private network and process namespaces, which end with this script.
set -euo pipefail

if [[ ${1:-} != inside ]]; then
    for tool in slurmctld slurmd sbatch munged ip unshare simstudy; do
        command -v "$tool" >/dev/null || { echo "$tool is not installed" >&2; exit 2; }
    done
    exec unshare --net --pid --fork --kill-child --mount-proc bash "$0" inside
fi

tests=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
chmod 755 "$work"
cd "$work"

until_true() {
    for _ in $(seq 1200); do "$@" >/dev/null 2>&1 && return; sleep 0.25; done
    echo "timed out waiting for: $*" >&2
    tail -n 20 "$work"/*.log >&2
    exit 1
}
queue_is_empty() { [[ -z $(squeue --noheader) ]]; }
task_is_working() { grep -qs replicates "$out/slurm/slurm-${job}_$1.out"; }

ip link set lo up
ip address add 127.0.0.2/8 dev lo # with 127.0.0.1 alone, Slurm's address look-up fails
host=$(hostname -s)
mkdir state spool
head -c 1024 /dev/urandom >munge.key
chmod 600 munge.key
export SLURM_CONF=$work/slurm.conf
cat >slurm.conf <<CONF
ClusterName=test
SlurmctldHost=$host(127.0.0.1)
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket=$work/munge.socket
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
StateSaveLocation=$work/state
SlurmdSpoolDir=$work/spool
SlurmctldPidFile=$work/slurmctld.pid
SlurmdPidFile=$work/slurmd.pid
NodeName=$host NodeAddr=127.0.0.1 CPUs=2
PartitionName=debug Nodes=ALL Default=YES State=UP
CONF
munged --foreground --force --key-file="$work/munge.key" --socket="$work/munge.socket" \
    --pid-file="$work/munge.pid" --seed-file="$work/munge.seed" >munge.log 2>&1 &
until_true test -S munge.socket
slurmctld -D >slurmctld.log 2>&1 &
slurmd -D >slurmd.log 2>&1 &
until_true bash -c 'sinfo --noheader --format=%t | grep -q idle'

mkdir -p conf/study
cp "$tests/toy.py" .
cat >conf/study/array.yaml <<'YAML'
# @package _global_
replicates: 4000
process: {_target_: toy.normal}
design: {grid: {n: [5, 20]}}
estimator:
  slow: {_target_: toy.slow}
  resampled: {_target_: toy.resampled}
YAML
out="$work/my \$(touch hacked) 'run'"

simstudy submit study=array shards=4 "out=$out" | tee submitted.txt
job=$(sed -n 's/^Submitted shards .* as job \([0-9]*\)\.$/\1/p' submitted.txt)
until_true task_is_working 1
sleep 1.5
scancel "${job}_1"
until_true queue_is_empty
grep "Stopped by SIGTERM" "$out/slurm/slurm-${job}_1.out"
grep "is incomplete" "$out"/slurm/slurm-*.out
test ! -e "$out/summary.parquet"
simstudy status "$out" | tee status.txt
grep -q "Missing shards: 1 " status.txt

simstudy submit study=array "out=$out"
until_true queue_is_empty
simstudy run study=array n_jobs=1 out=serial >/dev/null
cmp serial/summary.parquet "$out/summary.parquet"
test -z "$(find . -name hacked)"
echo "The resubmitted array's summary is identical to the serial run's."

simstudy run -m study=array replicates=50 seed=1,2 hydra/launcher=submitit_slurm out=sweep
simstudy run study=array replicates=50 seed=2 out=second >/dev/null
cmp second/summary.parquet sweep/seed=2/summary.parquet
echo "A job of a submitit sweep is identical to the same run alone."
