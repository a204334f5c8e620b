<?xml version="1.0"?>
<!-- A mast, a rail that rides up it, and a slide on the rail that carries the arm. The rail also carries three funnels,
     from which soft chutes take fruit down to the bin. The chutes have no shape here. -->
<robot xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:macro name="prismatic" params="name parent child xyz axis lower upper">
    <joint name="${name}" type="prismatic">
      <parent link="${parent}"/>
      <child link="${child}"/>
      <origin xyz="${xyz}"/>
      <axis xyz="${axis}"/>
      <limit lower="${lower}" upper="${upper}" velocity="${0.7 * headroom}" effort="2000"/>
    </joint>
  </xacro:macro>

  <link name="mast">
    <xacro:block xyz="0 0 0.925" size="0.08 0.08 1.85"/>
    <xacro:inertial mass="20" xyz="0 0 0.925" x="0.08" y="0.08" z="1.85"/>
  </link>
  <xacro:fixed parent="chassis" child="mast" xyz="0.33 0 0.5"/>

  <!-- The lidar cannot see so high from near by. These depth cameras are set into the mast's top, and see from above it down to
       the ground. It takes two to see the inside of a turn. -->
  <xacro:macro name="headroom_camera" params="name yaw">
    <link name="${name}"/>
    <link name="${name}_optical"/>
    <xacro:fixed parent="mast" child="${name}" xyz="0.04 0 1.82" rpy="0 ${radians(20)} ${radians(yaw)}"/>
    <xacro:fixed parent="${name}" child="${name}_optical" xyz="0 0 0" rpy="${-pi / 2} 0 ${-pi / 2}"/>
  </xacro:macro>
  <xacro:headroom_camera name="headroom_camera_1" yaw="36"/>
  <xacro:headroom_camera name="headroom_camera_2" yaw="-36"/>

  <!-- At its lowest, the rail is above all but the lidar's top ring. -->
  <link name="lift_base"/>
  <xacro:fixed parent="mast" child="lift_base" xyz="-0.31 0 0.43"/>
  <link name="rail">
    <xacro:tube xyz="0 0 0" along="y" radius="0.035" length="0.74" material="dark"/>
    <xacro:tube xyz="0.15 0 0" along="x" radius="0.035" length="0.24" material="dark"/>
    <xacro:inertial mass="8" xyz="0.04 0 0" x="0.3" y="0.8" z="0.07"/>
  </link>
  <xacro:prismatic name="lift_joint" parent="lift_base" child="rail" xyz="0 0 0" axis="0 0 1" lower="0" upper="1.35"/>

  <link name="slide"><xacro:inertial mass="2" xyz="0 0 0" x="0.15" y="0.15" z="0.03"/></link>
  <xacro:prismatic name="slide_joint" parent="rail" child="slide" xyz="0 0 0.04" axis="0 1 0" lower="-0.32" upper="0.32"/>
  <xacro:fixed parent="slide" child="arm_base_link" xyz="0 0 0" rpy="0 0 ${pi}"/>

  <!-- A funnel's origin is the middle of its mouth. One is under the stowed tool, and one is beside each row. -->
  <xacro:macro name="funnel" params="name xy">
    <link name="${name}">
      <xacro:tube xyz="0 0 -0.04" along="z" radius="0.085" length="0.08" material="paint"/>
      <xacro:inertial mass="1" xyz="0 0 -0.04" x="0.16" y="0.16" z="0.08"/>
    </link>
    <xacro:fixed parent="rail" child="${name}" xyz="${xy} -0.02"/>
  </xacro:macro>
  <xacro:funnel name="funnel" xy="-0.455 0"/>
  <xacro:funnel name="funnel_left" xy="-0.18 0.325"/>
  <xacro:funnel name="funnel_right" xy="-0.18 -0.325"/>
</robot>
