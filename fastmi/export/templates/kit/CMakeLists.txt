# Builds the decoder ${name} as a library. fastmi never overwrites this file.
#
# In firmware: add_subdirectory(this folder), then target_link_libraries(firmware PRIVATE ${name}::decoder).
# By itself, it builds the example too: cmake -B build && cmake --build build
cmake_minimum_required(VERSION 3.13)
project(${name} C)

add_library(${name}_library STATIC ${name}.c)
add_library(${name}::decoder ALIAS ${name}_library)
set_target_properties(${name}_library PROPERTIES OUTPUT_NAME ${name})
target_compile_features(${name}_library PUBLIC c_std_99)
target_include_directories(${name}_library PUBLIC $${CMAKE_CURRENT_SOURCE_DIR})
if(NOT MSVC)
  target_link_libraries(${name}_library PUBLIC m)
endif()

option(${NAME}_NO_SELF_TEST "Leave the self-test out" OFF)
if(${NAME}_NO_SELF_TEST)
  target_compile_definitions(${name}_library PUBLIC ${NAME}_NO_SELF_TEST)
endif()

# A board's program needs start-up code and a linker script, which only its own project has.
if(CMAKE_SOURCE_DIR STREQUAL CMAKE_CURRENT_SOURCE_DIR AND NOT CMAKE_CROSSCOMPILING)
  add_executable(${name}_example example/main.c)
  target_link_libraries(${name}_example PRIVATE ${name}::decoder)
endif()
