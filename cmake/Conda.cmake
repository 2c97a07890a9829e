# SPDX-License-Identifier: GPL-3.0-or-later
# An active conda environment that has GNU Radio is where we look first, and where we install.

if(NOT "$ENV{CONDA_PREFIX}" STREQUAL "" AND EXISTS "$ENV{CONDA_PREFIX}/bin/gnuradio-config-info"
   AND NOT DEFINED CACHE{Gnuradio_DIR})
    list(APPEND CMAKE_PREFIX_PATH $ENV{CONDA_PREFIX})
    set(CMAKE_PREFIX_PATH ${CMAKE_PREFIX_PATH} CACHE STRING "Where to look for packages" FORCE)
    set(CMAKE_INSTALL_LIBDIR lib CACHE STRING "Where libraries go; conda has no lib64")
    if(CMAKE_INSTALL_PREFIX_INITIALIZED_TO_DEFAULT)
        set(CMAKE_INSTALL_PREFIX $ENV{CONDA_PREFIX} CACHE PATH "Where to install" FORCE)
    endif()
endif()
