<?xml version="1.0"?>
<robot xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:macro name="driven" params="name">
    <joint name="${name}">
      <command_interface name="velocity"/>
      <state_interface name="position"><param name="initial_value">0</param></state_interface>
      <state_interface name="velocity"><param name="initial_value">0</param></state_interface>
    </joint>
  </xacro:macro>

  <xacro:macro name="controlled" params="joints">
    <xacro:if value="${len(joints) > 0}">
      <joint name="${joints[0][0]}">
        <command_interface name="position"/>
        <state_interface name="position"><param name="initial_value">${joints[0][1]}</param></state_interface>
        <state_interface name="velocity"><param name="initial_value">0</param></state_interface>
      </joint>
      <xacro:controlled joints="${joints[1:]}"/>
    </xacro:if>
  </xacro:macro>

  <xacro:property name="arm_name" value="$(arg arm)"/>
  <xacro:property name="home" value="${xacro.load_yaml('home.yaml')[arm_name]}" lazy_eval="false"/>
  <xacro:property name="lift_home" value="${xacro.load_yaml('home.yaml')['lift']}" lazy_eval="false"/>

  <xacro:macro name="lift_control" params="plugin">
    <xacro:if value="$(arg lift)">
      <ros2_control name="lift" type="system">
        <hardware><plugin>${plugin}</plugin></hardware>
        <xacro:controlled joints="${list(lift_home.items())}"/>
      </ros2_control>
    </xacro:if>
  </xacro:macro>

  <!-- A mock or simulated arm starts at home. -->
  <xacro:macro name="arm_control" params="plugin">
    <ros2_control name="arm" type="system">
      <hardware><plugin>${plugin}</plugin></hardware>
      <xacro:controlled joints="${list(home.items())}"/>
    </ros2_control>
  </xacro:macro>
</robot>
