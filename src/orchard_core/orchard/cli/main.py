"""The command line. Each command's module is imported only when it runs, so that help is instant."""

import argparse
import importlib
import io
import json
import os
import re
import sys
from collections.abc import Callable, Sequence
from typing import NoReturn

from orchard.cli.outputs import refuse_to_overwrite
from orchard.errors import InputError

_ARMS, _END_EFFECTORS = ("ur5e", "sv3x"), ("cup", "fingers", "cutter")


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


def _numbers(names: str) -> dict[str, object]:
    def parse(text: str) -> tuple[float, ...]:
        try:
            values = tuple(float(part) for part in text.split(","))
        except ValueError:
            values = ()
        if len(values) != names.count(",") + 1 or not all(abs(value) <= 1000 for value in values):
            raise argparse.ArgumentTypeError(f"expected the numbers {names}, not {text!r}")
        return values

    return {"type": parse, "metavar": names}


def _whole_number(text: str) -> int:
    if not re.fullmatch(r"[0-9]{1,18}", text):
        raise argparse.ArgumentTypeError(f"expected a whole number from 0 up, not {text!r}")
    return int(text)


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",") if name.strip()]


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="orchard", description="Row navigation and fruit picking for an orchard robot.")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str, seeded: bool = True) -> Callable[..., object]:
        sub = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        sub.add_argument("--json", action="store_true", help="print one JSON document")
        sub.add_argument("--report", metavar="FILE.html", help="write an offline report")
        if seeded:
            sub.add_argument("--seed", type=_whole_number, default=0, help="default 0")
        return sub.add_argument

    def robot_options(add: Callable[..., object]) -> None:
        many = {"action": "append", "default": []}
        add("--srdf", metavar="FILE", help="the links that may touch, and the state 'home'")
        add("--joint-limits", metavar="FILE", help="MoveIt's joint_limits.yaml")
        add("--package-path", **many, metavar="FOLDER", help="where to look for package:// and $(find)")
        add("--xacro-arg", **many, metavar="NAME:=VALUE")

    def obstacle_option(add: Callable[..., object]) -> None:
        kinds = "a point cloud, a TreeQSM table, a MoveIt scene, a tree or a scene"
        add("--obstacles", action="append", default=[], metavar="FILE", help=kinds)

    def own_arm_options(add: Callable[..., object]) -> None:
        add("--urdf", metavar="FILE", help="or your own arm, with --tool")
        robot_options(add)
        add("--tool", metavar="LINK", help="it approaches along its +z, until its origin is at the fruit's centre")
        add("--tool-length", type=float, default=0.0, metavar="M", help="adds a wand this long to a bare flange")

    add = command("rows", "Find the tree rows in lidar scans.", seeded=False)
    add("scan", help="a point cloud (PCD, PLY, LAS, XYZ, CSV), a VLP-16 pcap capture, or a ROS 1 or ROS 2 bag")
    add("--topic", default="", help="the lidar's, if the bag has several; in a capture, its address or port")
    add("--odom-topic", default="", metavar="TOPIC", help="the odometry's, if the bag has several")
    add("--settings", metavar="FILE.yaml", help="the navigator's settings")
    add("--mount", **_numbers("X,Y,Z,ROLL,PITCH,YAW"), help="the lidar on the robot, in metres and degrees")
    add("--spacing", type=float, metavar="M", help="a hint at the row spacing")

    add = command("drive", "Drive a simulated block.")
    add("scenario", help="a built-in name, such as paper, or a YAML file")
    add("--speed", type=float, metavar="M_PER_S", help="instead of the scenario's")
    add("--preset", default="default", choices=("default", "paper"), help="paper is the published navigator")

    add = command("plan", "Solve arm planning problems.")
    add("problems", help="a JSON file of scenes and problems")
    add("--urdf", required=True, metavar="FILE")
    robot_options(add)
    obstacle_option(add)
    add("--planner", default="dr-irrt-star-gc", choices=("dr-irrt-star-gc", "tsp-rrt", "cspace-astar"))
    add("--preset", default="default", choices=("default", "paper"), help="paper leaves out all that we added")
    add("--iterations", type=_whole_number, default=0, metavar="N", help="a limit that makes the run repeatable")
    add("--budget-ms", type=float, default=0.0, metavar="N", help="time to optimise; 0 is the first path, shortened")
    add("--timeout-ms", type=float, default=5000.0, metavar="N", help="when to give up on a problem; default 5000")
    add("--margin", type=float, default=0.0, metavar="M", help="clearance from obstacles; default 0")

    model = {"metavar": "FILE.onnx", "help": "your own detector, such as a YOLO export"}
    add = command("see", "Find fruit and people in photos.", seeded=False)
    add("images", nargs="+", metavar="IMAGE", help="a photo, or a ROS 1 or ROS 2 bag")
    add("--depth", action="append", default=[], metavar="FILE", help="aligned to the colour; one for each image")
    add("--camera", metavar="FILE.yaml", help="ROS's calibration file")
    add("--model", **model)
    add("--topic", default="", help="the colour images', if the bag has several")
    add("--depth-topic", default="", metavar="TOPIC", help="the bag's depth images, aligned to the colour")
    add("--settings", metavar="FILE.yaml", help="the settings of perception")

    def labelled_options(add: Callable[..., object]) -> None:
        classes = {"type": _names, "default": (), "metavar": "CLASS,..."}
        add("folder", help="photos with boxes, in YOLO's, COCO's or Pascal VOC's layout")
        add("--layout", choices=("yolo", "coco", "voc"), help="which to read, if the folder has several")
        add("--fruit", **classes, help="the classes that are fruit; default all but those of people")
        add("--unripe", **classes, help="the classes that are fruit, but not ripe")
        add("--settings", metavar="FILE.yaml", help="the settings of perception")

    add = command("score", "Score a detector on labelled photos; its report shows the misses.", seeded=False)
    labelled_options(add)
    add("--model", **model)
    add("--min-size", type=_whole_number, default=0, metavar="PX", help="smaller fruit does not count; default 0")

    add = command("train", "Teach the detector your crop, from labelled photos.")
    labelled_options(add)
    add("new_model", metavar="NEW.onnx", help="the file to write")
    add("--model", metavar="FILE.onnx", help="one that this command wrote, to start from instead of ours")
    add("--steps", type=_whole_number, default=800, metavar="N", help="default 800")

    add = command("fetch", "Download the large model for people, once, so that all else works offline.", seeded=False)
    add("--weights", metavar="FILE", help="facebook/detr-resnet-50's model.safetensors, if you have it already")

    add = command("harvest", "Plan the picking of one tree.")
    add("tree", help="a views file of camera frames, a CSV or xlsx table of fruit, a measured tree, or a scene")
    add("--model", **model)
    add("--encoding", help="of a CSV whose names come out garbled, such as gbk or cp1252")
    add("--arm", choices=_ARMS, help="a built-in arm, without the vehicle")
    own_arm_options(add)
    obstacle_option(add)
    add("--base", **_numbers("X,Y,Z,YAW"), help="the arm's root link in the tree's frame, in metres and degrees")
    add("--mode", choices=("bin", "continuous"), help="how fruit leaves the tool; default bin")
    add("--soft-below", type=float, metavar="RADIUS", help="thinner branches give way; default 0")
    add("--margin", type=float, metavar="M", help="clearance from obstacles; default 0.005")
    add("--settings", metavar="FILE.yaml", help="any other settings of the harvest and, with views, of perception")
    add("--save-scene", metavar="FILE.json", help="write the fruit and all the obstacles as one scene")

    lift = {"action": "store_true", "help": "the arm stands on a lift and a slide"}
    add = command("reach", "Say what share of a crop an arm can reach, and which mount would do better.", seeded=False)
    add("tree", nargs="+", help="a table of fruit, a measured tree or a scene, with its row along x at y = 0")
    add("--row-spacing", type=float, required=True, metavar="M")
    add("--encoding", help="of a CSV whose names come out garbled, such as gbk or cp1252")
    add("--arm", choices=_ARMS, help="a built-in arm, on the vehicle")
    add("--lift", **lift)
    own_arm_options(add)
    add("--height", type=float, default=0.0, metavar="M", help="of the robot's root link above the ground; default 0")
    add("--edge", type=float, default=0.0, metavar="M", help="how far the base may leave the centreline; default 0")

    add = command("demo", "Drive two alleys and pick, in one process without ROS.")
    add("--robot", metavar="FOLDER", help="your own robot: its URDF, its SRDF, and perhaps a robot.yaml")
    add("--arm", choices=_ARMS, default="ur5e")
    add("--lift", **lift)
    add("--end-effector", choices=_END_EFFECTORS, default="cup")
    add("--scenario", default="demo", help="a built-in name or a YAML file")
    add(
        "--perception",
        choices=("cameras", "oracle"),
        default="cameras",
        help="oracle tells the robot every fruit and branch",
    )

    add = command("calibrate", "Find the wrist camera's mount from its views of a printed board.", seeded=False)
    add("views", nargs="?", metavar="VIEWS.yaml", help="the images, each with the pose of the flange")
    add("--draw-board", metavar="FILE.png", help="write the board, for printing")

    add = command("journal", "Summarise a harvest journal; its report is the yield map.", seeded=False)
    add("journal", help="the file that harvest_sequencer keeps")
    add("--csv", metavar="FILE.csv", help="write one row for each fruit")

    add = command("doctor", "Say what is installed and what is missing, or check a running robot.", seeded=False)
    add("--live", action="store_true", help="listen to the robot's topics for a few seconds; it sends nothing")
    add("--namespace", default="/", help="the robot's")
    add("--remap", action="append", default=[], metavar="TOPIC:=YOURS", help="such as velodyne_points:=/points")
    return parser


def _attach_negative_lists(words: Sequence[str]) -> list[str]:
    """argparse takes `--base -1,0,0,0` for two options."""
    joined: list[str] = []
    for word in words:
        if joined and joined[-1] in ("--base", "--mount") and re.match(r"-[\d.]", word):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def main(words: Sequence[str] | None = None) -> int:
    # The matrices here are small, so extra BLAS threads only get in the way.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name or a degree sign must not fail on an ASCII terminal
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        options = build_parser().parse_args(_attach_negative_lists(sys.argv[1:] if words is None else words))
        refuse_to_overwrite(options)
        result = importlib.import_module(f"orchard.cli.{options.command}").run(options)
        print(json.dumps(result.document, allow_nan=False) if options.json else "\n".join(result.lines), flush=True)
        if options.report:
            result.report(options.report)
            print(f"Report: {options.report}", file=sys.stderr)
    except InputError as error:
        print(f"orchard: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    return 0 if result.succeeded else 1
