<?xml version="1.0"?>
<!-- Gazebo's sensors for cameras.xacro, and a force sensor at the flange. -->
<robot xmlns:xacro="http://www.ros.org/wiki/xacro">
  <!-- The robot does not know of the error, which is 5 mm and half a degree. -->
  <xacro:macro name="rgbd" params="name width height focal rate error">
    <gazebo reference="${name}">
      <sensor name="${name}" type="rgbd_camera">
        <pose>${error}</pose>
        <topic>/orchard/${name}</topic>
        <update_rate>${rate}</update_rate>
        <always_on>true</always_on>
        <camera>
          <horizontal_fov>${2 * atan(width / 2 / focal)}</horizontal_fov>
          <image><width>${width}</width><height>${height}</height><format>R8G8B8</format></image>
          <clip><near>0.03</near><far>30</far></clip>
        </camera>
      </sensor>
    </gazebo>
  </xacro:macro>

  <xacro:rgbd name="wrist_camera" width="480" height="300" focal="300" rate="4" error="0.003 0.004 0 0 0.007 0.005"/>
  <xacro:rgbd name="left_camera" width="640" height="400" focal="330" rate="2" error="0 -0.003 0.004 0.005 0 0.007"/>
  <xacro:rgbd name="right_camera" width="640" height="400" focal="330" rate="2" error="0.004 0 -0.003 0 -0.007 0.005"/>
  <xacro:if value="$(arg lift)">
    <xacro:rgbd name="left_mast_camera" width="640" height="400" focal="330" rate="2" error="0.003 0 0.004 0.007 0.005 0"/>
    <xacro:rgbd name="right_mast_camera" width="640" height="400" focal="330" rate="2" error="0 0.004 0.003 -0.005 0 0.007"/>
  </xacro:if>

  <!-- Guarded moves need a tool that gives, by 2 N/mm. So an unseen twin of the wand, on three springs, touches in its place. -->
  <xacro:macro name="sprung" params="name parent axis **shapes">
    <link name="${name}">
      <pose relative_to="tool"/>
      <inertial>
        <mass>0.02</mass>
        <inertia><ixx>1e-4</ixx><iyy>1e-4</iyy><izz>1e-4</izz></inertia>
      </inertial>
      <xacro:insert_block name="shapes"/>
    </link>
    <joint name="${name}_spring" type="prismatic">
      <parent>${parent}</parent>
      <child>${name}</child>
      <axis>
        <xyz>${axis}</xyz>
        <dynamics><spring_stiffness>2000</spring_stiffness><damping>10</damping></dynamics>
      </axis>
    </joint>
  </xacro:macro>
  <xacro:macro name="rod" params="name z radius length">
    <collision name="${name}">
      <pose>0 0 ${z} 0 0 0</pose>
      <geometry><cylinder><radius>${radius}</radius><length>${length}</length></cylinder></geometry>
    </collision>
  </xacro:macro>
  <gazebo reference="tool">
    <collision><surface><contact><collide_bitmask>0</collide_bitmask></contact></surface></collision>
  </gazebo>
  <gazebo>
    <xacro:sprung name="wand_x" parent="tool" axis="1 0 0"><shapes/></xacro:sprung>
    <xacro:sprung name="wand_y" parent="wand_x" axis="0 1 0"><shapes/></xacro:sprung>
    <xacro:sprung name="wand" parent="wand_y" axis="0 0 1">
      <shapes>
        <xacro:rod name="foot" z="0.02" radius="0.03" length="0.04"/>
        <xacro:rod name="stem" z="0.135" radius="0.015" length="0.19"/>
        <xacro:rod name="cup" z="0.2425" radius="0.022" length="0.025"/>
      </shapes>
    </xacro:sprung>
  </gazebo>

  <gazebo reference="tool_mount">
    <preserveFixedJoint>true</preserveFixedJoint>
    <sensor name="flange" type="force_torque">
      <topic>/orchard/wrench</topic>
      <gz_frame_id>tool</gz_frame_id>
      <update_rate>250</update_rate>
      <always_on>true</always_on>
      <force_torque><frame>child</frame><measure_direction>child_to_parent</measure_direction></force_torque>
    </sensor>
  </gazebo>
  <gazebo><plugin filename="gz-sim-forcetorque-system" name="gz::sim::systems::ForceTorque"/></gazebo>
</robot>
