// Runs as the user selects them: by RUNS, such as 3,40-60, and by --where.
#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <functional>
#include <set>

#include "sonde/base/error.h"
#include "sonde/base/text.h"
#include "sonde/commands/run_editing/run_editing.h"
#include "sonde/space/expression.h"

namespace sonde::commands {
namespace {

struct RunRange {
  std::int64_t first = 0;
  std::int64_t last = 0;
};

RunRange parse_run_range(std::string_view text, std::int64_t last_run) {
  const auto refuse = [&](const std::string& problem) {
    throw InputError(
        fmt::format("RUNS: '{}' {}. Nothing was changed.", make_printable(text), problem));
  };
  const auto number = [&](std::string_view digits) {
    std::int64_t value = 0;
    const auto [end, error] = std::from_chars(digits.begin(), digits.end(), value);
    if (error != std::errc() || end != digits.end() || value < 1) {
      refuse(
          "is not a run or a range of runs; write 7, 40-60, 40- or 3,7,40-60, and give a "
          "formula with --where");
    }
    if (value > last_run) {
      refuse(fmt::format("goes beyond the study's last run, {}; a range such as 40- ends there",
                         last_run));
    }
    return value;
  };
  const std::size_t dash = text.find('-');
  RunRange range{.first = number(trim(text.substr(0, dash)))};
  range.last = dash == std::string_view::npos ? range.first
               : dash + 1 == text.size()      ? last_run
                                              : number(trim(text.substr(dash + 1)));
  if (range.last < range.first)
    refuse(fmt::format("is reversed; write {}-{}", range.last, range.first));
  return range;
}

/// Whether each number up to the last run is named.
std::vector<bool> parse_runs(std::string_view text, std::int64_t last_run) {
  std::vector<bool> named(last_run + 1);
  for (std::size_t start = 0; start <= text.size();) {
    const std::size_t end = std::min(text.find(',', start), text.size());
    const RunRange range = parse_run_range(trim(text.substr(start, end - start)), last_run);
    std::fill(named.begin() + range.first, named.begin() + range.last + 1, true);
    start = end + 1;
  }
  return named;
}

/// Treats a run as a point of a larger space, so that a formula can use all of its columns.
class RunFormula {
 public:
  RunFormula(const std::string& text, const StudyConfig& config, std::span<const Run* const> runs,
             std::span<const SimulatorVersion> versions)
      : space_{config.space.factors} {
    for (std::size_t k = 0; k < config.outputs.size(); ++k) {
      add({config.outputs[k].name}, [k](const Run& run) {
        return run.result.outputs.empty() ? kNaN : run.result.outputs[k].value;
      });
    }
    add({"run"}, [](const Run& run) { return static_cast<double>(run.id); });
    add({"batch"}, &Run::batch);
    add({"replication"}, &Run::replication);
    add({"seed"}, [](const Run& run) { return static_cast<double>(run.seed); });
    add({"seconds"}, [](const Run& run) { return run.result.seconds; });
    add({"version"}, [versions](const Run& run) {
      const auto version = std::ranges::find_if(versions, [&](const SimulatorVersion& each) {
        return std::ranges::binary_search(each.runs, run.id);
      });
      return version == versions.end() ? 0 : static_cast<double>(version->number);
    });
    add(make_qualitative_factor("status", {"pending", "ok", "failed"}),
        [](const Run& run) { return static_cast<int>(run.result.status); });
    if (config.has_fidelities())
      add(make_qualitative_factor("fidelity", config.fidelity_names()), &Run::fidelity);
    std::set<std::string> distinct;
    for (const Run* run : runs) distinct.insert(run->result.cause);
    const std::vector<std::string> causes(distinct.begin(), distinct.end());
    add(make_qualitative_factor("cause", causes), [causes](const Run& run) {
      return static_cast<double>(std::ranges::lower_bound(causes, run.result.cause) -
                                 causes.begin());
    });
    try {
      condition_.emplace(text, space_, config.get_constants());
    } catch (const InputError& error) {
      throw InputError(std::string("--where: ") + error.what());
    }
    if (!condition_->is_condition()) {
      throw InputError(
          fmt::format("--where: '{}' is not true or false; compare it, as in 'run > 40'",
                      make_printable(text)));
    }
  }

  bool matches(const Run& run) const {
    Point values = run.point;
    for (const auto& column : columns_) values.push_back(column(run));
    return (*condition_)(values) == 1;
  }

 private:
  using Column = std::function<double(const Run&)>;

  static Factor make_qualitative_factor(std::string name, std::vector<std::string> levels) {
    return {.name = std::move(name), .kind = FactorKind::qualitative, .levels = std::move(levels)};
  }

  /// The study's own names come first.
  void add(Factor variable, Column column) {
    if (space_.find(variable.name)) return;
    space_.factors.push_back(std::move(variable));
    columns_.push_back(std::move(column));
  }

  Space space_;
  std::vector<Column> columns_;
  std::optional<Expression> condition_;
};

}  // namespace

Operand make_runs_operand() { return {"RUNS", "numbers and ranges, such as 7,40-60 or 40-", true}; }

std::vector<const Run*> select_runs(const Arguments& arguments, StudyWriter& writer) {
  const Study& study = writer.study();
  std::vector<const Run*> runs;
  for (const Run& run : study.runs()) runs.push_back(&run);
  for (const DiscardedRun& discarded : study.discarded()) runs.push_back(&discarded.run);
  std::ranges::sort(runs, {}, &Run::id);
  if (const std::optional<std::string> text = arguments.get_text("where")) {
    const std::vector<SimulatorVersion> versions = writer.store().versions().read();
    const RunFormula formula(*text, study.config(), runs, versions);
    std::erase_if(runs, [&](const Run* run) { return !formula.matches(*run); });
  }
  if (arguments.operands.size() > 1) {
    const std::vector<bool> named =
        parse_runs(arguments.operands[1], study.progress().next_run - 1);
    std::erase_if(runs, [&](const Run* run) { return !named.at(run->id); });
  }
  return runs;
}

}  // namespace sonde::commands
