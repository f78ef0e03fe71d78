#include "search_problems.h"

#include <dlfcn.h>
#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <stdexcept>

#include "sonde/stats/random.h"
#include "sonde_plugin.h"

namespace sonde::bench {
namespace {

struct NamedRange {
  std::string name;
  double lower = 0;
  double upper = 1;
};
using Ranges = std::vector<NamedRange>;

std::string format_factors(const Ranges& ranges) {
  std::string yaml;
  for (const auto& [name, lower, upper] : ranges)
    yaml += fmt::format("  {}: {{range: [{}, {}]}}\n", name, lower, upper);
  return yaml;
}

Ranges make_box(int factor_count, double lower, double upper) {
  Ranges ranges;
  for (int j = 1; j <= factor_count; ++j) ranges.push_back({fmt::format("x{}", j), lower, upper});
  return ranges;
}

struct PluginCall {
  const sonde_plugin* plugin;
  const Ranges& ranges;
  const Point& point;
  double first_output = NAN;
};

double get_plugin_input(sonde_run* run, const char* name) {
  const auto& call = *static_cast<PluginCall*>(run->host);
  const auto range = std::ranges::find(call.ranges, name, &NamedRange::name);
  if (range != call.ranges.end()) return call.point[range - call.ranges.begin()];
  const sonde_input* input = call.plugin->inputs;
  while (std::string_view(input->name) != name) ++input;
  return std::strtod(input->default_value, nullptr);
}

/// Minimises `sign` times the first output of the plugin at `path`, below the build directory.
SearchProblem load_problem(const std::string& path, const Ranges& ranges, double sign, int budget,
                           Point optimum, int scoring_runs) {
  void* library = dlopen(fmt::format("{}/{}.so", SONDE_BUILD_DIRECTORY, path).c_str(), RTLD_NOW);
  if (library == nullptr) throw std::runtime_error(dlerror());
  const sonde_plugin* plugin =
      reinterpret_cast<decltype(&sonde_plugin_entry)>(dlsym(library, SONDE_PLUGIN_ENTRY))();
  const auto simulate = [=](const Point& point, std::int64_t seed) {
    PluginCall call{plugin, ranges, point};
    sonde_run run{.size = sizeof(sonde_run), .host = &call, .seed = seed, .replication = 1};
    run.text = [](sonde_run*, const char*) { return ""; };
    run.number = get_plugin_input;
    run.set = [](sonde_run* self, const char* name, double value) {
      auto& host = *static_cast<PluginCall*>(self->host);
      if (std::string_view(name) == host.plugin->outputs[0].name) host.first_output = value;
    };
    run.fail = [](sonde_run*, const char*) { return 1; };
    if (plugin->run(&run) != 0) throw std::runtime_error(path + ": a run failed");
    return sign * call.first_output;
  };
  return {plugin->name, format_factors(ranges), budget, simulate, std::move(optimum), scoring_runs};
}

/// A stochastic activity network: the longest path, with exponential arcs of mean x, plus sum 1/x.
double simulate_network(const Point& x, std::int64_t seed) {
  constexpr std::array kTails{0, 0, 1, 1, 1, 2, 3, 3, 4, 4, 5, 6, 7};
  constexpr std::array kHeads{1, 2, 2, 3, 5, 5, 4, 6, 5, 7, 8, 7, 8};
  Random random(seed);
  std::array<double, 9> times{};
  double cost = 0;
  for (std::size_t arc = 0; arc < x.size(); ++arc) {
    const double finish = times[kTails[arc]] - x[arc] * std::log(random.uniform());
    times[kHeads[arc]] = std::max(times[kHeads[arc]], finish);
    cost += 1 / x[arc];
  }
  return times.back() + cost;
}

/// A mine that starts, stops and sells at threshold prices. Most of the region is a plateau.
double simulate_mine(const Point& x, std::int64_t seed) {
  Random random(seed);
  double price = 100;
  double stock = 0;
  double loss = 0;
  bool is_producing = false;
  for (int day = 0; day < 365; ++day) {
    const double drift = std::copysign(std::pow(std::abs(100 - price), 0.25), 100 - price);
    price = std::clamp(price + drift + 7.5 * random.normal(), 0.0, 200.0);
    is_producing = stock < 7000 && (is_producing ? price > x[1] : price >= x[0]);
    if (is_producing) {
      stock += 100;
      loss += 100 * 100;
    }
    if (price >= x[2]) loss -= price * std::exchange(stock, 0);
    loss += stock;
  }
  return loss;
}

double get_bowl_centre(std::size_t j) { return 0.1 + 0.08 * static_cast<double>(7 * j % 10); }

/// A skewed bowl with interactions, whose factors differ in curvature and in optimal value.
double simulate_bowl(const Point& x, std::int64_t seed) {
  double loss = 10 + 0.5 * Random(seed).normal();
  double previous = 0;
  for (std::size_t j = 0; j < x.size(); ++j) {
    const double offset = x[j] - get_bowl_centre(j);
    const double z = (j % 2 == 0 ? 3 : -3) * (offset + 0.5 * std::exchange(previous, offset));
    loss += static_cast<double>(1 + j % 3) * (std::expm1(z) - z);
  }
  return loss;
}

/// Deterministic, with a kink at the optimum of each factor.
double simulate_kinks(const Point& x, std::int64_t /*seed*/) {
  double loss = 1;
  for (std::size_t j = 0; j < x.size(); ++j) {
    const double offset = x[j] - get_bowl_centre(j);
    loss += std::max(offset, -4 * offset);
  }
  return loss;
}

Point make_bowl_optimum(std::size_t factor_count) {
  Point optimum(factor_count);
  for (std::size_t j = 0; j < factor_count; ++j) optimum[j] = get_bowl_centre(j);
  return optimum;
}

}  // namespace

std::vector<SearchProblem> make_search_problems() {
  const Point network_optimum{1.15, 2.0,  1.85, 1.15, 2.2, 1.45, 1.35,
                              1.5,  1.55, 1.6,  1.2,  1.5, 1.3};
  return {
      load_problem("corpus/capacity",
                   {{"cutting", 0.7, 3}, {"welding", 0.7, 3}, {"painting", 0.7, 3}}, 1, 120,
                   {1.58, 1.43, 1.72}, 300),
      load_problem("corpus/loanbook",
                   {{"margin", 0.02, 0.12}, {"exposure", 0.6, 1.6}, {"collateral", 0.5, 0.8}}, -1,
                   100, {0.12, 1.6, 0.8}, 10'000),
      load_problem("plugins/hartmann6", make_box(6, 0, 1), 1, 200,
                   {0.20169, 0.150011, 0.476874, 0.275332, 0.311652, 0.6573}, 2000),
      {"mine", format_factors(make_box(3, 0, 200)), 200, simulate_mine, {101, 100, 60}, 400},
      {"network", format_factors(make_box(13, 0.01, 20)), 300, simulate_network, network_optimum,
       20'000},
      {"bowl", format_factors(make_box(10, 0, 1)), 250, simulate_bowl, make_bowl_optimum(10), 5000},
      {"kinks", format_factors(make_box(5, 0, 1)), 150, simulate_kinks, make_bowl_optimum(5), 1}};
}

}  // namespace sonde::bench
