#include "targets.h"

#include <algorithm>
#include <cmath>
#include <sstream>

#include "sonde/base/error.h"
#include "sonde/import/factor_columns.h"
#include "sonde/sim/text/columns.h"
#include "sonde/sim/text/dakota.h"
#include "sonde/sim/text/formulas.h"
#include "sonde/sim/text/json_object.h"
#include "sonde/sim/text/output_reader.h"
#include "sonde/sim/text/placeholders.h"
#include "sonde/space/expression.h"
#include "sonde/table/archive.h"
#include "sonde/table/csv_writer.h"
#include "sonde/table/table.h"
#include "sonde/yaml/node.h"
#include "table/archive_builders.h"

namespace sonde::fuzz {
namespace {

void require(bool condition, const char* property) {
  if (!condition) throw std::logic_error(property);
}

template <class Parse>
auto try_parse(const Parse& parse) -> std::optional<decltype(parse())> {
  try {
    return parse();
  } catch (const InputError&) {
    return std::nullopt;
  }
}

void fuzz_table(std::string_view bytes) {
  const std::vector<std::string> header{"x", "y"};
  const auto table = try_parse([&] { return Table(std::string(bytes), "t", {}, header); });
  if (!table) return;
  try_parse([&] { return table->require_column("y"); });
  std::ostringstream out;
  CsvWriter csv(out);
  csv.row(header);
  std::vector<std::string_view> cells;
  for (std::size_t row = 0; row < table->row_count(); ++row) {
    for (std::size_t column = 0; column < table->columns().size(); ++column) {
      try_parse([&] { return table->read_number(row, column); });
      csv.text(cells.emplace_back(table->cell(row, column))).integer(1).end_row();
    }
  }
  const Table reread(out.str(), "again", {}, header);
  require(reread.row_count() == cells.size(), "every row that we write reads back");
  for (std::size_t row = 0; row < cells.size(); ++row) {
    require(reread.cell(row, 0) == cells[row], "every cell that we write reads back unchanged");
  }
}

// Mutating a zip file invalidates its checksum, so the workbook is assembled here. The
// input has the sheet, the shared strings and the styles, with form feeds between them.
void fuzz_sheet(std::string_view bytes) {
  std::array<std::string, 3> parts{"", "<sst/>", "<styleSheet/>"};
  for (std::size_t i = 0; i < parts.size() && !bytes.empty(); ++i) {
    parts[i] = bytes.substr(0, bytes.find('\f'));
    bytes.remove_prefix(std::min(parts[i].size() + 1, bytes.size()));
  }
  fuzz_table(test::make_workbook({{"runs", parts[0]}}, parts[1], parts[2]));
}

void fuzz_gzip(std::string_view bytes) {
  fuzz_table(bytes);
  require(gunzip(test::make_gzip(bytes), "t", bytes.size()) == bytes, "gzip round-trips");
}

void fuzz_import(std::string_view bytes) {
  for (const RowOptions& rows : {RowOptions{}, RowOptions{{"x > 0"}, {}, {"mean"}}}) {
    TableSource source("t");
    source.text = bytes;
    source.rows = rows;
    const auto tidy = try_parse([&] { return read_tidy_table(source, {.outputs = {"y"}}); });
    if (!tidy) continue;
    require(tidy->table.row_count() > 0, "a table of runs has one or more");
    const std::size_t output = tidy->table.require_column("y");
    std::vector<std::string> notes;
    const auto factor_columns =
        try_parse([&] { return select_factor_columns(*tidy, {output}, {}, notes); });
    if (!factor_columns) continue;
    require(factor_columns->size() + 1 == tidy->kinds.size() || !notes.empty(),
            "every omitted column has a note");
  }
}

void fuzz_expression(std::string_view bytes) {
  static const Space space{{
      {.name = "x"},
      {.name = "r", .kind = FactorKind::qualitative, .levels = {"a", "b c"}, .ordered = true},
      {.name = "n", .kind = FactorKind::qualitative, .levels = {"1", "4"}},
  }};
  const auto expression = try_parse([&] { return Expression(bytes, space, {{"k", 2}}); });
  if (!expression) return;
  for (const Point& point : {Point{0, 0, 1}, Point{-1e300, 1, 0}}) {
    const double value = (*expression)(point);
    require(!expression->is_condition() || value == 0 || value == 1, "a condition is 0 or 1");
  }
}

void fuzz_yaml(std::string_view bytes) {
  const auto node =
      try_parse([&] { return parse_yaml(decode_text(std::string(bytes), "y").text, "y"); });
  if (!node) return;
  const std::string stored = node->to_yaml();
  require(parse_yaml(stored, "stored").to_yaml() == stored, "stored YAML reads back the same");
}

const std::vector<std::vector<OutputOptions>>& get_output_sets() {
  static const std::vector<std::vector<OutputOptions>> sets{
      {{.name = "y"}},
      {{.name = "y", .se = "s"}, {.name = "z", .per = "n"}},
      {{.name = "y", .series = SeriesOptions{}}},
      {{.name = "y", .pattern = R"(y\s*=\s*(\S+))"}},
      {{.name = "y", .from = "a.y"}, {.name = "Wait"}},
  };
  return sets;
}

void check_result(const RunResult& result, std::size_t outputs) {
  if (result.status != RunStatus::ok)
    return require(!result.cause.empty(), "a failure has a cause");
  require(result.outputs.size() == outputs, "a successful run has every output");
  for (const Measurement& output : result.outputs) {
    require(std::isfinite(output.value), "a successful run's outputs are finite");
    require(!std::isinf(output.variance) && !(output.variance < 0), "a variance is usable");
  }
}

void fuzz_output(std::string_view bytes) {
  for (const std::vector<OutputOptions>& outputs : get_output_sets()) {
    const RunResult whole = sim::read_outputs(bytes, outputs);
    check_result(whole, outputs.size());
    const std::vector<sim::Field> fields = sim::make_fields(outputs);
    sim::OutputReader reader(fields);
    for (std::size_t at = 0; at < bytes.size(); at += 3) reader.feed(bytes.substr(at, 3));
    const RunResult chunked = sim::make_run_result(outputs, reader.finish(), "");
    require(chunked.status == whole.status &&
                (chunked.outputs.empty() || chunked.outputs[0].value == whole.outputs[0].value),
            "the result is independent of chunk boundaries");
  }
}

void fuzz_names(std::string_view bytes) {
  const RunResult result = sim::read_outputs("y = 1\n" + std::string(bytes), get_output_sets()[0]);
  require(result.named.size() <= sim::kMaxExtraValueCount, "the number of extra values is bounded");
  for (const NamedValue& other : result.named) {
    const std::vector<OutputOptions> both{{.name = "y"}, {.name = "z", .from = other.name}};
    const RunResult reread = sim::read_outputs("y = 1\n" + std::string(bytes), both);
    require(reread.outputs.empty() || reread.outputs[1].value == other.value,
            "an extra value equals what an output of its name reads");
    if (&other - result.named.data() == 2) break;
  }
  sim::parse_json_values(bytes);
  TableSource table("t");
  table.text = bytes;
  const sim::Field column{.name = "y", .reduce = Reduction::min};
  auto columns = try_parse([&] { return sim::read_columns(table, {&column, 1}); });
  if (!columns || !columns->contains("y")) return;
  sim::ParsedValue& minimum = columns->at("y");
  sim::reduce_column(minimum, column.reduce);
  require(minimum.invalid_text || minimum.values.size() == 1, "a reduced column is one value");
}

void fuzz_template(std::string_view bytes) {
  const sim::Placeholders values{{"x", "{y}"}, {"y", "2"}};
  sim::fill_argument(bytes, values);
  sim::find_unknown_placeholders(bytes, values);
  const std::string filled = sim::fill_template(bytes, values);
  require(filled == bytes || bytes.find("{x}") != std::string::npos ||
              bytes.find("{y}") != std::string::npos,
          "a template with no known placeholder is unchanged");
  try_parse([&] {
    static const std::vector<Factor> factors{{.name = "x"}};
    sim::Placeholders computed;
    sim::Formulas({}, factors).evaluate(bytes, {.point = {1.5}}, computed);
    const std::string deck = sim::fill_template(bytes, computed);
    require(deck == bytes || bytes.find("{=") != std::string::npos, "only formulas are computed");
    return deck;
  });
  const auto words = try_parse([&] { return split_command(bytes); });
  require(!words || split_command(sim::format_shell_command(*words)) == *words,
          "shell quoting round-trips");
}

void fuzz_dakota(std::string_view bytes) {
  for (const std::vector<OutputOptions>& outputs : std::span(get_output_sets()).first(3)) {
    const sim::DakotaResults results = sim::read_dakota_results(bytes, sim::make_fields(outputs));
    if (results.cause.empty())
      check_result(sim::make_run_result(outputs, results.parsed_values, ""), outputs.size());
  }
}

constexpr auto kTargets = std::to_array<Target>({
    {"table", fuzz_table},
    {"json_lines", fuzz_table},
    {"workbook", fuzz_table},
    {"sheet", fuzz_sheet},
    {"gzip", fuzz_gzip},
    {"import", fuzz_import},
    {"expression", fuzz_expression},
    {"yaml", fuzz_yaml},
    {"output", fuzz_output},
    {"names", fuzz_names},
    {"template", fuzz_template},
    {"dakota", fuzz_dakota},
});

}  // namespace

std::span<const Target> get_targets() { return kTargets; }

}  // namespace sonde::fuzz
