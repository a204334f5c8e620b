# With tool_hardware, robot.launch.py starts those of these that its end effector needs.
/**/controller_manager:
  ros__parameters:
    cup_controller: {type: gpio_controllers/GpioCommandController}
    finger_controller: {type: parallel_gripper_action_controller/GripperActionController}
    blade_controller: {type: forward_command_controller/MultiInterfaceForwardCommandController}

/**/cup_controller:
  ros__parameters:
    gpios: [cup]
    command_interfaces: {cup: {interfaces: [vacuum]}}
    state_interfaces: {cup: {interfaces: [vacuum]}}

/**/finger_controller:
  ros__parameters:
    joint: finger_joint
    max_effort_interface: finger_joint/effort
    goal_tolerance: 0.002
    allow_stalling: true
    stall_timeout: 0.2  # every grip waits this long

/**/blade_controller:
  ros__parameters:
    joint: blade_joint
    interface_names: [position, effort]
