"""Scoring a detector on a user's photos, and teaching it their crop."""

from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from training.sets import part_of

from orchard import meshes
from orchard.api import see
from orchard.cli.main import main
from orchard.geometry import transform
from orchard.io.labelled import LabelledPhoto
from orchard.perception.camera import OPTICAL, Camera
from orchard.perception.network import SHIPPED
from orchard.sim import scenery
from orchard.sim.camera import Light, Renderer
from orchard.training.crops import Crops, Source
from orchard.training.fine_tune import split
from orchard.training.labels import Kind, Photo, all_of
from orchard.training.pasting import Cutout
from orchard.training.scoring import FALSE, UNCOUNTED, average_precision, match

CAMERA = Camera(320, 240, 500.0, 500.0, 159.5, 119.5)
PLACES = np.array([(1, 0.2, 0.05), (1, 0, -0.08), (1, -0.2, 0.05)])


def save_photo(folder, name, things, classes, seed=0):
    """Each thing is a surface that is labelled with its number. `classes` has None for one that gets no label."""
    twigs = np.array([[1.15, -0.4, z, 1.15, 0.4, z, 0.004] for z in (-0.15, 0, 0.15)])
    leaves = scenery.leaves_on(twigs, 150, np.random.default_rng(seed))
    picture = Renderer([*things, leaves]).picture(CAMERA, OPTICAL, Light())
    folder.mkdir(exist_ok=True)
    Image.fromarray(picture.colour).save(folder / f"{name}.png")
    lines = []
    for number, kind in enumerate(classes):
        left, top, right, bottom = np.divide(Image.fromarray(picture.labels == number).getbbox(), (320, 240) * 2)
        if kind is not None:
            lines.append(f"{kind} {(left + right) / 2} {(top + bottom) / 2} {right - left} {bottom - top}\n")
    (folder / f"{name}.txt").write_text("".join(lines))


def test_the_score_counts_what_is_found_missed_false_and_called_ripe(tmp_path, orchard):
    skins = np.array([scenery.RIPE_RED, scenery.UNRIPE_GREEN, scenery.RIPE_RED])
    fruit = scenery.fruit(np.column_stack([PLACES, np.full(3, 0.04)]), skins, np.random.default_rng(0))
    save_photo(tmp_path, "<b>", [fruit], [0, 1, None])
    with (tmp_path / "<b>.txt").open("a") as labels:
        labels.write("0 0.5 0.1 0.1 0.1\n0 0.1 0.9 0.02 0.02")  # nothing is there; the second is too small to count
    (tmp_path / "classes.txt").write_text("red\ngreen")
    (tmp_path / "sure.yaml").write_text("least_score: 0.6")  # so that the boxes are just the three fruit
    options = "--unripe", "green", "--min-size", 20, "--settings", tmp_path / "sure.yaml"
    scores = orchard("score", tmp_path, *options, "--report", tmp_path / "misses.html")
    assert [scores["fruit"][key] for key in ("labelled", "found", "false")] == [3, 2, 1]
    assert scores["fruit"]["f1"] == pytest.approx(2 / 3)
    assert scores["classes"] == {
        "green": {"labelled": 1, "found": 1, "called_ripe": 0},
        "red": {"labelled": 2, "found": 1, "called_ripe": 1},
    }
    assert scores["missed"][str(tmp_path / "<b>.png")] == [pytest.approx([144, 12, 176, 36])]
    page = (tmp_path / "misses.html").read_text()
    assert (page.count("<title>missed: red"), page.count("<title>false: fruit")) == (1, 1)
    assert "&lt;b&gt;.png" in page


def test_average_precision_is_that_of_a_worked_example():
    labels = np.array([[0, 0, 10, 10], [20, 0, 30, 10], [40, 0, 50, 10], [60, 0, 99, 30]])
    found = [[0, 0, 10, 10, 0.9], [1, 0, 11, 10, 0.8], [70, 0, 80, 9, 0.75], [20, 0, 30, 10, 0.7], [46, 0, 56, 10, 0.6]]
    matches = match(np.array(found), labels, list("abcd"), np.array([True, True, True, False]))
    assert matches.owners.tolist() == [0, FALSE, UNCOUNTED, 1, FALSE]
    assert average_precision([matches]) == pytest.approx((1 + 2 / 3) / 3)


def test_all_the_photos_of_a_tree_fall_on_one_side_of_the_split():
    parts = [{part_of(Path(f"DSC_{1000 + n}_17kv1r{tree}k_{n}.jpg")) for n in range(20)} for tree in range(100)]
    assert all(len(each) == 1 for each in parts)
    assert set.union(*parts) == {"train", "tune", "test"}


def test_no_copy_of_a_photo_that_is_kept_back_is_learned_from():
    paths = [Path(f"{n}_jpg.rf.{copy}.jpg") for n in range(40) for copy in "abc"]
    taught, kept_back = split([LabelledPhoto(path, np.empty((0, 4)), [], np.empty(0, bool)) for path in paths])
    assert (len(taught), len(kept_back)) == (34 * 3, 6 * 3)
    assert not {each.path.name[:3] for each in taught} & {each.path.name[:3] for each in kept_back}


def test_a_crops_boxes_stay_on_what_they_label_however_it_is_cut_and_turned(tmp_path, monkeypatch):
    for change in ("change_camera", "change_colours"):
        monkeypatch.setattr(f"orchard.training.crops.{change}", lambda image, _: image)
    image = Image.new("RGB", (3000, 2000), (60, 90, 60))
    image.paste((255, 0, 0), (300, 1200, 600, 1400))
    image.save(tmp_path / "a.png")
    photo = Photo(tmp_path / "a.png", all_of(np.array([[0.1, 0.6, 0.2, 0.7]]), Kind.FRUIT))
    hand = Cutout(np.full((50, 50, 4), (0, 0, 255, 255), np.uint8), True, (40, 80), upright=True)
    crops, seen = Crops([Source([photo], canopy=True)], np.random.default_rng(0), [hand]), []
    for _ in range(60):
        pixels, labels, _ = crops.draw()
        coloured = np.ptp(pixels, axis=2).any()
        for (left, top, right, bottom), kind in zip(*labels.only(~labels.ignored & coloured)[:2], strict=True):
            patch = pixels[round(top) : round(bottom), round(left) : round(right)]
            assert (patch.argmax(axis=2) == (2 if kind == Kind.PERSON else 0)).mean() > (0.3 if kind else 0.55)
            seen.append(kind)
    assert seen.count(Kind.FRUIT) > 40
    assert seen.count(Kind.PERSON) > 5


def test_the_background_of_large_fruit_is_also_taught_at_the_scale_at_which_it_is_searched(tmp_path):
    squares = np.indices((1200, 1600)) // 3  # which blur to grey in a photo that is shrunk to suit its fruit
    Image.fromarray((squares.sum(axis=0) % 2 * 255).astype(np.uint8)).convert("RGB").save(tmp_path / "a.png")
    photo = Photo(tmp_path / "a.png", all_of(np.array([[0.1, 0.1, 0.6, 0.7]]), Kind.FRUIT))
    crops = Crops([Source([photo])], np.random.default_rng(0))
    steps = [np.abs(np.diff(crops.draw().image[..., 1].astype(float))).mean() for _ in range(100)]
    assert sum(step > 30 for step in steps) >= 3


def blocks(folder, count):
    """A crop that is nothing like fruit: blue blocks are ripe, and grey ones are not."""
    for seed in range(count):
        random = np.random.default_rng(seed)
        kinds, things = random.permutation([0, 1, seed % 2]), []
        for number, (place, kind) in enumerate(zip(PLACES + random.normal(0, 0.02, (3, 3)), kinds, strict=True)):
            block = meshes.box(np.array([0.04, 0.04, 0.11]), transform(place, random.normal(0, 0.3, 3)))
            things.append(scenery.painted(block, (0.5, 0.5, 0.5) if kind else (0.1, 0.3, 0.9), number))
        save_photo(folder, str(seed), things, kinds, seed)
    (folder / "classes.txt").write_text("blue\ngrey")
    return folder


def test_training_refuses_at_once_what_would_waste_its_time_or_lose_a_file(tmp_path, capsys):
    few, new = blocks(tmp_path / "few", 2), tmp_path / "new.onnx"
    for words, cause in (
        ((few, SHIPPED), "overwrite"),
        ((few, few / "0.txt"), "there already"),
        ((few, new), "at least 10"),
        ((few, new, "--unripe", "gray"), "the nearest is 'grey'"),
        ((few, new, "--unripe", "grey,blue"), "every class"),
        ((few, new, "--report", few / "0.png"), "overwrite"),
        ((tmp_path / "absent", new), "not a folder"),
    ):
        assert main(["train", *map(str, words)]) == 2
        assert cause in capsys.readouterr().err.splitlines()[-1]
    assert not new.exists()


def test_a_new_crop_and_its_ripeness_are_learned_into_a_new_file(tmp_path, orchard):
    pytest.importorskip("torch", reason="PyTorch is installed by make test-training")
    shipped, new = SHIPPED.read_bytes(), tmp_path / "blocks.onnx"
    result = orchard("train", blocks(tmp_path / "photos", 27), new, "--unripe", "grey", "--steps", 120)
    assert result["before"]["fruit"]["recall"] < 0.5 < 0.9 < result["after"]["fruit"]["recall"]
    blue, grey = result["after"]["classes"].values()
    assert (blue["called_ripe"], grey["called_ripe"]) == (blue["found"], 0)
    assert len(see(tmp_path / "photos/0.png", model=new)) == 3
    assert SHIPPED.read_bytes() == shipped
