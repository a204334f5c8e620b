"""The contacts that MuJoCo found during one step of the simulation."""

import mujoco
import numpy as np

from orchard.geometry import Array
from orchard.sim.physics.parts import Part


class Contacts:
    def __init__(self, model: mujoco.MjModel) -> None:
        self._parts = model.geom_contype
        self._geoms, self._newtons = np.empty((0, 2), int), np.empty(0)
        self._moments = np.empty(0, int)  # which of MuJoCo's steps each is from

    def add(self, data: mujoco.MjData, moment: int) -> None:
        if data.ncon and (acts := data.contact.efc_address >= 0).any():
            self._geoms = np.vstack([self._geoms, data.contact.geom[acts]])
            self._newtons = np.append(self._newtons, data.efc_force[data.contact.efc_address[acts]])
            self._moments = np.append(self._moments, np.full(acts.sum(), moment))

    def between(self, first: Part, second: Part) -> Array:
        """A mask of the contacts."""
        of_first, of_second = (self._parts[self._geoms] & int(part) > 0 for part in (first, second))
        return np.logical_or(*(of_first & of_second[:, ::-1]).T)

    def on(self, geoms: Array) -> Array:
        """A mask of the contacts."""
        return np.logical_or(*np.isin(self._geoms, geoms).T)

    def peak(self, mask: Array) -> float:
        """The most that these pressed with at one time."""
        return float(np.bincount(self._moments[mask], self._newtons[mask]).max(initial=0))

    def hardest(self, geoms: Array) -> Array:
        """The hardest single contact on each."""
        newtons = np.zeros(len(self._parts))
        np.maximum.at(newtons, self._geoms, self._newtons[:, None])
        return newtons[geoms]
