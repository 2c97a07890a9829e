# SPDX-License-Identifier: GPL-3.0-or-later

include(${PROJECT_SOURCE_DIR}/cmake/Pybind.cmake)

file(GLOB binding_sources CONFIGURE_DEPENDS bindings/*.cc)
pybind11_add_module(chanest_python NO_EXTRAS ${binding_sources})
target_link_libraries(chanest_python PRIVATE gnuradio-chanest)
target_include_directories(chanest_python PRIVATE ${PROJECT_SOURCE_DIR}/lib)
target_compile_definitions(chanest_python PRIVATE ${GR_PYBIND_DEFINITIONS})
target_compile_options(chanest_python PRIVATE $<$<NOT:$<CONFIG:None,Debug>>:-O1>)

# An importable package in the build tree: the extension beside links to the sources.
set(package_dir ${PROJECT_BINARY_DIR}/site/gnuradio/chanest)
set_target_properties(chanest_python PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${package_dir}
                                                UNITY_BUILD_BATCH_SIZE 0)
file(MAKE_DIRECTORY ${package_dir})
file(GLOB entries CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} [a-z]* _[a-z]* __*.py)
list(REMOVE_ITEM entries bindings)
foreach(entry ${entries})
    file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/${entry} ${package_dir}/${entry} SYMBOLIC)
endforeach()
# As GNU Radio's own. With it, this copy comes before one that is installed beside GNU Radio.
file(CONFIGURE OUTPUT ${package_dir}/../__init__.py
     CONTENT "from pkgutil import extend_path\n\n__path__ = extend_path(__path__, __name__)\n")
configure_file(${PROJECT_SOURCE_DIR}/cmake/build_info.json.in ${package_dir}/build_info.json)

# The type stubs are read off the built module, which a sanitizer would keep from loading.
if(NOT CMAKE_CROSSCOMPILING AND NOT CMAKE_CXX_FLAGS MATCHES "-fsanitize")
    set(stubs ${package_dir}/chanest_python.pyi)
    set(stub_writer ${PROJECT_SOURCE_DIR}/cmake/write_stubs.py)
    # pip hides the system's packages from a build by way of PYTHONPATH; -E undoes that.
    add_custom_command(
        OUTPUT ${stubs}
        COMMAND ${PYTHON_EXECUTABLE} $<$<BOOL:${SKBUILD}>:-E> ${stub_writer}
                $<TARGET_FILE:chanest_python> ${stubs}
        DEPENDS chanest_python ${stub_writer}
        COMMAND_EXPAND_LISTS)
    add_custom_target(chanest_stubs ALL DEPENDS ${stubs})
endif()

file(RELATIVE_PATH to_library ${CHANEST_FULL_PACKAGE_DIR} ${CMAKE_INSTALL_FULL_LIBDIR})
if(APPLE)
    set(own_folder @loader_path)
else()
    set(own_folder $ORIGIN)
endif()
set_property(TARGET chanest_python APPEND PROPERTY INSTALL_RPATH ${own_folder}/${to_library})
install(TARGETS chanest_python DESTINATION ${CHANEST_PACKAGE_DIR})
install(FILES ${stubs} ${package_dir}/build_info.json DESTINATION ${CHANEST_PACKAGE_DIR})
install(DIRECTORY ./ DESTINATION ${CHANEST_PACKAGE_DIR}
        PATTERN bindings EXCLUDE PATTERN __pycache__ EXCLUDE PATTERN CMakeLists.txt EXCLUDE)
