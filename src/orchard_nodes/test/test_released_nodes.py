import importlib
import subprocess
import sys
from pathlib import Path

MODULES = Path(__file__).parents[2] / "orchard_core/test/released/modules.txt"
NEED_A_FULL_INSTALL = "moveit.", "gazebo_orchard", "rviz_goals", "simulated_controllers"


def test_the_released_modules_import_and_run_by_their_old_names():
    names = [name for name in MODULES.read_text().split() if name.startswith("orchard_nodes.")]
    assert all(map(importlib.util.find_spec, names))
    for name in names:
        if not any(part in name for part in NEED_A_FULL_INSTALL):
            importlib.import_module(name)
    ran = subprocess.run(
        [sys.executable, "-m", "orchard_nodes.loopback", "echo", "ran"], capture_output=True, text=True
    )
    assert ran.stdout == "ran\n"
