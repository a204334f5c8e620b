"""orchard see"""

import time
from argparse import Namespace
from collections.abc import Iterator
from functools import cache
from typing import Any

from tqdm import tqdm

from orchard.cli.options import has_second_look, replay_settings, tell
from orchard.cli.result import Result
from orchard.errors import InputError
from orchard.files.access import naming
from orchard.io.bags.frames import frames_in
from orchard.io.bags.reader import open_if_bag
from orchard.io.camera_file import read_camera
from orchard.io.images.files import read_frame
from orchard.perception.camera import Frame
from orchard.perception.detector import Detector
from orchard.perception.fruit import Detection, measure_fruit
from orchard.perception.settings import PerceptionSettings


def run(options: Namespace) -> Result:
    detector_for = cache(lambda settings: Detector(settings, options.model))
    if options.report:
        from orchard.report.photos import Album

        album = Album()
    frames, lines = [], []
    for frame, settings in tqdm(_frames(options), unit=" frames", delay=1, disable=None, leave=False):
        detector = detector_for(settings)
        closely = settings.second_look and has_second_look()
        began = time.perf_counter()
        boxes = detector.detect(frame.colour)
        looked = time.perf_counter()
        if closely:
            boxes = detector.look_again(frame.colour, boxes)
        second_look_ms = 1000 * (time.perf_counter() - looked)
        with naming(frame.name):
            found = measure_fruit(frame, boxes.fruit, settings)
        time_ms = 1000 * (time.perf_counter() - began) - second_look_ms
        frames.append(
            {
                "name": frame.name,
                "time_ms": time_ms,
                "second_look_ms": second_look_ms if closely else None,
                "fruit": [_entry(fruit) for fruit in found],
                "people": [{"box": person[:4], "score": person[4]} for person in boxes.people.tolist()],
            }
        )
        ripe = sum(fruit.ripeness >= settings.least_ripeness for fruit in found)
        located = "" if frame.depth is None else f", {sum(fruit.centre is not None for fruit in found)} with depth"
        people = "1 person" if len(boxes.people) == 1 else f"{len(boxes.people)} people"
        lines.append(f"{frame.name}: {len(found)} fruit, {ripe} ripe{located}, {people}, in {time_ms:.0f} ms")
        if options.report:
            album.add_frame(frame, found, boxes.people, settings.least_ripeness)
    return Result({"frames": frames}, lines, lambda path: album.write_report(path))


def _frames(options: Namespace) -> Iterator[tuple[Frame, PerceptionSettings]]:
    """Each bag may have settings of its own."""
    images, depths = options.images, options.depth
    if depths and len(depths) != len(images):
        raise InputError(f"give one --depth for each image, in order: there are {len(depths)} for {len(images)}")
    if depths and not options.camera:
        raise InputError("--depth needs the camera's calibration, from --camera")
    # Once for all the photos, since either may be a pipe.
    camera = cache(lambda: read_camera(options.camera) if options.camera else None)
    settings_for = cache(lambda bag: replay_settings(PerceptionSettings(), options.settings, bag, "perception"))
    for image, depth in zip(images, depths or [None] * len(images), strict=True):
        with open_if_bag(image, tell) as bag:
            settings = settings_for(bag)
            if bag and depth:
                raise InputError(f"{image}: a bag's depth is chosen with --depth-topic, not --depth")
            if bag:
                for frame in frames_in(bag, options.topic, options.depth_topic, options.camera, tell):
                    yield frame, settings
            elif options.topic or options.depth_topic:
                raise InputError(f"{image}: only a bag has topics")
            else:
                yield read_frame(image, depth, camera()), settings


def _entry(fruit: Detection) -> dict[str, Any]:
    centre = None if fruit.centre is None else fruit.centre.tolist()
    return vars(fruit) | {"box": fruit.box.tolist(), "centre": centre}
