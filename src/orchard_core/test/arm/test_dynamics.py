import numpy as np
import pinocchio as pin
import pytest
from benchmarks.harvest_referee import expand_builtin

from orchard.arm import builtin_arm
from orchard.arm.dynamics import Dynamics
from orchard.errors import InputError
from orchard.harvest.running.effort_force import EffortForce


@pytest.mark.parametrize("name", ["ur5e", "sv3x"])
def test_efforts_and_the_force_on_the_tool_match_pinocchio(name, tmp_path):
    arm, random = builtin_arm(name, vehicle=True), np.random.default_rng(0)
    model = pin.buildModelFromUrdf(str(expand_builtin(name, tmp_path, True)[0]))
    data, dynamics = model.createData(), Dynamics(arm)
    for state in random.uniform(arm.lower, arm.upper, (10, 6)):
        accelerations, force = random.normal(0, 3, 6), random.normal(0, 10, 3)
        efforts = pin.rnea(model, data, state, np.zeros(6), accelerations).copy()
        np.testing.assert_allclose(dynamics.own_efforts(state, accelerations), efforts, atol=1e-9)
        jacobian = pin.computeFrameJacobian(model, data, state, model.getFrameId("tool_tip"), pin.LOCAL_WORLD_ALIGNED)
        np.testing.assert_allclose(dynamics.force_on_tool(state, accelerations, efforts - force @ jacobian[:3]), force)


@pytest.mark.parametrize("rate", [40, 125, 500])
def test_an_arm_that_speeds_up_and_reports_currents_feels_nothing(ur5e, rate):
    scales, accelerations = np.array([12.0, 12, 12, 9, 9, 9]), np.full(6, 4.0)
    sense, dynamics, forces = EffortForce(ur5e, scales.tolist()), Dynamics(ur5e), []
    for time in np.arange(0, 0.3, 1 / rate):
        state = ur5e.home + accelerations * time**2 / 2
        forces.append(sense.add(time, state, dynamics.own_efforts(state, accelerations) / scales))
    forces = [force for force in forces if force is not None]
    assert 8 <= len(forces) <= 15
    assert np.abs(forces).max() < 0.5


@pytest.mark.parametrize("unit", [1 / 12, -1, 80])
def test_efforts_in_other_units_are_no_signal(ur5e, unit):
    sense, state = EffortForce(ur5e), np.array([0, -0.5, 0.5, 0, 0, 0])
    weight = Dynamics(ur5e).own_efforts(state, np.zeros(6))
    assert all(sense.add(time, state, unit * weight) is None for time in np.arange(0, 1, 0.01))
    assert "set effort_scales" in sense.doubt


@pytest.mark.parametrize("reported", [0.0, np.nan])
def test_efforts_that_are_not_measured_are_no_signal(ur5e, reported):
    sense = EffortForce(ur5e)
    assert all(sense.add(time, ur5e.home, np.full(6, reported)) is None for time in np.arange(0, 1, 0.01))


def test_what_cannot_give_a_force_is_refused(ur5e, awkward):
    with pytest.raises(InputError, match="<inertial>"):
        EffortForce(awkward)
    with pytest.raises(InputError, match="each of the 6 joints"):
        EffortForce(ur5e, [1.0, 2.0])
