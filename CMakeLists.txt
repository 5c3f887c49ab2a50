cmake_minimum_required(VERSION 3.21)
project(cfdpf_ros C CXX)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(builtin_interfaces REQUIRED)
find_package(geometry_msgs REQUIRED)
find_package(std_msgs REQUIRED)

# The ROS wheels on PyPI export include paths that exist only where they were built.
get_directory_property(imported IMPORTED_TARGETS)
list(FILTER imported INCLUDE REGEX "__rosidl_generator_py$")
foreach(target ${imported})
  get_target_property(folders ${target} INTERFACE_INCLUDE_DIRECTORIES)
  if(folders)
    list(FILTER folders EXCLUDE REGEX "^/opt/python/")
    set_target_properties(${target} PROPERTIES INTERFACE_INCLUDE_DIRECTORIES "${folders}")
  endif()
endforeach()

file(GLOB messages RELATIVE "${PROJECT_SOURCE_DIR}" CONFIGURE_DEPENDS msg/*.msg)
rosidl_generate_interfaces(${PROJECT_NAME} ${messages}
  DEPENDENCIES builtin_interfaces geometry_msgs std_msgs)

# CMake refuses to export an include path in the source folder, where scripts/setup puts NumPy.
set(target ${PROJECT_NAME}__rosidl_generator_py)
if(TARGET ${target})
  get_property(folders TARGET ${target} PROPERTY INTERFACE_INCLUDE_DIRECTORIES)
  list(TRANSFORM folders REPLACE "^/.*/\\.venv/.*" "$<BUILD_INTERFACE:\\0>")
  set_property(TARGET ${target} PROPERTY INTERFACE_INCLUDE_DIRECTORIES ${folders})
endif()

install(DIRECTORY config launch DESTINATION share/${PROJECT_NAME} PATTERN "*.pyc" EXCLUDE)

# `ros2 run cfdpf_ros NAME` runs `python -m ${module}`.
function(install_program name module)
  configure_file(scripts/program.in programs/${name} @ONLY)
  install(PROGRAMS "${PROJECT_BINARY_DIR}/programs/${name}" DESTINATION lib/${PROJECT_NAME})
endfunction()

foreach(program sensor simulator replay centralized monitor marker_relay)
  install_program(${program} "${PROJECT_NAME}.nodes.main ${program}")
endforeach()
install_program(cfdpf ${PROJECT_NAME})
install(PROGRAMS "${PROJECT_BINARY_DIR}/programs/cfdpf" DESTINATION bin)

# `colcon test` runs each folder and file in test/ as one CTest test.
if(BUILD_TESTING)
  find_package(ament_cmake_pytest REQUIRED)
  file(GLOB_RECURSE suites RELATIVE "${PROJECT_SOURCE_DIR}/test" test/test_*.py)
  list(TRANSFORM suites REPLACE "/.*" "")
  list(REMOVE_DUPLICATES suites)
  foreach(suite ${suites})
    get_filename_component(name ${suite} NAME_WE)
    ament_add_pytest_test(${name} test/${suite} TIMEOUT 1800)
  endforeach()
endif()

ament_export_dependencies(rosidl_default_runtime)
ament_package()

# Not ament_python_install_package(): the message generator has already called it for this name.
# Last, so that our __init__.py replaces its empty one, which from Lyrical on ament_package() installs.
ament_get_python_install_dir(python_dir)
install(DIRECTORY ${PROJECT_NAME}/ DESTINATION ${python_dir}/${PROJECT_NAME}
  PATTERN "*.pyc" EXCLUDE PATTERN "*.so" EXCLUDE PATTERN "msg/*" EXCLUDE)
