#include "sonde/sim/adapters/output_file.h"

#include <fmt/format.h>

#include <algorithm>

#include "sonde/base/error.h"
#include "sonde/base/text.h"
#include "sonde/sim/system/files.h"
#include "sonde/sim/text/columns.h"
#include "sonde/sim/text/output_reader.h"

namespace sonde::sim {

ExtractionResult read_output_file(const std::filesystem::path& directory, const std::string& name,
                                  std::span<const Field> fields,
                                  const std::function<bool(const std::string&)>& is_input) {
  const std::string& configured_name = fields.front().file;
  std::vector<std::string> matches = find_matching_files(directory, name);
  std::erase_if(matches, [&](const std::string& file) {
    std::error_code error_code;
    return (is_input && is_input(file)) || !is_regular_file(directory / file, error_code);
  });
  if (matches.size() > 1) {
    return {.cause = fmt::format("several files match {}", configured_name),
            .detail = make_printable(join(matches), 500) + "; make `file` fit only one"};
  }
  if (matches.empty()) return {.cause = fmt::format("output file {} is missing", configured_name)};

  // The table reader knows more formats, and the text reader finds a table within a log.
  std::vector<Field> column_fields;
  std::ranges::copy_if(fields, std::back_inserter(column_fields), [](const Field& field) {
    return field.is_column() && field.pattern.empty();
  });
  ParsedValues columns;
  std::string table_error;
  try {
    if (!column_fields.empty()) columns = read_columns(directory / matches[0], column_fields);
  } catch (const InputError& error) {
    // The table reader's hints name command-line flags, which an output does not have.
    table_error = error.what();
    table_error.resize(std::min(table_error.find("; "), table_error.size()));
  }
  std::vector<Field> text_fields(fields.begin(), fields.end());
  std::erase_if(text_fields, [&](const Field& field) {
    return columns.contains(field.name) && !columns[field.name].invalid_text;
  });
  OutputReader reader(text_fields);
  const auto feed = [&](std::string_view chunk) {
    if (!text_fields.empty()) reader.feed(chunk);
    return !text_fields.empty();
  };
  if (!read_chunks(directory / matches[0], feed))
    return {.cause = fmt::format("output file {} is missing", configured_name)};
  ExtractionResult extracted{.parsed_values = reader.finish(),
                             .extra_values = reader.get_extra_values()};
  extracted.parsed_values.merge(columns);
  for (const Field& field : fields) {
    if (const auto entry = extracted.parsed_values.find(field.name);
        entry != extracted.parsed_values.end()) {
      reduce_column(entry->second, field.reduce);
    } else if (extracted.detail.empty()) {
      const bool shows_table_error = field.reduce != Reduction::none && !table_error.empty();
      extracted.detail =
          fmt::format("in {}: {}{}", matches[0], reader.describe_missing_field(),
                      shows_table_error ? " (as one table: " + table_error + ")" : "");
    }
  }
  for (auto& entry : extracted.parsed_values) entry.second.source.file = matches[0];
  for (NamedValue& extra_value : extracted.extra_values)
    extra_value.name = configured_name + ':' + extra_value.name;
  return extracted;
}

}  // namespace sonde::sim
