import json
import re
import subprocess
import sys

from benchmarks.harvest_referee import builtin_description
from std_msgs.msg import String

from orchard_nodes.base_node import LATCHED
from orchard_nodes.camera_streams import DRIVERS


def examine(rig, *words):
    command = [sys.executable, "-c", "from orchard.cli.main import main; raise SystemExit(main())"]
    with subprocess.Popen([*command, "doctor", "--live", "--json", *words], stdout=subprocess.PIPE) as doctor:
        rig.until(lambda: doctor.poll() is not None, 60)
        checks = {check["name"]: (check["ok"], check["detail"]) for check in json.load(doctor.stdout)["checks"]}
    assert doctor.returncode == 1
    return checks


def test_the_doctor_on_a_live_robot(make_rig):
    rig = make_rig(pace=1.0, fruit_per_tree=0)
    rig.create_publisher(String, "robot_description", LATCHED).publish(String(data=builtin_description()))

    def late(message):
        message.header.stamp.sec -= 1
        return message

    rig.tamper |= {"joint_states": late, "fruit": lambda _: None}
    checks = examine(rig, "--remap", "gripper/holding:=held")
    assert checks["/odom"][0] and checks["/obstacles"][0] and checks["/cmd_vel"][0]
    assert checks["frames"] == (True, "velodyne is at [0.7, 0.0, 0.74] in base_link")
    assert "behind the clock" in checks["/joint_states"][1]
    assert checks["/fruit"] == (False, "0.0 Hz, reliable, but 0.5 Hz is needed")
    # DDS may still list the topics of a node that an earlier test killed.
    assert not checks["/held"][0] and re.match("nothing publishes it; is it .*/gripper/holding", checks["/held"][1])


def test_the_doctor_on_cameras(make_rig):
    rig = make_rig(pace=1.0, cameras=True, fruit_per_tree=0, rows=2, alleys=1, start_m=2)
    rig.sim.rig.fault, rig.sim.rig.faulty = "covered", "wrist_camera"

    def unaligned(image):
        image.height -= 40
        return image

    rig.tamper["right_camera/aligned_depth_to_color/image_raw"] = unaligned

    def in_the_link(message):
        message.header.frame_id = "left_camera"
        return message

    rig.create_publisher(String, "robot_description", LATCHED).publish(String(data=builtin_description(cameras="true")))
    rig.tamper |= dict.fromkeys(DRIVERS["realsense"].under("left_camera"), in_the_link)
    checks = examine(rig)
    assert checks["/left_camera"][0]
    assert "realsense, 640 x 400, in the frame left_camera_optical" in checks["/left_camera"][1]
    assert not checks["/wrist_camera"][0] and "is covered" in checks["/wrist_camera"][1]
    assert not checks["/right_camera"][0] and "aligned to the colour" in checks["/right_camera"][1]
