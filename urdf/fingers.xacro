<?xml version="1.0"?>
<!-- Two parallel fingers on a wand. Each is a pair of rubber rods, between which a fruit centres itself. -->
<robot xmlns:xacro="http://www.ros.org/wiki/xacro">
  <link name="tool">
    <xacro:tube xyz="0 0 0.02" along="z" radius="0.03" length="0.04" material="dark"/>
    <xacro:tube xyz="0 0 0.1275" along="z" radius="0.015" length="0.175"/>
    <xacro:tube xyz="0 0 0.222" along="y" radius="0.012" length="0.11" material="dark"/>
    <xacro:inertial mass="0.6" xyz="0 0 0.11" x="0.04" y="0.06" z="0.25"/>
  </link>
  <link name="tool_tip"/>
  <xacro:fixed parent="tool0" child="tool" xyz="0 0 0"/>
  <xacro:fixed parent="tool" child="tool_tip" xyz="0 0 0.29"/>

  <!-- Closed at 0, and open at 0.04. -->
  <xacro:macro name="finger" params="name joint side **more">
    <link name="${name}">
      <xacro:tube xyz="0.015 0 0.04" along="z" radius="0.005" length="0.08" material="paint"/>
      <xacro:tube xyz="-0.015 0 0.04" along="z" radius="0.005" length="0.08" material="paint"/>
      <xacro:inertial mass="0.03" xyz="0 0 0.04" x="0.04" y="0.01" z="0.08"/>
    </link>
    <joint name="${joint}" type="prismatic">
      <parent link="tool"/>
      <child link="${name}"/>
      <origin xyz="0 ${0.016 * side} 0.23"/>
      <axis xyz="0 ${side} 0"/>
      <limit lower="0" upper="0.04" velocity="0.1" effort="30"/>
      <xacro:insert_block name="more"/>
    </joint>
  </xacro:macro>
  <xacro:finger name="left_finger" joint="finger_joint" side="1"><more/></xacro:finger>
  <xacro:finger name="right_finger" joint="right_finger_joint" side="-1"><more><mimic joint="finger_joint"/></more></xacro:finger>
</robot>
