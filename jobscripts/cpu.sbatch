#!/bin/bash
# One job on CPU nodes. Submitted again, it goes on from its checkpoint.
#
#   sbatch cpu.sbatch CONFIG DIR [FLAGS OF vitrimd run]
#
#SBATCH --job-name=vitrimd
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=32
#SBATCH --cpus-per-task=1
# The run reads this limit, and stops before it with a checkpoint.
#SBATCH --time=24:00:00
set -euo pipefail
# Load your site's MPI and HDF5 modules here, the ones that vitrimd was built with.

config=${1:?name the config} out=${2:?name the output folder}
threads=${SLURM_CPUS_PER_TASK:-1}

srun --kill-on-bad-exit --cpus-per-task="$threads" \
    "${VITRIMD:-vitrimd}" run "$config" --out "$out" --resume --device cpu --threads "$threads" "${@:3}"
