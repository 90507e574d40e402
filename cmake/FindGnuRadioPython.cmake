# Sets PYTHON_EXECUTABLE to the Python that has GNU Radio, and GNURADIO_PREFIX.
# That Python is often not the first on the PATH, but GNU Radio's own scripts name it.

if(PYTHON_EXECUTABLE)
    set(candidates "${PYTHON_EXECUTABLE}")
else()
    set(candidates /usr/bin/python3 python3)
    find_program(GRCC_EXECUTABLE grcc)
    if(GRCC_EXECUTABLE)
        file(STRINGS "${GRCC_EXECUTABLE}" shebang LIMIT_COUNT 1)
        string(REGEX REPLACE "^#! *([^ ]*env +)?" "" shebang "${shebang}")
        list(PREPEND candidates "${shebang}")
    endif()
endif()

foreach(candidate IN LISTS candidates)
    execute_process(
        COMMAND "${candidate}" -c [[
import platform, sys
from gnuradio import gr
print(sys.executable, platform.python_version(), gr.version().lstrip("v"), gr.prefix(), sep=";")]]
        RESULT_VARIABLE failed OUTPUT_VARIABLE answer OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
    if(NOT failed)
        break()
    endif()
endforeach()
if(failed)
    list(JOIN candidates ", " tried)
    message(FATAL_ERROR "No Python can import GNU Radio (tried ${tried}). Install it (Debian: "
        "apt install gnuradio), or name its Python with -DPYTHON_EXECUTABLE=...")
endif()

list(POP_FRONT answer PYTHON_EXECUTABLE python_version gnuradio_version GNURADIO_PREFIX)
if(python_version VERSION_LESS 3.11 OR gnuradio_version VERSION_LESS 3.10)
    message(FATAL_ERROR "gr-rulact needs GNU Radio 3.10 and Python 3.11 or later; "
        "${PYTHON_EXECUTABLE} is Python ${python_version} with GNU Radio ${gnuradio_version}.")
endif()
message(STATUS "GNU Radio ${gnuradio_version} with ${PYTHON_EXECUTABLE}")

execute_process(COMMAND "${PYTHON_EXECUTABLE}" -c "import numpy, scipy, matplotlib, zmq"
    RESULT_VARIABLE failed ERROR_VARIABLE reason)
if(failed)
    message(FATAL_ERROR "${reason}gr-rulact needs NumPy, SciPy, Matplotlib and pyzmq "
        "(Debian: apt install python3-scipy python3-matplotlib python3-zmq).")
endif()
