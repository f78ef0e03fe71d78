#include "sonde/config/distribution_keys.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <tuple>

#include "sonde/base/text.h"
#include "sonde/config/sections.h"
#include "sonde/space/input_distribution.h"

namespace sonde {
namespace {

/// The range of an unbounded factor spans the quantiles at this score: 0.1% to 99.9%.
constexpr double kCentralScore = 3.09;
/// From this ratio of sd to mean, a lognormal factor with no range is modeled on a log scale.
constexpr double kLogScaleVariation = 0.5;
/// Admits probabilities that are rounded to three decimals, such as 3 * 0.333.
constexpr double kProbabilitySumTolerance = 1.001e-3;

void check_parameter_keys(const Node& node, MarginalKind kind) {
  const bool has_moments = kind != MarginalKind::uniform && kind != MarginalKind::triangular;
  const std::string_view name = get_enum_name(kMarginalKinds, kind);
  for (const auto& [key, is_required] : {std::pair("mean", has_moments),
                                         {"sd", has_moments},
                                         {"mode", kind == MarginalKind::triangular}}) {
    if (is_required == (node.find(key) != nullptr)) continue;
    node.fail_at(
        key, fmt::format(fmt::runtime(is_required ? "a {} distribution needs `{}`; add it"
                                                  : "a {} distribution takes no `{}`; remove it"),
                         name, key));
  }
}

MarginalSpec read_marginal_spec(const Node& node, const Factor& factor) {
  MarginalSpec spec{.kind = node.at("distribution").choice(kMarginalKinds),
                    .lower = factor.lower,
                    .upper = factor.upper};
  check_parameter_keys(node, spec.kind);
  const bool is_bounded = spec.kind >= MarginalKind::uniform;
  if (!(spec.lower < spec.upper) || (is_bounded && std::isinf(spec.upper - spec.lower))) {
    node.fail_at(
        "range",
        fmt::format("a {} distribution needs a `range` with two different{} ends, such as [0, 1]",
                    node.at("distribution").text(), is_bounded ? " finite" : ""));
  }
  if (const Node* sd = node.find("sd")) {
    const bool is_positive =
        !is_bounded && spec.kind != MarginalKind::normal && spec.kind != MarginalKind::gumbel;
    spec.mean = is_positive ? node.at("mean").positive() : node.at("mean").number();
    spec.sd = sd->positive();
  }
  if (const Node* mode = node.find("mode")) {
    spec.mode = mode->number();
    if (spec.mode < spec.lower || spec.mode > spec.upper)
      mode->fail("the mode must lie within the range; change one of them");
  }
  if (spec.kind == MarginalKind::beta) {
    if (!(spec.mean > spec.lower && spec.mean < spec.upper))
      node.fail_at("mean", "the mean must lie inside the range; change one of them");
    const double max_sd = std::sqrt(spec.mean - spec.lower) * std::sqrt(spec.upper - spec.mean);
    if (spec.sd >= (1 - kEqualityTolerance) * max_sd)
      node.fail_at("sd",
                   fmt::format("with this mean and range, the sd must be below {:g}", max_sd));
  } else if (spec.kind != MarginalKind::triangular &&
             (factor.step > 0 || factor.kind == FactorKind::integer)) {
    // Values are rounded to the nearest step, and the ends get a whole step's probability too.
    const double half_step = (factor.step > 0 ? factor.step : 1) / 2;
    spec.lower -= half_step;
    spec.upper += half_step;
  }
  return spec;
}

MarginalPtr read_quantiles(const Node& list) {
  std::vector<double> values;
  for (const Node& item : list.items()) values.push_back(item.number());
  constexpr std::size_t kMinCount = 17;
  if (values.size() < kMinCount || !std::ranges::is_sorted(values) ||
      values.front() == values.back()) {
    list.fail(fmt::format(
        "expected {0} or more ascending quantiles, at evenly spaced normal scores from -{1} to {1}",
        kMinCount, kMaxTabulatedScore));
  }
  return make_tabulated_marginal(std::move(values));
}

MarginalPtr read_probabilities(const Node& node, const Factor& factor) {
  const double count = factor.value_count();
  if (std::isinf(count))
    node.fail("probabilities need `levels`, or a `range` with a `step`; add one of them");
  const bool is_named = node.is_map() && factor.is_qualitative();
  if (is_named) node.allow_keys(factor.levels);
  const std::span<const Node> items = is_named ? node.entries() : node.items();
  if (static_cast<double>(items.size()) != count) {
    node.fail(
        fmt::format("the factor has {} values, but there are {} probabilities; give one for each",
                    count, items.size()));
  }
  std::vector<double> values;
  std::vector<double> probabilities;
  for (std::size_t i = 0; i < items.size(); ++i) {
    const Node& item = is_named ? node.at(factor.levels[i]) : items[i];
    const auto index = static_cast<double>(i);
    values.push_back(factor.is_qualitative()
                         ? index
                         : factor.snap(factor.lower + index * (factor.step > 0 ? factor.step : 1)));
    probabilities.push_back(item.number());
    if (probabilities.back() < 0) item.fail("a probability cannot be negative; correct it");
  }
  const double sum = std::accumulate(probabilities.begin(), probabilities.end(), 0.0);
  if (std::abs(sum - 1) > kProbabilitySumTolerance) {
    node.fail(fmt::format("the probabilities sum to {:g}; make them sum to 1", sum));
  }
  return std::make_shared<DiscreteMarginal>(std::move(values), std::move(probabilities));
}

void read_tolerance(const Node& node, Factor& factor) {
  factor.tolerance = node.at("tolerance").number();
  if (factor.tolerance < 0)
    node.fail_at("tolerance", "a tolerance is a standard deviation; make it positive");
  if (factor.log_scale) factor.lower_limit = factor.lower * std::numeric_limits<double>::epsilon();
  const Node* limits = node.find("limits");
  if (!limits) return;
  const auto [lower, upper] = read_interval(*limits, true);
  if (lower > factor.lower || upper < factor.upper || lower == upper) {
    limits->fail("the limits must contain the range; widen them, or narrow the range");
  }
  const bool is_integer = factor.kind == FactorKind::integer;
  factor.lower_limit = std::max(factor.lower_limit, is_integer ? std::ceil(lower) : lower);
  factor.upper_limit = is_integer ? std::floor(upper) : upper;
}

/// Sets the limits, and each end of the range that is not given.
void derive_range(const Node& node, Factor& factor) {
  const Marginal& marginal = *factor.distribution;
  const bool is_data = node.find("samples") != nullptr;
  const bool is_integer = factor.kind == FactorKind::integer;
  factor.lower_limit = std::isfinite(factor.lower) ? factor.lower : marginal.lower;
  factor.upper_limit = std::isfinite(factor.upper) ? factor.upper : marginal.upper;
  if (!node.find("distribution")) {
    factor.lower_limit = std::min(factor.lower_limit, marginal.lower);
    factor.upper_limit = std::max(factor.upper_limit, marginal.upper);
  }
  if (std::isinf(factor.lower))
    factor.lower = is_data ? marginal.lower : marginal.to_value(-kCentralScore);
  if (std::isinf(factor.upper))
    factor.upper = is_data ? marginal.upper : marginal.to_value(kCentralScore);
  if (factor.log_scale && factor.lower_limit < 0) {
    node.fail_at("scale",
                 "`scale: log` needs values above 0, but this distribution has others; truncate it "
                 "with a `range`");
  }
  if (is_integer) {
    for (double* end : {&factor.lower, &factor.upper, &factor.lower_limit, &factor.upper_limit})
      *end = std::round(*end) + 0.0;
  } else if (!node.find("range") && !node.find("scale") && node.find("distribution")) {
    factor.log_scale = node.at("distribution").text() == "lognormal" &&
                       marginal.sd > kLogScaleVariation * marginal.mean;
  }
  if (!is_data || (!is_integer && factor.step == 0)) return;
  for (const double value : dynamic_cast<const DiscreteMarginal&>(marginal).values) {
    if (const auto error = check_factor_value(factor, value)) node.fail_at("samples", *error);
  }
}

std::string get_sample_source(const Factor& factor) {
  const auto* column = dynamic_cast<const DiscreteMarginal*>(factor.distribution.get());
  return column ? column->source : "";
}

std::size_t read_correlated_factor(const Node& name, const Space& space) {
  std::vector<std::string> names(space.size());
  std::ranges::transform(space.factors, names.begin(), &Factor::name);
  const std::size_t index = name.choice(names);
  const Factor& factor = space.factors[index];
  if (!factor.is_random())
    name.fail(
        "only a factor that is uncertain or has a tolerance can be correlated; give it a "
        "distribution");
  if (factor.levels.size() > 2 && !factor.ordered)
    name.fail("a rank correlation needs levels that have an order; add `ordered: true`");
  const std::string source = get_sample_source(factor);
  for (const RankCorrelation& pair : space.correlations) {
    for (const std::size_t other : {pair.first, pair.second}) {
      if (other == index || source.empty() || get_sample_source(space.factors[other]) != source)
        continue;
      name.fail(
          fmt::format("the rows of {} are kept together, so only one of its columns can be "
                      "correlated; remove this one or '{}'",
                      make_printable(source), make_printable(names[other])));
    }
  }
  return index;
}

}  // namespace

void read_distribution(const Node& node, SampleReader& samples, Factor& factor) {
  const Node* chosen = nullptr;
  for (const char* key : {"distribution", "quantiles", "samples", "probabilities", "tolerance"}) {
    const Node* value = node.find(key);
    if (value && chosen)
      value->fail(
          fmt::format("a factor cannot have both `{}` and `{}`; remove one", chosen->key(), key));
    if (value) chosen = value;
  }
  const std::string key = chosen ? chosen->key() : "";
  if (key != "distribution") reject_keys(node, {"mean", "sd", "mode"}, "distribution");
  if (key == "tolerance") return read_tolerance(node, factor);
  reject_keys(node, {"limits"}, "tolerance");
  if (!chosen) return;
  if (key == "distribution") {
    const MarginalSpec spec = read_marginal_spec(node, factor);
    factor.distribution = node.with_error_location([&] { return make_marginal(spec); });
  } else if (key == "samples") {
    factor.distribution = samples.read(*chosen, factor);
  } else {
    factor.distribution =
        key == "quantiles" ? read_quantiles(*chosen) : read_probabilities(*chosen, factor);
  }
  if (!factor.is_qualitative()) derive_range(node, factor);
}

void read_correlations(const Node& root, Space& space) {
  const Node* list = root.find("correlations");
  if (!list) return;
  for (const Node& entry : list->items()) {
    entry.allow_keys({"factors", "rank"});
    const Node& names = entry.at("factors");
    if (names.items().size() != 2 || names.items()[0].text() == names.items()[1].text()) {
      names.fail("expected two different factors, as in {factors: [load, demand], rank: 0.6}");
    }
    const std::size_t first = read_correlated_factor(names.items()[0], space);
    space.correlations.push_back({first, first, entry.at("rank").number()});
    const std::size_t second = read_correlated_factor(names.items()[1], space);
    const auto is_same_pair = [&](const RankCorrelation& pair) {
      return std::minmax(pair.first, pair.second) == std::minmax(first, second);
    };
    if (std::ranges::any_of(space.correlations, is_same_pair))
      names.fail("this pair has a correlation already; list it once");
    space.correlations.back().second = second;
    if (!(std::abs(space.correlations.back().rank) < 1)) {
      entry.fail_at("rank", "a rank correlation lies between -1 and 1, and is neither");
    }
  }
  if (!has_valid_correlations(space)) {
    list->fail(
        "these correlations cannot hold together, since their matrix is not positive definite; "
        "weaken them, or list the other pairs, which are otherwise 0");
  }
}

}  // namespace sonde
