// sonde._core, declared in python/sonde/_core.pyi. Text is passed as bytes, since paths and
// simulator output need not be UTF-8.
#include <nanobind/nanobind.h>
#include <nanobind/stl/filesystem.h>
#include <nanobind/stl/map.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/shared_ptr.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include <algorithm>
#include <cmath>
#include <cstring>

#include "python/call.h"
#include "python/descriptions.h"
#include "python/worker_workspaces.h"
#include "sonde/base/secrets.h"
#include "sonde/base/text.h"
#include "sonde/sim/installation.h"
#include "sonde/study/disk/study_cache.h"

namespace sonde::python {
namespace {

namespace nb = nanobind;

struct CacheHandle {
  std::shared_ptr<StudyCache> cache = std::make_shared<StudyCache>();
};

std::string to_string(const nb::bytes& bytes) { return {bytes.c_str(), bytes.size()}; }
nb::bytes to_bytes(const std::string& text) { return nb::bytes(text.data(), text.size()); }

std::vector<std::string> to_strings(const std::vector<nb::bytes>& values) {
  std::vector<std::string> texts(values.size());
  std::ranges::transform(values, texts.begin(), to_string);
  return texts;
}

const commands::Command& find_any_command(const std::string& name) {
  for (const commands::Command* command : {&get_factors_command(), &get_means_command()}) {
    if (command->name == name) return *command;
  }
  return commands::find_command(name);
}

std::shared_ptr<Call> start_call(
    const std::string& name, const std::vector<nb::bytes>& operands,
    const std::map<std::string, std::vector<nb::bytes>>& options,
    const std::map<std::string, nb::bytes>& tables,
    const std::map<std::string, std::vector<std::string>>& categorical_columns,
    const nb::bytes& study, bool text, int slot_count,
    const std::map<std::string, std::string>& checksums, bool takes_seed,
    const CacheHandle& cache) {
  commands::Arguments arguments{.operands = to_strings(operands), .study = to_string(study)};
  for (const auto& [option, values] : options) arguments.options[option] = to_strings(values);
  for (const auto& [table, csv] : tables) arguments.tables[table] = to_string(csv);
  arguments.categorical_columns = categorical_columns;
  return Call::start(find_any_command(name), std::move(arguments),
                     {.text = text,
                      .slot_count = slot_count,
                      .checksums = checksums,
                      .passes_seed = takes_seed,
                      .cache = cache.cache});
}

/// `value` is a float, the bytes of an array of doubles, or a description of a non-numeric value.
sim::ParsedValue parse_value(nb::handle value) {
  sim::ParsedValue reading;
  if (nb::isinstance<nb::str>(value)) {
    reading.invalid_text = nb::cast<std::string>(value);
  } else if (nb::isinstance<nb::bytes>(value)) {
    const auto bytes = nb::borrow<nb::bytes>(value);
    const std::size_t count = bytes.size() / sizeof(double);
    reading.is_too_long = count > sim::kMaxSeriesLength;
    if (count == 0 || reading.is_too_long) return reading;
    reading.values.resize(count);
    std::memcpy(reading.values.data(), bytes.c_str(), count * sizeof(double));
  } else {
    reading.add(nb::cast<double>(value));
  }
  return reading;
}

void deliver_values(Call& call, std::int64_t run, const nb::dict& values, double seconds) {
  sim::ParsedValues readings;
  for (const auto& [name, value] : values) {
    readings[nb::cast<std::string>(name)] = parse_value(value);
  }
  const nb::gil_scoped_release released;
  call.runs().deliver(run, readings, seconds);
}

void deliver_failure(Call& call, std::int64_t run, std::string cause, std::string detail,
                     double seconds) {
  RunResult result = sim::make_failed_result(std::move(cause), std::move(detail));
  result.seconds = seconds;
  call.runs().deliver(run, std::move(result));
}

nb::object take_run(Call& call) {
  const std::optional<Run> run = call.runs().take_run();
  if (!run) return nb::none();
  return nb::make_tuple(run->id, run->point, run->fidelity, run->replication, run->seed);
}

nb::list take_messages(Call& call) {
  nb::list messages;
  for (const Message& message : call.take_messages()) {
    messages.append(nb::make_tuple(message.kind, to_bytes(message.text)));
  }
  return messages;
}

nb::object get_progress(const Call& call) {
  const auto progress = call.get_progress();
  if (!progress) return nb::none();
  return nb::make_tuple(progress->first, to_bytes(progress->second));
}

/// The CSV cell of each double in `bytes`; empty for NaN.
nb::list format_numbers(const nb::bytes& bytes) {
  nb::list cells;
  for (std::size_t offset = 0; offset + sizeof(double) <= bytes.size(); offset += sizeof(double)) {
    double value = 0;
    std::memcpy(&value, bytes.c_str() + offset, sizeof value);
    cells.append(nb::str(std::isnan(value) ? "" : format_number(value).c_str()));
  }
  return cells;
}

nb::tuple to_tuple(const Column& column) {
  nb::dict texts;
  for (const auto& [text, code] : column.codes_by_text) texts[nb::int_(code)] = to_bytes(text);
  return nb::make_tuple(to_bytes(column.name),
                        nb::bytes(column.numbers.data(), column.numbers.size() * sizeof(double)),
                        nb::bytes(column.codes.data(), column.codes.size() * sizeof(std::int32_t)),
                        texts, column.all_integers);
}

nb::tuple get_outcome(const Call& call) {
  const Outcome* outcome = call.get_outcome();
  if (outcome == nullptr) throw std::logic_error("the call has not finished");
  nb::list columns;
  for (const Column& column : outcome->columns) columns.append(to_tuple(column));
  return nb::make_tuple(outcome->kind, to_bytes(outcome->text), columns);
}

void define_module(nb::module_& module) {
  using nb::literals::operator""_a;
  // A traceback that lives until process exit may reference a Call.
  nb::set_leak_warnings(false);
  module.attr("version") = SONDE_VERSION;
  module.def("describe_commands", [] { return describe_commands().dump(); });
  module.def("get_program_directory", [] { return to_bytes(get_program_directory().string()); });
  module.def("redact_secrets", [](const std::string& text) { return redact_secrets(text); });
  module.def("format_numbers", format_numbers);
  // A copy starts empty. The C++ side owns the cache, so a command's thread can release it without
  // the GIL.
  nb::class_<CacheHandle>(module, "StudyCache")
      .def(nb::init<>())
      .def("__reduce__", [](nb::handle self) { return nb::make_tuple(self.type(), nb::tuple()); });
  const nb::call_guard<nb::gil_scoped_release> without_gil;
  nb::class_<WorkerWorkspaces>(module, "Workspaces")
      .def(nb::init<const std::filesystem::path&, const std::filesystem::path&>())
      .def("begin_run", &WorkerWorkspaces::begin_run, without_gil)
      .def("poll", &WorkerWorkspaces::poll, without_gil)
      .def("end_run", &WorkerWorkspaces::end_run, without_gil)
      .def("close", &WorkerWorkspaces::close, without_gil);
  nb::class_<Call>(module, "Call")
      .def("fileno", &Call::event_descriptor)
      .def("notify", &Call::notify)
      .def("take_messages", take_messages)
      .def("get_progress", get_progress)
      .def("get_setup", [](Call& call) { return call.runs().get_setup().dump(); })
      .def("take_run", take_run)
      .def("deliver_values", deliver_values)
      .def("deliver_failure", deliver_failure, without_gil)
      .def("cancel", &Call::cancel)
      .def("is_finished", [](const Call& call) { return call.get_outcome() != nullptr; })
      .def("get_outcome", get_outcome);
  module.def("start_call", start_call, "name"_a, "operands"_a, "options"_a, "tables"_a,
             "categorical_columns"_a, "study"_a, "text"_a, "slot_count"_a, "checksums"_a,
             "takes_seed"_a, "cache"_a);
}

}  // namespace
}  // namespace sonde::python

// NOLINTNEXTLINE(performance-unnecessary-value-param): the macro declares it.
NB_MODULE(_core, module) { sonde::python::define_module(module); }
