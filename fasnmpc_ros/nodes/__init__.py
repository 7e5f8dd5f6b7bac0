"""The ROS 2 nodes."""

import os

# The matrices are tiny, and BLAS threads would only spin. This must precede numpy's import.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
