import os
import sys
from pathlib import Path

# Set before numpy and ROS start. Each worker gets a DDS domain of its own, on loopback.
os.environ["OPENBLAS_NUM_THREADS"] = "1"
os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
os.environ["ROS_LOCALHOST_ONLY"] = "1"  # the only one that Humble knows
os.environ["ROS_PYTHON_CHECK_FIELDS"] = "1"  # as Humble always does
os.environ["ROS_DOMAIN_ID"] = str(1 + os.getpid() % 100)
os.environ.pop("ROS_STATIC_PEERS", None)
# For benchmarks/. It comes last, so that a workspace tests its installed package.
sys.path.append(str(Path(__file__).parents[1]))
