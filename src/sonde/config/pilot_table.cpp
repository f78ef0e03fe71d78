#include "sonde/config/pilot_table.h"

#include <fmt/format.h>

#include <cmath>
#include <sstream>

#include "sonde/base/text.h"
#include "sonde/config/columns.h"
#include "sonde/table/csv_writer.h"

namespace sonde {
namespace {

constexpr std::size_t kMaxListedPoints = 1'000'000;
const std::string kReplicationsColumn = "replications";

Point read_runnable_point(const Table& table, std::size_t row, const PointReader& reader,
                          const Space& space) {
  Point point = reader.read(row);
  for (std::size_t j = 0; j < point.size(); ++j) {
    const Factor& factor = space.factors[j];
    if (const auto error = check_factor_value(factor, point[j])) {
      table.fail(row, reader.column(j), *error);
    }
    point[j] = factor.snap(point[j]);
  }
  for (const Restriction& restriction : space.restrictions) {
    if (restriction.is_satisfied(point)) continue;
    throw InputError(fmt::format("{}: line {}: this point breaks the restriction '{}'; remove it",
                                 table.source(), table.line(row),
                                 make_printable(restriction.text)));
  }
  return point;
}

std::vector<ListedPoint> parse_listed_points(const Table& table, const StudyConfig& config) {
  const PointReader reader(table, config.space);
  if (table.row_count() == 0 || table.row_count() > kMaxListedPoints) {
    throw InputError(fmt::format("{}: has {} under its header; list from 1 to {} points",
                                 table.source(), pluralize(table.row_count(), "row"),
                                 kMaxListedPoints));
  }
  const NameIndex fidelities(config.fidelity_names(), "fidelity");
  const auto fidelity = config.has_fidelities() ? table.find_column("fidelity") : std::nullopt;
  const auto replications = config.space.find(kReplicationsColumn)
                                ? std::nullopt
                                : table.find_column(kReplicationsColumn);
  std::vector<ListedPoint> listed;
  for (std::size_t row = 0; row < table.row_count(); ++row) {
    ListedPoint entry{read_runnable_point(table, row, reader, config.space)};
    if (fidelity && !table.cell(row, *fidelity).empty()) {
      entry.fidelity = static_cast<int>(fidelities.find_index(table, row, *fidelity));
    }
    if (const auto count = read_integer_cell(table, row, replications, 1, 1'000'000'000)) {
      entry.replications = static_cast<int>(*count);
    }
    listed.push_back(std::move(entry));
  }
  return listed;
}

}  // namespace

std::vector<ListedPoint> read_listed_points(const Node& pilot, const StudyConfig& config) {
  const Node* file = pilot.find("file");
  const Node* value_node = file ? file : pilot.find("table");
  if (!value_node) return {};
  const std::string& text = value_node->text();
  const std::vector<std::string> names = config.factor_names();
  try {
    return parse_listed_points(
        file ? read_table(config.directory / text, {}, names) : Table(text, "table", {}, names),
        config);
  } catch (const InputError& error) {
    const std::string message = error.what();
    const bool names_flag = message.find(" --") != std::string::npos;
    value_node->fail(message + (names_flag
                                    ? "\n  A pilot takes no such flags: save it as UTF-8, with "
                                      "commas between cells and decimal points."
                                    : ""));
  }
}

std::string format_listed_points(const StudyConfig& config) {
  std::ostringstream text;
  CsvWriter csv(text);
  const bool counts = !config.space.find(kReplicationsColumn);
  for (const Factor& factor : config.space.factors) csv.text(factor.name);
  csv.text("fidelity");
  if (counts) csv.text(kReplicationsColumn);
  csv.end_row();
  for (const ListedPoint& entry : config.policy.design.pilot.listed) {
    for (std::size_t j = 0; j < config.space.size(); ++j) {
      csv.text(config.space.factors[j].format(entry.point[j]));
    }
    csv.text(entry.fidelity ? config.fidelities[*entry.fidelity].name : "");
    if (counts) csv.text(entry.replications ? std::to_string(*entry.replications) : "");
    csv.end_row();
  }
  return text.str();
}

}  // namespace sonde
