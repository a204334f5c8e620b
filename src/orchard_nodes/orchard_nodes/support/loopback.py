"""Runs a command whose ROS traffic cannot leave this machine, or meet another run's.

python -m orchard_nodes.support.loopback COMMAND [ARGUMENT ...]
"""

import fcntl
import os
import socket
import struct
import subprocess
import sys
from pathlib import Path

from ament_index_python import get_package_share_directory

MARK = "ORCHARD_LOOPBACK"  # set for the command: "namespace" or "localhost"

_DOMAINS = range(101, 30, -1)  # above 101, DDS ports collide with Linux's ephemeral ones
_SIOCSIFFLAGS, _IFF_UP = 0x8914, 0x1


def main() -> None:
    if MARK in os.environ:
        if os.environ[MARK] == "namespace":
            with socket.socket() as handle:
                fcntl.ioctl(handle, _SIOCSIFFLAGS, struct.pack("16sH22x", b"lo", _IFF_UP))
        os.execvp(sys.argv[1], sys.argv[1:])

    for name in ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER", "ROS_LOCALHOST_ONLY"):
        os.environ.pop(name, None)
    profile = Path(get_package_share_directory("orchard_nodes")) / "fastdds.xml"
    os.environ.update(
        ROS_AUTOMATIC_DISCOVERY_RANGE="LOCALHOST",
        ROS_DOMAIN_ID=(domain := str(_claim_domain())),
        GZ_IP="127.0.0.1",
        GZ_PARTITION=f"orchard-{domain}",
        RMW_IMPLEMENTATION="rmw_fastrtps_cpp",
        FASTRTPS_DEFAULT_PROFILES_FILE=str(profile),
    )
    unshare = _working_unshare()
    if not unshare:
        print("No network namespace is allowed here; ROS discovery is still kept to localhost.", file=sys.stderr)
    os.environ[MARK] = "namespace" if unshare else "localhost"
    command = [*unshare, sys.executable, "-m", "orchard_nodes.support.loopback", *sys.argv[1:]]
    os.execvp(command[0], command)


def _claim_domain() -> int:
    """Shared memory crosses network namespaces, so each run needs a domain of its own even inside one.

    The claim is an abstract socket, which the command inherits and the kernel frees when it ends.
    """
    for domain in _DOMAINS:
        claim = socket.socket(socket.AF_UNIX)
        try:
            claim.bind(f"\0orchard-ros-domain-{domain}")
        except OSError:
            claim.close()
            continue
        os.set_inheritable(claim.detach(), True)
        return domain
    raise SystemExit("orchard: every ROS domain is taken by another run")


def _working_unshare() -> list[str]:
    for command in (["unshare", "--net"], ["unshare", "--net", "--map-root-user"]):
        try:
            # Some systems grant the namespace but not the right to bring its loopback up.
            probe = [*command, sys.executable, "-m", "orchard_nodes.support.loopback", "true"]
            if subprocess.run(probe, env=os.environ | {MARK: "namespace"}, capture_output=True).returncode == 0:
                return command
        except FileNotFoundError:
            break
    return []


if __name__ == "__main__":
    main()
