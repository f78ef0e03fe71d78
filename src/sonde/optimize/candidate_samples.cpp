#include "sonde/optimize/candidate_samples.h"

#include "sonde/model/multi_output_model.h"
#include "sonde/optimize/incumbent.h"
#include "sonde/stats/distributions.h"

namespace sonde {

double OutputSamples::estimate_variance(Eigen::Index i, Eigen::Index baseline) const {
  if (i == baseline) return marginals[i].variance;
  const Eigen::ArrayXd differences = (values.row(i) - values.row(baseline)) / marginals[i].unit;
  // It is bounded below by its rounding error.
  return std::max((differences - differences.mean()).square().mean(),
                  1e-6 * marginals[baseline].variance);
}

CandidateSamples draw_candidate_samples(const StudyContext& context,
                                        std::span<const Objective> objectives,
                                        std::span<const Point> candidates, int sample_count,
                                        double inflation, Random& random) {
  const std::vector<std::size_t> outputs = get_goal_outputs(objectives);
  std::vector<ModelPtr> models;
  models.reserve(outputs.size());
  for (const std::size_t output : outputs) models.push_back(context.models[output]);
  const std::vector<Location> locations = make_locations(candidates, context.space.top_fidelity());
  const Samples values =
      MultiOutputModel(context.space, models).draw_samples(locations, sample_count, random);
  CandidateSamples samples;
  for (std::size_t k = 0; k < outputs.size(); ++k) {
    OutputSamples& output = samples[outputs[k]] = {models[k]->predict(locations), values[k]};
    for (Eigen::Index i = 0; i < output.values.rows(); ++i) {
      Prediction& marginal = output.marginals[i];
      marginal.variance *= square(inflation);
      marginal.lower_margin *= inflation;
      marginal.upper_margin *= inflation;
      output.values.row(i) = (marginal.mean + inflation * (output.values.row(i) - marginal.mean))
                                 .max(marginal.lower_bound)
                                 .min(marginal.upper_bound);
    }
  }
  return samples;
}

AcquisitionTarget make_regret_target(const StudyContext& context,
                                     std::span<const Objective> objectives,
                                     const Eigen::ArrayXd& spans, std::span<const Point> candidates,
                                     const CandidateSamples& samples,
                                     std::span<const CandidateRegret> regrets) {
  AcquisitionTarget target{
      .reference = make_locations(candidates, context.space.top_fidelity()),
      .output_weights = {context.models.size(),
                         {.importance = 0, .weights = std::vector(candidates.size(), 0.0)}},
      .candidate_points = {candidates.begin(), candidates.end()},
      .models = {context.models.begin(), context.models.end()}};
  const std::vector<Constraint>& constraints = objectives[0].subject_to;
  for (const Objective& objective : objectives) {
    // A constraint concerns the output's level, which differences do not determine.
    if (std::ranges::count(constraints, objective.output, &Constraint::output) > 0) continue;
    std::ranges::transform(regrets,
                           std::back_inserter(target.output_weights[objective.output].baselines),
                           &CandidateRegret::baseline);
  }
  for (Eigen::Index i = 0; i < std::ssize(candidates); ++i) {
    std::map<std::size_t, double> variances;
    for (const auto& [output, values] : samples) {
      const bool uses_level = target.output_weights[output].baselines.empty();
      variances[output] = values.estimate_variance(i, uses_level ? i : regrets[i].baseline);
    }
    Eigen::ArrayXd fractions(spans.size());
    for (Eigen::Index k = 0; k < spans.size(); ++k) {
      const std::size_t output = objectives[k].output;
      fractions[k] =
          square(std::sqrt(variances[output]) * (context.models[output]->unit() / spans[k]));
    }
    std::map<std::size_t, double> probabilities;
    for (Eigen::Index k = 0; k < spans.size() && fractions.sum() > 0; ++k)
      probabilities[objectives[k].output] =
          regrets[i].exclusion_probability * fractions[k] / fractions.sum();
    for (const Constraint& constraint : constraints) {
      const double margin =
          compute_constraint_margin(constraint, samples.at(constraint.output).marginals[i]);
      probabilities[constraint.output] += normal_cdf(-std::min(margin, 6.0));
    }
    double total = 0;
    for (const auto& [output, probability] : probabilities) total += probability;
    for (const auto& [output, probability] : probabilities) {
      if (!(probability > 0 && variances[output] > 0)) continue;
      const double weight = regrets[i].regret * probability / total;
      target.output_weights[output].importance += weight;
      target.output_weights[output].weights[i] += weight / variances[output];
    }
  }
  return target;
}

}  // namespace sonde
