# One CTest test for each folder of tests/, run on the package in the build folder.
enable_testing()

file(GLOB areas RELATIVE ${PROJECT_SOURCE_DIR}/tests CONFIGURE_DEPENDS tests/*/test_*.py)
list(TRANSFORM areas REPLACE "/.*" "")
list(REMOVE_DUPLICATES areas)
foreach(area ${areas})
    add_test(NAME ${area} COMMAND ${PYTHON_EXECUTABLE} -m pytest tests/${area}
        WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
    set_property(TEST ${area} PROPERTY ENVIRONMENT_MODIFICATION
        PYTHONPATH=path_list_prepend:${PROJECT_BINARY_DIR}/python
        GRC_BLOCKS_PATH=path_list_prepend:${PROJECT_SOURCE_DIR}/grc)
endforeach()
