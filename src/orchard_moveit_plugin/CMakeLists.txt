cmake_minimum_required(VERSION 3.20)
project(orchard_moveit_plugin LANGUAGES C CXX)

option(ORCHARD_WERROR "Treat warnings in our C++ as errors" OFF)
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()
set(CMAKE_CXX_STANDARD 17)

# MoveIt finds Boost through the module that CMake 3.30 retired, which would warn.
if(POLICY CMP0167)
  cmake_policy(SET CMP0167 OLD)
endif()
foreach(package ament_cmake moveit_core moveit_ros_planning moveit_planners_ompl orchard_core pluginlib rclcpp std_msgs)
  find_package(${package} REQUIRED)
endforeach()

# Jazzy's moveit_ompl_interface exports an include folder that does not exist, which CMake refuses.
set(interface moveit_planners_ompl::moveit_ompl_interface)
get_target_property(exported ${interface} INTERFACE_INCLUDE_DIRECTORIES)
list(TRANSFORM exported REPLACE "include/moveit_planners_ompl$" "include/moveit_planners")
set_target_properties(${interface} PROPERTIES INTERFACE_INCLUDE_DIRECTORIES "${exported}")

add_library(${PROJECT_NAME} SHARED
  src/checked_timing.cpp src/goals.cpp src/kernel_scene.cpp src/kernel_world.cpp src/link_shapes.cpp
  src/moveit_checker.cpp src/planner_manager.cpp src/scene_planner.cpp)
# MoveIt's headers take far longer to compile than our code does.
set_target_properties(${PROJECT_NAME} PROPERTIES UNITY_BUILD ON)
target_compile_options(${PROJECT_NAME} PRIVATE -Wall -Wextra -Wpedantic $<$<BOOL:${ORCHARD_WERROR}>:-Werror>)
target_link_libraries(${PROJECT_NAME} PRIVATE ${interface} orchard_core::orchard_core pluginlib::pluginlib
  ${std_msgs_TARGETS})

install(TARGETS ${PROJECT_NAME} LIBRARY DESTINATION lib)
pluginlib_export_plugin_description_file(moveit_core plugins.xml)
ament_package()
