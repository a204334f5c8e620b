<?xml version="1.0"?>
<!-- The robot with its ros2_control hardware. For plugins that need parameters, edit a copy. -->
<robot xmlns:xacro="http://www.ros.org/wiki/xacro" name="orchard_robot">
  <xacro:arg name="arm_hardware" default="mock_components/GenericSystem"/>
  <xacro:arg name="lift_hardware" default="mock_components/GenericSystem"/>
  <xacro:arg name="base_hardware" default="mock_components/GenericSystem"/>
  <xacro:arg name="tool_hardware" default="none"/>  <!-- none leaves the tool to a driver of its own -->
  <xacro:include filename="$(find orchard_bringup)/urdf/orchard_robot.urdf.xacro"/>
  <xacro:include filename="$(find orchard_bringup)/urdf/control.xacro"/>

  <xacro:macro name="sprocket" params="side">
    <link name="${side}_sprocket"/>
    <joint name="${side}_sprocket_joint" type="continuous">
      <parent link="${side}_track"/>
      <child link="${side}_sprocket"/>
      <axis xyz="0 1 0"/>
    </joint>
  </xacro:macro>
  <xacro:sprocket side="left"/>
  <xacro:sprocket side="right"/>

  <ros2_control name="base" type="system">
    <hardware>
      <plugin>$(arg base_hardware)</plugin>
      <param name="calculate_dynamics">true</param>  <!-- read by the mock only -->
    </hardware>
    <xacro:driven name="left_sprocket_joint"/>
    <xacro:driven name="right_sprocket_joint"/>
  </ros2_control>

  <xacro:lift_control plugin="$(arg lift_hardware)"/>
  <xacro:arm_control plugin="$(arg arm_hardware)"/>
  <xacro:property name="tool_hardware" value="$(arg tool_hardware)"/>
  <xacro:if value="${tool_hardware != 'none'}"><xacro:tool_control plugin="${tool_hardware}"/></xacro:if>
</robot>
