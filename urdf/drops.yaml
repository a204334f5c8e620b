# On the lift: where each arm lets go over the funnel beside a row. The tool still faces the row, so it hardly has to turn.
ur5e:
  left: {slide_joint: -0.31, shoulder_pan_joint: -1.44, shoulder_lift_joint: -1.42, elbow_joint: 2.32, wrist_1_joint: -3.34, wrist_2_joint: -1.67, wrist_3_joint: -1.48}
  right: {slide_joint: 0.31, shoulder_pan_joint: 1.0, shoulder_lift_joint: -1.46, elbow_joint: 2.37, wrist_1_joint: -3.34, wrist_2_joint: -1.4, wrist_3_joint: -1.75}
sv3x:
  left: {slide_joint: -0.31, joint_1: -1.2, joint_2: 1.17, joint_3: -0.25, joint_4: -0.42, joint_5: -0.46, joint_6: 0.67}
  right: {slide_joint: 0.31, joint_1: 1.2, joint_2: 1.17, joint_3: -0.25, joint_4: 0.42, joint_5: -0.46, joint_6: -0.67}
