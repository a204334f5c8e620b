"""Row navigation and fruit picking for an orchard robot. Nothing in this package needs ROS."""
