#include "sonde/model/gp/parameters.h"

#include <algorithm>
#include <map>

namespace sonde::gp {

Index Parameters::add(std::string name, Prior prior) {
  constexpr double kBoundSdCount = 5;
  return add(std::move(name), prior, prior.center - kBoundSdCount * prior.sd_below,
             prior.center + kBoundSdCount * prior.sd_above);
}

Index Parameters::add(std::string name, Prior prior, double lower, double upper) {
  list_.push_back({std::move(name), prior, lower, upper});
  return size() - 1;
}

void Parameters::fix(Index index, double value) { list_[index].lower = list_[index].upper = value; }

Rows Parameters::get_free_indices() const {
  Rows indices;
  for (Index i = 0; i < size(); ++i) {
    if (list_[i].is_free()) indices.push_back(i);
  }
  return indices;
}

Vector Parameters::get_prior_modes() const {
  Vector values(size());
  for (Index i = 0; i < size(); ++i) values[i] = list_[i].prior.center;
  return clamp(std::move(values));
}

Vector Parameters::clamp(Vector values) const {
  for (Index i = 0; i < size(); ++i) {
    values[i] = std::clamp(values[i], list_[i].lower, list_[i].upper);
  }
  return values;
}

Vector Parameters::transfer_values(const Parameters& other, const Vector& values) const {
  std::map<std::string_view, double> values_by_name;
  for (Index i = 0; i < other.size(); ++i) values_by_name[other[i].name] = values[i];
  Vector transferred = get_prior_modes();
  for (Index i = 0; i < size(); ++i) {
    if (const auto match = values_by_name.find(list_[i].name); match != values_by_name.end()) {
      transferred[i] = match->second;
    }
  }
  return clamp(std::move(transferred));
}

double Parameters::compute_penalty(const Vector& values, Vector& gradient) const {
  const Vector sd = get_prior_sds(values);
  double sum = 0;
  for (const Index i : get_free_indices()) {
    const double z = (values[i] - list_[i].prior.center) / sd[i];
    sum += 0.5 * z * z;
    gradient[i] += z / sd[i];
  }
  return sum;
}

Vector Parameters::get_prior_sds(const Vector& values) const {
  Vector sd(size());
  for (Index i = 0; i < size(); ++i) {
    const Prior& prior = list_[i].prior;
    sd[i] = values[i] > prior.center ? prior.sd_above : prior.sd_below;
  }
  return sd;
}

}  // namespace sonde::gp
