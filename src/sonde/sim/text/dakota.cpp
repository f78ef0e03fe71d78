#include "sonde/sim/text/dakota.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "sonde/base/error.h"
#include "sonde/base/text.h"
#include "sonde/sim/text/json_object.h"
#include "sonde/sim/text/lines.h"

namespace sonde::sim {
namespace {

constexpr const char* kReportedFailure = "the driver reported a failure";
constexpr const char* kMalformedResults = "the results file is malformed";

// The order in which Dakota lists the variables of a group.
constexpr std::array kDakotaOrder{DakotaType::continuous, DakotaType::integer, DakotaType::text,
                                  DakotaType::discrete_real};

DakotaType get_dakota_type(const Factor& factor) {
  if (factor.is_qualitative()) return DakotaType::text;
  if (factor.kind == FactorKind::integer) return DakotaType::integer;
  return factor.step > 0 ? DakotaType::discrete_real : DakotaType::continuous;
}

DakotaType get_dakota_type(const Parameter& parameter) {
  if (parameter.kind != ValueKind::number || !parse_number(parameter.text)) return DakotaType::text;
  const bool is_integer = parameter.text.find_first_not_of("+-0123456789") == std::string::npos;
  return is_integer && !parameter.is_real ? DakotaType::integer : DakotaType::continuous;
}

// Dakota writes 16 digits. We add the 17th where a value needs it to read back exactly.
std::string format_variable_value(const DakotaVariable& variable) {
  if (variable.type == DakotaType::integer || variable.type == DakotaType::text) {
    return variable.value;
  }
  const double value = parse_number(variable.value).value_or(kNaN);
  const std::string standard_text = fmt::format("{:.15e}", value);
  return parse_number(standard_text) == value ? standard_text : fmt::format("{:.16e}", value);
}

std::string format_text_parameters(const DakotaRequest& request, Protocol protocol) {
  const bool is_aprepro = protocol == Protocol::dakota_aprepro;
  std::string text;
  const auto append_line = [&](const std::string& value, std::string_view tag) {
    text += is_aprepro ? fmt::format("{:20}{{ {:<15} = {:>22} }}\n", "", tag, value)
                       : fmt::format("{:21}{:>22} {}\n", "", value, tag);
  };
  const auto append_count = [&](auto number, std::string_view standard_tag,
                                std::string_view aprepro_tag) {
    append_line(std::to_string(number), is_aprepro ? aprepro_tag : standard_tag);
  };
  append_count(request.variables.size(), "variables", "DAKOTA_VARS");
  for (const DakotaVariable& variable : request.variables) {
    const bool is_quoted = is_aprepro && variable.type == DakotaType::text;
    append_line(is_quoted ? '"' + variable.value + '"' : format_variable_value(variable),
                variable.name);
  }
  append_count(request.responses.size(), "functions", "DAKOTA_FNS");
  for (std::size_t i = 0; i < request.responses.size(); ++i) {
    append_line("1", fmt::format("ASV_{}:{}", i + 1, request.responses[i]));
  }
  append_count(request.active_count, "derivative_variables", "DAKOTA_DER_VARS");
  for (std::size_t i = 0; i < request.active_count; ++i) {
    append_line(std::to_string(i + 1), fmt::format("DVV_{}:{}", i + 1, request.variables[i].name));
  }
  append_count(0, "analysis_components", "DAKOTA_AN_COMPS");
  append_count(request.evaluation, "eval_id", "DAKOTA_EVAL_ID");
  append_count(request.metadata.size(), "metadata", "DAKOTA_METADATA");
  for (std::size_t i = 0; i < request.metadata.size(); ++i) {
    const std::string& name = request.metadata[i];
    append_line(is_aprepro ? '"' + name + '"' : name, fmt::format("MD_{}", i + 1));
  }
  return text;
}

std::string format_json_parameters(const DakotaRequest& request) {
  std::vector<std::string> variables;
  for (const DakotaVariable& variable : request.variables) {
    const bool is_text = variable.type == DakotaType::text;
    std::string value = format_json_value(
        {.text = variable.value, .kind = is_text ? ValueKind::text : ValueKind::number});
    const bool is_real = !is_text && variable.type != DakotaType::integer;
    if (is_real && value.find_first_not_of("-0123456789") == std::string::npos) value += ".0";
    variables.push_back(
        fmt::format(R"({{"label": {}, "value": {}}})", quote_json(variable.name), value));
  }
  std::vector<std::string> responses;
  responses.reserve(request.responses.size());
  for (const std::string& name : request.responses) {
    responses.push_back(fmt::format(R"({{"label": {}, "active_set": 1}})", quote_json(name)));
  }
  std::vector<std::string> metadata;
  std::ranges::transform(request.metadata, std::back_inserter(metadata), quote_json);
  std::vector<std::string> active;
  for (std::size_t i = 1; i <= request.active_count; ++i) active.push_back(std::to_string(i));
  return fmt::format(R"({{
  "variables": [{}],
  "responses": [{}],
  "derivative_variables": [{}],
  "analysis_components": [],
  "eval_id": "{}",
  "metadata": [{}]
}}
)",
                     join(variables), join(responses), join(active), request.evaluation,
                     join(metadata));
}

DakotaResults parse_json_results(std::string_view text, std::span<const Field> responses) {
  const std::optional<JsonObject> object = JsonObject::parse(text);
  if (!object) return {.cause = kMalformedResults, .detail = "it is not a whole JSON object"};
  // Dakota's manual shows the string "true"; its parser takes the boolean.
  if (to_lower(unquote_json(object->find("fail").value_or(""))) == "true") {
    return {.cause = kReportedFailure};
  }
  const std::string_view functions = object->find("functions").value_or("");
  if (!JsonObject::parse(functions)) {
    return {.cause = kMalformedResults, .detail = "it has no object \"functions\""};
  }
  DakotaResults results = select_fields(responses, parse_json_values(functions));
  results.detail = "it is not among the results' \"functions\"";
  return results;
}

struct LabelledValue {
  std::string_view value;
  std::string_view label;
  std::size_t line = 0;
};

// Throws InputError.
std::vector<LabelledValue> parse_labelled_values(std::string_view text) {
  // Derivatives follow the values. We never ask for them, but some drivers always write them.
  for (std::size_t bracket_offset = text.find('['); bracket_offset != std::string_view::npos;
       bracket_offset = text.find('[', bracket_offset + 1)) {
    if (bracket_offset == 0 || trim(text.substr(bracket_offset - 1, 1)).empty())
      text = text.substr(0, bracket_offset);
  }
  std::vector<LabelledValue> values;
  std::size_t line = 1;
  for (std::size_t start = 0;
       (start = text.find_first_not_of(" \t\n")) != std::string_view::npos;) {
    line += std::ranges::count(text.substr(0, start), '\n');
    text.remove_prefix(start);
    const std::string_view token = text.substr(0, text.find_first_of(" \t\n"));
    text.remove_prefix(token.size());
    if (is_numeric_token(token)) {
      values.push_back({token, {}, line});
    } else if (!values.empty() && values.back().label.empty()) {
      values.back().label = token;
    } else {
      throw InputError(
          fmt::format("'{}' is not a number; each value comes first, then its label "
                      "if it has one",
                      make_printable(token, 60)));
    }
  }
  return values;
}

DakotaResults match_standard_results(std::span<const LabelledValue> values,
                                     std::span<const Field> responses, std::size_t metadata_count) {
  const auto extras = values.subspan(std::min(values.size(), responses.size()));
  const bool are_metadata = extras.size() == metadata_count;
  if (values.size() < responses.size() ||
      (!are_metadata && std::ranges::count(extras, "", &LabelledValue::label) > 0)) {
    return {.cause = kMalformedResults,
            .detail = fmt::format(
                "it has {} for {}{}", pluralize(std::ssize(values), "value"),
                pluralize(std::ssize(responses), "response"),
                extras.empty() ? "" : "; list the others in `outputs` or in simulator.metadata")};
  }
  DakotaResults results;
  const auto find_label = [&](const Field& field) {
    return std::ranges::find(values, field.printed_name(), &LabelledValue::label);
  };
  // With more values than responses and metadata, positions are unreliable.
  const bool by_label = std::ranges::all_of(responses, [&](const Field& field) {
    return find_label(field) != values.end() && (!are_metadata || !field.from.empty());
  });
  for (std::size_t i = 0; i < responses.size(); ++i) {
    const Field& field = responses[i];
    const auto own_label = find_label(field);
    const bool follows_label = own_label != values.end() && (by_label || !field.from.empty());
    const LabelledValue& selected = follows_label ? *own_label : values[i];
    ParsedValue& parsed = results.parsed_values[field.name] = ParsedValue::parse(selected.value);
    parsed.source = {selected.line,
                     make_excerpt(fmt::format("{} {}", selected.value, selected.label))};
    if (selected.label == field.printed_name() || (are_metadata && own_label == values.end()))
      continue;
    parsed.ambiguity = fmt::format(
        "by position it is '{}', but {}; give the label of each output as its `from`, or list the "
        "extra values in simulator.metadata",
        make_printable(trim(parsed.source.text)),
        own_label != values.end() ? "another value has its name as its label"
                                  : "the results file has more values than there are outputs");
  }
  for (const LabelledValue& other : values) {
    const double number = parse_float(other.value).value_or(kNaN);
    if (!by_label || are_metadata || results.extra_values.size() == kMaxExtraValueCount) break;
    if (!other.label.empty() && std::isfinite(number) &&
        std::ranges::count(responses, other.label, &Field::printed_name) == 0 &&
        std::ranges::count(values, other.label, &LabelledValue::label) == 1) {
      results.extra_values.push_back({std::string(other.label), number});
    }
  }
  return results;
}

}  // namespace

bool uses_relative_dakota_paths(const SimulatorOptions& simulator) {
  return !simulator.parameters_file.empty() || !simulator.results_file.empty() ||
         !simulator.file_tag;
}

DakotaRequest make_dakota_request(std::span<const Factor> factors,
                                  std::span<const Parameter> inputs) {
  DakotaRequest request;
  auto& variables = request.variables;
  for (std::size_t i = 0; i < inputs.size(); ++i) {
    const bool is_factor = i < factors.size();
    const DakotaType type = is_factor ? get_dakota_type(factors[i]) : get_dakota_type(inputs[i]);
    variables.push_back({inputs[i].name, inputs[i].text, type});
    if (is_factor && type == DakotaType::continuous) ++request.active_count;
  }
  const auto by_type = [](const auto& a, const auto& b) {
    return std::ranges::find(kDakotaOrder, a.type) < std::ranges::find(kDakotaOrder, b.type);
  };
  const auto first_state = variables.begin() + std::ssize(factors);
  std::stable_sort(variables.begin(), first_state, by_type);
  std::stable_sort(first_state, variables.end(), by_type);
  return request;
}

std::string format_dakota_parameters(const DakotaRequest& request, Protocol protocol) {
  if (protocol == Protocol::dakota_json) return format_json_parameters(request);
  return format_text_parameters(request, protocol);
}

DakotaResults read_dakota_results(std::string_view text, std::span<const Field> responses,
                                  std::size_t metadata_count) {
  const std::string clean = sanitize_text(text);
  text = trim(clean);
  if (to_lower(text.substr(0, 4)) == "fail") {
    return {.cause = kReportedFailure,
            .detail = make_printable(text.substr(0, text.find('\n')), 500)};
  }
  if (text.starts_with('{')) return parse_json_results(text, responses);
  try {
    return match_standard_results(parse_labelled_values(clean), responses, metadata_count);
  } catch (const InputError& error) {
    return {.cause = kMalformedResults, .detail = error.what()};
  }
}

}  // namespace sonde::sim
