"""Point clouds and lidar scans, in files and in captures."""
