#include "sonde/commands/shared/file_arguments.h"

#include <fmt/format.h>

#include "sonde/base/error.h"
#include "sonde/base/text.h"
#include "sonde/commands/shared/study_arguments.h"

namespace sonde::commands {

void check_destination(const std::filesystem::path& file, const Arguments& arguments,
                       const Snapshot& study, std::string_view example,
                       const sim::FileSignature& signature) {
  namespace fs = std::filesystem;
  const auto refuse = [&file](std::string_view why) {
    throw InputError(fmt::format("-o {}: {}", make_printable(file.string()), why));
  };
  std::error_code ignored;
  if (fs::equivalent(file, study.database, ignored) ||
      fs::equivalent(file, get_study_source(arguments).path, ignored)) {
    refuse(fmt::format("that file is the study itself; name another, such as {}", example));
  }
  if (file.empty() || fs::is_directory(file, ignored)) {
    refuse(fmt::format("name a file, such as {}", example));
  }
  if (file.has_parent_path() && !fs::is_directory(file.parent_path(), ignored)) {
    refuse("its directory does not exist; create it first");
  }
  if (!arguments.has("force")) sim::require_replaceable(file, signature);
}

}  // namespace sonde::commands
