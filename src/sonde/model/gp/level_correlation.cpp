#include "sonde/model/gp/level_correlation.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <set>

namespace sonde::gp {

// Writes both triangles of the table, given indices into the observed levels.
class LevelCorrelation::Builder {
 public:
  Builder(int size, const std::vector<int>& observed_levels) : observed_levels_(observed_levels) {
    table.correlation = Matrix::Identity(size, size);
    table.derivatives.resize(size);
  }

  Index size() const { return static_cast<Index>(observed_levels_.size()); }
  void set(Index r, Index s, double value) {
    table.correlation(observed_levels_[r], observed_levels_[s]) =
        table.correlation(observed_levels_[s], observed_levels_[r]) = value;
  }
  void add_derivative(Index r, Index s, Index parameter, double value) {
    table.derivatives[observed_levels_[s]].push_back(
        {observed_levels_[r], static_cast<int>(parameter), value});
    table.derivatives[observed_levels_[r]].push_back(
        {observed_levels_[s], static_cast<int>(parameter), value});
  }

  LevelTable table;

 private:
  const std::vector<int>& observed_levels_;
};

LevelCorrelation::LevelCorrelation(LevelForm form, std::vector<int> columns,
                                   const std::vector<LevelSet>& sets, const Inputs& data,
                                   Parameters& parameters)
    : form_(form), columns_(std::move(columns)), groups_(sets[columns_[0]].groups) {
  for (const int column : columns_) {
    counts_.push_back(sets[column].count);
    size_ *= sets[column].count;
  }
  const Eigen::VectorXi codes = form == LevelForm::ordinal
                                    ? Eigen::VectorXi::LinSpaced(size_, 0, size_ - 1)
                                    : encode(data.levels);
  const std::set<int> distinct(codes.begin(), codes.end());
  observed_levels_.assign(distinct.begin(), distinct.end());
  first_ = parameters.size();
  add_parameters(parameters);
}

void LevelCorrelation::add_parameters(Parameters& parameters) {
  const auto name = [&](std::string_view role, int i = 0, int j = 0) {
    return fmt::format("levels{}.{}.{}.{}", columns_[0], role, i, j);
  };
  const int count = static_cast<int>(observed_levels_.size());
  switch (form_) {
    case LevelForm::independent:
      break;
    case LevelForm::grouped:
      parameters.add(name("between"), {std::log(0.5), 2});
      [[fallthrough]];
    case LevelForm::exchangeable:
      parameters.add(name("apart"), {std::log(0.3), 2.5}, -14, 4);
      break;
    case LevelForm::multiplicative:
      for (const int level : observed_levels_)
        parameters.add(name("own", level), {-1.5, 2}, -14, 4);
      break;
    case LevelForm::hypersphere:
      for (int r = 1; r < count; ++r) {
        for (int s = 0; s < r; ++s) {
          parameters.add(name("angle", observed_levels_[r], observed_levels_[s]),
                         {std::numbers::pi / 2, 1}, 1e-3, std::numbers::pi - 1e-3);
        }
      }
      break;
    case LevelForm::rank_one:
    case LevelForm::rank_two:
      parameters.add(name("strength"), {1.5, 1.2});
      for (const int level : observed_levels_) {
        for (int k = 0; k < factor_rank(); ++k) {
          parameters.add(name("loading", level, k), {0, k == 0 ? 1 : 0.5});
        }
      }
      break;
    case LevelForm::ordinal:
      parameters.add(name("gap"), {std::log(1.0 / count), 1.5});
      for (int r = 1; r < count; ++r) parameters.add(name("gap", r), {0, 0.7});
      break;
  }
}

Eigen::VectorXi LevelCorrelation::encode(const Eigen::MatrixXi& levels) const {
  Eigen::VectorXi codes = Eigen::VectorXi::Zero(levels.rows());
  for (std::size_t k = 0; k < columns_.size(); ++k) {
    codes = codes * counts_[k] + levels.col(columns_[k]);
  }
  return codes;
}

std::vector<int> LevelCorrelation::decode(int code) const {
  std::vector<int> levels(columns_.size());
  for (std::size_t k = levels.size(); k-- > 0; code /= counts_[k]) levels[k] = code % counts_[k];
  return levels;
}

LevelTable LevelCorrelation::evaluate(const Vector& parameters) const {
  Builder builder(size_, observed_levels_);
  switch (form_) {
    case LevelForm::independent:
      break;
    case LevelForm::exchangeable:
    case LevelForm::multiplicative:
    case LevelForm::grouped:
      fill_exponentials(parameters, builder);
      break;
    case LevelForm::hypersphere:
      fill_hypersphere(parameters, builder);
      break;
    case LevelForm::rank_one:
    case LevelForm::rank_two:
      fill_patterns(parameters, builder);
      break;
    case LevelForm::ordinal:
      fill_ordinal(parameters, builder);
      break;
  }
  return std::move(builder.table);
}

// T = exp(-sum of phi) over the distance parameters of the two levels, with phi = exp(parameter).
void LevelCorrelation::fill_exponentials(const Vector& parameters, Builder& table) const {
  Rows distance_parameters;
  for (Index r = 1; r < table.size(); ++r) {
    for (Index s = 0; s < r; ++s) {
      if (form_ == LevelForm::exchangeable) {
        distance_parameters = {first_};
      } else if (form_ == LevelForm::multiplicative) {
        distance_parameters = {first_ + r, first_ + s};
      } else {
        distance_parameters = {first_ + 1};
        if (groups_[observed_levels_[r]] != groups_[observed_levels_[s]])
          distance_parameters.push_back(first_);
      }
      double distance = 0;
      for (const Index i : distance_parameters) distance += std::exp(parameters[i]);
      const double value = std::exp(-distance);
      table.set(r, s, value);
      for (const Index i : distance_parameters)
        table.add_derivative(r, s, i, -value * std::exp(parameters[i]));
    }
  }
}

// T = L L^T, where each row of L is a unit vector given by its angles.
void LevelCorrelation::fill_hypersphere(const Vector& parameters, Builder& table) const {
  const Index count = table.size();
  // Row r as a column, or its derivative by `differentiated_angle` if that is one of its angles.
  const auto unit_vector = [&](Index r, Index differentiated_angle) {
    Vector row = Vector::Zero(count);
    double sines = 1;
    for (Index s = 0; s < r; ++s) {
      const double phi =
          parameters[angle(r, s)] + (s == differentiated_angle ? std::numbers::pi / 2 : 0);
      if (s >= differentiated_angle) row[s] = sines * std::cos(phi);
      sines *= std::sin(phi);
    }
    row[r] = sines;
    return row;
  };
  Matrix rows(count, count);
  for (Index r = 0; r < count; ++r) rows.col(r) = unit_vector(r, -1);
  for (Index r = 1; r < count; ++r) {
    for (Index q = 0; q < r; ++q) {
      table.set(r, q, rows.col(r).dot(rows.col(q)));
      const Vector derivative = unit_vector(r, q);
      for (Index s = q; s < count; ++s) {
        if (s != r) table.add_derivative(r, s, angle(r, q), derivative.dot(rows.col(s)));
      }
    }
  }
}

// T_rs = u_r . u_s, with u = l / sqrt(1 + |l|^2) and l = exp(strength) * loadings.
void LevelCorrelation::fill_patterns(const Vector& parameters, Builder& table) const {
  const Index rank = factor_rank();
  const double strength = std::exp(parameters[first_]);
  Matrix unit =
      strength * Eigen::Map<const Matrix>(parameters.data() + first_ + 1, rank, table.size());
  const Vector specific_variance = (1 + unit.colwise().squaredNorm().array()).inverse().transpose();
  for (Index r = 0; r < table.size(); ++r) unit.col(r) *= std::sqrt(specific_variance[r]);
  for (Index r = 1; r < table.size(); ++r) {
    for (Index s = 0; s < r; ++s) {
      const double value = unit.col(r).dot(unit.col(s));
      table.set(r, s, value);
      table.add_derivative(r, s, first_, value * (specific_variance[r] + specific_variance[s]));
      for (const auto& [level, other] : {std::pair{r, s}, std::pair{s, r}}) {
        for (Index k = 0; k < rank; ++k) {
          const double derivative =
              (unit(k, other) - value * unit(k, level)) * std::sqrt(specific_variance[level]);
          table.add_derivative(r, s, first_ + 1 + level * rank + k, strength * derivative);
        }
      }
    }
  }
}

// T = exp(-(t_r - t_s)^2), where the gaps between the scores t vary about a common size.
void LevelCorrelation::fill_ordinal(const Vector& parameters, Builder& table) const {
  constexpr double kUncorrelated = 6;
  const auto gap_below = [&](Index r) {
    return std::exp(parameters[first_] + parameters[first_ + r]);
  };
  for (Index r = 1; r < table.size(); ++r) {
    double distance = 0;
    for (Index s = r - 1; s >= 0 && distance < kUncorrelated; --s) {
      distance += gap_below(s + 1);
      const double value = std::exp(-distance * distance);
      table.set(r, s, value);
      table.add_derivative(r, s, first_, -2 * value * distance * distance);
      for (Index q = s + 1; q <= r; ++q) {
        table.add_derivative(r, s, first_ + q, -2 * value * distance * gap_below(q));
      }
    }
  }
}

void LevelCorrelation::initialize_from_correlation(const Matrix& correlation,
                                                   Vector& parameters) const {
  const Index count = correlation.rows();
  if (form_ == LevelForm::rank_one || form_ == LevelForm::rank_two) {
    parameters[first_] = 0.7;
    Eigen::Map<Matrix>(parameters.data() + first_ + 1, factor_rank(), count) =
        compute_principal_components(correlation, factor_rank()).transpose();
  } else if (form_ == LevelForm::hypersphere) {
    const Matrix factor =
        compute_cholesky(0.8 * correlation + 0.2 * Matrix::Identity(count, count));
    for (Index r = 1; r < count; ++r) {
      for (Index s = 0; s < r; ++s) {
        parameters[angle(r, s)] =
            std::atan2(factor.row(r).tail(count - s - 1).norm(), factor(r, s));
      }
    }
  }
}

}  // namespace sonde::gp
