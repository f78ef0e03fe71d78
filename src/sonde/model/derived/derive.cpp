#include "sonde/model/derived/derive.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <deque>

#include "sonde/base/text.h"
#include "sonde/model/data/run_values.h"
#include "sonde/model/derived/derived_parts.h"
#include "sonde/model/derived/system_condition.h"

namespace sonde {
namespace derived {
namespace {

std::vector<std::size_t> get_source_outputs(const Expression& formula, std::size_t factor_count) {
  std::vector<std::size_t> sources;
  for (const std::size_t variable : formula.factors()) {
    if (variable >= factor_count) sources.push_back(variable - factor_count);
  }
  return sources;
}

/// Calls `use` with each good run that has the outputs that the formula names, and its variables.
template <class Use>
void for_each_valued_run(const Space& space, std::span<const Run> runs, const DerivedOutput& output,
                         const Use& use) {
  const std::vector<std::size_t> sources = get_source_outputs(output.formula, space.size());
  const std::optional<Inequality> inequality = parse_inequality(output.formula, space.size());
  for (const Run& run : runs) {
    if (run.result.status != RunStatus::ok) continue;
    const std::vector<Measurement>& measured = run.result.outputs;
    if (std::ranges::any_of(sources, [&](std::size_t k) { return std::isnan(measured[k].value); }))
      continue;
    Point variables = run.point;
    for (const Measurement& measurement : measured)
      variables.push_back(measurement.value / measurement.weight);
    // A comparison with something undefined would evaluate to false.
    const double value = inequality ? inequality->noisy(variables) + inequality->exact(variables)
                                    : output.formula(variables);
    if (!std::isfinite(value)) {
      throw UndefinedFormula(fmt::format(
          "outputs.{}: the formula is undefined for run {} ({}), as with a division by zero or the "
          "logarithm of a negative number. Say what it should be there, as in if(served > 0, cost "
          "/ served, 0), or leave that run out with `sonde discard`.",
          make_printable(output.name), run.id, make_printable(space.describe(run.point), 200)));
    }
    use(run, variables);
  }
}

Dataset make_terms_dataset(const Space& space, std::span<const Run> runs,
                           const DerivedOutput& output, const Terms& terms,
                           bool common_random_numbers) {
  std::vector<Run> valued;
  for_each_valued_run(space, runs, output, [&](const Run& run, const Point& variables) {
    if (run.reuses_seed() && !common_random_numbers) return;
    valued.push_back({.point = run.point,
                      .fidelity = run.fidelity,
                      .replication = run.replication,
                      .result = {.status = RunStatus::ok, .outputs = {{terms(variables)}}}});
  });
  Dataset dataset = make_dataset(space, valued, 0, common_random_numbers);
  dataset.name = output.name;
  if (terms.terms.size() == 1 && terms.terms[0].sign == 1 && terms.terms[0].formula.is_condition())
    dataset.domain.type = OutputType::binary;
  return dataset;
}

bool has_weights(const Dataset& dataset) {
  return std::ranges::any_of(dataset.points, [](const DesignPoint& design_point) {
    return std::ranges::any_of(design_point.replicates,
                               [](const Replicate& run) { return run.weight != 1; });
  });
}

class Deriver {
 public:
  explicit Deriver(const Derivation& from) : from_(from) {}

  ModelPtr derive(const DerivedOutput& output, std::span<const StoredParameters> stored) {
    const std::size_t factor_count = from_.space.size();
    Statistic statistic{.kind = output.kind,
                        .level = output.level,
                        .sources = get_source_outputs(output.formula, factor_count),
                        .averaged_kind = output.kind,
                        .includes_noise = output.includes_noise};
    for_each_valued_run(from_.space, from_.runs, output, [](const Run&, const Point&) {});
    const Parts terms = split_parts(output.formula, factor_count);
    if (terms.noisy.terms.empty()) return derive_exact(output, terms.exact, std::move(statistic));

    std::optional<Inequality> inequality = find_informative_inequality(output);
    const auto [quantity, is_new_fit] =
        find_or_fit(inequality ? inequality->noisy : terms.noisy, output, stored);
    const ModelPtr source(quantity->model, &quantity->model->scaled());
    const double unit = quantity->model->unit();
    const Terms offset = inequality ? Terms() : terms.exact.times(1 / unit);
    ModelParts parts = add_offset(source, offset, output.name);
    if (inequality) {
      inequality->exact = inequality->exact.times(1 / unit);
      set_event(*inequality, statistic);
      parts = apply_functional(
          *quantity, std::move(parts),
          make_probability_functional(*inequality, output.includes_noise),
          "a probability, from the values",
          std::make_shared<Dataset>(make_dataset({{{1, output.formula}}}, output)));
    } else if (output.has_run_values()) {
      statistic.kind = statistic.averaged_kind = Statistic::Kind::mean;
    } else if (output.kind == Statistic::Kind::sd) {
      parts = apply_functional(*quantity, std::move(parts),
                               make_sd_functional(output.includes_noise), "the standard deviation");
    } else if (output.includes_noise) {
      const bool is_quantile = output.kind == Statistic::Kind::quantile;
      parts = apply_functional(*quantity, std::move(parts),
                               (is_quantile ? make_quantile_functional : make_tail_mean_functional)(
                                   output.level, offset),
                               fmt::format("the {} {}", format_number(output.level),
                                           is_quantile ? "quantile" : "tail mean"));
      statistic.caveat = quantity->distribution->get_caveat(output.level);
      if (!statistic.caveat.empty()) parts.summary.notes.push_back(statistic.caveat);
    } else {
      // Without noise, every quantile at one point is the mean response.
      statistic.kind = Statistic::Kind::mean;
    }
    parts.statistic = std::move(statistic);
    // The first output that needs a fit stores it, and reports its fallback.
    parts.parameters = is_new_fit ? quantity->model->parts().parameters : nullptr;
    parts.summary.fallback_warning = is_new_fit ? quantity->model->summary().fallback_warning : "";
    return multiply_by_unit(std::make_shared<FittedModel>(std::move(parts)), inequality ? 1 : unit);
  }

 private:
  /// A value that each run has, and that needs a model.
  struct Quantity {
    Terms terms;
    ModelPtr model;
    std::shared_ptr<const RunDistribution> distribution;
  };

  static void set_event(const Inequality& inequality, Statistic& statistic) {
    statistic.get_threshold = inequality.exact.times(-1);
    statistic.is_below = inequality.below;
    statistic.is_inclusive = inequality.or_equal;
  }

  /// For a formula of the factors alone. Its run model is the quantity, or an inequality's margin.
  ModelPtr derive_exact(const DerivedOutput& output, const Terms& formula,
                        Statistic statistic) const {
    const ModelPtr zero = make_zero_model(from_.measured[0]->dataset());
    ModelParts parts =
        add_offset(zero, output.kind == Statistic::Kind::sd ? Terms() : formula, output.name);
    if (output.kind == Statistic::Kind::probability) {
      const Inequality inequality = parse_inequality(output.formula, from_.space.size())
                                        .value_or(Inequality{{.exact = formula}, false});
      set_event({{}, inequality.below, inequality.or_equal}, statistic);
      parts.run_model =
          std::make_shared<FittedModel>(add_offset(zero, inequality.exact, output.name));
    } else if (output.kind == Statistic::Kind::sd) {
      parts.run_model = std::make_shared<FittedModel>(add_offset(zero, formula, output.name));
    }
    statistic.kind = Statistic::Kind::exact;
    statistic.includes_noise = false;
    parts.statistic = std::move(statistic);
    return std::make_shared<FittedModel>(std::move(parts));
  }

  /// `runs` models the quantity plus any offset. `dataset` replaces its dataset, if not null.
  ModelParts apply_functional(Quantity& quantity, ModelParts runs, Functional functional,
                              const std::string& name, const DatasetPtr& dataset = nullptr) const {
    const ModelPtr source(quantity.model, &quantity.model->scaled());
    if (!quantity.distribution) {
      quantity.distribution = std::make_shared<RunDistribution>(from_.space, *source);
    }
    ModelParts parts{.dataset = dataset ? dataset : runs.dataset, .summary = runs.summary};
    parts.run_model = std::make_shared<FittedModel>(std::move(runs));
    parts.predictor = make_statistic_predictor(parts.dataset, source, quantity.distribution,
                                               parts.run_model, std::move(functional));
    const std::string prefix = name + " of single runs, which follow ";
    parts.summary.description.insert(0, prefix);
    for (auto& structure : parts.summary.structures) structure.description.insert(0, prefix);
    return parts;
  }

  Dataset make_dataset(const Terms& terms, const DerivedOutput& output) const {
    return make_terms_dataset(from_.space, from_.runs, output, terms,
                              from_.measured[0]->dataset().common_random_numbers);
  }

  /// Without noise a system's boundary is sharp, and its margin locates it from far fewer runs than
  /// its outcomes do.
  std::optional<Expression> merge_system(const DerivedOutput& output) const {
    for (const std::size_t source : get_source_outputs(output.formula, from_.space.size())) {
      if (!from_.measured[source]->summary().deterministic) return std::nullopt;
    }
    const auto compute_range = [&](const Expression& margin) {
      double lowest = kInfinity;
      double highest = -kInfinity;
      bool is_defined = true;
      for_each_valued_run(from_.space, from_.runs, output, [&](const Run&, const Point& variables) {
        const double value = margin(variables);
        is_defined = is_defined && std::isfinite(value);
        lowest = std::min(lowest, value);
        highest = std::max(highest, value);
      });
      return is_defined ? highest - lowest : kNaN;
    };
    return merge_inequalities(output.formula, from_.space.size() + from_.measured.size(),
                              compute_range);
  }

  /// Values that are only 0 or 1 carry no more information than the outcomes do.
  std::optional<Inequality> find_informative_inequality(const DerivedOutput& output) const {
    if (output.kind != Statistic::Kind::probability) return std::nullopt;
    std::optional<Inequality> inequality =
        parse_inequality(merge_system(output).value_or(output.formula), from_.space.size());
    if (inequality && output.includes_noise &&
        gp::RunValues(make_dataset(inequality->noisy, output)).binary)
      inequality.reset();
    return inequality;
  }

  /// A ratio's model is of the ratio of sums, and not of each run's own.
  ModelPtr find_measured_model(const Terms& terms) const {
    const std::optional<std::size_t> variable = terms.terms[0].formula.as_factor();
    if (terms.terms.size() > 1 || terms.terms[0].sign != 1 || !variable) return nullptr;
    const ModelPtr& model = from_.measured[*variable - from_.space.size()];
    return has_weights(model->dataset()) ? nullptr : model;
  }

  /// The flag is true if this call fitted a model.
  std::pair<Quantity*, bool> find_or_fit(const Terms& terms, const DerivedOutput& output,
                                         std::span<const StoredParameters> stored) {
    const auto known = std::ranges::find(quantities_, terms, &Quantity::terms);
    if (known != quantities_.end()) return {&*known, false};
    if (ModelPtr measured = find_measured_model(terms)) {
      return {&quantities_.emplace_back(terms, measured), false};
    }
    const std::vector datasets{make_dataset(terms, output)};
    std::vector<ModelPtr> models;
    if (from_.restores) {
      models = restore_models(from_.space, datasets, from_.options, stored, from_.fallback_policy);
    }
    if (models.empty()) {
      models = fit_models(from_.space, datasets, from_.options, stored, from_.fallback_policy);
    }
    return {&quantities_.emplace_back(terms, models[0]), true};
  }

  const Derivation& from_;
  std::deque<Quantity> quantities_;
};

}  // namespace
}  // namespace derived

std::vector<ModelPtr> derive_models(const Derivation& from,
                                    std::span<const DerivedOutput> outputs) {
  derived::Deriver deriver(from);
  std::vector<ModelPtr> models;
  models.reserve(outputs.size());
  for (std::size_t k = 0; k < outputs.size(); ++k) {
    models.push_back(deriver.derive(
        outputs[k], k < from.states.size() ? from.states.subspan(k, 1) : from.states.first(0)));
  }
  return models;
}

Dataset make_derived_dataset(const Space& space, std::span<const Run> runs,
                             const DerivedOutput& output) {
  return derived::make_terms_dataset(space, runs, output, {{{1, output.formula}}}, false);
}

}  // namespace sonde
