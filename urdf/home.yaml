# Where each arm stows, with its tool pointing down into the vehicle's bin.
ur5e:
  shoulder_pan_joint: -0.3
  shoulder_lift_joint: -1.7
  elbow_joint: 1.8
  wrist_1_joint: -1.67
  wrist_2_joint: -1.57
  wrist_3_joint: 0.0
sv3x:
  joint_1: 0.0
  joint_2: 1.5
  joint_3: -0.55
  joint_4: 0.0
  joint_5: -0.85
  joint_6: 0.0
lift:
  lift_joint: 0.02
  slide_joint: 0.0
