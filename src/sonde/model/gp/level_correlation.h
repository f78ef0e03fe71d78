// Correlation between the levels of qualitative factors (Chen, Wang and Yang 2013).
#pragma once

#include <string>
#include <vector>

#include "sonde/model/gp/inputs.h"
#include "sonde/model/gp/parameters.h"

namespace sonde::gp {

enum class LevelForm {
  independent,
  exchangeable,
  multiplicative,
  hypersphere,
  /// Factor-analytic correlation of rank one or two, plus a specific variance. Like `hypersphere`
  /// it allows negative correlations, but with few parameters.
  rank_one,
  rank_two,
  ordinal,
  grouped,
};

/// A correlation matrix at given parameters.
struct LevelTable {
  struct Derivative {
    int row;
    int parameter;
    double value;
  };
  Matrix correlation;
  /// For each column, the derivatives of its entries that are not zero.
  std::vector<std::vector<Derivative>> derivatives;
};

/// The form and parameters of the correlation over one qualitative input, or over the combinations
/// of several. A level with no data has no parameters and, unless ordered, no correlation.
class LevelCorrelation {
 public:
  LevelCorrelation(LevelForm form, std::vector<int> columns, const std::vector<LevelSet>& sets,
                   const Inputs& data, Parameters& parameters);

  LevelForm form() const { return form_; }
  /// Of Inputs::levels.
  const std::vector<int>& columns() const { return columns_; }
  /// The rows of the table that have data.
  const std::vector<int>& observed_levels() const { return observed_levels_; }

  /// The row of the table for each point.
  Eigen::VectorXi encode(const Eigen::MatrixXi& levels) const;
  /// The level in each of columns() for a row of the table.
  std::vector<int> decode(int code) const;

  LevelTable evaluate(const Vector& parameters) const;
  /// Sets `parameters` to approximate `correlation` over observed_levels(), if the form allows
  /// negative correlations. A gradient search cannot change their signs.
  void initialize_from_correlation(const Matrix& correlation, Vector& parameters) const;

 private:
  void add_parameters(Parameters& parameters);
  int factor_rank() const { return form_ == LevelForm::rank_two ? 2 : 1; }
  Index angle(Index row, Index column) const { return first_ + row * (row - 1) / 2 + column; }

  class Builder;
  void fill_exponentials(const Vector& parameters, Builder& table) const;
  void fill_hypersphere(const Vector& parameters, Builder& table) const;
  void fill_patterns(const Vector& parameters, Builder& table) const;
  void fill_ordinal(const Vector& parameters, Builder& table) const;

  LevelForm form_;
  std::vector<int> columns_;
  std::vector<int> counts_;
  std::vector<int> groups_;
  std::vector<int> observed_levels_;
  int size_ = 1;
  Index first_ = 0;
};

}  // namespace sonde::gp
