#include "sonde/study/disk/reader.h"

#include <fmt/format.h>

#include "sonde/base/error.h"
#include "sonde/base/text.h"
#include "sonde/study/disk/config_migration.h"
#include "sonde/yaml/node.h"

namespace sonde {
namespace {

StudyFiles locate_existing(const StudySource& source) {
  StudyFiles files = locate_study(source);
  std::error_code error;
  if (!std::filesystem::exists(files.database, error) && !error) {
    // An error in the study file is reported in preference.
    files.load_config(source.overrides);
    throw_no_study(files);
  }
  return files;
}

/// Changes to the seed or the simulator do not affect reading.
std::optional<SemanticChange> find_layout_change(std::span<const SemanticChange> changes) {
  for (const SemanticChange& change : changes) {
    if (change.key.starts_with("factors") || change.key == "outputs" ||
        change.key == "fidelities" || change.key.ends_with(".per")) {
      return change;
    }
  }
  return std::nullopt;
}

/// Overriding a parameter in a read-only command does not change the predictions, though users may
/// expect it to.
void warn_of_changed_parameters(const StudyConfig& stored, const StudyConfig& requested,
                                const Warn& warn) {
  constexpr std::string_view kSection = ".parameters.";
  for (const SemanticChange& change : find_semantic_changes(stored, requested)) {
    const std::size_t start = change.key.find(kSection);
    if (start == std::string::npos) continue;
    if (requested.space.find(change.key.substr(start + kSection.size()))) continue;
    warn(fmt::format(
        "{} {}, but the runs, and so all answers about the simulator, are of the old value. To "
        "learn its effect, make it a factor and run more.",
        make_printable(change.key), change.detail));
  }
}

std::string format_model_section(const StudyConfig& config) {
  const Node root = parse_yaml(config.text, config.name);
  const Node* model = root.find("model");
  return model != nullptr ? model->to_yaml() : "";
}

}  // namespace

StudyReader::StudyReader(const StudySource& source, const Warn& warn)
    : files_(locate_existing(source)),
      store_(files_.database, Access::read),
      transaction_(store_.begin_transaction()) {
  const std::optional<StoredConfig> stored = store_.read_config();
  if (!stored) throw_no_study(files_);
  config_ = parse_stored_config(*stored, files_.database);
  if (files_.study_file && (files_.file_key.empty() || files_.file_key != stored->file_key)) {
    const StudyConfig as_stored = config_;
    const std::optional<SemanticChange> change = try_config(
        inherit_common_random_numbers(files_.load_config(source.overrides), as_stored, store_));
    if (!change) {
      warn_of_changed_parameters(as_stored, config_, warn);
      return;
    }
    warn(fmt::format("{} no longer fits the stored runs ({}: {}), so the config in {} is used.",
                     files_.study_file->string(), change->key, change->detail,
                     files_.database.string()));
  }
  if (source.overrides.empty()) return;
  const StudyConfig as_stored = config_;
  if (const auto change =
          try_config(parse_stored_config(*stored, files_.database, source.overrides))) {
    throw InputError(fmt::format("--set cannot change what the stored runs mean ({}: {})",
                                 change->key, change->detail));
  }
  warn_of_changed_parameters(as_stored, config_, warn);
}

std::optional<SemanticChange> StudyReader::try_config(StudyConfig requested) {
  const bool adds = requested.previous_values != config_.previous_values ||
                    !subtract_names(requested.factor_names(), config_.factor_names()).empty() ||
                    !subtract_names(requested.output_names(), config_.output_names()).empty();
  if (adds) {
    // The runs get the values that the next writer will give them.
    store_.copy_to_memory();
    Transaction trial = store_.begin_transaction();
    if (auto change = find_layout_change(migrate_runs(store_, config_, requested, {}).changes))
      return change;
    trial.commit();
  } else if (auto change = find_layout_change(find_semantic_changes(config_, requested))) {
    return change;
  }
  has_model_override_ = format_model_section(requested) != format_model_section(config_);
  config_ = inherit_fitted_factors(std::move(requested), config_);
  return std::nullopt;
}

}  // namespace sonde
