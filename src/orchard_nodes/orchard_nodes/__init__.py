"""The robot's ROS 2 nodes. They translate messages; the logic is in the `orchard` package."""

import os

# The matrices here are small, so extra BLAS threads would only take time from the other nodes.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
