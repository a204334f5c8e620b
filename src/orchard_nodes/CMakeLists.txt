cmake_minimum_required(VERSION 3.20)
project(orchard_nodes NONE)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)

ament_python_install_package(${PROJECT_NAME})
foreach(module base_gate harvest_sequencer mission perception row_navigator rviz_goals
  simulation.gazebo_force simulation.gazebo_orchard simulation.simulator support.demo)
  string(REGEX REPLACE ".*\\." "" program ${module})
  file(CONFIGURE OUTPUT bin/${program} CONTENT
    "#!/usr/bin/env python3\nfrom orchard_nodes.${module} import main\n\nraise SystemExit(main())\n")
  # With --symlink-install this very file is run.
  file(CHMOD ${CMAKE_CURRENT_BINARY_DIR}/bin/${program} PERMISSIONS OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ
    GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
  install(PROGRAMS ${CMAKE_CURRENT_BINARY_DIR}/bin/${program} DESTINATION lib/${PROJECT_NAME})
endforeach()
install(FILES ../../config/fastdds.xml DESTINATION share/${PROJECT_NAME})
include(../../cmake/tests.cmake)
orchard_add_tests(ON_LOOPBACK)
ament_package()
