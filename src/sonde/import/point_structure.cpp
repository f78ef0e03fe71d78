#include "sonde/import/point_structure.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <optional>

#include "sonde/base/numbers.h"
#include "sonde/base/text.h"

namespace sonde {
namespace {

// The Cramér–von Mises distance of sorted `values` from even spacing.
double compute_spacing_error(const std::vector<double>& values) {
  double error = 0;
  for (std::size_t i = 0; i < values.size(); ++i) {
    error += square((values[i] - values.front()) / (values.back() - values.front()) -
                    static_cast<double>(i) / static_cast<double>(values.size() - 1));
  }
  return error;
}

// The total of `columns`, if it is constant within the rounding of their cells.
std::optional<double> find_constant_total(const Table& table, const Columns& columns) {
  // Allows for values that were computed in single precision.
  constexpr double kRelativeError = 1e-6;
  // Rounding must be small beside the variation of a term, or any coarse grid would pass.
  constexpr double kMaxRelativeResidual = 0.1;
  double lower = -kInfinity;
  double upper = kInfinity;
  double max_variation = 0;
  std::vector<double> sums(table.row_count());
  for (std::size_t row = 0; row < sums.size(); ++row) {
    double tolerance = 0;
    for (const std::size_t column : columns) {
      const double value = table.read_number_or_nan(row, column);
      const double rounding = get_rounding_error(table.cell(row, column));
      sums[row] += value;
      tolerance += (rounding > 0 ? rounding : 0.5) + kRelativeError * std::abs(value);
      max_variation =
          std::max(max_variation, std::abs(value - table.read_number_or_nan(0, column)));
    }
    lower = std::max(lower, sums[row] - tolerance);
    upper = std::min(upper, sums[row] + tolerance);
    if (lower > upper) return std::nullopt;
  }
  std::ranges::sort(sums);
  const double spread = sums.back() - sums.front();
  // With no more points than terms, a constant sum may be a coincidence.
  if (spread > kMaxRelativeResidual * max_variation ||
      RowGroups(table, columns).count() <= columns.size()) {
    return std::nullopt;
  }
  const double median = sums[sums.size() / 2];
  const double tolerance = spread + kRelativeError * max_variation;
  if (std::abs(median) <= tolerance) return 0;
  for (int digit_count = 1; digit_count < 17; ++digit_count) {
    const double total = parse_number(fmt::format("{:.{}g}", median, digit_count)).value_or(kNaN);
    if (total >= lower && total <= upper && std::abs(total - median) <= tolerance) return total;
  }
  return median;
}

// Centered cross products, from a pseudorandom sample of the rows of a large table.
std::vector<std::vector<double>> compute_scatter_matrix(const Table& table,
                                                        const Columns& columns) {
  constexpr std::size_t kMaxSampledRows = 5000;
  constexpr std::size_t kLargePrime = 2654435761;
  const std::size_t row_count = std::min(table.row_count(), kMaxSampledRows);
  std::vector<std::vector<double>> centered;
  for (const std::size_t column : columns) {
    std::vector<double>& values = centered.emplace_back(row_count);
    double mean = 0;
    for (std::size_t i = 0; i < row_count; ++i) {
      values[i] = table.read_number_or_nan(i * kLargePrime % table.row_count(), column);
      mean += values[i] / static_cast<double>(row_count);
    }
    for (double& value : values) value -= mean;
  }
  std::vector<std::vector<double>> scatter(columns.size());
  for (std::size_t j = 0; j < columns.size(); ++j) {
    for (const std::vector<double>& values : centered) {
      scatter[j].push_back(
          std::inner_product(values.begin(), values.end(), centered[j].begin(), 0.0));
    }
  }
  return scatter;
}

}  // namespace

bool is_log_spaced(std::vector<double> values) {
  // A sample from two decades seldom reaches both ends.
  constexpr double kMinRatio = 50;
  std::ranges::sort(values);
  values.erase(std::unique(values.begin(), values.end()), values.end());
  if (values.size() < 3 || values.front() <= 0 || values.back() < kMinRatio * values.front())
    return false;
  const double linear_error = compute_spacing_error(values);
  for (double& value : values) value = std::log(value);
  return compute_spacing_error(values) < linear_error;
}

// Gauss-Jordan elimination of the scatter matrix regresses each column on the independent columns
// before it. The last term of a sum has the coefficient -1 on each of the other terms.
std::vector<ConstantSum> find_constant_sums(const Table& table, const Columns& columns) {
  constexpr double kMinRelativePivot = 1e-10;
  const std::vector<std::vector<double>> scatter = compute_scatter_matrix(table, columns);
  std::vector<std::vector<double>> reduced = scatter;
  std::vector<std::size_t> basis;
  std::vector<ConstantSum> sums;
  for (std::size_t j = 0; j < columns.size(); ++j) {
    Columns terms;
    for (const std::size_t i : basis) {
      if (std::round(reduced[i][j]) == -1) terms.push_back(columns[i]);
    }
    terms.push_back(columns[j]);
    if (const auto total = terms.size() > 1 ? find_constant_total(table, terms) : std::nullopt) {
      sums.push_back({terms, *total});
      continue;
    }
    const double pivot = reduced[j][j];
    if (!(pivot > kMinRelativePivot * scatter[j][j])) continue;
    for (double& entry : reduced[j]) entry /= pivot;
    for (std::size_t i = 0; i < columns.size(); ++i) {
      const double multiplier = i == j ? 0 : reduced[i][j];
      for (std::size_t k = j; k < columns.size(); ++k) reduced[i][k] -= multiplier * reduced[j][k];
    }
    basis.push_back(j);
  }
  return sums;
}

}  // namespace sonde
