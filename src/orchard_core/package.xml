<?xml version="1.0"?>
<package format="3">
  <name>orchard_core</name>
  <version>0.1.0</version>
  <description>Row navigation, arm planning, harvesting and a simulator, free of ROS</description>
  <maintainer email="maintainers@example.org">Orchard maintainers</maintainer>
  <license>Apache-2.0</license>

  <buildtool_depend>ament_cmake</buildtool_depend>
  <buildtool_depend>ament_cmake_python</buildtool_depend>
  <build_depend>python3-dev</build_depend>
  <exec_depend>python3-jinja2</exec_depend>
  <exec_depend>python3-numpy</exec_depend>
  <exec_depend>python3-opencv</exec_depend>
  <exec_depend>python3-scipy</exec_depend>
  <exec_depend>python3-tqdm</exec_depend>
  <exec_depend>python3-yaml</exec_depend>
  <exec_depend>xacro</exec_depend>
  <!-- The rest have no rosdep key for Ubuntu 24.04, and are in docker/requirements.txt. -->

  <export>
    <build_type>ament_cmake</build_type>
  </export>
</package>
