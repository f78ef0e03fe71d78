# Each file in commands/ is one command, so the table of commands is made from the folder.
file(GLOB command_sources CONFIGURE_DEPENDS commands/*.cpp)
set(COMMAND_DECLARATIONS "")
set(COMMAND_CALLS "")
foreach(source ${command_sources})
  get_filename_component(name ${source} NAME_WE)
  string(APPEND COMMAND_DECLARATIONS "Command ${name}_command();\n")
  string(APPEND COMMAND_CALLS "${name}_command(), ")
endforeach()
configure_file(command_table.cpp.in command_table.cpp @ONLY)

file(GLOB frame_sources CONFIGURE_DEPENDS *.cpp)
add_executable(sonde ${frame_sources} ${command_sources}
                     ${CMAKE_CURRENT_BINARY_DIR}/command_table.cpp)
set_target_properties(sonde PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
target_include_directories(sonde PRIVATE ${PROJECT_SOURCE_DIR}/src)
target_compile_definitions(sonde PRIVATE SONDE_VERSION="${PROJECT_VERSION}")
target_link_libraries(sonde PRIVATE sonde_study sonde_experiment sonde_report
                                    Boost::program_options)
add_dependencies(sonde sonde-helper)
