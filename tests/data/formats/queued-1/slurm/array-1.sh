#!/bin/bash
#SBATCH --job-name=pyorch-s
#SBATCH --array=0-0
#SBATCH --ntasks=1
#SBATCH --time=04:00:00
#SBATCH --requeue
#SBATCH --output=slurm/%A_%a.log
#SBATCH --open-mode=append

# Written by pyorch. Each task of the array works on one run, until shortly before its wall time.
deadline=$(($(date +%s) + 14280))
runs=(
  pe4_phi0.2_kappa2/1
)

# Set-up lines from the study file

# On scancel or pre-emption, wait for the worker's checkpoint.
trap : TERM
PYTHON -P -m pyorch.sweep.worker SWEEP "${runs[SLURM_ARRAY_TASK_ID]}" --deadline "$deadline"
status=$?
if [ "$status" -eq 75 ]; then
  exec scontrol requeue "${SLURM_ARRAY_JOB_ID}_${SLURM_ARRAY_TASK_ID}"
fi
exit "$status"
