#include "sonde-sim/host.h"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <stdexcept>
#include <vector>

namespace sonde::launcher {
namespace {

struct ReportedOutput {
  std::string name;
  std::vector<double> values;
  bool is_series = false;
};

struct Host {
  const RunRequest& request;
  /// In the order first reported.
  std::vector<ReportedOutput> outputs;
  std::string failure;

  ReportedOutput& get_output(const char* name) {
    const auto position =
        std::find_if(outputs.begin(), outputs.end(),
                     [name](const ReportedOutput& entry) { return entry.name == name; });
    return position != outputs.end() ? *position : outputs.emplace_back(ReportedOutput{name});
  }
};

Host& get_host(sonde_run* run) { return *static_cast<Host*>(run->host); }

const char* get_input_text(sonde_run* run, const char* name) {
  const auto& inputs = get_host(run).request.inputs;
  const auto position = inputs.find(name);
  return position == inputs.end() ? nullptr : position->second.c_str();
}

double get_input_number(sonde_run* run, const char* name) {
  const char* text = get_input_text(run, name);
  const auto number = text == nullptr ? std::nullopt : parse_double(text);
  if (!number) get_host(run).failure = fmt::format("--{} needs a number", name);
  return number.value_or(std::nan(""));
}

int is_series(sonde_run* run, const char* name) {
  return get_host(run).request.series.contains(name) ? 1 : 0;
}

void set_output(sonde_run* run, const char* name, double value) {
  get_host(run).get_output(name) = {name, {value}};
}

void append_output(sonde_run* run, const char* name, const double* values, std::size_t count) {
  ReportedOutput& output = get_host(run).get_output(name);
  output.is_series = true;
  output.values.insert(output.values.end(), values, values + count);
}

int fail_run(sonde_run* run, const char* message) {
  get_host(run).failure = message == nullptr ? "the run failed" : message;
  return 1;
}

std::string quote_json(const std::string& text) {
  std::string quoted = "\"";
  for (const char c : text) {
    const bool is_literal = c != '"' && c != '\\' && static_cast<unsigned char>(c) >= ' ';
    quoted += is_literal ? std::string(1, c) : fmt::format("\\u{:04x}", int{c});
  }
  return quoted + '"';
}

std::string to_json(const std::vector<ReportedOutput>& outputs) {
  std::string line = "{";
  for (const ReportedOutput& output : outputs) {
    if (line.size() > 1) line += ", ";
    line += quote_json(output.name) + (output.is_series ? ": [" : ": ");
    for (std::size_t i = 0; i < output.values.size(); ++i) {
      if (i > 0) line += ", ";
      line += std::isfinite(output.values[i]) ? fmt::to_string(output.values[i]) : "null";
    }
    if (output.is_series) line += ']';
  }
  return line + '}';
}

}  // namespace

std::optional<double> parse_double(const std::string& text) {
  double value = 0;
  const char* end = text.data() + text.size();
  const auto result = std::from_chars(text.data() + (text.starts_with('+') ? 1 : 0), end, value);
  if (result.ec != std::errc{} || result.ptr != end) return std::nullopt;
  return value;
}

std::string run_once(const sonde_plugin& plugin, const RunRequest& request) {
  Host host{request};
  sonde_run run{.size = sizeof(sonde_run),
                .host = &host,
                .seed = request.seed,
                .replication = request.replication,
                .text = get_input_text,
                .number = get_input_number,
                .wants_series = is_series,
                .set = set_output,
                .append = append_output,
                .fail = fail_run};
  const int code = plugin.run(&run);
  if (!host.failure.empty()) throw std::runtime_error(host.failure);
  if (code != 0) throw std::runtime_error(fmt::format("the run failed with code {}", code));
  for (const std::string& name : request.series) {
    if (!host.get_output(name.c_str()).is_series) {
      throw std::runtime_error(fmt::format("the simulator gives no series '{}'", name));
    }
  }
  return to_json(host.outputs);
}

}  // namespace sonde::launcher
