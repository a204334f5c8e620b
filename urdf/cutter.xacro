<?xml version="1.0"?>
<!-- The suction cup, with a blade and an anvil beside the fruit that it holds. The link `blades` is midway between
     them, and the position of blade_joint is their gap. -->
<robot xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:include filename="picking_tool.xacro"/>

  <link name="blades">
    <xacro:tube xyz="0 -0.029 -0.07" along="y" radius="0.006" length="0.058"/>
    <xacro:tube xyz="0 0 -0.05" along="z" radius="0.006" length="0.04"/>
    <xacro:tube xyz="0 0 -0.036" along="x" radius="0.006" length="0.052" material="dark"/>
    <xacro:tube xyz="-0.024 0 0" along="z" radius="0.004" length="0.06"/>
    <xacro:inertial mass="0.15" xyz="0 -0.01 -0.045" x="0.05" y="0.05" z="0.08"/>
  </link>
  <xacro:fixed parent="tool" child="blades" xyz="0 0.058 0.29"/>

  <link name="blade">
    <xacro:tube xyz="0.004 0 0" along="z" radius="0.004" length="0.06" material="paint"/>
    <xacro:inertial mass="0.02" xyz="0.004 0 0" x="0.008" y="0.008" z="0.06"/>
  </link>
  <joint name="blade_joint" type="prismatic">
    <parent link="blades"/>
    <child link="blade"/>
    <origin xyz="-0.02 0 0"/>
    <axis xyz="1 0 0"/>
    <limit lower="0" upper="0.04" velocity="0.15" effort="200"/>
  </joint>
</robot>
