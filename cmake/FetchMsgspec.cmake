# The blocks need msgspec, which Debian 12 does not package. If this Python lacks it, pip puts it
# in FETCHED_DIR, and it is installed beside the module. It needs no other package.

option(FETCH_MSGSPEC "Get msgspec with pip if GNU Radio's Python lacks it" ON)
set(FETCHED_DIR "${PROJECT_BINARY_DIR}/fetched")

# -s, since `sudo make install` serves users who do not have this one's own packages.
execute_process(COMMAND "${PYTHON_EXECUTABLE}" -s -c "import msgspec"
    RESULT_VARIABLE lacks_msgspec ERROR_QUIET)
if(lacks_msgspec AND FETCH_MSGSPEC AND NOT EXISTS "${FETCHED_DIR}/msgspec")
    message(STATUS "Getting msgspec with pip")
    set(pip "${PYTHON_EXECUTABLE}" -m pip)
    execute_process(COMMAND ${pip} --version RESULT_VARIABLE failed OUTPUT_QUIET ERROR_QUIET)
    if(failed)
        execute_process(COMMAND "${PYTHON_EXECUTABLE}" -m venv "${PROJECT_BINARY_DIR}/pip"
            OUTPUT_QUIET ERROR_QUIET)
        set(pip "${PROJECT_BINARY_DIR}/pip/bin/python" -m pip)
    endif()
    execute_process(COMMAND ${pip} install --quiet --no-deps --target "${FETCHED_DIR}" msgspec
        RESULT_VARIABLE failed ERROR_VARIABLE reason)
    if(failed)
        message(FATAL_ERROR "${reason}gr-rulact needs msgspec, and pip could not get it. Install "
            "pip (Debian: apt install python3-pip) and check the network; or give "
            "-DFETCH_MSGSPEC=OFF, and install msgspec for ${PYTHON_EXECUTABLE} yourself.")
    endif()
endif()
if(FETCH_MSGSPEC AND EXISTS "${FETCHED_DIR}/msgspec")
    install(DIRECTORY "${FETCHED_DIR}/" DESTINATION "${GR_PYTHON_DIR}" PATTERN __pycache__ EXCLUDE)
endif()
