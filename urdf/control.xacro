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

  <!-- The effort that is commanded is the most that the joint may use on the way to its position. -->
  <xacro:macro name="jaw" params="name">
    <joint name="${name}">
      <command_interface name="position"/>
      <command_interface name="effort"/>
      <state_interface name="position"><param name="initial_value">0.04</param></state_interface>
      <state_interface name="velocity"><param name="initial_value">0</param></state_interface>
    </joint>
  </xacro:macro>

  <xacro:macro name="tool_control" params="plugin">
    <ros2_control name="tool" type="system">
      <hardware><plugin>${plugin}</plugin></hardware>
      <xacro:if value="${end_effector == 'fingers'}"><xacro:jaw name="finger_joint"/></xacro:if>
      <xacro:if value="${end_effector == 'cutter'}"><xacro:jaw name="blade_joint"/></xacro:if>
      <xacro:if value="${end_effector != 'fingers'}">
        <gpio name="cup">  <!-- the command opens the valve, and the state is the pressure switch -->
          <command_interface name="vacuum"/>
          <state_interface name="vacuum"><param name="initial_value">0</param></state_interface>
        </gpio>
      </xacro:if>
    </ros2_control>
  </xacro:macro>

  <!-- A mock or simulated arm starts at home. -->
  <xacro:macro name="arm_control" params="plugin">
    <ros2_control name="arm" type="system">
      <hardware><plugin>${plugin}</plugin></hardware>
      <xacro:controlled joints="${list(home.items())}"/>
    </ros2_control>
  </xacro:macro>
</robot>
