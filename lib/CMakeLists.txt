# SPDX-License-Identifier: GPL-3.0-or-later
file(GLOB_RECURSE core_sources CONFIGURE_DEPENDS *.cc)
list(FILTER core_sources EXCLUDE REGEX "/lib/blocks/[^/]+$")
file(GLOB block_sources CONFIGURE_DEPENDS blocks/*.cc)

add_library(gnuradio-chanest SHARED ${core_sources} ${block_sources})
add_library(gnuradio::gnuradio-chanest ALIAS gnuradio-chanest)
target_include_directories(
    gnuradio-chanest
    PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
           $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>
    PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(
    gnuradio-chanest
    PUBLIC gnuradio::gnuradio-runtime gnuradio::gnuradio-digital
    PRIVATE gnuradio::gnuradio-fft PkgConfig::fftw3f Eigen3::Eigen)
target_compile_definitions(gnuradio-chanest
                           PRIVATE $<$<BOOL:${CHANEST_PORTABLE}>:CHANEST_PORTABLE>)
# These let loops vectorise. Unlike -ffast-math, they leave NaN and Inf detectable.
# Vector types are passed to inlined helpers only, so their ABI does not matter.
target_compile_options(
    gnuradio-chanest PRIVATE -fno-math-errno -fno-trapping-math -fopenmp-simd -Wno-psabi
                             $<$<CXX_COMPILER_ID:GNU>:-fcx-limited-range>)
set_target_properties(
    gnuradio-chanest PROPERTIES VERSION ${PROJECT_VERSION}
                                SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
# Parsing GNU Radio's headers is most of the cost of an adaptor, and none is a hot path.
set_source_files_properties(${block_sources} PROPERTIES COMPILE_OPTIONS -O1)

install(TARGETS gnuradio-chanest EXPORT gnuradio-chanest-targets)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/include/ TYPE INCLUDE)
