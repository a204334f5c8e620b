"""Clouds, cylinders and workbooks are read, and other formats are named."""

import gzip
import io
import zipfile
from pathlib import Path

import laspy
import numpy as np
import pytest
import scipy.io
import trimesh
from openpyxl import Workbook
from PIL import Image

from orchard.io.clouds.scans import read_scans
from orchard.io.obstacle_files import read_obstacles
from orchard.io.scene_file import read_scene

POINTS = np.array([[1.5, -0.25, 1], [2, 0.5, 1.75]])
CYLINDERS = "0.1\t1\t2\t3\t0\t0\t0\t1\t0\t2\t1\t0\t1\t0\t0.1\n0.05\t0.5\t2\t3\t1\t0.6\t0\t0.8\t1\t0\t1\t0\t2\t0\t0.05\n"
CAPSULES = [(2, 3, 0, 2, 3, 1, 0.1), (2, 3, 1, 2.3, 3, 1.4, 0.05)]


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    saved("fruit.csv", "x,y,z\n0.5,0,0.5\n")


def saved(name, content):
    Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    return name


def as_obstacles(name):
    return "harvest", "fruit.csv", "--arm", "ur5e", "--obstacles", name


def assert_holds_the_points(name):
    np.testing.assert_allclose(next(read_scans(name)).points, POINTS)
    np.testing.assert_allclose(sorted(read_obstacles(name).spheres[:, :3].tolist()), POINTS, atol=0.015)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.xyz", "1.5 -0.25 1\n2 0.5 1.75\n"),
        ("a.txt", "# a scan\r\n  1.5\t-0.25  1 255 0 0\r\n\r\n2 0.5 1.75 0 9 9\r\n"),
        ("a.xyz", "1,5 -0,25 1,0\n2,0 0,5 1,75\n"),
        ("a.csv", "1.5, -0.25, 1\n2, 0.5, 1.75\n".encode("utf-16")),
        ("a.asc", "//X,Y,Z,R,G,B\n2\n1.5,-0.25,1,9,9,9\n2,0.5,1.75,9,9,9\n"),
        ("a.xyz", "# z y x\n1 -0.25 1.5\n1.75 0.5 2\n"),
        ("a.csv", ",x,y,z\n0,1.5,-0.25,1\n1,2,0.5,1.75\n"),
        ("a.csv", "Row 3\nlabel;Z (cm);X (cm);Y (cm)\nwood;100;150,0;-25\nleaf;175;200;50\n"),
        ("a.pts", "2\n1.5 -0.25 1 -90 9 9 9\n2 0.5 1.75 -90 9 9 9\n"),
        ("a.pcd", "# old\rCOLUMNS x y z\rPOINTS 2\rDATA ascii\r1.5 -0.25 1\r2 0.5 1.75\r"),
        (
            "a.pcd",
            b"VERSION .5\nFIELDS x y z\nSIZE 8 8 8\nTYPE F F F\nWIDTH 2\nHEIGHT 1\nPOINTS 2\nDATA binary\n"
            + POINTS.tobytes(),
        ),
    ],
)
def test_a_cloud(name, content):
    assert_holds_the_points(saved(name, content))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("1 2 3\n4 5\n", "line 2 has 2 values"),
        ("1 2 3\n4 5 six\n", "line 2, column 'z'"),
        ("#DIV/0!,2,3,4\n4,5,6,7\n", "nothing but numbers"),
        ("4,5,6\n#N/A,2,3\n", "'#N/A' is not a number"),
        ("x,y,z\ncm,cm,cm\n4,5,6\n", "line 2 is not a row of numbers"),
        ("x,y,z\n", "no point under the header"),
        ("3\n1 2 3\n4 5 6\n", "announces 3 points"),
        ("time,range,angle\n1,2,3\n", "columns x, y and z"),
        ("x,y,z,radius\n1,2,3,0.5\n", "a cloud would lose"),
        ("x,y,z,r\n1,2,3,0.5\n", "a cloud would lose"),
        ("x,y,z\n1,5,2,5,3,5\n", "line 2 has 6 values"),
        ("x (mm);y (mm);z (mm)\n1,250;2;3\n", "thousands"),
        ("512000.5 5400000.5 310\n", "georeferenced"),
        ("0.1 1 2 3 0 0 0 1\n", "points or cylinders"),
        (CYLINDERS.replace("0.6", "6"), "line 2: a cylinder's axis"),
        ("0.1\t1\t2\n" + CYLINDERS, "line 1 has 3 values"),
        (CYLINDERS.replace("0.1", "100"), "line 1: a radius"),
        (CYLINDERS.replace("\t3\t", "\t5400000\t"), "georeferenced"),
    ],
)
def test_a_table_of_obstacles_that_leaves_doubt(refused, text, words):
    assert words in refused(*as_obstacles(saved("a.xyz", text)))


def test_a_table_of_three_columns_is_fruit_where_fruit_is_asked_for():
    np.testing.assert_allclose(read_scene(saved("a.xyz", "1.5 -0.25 1\n2 0.5 1.75\n")).tree.fruit[:, :3], POINTS)


@pytest.mark.parametrize("name", ["tree.txt", "tree.csv", "tree.xyz"])
def test_a_measured_tree_is_not_taken_for_a_cloud(refused, name):
    np.testing.assert_allclose(read_obstacles(saved(name, "1\n2 3 0 0 0 1 0.1\n0\n")).capsules, CAPSULES[:1])
    assert "not a PCD" in refused("rows", name)


def las(name, points, version="1.4", records=()):
    cloud = laspy.create(point_format=6 if version == "1.4" else 1, file_version=version)
    cloud.header.scales, cloud.header.offsets = [0.001] * 3, points[0]
    cloud.header.vlrs.extend(records)
    cloud.x, cloud.y, cloud.z = points.T
    cloud.write(name)
    return name


@pytest.mark.parametrize(("name", "version"), [("a.las", "1.2"), ("a.las", "1.4"), ("a.laz", "1.2"), ("a.laz", "1.4")])
def test_las_whole_and_truncated(refused, tmp_path, name, version):
    assert_holds_the_points(las(name, POINTS, version))
    assert "--obstacles" in refused("harvest", name, "--arm", "ur5e")
    assert "truncated LAS" in refused("rows", saved(name, (tmp_path / name).read_bytes()[:-30]))


def test_georeferenced_las(refused):
    in_degrees = laspy.vlrs.known.WktCoordinateSystemVlr('GEOGCS["WGS 84"]')
    for name in (las("utm.las", POINTS + (512_000, 5_400_000, 300)), las("wgs.las", POINTS, records=[in_degrees])):
        assert "georeferenced" in refused("rows", name)
        assert "georeferenced" in refused(*as_obstacles(name))


@pytest.mark.parametrize(
    "text",
    [
        CYLINDERS,
        "radius (m)\tlength (m)\tstart_point\taxis_direction\tparent\textension\tbranch\n" + CYLINDERS,
        CYLINDERS.replace("\t", ";").replace(".", ","),
        "start_x,start_y,start_z,axis_x,axis_y,axis_z,length,radius\n2,3,0,0,0,1,1,0.1\n2,3,1,0.6,0,0.8,0.5,0.05\n",
    ],
)
def test_treeqsm_cylinders(refused, text):
    np.testing.assert_allclose(read_obstacles(saved("cylinder_tree.txt", text)).capsules, CAPSULES)
    assert "--obstacles" in refused("harvest", "cylinder_tree.txt", "--arm", "ur5e")


def workbook(**sheets):
    book = Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return book


def test_fruit_in_a_workbook(orchard):
    rows = [
        ["Block 7"],
        [],
        ["id", "X\n(mm)", "Y (mm)", "Z (mm)", "ripeness (%)"],
        ["A,1", 500, 1.125, 500, 0.9],
        [7, "600", -20.5, 400, 0.1],
    ]
    book = workbook(notes=[["picked in May"]], fruit=rows, old=rows)
    book["old"].sheet_state = "hidden"
    book["fruit"]["E4"].number_format = book["fruit"]["E5"].number_format = "0%"
    book.save("fruit.xlsx")
    scene = read_scene("fruit.xlsx")
    np.testing.assert_allclose(scene.tree.fruit[:, :3], [(0.5, 0.001125, 0.5), (0.6, -0.0205, 0.4)])
    assert (scene.names, scene.tree.ripe.tolist()) == (["A,1", "7"], [True, False])
    assert [fruit["name"] for fruit in orchard("harvest", "fruit.xlsx", "--arm", "ur5e")["fruit"]] == scene.names


@pytest.mark.parametrize(
    ("sheets", "words"),
    [
        ({"a": [["x", "y"]]}, "none of its sheets"),
        ({"a": [list("xyz"), [1, 0, 1]], "b": [list("xyz"), [1, 0, 2]]}, "several sheets have fruit (a, b)"),
        ({"a": [list("xyz"), [1, 0, 1], ["=A2", "=B2", "=C2"]]}, "line 3, column 'x': '=A2'"),
    ],
)
def test_a_workbook_that_leaves_doubt(refused, sheets, words):
    workbook(**sheets).save("fruit.xlsx")
    assert words in refused("harvest", "fruit.xlsx", "--arm", "ur5e")


def written(write):
    write(file := io.BytesIO())
    return file.getvalue()


def zipped(name, text):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr(name, text)
    return file.getvalue()


FOREIGN = {
    "a.xls": (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(99), "xls", "CSV"),
    "a.ods": (zipped("mimetype", "application/vnd.oasis.opendocument.spreadsheet"), "OpenDocument", "CSV"),
    "a.e57": (b"ASTM-E57" + bytes(40), "E57", "PLY"),
    "a.stl": (trimesh.creation.box().export(file_type="stl"), "STL", "PLY"),
    "text.stl": (trimesh.creation.box().export(file_type="stl_ascii"), "STL", "PLY"),
    "a.obj": (trimesh.creation.box().export(file_type="obj"), "OBJ", "PLY"),
    "a.zip": (zipped("a.csv", "x,y,z"), "zip", "unpack"),
    "gzip.csv": (gzip.compress(b"x,y,z"), "gzip", "unpack"),
    "a.pdf": (written(lambda file: Image.new("RGB", (9, 9)).save(file, "PDF")), "PDF", "export"),
    "a.bmp": (written(lambda file: Image.new("RGB", (9, 9)).save(file, "BMP")), "BMP", "not a"),
    "a.mat": (written(lambda file: scipy.io.savemat(file, {"a": POINTS})), "MATLAB", "CSV"),
}


@pytest.mark.parametrize("name", FOREIGN)
def test_another_format_is_named_with_its_cure(refused, name):
    content, kind, cure = FOREIGN[name]
    saved(name, content)
    for words in (("rows", name), ("see", name), ("harvest", name, "--arm", "ur5e"), as_obstacles(name)):
        complaint = refused(*words).partition(f"{name}: it is ")[2]
        assert (kind in complaint, cure in complaint, "UTF-8" in complaint) == (True, True, False)


def test_a_binary_file_is_named_wherever_text_is_wanted(refused):
    assert "a gzip archive, not text; unpack" in refused("drive", saved("block.yaml", gzip.compress(b"rows: 3")))
