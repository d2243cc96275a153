#!/bin/bash
# One system on 1, 2, 4 and so on up to all of the job's ranks. The results are added to TABLE.
#
#   sbatch strong-scaling.sbatch TABLE BEADS [WORKLOADS AND FLAGS OF vitrimd bench]
#   sbatch strong-scaling.sbatch strong.csv 1e6 stars
#   vitrimd report strong.csv
#
#SBATCH --job-name=vitrimd-strong
#SBATCH --nodes=4
#SBATCH --ntasks-per-node=32
#SBATCH --cpus-per-task=1
#SBATCH --exclusive
#SBATCH --time=01:00:00
set -euo pipefail
# Load your site's MPI and HDF5 modules here, the ones that vitrimd was built with.

table=${1:?name the table} beads=${2:?give the count of beads}
threads=${SLURM_CPUS_PER_TASK:-1} each=${SLURM_NTASKS_PER_NODE:?submit it with --ntasks-per-node}
all=$((each * SLURM_JOB_NUM_NODES))

for ((wanted = 1; wanted < 2 * all; wanted *= 2)); do
    ranks=$((wanted < all ? wanted : all))
    srun --kill-on-bad-exit --nodes=$(((ranks + each - 1) / each)) --ntasks="$ranks" --cpus-per-task="$threads" \
        "${VITRIMD:-vitrimd}" bench --csv "$table" --beads "$beads" --threads "$threads" "${@:3}"
done
