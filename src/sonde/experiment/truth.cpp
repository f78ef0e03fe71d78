#include "sonde/experiment/truth.h"

#include <fmt/format.h>

#include <cmath>

#include "sonde/base/error.h"
#include "sonde/experiment/sections.h"
#include "sonde/stats/random.h"

namespace sonde::experiment {

std::vector<double> Truth::get_means(const Point& point) const {
  const Space& space = source_.study.space;
  // Common random numbers make the truth's own error cancel between points.
  if (source_.replications > 0) return simulate_means(point, "truth", true);
  if (source_.formulas.empty()) {
    const auto row = source_.table.find(space.make_point_key(point));
    if (row != source_.table.end()) return row->second.means;
    throw InputError(fmt::format("truth.file has no row for {}; add one", space.describe(point)));
  }
  std::vector<double> values;
  for (const Expression& formula : source_.formulas) {
    values.push_back(formula(point));
    if (!std::isfinite(values.back())) {
      throw InputError(
          fmt::format("the formula of `truth` is {} at {}; correct the formula or the ranges",
                      values.back(), space.describe(point)));
    }
  }
  return values;
}

std::vector<double> Truth::simulate_for_repeat(const Point& point, int repeat) const {
  return simulate_means(point, fmt::format("truth{}", repeat), false);
}

std::vector<double> Truth::simulate_means(const Point& point, const std::string& stream,
                                          bool common) const {
  const std::span points(&point, 1);
  const std::string key =
      fmt::format("{}-{}-{:016x}", stream, source_.key, hash_text(format_points(points)));
  // If two repeats need the same point, the second waits and then finds it in the journal.
  const std::lock_guard lock(key_mutexes_[hash_text(key) % key_mutexes_.size()]);
  if (const auto known = journal_.find(key)) return known->copy_curve(Curve::truth);

  const StudyConfig& study = source_.study;
  std::vector<Run> runs =
      plan_runs(points, study.space.top_fidelity(), source_.replications,
                derive_seed(study.seed, hash_text(stream)), {.common_random_numbers = common});
  Simulator(study, environment_, key).simulate(runs);
  require_good_run(runs, study.space);
  Record record;
  for (std::size_t output = 0; output < study.outputs.size(); ++output) {
    record.get_curve(Curve::truth)
        .push_back(make_dataset(study.space, runs, output).points[0].summary.mean);
  }
  journal_.add(key, record);
  return record.copy_curve(Curve::truth);
}

}  // namespace sonde::experiment
