# The embedded way to run: everything goes into .venv, .tools and build, and no ROS install is needed.
SHELL := bash
EMBEDDED := scripts/embedded
LOOPBACK := $(EMBEDDED) python -m orchard_nodes.support.loopback
CPP = $(shell find src benchmarks -name '*.cpp' -o -name '*.hpp')

# For the tests and benchmarks only: OMPL, a compiler and an emulator for ARM, urdfdom and sdformat.
TEST_PACKAGES := liburdfdom-tools pkgconf \
  libompl-dev libeigen3-dev libboost-filesystem-dev libboost-serialization-dev libboost-system-dev \
  $(if $(filter x86_64,$(shell uname -m)),g++-aarch64-linux-gnu qemu-user)

# Files that take over ten seconds, which `make check` leaves to `make test`.
SLOW_TESTS := seeing_robot obstacles driving teaching planners guarded_harvest people harvest own_models \
  anchor_wires row_ends

.PHONY: check demo test test-full test-gazebo test-install test-sanitized test-training training-packages bench-moveit bench-moveit_meshes detector test-packages setup lint format clean

demo: setup
	@$(LOOPBACK) python -m orchard_nodes.support.demo $(or $(ARGS),--lift --scenario showcase --pace 1.1)

# The nodes' tests run in real time, so they share the cores only with a few long ones, which give way to them.
test: setup
	@$(MAKE) --no-print-directory --jobs=2 --assume-old=setup lint test-packages
ifdef ARGS
	@$(LOOPBACK) pytest $(ARGS)
else
	@$(LOOPBACK) pytest -n 2 --dist=loadgroup -m "not long" src/orchard_core/test
	@{ nice -n 19 $(LOOPBACK) pytest -m long --timeout=900 src/orchard_core/test && \
	  nice -n 19 $(LOOPBACK) pytest src/orchard_bringup/test/test_{configuration,launched_robot,launch_parameters,parameter_file}.py; \
	  } >build/long_tests.txt 2>&1 & \
	  $(LOOPBACK) pytest src/orchard_nodes/test; nodes=$$?; \
	  wait $$!; long=$$?; cat build/long_tests.txt; exit $$((nodes || long))
endif

check: lint
	@$(LOOPBACK) pytest -q -n 2 --dist=loadgroup -m "not long" $(SLOW_TESTS:%=--ignore-glob='*/test_%.py') src/orchard_core/test

# The full way: with your own ROS 2 Jazzy and MoveIt sourced.
test-full:
	@scripts/full pytest --full src/orchard_bringup/test/test_{plugin,plugin_on_meshes,launch,makers_arms}.py \
	  src/orchard_nodes/test/test_{harvest_sequencer,row_navigator,motoros2,standard_messages,tool_controllers}.py $(ARGS)

test-gazebo:
	@ALSO="gz_ros2_control ros_gz_bridge ros_gz_sim rviz2 moveit_ros_visualization interactive_markers" \
	  scripts/full xvfb-run -a -s "-screen 0 1600x1000x24" pytest --full src/orchard_bringup/test/test_{gazebo,rviz}.py $(ARGS)

test-install: setup
	@scripts/check-install

test-sanitized: setup
	@scripts/sanitized $(ARGS)

bench-moveit bench-moveit_meshes:
	@scripts/full python3 -m benchmarks.$(@:bench-%=%) $(ARGS)

bench-%: setup test-packages
	@$(LOOPBACK) python -m benchmarks.$* $(ARGS)

test-training: training-packages
	@$(EMBEDDED) pytest src/orchard_core/test/perception/test_teaching.py $(ARGS)

# Large blocks are kept rather than mapped afresh for each batch, which is quicker.
detector: training-packages
	@GLIBC_TUNABLES=glibc.malloc.hugetlb=1:glibc.malloc.mmap_max=0:glibc.malloc.trim_threshold=4000000000 \
	  OMP_NUM_THREADS=1 $(EMBEDDED) python -m training.train $(PHOTOS) $(ARGS)

training-packages: setup
	@.tools/bin/pip --python .venv/bin/python install --quiet --disable-pip-version-check -r training/requirements.txt

test-packages:
	@scripts/system-packages $(TEST_PACKAGES)
	@scripts/system-packages $$(apt-cache pkgnames libsdformat-dev 2>/dev/null)  # not every release has it

setup:
	@scripts/setup

lint: setup
	$(EMBEDDED) ruff check .
	$(EMBEDDED) ruff format --check .
	$(EMBEDDED) mypy
	$(EMBEDDED) lint-imports --no-cache --no-logo
	$(LOOPBACK) python -m scripts.write_reference --check
	@$(EMBEDDED) clang-format --dry-run --Werror $(CPP)

format: setup
	$(EMBEDDED) ruff check --fix-only .
	$(EMBEDDED) ruff format .
	$(LOOPBACK) python -m scripts.write_reference
	@$(EMBEDDED) clang-format -i $(CPP)

clean:
	rm -rf .venv .tools build
