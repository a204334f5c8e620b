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
