cmake_minimum_required(VERSION 3.20)
project(orchard_bringup NONE)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)

ament_python_install_package(${PROJECT_NAME})
install(DIRECTORY ../../config ../../launch ../../urdf DESTINATION share/${PROJECT_NAME})
# The MoveIt plugin is tested here too, through move_group. Gazebo and RViz need a display: see `make test-gazebo`.
include(../../cmake/tests.cmake)
orchard_add_tests(ON_LOOPBACK ARGUMENTS --full --ignore-glob=*/test_gazebo.py --ignore-glob=*/test_rviz.py)
ament_package()
