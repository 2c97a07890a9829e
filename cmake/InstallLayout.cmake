# SPDX-License-Identifier: GPL-3.0-or-later
# Where things are installed: as gr_modtool has it, or all inside the package for a wheel.

if(SKBUILD)
    set(GR_PYTHON_DIR .)
    set(CMAKE_INSTALL_LIBDIR gnuradio/chanest)
    set(CMAKE_INSTALL_INCLUDEDIR ${SKBUILD_NULL_DIR})
    set(CMAKE_INSTALL_BINDIR ${SKBUILD_SCRIPTS_DIR})
    set(CMAKE_INSTALL_DATADIR ${SKBUILD_DATA_DIR}/share)
elseif(CHANEST_PYTHON AND NOT DEFINED CACHE{GR_PYTHON_DIR})
    # For the prefix /usr, GNU Radio picks a folder that Debian's Python does not search.
    execute_process(
        COMMAND ${PYTHON_EXECUTABLE} -c "import os, site, sys
folders = [os.path.relpath(folder, sys.argv[1]) for folder in site.getsitepackages()]
print(next((folder for folder in folders if folder.startswith('lib')), sys.argv[2]))"
                ${CMAKE_INSTALL_PREFIX} ${GR_PYTHON_DIR}
        OUTPUT_VARIABLE GR_PYTHON_DIR
        OUTPUT_STRIP_TRAILING_WHITESPACE)
endif()
include(GNUInstallDirs)

set(CHANEST_BLOCKS_DIR ${CMAKE_INSTALL_DATADIR}/gnuradio/grc/blocks)
set(CHANEST_PACKAGE_DIR ${GR_PYTHON_DIR}/gnuradio/chanest)
get_filename_component(CHANEST_FULL_PACKAGE_DIR ${CHANEST_PACKAGE_DIR} ABSOLUTE
                       BASE_DIR ${CMAKE_INSTALL_PREFIX})
