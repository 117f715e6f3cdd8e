# What a plain CMake build needs and pip provides by itself: a place, a command, tests, uninstall.

execute_process(
  COMMAND "${Python_EXECUTABLE}" -c "import site; print(site.getsitepackages()[0], end='')"
  OUTPUT_VARIABLE FIRST_SITE)
get_filename_component(SITE_NAME "${FIRST_SITE}" NAME)
set(GR_PYTHON_DIR "lib/python${Python_VERSION_MAJOR}.${Python_VERSION_MINOR}/${SITE_NAME}"
    CACHE STRING "Where Python modules go, relative to the prefix")
set(PACKAGE_DIR "${GR_PYTHON_DIR}/gnuradio/onebitpsk")
set(SHARE_DIR share/gnuradio)

configure_file(cmake/onebitpsk.in onebitpsk @ONLY)
install(PROGRAMS "${PROJECT_BINARY_DIR}/onebitpsk" DESTINATION bin)

configure_file(cmake/uninstall.cmake.in uninstall.cmake @ONLY)
add_custom_target(uninstall COMMAND "${CMAKE_COMMAND}" -P "${PROJECT_BINARY_DIR}/uninstall.cmake")

# The tests run on a trial installation inside the build folder.
enable_testing()
configure_file(cmake/stage.cmake.in stage.cmake @ONLY)
add_test(NAME stage COMMAND "${CMAKE_COMMAND}" -P "${PROJECT_BINARY_DIR}/stage.cmake")
set_tests_properties(stage PROPERTIES FIXTURES_SETUP staged)
foreach(part phy channels framing mac precoders blocks)
  add_test(NAME ${part}
           COMMAND "${Python_EXECUTABLE}" -m pytest -p no:cacheprovider tests/${part}
           WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}")
  set_tests_properties(${part} PROPERTIES FIXTURES_REQUIRED staged
                       ENVIRONMENT "PYTHONPATH=${PROJECT_BINARY_DIR}/stage/${GR_PYTHON_DIR}")
endforeach()
