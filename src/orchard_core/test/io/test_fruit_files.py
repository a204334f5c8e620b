import json

import numpy as np
import pytest
import yaml
from pypcd4 import PointCloud

from orchard.errors import InputError
from orchard.io.obstacle_files import read_obstacles
from orchard.io.scene_file import read_scene

FRUIT = [(0.6, -0.125, 0.5, 0.035), (0.45, 0.3, 0.75, 0.04)]
SIZED = "0.6,-0.125,0.5,0.035\n0.45,0.3,0.75,0.04\n"


def saved(tmp_path, text, encoding="utf-8", name="fruit.csv"):
    (tmp_path / name).write_bytes(text.encode(encoding))
    return tmp_path / name


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("x,y,z,radius\n" + SIZED, "utf-8-sig"),
        (("X,Y,Z,R\n" + SIZED).replace(",", "\t").replace("\n", "\r\n"), "utf-16"),
        ("x,y,z,r,note\n" + SIZED + "1.05,0.175,1.25,0.075,Total\n", "utf-16-le"),
        (
            "sep=;\nÄpfel, Reihe 3;;;\n;;;\nx;y;z;Radius\n" + SIZED.replace(",", ";").replace(".", ",") + ";;;\n",
            "cp1252",
        ),
        ('Z (mm),Diameter [cm],notes,y_mm,X in mm\n500,7,"a, b",-125,600\n\n750,,,300,450\n', "utf-8"),
        ("苹果\nX坐标（毫米）,Y坐标（毫米）,Z坐标（毫米）,半径（毫米）\n600,-125,500,35\n450,300,750,40\n", "gbk"),  # noqa: RUF001
        ('x,y,z,r\n"0,6","\N{MINUS SIGN}0,125","0,5","0,035"\n"0,45","0,3","0,75","4E-2"\n', "utf-8"),
        ("x (mm),y (mm),z (mm),r (mm)\n600.000,-125.000,500.000,35.000\n450.000,300.000,750.000,40.000", "utf-8"),
        ("id\tx\ty\tz\tr\n\t0.6\t-0.125\t0.5\t0.035\n7 8\t0.45\t0.3\t0.75\t0.04\n", "utf-8"),
        ("Rows 1 2 3 with x y z in m and x forward\nx,y,z,r\n" + SIZED, "utf-16-be"),
        ("# x y z r\n" + SIZED.replace(",", " "), "utf-8"),
        ("# picked out by eye\nx y  z   r\n" + SIZED.replace(",", "  "), "utf-8"),
    ],
)
def test_a_table_as_people_save_it(tmp_path, text, encoding):
    np.testing.assert_allclose(read_scene(saved(tmp_path, text, encoding)).tree.fruit, FRUIT)


@pytest.mark.parametrize(("name", "encoding"), [("Größe Ä", "cp1252"), ("café", "cp1252"), ("苹果A1", "gbk")])
def test_names_in_a_code_page(tmp_path, name, encoding):
    assert read_scene(saved(tmp_path, f"id,x,y,z\n{name},1,0,1\n", encoding)).names == [name]


def test_three_bare_columns_ripeness_and_thousands(tmp_path):
    assert read_scene(saved(tmp_path, "1,2,3\n", name="f.txt")).tree.fruit.tolist() == [[1, 2, 3, 0.04]]
    rows = "".join(f"1,0,1,{word}\n" for word in ("0.8", "0.2", "Yes", "unripe", "60%", "FALSE"))
    assert read_scene(saved(tmp_path, "x,y,z,Ripeness\n" + rows)).tree.ripe.tolist() == [True, False] * 3
    assert read_scene(saved(tmp_path, "x (mm);y (mm);z (mm)\n1.250;0,5;1 000\n")).tree.fruit[0, :3].tolist() == [
        1.25,
        5e-4,
        1,
    ]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("x,y,z\n600,-125,500\n", "line 2, column 'x': '600' looks like millimetres"),
        ("x,y,z,radius\n0.6,0,0.5,35\n", "'35' looks like millimetres"),
        ("x (mm),y,z\n600,0,1\n", "give each its unit"),
        ("x (mm);y (mm);z (mm)\n1,250;10;900\n", "thousands separator"),
        ("x;y;z\n0,5;1;1\n0.5;1;1\n", "line 3, column 'x': '0.5' has another decimal mark"),
        ("x,y,z\n0,6,0,1,0,5\n", "line 2 has 6 cells"),
        ("x,y,z\n0.6,0.1\n", "column 'z': '' is not a number"),
        ("x,y,z\n0.6,nan,1\n", "'nan' is not a number"),
        ("x,y,z,ripeness\n1,0,1,80\n", "for percentages"),
        ("x (px),y (px),z (px)\n1,0,1\n", "the unit of the column 'x (px)'"),
        ("x,y,z,X\n1,0,1,2\n", "two columns for x"),
        ("1,0.6,0.1,0.5\n", "header with the columns x, y and z"),
        ("x,y,z\n", "no fruit"),
    ],
)
def test_a_table_that_leaves_doubt(refused, tmp_path, text, words):
    line = refused("harvest", saved(tmp_path, text), "--arm", "ur5e")
    assert "fruit.csv" in line
    assert words in line


def test_a_table_with_a_cloud_is_picked_and_saved_as_a_scene_that_gives_the_same(orchard, tmp_path):
    hostile = "<img src=x onerror=alert(1)>"
    table = saved(tmp_path, f"id,x,y,z,ripe\n{hostile},0.6,-0.2,0.5,1\nb,0.5,0.3,0.7,0\ncaged,0.2,-0.7,0.5,1\n")
    shell = np.random.default_rng(0).normal(size=(6000, 3))
    shell /= np.linalg.norm(shell, axis=1)[:, None]
    cloud = np.vstack([0.04 * shell + (0.6, -0.2, 0.5), 0.12 * shell + (0.2, -0.7, 0.5), [(np.nan,) * 3, (0, 0, 0)]])
    PointCloud.from_xyz_points(cloud).save(tmp_path / "tree.pcd")
    outputs = ("--save-scene", tmp_path / "scene.json", "--report", tmp_path / "r.html")
    fruit = orchard("harvest", table, "--arm", "ur5e", "--obstacles", tmp_path / "tree.pcd", *outputs)["fruit"]
    assert [(f["name"], f["status"]) for f in fruit] == [(hostile, "picked"), ("b", "blocked"), ("caged", "blocked")]
    assert fruit[1]["reason"] == "not ripe"
    assert hostile not in (tmp_path / "r.html").read_text()
    assert orchard("harvest", tmp_path / "scene.json", "--arm", "ur5e")["fruit"] == fruit


def test_a_scene_of_version_1_in_yaml(tmp_path):
    text = "version: 1\nfruit:\n  - {centre: [1, 0, 2], ripe: no, name: 7}\nbranches: [[0, 0, 0, 0, 0, 2, 5e-2]]\n"
    scene = read_scene(saved(tmp_path, text + "boxes: [[0, 2, 1, 0, 0, 0, 1, 1, 0.1, 1]]", name="s.txt"))
    assert (scene.tree.fruit.tolist(), scene.tree.ripe.tolist(), scene.names) == ([[1, 0, 2, 0.04]], [False], ["7"])
    assert (scene.tree.branches[0, 6], len(scene.others.boxes)) == (0.05, 1)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("version: 2", "version 2 is not one"),
        ("version: 1\nbranchs: []", "the nearest is 'branches'"),
        ("version: 1\nfruit: [{center: [1, 0, 1]}]", "fruit 0: unknown key 'center'; the nearest is 'centre'"),
        ("version: 1\nfruit: [{centre: [1, 0, 1], radius: 1, radius: 2}]", "line 2: 'radius' is set twice"),
        ("version: " + "[" * 100 + "]" * 100, "64 levels"),
        ("a0: &a0 [1, 1]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}]\n" for i in range(40)), "5000000 values"),
        ('{"version": ' + "[" * 100_000, "nested too deeply"),
    ],
    ids=range(7),
)
def test_a_bad_scene(refused, tmp_path, text, words):
    assert words in refused("harvest", saved(tmp_path, text, name="s.yaml"), "--arm", "ur5e")


def test_a_file_over_the_limit_is_not_read(refused, tmp_path):
    with saved(tmp_path, "x,y,z\n" * 1000).open("r+b") as file:
        file.truncate(1 << 34)
    assert "limit of 64 MB" in refused("harvest", tmp_path / "fruit.csv", "--arm", "ur5e")


def planning_scene(**changes):
    quarter = {"x": 0.0, "y": 0.0, "z": 0.5**0.5, "w": 0.5**0.5}
    post = {
        "header": {"frame_id": "world"},
        "id": "post",
        "pose": {"position": {"x": 1.0, "y": 0.0, "z": 0.0}, "orientation": quarter},
        "primitives": [{"type": 3, "dimensions": [2.0, 0.05]}],
        "primitive_poses": [{"position": [0.5, 0, 1], "orientation": [0, 0, 0, 1]}],
    }
    crate = {"id": "crate", "primitives": [{"type": "box", "dimensions": [1, 2, 3]}]}
    leaf = {"id": "leaf", "meshes": [{"vertices": [[0, 0, 3], [0.1, 0, 3], [0, 0.1, 3]], "triangles": [[0, 1, 2]]}]}
    return {"world": {"collision_objects": [post, crate | changes, leaf]}}


def test_a_moveit_planning_scene(tmp_path):
    obstacles = read_obstacles(saved(tmp_path, yaml.safe_dump(planning_scene()) + "---\n", name="scene.yaml"))
    np.testing.assert_allclose(obstacles.capsules, [(1, 0.5, 0, 1, 0.5, 2, 0.05)], atol=1e-12)
    np.testing.assert_allclose(obstacles.boxes[0], (0, 0, 0, 0, 0, 0, 1, 0.5, 1, 1.5))
    assert [obstacles.name(number) for number in range(len(obstacles))] == ["post", "crate", "leaf"]
    assert np.isnan(obstacles.apexes).tolist() == [True, False]
    for changes, words in (({"header": {"frame_id": "tool"}}, "several frames"), ({"primitives": [{}]}, "'crate'")):
        with pytest.raises(InputError, match=words):
            read_obstacles(saved(tmp_path, json.dumps(planning_scene(**changes)), name="scene.json"))


def test_settings_from_a_file(orchard, refused, tmp_path):
    words = ("harvest", saved(tmp_path, "x,y,z\n0.6,0,0.5"), "--arm", "sv3x", "--settings", tmp_path / "s.yaml")
    saved(tmp_path, "mode: continuous\nacceleration_rad_s2: 3", name="s.yaml")
    assert "drop" not in [leg["kind"] for leg in orchard(*words)["legs"]]
    assert "drop" in [leg["kind"] for leg in orchard(*words, "--mode", "bin")["legs"]]
    saved(tmp_path, "margin: 0.01", name="s.yaml")
    assert "s.yaml: unknown setting 'margin'; the nearest is 'margin_m'" in refused(*words)
