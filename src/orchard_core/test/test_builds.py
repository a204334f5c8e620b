"""The C++ against Debian's OMPL and on ARM, and the colcon branch of the core's CMake."""

import os
import platform
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.long
CORE = Path(__file__).parents[1]


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def build(folder, *flags):
    run("cmake", "-S", CORE / "test" / "cpp", "-B", folder, *flags)
    run("cmake", "--build", folder, "--parallel", os.cpu_count())
    return folder


@pytest.fixture(scope="module")
def native(tmp_path_factory):
    return build(tmp_path_factory.mktemp("native"))


def test_the_planners_in_ompl(native):
    assert run(native / "ompl_test") == ""


@pytest.mark.skipif(platform.machine() != "x86_64", reason="the rest of the suite already runs on this processor")
def test_the_kernel_uses_neon_on_arm_and_gives_the_same_verdicts(native, tmp_path):
    system = ("-DCMAKE_SYSTEM_NAME=Linux", "-DCMAKE_SYSTEM_PROCESSOR=aarch64", "-DCMAKE_EXE_LINKER_FLAGS=-static")
    arm = build(tmp_path, "-DCMAKE_CXX_COMPILER=aarch64-linux-gnu-g++", *system)
    listing = run("aarch64-linux-gnu-objdump", "-d", next(arm.rglob("kernel.cpp.o"))).splitlines()
    assert sum("fmla" in line and ".4s" in line for line in listing) > 50
    verdicts = run(native / "verdicts")
    assert 400 < verdicts.count("1") < 1600
    assert run("qemu-aarch64", arm / "verdicts") == verdicts


def test_colcon_builds_a_core_that_runs(tmp_path):
    flags = ("-DORCHARD_WERROR=ON", f"-DPython3_EXECUTABLE={sys.executable}")
    run("colcon", "build", "--paths", CORE, "--merge-install", "--cmake-args", *flags, cwd=tmp_path)
    site, libraries = next(tmp_path.glob("install/lib/python3*/*-packages")), Path(pytest.__file__).parents[1]
    # Without site, the editable install cannot answer for the package.
    script = "import orchard.arm as a, orchard._native as n; print(n.__file__, len(a.builtin_arm('sv3x').joint_names))"
    where, joints = run(sys.executable, "-S", "-c", script, env={"PYTHONPATH": f"{site}:{libraries}"}).split()
    assert (Path(where).is_relative_to(site), joints) == (True, "6")
    assert (tmp_path / "install" / "bin" / "orchard").exists()
