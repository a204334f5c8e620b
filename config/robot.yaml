# Every parameter at its default; see docs/settings.md. Edit a copy.
# Those that are commented out are chosen by the launch files, or come from the robot's description.
/**/row_navigator:
  ros__parameters:
    lidar_mount:
    - 0.7
    - 0.0
    - 0.74
    - 0.0
    - 0.0
    - 0.0
    headroom_mounts: []
    # front_m: 0.8
    # rear_m: 0.8
    # width_m: 0.9
    # height_m: 1.5
    arm_reach_m: 1.3
    least_range_m: 0.9
    step_m: 0.1
    grass_height_m: 0.35
    tall_grass_m: 0.7
    soft_area_m2: 0.02
    unseen_ground_m: 0.6
    headland_depth_m: 0.0
    reverse_m: 2.5
    anchor_wires: true
    anchor_reach_m: 0.0
    spacing_hint_m: 0.0
    longest_gap_m: 8.0
    max_speed_m_s: 1.5
    turn_speed_m_s: 0.6
    max_turn_rate_rad_s: 0.6
    acceleration_m_s2: 0.6
    braking_m_s2: 1.5
    lookahead_m: 0.6
    stop_distance_m: 0.5
    sensor_timeout_s: 0.24
    coast_m: 2.0
    patience_s: 10.0
    obstacle_patience_s: 60.0
    stamped_twist: true
    base_frame: base_link
    mount_from: parameter
    lidar_qos: reliable
    extra_clouds: ''
    extra_mounts: []
    estop_heartbeat: required
    estop_timeout_s: 0.5
    arm_interlock: auto
/**/harvest_sequencer:
  ros__parameters:
    arm: ur5e
    lift: false
    end_effector: cup
    robot: ''
    urdf: ''
    srdf: ''
    tool: tool_tip
    tool_length_m: 0.0
    joint_limits: ''
    journal: ''
    cameras: false
    least_ripeness: 0.5
    fruit_radius_m: 0.04
    fruit_classes: fruit,ripe,apple,pear,peach,plum,orange,citrus,tangerine,lemon,mango,tomato
    # arm_backend: direct
    controller: arm_controller
    controller_kind: ros2_control
    # execute_through: topic
    watch_people: required
    people_lidars: rear_lidar_points
    moveit_group: arm
    moveit_pipeline: ompl
    planner_id: DRIRRTstarGC
    moveit_parameters: ''
    gripper_action: ''
    gripper_open: 0.04
    gripper_closed: 0.0
    gripper_effort: 30.0
    gripper_gpio: ''
    estop_heartbeat: required
    estop_timeout_s: 0.5
    mode: bin
    order: quickest
    margin_m: 0.005
    soft_below_m: 0.0
    voxel_m: 0.015
    standoff_m: 0.1
    approach_speed_m_s: 0.35
    guarded_speed_m_s: 0.25
    deepest_m: 0.45
    most_uncertainty_m: 0.01
    detach: auto
    twist_deg: 120.0
    bend_deg: 25.0
    thickest_stalk_m: 0.005
    blades_from_wire_m: 0.1
    cut_n: 150.0
    speed_share: 1.0
    acceleration_rad_s2: 5.0
    jerk_rad_s3: 100.0
    carriage_acceleration_m_s2: 2.0
    tool_speed_m_s: 1.0
    people_stop_m: 2.0
    people_slow_m: 3.0
    people_patience_s: 120.0
    people_margin_m: 0.3
    thickest_trunk_m: 0.22
    grip_attempts: 3
    grip_timeout_s: 1.0
    bin_capacity: 400
    seed: 0
    wrist_camera_link: wrist_camera_optical
    most_looks: 3
    correct_approach: true
    sure_within_m: 0.007
    flow: true
    enter_foliage: with_force
    force_from: wrench
    effort_scales: []
    sensing_margin_m: 0.007
    guarded_margin_m: 0.001
    self_margin_m: 0.003
    contact_speed_m_s: 0.1
    touch_n: 4.0
    pull_n: 42.0
/**/perception:
  ros__parameters:
    arm: ur5e
    lift: false
    end_effector: cup
    robot: ''
    urdf: ''
    srdf: ''
    tool: tool_tip
    tool_length_m: 0.0
    joint_limits: ''
    journal: ''
    wrist_camera: wrist_camera
    body_cameras: left_camera,right_camera
    camera_driver: realsense
    wrist_mount: []
    wrist_mount_link: tool0
    model: ''
    watched_frames_per_s: 6.0
    least_score: 0.35
    least_person_score: 0.45
    second_look: true
    crop: any
    fruit_classes: ''
    model_layout: auto
    ripens_green: false
    least_ripeness: 0.5
    fruit_radius_m: 0.037
    depth_noise_m: 0.003
    camera_least_range_m: 0.6
    map_cell_m: 0.02
    envelope_deg: 10.0
    trellis_ends_m: []
    wire_heights_m: []
    wire_radius_m: 0.02
    post_spacing_m: 0.0
    post_radius_m: 0.06
    clear_m: []
    mount_error_m: 0.005
    mount_error_deg: 0.5
    row_wires_m: []
    row_wire_radius_m: 0.1
/**/mission:
  ros__parameters:
    arm: ur5e
    lift: false
    end_effector: cup
    robot: ''
    urdf: ''
    srdf: ''
    tool: tool_tip
    tool_length_m: 0.0
    joint_limits: ''
    journal: ''
    cameras: false
    least_ripeness: 0.5
    fruit_radius_m: 0.04
    fruit_classes: fruit,ripe,apple,pear,peach,plum,orange,citrus,tangerine,lemon,mango,tomato
    most_edge_m: 0.3
    looking_speed_m_s: 0.45
    share_out: true
    # width_m: 0.0
    # height_m: 0.0
/**/base_gate:
  ros__parameters:
    stamped_twist: true
    estop_heartbeat: required
    estop_timeout_s: 0.5
    arm_interlock: auto
