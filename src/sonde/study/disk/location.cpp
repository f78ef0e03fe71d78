#include "sonde/study/disk/location.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "sonde/base/error.h"
#include "sonde/base/text.h"
#include "sonde/config/fingerprint.h"
#include "sonde/sim/text/placeholders.h"
#include "sonde/table/encoding.h"
#include "sonde/yaml/node.h"

namespace sonde {
namespace {

/// A damaged database is known only by its name, and should not be read as YAML.
bool looks_like_database(const std::filesystem::path& path) {
  const std::string extension = to_lower(path.extension().string());
  return extension == ".db" || extension == ".sqlite" || extension == ".sqlite3" ||
         is_sqlite_file(path);
}

std::filesystem::path get_parent_directory(const std::filesystem::path& database) {
  return std::filesystem::weakly_canonical(std::filesystem::absolute(database)).parent_path();
}

}  // namespace

std::filesystem::path StudyFiles::get_work_directory() const {
  std::filesystem::path directory = database;
  return directory.extension() == ".db" ? directory.replace_extension(".runs")
                                        : directory += ".runs";
}

StudyConfig StudyFiles::load_config(std::span<const std::string> overrides) const {
  if (text.empty()) return load_study_config(study_file.value(), overrides);
  return parse_study_config(text, study_file.value().string(), get_parent_directory(database),
                            overrides);
}

StudyFiles locate_study(const StudySource& source) {
  const std::filesystem::path& path = source.path;
  if (!source.text.empty())
    return {"the study", path, compute_study_fingerprint(source.text, get_parent_directory(path)),
            source.text};
  const std::filesystem::path default_database =
      source.database.value_or(std::filesystem::path(path).replace_extension(".db"));
  std::error_code error;
  if (!std::filesystem::exists(path, error)) {
    if (error) throw InputError(fmt::format("{}: {}", path.string(), error.message()));
    const std::string hint =
        is_sqlite_file(default_database)
            ? fmt::format("Its database is there: name {}", default_database.string())
            : "Name a study file or its database; `sonde init` writes one";
    throw InputError(fmt::format("{}: no such file. {}.", path.string(), hint));
  }
  if (std::filesystem::is_directory(path, error)) {
    throw InputError(path.string() + ": is a directory. Name a study file or its database.");
  }
  if (!looks_like_database(path)) {
    // A pipe can be read only once, and that read is needed for the config.
    const bool rereadable = std::filesystem::is_regular_file(path, error);
    return {path, default_database,
            rereadable
                ? compute_study_fingerprint(read_bytes(path, kMaxYamlBytes), path.parent_path())
                : ""};
  }
  if (source.database && !std::filesystem::equivalent(path, *source.database, error)) {
    throw InputError(path.string() + ": is a database already, so leave out --db.");
  }
  return {.database = path};
}

std::optional<std::string> read_study_revision(const StudySource& source) {
  const StudyFiles files = locate_study(source);
  const std::optional<std::string> database = read_database_revision(files.database);
  if (!database || (files.study_file && files.file_key.empty())) return std::nullopt;
  return fmt::format("{} {} {} {}", *database, files.file_key, source.overrides, source.outputs);
}

std::string format_study_arguments(const StudySource& source) {
  return sim::quote_shell_argument(source.path.string()) +
         (source.database ? " --db " + sim::quote_shell_argument(source.database->string()) : "");
}

RunLayout make_layout(const StudyConfig& config) {
  RunLayout layout{config.space.factors, config.output_names(), config.fidelity_names(),
                   config.output_domains()};
  for (const OutputOptions& output : config.outputs) layout.denominators.push_back(output.per);
  return layout;
}

StoredConfig make_stored_config(const StudyConfig& config, const std::filesystem::path& database,
                                const std::string& file_key) {
  return {config.text, config.directory.lexically_relative(get_parent_directory(database)).string(),
          file_key};
}

StudyConfig parse_stored_config(const StoredConfig& stored, const std::filesystem::path& database,
                                std::span<const std::string> overrides) {
  const std::filesystem::path directory = stored.directory == "."
                                              ? get_parent_directory(database)
                                              : get_parent_directory(database) / stored.directory;
  return parse_study_config(stored.text, "the config in " + database.string(), directory,
                            overrides);
}

StudyConfig inherit_common_random_numbers(StudyConfig config, const StudyConfig& stored,
                                          Store& store) {
  const bool is_inherited =
      stored.policy.design.common_random_numbers && !config.policy.design.common_random_numbers &&
      config.allows_common_random_numbers() && store.read_progress().has_external_runs;
  return is_inherited ? enable_common_random_numbers(config) : std::move(config);
}

void throw_no_study(const StudyFiles& files) {
  throw InputError(fmt::format(
      "{}: the study has no data yet. Start it with `sonde run {}`, or add runs with `sonde tell`.",
      files.database.string(),
      (files.text.empty() ? files.study_file.value_or("STUDY.yaml") : files.database).string()));
}

}  // namespace sonde
