#include "sonde/commands/shared/table_arguments.h"

namespace sonde::commands {

std::vector<Option> make_table_options(std::vector<Option> extra_options) {
  extra_options.push_back(
      {"delimiter", "CHAR", "what parts the table's cells, if detection fails"});
  extra_options.push_back({"decimal", "CHAR", "the table's decimal mark, . or ,"});
  extra_options.push_back({"header-line", "N", "the line that names the table's columns"});
  extra_options.push_back(
      {"encoding", "NAME", "the table's encoding, such as utf-8 or windows-1252"});
  extra_options.push_back({"sheet", "NAME", "the sheet of a workbook that holds the table"});
  return extra_options;
}

std::vector<Option> make_run_table_options(std::vector<Option> extra_options) {
  extra_options.push_back({.name = "where",
                           .value = "FORMULA",
                           .help = "use only the table's rows that meet this condition",
                           .repeatable = true});
  extra_options.push_back(
      {"run-column", "NAMES", "the columns that tell runs apart, if each has many rows"});
  extra_options.push_back({.name = "reduce",
                           .value = "[OUTPUT=]HOW",
                           .help = "how a run's rows make one value: last, mean, sum, min or max",
                           .repeatable = true});
  return make_table_options(std::move(extra_options));
}

TableSource get_table_source(const Arguments& arguments, const std::string& name) {
  const auto get_flag = [&](const char* option) { return arguments.get_text(option).value_or(""); };
  TableSource source(name, parse_table_flags(get_flag("delimiter"), get_flag("decimal"),
                                             get_flag("header-line"), get_flag("encoding")));
  source.format.sheet = get_flag("sheet");
  if (arguments.tables.contains(name))
    source = make_in_memory_table(name, arguments.tables.at(name));
  source.rows = {arguments.get_all("where"), arguments.get_list("run-column"),
                 arguments.get_list("reduce")};
  return source;
}

TableSource make_in_memory_table(const std::string& name, std::string csv) {
  TableSource source(name,
                     {.delimiter = ',', .decimal = '.', .header_line = 1, .encoding = "utf-8"});
  source.text = std::move(csv);
  return source;
}

void write_value(const Factor& factor, double value, RowWriter& rows) {
  factor.is_qualitative() ? rows.text(factor.format(value)) : rows.number(value);
}

void write_point(const Space& space, const Point& point, RowWriter& rows) {
  for (std::size_t j = 0; j < space.size(); ++j) write_value(space.factors[j], point[j], rows);
}

}  // namespace sonde::commands
