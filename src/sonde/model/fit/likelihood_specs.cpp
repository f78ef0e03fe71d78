#include "sonde/model/fit/likelihood_specs.h"

#include <algorithm>
#include <cmath>

#include "sonde/model/fit/process_fit.h"
#include "sonde/model/fit/two_regime_fit.h"

namespace sonde::gp {
namespace {

using OptionalOrigin = std::optional<Origin>;

template <LikelihoodPtr (*MakeLikelihood)(const Origin&)>
FitResult make_single_regime(const FitTask& task, const Origin& origin) {
  return fit_likelihood(task, MakeLikelihood(origin));
}

// Without noise, a link is equivalent to a transform of the data.
bool has_plain_noise(const RunValues& values) {
  return values.plain && values.noisy && !values.binary;
}

OptionalOrigin accept_unless_binary(const RunValues& values) {
  return values.binary ? OptionalOrigin() : Origin();
}
OptionalOrigin accept_if_binary(const RunValues& values) {
  return values.binary ? Origin() : OptionalOrigin();
}
OptionalOrigin accept_if_noisy(const RunValues& values) {
  return has_plain_noise(values) ? Origin() : OptionalOrigin();
}

OptionalOrigin find_natural_origin(const RunValues& values) {
  return has_plain_noise(values) ? values.find_natural_origin() : OptionalOrigin();
}

OptionalOrigin find_shifted_origin(const RunValues& values) {
  return has_plain_noise(values) ? values.make_shifted_origin() : OptionalOrigin();
}

OptionalOrigin find_count_origin(const RunValues& values) {
  const bool counts = has_plain_noise(values) && values.whole_numbers && values.sorted.front() >= 0;
  return counts ? values.make_origin(0, 1) : OptionalOrigin();
}

OptionalOrigin find_atom_origin(const RunValues& values) {
  const OptionalOrigin atom = has_plain_noise(values) ? values.find_atom() : OptionalOrigin();
  return atom && atom->anchor == 0 && find_count_origin(values) ? OptionalOrigin() : atom;
}

OptionalOrigin find_antimode_threshold(const RunValues& values) {
  if (!values.plain || values.binary) return std::nullopt;
  const std::optional<double> antimode = values.find_antimode();
  return antimode ? Origin{*antimode} : OptionalOrigin();
}

constexpr LikelihoodSpec kRegimeLikelihoodSpecs[] = {
    {"normal",
     [](const RunValues&) { return OptionalOrigin(Origin()); },
     make_single_regime<make_normal_likelihood>,
     {},
     true,
     true},
    {"gamma", find_natural_origin, make_single_regime<make_gamma_likelihood>,
     OptionalPart::gamma_likelihood},
};

FitResult make_two_regimes(const FitTask& task, const Origin& origin) {
  return fit_two_regimes(task, origin.anchor, kRegimeLikelihoodSpecs);
}

constexpr LikelihoodSpec kLikelihoodSpecs[] = {
    {"normal", accept_unless_binary, make_single_regime<make_normal_likelihood>, {}, true, true},
    {"heavy", accept_if_noisy, make_single_regime<make_student_t_likelihood>,
     OptionalPart::student_t_likelihood},
    {"log", find_natural_origin, make_single_regime<make_lognormal_likelihood>,
     OptionalPart::lognormal_likelihood, true},
    {"log_floor", find_shifted_origin, make_single_regime<make_log_sinh_likelihood>,
     OptionalPart::log_sinh_likelihood, true},
    {"gamma", find_natural_origin, make_single_regime<make_gamma_likelihood>,
     OptionalPart::gamma_likelihood},
    {"binary", accept_if_binary, make_single_regime<make_bernoulli_likelihood>},
    {"count", find_count_origin, make_single_regime<make_count_likelihood>,
     OptionalPart::count_likelihood},
    {"zeros", find_atom_origin, make_single_regime<make_compound_poisson_likelihood>,
     OptionalPart::compound_poisson_likelihood},
    {"regimes", find_antimode_threshold, make_two_regimes, OptionalPart::two_regime_likelihood,
     false, false, false},
};

}  // namespace

std::span<const LikelihoodSpec> get_likelihood_specs() { return kLikelihoodSpecs; }

}  // namespace sonde::gp
