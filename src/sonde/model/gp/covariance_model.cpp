#include "sonde/model/gp/covariance_model.h"

#include <fmt/format.h>

#include <cmath>

namespace sonde::gp {
namespace {

constexpr int kMaxAmplitudeLevels = 32;
// Of the logit of an axis weight.
constexpr Prior kWeightPrior{0, 2};

// Builds the layers of a covariance. Warps, level amplitudes and tables describe the
// factors, not a fidelity, so all layers share them.
class LayerBuilder {
 public:
  LayerBuilder(const CovarianceOptions& options, const Inputs& data, CovarianceModel& model)
      : options_(options), data_(data), model_(model), parameters_(model.parameters) {
    add_input_transforms();
    add_tables();
    if (options.level_amplitudes) add_level_amplitudes();
  }

  void add_main_layer(int fidelity) {
    const std::string prefix = fmt::format("fidelity{}.", fidelity);
    Layer layer = shared_;
    layer.fidelity = fidelity;
    layer.kernel = options_.kernel;
    const Prior variance = fidelity == 0 ? options_.variance_prior : Prior{-1.5, 3, 2.5};
    layer.variance = parameters_.add(prefix + "variance", variance, -20, 14);
    add_powers(prefix, layer);
    // Distances grow as sqrt(dimension), and inactive factors are more likely in high dimension.
    const Prior length{options_.lengthscale_center + 0.5 * std::log(dimension()), 1.2,
                       dimension() > kLowDimension ? 1.8 : 1.2};
    Index shared_index = kNoParameter;
    for (std::size_t j = 0; j < layer.axes.size(); ++j) {
      AxisParameters& axis = layer.axes[j];
      const bool is_shared = !options_.shares_lengthscale.empty() && options_.shares_lengthscale[j];
      axis.lengthscale = is_shared ? shared_index : kNoParameter;
      if (axis.lengthscale == kNoParameter) {
        const std::string name = is_shared ? "length" : fmt::format("length{}", j);
        axis.lengthscale = parameters_.add(prefix + name, length, -7, 7);
      }
      if (is_shared) shared_index = axis.lengthscale;
      if (options_.additive) {
        axis.weight = parameters_.add(fmt::format("{}weight{}", prefix, j), kWeightPrior);
      }
    }
    if (fidelity == 0) add_projections(layer);
    model_.layers.push_back(std::move(layer));
  }

  void add_level_means(int column) {
    Layer layer;
    layer.variance = parameters_.add(fmt::format("levels{}.means", column), {-1, 2.5}, -20, 8);
    layer.tables = {add_table(LevelForm::independent, {column})};
    model_.layers.push_back(std::move(layer));
  }

 private:
  double dimension() const { return static_cast<double>(std::max<Index>(data_.numeric.cols(), 1)); }

  void add_powers(const std::string& prefix, Layer& layer) {
    const auto add = [&](const std::string& name) {
      return parameters_.add(prefix + name, {1.7, 0.5}, 0.1, 2);
    };
    const bool separate = layer.kernel == KernelKind::power_exponential_separate;
    const Index shared_index =
        layer.kernel == KernelKind::power_exponential ? add("power") : kNoParameter;
    for (std::size_t j = 0; j < layer.axes.size(); ++j) {
      layer.axes[j].power = separate ? add(fmt::format("power{}", j)) : shared_index;
    }
  }

  // Scaling by 1 / sqrt(dimension) keeps the total prior variance constant.
  Prior make_coefficient_prior() const { return {0, 2.5 / std::sqrt(dimension())}; }

  void add_input_transforms() {
    shared_.axes.resize(data_.numeric.cols());
    for (Index j = 0; j < data_.numeric.cols(); ++j) {
      InputTransform& transform = model_.input_transforms.emplace_back();
      if (options_.log_inputs) transform.log_range = options_.log_ranges[j];
      if (options_.warped)
        transform.warp = parameters_.add(fmt::format("warp{}", j), make_coefficient_prior());
    }
  }

  void add_projections(Layer& layer) {
    for (int k = 0; k < options_.projection_rank; ++k) {
      const std::string prefix = fmt::format("projection{}.", k);
      AxisParameters& axis = layer.axes.emplace_back();
      axis.lengthscale = parameters_.add(prefix + "length", {0, 0.7});
      if (options_.additive) axis.weight = parameters_.add(prefix + "weight", kWeightPrior);
      axis.projection = parameters_.size();
      for (Index j = 0; j < data_.numeric.cols(); ++j)
        parameters_.add(fmt::format("{}coefficient{}", prefix, j), make_coefficient_prior());
    }
  }

  std::size_t add_table(LevelForm form, std::vector<int> columns) {
    model_.tables.emplace_back(form, std::move(columns), model_.level_sets, data_, parameters_);
    return model_.tables.size() - 1;
  }

  void add_tables() {
    const bool patterns =
        options_.level_form == LevelForm::rank_one || options_.level_form == LevelForm::rank_two;
    std::vector<int> combined;
    for (int column = 0; column < static_cast<int>(model_.level_sets.size()); ++column) {
      const LevelSet& set = model_.level_sets[column];
      if (!patterns && (set.ordered || !set.groups.empty())) {
        const LevelForm form = set.ordered ? LevelForm::ordinal : LevelForm::grouped;
        shared_.tables.push_back(add_table(form, {column}));
      } else if (options_.combine_levels) {
        combined.push_back(column);
      } else {
        shared_.tables.push_back(add_table(options_.level_form, {column}));
      }
    }
    if (!combined.empty()) shared_.tables.push_back(add_table(options_.level_form, combined));
  }

  void add_level_amplitudes() {
    for (std::size_t column = 0; column < model_.level_sets.size(); ++column) {
      const int count = model_.level_sets[column].count;
      const bool has_amplitudes = count <= kMaxAmplitudeLevels;
      shared_.level_amplitudes.push_back(has_amplitudes ? parameters_.size() : kNoParameter);
      for (int level = 0; has_amplitudes && level < count; ++level) {
        parameters_.add(fmt::format("levels{}.amplitude{}", column, level), {0, 0.5}, -12, 5);
      }
    }
  }

  const CovarianceOptions& options_;
  const Inputs& data_;
  CovarianceModel& model_;
  Parameters& parameters_;
  Layer shared_;
};

}  // namespace

CovarianceModel::CovarianceModel(const CovarianceOptions& options,
                                 const std::vector<LevelSet>& sets, int fidelities,
                                 const Inputs& data)
    : level_sets(sets) {
  LayerBuilder builder(options, data, *this);
  for (int fidelity = 0; fidelity < fidelities; ++fidelity) {
    if (fidelity > 0) {
      const std::string name = fmt::format("fidelity{}.scale", fidelity);
      fidelity_scales.push_back(parameters.add(name, {0.5, 1}, -50, 50));
    }
    builder.add_main_layer(fidelity);
  }
  for (int column = 0; column < static_cast<int>(sets.size()); ++column) {
    builder.add_level_means(column);
  }
  for (const Prior& prior : options.noise_multipliers) {
    const std::string name = fmt::format("noise{}", noise_multipliers.size());
    noise_multipliers.push_back(parameters.add(name, prior));
  }
}

}  // namespace sonde::gp
