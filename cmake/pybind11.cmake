# Our blocks derive from GNU Radio's in Python too, which works only within one pybind11 ABI.
find_package(pybind11 REQUIRED CONFIG)

execute_process(COMMAND gnuradio-config-info --pybind OUTPUT_VARIABLE gnuradio_pybind11 ERROR_QUIET)
string(REGEX MATCH "^[0-9]+\\.[0-9]+" gnuradio_pybind11 "${gnuradio_pybind11}")
if(gnuradio_pybind11 AND NOT pybind11_VERSION MATCHES "^${gnuradio_pybind11}\\.")
    message(WARNING "pybind11 ${pybind11_VERSION} in ${pybind11_DIR} differs from GNU Radio's "
        "${gnuradio_pybind11}, so the module may not import. Point -Dpybind11_DIR at that version.")
endif()
