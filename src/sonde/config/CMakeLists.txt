sonde_module(config USES base space table yaml model policy goals sim)

# The program carries the schema, so that `sonde schema` needs no installed file.
set(schema_file ${PROJECT_SOURCE_DIR}/schema/study.schema.json)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${schema_file})
file(READ ${schema_file} STUDY_SCHEMA)
configure_file(schema.cpp.in schema.cpp @ONLY)
target_sources(sonde_config PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/schema.cpp)

file(RELATIVE_PATH configs_from_bin
  ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_DATADIR}/sonde/configs)
target_compile_definitions(sonde_config PRIVATE SONDE_CONFIGS_FROM_BIN="${configs_from_bin}")
if(NOT EXISTS ${PROJECT_BINARY_DIR}/configs)
  file(CREATE_LINK ${PROJECT_SOURCE_DIR}/configs ${PROJECT_BINARY_DIR}/configs SYMBOLIC)
endif()
