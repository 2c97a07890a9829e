# SPDX-License-Identifier: GPL-3.0-or-later
# Provides the target gnuradio::gnuradio-chanest.
include(CMakeFindDependencyMacro)

set(ENABLE_TESTING OFF CACHE BOOL "GNU Radio's Boost.Test support")
find_dependency(Gnuradio 3.10 COMPONENTS blocks fft filter analog digital)
include(${CMAKE_CURRENT_LIST_DIR}/gnuradio-chanestTargets.cmake)
