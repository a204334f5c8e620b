"""orchard see"""

import sys
import time
from argparse import Namespace
from collections.abc import Iterator
from functools import partial
from typing import Any

from tqdm import tqdm

from orchard.cli.options import settings_from, settings_in_bag
from orchard.cli.result import Result
from orchard.errors import InputError
from orchard.files.access import naming
from orchard.io.bag_paths import bag_at
from orchard.io.camera_file import read_camera
from orchard.io.images import read_frame
from orchard.perception.camera import Frame
from orchard.perception.detector import Detector
from orchard.perception.fruit import Detection, measure_fruit
from orchard.perception.settings import PerceptionSettings


def run(options: Namespace) -> Result:
    recorded = {} if options.settings else settings_in_bag(PerceptionSettings, "perception", options.images[0])
    settings = settings_from(PerceptionSettings, options.settings, defaults=recorded)
    detector = Detector(settings, options.model)
    if options.report:
        from orchard.report.photos import Album

        album = Album(settings)
    frames, lines = [], []
    for frame in tqdm(_frames(options), unit=" frames", delay=1, disable=None, leave=False):
        began = time.perf_counter()
        boxes = detector.detect(frame.colour)
        with naming(frame.name):
            found = measure_fruit(frame, boxes, settings)
        time_ms = 1000 * (time.perf_counter() - began)
        frames.append({"name": frame.name, "time_ms": time_ms, "fruit": [_entry(fruit) for fruit in found]})
        ripe = sum(fruit.ripeness >= settings.least_ripeness for fruit in found)
        located = "" if frame.depth is None else f", {sum(fruit.centre is not None for fruit in found)} with depth"
        lines.append(f"{frame.name}: {len(found)} fruit, {ripe} ripe{located}, in {time_ms:.0f} ms")
        if options.report:
            album.add_frame(frame, found)
    return Result({"frames": frames}, lines, lambda path: album.write_report(path))


def _frames(options: Namespace) -> Iterator[Frame]:
    images, depths = options.images, options.depth
    if depths and len(depths) != len(images):
        raise InputError(f"give one --depth for each image, in order: there are {len(depths)} for {len(images)}")
    if depths and not options.camera:
        raise InputError("--depth needs the camera's calibration, from --camera")
    camera = read_camera(options.camera) if options.camera else None
    for image, depth in zip(images, depths or [None] * len(images), strict=True):
        with naming(image):
            bag = bag_at(image)
            if bag and depth:
                raise InputError("a bag's depth is chosen with --depth-topic, not --depth")
            if not bag and (options.topic or options.depth_topic):
                raise InputError("only a bag has topics")
        if bag:
            from orchard.io.image_bags import read_image_bag

            yield from read_image_bag(
                bag, options.topic, options.depth_topic, camera, partial(tqdm.write, file=sys.stderr)
            )
        else:
            yield read_frame(image, depth, camera)


def _entry(fruit: Detection) -> dict[str, Any]:
    centre = None if fruit.centre is None else fruit.centre.tolist()
    return vars(fruit) | {"box": fruit.box.tolist(), "centre": centre}
