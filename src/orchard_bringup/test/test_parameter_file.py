from pathlib import Path

import pytest

from orchard.errors import InputError
from orchard_bringup.parameter_file import ParameterFile
from orchard_bringup.recording import camera_topics, record_command

DEFAULTS = Path(__file__).parents[3] / "config" / "robot.yaml"
WIDE = "{ros__parameters: {width_m: 1.4}}"


@pytest.fixture
def file_of(tmp_path):
    def write(text):
        (tmp_path / "my.yaml").write_text(text)
        return ParameterFile(tmp_path / "my.yaml")

    return write


@pytest.mark.parametrize(
    ("text", "namespace"),
    [
        (f"row_navigator: {WIDE}", ""),
        (f"/**/row_navigator: {WIDE}", "farm/north"),
        (f"/*/row_navigator: {WIDE}", "/north/"),
        (f"north: {{row_navigator: {WIDE}}}", "north"),
        (f"/**: {WIDE}\nvelodyne_driver: {WIDE}", "north"),
        (f"/south/row_navigator: {WIDE}\n/north/row_navigator: {WIDE}\nrow_navigator_2: {WIDE}", "north"),
    ],
)
def test_a_section_that_reaches_its_node_is_taken(file_of, text, namespace):
    (file := file_of(text)).check(namespace)
    assert file.of("row_navigator") == {"width_m": 1.4}


@pytest.mark.parametrize(
    ("text", "namespace", "problem"),
    [
        (f"/**/row_navigater: {WIDE}", "", "the node is called 'row_navigator'"),
        (f"row_navigator: {WIDE}", "north", "does not apply to /north/row_navigator"),
        (f"/*/row_navigator: {WIDE}", "", "does not apply to /row_navigator"),
        ("mission: {ros__parameters: 5}", "", "under /mission must be names"),
        ("mission: {ros__parameters: {journal: }}", "", "line 1: journal has no value"),
        ("row_navigator: {", "", "my.yaml"),
    ],
)
def test_one_that_would_be_ignored_is_refused(file_of, text, namespace, problem):
    with pytest.raises(InputError, match=problem):
        file_of(text).check(namespace)


def test_a_missing_file_is_refused(tmp_path):
    ParameterFile(DEFAULTS).check("north")
    with pytest.raises(InputError, match=r"robto\.yaml"):
        ParameterFile(tmp_path / "robto.yaml")


def test_the_bag_takes_the_users_own_cameras_in_the_namespace(file_of):
    file = file_of("/**/perception: {ros__parameters: {wrist_camera: /hand, body_cameras: side, camera_driver: zed}}")
    command = record_command(Path("bag"), "north", ["points", *camera_topics(file)], use_sim_time=False)
    assert {"/north/points", "/hand/depth/depth_registered", "/north/side/rgb/color/rect/image", "/rosout"} < {*command}
