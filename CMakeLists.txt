cmake_minimum_required(VERSION 3.20)
project(fasnmpc_ros)

option(MESSAGES_ONLY "Build just the messages, as an install from pip does on first use" OFF)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(std_msgs REQUIRED)
include(cmake/wheels.cmake)

rosidl_generate_interfaces(${PROJECT_NAME}
  msg/Command.msg msg/Friction.msg msg/GripHint.msg msg/Prediction.msg msg/Progress.msg
  msg/SensorHealth.msg msg/State.msg msg/StateDetail.msg msg/Status.msg
  msg/SteeringLimits.msg msg/Trajectory.msg msg/WheelSlip.msg
  DEPENDENCIES std_msgs)

if(NOT MESSAGES_ONLY)
  # rosidl has already claimed the Python package of this name, so our files join it. Its msg/
  # takes the place of ours, which only builds the messages where no workspace has.
  install(DIRECTORY fasnmpc_ros/ DESTINATION ${PYTHON_INSTALL_DIR}/${PROJECT_NAME}
    PATTERN "msg" EXCLUDE PATTERN "__pycache__" EXCLUDE)
  install(DIRECTORY cmake config launch DESTINATION share/${PROJECT_NAME} PATTERN "__pycache__" EXCLUDE)

  # Python prints a traceback if Ctrl-C comes while it starts, so env holds the signal back.
  set(python "/usr/bin/env -S --block-signal=INT python3")
  execute_process(COMMAND /usr/bin/env -S "--block-signal=INT true"
    RESULT_VARIABLE env_cannot OUTPUT_QUIET ERROR_QUIET)
  if(env_cannot)
    set(python "/usr/bin/env python3")
  endif()

  foreach(name estimator snmpc vehicle_sim example_planner fasnmpc)
    set(module nodes.${name})
    set(interrupted 0)
    if(name STREQUAL "fasnmpc")
      set(module cli.main)
      set(interrupted 130)
    endif()
    set(script ${CMAKE_CURRENT_BINARY_DIR}/scripts/${name})
    file(WRITE ${script} "#!${python}\nfrom fasnmpc_ros import interrupts\n\n"
      "interrupts.exit_at_once(${interrupted})\n"
      "from fasnmpc_ros.${module} import main\n\nraise SystemExit(main())\n")
    # --symlink-install links to this very file, so it must be executable itself.
    file(CHMOD ${script} PERMISSIONS OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE
      WORLD_READ WORLD_EXECUTE)
    install(PROGRAMS ${script} DESTINATION lib/${PROJECT_NAME})
  endforeach()

  if(BUILD_TESTING)
    find_package(ament_cmake_pytest QUIET)
    if(ament_cmake_pytest_FOUND)
      # From the build folder, so that the installed package is the one tested.
      ament_add_pytest_test(pytest test TIMEOUT 1200 WORKING_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
    else()
      message(WARNING "ament_cmake_pytest is not installed, so `colcon test` will run nothing.")
    endif()
  endif()
endif()

ament_export_dependencies(rosidl_default_runtime)
ament_package()
