# Installs under a prefix, or lays out a wheel. Installed files find each other by relative paths,
# so neither needs ldconfig, and both can be moved.
include(GNUInstallDirs)
include(CMakePackageConfigHelpers)

if(SKBUILD)
    set(python_dir .)
    set(package_dir gnuradio/thpofdma)
    set(library_dir ${package_dir})
    set(blocks_dir ${package_dir}/grc)
    set(examples_dir ${package_dir}/examples)
else()
    if(DEFINED CACHE{GR_PYTHON_DIR})
        set(python_dir $CACHE{GR_PYTHON_DIR})
    else()
        execute_process(
            COMMAND ${PYTHON_EXECUTABLE} ${CMAKE_CURRENT_LIST_DIR}/python_folder.py ${CMAKE_INSTALL_PREFIX}
            OUTPUT_VARIABLE python_dir OUTPUT_STRIP_TRAILING_WHITESPACE COMMAND_ERROR_IS_FATAL ANY)
    endif()
    set(package_dir ${python_dir}/gnuradio/thpofdma)
    set(library_dir ${CMAKE_INSTALL_LIBDIR})
    set(blocks_dir ${CMAKE_INSTALL_DATADIR}/gnuradio/grc/blocks)
    set(examples_dir ${CMAKE_INSTALL_DATADIR}/gnuradio/examples/thpofdma)
endif()

function(installed_path_between result from to)
    cmake_path(ABSOLUTE_PATH from BASE_DIRECTORY ${CMAKE_INSTALL_PREFIX} NORMALIZE)
    cmake_path(ABSOLUTE_PATH to BASE_DIRECTORY ${CMAKE_INSTALL_PREFIX} NORMALIZE)
    cmake_path(RELATIVE_PATH to BASE_DIRECTORY ${from} OUTPUT_VARIABLE ${result})
    return(PROPAGATE ${result})
endfunction()

installed_path_between(package_to_library ${package_dir} ${library_dir})
set_target_properties(${extensions} PROPERTIES INSTALL_RPATH $ORIGIN/${package_to_library})
# For a GNU Radio that is itself outside the loader's folders.
set_target_properties(gnuradio-thpofdma ${extensions} PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
install(TARGETS gnuradio-thpofdma EXPORT targets LIBRARY DESTINATION ${library_dir})
install(TARGETS ${extensions} LIBRARY DESTINATION ${package_dir})

installed_path_between(blocks_folder ${package_dir} ${blocks_dir})
configure_file(cmake/build.json.in installed/build.json @ONLY)
install(FILES ${PROJECT_BINARY_DIR}/installed/build.json DESTINATION ${package_dir})
install(DIRECTORY python/thpofdma/ DESTINATION ${package_dir}
    PATTERN bindings EXCLUDE PATTERN __pycache__ EXCLUDE)
install(FILES python/_gr_thpofdma.py DESTINATION ${python_dir})
install(DIRECTORY grc/ DESTINATION ${blocks_dir} FILES_MATCHING PATTERN *.yml)
install(DIRECTORY examples/ DESTINATION ${examples_dir} USE_SOURCE_PERMISSIONS
    PATTERN __pycache__ EXCLUDE)

if(SKBUILD)
    return() # pip makes the command and uninstalls; C++ programs need an install by CMake
endif()

installed_path_between(bin_to_python ${CMAKE_INSTALL_BINDIR} ${python_dir})
configure_file(cmake/gr-thpofdma.in installed/gr-thpofdma @ONLY)
install(PROGRAMS ${PROJECT_BINARY_DIR}/installed/gr-thpofdma TYPE BIN)

set(config_dir ${CMAKE_INSTALL_LIBDIR}/cmake/gnuradio-thpofdma)
set(config ${PROJECT_BINARY_DIR}/installed/gnuradio-thpofdmaConfig)
set_target_properties(gnuradio-thpofdma PROPERTIES
    VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
target_include_directories(gnuradio-thpofdma INTERFACE $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_compile_features(gnuradio-thpofdma INTERFACE cxx_std_17)
configure_file(cmake/gnuradio-thpofdmaConfig.cmake.in ${config}.cmake @ONLY)
write_basic_package_version_file(${config}Version.cmake COMPATIBILITY SameMajorVersion)
install(DIRECTORY include/ TYPE INCLUDE)
install(FILES ${config}.cmake ${config}Version.cmake DESTINATION ${config_dir})
install(EXPORT targets FILE gnuradio-thpofdmaTargets.cmake NAMESPACE gnuradio:: DESTINATION ${config_dir})

add_custom_target(uninstall COMMAND ${CMAKE_COMMAND} -P ${CMAKE_CURRENT_LIST_DIR}/uninstall.cmake)
