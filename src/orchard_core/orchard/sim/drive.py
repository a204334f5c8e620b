"""The navigator and the simulator in one process."""

from collections.abc import Callable

from orchard.geometry import Array
from orchard.navigation.navigator import CONTROL_PERIOD_S, Navigator
from orchard.navigation.paper import PaperNavigator
from orchard.sim.headroom_cameras import CAMERA
from orchard.sim.scenario import Scenario
from orchard.sim.simulation import STEP_S, Simulation


def route_length(scenario: Scenario) -> float:
    """Roughly, for progress bars and time limits."""
    turn = 2 + 1.6 * scenario.row_spacing_m + (10 if scenario.post_spacing_m else 0)
    return scenario.alleys * scenario.row_length_m + (scenario.alleys - 1) * turn - scenario.start_m


def time_limit(scenario: Scenario, ripe_fruit: int = 0) -> float:
    return 60 + 3 * route_length(scenario) / min(scenario.speed_m_s, 0.5) + 15 * scenario.visitors + 30 * ripe_fruit


def step_together(simulation: Simulation, navigator: Navigator | PaperNavigator) -> Array | None:
    """One step of the simulator, and whatever the navigator does meanwhile. Returns any scan."""
    points = simulation.step()
    for odometry in simulation.late_odometry.pass_on(simulation.time, simulation.base.odometry):
        navigator.on_odometry(odometry)
    if simulation.steps % round(CONTROL_PERIOD_S / STEP_S) == 0:
        simulation.base.command(navigator.command(simulation.time), simulation.time)
    # After the command, because a real scan takes time to arrive and to fit.
    for scan in simulation.late_scans.pass_on(simulation.time, None if points is None else simulation.as_scan(points)):
        navigator.on_scan(scan)
    if isinstance(navigator, Navigator):
        for camera, stamp, depth in simulation.depths():
            navigator.on_depth(camera, stamp, depth, CAMERA.rays)
    return points


def drive(
    simulation: Simulation, navigator: Navigator | PaperNavigator, progress: Callable[[], object] = lambda: None
) -> None:
    """Drives the scenario's route until it ends, or until it has plainly taken too long."""
    scenario = simulation.world.scenario
    navigator.start(scenario)
    while navigator.active and simulation.time < time_limit(scenario):
        if step_together(simulation, navigator) is not None:
            progress()
