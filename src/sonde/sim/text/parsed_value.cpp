#include "sonde/sim/text/parsed_value.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <functional>

#include "sonde/base/text.h"
#include "sonde/sim/text/json_object.h"
#include "sonde/sim/text/tokens.h"
#include "sonde/table/units.h"

namespace sonde::sim {
namespace {

constexpr std::size_t kMaxInvalidTextLength = 64;

// Thrown and caught within this file, so that validation stops at the first error.
struct OutputError {
  std::string cause;
  std::string detail;
};

std::string describe_invalid_value(const ParsedValue& parsed) {
  return fmt::format("read '{}'{}{}{}", make_printable(parsed.invalid_text.value_or(""), 60),
                     parsed.source.line > 0 ? fmt::format(" in line {}", parsed.source.line) : "",
                     parsed.hint.empty() ? "" : ": ", parsed.hint);
}

class MeasurementBuilder {
 public:
  MeasurementBuilder(const ParsedValues& parsed_values, std::string_view missing_hint)
      : parsed_values_(parsed_values), missing_hint_(missing_hint) {}

  Measurement compute_measurement(const OutputOptions& output) const {
    if (output.series) return summarize(output.name, *output.series);
    Measurement measurement{.value = get_number(output.name)};
    if (!output.se.empty()) {
      measurement.variance = square(get_standard_error(output));
      if (!std::isfinite(measurement.variance)) {
        throw OutputError{fmt::format("output {} is too large", output.se), ""};
      }
    }
    if (!output.per.empty()) {
      measurement.weight = get_nonnegative_number(output.per);
      if (measurement.weight == 0) {
        throw OutputError{fmt::format("output {} is zero", output.per),
                          fmt::format("it is the denominator of {}", output.name)};
      }
    }
    return measurement;
  }

 private:
  const std::vector<double>& get_values(const std::string& name) const {
    const auto entry = parsed_values_.find(name);
    if (entry == parsed_values_.end()) {
      throw OutputError{fmt::format("output {} is missing", name), std::string(missing_hint_)};
    }
    const ParsedValue& parsed = entry->second;
    if (!parsed.ambiguity.empty()) {
      throw OutputError{fmt::format("output {} is ambiguous", name), parsed.ambiguity};
    }
    if (parsed.invalid_text) {
      throw OutputError{fmt::format("output {} is not a number", name),
                        describe_invalid_value(parsed)};
    }
    if (parsed.is_too_long) {
      throw OutputError{
          fmt::format("series {} is too long", name),
          fmt::format("the limit is {} values; report means of batches instead", kMaxSeriesLength)};
    }
    return parsed.values;
  }

  double get_number(const std::string& name) const {
    const std::vector<double>& numbers = get_values(name);
    if (numbers.size() != 1) {
      throw OutputError{fmt::format("output {} is a list", name),
                        fmt::format("it has {} values; if it is a series, give it `series: true`",
                                    numbers.size())};
    }
    if (!std::isfinite(numbers[0])) {
      throw OutputError{fmt::format("output {} is not finite", name),
                        "read " + format_number(numbers[0])};
    }
    return numbers[0];
  }

  double get_nonnegative_number(const std::string& name) const {
    const double value = get_number(name);
    if (value >= 0) return value;
    throw OutputError{fmt::format("output {} is negative", name), "read " + format_number(value)};
  }

  // In the unit of the output, if both have one.
  double get_standard_error(const OutputOptions& output) const {
    const double standard_error = get_nonnegative_number(output.se);
    const std::string& from = parsed_values_.at(output.se).unit;
    const std::string& to = parsed_values_.at(output.name).unit;
    if (from.empty() || to.empty()) return standard_error;
    if (const auto converted = convert_unit(standard_error, from, to)) return *converted;
    throw OutputError{fmt::format("output {} has an incompatible unit", output.se),
                      fmt::format("it is in {}, but {} is in {}", make_printable(from), output.name,
                                  make_printable(to))};
  }

  Measurement summarize(const std::string& name, const SeriesOptions& options) const {
    const SeriesSummary summary = summarize_series(get_values(name), options);
    if (!summary.ok())
      throw OutputError{fmt::format("{} ({})", summary.cause, name), summary.detail};
    return {.value = summary.mean,
            .variance = summary.variance,
            .variance_dof = summary.variance_dof,
            .series_length = summary.length,
            .series_warmup = summary.warmup,
            .series_batch = summary.batch,
            .series_too_short = summary.too_short};
  }

  const ParsedValues& parsed_values_;
  std::string_view missing_hint_;
};

}  // namespace

std::vector<Field> make_fields(std::span<const OutputOptions> outputs) {
  std::vector<Field> fields;
  const auto is_known = [&](const std::string& name) {
    return std::ranges::count(outputs, name, &OutputOptions::name) > 0 ||
           std::ranges::count(fields, name, &Field::name) > 0 ||
           std::ranges::count(fields, name, &Field::se) > 0;
  };
  for (const OutputOptions& output : outputs) {
    const bool is_se_in_pattern = output.pattern.find("(?<se>") != std::string::npos;
    fields.push_back({.name = output.name,
                      .series = output.series.has_value(),
                      .pattern = output.pattern,
                      .file = output.file,
                      .se = is_se_in_pattern ? output.se : "",
                      .from = output.from,
                      .reduce = output.reduce});
    for (const std::string& name : {output.se, output.per}) {
      if (!name.empty() && !is_known(name)) {
        fields.push_back({.name = name, .file = output.file, .reduce = output.reduce});
      }
    }
  }
  return fields;
}

std::size_t get_max_line_length(std::span<const Field> fields) {
  return std::size_t{std::ranges::any_of(fields, &Field::series) ? 512U : 16U} << 20;
}

ParsedValue ParsedValue::parse(std::string_view text) {
  ParsedValue parsed;
  parsed.add_value(parse_whole_value(text));
  return parsed;
}

void ParsedValue::add(double value) {
  is_too_long = values.size() == kMaxSeriesLength;
  if (!is_too_long) values.push_back(value);
}

void ParsedValue::add_items(std::string_view text) {
  for (auto item = consume_token(text); !item.empty(); item = consume_token(text)) {
    std::string_view rest = text;
    const std::string_view next = consume_token(rest);
    if (!next.empty() && !is_digit(next.back()) && is_unit(next)) {
      item = {item.data(), rest.data()};
      text = rest;
    }
    const std::optional<double> number = parse_float(item);
    const PrintedValue value =
        number ? PrintedValue{ValueType::number, *number, item} : parse_whole_value(item);
    add_value(value.type == ValueType::list ? PrintedValue{.text = item} : value);
  }
}

void ParsedValue::add_value(const PrintedValue& value) {
  if (value.type == ValueType::list) return add_items(value.text);
  const bool is_number = value.type == ValueType::number;
  // Zero needs no unit.
  if (is_number && unit.empty() && !value.unit.empty() &&
      std::ranges::all_of(values, std::logical_not()))
    unit = value.unit;
  if (const auto number = is_number ? convert_unit(value.number, value.unit, unit) : std::nullopt) {
    add(*number);
  } else if (!invalid_text) {
    invalid_text = value.text.substr(0, kMaxInvalidTextLength);
    hint = is_number
               ? fmt::format(
                     "its unit '{}' cannot be converted to '{}', the unit of the values before it",
                     make_printable(value.unit), make_printable(unit))
               : std::string(value.hint);
  }
}

RunResult make_failed_result(std::string cause, std::string detail) {
  return {.status = RunStatus::failed, .cause = std::move(cause), .detail = std::move(detail)};
}

RunResult make_run_result(std::span<const OutputOptions> outputs, const ParsedValues& parsed_values,
                          std::string_view missing_hint) {
  const MeasurementBuilder builder(parsed_values, missing_hint);
  RunResult result{.status = RunStatus::ok};
  try {
    for (const OutputOptions& output : outputs)
      result.outputs.push_back(builder.compute_measurement(output));
  } catch (const OutputError& error) {
    return make_failed_result(error.cause, error.detail);
  }
  for (const auto& [name, parsed] : parsed_values) {
    if (!parsed.unit.empty()) result.notes.push_back({.output = name, .unit = parsed.unit});
  }
  return result;
}

ExtractionResult select_fields(std::span<const Field> fields, ParsedValues reported) {
  ExtractionResult selected;
  std::map<std::string, std::string> field_by_key;
  for (const Field& field : fields) {
    auto entry = reported.find(field.printed_name());
    if (entry == reported.end()) entry = reported.find(normalize_json_path(field.printed_name()));
    if (entry == reported.end()) entry = reported.find(field.name);
    if (entry == reported.end()) continue;
    // A series is too long to copy, unless two fields share it.
    const auto [first, is_new] = field_by_key.try_emplace(entry->first, field.name);
    selected.parsed_values[field.name] =
        is_new ? std::move(entry->second) : selected.parsed_values[first->second];
  }
  for (const auto& [name, parsed] : reported) {
    if (selected.extra_values.size() < kMaxExtraValueCount && !field_by_key.contains(name) &&
        !parsed.invalid_text && parsed.values.size() == 1 && std::isfinite(parsed.values[0])) {
      selected.extra_values.push_back({name, parsed.values[0]});
    }
  }
  return selected;
}

RunResult make_run_result(std::span<const OutputOptions> outputs, ExtractionResult extracted) {
  if (!extracted.cause.empty()) return make_failed_result(extracted.cause, extracted.detail);
  RunResult result = make_run_result(outputs, extracted.parsed_values, extracted.detail);
  if (result.status == RunStatus::ok) result.named = std::move(extracted.extra_values);
  if (result.named.size() > kMaxExtraValueCount) result.named.resize(kMaxExtraValueCount);
  return result;
}

RunResult make_run_result_by_name(std::span<const OutputOptions> outputs, ParsedValues reported,
                                  std::string_view missing_hint) {
  ExtractionResult selected = select_fields(make_fields(outputs), std::move(reported));
  selected.detail = missing_hint;
  return make_run_result(outputs, std::move(selected));
}

}  // namespace sonde::sim
