"""Folders of labelled photos, as labelling tools and people leave them."""

import json

import numpy as np
import pytest
from PIL import ExifTags, Image

from orchard.errors import InputError
from orchard.io.images.files import read_colour
from orchard.io.labelled import read_labelled

SIZE, BOX = (200, 100), (20, 10, 60, 40)
SHARES = [[0.1, 0.1, 0.3, 0.4]]


def photo(path, orientation=1):
    """Black, with a white box."""
    path.parent.mkdir(parents=True, exist_ok=True)
    image, exif = Image.new("RGB", SIZE), Image.Exif()
    image.paste((255, 255, 255), BOX)
    exif[ExifTags.Base.Orientation] = orientation
    image.save(path, exif=exif)
    return path


def write(path, text, encoding="utf-8"):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(text.encode(encoding))


def voc(name="häppchen", size=SIZE, box=BOX, difficult=0):
    corners = "".join(
        f"<{tag}>{value}</{tag}>" for tag, value in zip(("xmin", "ymin", "xmax", "ymax"), box, strict=True)
    )
    return (
        f"<annotation><filename>stale.jpg</filename><size><width>{size[0]}</width><height>{size[1]}</height></size>\r\n"
        f"<object><name>{name}</name><difficult>{difficult}</difficult><bndbox>{corners}</bndbox></object></annotation>"
    )


def coco(file_name="a.JPG", **changes):
    label = {"id": 1, "image_id": 7, "category_id": 3, "bbox": [20, 10, 40, 30]} | changes
    image = {"id": 7, "file_name": file_name, "width": 200, "height": 100}
    return json.dumps({"images": [image], "categories": [{"id": 3, "name": "häppchen"}], "annotations": [label]})


LAYOUTS = {
    "yolo": {"labels/a.txt": "1 0.2 0.25 0.2 0.3\r\n\r\n", "data.yaml": "names: [other, häppchen]"},
    "yolo, beside the photos": {"images/a.txt": "1.0\t.2 .25 .2 .3 0.9", "classes.txt": "other\r\nhäppchen\r\n"},
    "yolo outlines": {"labels/a.txt": "1 .1 .1 .3 .2 .2 .4", "data.yaml": "names:\n  0: other\n  1: häppchen"},
    "coco": {"annotations/all.json": coco(), "annotations/train.json": coco("C:\\photos\\a.JPG"), "notes.json": "[]"},
    "voc": {"Annotations/a.xml": voc()},
    "voc, for a larger copy": {"images/a.xml": voc(size=(400, 200), box=(40, 20, 120, 80.0))},
    "voc, without a size": {"images/a.xml": voc(size=(0, 0))},
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_box(tmp_path, layout, encoding):
    path, other = photo(tmp_path / "images/a.JPG"), photo(tmp_path / "images/b.png")
    for junk in ("images/._a.JPG", "__MACOSX/images/a.JPG", "README.txt"):
        write(tmp_path / junk, "junk")
    for name, text in LAYOUTS[layout].items():
        write(tmp_path / name, text, encoding)
    (read,), unlabelled = read_labelled(tmp_path)
    assert (read.path, read.names, read.doubtful.tolist(), unlabelled) == (path, ["häppchen"], [False], [other])
    assert read.boxes == pytest.approx(np.array(SHARES))


def test_photos_of_one_name_keep_their_own_labels_and_an_empty_file_means_no_fruit(tmp_path):
    for part, text in (("train", "0 .2 .25 .2 .3"), ("val", "")):
        photo(tmp_path / "images" / part / "a.jpg")
        write(tmp_path / "labels" / part / "a.txt", text)
    photos, _ = read_labelled(tmp_path)
    assert {each.path.parent.name: each.names for each in photos} == {"train": ["0"], "val": []}


@pytest.mark.parametrize("orientation", [5, 6, 7, 8])
def test_a_box_that_was_drawn_before_the_photo_was_turned_upright_is_turned_too(tmp_path, orientation):
    upright = read_colour(photo(tmp_path / "a.png", orientation))
    write(tmp_path / "a.xml", voc())
    (read,), _ = read_labelled(tmp_path)
    white = Image.fromarray(upright).getbbox()
    assert read.boxes[0] * np.tile(upright.shape[1::-1], 2) == pytest.approx(white)


def test_a_crowd_and_a_difficult_fruit_are_doubtful(tmp_path):
    photo(tmp_path / "a.JPG")
    write(tmp_path / "a.xml", voc(difficult=1))
    write(tmp_path / "a.json", coco(iscrowd=1))
    assert [read_labelled(tmp_path, layout)[0][0].doubtful.tolist() for layout in ("voc", "coco")] == [[True]] * 2


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({}, "none of its photos has a box"),
        ({"a.txt": "0 40 25 40 30"}, "a.txt: line 1 is not in shares"),
        ({"a.txt": "0 0,2 0,25 0,2 0,3"}, "points for decimals"),
        ({"a.txt": "0 .2 .2 nan .2"}, "not in shares"),
        ({"a.txt": "0 .2 .2 -.1 .2"}, "negative size"),
        ({"a.txt": "\n0 .2 .2"}, "line 2"),
        ({"a.txt": "2 .2 .2 .1 .1", "classes.txt": "x\ny"}, "not among the 2"),
        ({"a.txt": "0 .2 .2 .1 .1", "classes.txt": "x", "data.yaml": "names: [y]"}, "name the classes differently"),
        ({"a.txt": "0 .2 .2 .1 .1", "a.xml": voc()}, "yolo and voc; choose one"),
        ({"a.xml": voc(size=(300, 300))}, "for 300 x 300, but a.JPG is 200 x 100"),
        ({"a.xml": voc(box=(300, 10, 340, 40))}, "outside"),
        ({"a.xml": voc()[:-5]}, "not XML"),
        ({"a.json": coco(category_id=9)}, "not listed"),
        ({"a.json": coco(bbox=[1, 2])}, "not COCO's layout"),
        ({"a.json": coco(), "b.json": coco(bbox=[1, 2, 3, 4])}, "labelled twice"),
    ],
)
def test_labels_that_cannot_be_trusted_are_refused_with_the_cause(tmp_path, files, cause):
    photo(tmp_path / "a.JPG")
    for name, text in files.items():
        write(tmp_path / name, text)
    with pytest.raises(InputError, match=cause):
        read_labelled(tmp_path)
