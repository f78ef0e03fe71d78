# pip shows a build's output only if it fails. This check runs first, since even the compiler may be
# missing. It only warns, since the libraries may have been installed without apt.
file(GLOB lists ${CMAKE_CURRENT_LIST_DIR}/../scripts/packages/*.build.txt)
list(FILTER lists EXCLUDE REGEX "/packaging\\.[^/]*$")
set(required_packages "")
foreach(list ${lists})
  file(STRINGS ${list} packages)
  list(APPEND required_packages ${packages})
endforeach()
# pip fetches these itself.
list(REMOVE_ITEM required_packages cmake ninja-build)
if(NOT EXISTS "${Python_INCLUDE_DIR}/Python.h")
  list(APPEND required_packages python3-dev)
endif()

set(missing "")
foreach(package ${required_packages})
  execute_process(COMMAND dpkg-query -W -f "\${db:Status-Status}" ${package}
                  OUTPUT_VARIABLE status ERROR_QUIET)
  if(NOT status MATCHES "^installed")
    list(APPEND missing ${package})
  endif()
endforeach()
if(missing)
  list(JOIN missing " " missing)
  message(WARNING "Building sonde needs these Debian packages, or your system's equivalents:\n"
                  "  sudo apt-get install ${missing}\n")
endif()
