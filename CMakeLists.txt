cmake_minimum_required(VERSION 3.18)

file(STRINGS python/onebitpsk/_version.py VERSION_LINE REGEX "^__version__")
string(REGEX MATCH "[0-9]+\\.[0-9]+\\.[0-9]+" VERSION "${VERSION_LINE}")
project(gr-onebitpsk VERSION ${VERSION} LANGUAGES CXX)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()

# The first python3 on PATH is often not the one that can import GNU Radio.
if(NOT SKBUILD AND NOT Python_EXECUTABLE)
  execute_process(
    COMMAND sh "${PROJECT_SOURCE_DIR}/scripts/gnuradio-python"
    OUTPUT_VARIABLE GNURADIO_PYTHON OUTPUT_STRIP_TRAILING_WHITESPACE)
  if(GNURADIO_PYTHON)
    set(Python_EXECUTABLE "${GNURADIO_PYTHON}" CACHE FILEPATH "The interpreter to install for")
  endif()
endif()
find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)

if(SKBUILD)
  set(PACKAGE_DIR gnuradio/onebitpsk)
  set(SHARE_DIR "${SKBUILD_DATA_DIR}/share/gnuradio")
else()
  include(cmake/Standalone.cmake)
endif()

add_subdirectory(lib)
install(DIRECTORY python/onebitpsk/ DESTINATION "${PACKAGE_DIR}"
        FILES_MATCHING PATTERN "*.py" PATTERN "py.typed" PATTERN "__pycache__" EXCLUDE)
install(DIRECTORY grc/ DESTINATION "${SHARE_DIR}/grc/blocks" FILES_MATCHING PATTERN "*.block.yml")
install(DIRECTORY examples/ DESTINATION "${SHARE_DIR}/examples/onebitpsk"
        PATTERN "__pycache__" EXCLUDE)
