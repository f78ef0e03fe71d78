#include <fmt/format.h>

#include <algorithm>
#include <chrono>
#include <cmath>

#include "sonde/api/errors.h"
#include "sonde/api/rows.h"
#include "sonde/base/text.h"
#include "sonde/commands/snapshots.h"
#include "sonde/model/averaging/averaged_model.h"
#include "sonde/sonde.h"
#include "sonde/study/disk/reader.h"
#include "sonde/study/in_memory.h"

namespace sonde {

double Value::number() const {
  if (!is_number_)
    throw Error(fmt::format("'{}' is a level, not a number", make_printable(level_)));
  return number_;
}

std::string Value::text() const { return is_number_ ? format_number(number_) : level_; }

struct Metamodel::State {
  Snapshot study;
  std::vector<std::string> notes;

  static State fitted(const ImportedStudy& imported) {
    return {commands::fit_in_memory(imported), imported.runs.notes};
  }

  Warn make_note_collector() {
    return [this](const std::string& sentence) { notes.push_back(sentence); };
  }
};

Metamodel::Metamodel(State state) {
  if (state.study.models.empty()) {
    throw InputError("no run has a value for every output, so there is nothing to fit");
  }
  state_ = std::make_shared<const State>(std::move(state));
}

Metamodel Metamodel::fit(const std::vector<Row>& runs, const std::vector<std::string>& outputs,
                         const Settings& settings) {
  return api::with_public_errors([&] {
    return Metamodel(State::fitted(
        api::infer_study_from_rows(runs, {.outputs = outputs, .overrides = settings})));
  });
}

Metamodel Metamodel::fit_file(const std::filesystem::path& table,
                              const std::vector<std::string>& outputs, const Settings& settings) {
  return api::with_public_errors([&] {
    return Metamodel(
        State::fitted(import_study(table, {.outputs = outputs, .overrides = settings})));
  });
}

Metamodel Metamodel::open(const std::filesystem::path& study, const Settings& settings) {
  return api::with_public_errors([&] {
    State state;
    state.study = read_study({.path = study, .overrides = settings}, ModelRequirement::required,
                             state.make_note_collector());
    return Metamodel(std::move(state));
  });
}

Metamodel Metamodel::run(const std::filesystem::path& study, const Settings& settings) {
  return api::with_public_errors([&] {
    State state;
    state.study =
        commands::run_to_end({.path = study, .overrides = settings}, state.make_note_collector());
    return Metamodel(std::move(state));
  });
}

Metamodel Metamodel::explore(const std::string& yaml, const Simulator& simulator) {
  return api::with_public_errors([&] {
    const StudyConfig config = parse_study_config(yaml);
    return Metamodel({run_in_memory(config, [&](const Run& run) {
      const auto start = std::chrono::steady_clock::now();
      RunResult result =
          api::parse_result(config, simulator(api::make_input_row(config, run), run.seed));
      result.seconds =
          std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
      return result;
    })});
  });
}

Estimate Metamodel::predict(const std::string& output, const Row& point) const {
  return predict_all(output, std::vector<Row>(1, point))[0];
}

std::vector<Estimate> Metamodel::predict_all(const std::string& output,
                                             const std::vector<Row>& points) const {
  return api::with_public_errors([&] {
    const std::vector<std::string> names = outputs();
    const auto found = std::find(names.begin(), names.end(), output);
    if (found == names.end()) {
      throw InputError(fmt::format("there is no output '{}'; there are: {}", make_printable(output),
                                   join(names)));
    }
    const Space& space = state_->study.config.space;
    std::vector<Location> locations;
    locations.reserve(points.size());
    for (const Row& point : points)
      locations.push_back({api::parse_point(space, point), space.top_fidelity()});

    std::vector<Estimate> estimates;
    for (const Prediction& at :
         predict_settings(space, state_->study.models.at(found - names.begin()), locations)) {
      estimates.push_back({at.mean, at.se(), at.lower(), at.upper(), at.noise_sd()});
    }
    return estimates;
  });
}

std::vector<std::string> Metamodel::factors() const { return state_->study.config.factor_names(); }
std::vector<std::string> Metamodel::outputs() const {
  return state_->study.config.get_visible_output_names();
}
std::vector<std::string> Metamodel::notes() const { return state_->notes; }

std::vector<Row> Metamodel::runs() const {
  const StudyConfig& config = state_->study.config;
  std::vector<Row> rows;
  for (const Run& run : state_->study.runs) {
    if (run.result.status != RunStatus::ok) continue;
    Row& row = rows.emplace_back(api::make_setting_row(config, run));
    for (std::size_t i = 0; i < config.outputs.size(); ++i) {
      row[config.outputs[i].name] = run.result.outputs[i].value;
    }
  }
  return rows;
}

std::string v1::version() { return SONDE_VERSION; }

}  // namespace sonde
