#!/usr/bin/env bash
# Runs studies on a real Slurm through a cancelled task, a moved folder, a time limit and a crashing
# replicate, and compares each summary with a serial run's, byte for byte.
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
ulimit -c 0

until_true() {
    for _ in $(seq 1200); do "$@" >/dev/null 2>&1 && return; sleep 0.25; done
    echo "timed out waiting for: $*" >&2
    tail -n 20 "$work"/*.log >&2
    exit 1
}
queue_is_empty() { [[ -z $(squeue --noheader) ]]; }
are_held() { [[ $(find . -name 'held-*' | wc -l) -ge $1 ]]; }
array_in() { sed -n 's/^Submitted shards .* as job \([0-9]*\)\.$/\1/p' "$1"; }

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
cat >troubled.py <<'PYTHON'
import os
import time


def held(y):
    """On a node, some replicates wait for as long as the file `hold` exists."""
    while y[0] > 2 and "SLURM_JOB_ID" in os.environ and os.path.exists("hold"):
        open(f"held-{os.environ['SLURM_JOB_ID']}", "w").close()
        time.sleep(0.2)
    return y.mean()


def crashes(y):
    if y[0] > 2.5:
        os.abort()
    return y.mean()
PYTHON
cat >conf/study/array.yaml <<'YAML'
# @package _global_
replicates: 400
process: {_target_: toy.normal}
design: {grid: {n: [5, 20]}}
estimator:
  held: {_target_: troubled.held}
  resampled: {_target_: toy.resampled}
YAML
simstudy run study=array n_jobs=1 out=serial >/dev/null

# A cancelled task, a second submission while the others are queued, and a moved folder.
out="$work/my \$(touch hacked) 'run'"
comment='it "is" #1 $(touch hacked)'
touch hold
simstudy submit study=array shards=3 "out=$out" "sbatch.comment=$comment" | tee submitted.txt
job=$(array_in submitted.txt)
until_true are_held 2
scontrol show job "${job}_1" | grep -F "Comment=$comment"
simstudy submit "out=$out" | tee submitted.txt
grep -q "Shards 0-2 are still queued" submitted.txt
test -z "$(array_in submitted.txt)"
scancel "${job}_1"
until_true grep "Stopped by SIGTERM" "$out/slurm/slurm-${job}_1.out"
rm hold
until_true queue_is_empty
grep "is incomplete" "$out"/slurm/slurm-*.out
test ! -e "$out/summary.parquet"
mv "$out" moved
simstudy status moved | tee status.txt
grep -q "Missing shards: 1 " status.txt
sbatch --array=1 moved/slurm/array.sbatch
until_true queue_is_empty
simstudy submit out=moved
until_true queue_is_empty
cmp serial/summary.parquet moved/summary.parquet
test ! -e "$out"
test -z "$(find . -name hacked)"
echo "The array's summary is identical to the serial run's, after a cancelled task and a move."

# A time limit, for an array and for a sweep side by side. Slurm looks at the clock twice a minute.
touch hold
simstudy submit study=array shards=1 out=limited time=1 | tee submitted.txt
sweep=(run -m study=array seed=1 hydra/launcher=submitit_slurm out=sweep)
if simstudy "${sweep[@]}" hydra.launcher.timeout_min=1 hydra.launcher.signal_delay_s=20; then
    echo "A sweep that ran out of time claimed success." >&2
    exit 1
fi
until_true queue_is_empty
grep "DUE TO TIME LIMIT" "limited/slurm/slurm-$(array_in submitted.txt)_0.out"
rm hold
simstudy submit out=limited time=10
simstudy "${sweep[@]}"
until_true queue_is_empty
cmp serial/summary.parquet limited/summary.parquet
cmp serial/summary.parquet sweep/job/summary.parquet
echo "A time limit leaves no trace in the summary of an array or of a submitit sweep."

# A replicate that kills its process, with the one worker that a task has by default.
crashing=(study=array replicates=100 estimator.crashes._target_=troubled.crashes)
simstudy submit "${crashing[@]}" shards=2 out=crashed
until_true queue_is_empty
grep -h -A1 "crashes failed in [1-9] of 200" crashed/slurm/slurm-*.out
simstudy run "${crashing[@]}" n_jobs=1 out=crashed-alone >/dev/null
cmp crashed-alone/summary.parquet crashed/summary.parquet
echo "A crash is one replicate's failure, and the array finishes."
