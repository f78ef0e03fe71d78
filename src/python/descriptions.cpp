#include "python/descriptions.h"

#include <cstring>

#include "sonde/commands/shared/study_arguments.h"
#include "sonde/study/disk/study_cache.h"
#include "sonde/yaml/node.h"

namespace sonde::python {
namespace {

StudyConfig load_study_config(const StudySource& source) {
  const StudyFiles files = locate_study(source);
  if (files.study_file) return files.load_config(source.overrides);
  const std::optional<StoredConfig> stored = Store(files.database, Access::read).read_config();
  if (!stored) throw_no_study(files);
  return parse_stored_config(*stored, files.database, source.overrides);
}

Json describe_factor_types(const StudyConfig& config) {
  const Node root = parse_yaml(config.text, config.name);
  Json types;
  for (const Factor& factor : config.space.factors) {
    Json quoted = Json::object();
    if (factor.is_qualitative()) {
      for (const Node& level : root.at("factors").at(factor.name).at("levels").items()) {
        quoted[level.text()] = level.is_quoted();
      }
    }
    types[factor.name] = {{"integer", factor.kind == FactorKind::integer}, {"quoted", quoted}};
  }
  return types;
}

commands::Result run_factors(const commands::Arguments& arguments,
                             const commands::Session& session) {
  const StudySource source = commands::get_study_source(arguments);
  const auto read = [&] { return describe_factor_types(load_study_config(source)); };
  return {.data = commands::make_constant_data(*session.cache->get(source, read))};
}

commands::Result run_means(const commands::Arguments& arguments, const commands::Session& session) {
  const commands::SnapshotPtr study = commands::read_study(arguments, session);
  const std::string& bytes = arguments.tables.at(arguments.operands[1]);
  const Space& space = study->config.space;
  const std::size_t row_size = space.size() * sizeof(double);
  std::vector<Location> locations(bytes.size() / row_size, {Point(space.size())});
  for (std::size_t i = 0; i < locations.size(); ++i)
    std::memcpy(locations[i].point.data(), &bytes[i * row_size], row_size);
  std::vector<std::vector<double>> means(study->models.size());
  for (std::size_t k = 0; k < means.size(); ++k)
    means[k] = study->models[k]->predict_mean(locations);
  const auto write_table = [names = study->config.get_visible_output_names(),
                            columns = std::move(means)](RowWriter& rows) {
    rows.row(names);
    for (std::size_t i = 0; i < columns[0].size(); ++i) {
      for (std::size_t k = 0; k < names.size(); ++k) rows.number(columns[k][i]);
      rows.end_row();
    }
  };
  return {.table = write_table, .format = commands::Result::Format::table};
}

}  // namespace

Json describe_commands() {
  Json descriptions;
  for (const commands::Command& command : commands::get_all_commands()) {
    Json options = Json::object();
    for (const commands::Option& option : command.options) {
      options[option.name] = {{"switch", option.value.empty()}, {"repeatable", option.repeatable}};
    }
    descriptions[command.name] = options;
  }
  return descriptions;
}

const commands::Command& get_factors_command() {
  static const commands::Command command{.name = "factors",
                                         .operands = {commands::make_study_operand()},
                                         .options = commands::make_study_options(),
                                         .run = run_factors};
  return command;
}

const commands::Command& get_means_command() {
  static const commands::Command command{.name = "means",
                                         .operands = {commands::make_study_operand(), {"POINTS"}},
                                         .options = commands::make_study_options(),
                                         .run = run_means};
  return command;
}

}  // namespace sonde::python
