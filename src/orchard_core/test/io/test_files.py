import csv
import json
import re
import signal
import sqlite3
import subprocess
import sys
import time
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pypcd4 import Encoding, PointCloud

from orchard.errors import InputError
from orchard.io.clouds.scans import read_scans
from orchard.io.journal import Entry, Journal
from orchard.io.ros_messages import decode_cloud
from orchard.io.tree_file import read_tree
from orchard.sim.scenario import load_scenario

TREE = "1\n0 0 0 0 0 1.5 0.03\n1\n-0.3 0 1.04 0 0 -0.08 0.04\n"
HOSTILE = "</script><img src=x onerror=alert(1)>"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_tree_as_windows_saves_it(tmp_path, encoding):
    (tmp_path / "t.txt").write_bytes((TREE.replace(" ", "\t").replace("\n", "\r\n\r\n")).encode(encoding))
    tree = read_tree(tmp_path / "t.txt")
    np.testing.assert_allclose([*tree.branches[0], *tree.fruit[0]], [0, 0, 0, 0, 0, 1.5, 0.03, -0.3, 0, 1, 0.04])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "empty"),
        (TREE[:21], "before the count of fruit"),
        (TREE.replace("1\n-", "2\n-"), "after 1 of 2 fruit"),
        (TREE.replace("1.5", "nan"), "line 2"),
        (TREE.replace("1.5", "1,5"), "'1,5'"),
        (TREE.replace("0.03", "30"), "radius"),
        (TREE + "1 2 3\n", "line 5"),
    ],
)
def test_a_bad_tree(refused, tmp_path, text, words):
    (tmp_path / "t.txt").write_text(text)
    line = refused("harvest", tmp_path / "t.txt", "--arm", "ur5e")
    assert "t.txt" in line
    assert words in line


@pytest.mark.parametrize("encoding", [Encoding.ASCII, Encoding.BINARY, Encoding.BINARY_COMPRESSED])
def test_pcd_whole_and_truncated(refused, tmp_path, encoding):
    points, path = np.random.default_rng(0).normal(size=(300, 4)).round(1), tmp_path / "s.pcd"
    PointCloud.from_xyzi_points(points).save(path, encoding)
    np.testing.assert_allclose(next(read_scans(path)).points, points[:, :3], atol=1e-6)
    path.write_bytes(path.read_bytes()[:-160])
    assert "s.pcd" in refused("rows", path)


def test_an_ascii_pcd_that_has_been_through_an_editor(tmp_path):
    PointCloud.from_xyz_points(np.eye(3)).save(path := tmp_path / "s.pcd", Encoding.ASCII)
    path.write_text(path.read_text().replace(" ", "\t ").replace("\n", " \r\n \r\n"), encoding="utf-8-sig")
    np.testing.assert_array_equal(next(read_scans(path)).points, np.eye(3))


@given(
    st.sampled_from([16, 18, 22, 32, 48]), st.booleans(), st.integers(1, 3), st.integers(0, 5), st.permutations("xyz")
)
def test_a_cloud_in_any_declared_layout(step, big_endian, height, padding, order):
    points = np.random.default_rng(0).normal(size=(height, 5, 3)).astype(np.float32)
    points[0, 0] = np.nan
    size, data = 8 if step == 48 else 4, np.full((height, 5 * step + padding), 0xFF, np.uint8)
    fields = [
        SimpleNamespace(name=axis, offset=step - size * (i + 1), datatype=7 + (size == 8))
        for i, axis in enumerate(order)
    ]
    for field in fields:
        column = np.ndarray((height, 5), f"{'<>'[big_endian]}f{size}", data, field.offset, (data.shape[1], step))
        column[:] = points[..., "xyz".index(field.name)]
    message = SimpleNamespace(
        header=SimpleNamespace(stamp=SimpleNamespace(sec=2, nanosec=5e8)), height=height, width=5, fields=fields,
        is_bigendian=big_endian, point_step=step, row_step=data.shape[1], data=data.tobytes(), is_dense=True,
    )  # fmt: skip
    np.testing.assert_array_equal(decode_cloud(message).points, points.reshape(-1, 3))
    message.data = message.data[: -padding - 1]
    with pytest.raises(InputError, match="do not hold"):
        decode_cloud(message)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("row_spacing: 3", "the nearest is 'row_spacing_m'"),
        ("rows: 2.5", "whole number"),
        ("slip: 2", "from 0 to 0.3"),
        ("rows: 3\nrows: 4", "line 2"),
        ("version: 2", "version 2"),
        ("alleys: 9", "need more than"),
        ("a: [", "not YAML"),
    ],
)
def test_a_bad_scenario(refused, tmp_path, text, words):
    (tmp_path / "s.yaml").write_text(text)
    assert words in refused("drive", tmp_path / "s.yaml")


def test_a_whole_number_is_as_good_as_a_decimal(tmp_path):
    (tmp_path / "s.yaml").write_text("version: 1\nrow_spacing_m: 4\nrows: 5.0")
    assert (load_scenario(tmp_path / "s.yaml").row_spacing_m, load_scenario(tmp_path / "s.yaml").rows) == (4.0, 5)


@pytest.fixture
def planning(tmp_path, awkward_files):
    def words(urdf=awkward_files[0], **changes):
        problem = {
            "name": HOSTILE,
            "scene": "s",
            "start": [0, 0.1, 0, 0, 0, 0, -0.2],
            "goal": [1, 0, 0.1, 0, 0, 0, 0.3],
        }
        document = {"joints": [f"j{i}" for i in range(7, 0, -1)], "scenes": {"s": {}}, "problems": [problem]}
        (tmp_path / "p.json").write_text(json.dumps(document | changes))
        return "plan", tmp_path / "p.json", "--urdf", urdf, "--srdf", awkward_files[1]

    return words


def test_joints_may_come_in_any_order_and_names_stay_text(orchard, planning, tmp_path):
    (result,) = orchard(*planning(), "--report", tmp_path / "r.html")["results"]
    assert result["path"] == [[0, 0.1, 0, 0, 0, 0, -0.2], [1, 0, 0.1, 0, 0, 0, 0.3]]
    page = (tmp_path / "r.html").read_text()
    assert HOSTILE not in page
    assert "&lt;img src=x" in page
    assert not re.search(r"<(script|link)[^>]* (src|href)=", page)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"scenes": {"s": {"sphere": []}}}, "the nearest is 'spheres'"),
        ({"scenes": {"s": {"spheres": [[1, 2]]}}}, "rows of 4"),
        ({"scenes": {}}, "no scene 's'"),
        ({"joints": [f"q{i}" for i in range(7)]}, "unknown moving joint"),
        ({"problems": 3}, "'problems'"),
    ],
)
def test_bad_problems(refused, planning, changes, words):
    assert words in refused(*planning(**changes))


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('<sphere radius="0.06"/>', '<mesh filename="a.stl"/>', "a.stl: No such file"),
        ("</robot>", "", "not XML"),
        ('"0 0 0.1"', '"0 0"', "joint 'j1'"),
        ('<child link="l2"/>', '<child link="l1"/>', "one tree"),
    ],
)
def test_a_bad_urdf(refused, planning, awkward_files, tmp_path, old, new, words):
    (tmp_path / "bad.urdf").write_text(awkward_files[0].read_text().replace(old, new))
    assert words in refused(*planning(urdf=tmp_path / "bad.urdf"))


@pytest.mark.parametrize(
    "words",
    [
        "rows nowhere.pcd",
        "rows .",
        "harvest t.txt --base 1,2",
        "drive paper --speed 9",
        "drive papr",
        "journal nowhere.db",
        "demo --seed -1",
        "fly",
    ],
)
def test_bad_command_lines(refused, words):
    assert refused(*words.split()).startswith("orchard: ")


def test_a_report_that_cannot_be_written_loses_nothing(capsys, tmp_path):
    from orchard.cli.main import main

    (tmp_path / "t.txt").write_text(TREE)
    assert (
        main(["harvest", str(tmp_path / "t.txt"), "--arm", "sv3x", "--base", "-1,0,0.5,0", "--report", str(tmp_path)])
        == 2
    )
    assert "1 picked" in capsys.readouterr().out
    assert [path.name for path in tmp_path.parent.glob(".*partial")] == []


def test_the_journal_counts_each_fruit_once_through_any_kill(tmp_path):
    script = """
import sys
from orchard.io.journal import Entry, Journal
journal = Journal(sys.argv[1])
journal.count_in_hand()
while True:
    journal.reach_for(Entry(journal.next_id, "picked", "", 1, 0, 0, 0, 0.04))
    journal.count_in_hand()
    print(journal.in_bin, flush=True)
"""
    for delay in np.random.default_rng(0).uniform(0, 0.05, 12):
        with subprocess.Popen([sys.executable, "-c", script, tmp_path / "j.db"], stdout=subprocess.PIPE) as process:
            promised = [process.stdout.readline()]
            time.sleep(delay)
            process.send_signal(signal.SIGKILL)
            promised += process.stdout.read().split()
        journal = Journal(tmp_path / "j.db")
        assert [entry.id for entry in journal.entries()] == list(range(journal.in_bin))
        assert journal.in_bin >= int(promised[-1])
        journal.close()


def test_the_journals_exports_and_its_version(orchard, refused, tmp_path):
    journal = Journal(path := tmp_path / "j.db")
    journal.record([Entry(1, "blocked", "early", 1, 2, 1, 1, 0.04), Entry(1, "picked", "", 1, 2, 1, 1, 0.04)])
    journal.record([Entry(2, "failed", "=cmd|x touches it", 1, -2, 1, 1, 0.04)])
    journal.close()
    assert len(orchard("journal", path, "--csv", tmp_path / "y.csv", "--report", tmp_path / "y.html")["fruit"]) == 2
    rows = list(csv.DictReader((tmp_path / "y.csv").read_text().splitlines()))
    assert [(row["status"], row["reason"], row["x"]) for row in rows] == [
        ("picked", "", "2.0"),
        ("failed", "'=cmd|x touches it", "-2.0"),
    ]
    assert "overwrite" in refused("journal", path, "--csv", path)
    sqlite3.connect(path).execute("PRAGMA user_version = 2").connection.close()
    assert "version 2" in refused("journal", path)
    assert "y.csv" in refused("journal", tmp_path / "y.csv")


def test_the_doctor_names_what_is_missing_and_how_to_get_it(orchard, monkeypatch, tmp_path):
    (index := tmp_path / "share" / "ament_index" / "resource_index" / "packages").mkdir(parents=True)
    (index / "rviz2").touch()
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path))
    checks = {check["name"]: check for check in orchard("doctor")["checks"]}
    assert (checks["numpy"]["ok"], checks["rviz2"]["ok"], checks["twist_mux"]["ok"]) == (True, True, False)
    assert checks["twist_mux"]["detail"] == "apt install ros-jazzy-twist-mux"


def test_help_imports_nothing_heavy():
    script = "import sys; from orchard.cli.main import build_parser; build_parser(); print('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "False\n"
