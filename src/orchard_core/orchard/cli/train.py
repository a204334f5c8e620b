"""orchard train"""

import os
from argparse import Namespace
from pathlib import Path

from tqdm import tqdm

from orchard.cli.options import settings_from
from orchard.cli.result import Result
from orchard.cli.score import labelled_photos, marked, result_of, summary
from orchard.errors import InputError
from orchard.files.access import write_bytes
from orchard.io.images.files import read_colour
from orchard.perception.network import SHIPPED
from orchard.perception.settings import PerceptionSettings
from orchard.training.fine_tune import fine_tune, split
from orchard.training.scoring import scores


def run(options: Namespace) -> Result:
    new_model = Path(options.new_model)
    if os.path.lexists(new_model):
        raise InputError(f"{new_model}: it is there already, and training writes only a new file")
    if not options.steps:
        raise InputError("--steps must be at least 1")
    settings = settings_from(PerceptionSettings, options.settings)
    photos, kinds = labelled_photos(options, settings)
    taught, kept_back = split(photos)
    # Whatever would fail should do so before the long wait.
    write_bytes(new_model, b"")
    new_model.unlink()
    for photo in tqdm(taught, "Checking", unit=" photos", delay=1, disable=None, leave=False):
        read_colour(photo.path)
    before = scores(marked(kept_back, kinds, settings, options.model))

    write_bytes(new_model, fine_tune(options.model or SHIPPED, taught, kinds, options.steps, options.seed))
    after = result_of(marked(kept_back, kinds, settings, new_model), kinds)
    lines = [
        f"Wrote {new_model}, from {len(taught)} photos. On the {len(kept_back)} that were kept back:",
        f"Before: {summary(before['fruit'])}",
        *after.lines,
    ]
    return Result({"model": str(new_model), "before": before, "after": after.document}, lines, after.report)
