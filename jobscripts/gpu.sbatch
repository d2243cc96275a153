#!/bin/bash
# One rank on each GPU. Keep the tasks and the GPUs of a node equal.
#
#   sbatch gpu.sbatch CONFIG DIR [FLAGS OF vitrimd run]
#
#SBATCH --job-name=vitrimd
#SBATCH --nodes=1
#SBATCH --ntasks-per-node=4
#SBATCH --gpus-per-node=4
#SBATCH --cpus-per-task=4
# The run reads this limit, and stops before it with a checkpoint.
#SBATCH --time=24:00:00
set -euo pipefail
# Load your site's MPI and HDF5 modules here, the ones that vitrimd was built with.
# Load its CUDA module too: the kernels are compiled at start-up, by NVRTC.

config=${1:?name the config} out=${2:?name the output folder}

# Each rank sees all of its node's GPUs, and takes the one of its own index there.
srun --kill-on-bad-exit --cpus-per-task="${SLURM_CPUS_PER_TASK:-1}" \
    "${VITRIMD:-vitrimd}" run "$config" --out "$out" --resume --device cuda "${@:3}"
