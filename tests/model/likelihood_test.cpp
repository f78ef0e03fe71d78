// Every likelihood passes the same checks, against its own distribution integrated by brute force.
#include "sonde/model/likelihood/likelihood.h"

#include "fixtures.h"
#include "sonde/model/likelihood/basic_distributions.h"

namespace sonde::gp {
namespace {

struct LikelihoodCase {
  const char* name;
  LikelihoodPtr likelihood;
  LatentState location;
  /// Half the width of the cell whose probability represents a value's.
  double cell = 1e-4;
};

std::vector<LikelihoodCase> make_likelihood_cases() {
  const Origin zero{.max_distance = 50, .median_distance = 3};
  const Origin ceiling{.anchor = 7, .sign = -1, .max_distance = 50, .median_distance = 3};
  return {{"normal", make_normal_likelihood({}), {2, 0.5}},
          {"heavy", make_student_t_likelihood({}), {2, 0.5}},
          {"lognormal", make_lognormal_likelihood(zero), {-4, 0.4}},
          {"soft ceiling", make_log_sinh_likelihood(ceiling), {0.3, 0.8}},
          {"gamma", make_gamma_likelihood(zero), {1, 0.6}},
          {"mirrored gamma", make_gamma_likelihood(ceiling), {1, 0.6}},
          {"bernoulli", make_bernoulli_likelihood({}), {-1, 1}, 0.5},
          {"side", make_step_likelihood(), {0.02, 1}, 0.5},
          {"poisson", make_count_likelihood(zero), {1, 1}, 0.5},
          {"counts", make_count_likelihood(zero), {1, 3}, 0.5},
          {"zeros", make_compound_poisson_likelihood(zero), {0.5, 4}},
          {"ceiling mass", make_compound_poisson_likelihood(ceiling), {0.5, 4}}};
}

DesignPoint draw_design_point(const Distribution& distribution, int runs, Random& random) {
  std::vector<Replicate> values(runs);
  for (int r = 0; r < runs; ++r) values[r] = {r + 1, distribution.draw(random)};
  return make_design_point({{0.5}}, values);
}

}  // namespace

TEST_CASE("each likelihood's mean and variance are those of its distribution") {
  constexpr int kSlices = 20'000;
  for (const LikelihoodCase& test_case : make_likelihood_cases()) {
    const LikelihoodPtr& likelihood = test_case.likelihood;
    const LatentState& location = test_case.location;
    INFO(test_case.name);
    const DistributionPtr distribution = likelihood->make_run_distribution(location);
    std::vector<Replicate> values(kSlices);
    for (int k = 0; k < kSlices; ++k) values[k].value = distribution->quantile((k + 0.5) / kSlices);
    const ReplicationSummary actual = summarize_replicates(values);
    CHECK(likelihood->mean(location) == Approx(actual.mean).epsilon(2e-3));
    // The slices miss the last 1% of the variance of Student's t.
    CHECK(likelihood->variance(location) == Approx(actual.variance).epsilon(0.02));
  }
}

TEST_CASE("each likelihood's quantile inverts its CDF, and level variance widens both") {
  for (const LikelihoodCase& test_case : make_likelihood_cases()) {
    const LikelihoodPtr& likelihood = test_case.likelihood;
    const LatentState& location = test_case.location;
    const DistributionPtr distribution = likelihood->make_run_distribution(location);
    const DistributionPtr uncertain =
        likelihood->make_run_distribution({location.level, location.dispersion, 0.5});
    const DistributionPtr both = make_mixture_distribution({{0.3, distribution}, {0.7, uncertain}});
    for (const double probability : {0.001, 0.2, 0.5, 0.9, 0.999}) {
      for (const DistributionPtr& each : {distribution, both}) {
        CAPTURE(test_case.name, probability);
        const double value = each->quantile(probability);
        CHECK(likelihood->is_in_support(value));
        CHECK(each->cdf(value) >= probability - 1e-6);
        CHECK(each->cdf(value - 1e-5) <= probability + 1e-6);
      }
    }
    const auto width = [](const DistributionPtr& of) {
      return of->quantile(0.99) - of->quantile(0.01);
    };
    CHECK(width(uncertain) >= width(distribution));
  }
}

TEST_CASE("each likelihood's transformed data recover the level and the dispersion") {
  Random random(1);
  for (const LikelihoodCase& test_case : make_likelihood_cases()) {
    const LikelihoodPtr& likelihood = test_case.likelihood;
    const LatentState& location = test_case.location;
    if (likelihood->traits().scale == WorkingScale::log_odds) continue;
    INFO(test_case.name);
    const ReplicationSummary working =
        likelihood
            ->transform_data(
                draw_design_point(*likelihood->make_run_distribution(location), 20'000, random))
            .design_point.summary;
    CHECK(working.mean == Approx(location.level).margin(0.04));
    CHECK(working.variance == Approx(location.dispersion).epsilon(0.08));
  }
}

TEST_CASE("pairs of gamma runs show their dispersion without bias") {
  constexpr int kPairs = 4000;
  const LikelihoodPtr likelihood = make_gamma_likelihood({.max_distance = 50});
  Random random(2);
  double dispersion = 0;
  for (int pair = 0; pair < kPairs; ++pair) {
    dispersion += likelihood
                      ->transform_data(
                          draw_design_point(*likelihood->make_run_distribution({1, 1}), 2, random))
                      .design_point.summary.variance;
  }
  // Their own variance over their squared mean averages 2/3, and the standard error here is 0.02.
  CHECK(dispersion / kPairs == Approx(1).margin(0.15));
}

TEST_CASE("log likelihood ratios match the run distribution") {
  Random random(3);
  for (const LikelihoodCase& test_case : make_likelihood_cases()) {
    const LikelihoodPtr& likelihood = test_case.likelihood;
    const LatentState& location = test_case.location;
    // Those with extra dispersion are fitted by a quasi-likelihood.
    if (likelihood->traits().gaussian || location.dispersion > 1) continue;
    INFO(test_case.name);
    const DesignPoint design_point =
        draw_design_point(*likelihood->make_run_distribution(location),
                          likelihood->traits().unbiased ? 6 : 1, random);
    const LatentState moved{location.level + 0.03, location.dispersion};
    double expected = 0;
    for (const Replicate& run : design_point.replicates) {
      const auto mass = [&](const DistributionPtr& distribution) {
        return distribution->cdf(run.value + test_case.cell) -
               distribution->cdf(run.value - test_case.cell);
      };
      expected += std::log(mass(likelihood->make_run_distribution(moved)) /
                           mass(likelihood->make_run_distribution(location)));
    }
    CHECK(likelihood->log_likelihood(design_point, moved) -
              likelihood->log_likelihood(design_point, location) ==
          Approx(expected).margin(1e-3));
  }
}

}  // namespace sonde::gp
