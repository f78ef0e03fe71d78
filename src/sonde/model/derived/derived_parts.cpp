#include "sonde/model/derived/derived_parts.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <utility>

#include "sonde/stats/distributions.h"

namespace sonde::derived {
namespace {

// Subtracting the offset would round, and counts would cease to be integers. So a value that the
// source has is looked up.
Dataset remove_offset(Dataset dataset, const Dataset& source, const Terms& offset) {
  std::map<std::pair<Location, double>, double> originals;
  for (const DesignPoint& point : source.points) {
    const double shift = offset(point.location.point);
    for (const Replicate& run : point.replicates) {
      originals[{point.location, run.value + shift}] = run.value;
    }
  }
  for (DesignPoint& point : dataset.points) {
    const double shift = offset(point.location.point);
    point.summary.mean -= shift;
    for (Replicate& run : point.replicates) {
      const auto original = originals.find({point.location, run.value});
      run.value = original == originals.end() ? run.value - shift : original->second;
    }
  }
  return dataset;
}

/// The posterior probability that the mean response satisfies the inequality.
Prediction estimate_noise_free_event(const Inequality& inequality, const Point& point,
                                     const Prediction& response) {
  const double threshold = -inequality.exact(point);
  const double margin = (inequality.below ? 1 : -1) * (threshold - response.mean);
  const double probability =
      margin == 0 ? 0.5 : normal_cdf(margin / response.se_towards(threshold));
  const double tail = normal_cdf(-kZ95);
  return {.mean = probability,
          .variance = probability * (1 - probability),
          .lower_margin = probability < 1 - tail ? probability : 0,
          .upper_margin = probability > tail ? 1 - probability : 0,
          .lower_bound = 0,
          .upper_bound = 1};
}

}  // namespace

ModelParts add_offset(const ModelPtr& source, const Terms& offset, const std::string& name) {
  auto dataset = std::make_shared<Dataset>(source->dataset());
  dataset->name = name;
  for (DesignPoint& point : dataset->points) {
    const double shift = offset(point.location.point);
    point.summary.mean += shift;
    for (Replicate& run : point.replicates) run.value += shift;
  }
  ModelParts parts{.dataset = dataset, .predictor = source, .summary = source->summary()};
  if (!offset.terms.empty()) {
    dataset->domain = {};
    parts.transform.offset = offset;
  }
  parts.refit = [source, offset, name](Dataset replacement) {
    const ModelPtr refitted =
        refit_model(*source, remove_offset(std::move(replacement), source->dataset(), offset));
    return std::make_shared<FittedModel>(add_offset(refitted, offset, name));
  };
  return parts;
}

ModelPtr make_zero_model(const Dataset& dataset) {
  auto zeros = std::make_shared<Dataset>();
  for (const DesignPoint& point : dataset.points) {
    std::vector<Replicate> runs = point.replicates;
    for (Replicate& run : runs) run = {run.number};
    zeros->points.push_back(make_design_point(point.location, std::move(runs)));
  }
  return std::make_shared<FittedModel>(ModelParts{
      .dataset = zeros,
      .predictor = make_constant_predictor(zeros, 0),
      .summary = {.description = "an exact formula of the factors", .deterministic = true},
      .refit = make_zero_model});
}

Functional make_quantile_functional(double level, const Terms& offset) {
  return {[=](const Point& point, const RunStatistics& statistics) {
            Prediction quantile = statistics.estimate_quantile(level);
            const double shift = offset(point);
            for (double* value : {&quantile.mean, &quantile.lower_bound, &quantile.upper_bound}) {
              *value += shift;
            }
            return quantile;
          },
          [=](const Point& point, const RunStatistics& statistics) {
            return statistics.estimate_quantile_mean(level) + offset(point);
          }};
}

// By the Gauss-Laguerre rule in the logarithm of the tail probability. The errors of the quantiles
// are taken to be fully correlated.
Functional make_tail_mean_functional(double level, const Terms& offset) {
  static constexpr std::array kNodes{0.4157745568, 2.2942803603, 6.2899450829};
  static constexpr std::array kWeights{0.7110930099, 0.2785177336, 0.0103892565};
  return {[=](const Point& point, const RunStatistics& statistics) {
    Prediction mean{.mean = offset(point), .lower_margin = 0, .upper_margin = 0};
    for (std::size_t k = 0; k < kNodes.size(); ++k) {
      const double tail = std::min(level, 1 - level) * std::exp(-kNodes[k]);
      const Prediction quantile = statistics.estimate_quantile(level < 0.5 ? tail : 1 - tail);
      mean.mean += kWeights[k] * quantile.mean;
      mean.lower_margin += kWeights[k] * quantile.get_lower_margin();
      mean.upper_margin += kWeights[k] * quantile.get_upper_margin();
      mean.noise_variance = quantile.noise_variance;
    }
    mean.variance = square((mean.lower_margin + mean.upper_margin) / (2 * kZ95));
    return mean;
  }};
}

Functional make_sd_functional(bool includes_noise) {
  return {[=](const Point&, const RunStatistics& statistics) {
    return includes_noise ? statistics.estimate_sd() : Prediction();
  }};
}

Functional make_probability_functional(const Inequality& inequality, bool includes_noise) {
  // The inequality holds, or if not `below` fails, exactly if the stochastic part is at most this.
  const auto get_threshold = [inequality](const Point& point, const RunStatistics& statistics) {
    const double root = -inequality.exact(point);
    return inequality.below == inequality.or_equal ? root : statistics.get_predecessor(root);
  };
  const bool below = inequality.below;
  return {.estimate =
              [=](const Point& point, const RunStatistics& statistics) {
                if (!includes_noise)
                  return estimate_noise_free_event(inequality, point,
                                                   statistics.predictive.prediction);
                Prediction cdf = statistics.estimate_probability(get_threshold(point, statistics));
                if (below) return cdf;
                cdf.mean = 1 - cdf.mean;
                std::swap(cdf.lower_margin, cdf.upper_margin);
                return cdf;
              },
          // A pseudo-count of 0.5 keeps the probability inside (0, 1).
          .predict_event =
              [=](const Point& point, const RunStatistics& statistics) {
                const double cdf = statistics.new_run_cdf(get_threshold(point, statistics));
                return ((below ? cdf : 1 - cdf) * statistics.runs + 0.5) / (statistics.runs + 1);
              }};
}

}  // namespace sonde::derived
