"""The launch files run only on a full ROS, and mypy cannot know their arguments, so their names are checked here."""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[3]
LAUNCHING = ast.parse((ROOT / "src/orchard_bringup/orchard_bringup/launching.py").read_text())


def nodes(tree, kind):
    return [node for node in ast.walk(tree) if isinstance(node, kind)]


def argument_names(tree):
    return {key.value for table in nodes(tree, ast.Dict) for key in table.keys if isinstance(key, ast.Constant)}


@pytest.mark.parametrize("name", ["gazebo", "harvest", "navigation", "robot", "sim"])
def test_a_launch_file_asks_only_for_arguments_and_methods_that_exist(name):
    tree = ast.parse((ROOT / f"launch/{name}.launch.py").read_text())
    (launch,) = (each for each in nodes(LAUNCHING, ast.ClassDef) if each.name == "Launch")
    methods = {method.name for method in nodes(launch, ast.FunctionDef)}
    asked = {each.attr for each in nodes(tree, ast.Attribute) if ast.unparse(each.value) == "run"}
    assert asked
    assert asked <= methods | argument_names(LAUNCHING) | argument_names(tree)
