// Failed fits are reported, and only failures that data can cause are caught.
#include <new>
#include <stdexcept>

#include "fixtures.h"
#include "sonde/model/fit/likelihood_selection.h"

namespace sonde::gp {
namespace {

Dataset make_noisy_line() {
  Random random(1);
  return simulate(make_line_design(12), 3,
                  add_noise([](const Location& x) { return 3 * x.point[0]; }, 0.1, random));
}

template <class Error>
ModelOptions make_failing_options(const Error& error) {
  return {.basis = {{"f", [error](const Point&) -> double { throw Error(error); }}}};
}

}  // namespace

TEST_CASE("a numerical failure falls back to a simpler model, with a warning that is restored") {
  const Space space = make_unit_cube(1);
  const ModelOptions options = make_failing_options(NumericalError("singular"));
  CHECK_THROWS_AS(fit_model(space, make_noisy_line(), options), NumericalError);
  const auto policy = FallbackPolicy::if_numerical;
  const ModelPtr model = fit_models(space, {make_noisy_line()}, options, {}, policy).at(0);
  CHECK_THAT(model->summary().fallback_warning, test::has("singular"));
  CHECK(model->summary().warnings.at(0) == model->summary().fallback_warning);
  CHECK(model->predict_mean(make_line_design(3))[1] == Approx(1.5).margin(0.1));

  const std::vector stored{serialize_parameters(*model)};
  const ModelPtr restored =
      restore_models(space, {make_noisy_line()}, options, stored, policy).at(0);
  CHECK(restored->summary().warnings == model->summary().warnings);
  CHECK(restored->predict_mean(make_line_design(3)) == model->predict_mean(make_line_design(3)));
}

TEST_CASE("the fallback catches neither a logic error nor a failed allocation") {
  const auto fit = [](const ModelOptions& options) {
    return fit_models(make_unit_cube(1), {make_noisy_line()}, options, {}, FallbackPolicy::always);
  };
  CHECK_THROWS_AS(fit(make_failing_options(std::out_of_range("index"))), std::out_of_range);
  CHECK_THROWS_AS(fit(make_failing_options(std::bad_alloc())), std::bad_alloc);
}

TEST_CASE("a likelihood whose fit fails is reported, also after a restore and a refit") {
  const LikelihoodSpec specs[] = {
      get_likelihood_specs().front(),
      {"broken", [](const RunValues&) { return std::optional(Origin()); },
       [](const FitTask&, const Origin&) -> FitResult { throw NumericalError("singular"); }}};
  const Space space = make_unit_cube(1);
  const ModelOptions options;
  FitTask task{space, options, std::make_shared<Dataset>(make_noisy_line()), nullptr,
               SearchExtent::local};
  const FitResult result = select_likelihoods(task, specs, 3);
  REQUIRE(result.summary.notes.size() == 1);
  CHECK_THAT(result.summary.notes[0], test::has("'broken'") && test::has("singular"));

  const FittedModel model({.dataset = task.dataset,
                           .parameters = std::make_shared<ModelParameters>(result.parameters)});
  const ModelParameters stored = parse_parameters(serialize_parameters(model)).value();
  task.previous = &stored;
  CHECK(select_likelihoods(task, specs, 3).summary.notes == result.summary.notes);
  task.search.reset();
  CHECK(select_likelihoods(task, specs, 3).summary.notes == result.summary.notes);
}

TEST_CASE("stored parameters that are incomplete or corrupt are rejected or harmless") {
  const Space space = make_unit_cube(1);
  const Dataset dataset = make_noisy_line();
  const StoredParameters stored = serialize_parameters(*fit_model(space, dataset, {}));
  CHECK(restore_model(space, dataset, {}, stored) != nullptr);
  for (const auto& [name, values] : stored) {
    INFO(name);
    for (const std::vector<double>& replacement : {std::vector<double>(), {1e300}, {-1.0, kNaN}}) {
      StoredParameters corrupt = stored;
      corrupt[name] = replacement;
      ModelPtr restored;
      REQUIRE_NOTHROW(restored = restore_model(space, dataset, {}, corrupt));
      if (name == "version") CHECK(restored == nullptr);
    }
  }
}

}  // namespace sonde::gp
