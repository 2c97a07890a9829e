# SPDX-License-Identifier: GPL-3.0-or-later
file(GLOB_RECURSE sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *.cc)
find_package(SoapySDR CONFIG QUIET)
if(NOT SoapySDR_FOUND)
    message(WARNING "Without SoapySDR's headers, the module is built without radios")
    list(FILTER sources EXCLUDE REGEX "radio/")
endif()
foreach(source ${sources})
    get_filename_component(folder ${source} DIRECTORY)
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${folder})
endforeach()

add_library(gnuradio-chanest SHARED ${sources})
add_library(gnuradio::gnuradio-chanest ALIAS gnuradio-chanest)
target_include_directories(
    gnuradio-chanest
    PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
           $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>
    PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(
    gnuradio-chanest
    PUBLIC gnuradio::gnuradio-runtime gnuradio::gnuradio-digital
    PRIVATE gnuradio::gnuradio-fec gnuradio::gnuradio-fft PkgConfig::fftw3f Eigen3::Eigen)
if(SoapySDR_FOUND)
    target_link_libraries(gnuradio-chanest PRIVATE SoapySDR)
    target_compile_definitions(gnuradio-chanest INTERFACE $<BUILD_INTERFACE:CHANEST_RADIOS>)
endif()
target_compile_definitions(gnuradio-chanest
                           PRIVATE $<$<BOOL:${CHANEST_PORTABLE}>:CHANEST_PORTABLE>)
# These let loops vectorise. Unlike -ffast-math, they leave NaN and Inf detectable.
# Vector types are passed to inlined helpers only, so their ABI does not matter.
target_compile_options(
    gnuradio-chanest PRIVATE -fno-math-errno -fno-trapping-math -fopenmp-simd -Wno-psabi
                             -fassociative-math -fno-signed-zeros
                             $<$<CXX_COMPILER_ID:GNU>:-fcx-limited-range>
                             $<$<CXX_COMPILER_ID:Clang,AppleClang>:-Wno-pass-failed>)
set_target_properties(
    gnuradio-chanest PROPERTIES UNITY_BUILD_MODE GROUP
                                VERSION ${PROJECT_VERSION}
                                SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})

install(TARGETS gnuradio-chanest EXPORT gnuradio-chanest-targets)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/include/ TYPE INCLUDE)
