sonde_test(config USES config LIBRARIES nlohmann_json::nlohmann_json)

# Debian's python3-jsonschema is installed for the system's Python only.
find_program(SONDE_SYSTEM_PYTHON python3 HINTS /usr/bin REQUIRED)
add_test(NAME schema COMMAND ${SONDE_SYSTEM_PYTHON} ${CMAKE_CURRENT_SOURCE_DIR}/check_schema.py)
