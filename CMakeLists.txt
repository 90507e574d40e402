# The module is pure Python, so this needs no compiler and none of GNU Radio's headers.
cmake_minimum_required(VERSION 3.16)
project(gr-rulact NONE)

include(cmake/FindGnuRadioPython.cmake)

# Beside GNU Radio, so that GRC finds the blocks; but /usr belongs to the package manager.
if(CMAKE_INSTALL_PREFIX_INITIALIZED_TO_DEFAULT AND NOT GNURADIO_PREFIX STREQUAL "/usr")
    set(CMAKE_INSTALL_PREFIX "${GNURADIO_PREFIX}" CACHE PATH "Where to install" FORCE)
endif()

set(GR_PYTHON_DIR "" CACHE STRING "Where the Python packages go; by default found from the prefix")
if(NOT GR_PYTHON_DIR)
    execute_process(
        COMMAND "${PYTHON_EXECUTABLE}" "${PROJECT_SOURCE_DIR}/cmake/python_dir.py" "${CMAKE_INSTALL_PREFIX}"
        OUTPUT_VARIABLE GR_PYTHON_DIR OUTPUT_STRIP_TRAILING_WHITESPACE)
endif()
get_filename_component(PYTHON_DIR "${GR_PYTHON_DIR}" ABSOLUTE BASE_DIR "${CMAKE_INSTALL_PREFIX}")
file(RELATIVE_PATH PYTHON_DIR_FROM_BIN "${CMAKE_INSTALL_PREFIX}/bin" "${PYTHON_DIR}")
message(STATUS "Python packages go to ${PYTHON_DIR}")

configure_file(cmake/gr-rulact.in bin/gr-rulact @ONLY)
install(PROGRAMS "${PROJECT_BINARY_DIR}/bin/gr-rulact" DESTINATION bin)
install(DIRECTORY python/rulact python/gnuradio DESTINATION "${GR_PYTHON_DIR}"
    PATTERN __pycache__ EXCLUDE)
include(cmake/FetchMsgspec.cmake)
install(DIRECTORY grc/ DESTINATION share/gnuradio/grc/blocks FILES_MATCHING PATTERN *.yml)
install(DIRECTORY examples DESTINATION share/gr-rulact
    PATTERN __pycache__ EXCLUDE PATTERN out EXCLUDE PATTERN .gitignore EXCLUDE)
install(CODE [[message(STATUS "Run `gr-rulact doctor` to check that GRC finds the blocks")]])

add_custom_target(uninstall
    COMMAND "${CMAKE_COMMAND}" -P "${PROJECT_SOURCE_DIR}/cmake/uninstall.cmake" VERBATIM)

# A quick check that the sources work with this GNU Radio. `./gr-rulact test` is the full suite.
enable_testing()
add_test(NAME main_job COMMAND "${PYTHON_EXECUTABLE}" "${PROJECT_SOURCE_DIR}/tests/install/main_job.py")
add_test(NAME grc_example COMMAND "${PYTHON_EXECUTABLE}" -c "from gnuradio.grc.compiler import main; main()"
    "${PROJECT_SOURCE_DIR}/examples/simulated_analog.grc")
set_tests_properties(main_job grc_example PROPERTIES TIMEOUT 300 ENVIRONMENT
    "PYTHONPATH=${PROJECT_SOURCE_DIR}/python:${FETCHED_DIR}:$ENV{PYTHONPATH};GRC_BLOCKS_PATH=${PROJECT_SOURCE_DIR}/grc")
