"""Programs and files from the release b3290d8. That release wrote or read all of `released/`; never renew it."""

import re
import shutil
from pathlib import Path

import numpy as np
import pytest
import yaml

from orchard.api import harvest, read_scene
from orchard.arm import builtin_arm
from orchard.io.journal import Entry, Journal
from orchard.io.problems import read_problems
from orchard.mission.progress import Progress
from orchard.navigation.route import Route
from orchard.sim.scenario import load_scenario

RELEASED = Path(__file__).with_name("released")


def test_the_program_prints_what_it_did(capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    exec(program := (RELEASED / "program.py").read_text(), {})
    assert capsys.readouterr().out.splitlines() == re.findall(r"^print.*  # (.*)", program, re.M) != []


def test_the_journal_opens_whole_and_its_mission_can_be_resumed(orchard, tmp_path):
    journal = Journal(path := shutil.copy(RELEASED / "journal.db", tmp_path))
    assert journal.entries() == [
        Entry(3, "picked", "", 1, 2.5, 1.1, 1.2, 0.04),
        Entry(4, "blocked", "every grasp collides", 2, 7.0, 4.2, 0.9, 0.035),
    ]
    assert (journal.in_bin, journal.in_hand) == (1, Entry(5, "picked", "", 2, 6.5, 4.1, 1.0, 0.038))
    assert journal.recall("way_out") == {"path": [[0.1] * 6, [0.2] * 6], "whole": True}
    assert Progress(journal).resume() == Route(alleys=2, first_turn="right", speed_m_s=0.5)
    assert len(orchard("journal", path)["fruit"]) == 2


def test_the_scene_opens_whole_and_its_outcomes_are_still_text():
    scene = read_scene(RELEASED / "scene.yaml")
    np.testing.assert_allclose(scene.tree.branches, [(0.7, 0, 0, 0.7, 0, 1.2, 0.02)])
    np.testing.assert_allclose(scene.tree.fruit, [(0.55, 0.15, 0.5, 0.04), (0.55, -0.2, 0.6, 0.035)])
    np.testing.assert_allclose(scene.others.spheres, [(1, 1, 1, 0.1)])
    np.testing.assert_allclose(scene.others.boxes, [(1.2, 0, 0.5, 0, 0, 0, 1, 0.05, 0.5, 0.5)])
    assert (scene.names, scene.tree.ripe.tolist()) == (["Äpfel 1", "2"], [True, False])
    statuses = [outcome.status for outcome in harvest(builtin_arm("sv3x"), scene).outcomes]
    assert yaml.safe_dump(statuses) == yaml.dump(statuses) == "- picked\n- skipped\n"


def test_the_scenario_opens_whole():
    scenario, stored = (
        load_scenario(RELEASED / "scenario.yaml"),
        yaml.safe_load((RELEASED / "scenario.yaml").read_text()),
    )
    assert stored.pop("version") == 1
    assert {name: getattr(scenario, name) for name in stored} == {n: pytest.approx(v) for n, v in stored.items()}


def test_the_problems_open_whole():
    problems = read_problems(RELEASED / "problems.json")
    (problem,), tree = problems.problems, problems.scenes["tree"]
    assert (problems.joints, problem.name, problem.scene) == (["a", "b"], "first", "tree")
    assert (problem.start.tolist(), problem.goal.tolist()) == ([0, 0.5], [1, -0.5])
    assert (tree.spheres.tolist(), tree.capsules.tolist()) == ([[1, 0, 0, 0.1]], [[1, 1, 0, 1, 1, 1, 0.02]])
    assert tree.boxes.tolist() == [[2, 0, 0, 0, 0, 0, 1, 0.1, 0.2, 0.3]]
