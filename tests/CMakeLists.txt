# SPDX-License-Identifier: GPL-3.0-or-later
# The C++ unit tests. tests/FOLDER/test_NAME.cc becomes the program FOLDER_test_NAME, which pytest
# builds when it comes to that file (see support/cpp_tests.py). A plain build leaves them out.

# The library's own object files, so that tests reach the classes that it does not export.
add_library(chanest_internals STATIC $<TARGET_OBJECTS:gnuradio-chanest>)
set_target_properties(chanest_internals PROPERTIES LINKER_LANGUAGE CXX)
target_include_directories(chanest_internals INTERFACE ${PROJECT_SOURCE_DIR}/include
                                                       ${PROJECT_SOURCE_DIR}/lib .)
foreach(property LINK_LIBRARIES COMPILE_DEFINITIONS COMPILE_OPTIONS)
    get_target_property(value gnuradio-chanest ${property})
    set_property(TARGET chanest_internals PROPERTY INTERFACE_${property} ${value})
endforeach()

set(CMAKE_UNITY_BUILD OFF)
find_package(Catch2 3 QUIET)
if(Catch2_FOUND)
    add_library(catch_main ALIAS Catch2::Catch2WithMain)
else() # version 2 is one header
    add_library(catch_main STATIC support/catch_main.cc)
    target_compile_options(catch_main PRIVATE -O0 -fno-sanitize=all)
endif()

file(GLOB sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} */test_*.cc)
foreach(source ${sources})
    string(REGEX REPLACE "(.*)/(.*)\\.cc" "\\1_\\2" program ${source})
    add_executable(${program} ${source})
    target_link_libraries(${program} PRIVATE catch_main chanest_internals)
    target_compile_options(${program} PRIVATE -O1)
endforeach()
