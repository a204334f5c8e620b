"""Has the large model box the people in the sets that leave them unlabelled."""

import json
from pathlib import Path

from tqdm import tqdm

from orchard.files.access import write_text
from orchard.io.images.files import read_colour
from orchard.perception.second_look import find_people
from training.sets import HANDS, HELMETS, PEOPLE_FILE, WEB, originals, read_set

_SIDES_PX = {HELMETS: 416, HANDS: 320, WEB: 320}  # people are small only in the first


def label_people(root: Path) -> None:
    found = {}
    for name, side in _SIDES_PX.items():
        for photo in tqdm(originals(read_set(root / name)), desc=name):
            image = read_colour(photo.path)
            people = find_people(image, least_score=0.2, pixels=side**2)
            found[photo.path.name] = (people / (*image.shape[1::-1] * 2, 1)).round(4).tolist()
    write_text(root / PEOPLE_FILE, json.dumps(found))
