"""The ROS 2 nodes, and the only code that imports rclpy or launch."""

import os

# The matrices are tiny, and BLAS threads would only spin. This must precede numpy's import.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
