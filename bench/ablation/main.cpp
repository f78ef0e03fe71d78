// Fits one dataset with the named parts disabled, for bench/ablation/run. With --list, prints the
// names of the parts.
//
// Standard input: the factor count, and for each `lower upper is_log level_count`; the run count,
// and for each its point, seed and value; the test point count, and the points.
// Standard output: the CPU seconds, then `mean lower upper` for each test point.
#include <fmt/format.h>

#include <algorithm>
#include <ctime>
#include <iostream>
#include <span>
#include <string_view>
#include <vector>

#include "sonde/base/named.h"
#include "sonde/base/parallel.h"
#include "sonde/model/fit/fit.h"
#include "sonde/model/fit/fit_plan.h"

namespace sonde {
namespace {

constexpr auto kParts = std::to_array<Named<OptionalPart>>({
    {"kernel_search", OptionalPart::kernel_search},
    {"level_patterns", OptionalPart::level_patterns},
    {"input_warping", OptionalPart::input_warping},
    {"log_inputs", OptionalPart::log_inputs},
    {"projections", OptionalPart::projections},
    {"additive_weights", OptionalPart::additive_weights},
    {"structure_averaging", OptionalPart::structure_averaging},
    {"log_link", OptionalPart::log_link},
    {"shifted_log_link", OptionalPart::shifted_log_link},
    {"reciprocal_link", OptionalPart::reciprocal_link},
    {"softplus_link", OptionalPart::softplus_link},
    {"queue_link", OptionalPart::queue_link},
    {"plateau_detection", OptionalPart::plateau_detection},
    {"outlier_screen", OptionalPart::outlier_screen},
    {"student_t_likelihood", OptionalPart::student_t_likelihood},
    {"lognormal_likelihood", OptionalPart::lognormal_likelihood},
    {"log_sinh_likelihood", OptionalPart::log_sinh_likelihood},
    {"gamma_likelihood", OptionalPart::gamma_likelihood},
    {"count_likelihood", OptionalPart::count_likelihood},
    {"compound_poisson_likelihood", OptionalPart::compound_poisson_likelihood},
    {"two_regime_likelihood", OptionalPart::two_regime_likelihood},
    {"likelihood_averaging", OptionalPart::likelihood_averaging},
    {"standard_error_penalty", OptionalPart::standard_error_penalty},
    {"noise_given_mean", OptionalPart::noise_given_mean},
    {"noise_refit", OptionalPart::noise_refit},
    {"noise_kurtosis", OptionalPart::noise_kurtosis},
    {"repeated_search_passes", OptionalPart::repeated_search_passes},
    {"hyperparameter_uncertainty", OptionalPart::hyperparameter_uncertainty},
    {"condensation", OptionalPart::condensation},
    {"mixture_reduction", OptionalPart::mixture_reduction},
});

template <class T>
T read_value() {
  T value{};
  std::cin >> value;
  return value;
}

Space read_space() {
  Space space;
  space.factors.resize(read_value<std::size_t>());
  for (Factor& factor : space.factors) {
    factor.name = fmt::format("x{}", &factor - space.factors.data());
    std::cin >> factor.lower >> factor.upper >> factor.log_scale;
    factor.levels.resize(read_value<std::size_t>());
    if (!factor.levels.empty()) factor.kind = FactorKind::qualitative;
  }
  return space;
}

Point read_point(const Space& space) {
  Point point(space.size());
  for (double& coordinate : point) std::cin >> coordinate;
  return point;
}

void fit_and_predict(const ModelOptions& options) {
  const Space space = read_space();
  std::vector<Run> runs(read_value<std::size_t>());
  for (Run& run : runs) {
    run.point = read_point(space);
    std::cin >> run.seed;
    run.result = {RunStatus::ok, {{read_value<double>()}}};
  }
  std::vector<Location> locations(read_value<std::size_t>());
  for (Location& location : locations) location.point = read_point(space);

  const std::clock_t start = std::clock();
  const std::vector<Prediction> predictions =
      fit_model(space, make_dataset(space, runs, 0), options)->predict(locations);
  fmt::print("{}\n", static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC);
  for (const Prediction& prediction : predictions)
    fmt::print("{} {} {}\n", prediction.mean, prediction.lower(), prediction.upper());
}

}  // namespace
}  // namespace sonde

int main(int argc, char** argv) {
  using sonde::kParts;
  std::cin.exceptions(std::ios::failbit);
  sonde::set_thread_count(1);
  sonde::ModelOptions options;
  for (const std::string_view name : std::span(argv, argc).subspan(1)) {
    if (name == "--list") {
      for (const auto& part : kParts) fmt::print("{}\n", part.name);
      return 0;
    }
    const auto part =
        std::ranges::find_if(kParts, [&](const auto& entry) { return entry.name == name; });
    if (part == kParts.end()) {
      fmt::print(stderr, "unknown part '{}'; --list prints the names\n", name);
      return 2;
    }
    options.disabled_parts.push_back(part->value);
  }
  sonde::fit_and_predict(options);
}
