# SPDX-License-Identifier: GPL-3.0-or-later
if(SKBUILD) # pip fills in its own Python, which finds the package by itself
    set(interpreter python)
    set(site_from_script "")
else()
    set(interpreter ${PYTHON_EXECUTABLE})
    file(RELATIVE_PATH site_from_script ${CMAKE_INSTALL_FULL_BINDIR}
         ${CHANEST_FULL_PACKAGE_DIR}/../..)
endif()

file(READ chanest script)
string(REPLACE "/usr/bin/env python3" ${interpreter} script "${script}")
string(REPLACE "SITE = \"\"" "SITE = \"${site_from_script}\"" script "${script}")
file(WRITE ${CMAKE_CURRENT_BINARY_DIR}/chanest "${script}")
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS chanest)
install(PROGRAMS ${CMAKE_CURRENT_BINARY_DIR}/chanest TYPE BIN)
