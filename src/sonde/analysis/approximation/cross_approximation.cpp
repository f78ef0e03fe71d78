#include "sonde/analysis/approximation/cross_approximation.h"

#include <Eigen/QR>
#include <algorithm>
#include <cmath>
#include <numeric>
#include <set>

#include "sonde/analysis/approximation/node_axis.h"
#include "sonde/stats/random.h"

namespace sonde {
namespace {

constexpr int kMaxSweeps = 40;
/// The number of check points at which the nodes are tested before each sweep.
constexpr std::size_t kProbeCount = 16;
constexpr std::size_t kInitialRank = 2;

/// The largest rank that a sweep may choose, given the previous sweep's.
std::size_t compute_max_rank(std::size_t rank) { return rank + rank / 2 + 2; }
/// The number of columns sampled for that. Oversampling makes them representative.
std::size_t compute_sample_width(std::size_t rank) { return compute_max_rank(rank) * 3 / 2 + 2; }

/// An interpolative decomposition: samples ≈ basis * (the rows `pivots` of samples).
struct RowInterpolation {
  Eigen::MatrixXd basis;
  std::vector<Eigen::Index> pivots;
};

/// `tolerance` bounds the root mean square of the residuals, unless `max_rank` is reached.
RowInterpolation interpolate_rows(const Eigen::MatrixXd& samples, Eigen::Index max_rank,
                                  double tolerance) {
  const Eigen::ColPivHouseholderQR<Eigen::MatrixXd> qr(samples.transpose());
  if (qr.maxPivot() == 0) return {Eigen::MatrixXd::Ones(samples.rows(), 1), {0}};
  const Eigen::MatrixXd r = qr.matrixR().triangularView<Eigen::Upper>();
  const double max_residual = square(tolerance) * static_cast<double>(samples.size());
  Eigen::Index rank = std::min(max_rank, qr.rank());
  while (rank > 1 && r.bottomRows(r.rows() - rank + 1).squaredNorm() < max_residual) --rank;
  const Eigen::MatrixXd coefficients =
      r.topLeftCorner(rank, rank).triangularView<Eigen::Upper>().solve(r.topRows(rank));
  const int* const pivots = qr.colsPermutation().indices().data();
  return {qr.colsPermutation() * coefficients.transpose(), {pivots, pivots + rank}};
}

/// Sweeps over the factors in alternating directions. For each factor, the rows are the previous
/// factor's pivots at each node, and the columns are settings of the remaining factors.
class CrossSweeper {
 public:
  CrossSweeper(const CrossProblem& problem, LatentFunction& function, const CrossOptions& options)
      : problem_(problem),
        options_(options),
        function_(function),
        axes_(make_node_axes(problem.factors)),
        pivots_(axes_.size() - 1, std::vector(kInitialRank, problem.checks[0].point)),
        errors_(Eigen::ArrayXd::Zero(std::ssize(problem.checks))),
        worst_checks_(problem.checks.size()),
        truncation_(options.tolerance * function_.get_typical_scale() / std::sqrt(axes_.size())) {
    std::iota(worst_checks_.begin(), worst_checks_.end(), 0);
    random_.shuffle(worst_checks_);
  }

  CrossResult fit() {
    CrossResult best;
    TensorTrain train;
    for (int sweep = 0; sweep < kMaxSweeps && best.error > options_.tolerance; ++sweep) {
      const std::vector<Probe> probes = choose_probes(sweep == 0 ? nullptr : &train);
      for (NodeAxis& axis : axes_) axis.refine(probes, function_);
      if (sweep == 0) std::ranges::stable_sort(axes_, std::greater(), &NodeAxis::influence);
      if (sweep > 0 && estimate_total_evaluations() > options_.max_evaluations) break;
      train = make_train();
      const double error = update_errors(train);
      if (sweep == 0 || error < best.error) best = {train, error};
    }
    return best;
  }

 private:
  /// Check points at which interpolation along each axis must cause little of the error. They are
  /// spread over those that miss the tolerance, since the very worst are often adjacent.
  std::vector<Probe> choose_probes(const TensorTrain* train) const {
    const auto miss_count = static_cast<std::size_t>((errors_ > options_.tolerance).count());
    std::vector<Probe> probes;
    for (std::size_t k = 0; k < std::min(kProbeCount, worst_checks_.size()); ++k) {
      const std::size_t rank = std::max(k, miss_count * k * k / (2 * kProbeCount * kProbeCount));
      const auto i = static_cast<Eigen::Index>(worst_checks_[rank]);
      const Point& point = problem_.checks[i].point;
      Probe probe{point, function_.values()[i], function_.scales()[i], options_.tolerance};
      if (train != nullptr) {
        const double error = function_.compute_latent_error(i, train->evaluate(point));
        probe.max_error = std::max(probe.max_error, error / 4) / std::sqrt(axes_.size());
      }
      probes.push_back(std::move(probe));
    }
    return probes;
  }

  /// After one more sweep.
  double estimate_total_evaluations() const {
    std::size_t count = 0;
    std::size_t rank = 1;
    for (std::size_t k = 0; k < pivots_.size(); ++k) {
      const std::size_t row_count = rank * axes_[k].nodes.size();
      count += row_count * compute_sample_width(pivots_[k].size());
      rank = std::min(row_count, compute_max_rank(pivots_[k].size()));
    }
    return function_.evaluation_count() +
           static_cast<double>(count + rank * axes_.back().nodes.size());
  }

  /// Distinct settings of the factors after axis k, with zero for the others: the previous sweep's
  /// pivots, the check points with the largest errors, and random check points.
  std::vector<Point> choose_columns(std::size_t k) {
    if (k == pivots_.size()) return {Point(axes_.size())};
    const std::size_t width = compute_sample_width(pivots_[k].size());
    std::set<Point> columns;
    const auto add = [&](Point point) {
      for (std::size_t passed = 0; passed <= k; ++passed) point[axes_[passed].index] = 0;
      columns.insert(std::move(point));
    };
    std::ranges::for_each(pivots_[k], add);
    const std::size_t check_count = worst_checks_.size();
    for (std::size_t i = 0; i < check_count && columns.size() < width; ++i) {
      add(problem_.checks[i % 2 == 0 ? worst_checks_[i / 2] : random_.uniform_index(check_count)]
              .point);
    }
    return {columns.begin(), columns.end()};
  }

  Eigen::MatrixXd sample(std::span<const Point> rows, std::span<const Point> columns) {
    constexpr std::size_t kBatchSize = 8192;
    Eigen::VectorXd values(rows.size() * columns.size());
    std::vector<Point> points;
    for (std::size_t start = 0; start < rows.size() * columns.size(); start += kBatchSize) {
      points.resize(std::min(kBatchSize, rows.size() * columns.size() - start), rows[0]);
      for (std::size_t i = 0; i < points.size(); ++i) {
        std::ranges::transform(rows[(start + i) % rows.size()], columns[(start + i) / rows.size()],
                               points[i].begin(), std::plus());
      }
      values.segment(static_cast<Eigen::Index>(start), std::ssize(points)) =
          function_.evaluate(points);
    }
    return values.reshaped(std::ssize(rows), std::ssize(columns));
  }

  /// `matrices` has one matrix above another, and is rounded to multiples of at most `resolution`.
  static TensorTrain::Core make_core(const NodeAxis& axis, const Eigen::MatrixXd& matrices,
                                     double resolution) {
    const double scale = std::pow(10, std::floor(std::log10(resolution)));
    const Eigen::VectorXd entries = (matrices / scale).array().round().reshaped<Eigen::RowMajor>();
    return {axis.index,
            axis.factor->log_scale,
            axis.get_coordinates(),
            static_cast<std::size_t>(matrices.cols()),
            scale,
            {entries.begin(), entries.end()}};
  }

  TensorTrain make_train() {
    std::vector<TensorTrain::Core> cores;
    std::vector<Point> heads = {Point(axes_.size())};
    bool is_rank_limited = false;
    for (std::size_t k = 0; k < axes_.size(); ++k) {
      std::vector<Point> rows;
      for (const auto& node : axes_[k].nodes) {
        for (const Point& head : heads) rows.emplace_back(head)[axes_[k].index] = node.second;
      }
      const Eigen::MatrixXd samples = sample(rows, choose_columns(k));
      if (k == pivots_.size()) {
        cores.push_back(make_core(axes_[k], samples, truncation_));
        break;
      }
      const auto max_rank = static_cast<Eigen::Index>(compute_max_rank(pivots_[k].size()));
      const auto [basis, pivots] = interpolate_rows(samples, max_rank, truncation_);
      is_rank_limited = is_rank_limited || basis.cols() == max_rank;
      const double column_norm = samples(pivots, Eigen::all).norm() / std::sqrt(samples.cols());
      cores.push_back(make_core(axes_[k], basis, truncation_ / std::max(column_norm, 1.0)));
      heads.clear();
      for (const Eigen::Index row : pivots) heads.push_back(rows[row]);
      pivots_[k] = heads;
    }
    std::ranges::reverse(axes_);
    std::ranges::reverse(pivots_);
    if (!is_rank_limited) truncation_ /= 2;
    TensorTrain train = function_.make_empty_train();
    train.cores = std::move(cores);
    return train;
  }

  /// Returns their root mean square.
  double update_errors(const TensorTrain& train) {
    for (Eigen::Index i = 0; i < errors_.size(); ++i) {
      const CheckPoint& check = problem_.checks[i];
      errors_[i] = std::abs(train.evaluate(check.point) - check.value) / check.scale;
    }
    std::ranges::stable_sort(worst_checks_, std::greater(), [this](std::size_t i) {
      return errors_[static_cast<Eigen::Index>(i)];
    });
    return std::sqrt(errors_.square().mean());
  }

  const CrossProblem& problem_;
  CrossOptions options_;
  LatentFunction& function_;
  /// In the order of the next sweep.
  std::vector<NodeAxis> axes_;
  /// For each axis but the last, the previous sweep's pivots on the axes after it.
  std::vector<std::vector<Point>> pivots_;
  /// The scaled error at each check point, and their indices by decreasing error.
  Eigen::ArrayXd errors_;
  std::vector<std::size_t> worst_checks_;
  /// The latent error allowed in each core.
  double truncation_;
  Random random_{1};
};

}  // namespace

CrossResult cross_approximate(const CrossProblem& problem, const CrossOptions& options) {
  const auto [lowest, highest] = std::ranges::minmax(problem.checks, {}, &CheckPoint::value);
  if (lowest.value == highest.value) return {{.lower = lowest.value, .upper = lowest.value}, 0};
  LatentFunction function(problem);
  CrossResult direct = CrossSweeper(problem, function, options).fit();
  if (direct.error <= options.tolerance || !problem.is_restricted) return direct;
  // A train samples the whole of the ranges, and a restriction often excludes a pole. A polynomial
  // extends the function smoothly from the allowed region.
  const double error = function.replace_by_polynomial(options.tolerance / 2);
  if (!(error < direct.error)) return direct;
  const double tolerance = std::hypot(options.tolerance, error);
  CrossResult extended =
      CrossSweeper(problem, function, {tolerance, options.max_evaluations}).fit();
  return extended.error < direct.error ? std::move(extended) : std::move(direct);
}

}  // namespace sonde
