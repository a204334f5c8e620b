<?xml version="1.0"?>
<robot xmlns:xacro="http://www.ros.org/wiki/xacro" name="orchard_robot">
  <xacro:arg name="arm" default="ur5e"/>  <!-- ur5e or sv3x -->
  <xacro:arg name="vehicle" default="true"/>  <!-- false gives the arm and its tool alone -->
  <xacro:arg name="cameras" default="false"/>
  <xacro:arg name="lift" default="false"/>  <!-- with the vehicle only -->
  <xacro:arg name="end_effector" default="cup"/>  <!-- cup, fingers or cutter -->

  <xacro:include filename="primitives.xacro"/>
  <xacro:if value="$(arg vehicle)"><xacro:include filename="tracked_base.xacro"/></xacro:if>
  <xacro:if value="$(arg lift)"><xacro:include filename="lift.xacro"/></xacro:if>
  <xacro:include filename="$(arg arm).xacro"/>
  <xacro:property name="end_effector" value="$(arg end_effector)"/>
  <xacro:include filename="${'picking_tool' if end_effector == 'cup' else end_effector}.xacro"/>
  <xacro:if value="$(arg cameras)"><xacro:include filename="cameras.xacro"/></xacro:if>
</robot>
