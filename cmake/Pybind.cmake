# SPDX-License-Identifier: GPL-3.0-or-later
# Finds pybind11 and sets GR_PYBIND_DEFINITIONS. Types cross module borders only between builds
# with the same ABI tag, which depends on both, so both are taken from the installed GNU Radio.

# Look beside GNU Radio and never along PATH, where a copy from pip may come first.
get_target_property(gr_include_dirs gnuradio::gnuradio-runtime INTERFACE_INCLUDE_DIRECTORIES)
list(TRANSFORM gr_include_dirs APPEND /.. OUTPUT_VARIABLE gr_prefixes)
find_program(GR_CONFIG_INFO gnuradio-config-info HINTS ${gr_prefixes} PATH_SUFFIXES bin REQUIRED)
execute_process(COMMAND ${GR_CONFIG_INFO} --pybind OUTPUT_VARIABLE gr_pybind_version ERROR_QUIET)

# Patch releases keep the tag, and distributions take them without rebuilding GNU Radio.
set(pybind_versions "")
if(gr_pybind_version MATCHES "^([0-9]+)\\.([0-9]+)")
    math(EXPR next_minor "${CMAKE_MATCH_2} + 1")
    set(pybind_versions ${CMAKE_MATCH_0}...<${CMAKE_MATCH_1}.${next_minor})
endif()
find_package(pybind11 ${pybind_versions} REQUIRED CONFIG HINTS ${gr_prefixes}
             NO_SYSTEM_ENVIRONMENT_PATH)

# GrPybind.cmake keeps its definitions inside macros that need gr_modtool's generated bindings.
file(STRINGS ${Gnuradio_DIR}/GrPybind.cmake gr_pybind_lines REGEX "^[^#]*PYBIND11_[A-Z_]+=")
string(REGEX MATCHALL "PYBIND11_[A-Z_]+=[^ ;)]*" GR_PYBIND_DEFINITIONS "${gr_pybind_lines}")
list(REMOVE_DUPLICATES GR_PYBIND_DEFINITIONS)
