<?xml version="1.0"?>
<robot xmlns:xacro="http://www.ros.org/wiki/xacro" name="orchard_robot">
  <xacro:arg name="arm" default="ur5e"/>
  <xacro:arg name="vehicle" default="true"/>
  <xacro:arg name="cameras" default="false"/>
  <xacro:arg name="lift" default="false"/>
  <xacro:arg name="end_effector" default="cup"/>
  <xacro:property name="end_effector" value="$(arg end_effector)"/>
  <xacro:property name="lift" value="$(arg lift)"/>
  <xacro:property name="arm" value="$(arg arm)"/>
  <xacro:property name="vehicle" value="$(arg vehicle)"/>

  <group name="arm"><chain base_link="${'lift_base' if lift else 'arm_base_link'}" tip_link="tool_tip"/></group>

  <xacro:macro name="positions" params="joints turn">
    <xacro:if value="${len(joints) > 0}">
      <joint name="${joints[0][0]}" value="${joints[0][1] + turn}"/>
      <xacro:positions joints="${joints[1:]}" turn="0"/>
    </xacro:if>
  </xacro:macro>

  <!-- Without the vehicle, the bin is to the arm's left. -->
  <group_state name="home" group="arm">
    <xacro:if value="${lift}"><xacro:positions joints="${list(xacro.load_yaml('home.yaml')['lift'].items())}" turn="0"/></xacro:if>
    <xacro:positions joints="${list(xacro.load_yaml('home.yaml')[arm].items())}" turn="${0 if vehicle else pi / 2}"/>
  </group_state>

  <!-- These leave out the lift, which carries the funnels and so may be at any height. -->
  <xacro:if value="${lift}">
    <group name="on_the_rail"><chain base_link="rail" tip_link="tool_tip"/></group>
    <group_state name="drop_fruit" group="on_the_rail">
      <joint name="slide_joint" value="0"/>
      <xacro:positions joints="${list(xacro.load_yaml('home.yaml')[arm].items())}" turn="0"/>
    </group_state>
    <group_state name="drop_fruit_left" group="on_the_rail">
      <xacro:positions joints="${list(xacro.load_yaml('drops.yaml')[arm]['left'].items())}" turn="0"/>
    </group_state>
    <group_state name="drop_fruit_right" group="on_the_rail">
      <xacro:positions joints="${list(xacro.load_yaml('drops.yaml')[arm]['right'].items())}" turn="0"/>
    </group_state>
  </xacro:if>

  <xacro:macro name="ignore" params="link others">
    <xacro:if value="${len(others) > 0}">
      <disable_collisions link1="${link}" link2="${others[0]}" reason="Adjacent"/>
      <xacro:ignore link="${link}" others="${others[1:]}"/>
    </xacro:if>
  </xacro:macro>

  <xacro:if value="${arm == 'ur5e'}">
    <xacro:ignore link="shoulder_link" others="${['arm_base_link', 'upper_arm_link']}"/>
    <disable_collisions link1="arm_base_link" link2="upper_arm_link" reason="Never"/>
    <xacro:ignore link="forearm_link" others="${['upper_arm_link', 'wrist_1_link']}"/>
    <xacro:ignore link="wrist_2_link" others="${['wrist_1_link', 'wrist_3_link']}"/>
    <xacro:ignore link="tool" others="${['wrist_2_link', 'wrist_3_link']}"/>
  </xacro:if>

  <xacro:if value="${arm == 'sv3x'}">
    <xacro:ignore link="link_1" others="${['arm_base_link', 'link_2']}"/>
    <xacro:ignore link="link_3" others="${['link_2', 'link_4']}"/>
    <xacro:ignore link="link_5" others="${['link_4', 'link_6']}"/>
    <xacro:ignore link="link_6" others="${['link_4', 'tool']}"/>
  </xacro:if>

  <!-- Fingers are planned for as they are when open. A blade has no such state, so all that it sweeps is kept clear. -->
  <xacro:if value="${end_effector == 'fingers'}">
    <group name="fingers"><joint name="finger_joint"/></group>
    <group_state name="home" group="fingers"><joint name="finger_joint" value="0.04"/></group_state>
    <xacro:ignore link="tool" others="${['left_finger', 'right_finger']}"/>
  </xacro:if>

  <xacro:if value="${end_effector == 'cutter'}">
    <xacro:ignore link="blades" others="${['tool', 'blade']}"/>
  </xacro:if>

  <xacro:if value="$(arg cameras)">
    <xacro:ignore link="wrist_camera" others="${['tool', 'wrist_3_link' if arm == 'ur5e' else 'link_6']}"/>
    <xacro:if value="${vehicle}"><xacro:ignore link="chassis" others="${['left_camera', 'right_camera']}"/></xacro:if>
    <xacro:if value="${lift}"><xacro:ignore link="camera_boom" others="${['mast', 'left_mast_camera', 'right_mast_camera']}"/></xacro:if>
  </xacro:if>

  <xacro:if value="${lift}">
    <xacro:ignore link="rail" others="${['mast', 'arm_base_link', 'funnel', 'funnel_left', 'funnel_right']}"/>
    <disable_collisions link1="mast" link2="chassis" reason="Adjacent"/>
  </xacro:if>

  <xacro:if value="${vehicle}">
    <xacro:ignore link="chassis" others="${['left_track', 'right_track', 'bin', 'velodyne', 'rear_lidar', 'arm_base_link']}"/>
  </xacro:if>
</robot>
