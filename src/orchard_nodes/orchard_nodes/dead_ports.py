"""Keeps a new node off the shared-memory port of one that was killed.

Fast DDS 2.14 gives a dead process's port to the next one, as a new file under the old name. If the process died between
two messages, its peers never notice, and go on writing to the old file. The new node would then hear nothing from them.
"""

import fcntl
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

_MAPPED_PORT = re.compile(r"(/\S*/fastrtps_port\d+)$", re.MULTILINE)


@contextmanager
def dead_ports_reserved() -> Iterator[None]:
    """Holds the lock of each port that some process still writes to, but none owns. Fast DDS passes over those."""
    with ExitStack() as held:
        for port in _mapped_ports():
            with suppress(OSError):  # its owner is alive, and has the lock
                lock = held.enter_context(Path(f"{port}_el").open("rb"))
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        yield


def _mapped_ports() -> set[str]:
    ports = set()
    for process in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):  # it has just ended, or is another user's
            ports.update(_MAPPED_PORT.findall((process / "maps").read_text(errors="replace")))
    return ports
