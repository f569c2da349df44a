#!/bin/bash
# Run a command beside a one-node Slurm of its own, in a network that has only loopback.
# Usage, as root: [MORE_SLURM_CONF=LINES] local_slurm.sh FOLDER COMMAND...
set -euo pipefail
if [ -z "${INSIDE_NAMESPACE:-}" ]; then
    INSIDE_NAMESPACE=1 exec unshare --net --uts bash "$0" "$@"
fi
folder=$1
shift
hostname localhost
ip link set lo up
ip address add 127.0.0.2/8 dev lo # name lookup needs one address besides 127.0.0.1

mkdir -p "$folder/state" "$folder/spool"
export SLURM_CONF=$folder/slurm.conf
echo "CgroupPlugin=cgroup/v1" >"$folder/cgroup.conf"
cat >"$SLURM_CONF" <<CONF
ClusterName=local
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthType=auth/none
CredType=cred/none
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
ReturnToService=2
StateSaveLocation=$folder/state
SlurmdSpoolDir=$folder/spool
SlurmctldPidFile=$folder/slurmctld.pid
SlurmdPidFile=$folder/slurmd.pid
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2 RealMemory=4000 State=UNKNOWN
PartitionName=main Nodes=localhost Default=YES State=UP
PartitionName=paused Nodes=localhost State=DOWN
${MORE_SLURM_CONF:-}
CONF

slurmctld -D >"$folder/slurmctld.log" 2>&1 &
slurmd -D >"$folder/slurmd.log" 2>&1 &
trap 'scancel --user=root || true; kill $(jobs -p) || true; wait' EXIT
for _ in $(seq 60); do
    if [ "$(sinfo --noheader --partition=main --format=%t 2>/dev/null)" = idle ]; then
        "$@"
        exit
    fi
    sleep 0.5
done
tail "$folder"/*.log >&2
exit 1
