cmake_minimum_required(VERSION 3.25)
project(gr-thpofdma VERSION 0.3.0 LANGUAGES CXX C)

option(THPOFDMA_WERROR "Treat warnings as errors" OFF)
set(THPOFDMA_SANITIZE "" CACHE STRING "Sanitizers to build with, such as address,undefined")

if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

find_package(Gnuradio 3.10 REQUIRED COMPONENTS blocks fec fft filter)
find_package(hwy 1.0 REQUIRED CONFIG)
find_package(Eigen3 REQUIRED CONFIG) # asking for 3.4 would reject Eigen 5
if(Eigen3_VERSION VERSION_LESS 3.4)
    message(FATAL_ERROR "Eigen ${Eigen3_VERSION} in ${Eigen3_DIR} is too old; install 3.4 or later.")
endif()
find_package(ZLIB REQUIRED)
include(cmake/pybind11.cmake)

if(CMAKE_CXX_COMPILER_LAUNCHER MATCHES "^[^;]*ccache$") # share objects between checkouts
    list(PREPEND CMAKE_CXX_COMPILER_LAUNCHER env CCACHE_BASEDIR=${PROJECT_SOURCE_DIR})
endif()

add_compile_options(-Wall -Wextra $<$<BOOL:${THPOFDMA_WERROR}>:-Werror>)
# Complex products by the plain formula, without C's recovery from NaN, so that they vectorise.
add_compile_options($<$<CXX_COMPILER_ID:GNU>:-fcx-fortran-rules>)
add_compile_options(-fno-trapping-math) # or GCC keeps a branch for every min and max
if(CMAKE_SYSTEM_PROCESSOR STREQUAL aarch64)
    # GCC would fuse plain products in some loops only, so a batch's length would change its result.
    add_compile_options(-ffp-contract=off)
endif()
if(THPOFDMA_SANITIZE)
    add_compile_options(-fsanitize=${THPOFDMA_SANITIZE} -fno-sanitize-recover=all -g1)
    add_link_options(-fsanitize=${THPOFDMA_SANITIZE})
endif()

file(GLOB_RECURSE kernel_sources CONFIGURE_DEPENDS lib/kernels/*.cc)
add_library(thpofdma-kernels STATIC ${kernel_sources})
target_include_directories(thpofdma-kernels PUBLIC lib)
target_link_libraries(thpofdma-kernels PUBLIC hwy::hwy Eigen3::Eigen ZLIB::ZLIB)
target_compile_options(thpofdma-kernels PRIVATE -include ${PROJECT_SOURCE_DIR}/lib/kernels/simd/simd_targets.h)

file(GLOB_RECURSE block_sources CONFIGURE_DEPENDS lib/blocks/*.cc)
add_library(gnuradio-thpofdma SHARED ${block_sources})
target_include_directories(gnuradio-thpofdma PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>)
target_link_libraries(gnuradio-thpofdma
    PUBLIC gnuradio::gnuradio-runtime
    PRIVATE thpofdma-kernels gnuradio::gnuradio-fec gnuradio::gnuradio-fft gnuradio::gnuradio-filter)

# The package as Python imports it from a checkout: the extensions, and links to the sources.
set(package ${PROJECT_BINARY_DIR}/python/gnuradio/thpofdma)
file(MAKE_DIRECTORY ${package})
file(GLOB entries CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR}/python/thpofdma python/thpofdma/*)
list(REMOVE_ITEM entries bindings __pycache__)
foreach(entry ${entries})
    file(CREATE_LINK ${PROJECT_SOURCE_DIR}/python/thpofdma/${entry} ${package}/${entry} SYMBOLIC)
endforeach()
set(blocks_folder ${PROJECT_SOURCE_DIR}/grc)
configure_file(cmake/build.json.in ${package}/build.json @ONLY)

# Each folder bindings/NAME is the extension _NAME.
file(GLOB modules CONFIGURE_DEPENDS python/thpofdma/bindings/*)
foreach(folder ${modules})
    if(IS_DIRECTORY ${folder})
        get_filename_component(name ${folder} NAME)
        file(GLOB sources CONFIGURE_DEPENDS ${folder}/*.cc)
        pybind11_add_module(_${name} NO_EXTRAS ${sources})
        target_include_directories(_${name} PRIVATE python/thpofdma)
        target_compile_definitions(_${name} PRIVATE ${gnuradio_pybind11_abi})
        target_compile_options(_${name} PRIVATE -O1) # glue only, and half the build time
        target_link_libraries(_${name} PRIVATE thpofdma-kernels)
        if(NOT name MATCHES "^(kernels|code)$")
            target_link_libraries(_${name} PRIVATE gnuradio-thpofdma)
        endif()
        set_target_properties(_${name} PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${package})
        list(APPEND extensions _${name})
    endif()
endforeach()

include(cmake/install.cmake)
include(cmake/tests.cmake)
