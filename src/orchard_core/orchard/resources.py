"""The robots and scenarios that ship with the package."""

from pathlib import Path

from orchard import _native

ARMS = ("ur5e", "sv3x")
TOOL_JOINTS = {"fingers": "finger_joint", "cutter": "blade_joint"}  # by which a description is known to have that tool
END_EFFECTORS = ("cup", *TOOL_JOINTS)

# The build installs the data beside the extension, which in an editable install is not beside this file.
DATA = Path(_native.__file__).parent / "data"
