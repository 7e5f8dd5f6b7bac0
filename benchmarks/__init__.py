"""Speed against public peers, and the accuracy figures that are not studies. Not installed."""

import os

# Everything is timed on one thread. This must precede numpy's import.
os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"
