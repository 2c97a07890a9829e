# SPDX-License-Identifier: GPL-3.0-or-later
# What differs when pip builds the module.

execute_process(
    COMMAND ${PYTHON_EXECUTABLE} -c "import sysconfig; print(sysconfig.get_config_var('SOABI'))"
    OUTPUT_VARIABLE gr_python_abi OUTPUT_STRIP_TRAILING_WHITESPACE)
if(NOT gr_python_abi STREQUAL SKBUILD_SOABI)
    message(FATAL_ERROR
        "pip runs under ${SKBUILD_SOABI}, but GNU Radio is built for ${gr_python_abi}. "
        "Make the environment with:\n"
        "  ${PYTHON_EXECUTABLE} -m venv --system-site-packages FOLDER")
endif()

# A wheel cannot hold the symbolic links that go with a versioned library.
set_property(TARGET gnuradio-chanest PROPERTY VERSION)
set_property(TARGET gnuradio-chanest PROPERTY SOVERSION)
