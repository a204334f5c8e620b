import pytest
from ompl import base as ob
from ompl import geometric as og
from ompl import tools

from orchard.planning import CollisionChecker, DrIrrtSettings, Obstacles, TspRrtSettings
from orchard.planning.ompl_planner import OmplPlanner
from orchard.planning.points import point_robot

both = pytest.mark.parametrize("kind", [DrIrrtSettings, TspRrtSettings])


def state(setup, *values):
    result = setup.getSpaceInformation().allocState()
    setup.getStateSpace().copyFromReals(result, values)
    return result


def round_a_disc(kind, start=-1.5, goal=1.5, checker=None):
    space = ob.RealVectorStateSpace(2)
    space.setBounds(-2, 2)
    setup = og.SimpleSetup(space)
    setup.setStateValidityChecker(lambda s: checker is not None or s[0] ** 2 + s[1] ** 2 > 1)
    setup.getSpaceInformation().setup()
    setup.setStartAndGoalStates(state(setup, start, 0), state(setup, goal, 0))
    setup.setPlanner(planner := OmplPlanner(setup.getSpaceInformation(), kind(), checker))
    return setup, planner


@both
def test_simple_setup_planner_data_and_clear(kind):
    setup, planner = round_a_disc(kind)
    assert setup.solve(5.0).asString() == "Exact solution"
    assert setup.getSolutionPath().check()
    assert 3.6 < (first := setup.getSolutionPath().length()) < 6
    planner.fill_planner_data(data := ob.PlannerData(setup.getSpaceInformation()))
    assert data.numStartVertices() == 1
    assert data.numEdges() == data.numVertices() - 2 > 0
    setup.clear()
    setup.solve(5.0)
    assert setup.getSolutionPath().length() != first


@pytest.mark.parametrize(("ends", "status"), [({"start": 0}, "Invalid start"), ({"goal": 0}, "Invalid goal")])
def test_invalid_ends(ends, status):
    assert round_a_disc(DrIrrtSettings, **ends)[0].solve(1.0).asString() == status


def test_an_objective_is_met_on_the_kernel():
    checker = CollisionChecker(point_robot((-2, -2), (2, 2)), Obstacles(spheres=[(0, 0, 0, 1)]))
    setup, _ = round_a_disc(DrIrrtSettings, checker=checker)
    objective = ob.PathLengthOptimizationObjective(setup.getSpaceInformation())
    objective.setCostThreshold(ob.Cost(3.71))
    setup.setOptimizationObjective(objective)
    setup.solve(30.0)
    assert 3.695 < setup.getSolutionPath().length() < 3.71


def test_an_angle_goes_the_short_way_round():
    space, bounds = ob.SE2StateSpace(), ob.RealVectorBounds(2)
    bounds.setLow(-1)
    bounds.setHigh(1)
    space.setBounds(bounds)
    setup = og.SimpleSetup(space)
    setup.setStateValidityChecker(lambda _: True)
    setup.getSpaceInformation().setup()
    setup.setStartAndGoalStates(state(setup, 0, 0, 3), state(setup, 0, 0, -3))
    setup.setPlanner(OmplPlanner(setup.getSpaceInformation()))
    setup.solve(5.0)
    assert setup.getSolutionPath().length() == pytest.approx(0.5 * (6.283185307 - 6))


@both
def test_benchmark(kind, tmp_path):
    setup, planner = round_a_disc(kind)
    benchmark, request = tools.Benchmark(setup, "disc"), tools.Request()
    request.runCount, request.displayProgress, request.saveConsoleOutput = 3, False, False
    benchmark.addPlanner(planner)
    benchmark.benchmark(request)
    benchmark.saveResultsToFile(str(tmp_path / "log"))
    lines = (tmp_path / "log").read_text().splitlines()
    runs = lines.index("3 runs")
    names = lines[max(i for i, line in enumerate(lines[:runs]) if "properties for each run" in line) + 1 : runs]
    assert [line.split("; ")[names.index("solved BOOLEAN")] for line in lines[runs + 1 : runs + 4]] == ["1"] * 3
