#!/bin/bash
# Lends Slurm cores to a running permlab cluster. Each array task is one worker:
#   sbatch --array=1-8 deploy/slurm-workers.sh ~/permlab.env
# The file sets PERMLAB_DATABASE_URL and PERMLAB_BROKER_URL; `permlab` must be on the PATH.
#SBATCH --job-name=permlab-worker
#SBATCH --cpus-per-task=16
#SBATCH --mem-per-cpu=1G
#SBATCH --time=08:00:00
#SBATCH --signal=B:TERM@120
#SBATCH --requeue
set -euo pipefail

set -a
source "${1:?name the file that holds the PERMLAB_ settings}"
set +a

# exec, so that the signal before the time limit reaches the worker and it finishes its chunks.
exec permlab worker --concurrency "${SLURM_CPUS_PER_TASK:-1}"
