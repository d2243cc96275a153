#!/bin/bash
# One run for each value of a key, into DIR/KEY=VALUE. The array counts the values from 0.
#
#   sbatch --array=0-7 array.sbatch CONFIG DIR seed 1 2 3 4 5 6 7 8
#   sbatch --array=0-3 array.sbatch CONFIG DIR swap.lambda 1.0 1.05 1.1 1.2
#   vitrimd report DIR/*
#
# Seeds that share a start file are one and the same run under Nosé-Hoover or at constant energy.
# Give an early stage `draw_velocities = true` to make them differ.
#
#SBATCH --job-name=vitrimd
#SBATCH --ntasks=8
#SBATCH --cpus-per-task=1
# The run reads this limit, and stops before it with a checkpoint.
#SBATCH --time=24:00:00
set -euo pipefail
# Load your site's MPI and HDF5 modules here, the ones that vitrimd was built with.

config=${1:?name the config} out=${2:?name the output folder} key=${3:?name the key}
values=("${@:4}")
value=${values[${SLURM_ARRAY_TASK_ID:?submit it with --array}]:?the array is longer than the list of values}
threads=${SLURM_CPUS_PER_TASK:-1}

srun --kill-on-bad-exit --cpus-per-task="$threads" \
    "${VITRIMD:-vitrimd}" run "$config" --out "$out/$key=$value" --resume --threads "$threads" --set "$key=$value"
