// Backfills new factors and outputs in the stored runs.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "sonde/base/error.h"
#include "sonde/base/text.h"
#include "sonde/study/disk/migration_steps.h"

namespace sonde {
namespace {

bool is_same_value(const std::string& a, const std::string& b) {
  return a == b || (parse_number(a) && parse_number(a) == parse_number(b));
}

/// A number outside the range is still data.
bool is_representable(const Factor& factor, const std::string& value) {
  if (factor.is_qualitative()) return is_in_domain(factor, value);
  return std::isfinite(factor.to_unit(parse_number(value).value_or(kNaN))) &&
         parse_number(value).has_value();
}

/// Returns false if there was no such parameter.
bool backfill_from_parameter(MigrationState& state, const Factor& factor) {
  std::set<std::string> values;
  std::int64_t filled = 0;
  for (const Fidelity& fidelity : state.previous().fidelities) {
    const std::vector<Parameter>& parameters = fidelity.simulator.parameters;
    const auto parameter = std::ranges::find(parameters, factor.name, &Parameter::name);
    if (parameter == parameters.end()) continue;
    values.insert(parameter->text);
    filled += state.editor.backfill_from_parameter(factor, fidelity.name, parameter->text);
  }
  const auto previous_value = state.current.previous_values.find(factor.name);
  for (const std::string& value : values) {
    if (previous_value != state.current.previous_values.end() && values.size() == 1 &&
        !is_same_value(previous_value->second, value)) {
      throw InputError(fmt::format(
          "factors.{0}.was is {1}, but the stored runs were made with the parameter {0} = {2}. "
          "Remove `was`; they keep the parameter's value.",
          make_printable(factor.name), make_printable(previous_value->second),
          make_printable(value)));
    }
    if (is_representable(factor, value)) continue;
    state.changes.push_back(
        {"factors." + factor.name,
         fmt::format(
             "cannot be {}, which the parameter was (list it among `levels` to keep the runs)",
             make_printable(value))});
  }
  if (filled > 0) {
    state.notes.push_back(fmt::format("the factor '{}' has the parameter's value in {}.",
                                      make_printable(factor.name),
                                      pluralize(filled, "stored run")));
  }
  return !values.empty();
}

void backfill_from_previous_value(MigrationState& state, const Factor& factor,
                                  const std::string& value) {
  if (const std::int64_t corrected = state.editor.correct_backfilled_constant(factor, value);
      corrected > 0) {
    state.changes.push_back(
        {"factors." + factor.name + ".was",
         fmt::format("is now {}, but gave another value to {}", make_printable(value),
                     pluralize(corrected, "stored run"))});
    state.consequences.push_back(fmt::format("{} becomes {} in those {}.",
                                             make_printable(factor.name), make_printable(value),
                                             pluralize(corrected, "run")));
  }
  if (const std::int64_t filled = state.editor.backfill_constant(factor, value); filled > 0) {
    state.notes.push_back(fmt::format("{} = {} in {}, as `was` says.", make_printable(factor.name),
                                      make_printable(value), pluralize(filled, "stored run")));
  }
}

/// Uses an extra column of imported tables, or an input that the simulator printed.
bool backfill_from_named_values(MigrationState& state, const Factor& factor) {
  const ValuesByRun given = state.editor.read_named_values(factor.name);
  if (given.empty()) return false;
  const auto lacks_value = [&](const Run& run) {
    const auto value = given.find(run.id);
    return run.result.status == RunStatus::ok &&
           (value == given.end() || !is_in_domain(factor, format_number(value->second)));
  };
  if (std::ranges::any_of(state.load_previous_runs(), lacks_value)) return false;
  state.notes.push_back(
      fmt::format("the factor '{}' has the value that each of {} gave under that name.",
                  make_printable(factor.name),
                  pluralize(state.editor.backfill_from_named_values(factor), "stored run")));
  return true;
}

/// For the runs that reported the output's value, and its `se` and `per` if it has them.
std::map<std::int64_t, Measurement> read_reported_measurements(MigrationState& state,
                                                               const OutputOptions& output) {
  const auto read_companion = [&](const std::string& name) {
    return name.empty() ? ValuesByRun()
                        : read_reported_values(state, {.name = name, .file = output.file});
  };
  const ValuesByRun errors = read_companion(output.se);
  const ValuesByRun weights = read_companion(output.per);
  std::map<std::int64_t, Measurement> measurements;
  for (const auto& [run, value] : read_reported_values(state, output)) {
    Measurement measured{.value = value};
    if (!output.se.empty()) {
      if (!errors.contains(run) || errors.at(run) < 0) continue;
      measured.variance = square(errors.at(run));
    }
    if (!output.per.empty()) measured.weight = weights.contains(run) ? weights.at(run) : 0;
    if (measured.weight > 0 && !std::isinf(measured.variance)) measurements[run] = measured;
  }
  return measurements;
}

}  // namespace

bool is_in_domain(const Factor& factor, const std::string& value) {
  const std::optional<double> number = parse_number(value);
  if (!factor.is_qualitative()) return number && *number >= factor.lower && *number <= factor.upper;
  return std::ranges::any_of(factor.levels, [&](const std::string& level) {
    return level == value || (number && level == format_number(*number));
  });
}

ValuesByRun read_reported_values(MigrationState& state, const OutputOptions& output) {
  const std::string name = get_value_name(output);
  if (name.empty()) return {};
  ValuesByRun values = state.editor.read_named_values(name);
  for (const OutputOptions& old : state.previous().outputs) {
    if (get_value_name(old) == name) values.merge(state.editor.read_output_values(old.name));
    if (!old.per.empty() && get_value_name({.name = old.per, .file = old.file}) == name) {
      values.merge(state.editor.read_denominators(old.name));
    }
  }
  return values;
}

void backfill_factors(MigrationState& state) {
  for (const Factor& factor : state.current.space.factors) {
    const bool is_new = !state.previous().space.find(factor.name);
    bool known = is_new && backfill_from_parameter(state, factor);
    if (const auto previous_value = state.current.previous_values.find(factor.name);
        previous_value != state.current.previous_values.end()) {
      backfill_from_previous_value(state, factor, previous_value->second);
      known = true;
    }
    if (is_new && (known || backfill_from_named_values(state, factor))) {
      state.normalizer.add_factor(factor);
    }
  }
}

std::vector<std::string> backfill_outputs(MigrationState& state) {
  std::vector<std::string> with_values;
  for (const OutputOptions& output : state.current.outputs) {
    if (std::ranges::count(state.previous().outputs, output.name, &OutputOptions::name) > 0)
      continue;
    if (state.editor.has_values(Role::output, output.name)) {
      state.notes.push_back(fmt::format("'{}' was an output before, and has its values again.",
                                        make_printable(output.name)));
    }
    const auto measurements = read_reported_measurements(state, output);
    if (!measurements.empty()) {
      state.notes.push_back(fmt::format(
          "the new output '{}' is filled in from what {} gave.", make_printable(output.name),
          pluralize(state.editor.backfill_output(output.name, measurements), "stored run")));
    }
    if (state.editor.has_values(Role::output, output.name)) with_values.push_back(output.name);
  }
  return with_values;
}

}  // namespace sonde
