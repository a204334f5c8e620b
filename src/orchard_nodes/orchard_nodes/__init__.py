"""The robot's ROS 2 nodes. They translate messages; the logic is in the `orchard` package."""

import os

from orchard.moved import keep_old_names

# The matrices here are small, so extra BLAS threads would only take time from the other nodes.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

keep_old_names(
    {
        "orchard_nodes.demo": "orchard_nodes.support.demo",
        "orchard_nodes.gazebo_orchard": "orchard_nodes.simulation.gazebo_orchard",
        "orchard_nodes.loopback": "orchard_nodes.support.loopback",
        "orchard_nodes.processes": "orchard_nodes.support.processes",
        "orchard_nodes.simulated_controllers": "orchard_nodes.simulation.simulated_controllers",
        "orchard_nodes.simulator": "orchard_nodes.simulation.simulator",
        "orchard_nodes.world_node": "orchard_nodes.simulation.world_node",
    }
)
