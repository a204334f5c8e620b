"""Keeps an even sample of the pictures that a run's cameras took, for its report."""

from orchard.geometry import Array

_MOST_OF_A_CAMERA = 6


class Reel:
    def __init__(self) -> None:
        self._kept: dict[str, list[tuple[float, Array]]] = {}
        self._seen: dict[str, int] = {}
        self._every: dict[str, int] = {}

    def add(self, camera: str, stamp: float, picture: Array) -> None:
        kept, number = self._kept.setdefault(camera, []), self._seen.get(camera, 0)
        self._seen[camera] = number + 1
        if number % self._every.setdefault(camera, 1):
            return
        if len(kept) == _MOST_OF_A_CAMERA:
            del kept[1::2]
            self._every[camera] *= 2
        kept.append((stamp, picture))

    def pictures(self) -> list[tuple[float, str, Array]]:
        """Each one's stamp and camera, in order of time."""
        every = [(stamp, camera, picture) for camera, kept in self._kept.items() for stamp, picture in kept]
        return sorted(every, key=lambda each: each[:2])
