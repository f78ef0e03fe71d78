#include "sonde/model/io/model_parameters.h"

#include <fmt/format.h>

#include <cmath>
#include <type_traits>

#include "sonde/model/model.h"

namespace sonde {
namespace gp {
namespace {

// Increment it whenever the same numbers would rebuild a different model. Old fits are then redone.
constexpr double kParameterVersion = 4;

/// Copies fields to or from StoredParameters, so that each is named once for both directions.
/// Reading throws NumericalError for a malformed field.
class Archive {
 public:
  Archive(StoredParameters& stored, bool is_reading, std::string prefix = "")
      : stored_(stored), is_reading_(is_reading), prefix_(std::move(prefix)) {}

  void copy(const std::string& name, std::vector<double>& values) {
    if (is_reading_) values = stored_[prefix_ + name];
    if (!is_reading_ && !values.empty()) stored_[prefix_ + name] = values;
  }

  void copy(const std::string& name, Vector& vector) {
    std::vector<double> values = to_std(vector);
    copy(name, values);
    vector = to_eigen(values);
  }

  template <class Scalar>
  requires std::is_scalar_v<Scalar>
  void copy(const std::string& name, Scalar& scalar) {
    std::vector<double> values{static_cast<double>(scalar)};
    copy(name, values);
    // Integers are counts or enumerators.
    if (values.size() != 1 || !(std::is_floating_point_v<Scalar> ||
                                (values[0] >= 0 && values[0] <= 1.0 * stored_.size()))) {
      if (is_reading_) throw NumericalError("a stored parameter is malformed");
    }
    scalar = static_cast<Scalar>(values[0]);
  }

  /// Values are numbers, so the text is the end of the path.
  void copy(const std::string& name, std::string& text) {
    const std::string path = prefix_ + name + "=";
    if (!is_reading_) stored_[path + text] = {1};
    const auto entry = stored_.lower_bound(path);
    if (entry != stored_.end() && entry->first.starts_with(path)) {
      text = entry->first.substr(path.size());
    }
  }

  template <class Item>
  void copy(const std::string& name, std::vector<Item>& items) {  // NOLINT(misc-no-recursion)
    if (is_reading_ ? !stored_.contains(prefix_ + name) : items.empty()) return;
    std::size_t size = items.size();
    copy(name, size);
    items.resize(size);
    for (std::size_t i = 0; i < size; ++i) copy(fmt::format("{}.{}", name, i), items[i]);
  }

  template <class Record>
  requires std::is_aggregate_v<Record>
  void copy(const std::string& name, Record& record) {  // NOLINT(misc-no-recursion)
    Archive(stored_, is_reading_, prefix_ + name + ".").copy_fields(record);
  }

  void copy_fields(Link& link) {
    copy("anchor", link.anchor);
    copy("size", link.size);
    copy("shift", link.shift);
    copy("scale", link.scale);
    copy("anchor_variance", link.anchor_variance);
  }

  void copy_fields(ComponentParameters& component) {
    std::vector<double> code = component.structure.encode();
    copy("structure", code);
    const std::optional<Structure> structure = Structure::decode(code);
    if (!structure) throw NumericalError("a stored structure is malformed");
    component.structure = *structure;
    copy("hyperparameters", component.parameters);
    copy("weight", component.weight);
    copy("links", component.links);
    for (Link& link : component.links) link.function = get_link_forms()[structure->link].function;
    copy("pseudo_values", component.pseudo_values);
    copy("pseudo_noise", component.pseudo_noise);
  }

  void copy_fields(NoiseParameters& noise) {
    copy("baseline", noise.baseline);
    copy("fitted_mean", noise.fitted_mean);
    copy("hyperparameters", noise.parameters);
    copy("rows", noise.rows);
    copy("pseudo_values", noise.pseudo_values);
    copy("pseudo_noise", noise.pseudo_noise);
    copy("loo_shift", noise.loo_shift);
    copy("log_offset", noise.log_offset);
  }

  void copy_fields(ProcessParameters& process) {
    copy("components", process.components);
    if (process.components.empty()) return;
    copy("run_variance", process.run_variance);
    copy("shared_noise", process.shared_noise);
    copy("noise", process.noise);
    copy("replicated_noise", process.replicated_noise);
    copy("noise_is_deferred", process.noise_is_deferred);
    copy("log_likelihood", process.log_likelihood);
    copy("status", process.status);
    copy("runs_at_search", process.runs_at_search);
  }

  void copy_fields(LikelihoodParameters& likelihood) {  // NOLINT(misc-no-recursion)
    copy("name", likelihood.name);
    copy("weight", likelihood.weight);
    copy("anchor", likelihood.origin.anchor);
    copy("sign", likelihood.origin.sign);
    copy("max_distance", likelihood.origin.max_distance);
    copy("median_distance", likelihood.origin.median_distance);
    copy("fit", likelihood.fit);
  }

  void copy_fields(ModelParameters& model) {  // NOLINT(misc-no-recursion)
    copy("units", model.units);
    copy("is_fallback", model.is_fallback);
    copy("process", model.process);
    copy("regimes", model.regimes);
    copy("likelihoods", model.likelihoods);
    copy("runs_at_selection", model.runs_at_selection);
    copy("failures", model.failures);
  }

 private:
  StoredParameters& stored_;
  bool is_reading_;
  std::string prefix_;
};

}  // namespace
}  // namespace gp

StoredParameters serialize_parameters(const FittedModel& model) {
  if (!model.parts().parameters) return {};
  ModelParameters parameters = *model.parts().parameters;
  StoredParameters stored{{"version", {gp::kParameterVersion}}};
  gp::Archive(stored, false).copy_fields(parameters);
  return stored;
}

std::optional<ModelParameters> parse_parameters(const StoredParameters& stored) {
  StoredParameters fields = stored;
  if (fields["version"] != std::vector{gp::kParameterVersion}) return std::nullopt;
  try {
    ModelParameters parameters;
    gp::Archive(fields, true).copy_fields(parameters);
    return parameters;
  } catch (const gp::NumericalError&) {
    return std::nullopt;
  }
}

}  // namespace sonde
