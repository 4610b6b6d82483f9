import os

# Before NumPy loads: every figure is for one core, the peers' too.
os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"
