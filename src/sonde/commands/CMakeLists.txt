sonde_module(commands USES base space table render yaml model policy analysis goals sim store config
  import study experiment report codegen)

# Each file in each/ is one command, so the table of commands is generated from that directory.
file(GLOB command_sources CONFIGURE_DEPENDS each/*.cpp)
set(COMMAND_DECLARATIONS "")
set(COMMAND_CALLS "")
foreach(source ${command_sources})
  get_filename_component(name ${source} NAME_WE)
  string(APPEND COMMAND_DECLARATIONS "Command ${name}_command();\n")
  string(APPEND COMMAND_CALLS "${name}_command(), ")
endforeach()
configure_file(command_table.cpp.in command_table.cpp @ONLY)
target_sources(sonde_commands PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/command_table.cpp)
