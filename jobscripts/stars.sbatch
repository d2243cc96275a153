#!/bin/bash
# G(t) of both star mixtures at their full size: 37,500 beads for 1e9 steps, four seeds each.
# Each job puts itself back in the queue until its run is finished.
#
#   sbatch jobscripts/stars.sbatch validation/configs DIR [FLAGS OF vitrimd run]
#   vitrimd report DIR/*
#
#SBATCH --job-name=vitrimd-stars
#SBATCH --array=0-7
#SBATCH --nodes=1
#SBATCH --ntasks-per-node=16
#SBATCH --cpus-per-task=1
# The run reads this limit, and stops before it with a checkpoint.
#SBATCH --time=24:00:00
#SBATCH --requeue
#SBATCH --open-mode=append
set -euo pipefail
# Load your site's MPI and HDF5 modules here, the ones that vitrimd was built with.

configs=${1:?name the folder of the configs} all=${2:?name the output folder}
task=${SLURM_ARRAY_TASK_ID:?submit it with sbatch}
mixtures=(stars stars-with-loops)
mixture=${mixtures[task % 2]} seed=$((task / 2 + 1))
out=$all/$mixture-$seed
threads=${SLURM_CPUS_PER_TASK:-1}

srun --kill-on-bad-exit --cpus-per-task="$threads" "${VITRIMD:-vitrimd}" run "$configs/$mixture.toml" \
    --out "$out" --resume --threads "$threads" --set "seed=$seed" "${@:3}"

if grep -qs '^  "finished": true' -- "$out/summary.json"; then
    echo "The run is finished."
elif [ -e "$out/checkpoint.h5" ]; then
    # The job's own number can be that of the whole array.
    scontrol requeue "${SLURM_ARRAY_JOB_ID}_$task"
else
    echo "The job ended before its start was built, and the next one would too. Ask for more time." >&2
    exit 1
fi
