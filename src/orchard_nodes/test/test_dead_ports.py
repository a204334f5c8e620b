"""A port is reserved only while its owner is dead and a peer still writes to it."""

import fcntl
import mmap
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest
import rclpy

from orchard_nodes.base_node import BaseNode
from orchard_nodes.dead_ports import dead_ports_reserved


def is_locked(path):
    with path.open("rb") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            return True
    return False


def mapped(port):
    with port.open("rb") as file:
        return mmap.mmap(file.fileno(), 0, prot=mmap.PROT_READ)


def port_locks(process="self"):
    targets = (descriptor.resolve() for descriptor in Path(f"/proc/{process}/fd").iterdir())
    return {target for target in targets if target.match("fastrtps_port*_el")}


def ports_of_a_killed_node():
    program = "import rclpy; rclpy.init(); node = rclpy.create_node('doomed'); print(flush=True); input()"
    with subprocess.Popen([sys.executable, "-c", program], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as child:
        child.stdout.readline()
        locks = port_locks(child.pid)
        child.kill()
    return locks


def ports_of_a_new_node():
    before = port_locks()
    rclpy.init()
    node = BaseNode("new")
    locks = port_locks() - before
    node.destroy_node()
    rclpy.shutdown()
    return locks


@pytest.mark.parametrize("peer_writes_to_it", [True, False])
def test_a_port_that_all_have_let_go_is_left_for_reuse(tmp_path, peer_writes_to_it):
    port, lock = tmp_path / "fastrtps_port7411", tmp_path / "fastrtps_port7411_el"
    port.write_bytes(bytes(64))
    lock.touch()
    with mapped(port) as peer:
        if not peer_writes_to_it:
            peer.close()
        with dead_ports_reserved():
            assert is_locked(lock) == peer_writes_to_it
        assert not is_locked(lock)


def test_a_node_passes_over_the_ports_of_a_killed_one():
    dead = ports_of_a_killed_node()
    with ExitStack() as peer:
        for lock in dead:
            peer.enter_context(mapped(lock.with_name(lock.name.removesuffix("_el"))))
        chosen = ports_of_a_new_node()
    assert chosen
    assert not chosen & dead
