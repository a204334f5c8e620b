"""The detector sees people as people, with any model for the fruit."""

from dataclasses import replace

import numpy as np
import onnx
import pytest
from matplotlib.cbook import get_sample_data

from orchard.errors import InputError
from orchard.geometry import transform
from orchard.io.images.files import read_colour
from orchard.perception import second_look
from orchard.perception.boxes import overlaps, shares_within
from orchard.perception.camera import OPTICAL, Camera
from orchard.perception.detector import Detector
from orchard.perception.network import SHIPPED
from orchard.perception.settings import PerceptionSettings
from orchard.sim import scenery
from orchard.sim.camera import Light, Renderer
from orchard.sim.figures import figure

PORTRAIT = get_sample_data("grace_hopper.jpg", asfileobj=False)
FACE, WHOLE = np.array([[170, 130, 350, 330]]), np.array([[0, 20, 512, 600]])
CAMERA, PERSON = Camera(640, 400, 330.0, 330.0, 319.5, 199.5), 1000


@pytest.fixture(scope="module")
def detector():
    return Detector(PerceptionSettings())


def test_a_portrait_is_one_person_and_no_fruit_and_the_report_draws_her(orchard, tmp_path):
    (frame,) = orchard("see", PORTRAIT, "--report", tmp_path / "seen.html")["frames"]
    (person,) = frame["people"]
    assert overlaps(np.array([person["box"]]), WHOLE) > 0.85
    assert (person["score"] > 0.95, frame["fruit"], frame["second_look_ms"] > 0) == (True, [], True)
    assert (tmp_path / "seen.html").read_text().count("<title>a person") == 1


@pytest.mark.parametrize("every", [1, 2, 4])
def test_the_quick_look_alone_knows_her_too(detector, every):
    fruit, people = detector.detect(np.ascontiguousarray(read_colour(PORTRAIT)[::every, ::every]))
    assert not len(fruit)
    assert shares_within(FACE / every, people) > 0.8


def in_the_leaves(seed, distance, with_person=True):
    """A hedge with fruit, through which someone reaches. Also the box of what shows of them."""
    random = np.random.default_rng(seed)
    twigs = np.array([[distance, -1.2, z, distance, 1.2, z, 0.006] for z in np.arange(0.7, 2, 0.16)])
    spheres = np.array([(distance - 0.08, y, z, 0.037) for y in (-0.75, 0.75) for z in (1.1, 1.5)])
    body = figure(random, (distance + 0.4, 0, 0), np.pi, reach=(distance - 0.3, random.uniform(-0.2, 0.2), 1.3))
    surfaces = [
        scenery.wood(twigs),
        scenery.leaves_on(twigs, 110, random),
        scenery.fruit(spheres, scenery.skins_for(np.ones(4, bool), random), random),
        scenery.ground(0, (0.4, 0.45, 0.25)),
        *(replace(each, labels=np.full(len(each.labels), PERSON)) for each in body.surfaces if with_person),
    ]
    picture = Renderer(surfaces).picture(CAMERA, transform((0, 0, 1.3)) @ OPTICAL, Light())
    return picture.colour, picture.labels == PERSON


def test_someone_who_reaches_through_leaves_is_found_and_the_leaves_alone_are_nobody(detector):
    """One frame shows about two in three of them, and the robot searches several frames a second."""
    found = 0
    for seed, distance in enumerate(np.linspace(0.9, 2.2, 12)):
        image, shown = in_the_leaves(seed, distance)
        boxes = detector.people(image)[:, :4].astype(int)
        found += sum(shown[top:bottom, left:right].sum() for left, top, right, bottom in boxes) > 0.1 * shown.sum()
        fruit, people = detector.detect(in_the_leaves(seed, distance, with_person=False)[0])
        assert len(fruit) >= 3
        assert not len(people)
    assert found >= 6


def test_a_users_own_model_leaves_people_found_and_finds_no_fruit_on_them(tmp_path):
    """This one is at the first format, and takes the middle of any image for a fruit."""
    make = onnx.helper
    table = onnx.numpy_helper.from_array(np.float32([[[220], [200], [120], [120], [0.9]]]))
    graph = make.make_graph(
        [make.make_node("Constant", [], ["boxes"], value=table)],
        "detector",
        [make.make_tensor_value_info("images", onnx.TensorProto.FLOAT, (1, 3, "height", "width"))],
        [make.make_tensor_value_info("boxes", onnx.TensorProto.FLOAT, None)],
    )
    model = make.make_model(graph, opset_imports=[make.make_opsetid("", 13)], ir_version=8)
    make.set_model_props(model, {"orchard_format": "1", "names": "{0: 'fruit'}"})
    onnx.save(model, tmp_path / "own.onnx")
    own, portrait = Detector(PerceptionSettings(), tmp_path / "own.onnx"), read_colour(PORTRAIT)
    assert shares_within(own.detect(0 * portrait).fruit, FACE).tolist() == [1]
    fruit, people = own.detect(portrait)
    assert (len(fruit), len(people)) == (0, 1)


def test_the_first_formats_file_gives_the_boxes_that_it_holds(tmp_path):
    """That format is the first five rows of this one's output."""
    model, make = onnx.load(SHIPPED), onnx.helper
    model.graph.initializer.append(onnx.numpy_helper.from_array(np.arange(5), "rows"))
    model.graph.node.append(make.make_node("Gather", [model.graph.output[0].name, "rows"], ["boxes"], axis=1))
    model.graph.output[0].CopyFrom(make.make_tensor_value_info("boxes", onnx.TensorProto.FLOAT, None))
    make.set_model_props(model, {"orchard_format": "1", "names": "{0: 'fruit'}"})
    onnx.save(model, tmp_path / "first.onnx")
    image = in_the_leaves(0, 1.2, with_person=False)[0]
    first, current = (
        Detector(PerceptionSettings(), each).detect(image).fruit for each in (tmp_path / "first.onnx", None)
    )
    assert len(first) >= 4
    assert first[:, :5] == pytest.approx(current[:, :5])


def test_without_the_large_model_a_robot_is_refused_and_a_wrong_download_is_not_kept(tmp_path, monkeypatch, refused):
    monkeypatch.setenv("ORCHARD_MODELS", str(tmp_path / "models"))
    with pytest.raises(InputError, match="run `orchard fetch`"):
        Detector(PerceptionSettings()).require_second_look()
    Detector(PerceptionSettings(second_look=False)).require_second_look()
    (tmp_path / "model.safetensors").write_bytes(b"cut short")
    assert "is not the model.safetensors" in refused("fetch", "--weights", tmp_path / "model.safetensors")
    assert not second_look.model_path().exists()
