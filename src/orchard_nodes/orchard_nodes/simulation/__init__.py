"""The nodes that stand in for a robot, in our simulator and in Gazebo. The robot's own nodes never import them."""
