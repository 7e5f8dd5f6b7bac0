"""The ROS 2 nodes."""

import os
import sys

from fasnmpc_ros import interrupts

# The matrices are tiny, and BLAS threads would only spin. This must precede numpy's import.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# Under `python -m`, this is the only code that runs before a node's slow imports.
if sys.argv[:1] == ["-m"] and any(word.startswith(f"{__name__}.") for word in sys.orig_argv):
    interrupts.exit_at_once()
