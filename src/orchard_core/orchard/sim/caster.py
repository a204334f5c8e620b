"""Casts rays against a mesh, with Open3D."""

from typing import Any

import numpy as np

from orchard.errors import InputError
from orchard.geometry import Array
from orchard.meshes import Mesh


class Caster:
    def __init__(self, mesh: Mesh) -> None:
        try:
            import open3d
        except ImportError as error:
            raise InputError(
                f"the simulator needs Open3D ({error}); on Debian or Ubuntu, its libraries come with: "
                "sudo apt-get install libegl1 libgl1 libusb-1.0-0 libgomp1"
            ) from None
        self._tensor = open3d.core.Tensor.from_numpy
        self._scene: Any = open3d.t.geometry.RaycastingScene(nthreads=1)
        vertices, faces = (np.ascontiguousarray(mesh.vertices, np.float32), np.ascontiguousarray(mesh.faces, np.uint32))
        self._scene.add_triangles(self._tensor(vertices), self._tensor(faces))

    def ranges(self, rays: Array) -> Array:
        return self._scene.cast_rays(self._tensor(rays), nthreads=1)["t_hit"].numpy()

    def blocked(self, rays: Array) -> Array:
        return self._scene.test_occlusions(self._tensor(rays), nthreads=1).numpy()

    def hits(self, rays: Array) -> tuple[Array, Array, Array]:
        """Each ray's range, the face that it meets, and the weights there of that face's second and third corners."""
        found = self._scene.cast_rays(self._tensor(rays), nthreads=1)
        return found["t_hit"].numpy(), found["primitive_ids"].numpy(), found["primitive_uvs"].numpy()
