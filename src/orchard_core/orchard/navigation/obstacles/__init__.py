"""What is round the robot, and the guard that stops for it."""
