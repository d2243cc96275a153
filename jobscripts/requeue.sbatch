#!/bin/bash
# A job that puts itself back in the queue until the run is finished. A run that fails is not repeated.
#
#   sbatch requeue.sbatch CONFIG DIR [FLAGS OF vitrimd run]
#
#SBATCH --job-name=vitrimd
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=32
#SBATCH --cpus-per-task=1
# The run reads this limit, and stops before it with a checkpoint.
#SBATCH --time=24:00:00
# Slurm itself then requeues it after a pre-emption or a lost node.
#SBATCH --requeue
#SBATCH --open-mode=append
set -euo pipefail
# Load your site's MPI and HDF5 modules here, the ones that vitrimd was built with.

config=${1:?name the config} out=${2:?name the output folder}
threads=${SLURM_CPUS_PER_TASK:-1}

srun --kill-on-bad-exit --cpus-per-task="$threads" \
    "${VITRIMD:-vitrimd}" run "$config" --out "$out" --resume --threads "$threads" "${@:3}"

if grep -qs '^  "finished": true' -- "$out/summary.json"; then
    echo "The run is finished."
elif [ -e "$out/checkpoint.h5" ]; then
    scontrol requeue "$SLURM_JOB_ID"
else
    echo "The job ended before its start was built, and the next one would too. Ask for more time." >&2
    exit 1
fi
