"""orchard rows"""

import time
from argparse import Namespace
from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict, fields
from pathlib import Path
from statistics import mode
from typing import Any

from tqdm import tqdm

from orchard.cli.options import replay_settings, tell, with_flags
from orchard.cli.result import Result
from orchard.io.bags.reader import open_if_bag
from orchard.io.bags.readings import readings_in
from orchard.io.clouds.scans import read_plain_file
from orchard.navigation.replay import Replay
from orchard.navigation.rows.fit import RowFit, fit_rows
from orchard.navigation.rows.mount_check import WrongMount, wrong_mount
from orchard.navigation.rows.reported import Rows
from orchard.navigation.scan import Scan, survey
from orchard.navigation.settings import NavigatorSettings
from orchard.odometry.odometer import Odometry

_MOST_LINES = 40
_MOUNT_CHECKS = 15  # scans, of which most must agree
_AT_THE_ORIGIN = NavigatorSettings(lidar_mount=(0,) * 6)  # for a recording of which nothing is known


def run(options: Namespace) -> Result:
    with open_if_bag(options.scan, tell) as bag:
        usual = NavigatorSettings() if options.settings else _AT_THE_ORIGIN
        given = replay_settings(usual, options.settings, bag, "row_navigator")
        settings = with_flags(given, lidar_mount=options.mount, spacing_hint_m=options.spacing)
        topics = options.topic, options.odom_topic
        readings = readings_in(bag, *topics) if bag else read_plain_file(options.scan, *topics, on_loss=tell)
        return _find_rows(readings, settings, Path(options.scan).name)


def _find_rows(readings: Iterator[Scan | Odometry], settings: NavigatorSettings, name: str) -> Result:
    scans: list[dict[str, Any]] = []
    first, replay = None, Replay(settings)
    mounts: list[WrongMount | None] = []
    for reading in tqdm(readings, unit=" messages", delay=1, disable=None, leave=False):
        if isinstance(reading, Odometry):
            replay.on_odometry(reading)
            continue
        began = time.perf_counter()
        seen = survey(reading, settings)
        fit = fit_rows(seen, settings) if seen else None
        scans.append(_describe(fit) | {"time_ms": 1000 * (time.perf_counter() - began)})
        if len(mounts) < _MOUNT_CHECKS:
            mounts.append(None if fit else wrong_mount(reading, settings))
        first = first or (seen, fit)
        replay.on_scan(reading)

    sentences, moments = list(map(_sentence, scans)), replay.moments
    facts = {"scans": len(scans), "with rows": sum(scan["found"] for scan in scans)}
    every = len(scans) // _MOST_LINES + 1
    lines = [f"scan {number}: {sentence}" for number, sentence in enumerate(sentences) if number % every == 0]
    if len(scans) > 1:
        lines.append(f"{len(scans)} scans, {facts['with rows']} with rows")
    for reason, count in Counter(moment.reason for moment in moments).most_common():
        lines.append(f"The navigator would have {f'stopped ({reason})' if reason else 'driven'} at {count} of them")
    document: dict[str, Any] = {"scans": scans} | ({"replay": list(map(asdict, moments))} if moments else {})
    if wrong := mode(mounts or [None]):
        document["likely_mount"] = list(wrong.mount)
        lines.append(f"The lidar seems to be {wrong.posture}. Try --mount={wrong.option}")

    def report(path: str) -> None:
        from orchard.report.rows import write_rows_report

        write_rows_report(path, name, facts, first or (None, None), moments, sentences)

    return Result(document, lines, report)


def _describe(fit: RowFit | None) -> dict[str, Any]:
    if fit is None:
        return {"found": False} | dict.fromkeys(field.name for field in fields(Rows)) | {"confidence": 0.0}
    return {"found": True} | asdict(Rows.of(fit))


def _sentence(scan: dict[str, Any]) -> str:
    if not scan["found"]:
        return "no rows"
    end = "no end in sight" if scan["row_end_m"] is None else f"ending {scan['row_end_m']:.1f} m ahead"
    return (
        f"rows {scan['spacing_m']:.2f} m apart, centreline at {scan['offset_m']:+.2f} m and "
        f"{scan['heading_deg']:+.1f}°, {end} (confidence {scan['confidence']:.2f})"
    )
