#include "sonde/config/schema.h"

#include "sonde/commands/command.h"

namespace sonde::commands {

Command schema_command() {
  return {
      .name = "schema",
      .summary = "Print the JSON Schema of a study file, for editors",
      .description =
          "An editor with YAML support then completes, explains and checks keys as you type. Save "
          "the schema beside the study file, and start that file with the comment "
          "`# yaml-language-server: $schema=study.schema.json`.",
      .examples = {{"sonde schema > study.schema.json", "Save the schema."}},
      .run =
          [](const Arguments&, const Session&) {
            return Result{.text = make_constant_text(std::string(get_study_schema())),
                          .data = [] { return Json::parse(get_study_schema()); }};
          },
  };
}

}  // namespace sonde::commands
