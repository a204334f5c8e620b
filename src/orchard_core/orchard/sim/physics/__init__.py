"""The arm, its tool, the wood and the fruit round one stop, in MuJoCo. All of it is in the robot's root frame."""
