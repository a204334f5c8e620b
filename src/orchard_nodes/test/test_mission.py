import os
import signal
import subprocess
import sys

import numpy as np
import psutil
import pytest
from orchard_msgs.action import DriveBlock, Harvest, RunMission
from orchard_msgs.msg import DrivePermit

from orchard.io.journal import Journal
from orchard.sim.record import score
from orchard_nodes.support.loopback import MARK


def test_a_paused_or_killed_mission_stops_the_robot_and_resumes_and_base_and_arm_never_move_together(
    make_rig, tmp_path
):
    rig, path = make_rig(alleys=1, row_length_m=5.4, start_m=-1), str(tmp_path / "journal.db")
    rig.launch("row_navigator")
    rig.launch("harvest_sequencer", journal=path)
    rig.launch("mission", journal=path)
    rig.client(DriveBlock, "drive_block"), rig.client(Harvest, "harvest")
    mission, together = rig.client(RunMission, "run_mission"), []

    def watch(message):
        stowed = np.abs(rig.picker.positions - rig.picker.arm.home).max() < 0.02
        together.append(not stowed and not rig.sim.base.odometry.still)
        return message

    rig.tamper["odom"] = watch
    mission.send(RunMission.Goal(resume=True))
    assert "no unfinished mission" in rig.finish(mission).reason
    mission.send(RunMission.Goal())
    for node, moving in (
        ("mission", lambda: rig.sim.base.odometry.speed > 0.2),
        ("row_navigator", lambda: rig.picker.moving),
    ):
        rig.until(moving, 60)
        assert rig.call(f"{node}/pause").success
        rig.until(lambda: rig.sim.base.odometry.still and not rig.picker.moving, 1.5)
        rig.wait(0.5)
        positions, place = rig.picker.positions, rig.sim.base.pose
        rig.wait(1.5)
        assert np.array_equal(rig.picker.positions, positions)
        assert (rig.sim.base.pose, mission.feedback.reason) == (pytest.approx(place, abs=0.01), "paused")
        assert rig.call("mission/resume").success
    rig.until(lambda: rig.picker.binned and rig.sim.base.odometry.speed > 0.2, 60)
    rig.kill("mission")
    rig.until(lambda: rig.sim.base.odometry.still, 2)
    place = rig.sim.base.pose
    rig.launch("mission", journal=path)
    rig.wait(12)
    assert rig.sim.base.pose == pytest.approx(place, abs=0.01)
    mission.send(RunMission.Goal(resume=True))
    assert (rig.finish(mission, 120).reason, mission.succeeded) == ("", True)
    result = score(rig.sim.world, rig.sim.record)
    assert (result.alleys_done, result.contacts, any(together)) == (1, 0, False)
    picked = [entry for entry in Journal(path).entries() if entry.status == "picked"]
    assert [entry.id for entry in picked] == rig.picker.binned
    truth = rig.sim.world.canopy.fruit[rig.picker.binned, :2] + (1, 0)
    np.testing.assert_allclose([(entry.x, entry.y) for entry in picked], truth, atol=0.6)


def test_a_mission_gives_no_permit_to_a_route_that_is_not_its_own(make_rig):
    rig, permits = make_rig(alleys=1, row_length_m=5.4, start_m=-1), []
    rig.create_subscription(DrivePermit, "drive_permit", permits.append, 10)
    rig.launch("row_navigator")
    rig.launch("mission")
    rig.client(DriveBlock, "drive_block").send(DriveBlock.Goal(supervised=True))
    mission = rig.client(RunMission, "run_mission")
    mission.send(RunMission.Goal())
    assert "does not answer" in rig.finish(mission).reason
    assert not permits


def demo(*words):
    command = [sys.executable, "-m", "orchard_nodes.support.demo", *map(str, words)]
    process = psutil.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, start_new_session=True)
    for line in process.stdout:
        if "driving" in line:
            break
    return process, process.children(recursive=True)


def test_the_demo(tmp_path):
    process, nodes = demo("--scenario", "short", "--pace", 1, "--report", tmp_path / "demo.html")
    output = process.communicate()[0]
    assert (process.returncode, len(nodes)) == (0, 6), output
    assert "1 of 1 alleys" in output
    assert " 0 contacts" in output
    assert int(output.split(" fruit in the bin")[0].split()[-1]) >= 1
    assert not any(node.is_running() for node in nodes)
    page = (tmp_path / "demo.html").read_text()
    assert '"name":"driven track"' in page
    assert '"name":"tool path"' in page
    assert "What wrist_camera saw" in page


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupted_demo_leaves_no_process(how, tmp_path):
    process, nodes = demo("--perception", "oracle", "--report", tmp_path / "demo.html")
    assert len(nodes) == 5  # the four nodes, and the arm's watchdog
    os.killpg(process.pid, how)
    output = process.communicate(timeout=30)[0]
    psutil.wait_procs(nodes, timeout=0 if how == signal.SIGINT else 5)
    assert all(not node.is_running() or node.status() == psutil.STATUS_ZOMBIE for node in nodes)
    assert "Traceback" not in output


def test_ros_is_kept_on_loopback():
    assert os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] == "LOCALHOST"
    assert int(os.environ["ROS_DOMAIN_ID"]) > 0
    assert os.environ[MARK] == "localhost" or [name for name, link in psutil.net_if_stats().items() if link.isup] == [
        "lo"
    ]
