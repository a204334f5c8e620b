<?xml version="1.0"?>
<!-- Three RGB-D cameras. Each link has x along the view and z up, and carries the optical frame of its images. -->
<robot xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:macro name="camera" params="name parent xyz rpy">
    <link name="${name}">
      <xacro:tube xyz="-0.016 0 0" along="y" radius="0.016" length="0.09" material="dark"/>
      <xacro:inertial mass="0.1" xyz="-0.016 0 0" x="0.03" y="0.09" z="0.03"/>
    </link>
    <link name="${name}_optical"/>
    <xacro:fixed parent="${parent}" child="${name}" xyz="${xyz}" rpy="${rpy}"/>
    <xacro:fixed parent="${name}" child="${name}_optical" xyz="0 0 0" rpy="${-pi / 2} 0 ${-pi / 2}"/>
  </xacro:macro>

  <!-- Beside the wand, and far enough from it to see round the cup. -->
  <xacro:camera name="wrist_camera" parent="tool" xyz="0.07 0 0.035" rpy="${pi} ${-pi / 2} 0"/>

  <!-- They stand in the middle of the deck, so that what is too near for it is the robot itself. From below, fewer leaves hide the fruit. -->
  <xacro:if value="$(arg vehicle)">
    <xacro:camera name="left_camera" parent="chassis" xyz="0.42 0.05 0.56" rpy="0 ${radians(-33)} ${radians(95)}"/>
    <xacro:camera name="right_camera" parent="chassis" xyz="0.42 -0.05 0.56" rpy="0 ${radians(-33)} ${radians(-95)}"/>
  </xacro:if>

  <!-- These stand on end, and see from the vehicle's side to the top of a 3 m wall. Below them they have the ground behind
       the alley's air, where the lower ones have only sky. Each looks across the vehicle, to see the air right beside it. -->
  <xacro:if value="$(arg lift)">
    <link name="camera_boom">
      <xacro:block xyz="0 0 0" size="0.02 0.76 0.02"/>
      <xacro:block xyz="-0.1 0.37 0" size="0.2 0.02 0.02"/>
      <xacro:block xyz="-0.1 -0.37 0" size="0.2 0.02 0.02"/>
      <xacro:inertial mass="0.6" xyz="-0.03 0 0" x="0.2" y="0.7" z="0.02"/>
    </link>
    <xacro:fixed parent="mast" child="camera_boom" xyz="0 0 1.8"/>
    <xacro:camera name="left_mast_camera" parent="camera_boom" xyz="-0.21 -0.34 0" rpy="${pi / 2} ${radians(15)} ${radians(98)}"/>
    <xacro:camera name="right_mast_camera" parent="camera_boom" xyz="-0.21 0.34 0" rpy="${pi / 2} ${radians(15)} ${radians(-98)}"/>
  </xacro:if>
</robot>
