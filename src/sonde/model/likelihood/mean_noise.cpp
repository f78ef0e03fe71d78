#include "sonde/model/likelihood/mean_noise.h"

#include <algorithm>
#include <cmath>

#include "sonde/model/gp/estimator.h"

namespace sonde::gp {
namespace {

// A point's runs in the order of their seeds, as standardised deviations from its mean. A run that
// failed counts as the mean.
struct Stream {
  Index design_point = 0;
  /// Entry r is the mean of runs 1 ... r + 1.
  std::vector<double> running_mean;
  int missing_count = 0;

  Index length() const { return static_cast<Index>(running_mean.size()); }
  /// Helmert's contrast of run r + 1 with those before it: it has the covariance of one run, and
  /// is independent of the other contrasts and of the mean.
  double contrast(Index r) const {
    return (running_mean[r] - running_mean[r - 1]) * std::sqrt(static_cast<double>(r * (r + 1)));
  }
};

// Sorted by decreasing length. Skips design points without noise, or with most replication numbers
// missing.
std::vector<Stream> make_streams(const Problem& problem, const Vector& run_variance) {
  std::vector<Stream> streams;
  for (Index i = 0; i < problem.size(); ++i) {
    const std::vector<Replicate>& runs = problem.dataset.points[i].replicates;
    const auto count = static_cast<int>(runs.size());
    int last = 0;
    double weight = 0;
    for (const Replicate& run : runs) {
      last = std::max(last, run.number);
      weight += run.weight / count;
    }
    if (!(run_variance[i] > 0) || last < count || last > 2 * count || count == 0) continue;
    Stream stream{i, std::vector<double>(last), last - count};
    for (const Replicate& run : runs) {
      stream.running_mean[std::max(run.number, 1) - 1] +=
          (run.value - problem.mean[i] * run.weight) / (weight * std::sqrt(run_variance[i]));
    }
    double sum = 0;
    for (int r = 0; r < last; ++r)
      stream.running_mean[r] = (sum += stream.running_mean[r]) / (r + 1);
    streams.push_back(std::move(stream));
  }
  std::stable_sort(streams.begin(), streams.end(),
                   [](const Stream& a, const Stream& b) { return a.length() > b.length(); });
  return streams;
}

std::shared_ptr<const CovarianceModel> make_shared_covariance(const Problem& problem,
                                                              const Inputs& inputs) {
  const CovarianceOptions options{.variance_prior = {-0.3, 2, 0.4},
                                  .lengthscale_center = 0.5,
                                  .noise_multipliers = {{-1.5, 3.5, 1}}};
  return std::make_shared<CovarianceModel>(options, make_level_sets_with_fidelity(problem), 1,
                                           inputs);
}

// A low-rank factor of the covariance of the shared noise in the streams' means, which is
// k(a, b) / max(length a, length b).
Matrix factorize_shared_means(const Covariance& covariance, const EmbeddedPoints& points,
                              const std::vector<Stream>& streams) {
  constexpr Index kMaxRank = 128;
  Vector lengths(points.size());
  for (Index j = 0; j < points.size(); ++j) lengths[j] = static_cast<double>(streams[j].length());
  return compute_pivoted_cholesky(points.variance.cwiseQuotient(lengths), kMaxRank,
                                  [&](Index j) -> Vector {
                                    return covariance
                                        .compute_cross(points, points.full_range(), points, {j, 1})
                                        .cwiseQuotient(lengths.cwiseMax(lengths[j]));
                                  })
      .factor;
}

MeanNoise make_noise_from_covariance(Vector mean, const Matrix& covariance) {
  const Vector variance = covariance.diagonal();
  const Vector inverse_sd = (variance.array() > 0).select(variance.cwiseSqrt().cwiseInverse(), 0.0);
  Matrix correlation = inverse_sd.asDiagonal() * covariance * inverse_sd.asDiagonal();
  correlation.diagonal().setOnes();
  return {std::move(mean), variance, std::move(correlation)};
}

}  // namespace

bool uses_own_variance(const ReplicationNoise& replication_noise, NoiseKind kind,
                       Index design_point) {
  if (kind == NoiseKind::sample) return replication_noise.dof[design_point] > 0;
  return kind == NoiseKind::smoothed && std::isinf(replication_noise.dof[design_point]);
}

Vector compute_run_variances(const Problem& problem, const ReplicationNoise& replication_noise,
                             NoiseKind kind, const Vector& baseline,
                             const std::function<Vector()>& smoothed) {
  Vector variance(problem.size());
  Vector smooth;
  for (Index i = 0; i < problem.size(); ++i) {
    const double pooled = baseline[problem.get_group_index(problem.inputs, i)];
    if (pooled == 0 || kind == NoiseKind::pooled) {
      variance[i] = pooled;
    } else if (uses_own_variance(replication_noise, kind, i)) {
      variance[i] = replication_noise.variance[i];
    } else {
      if (smooth.size() == 0) smooth = smoothed();
      variance[i] = smooth[i];
    }
  }
  return variance;
}

Vector estimate_shared_noise(const Problem& problem, const Vector& run_variance,
                             const Vector& warm_parameters) {
  constexpr Index kMaxSeeds = 24;
  constexpr Index kMaxPoints = 150;
  if (!problem.dataset.common_random_numbers) return {};
  const std::vector<Stream> streams = make_streams(problem, run_variance);

  // The contrasts of each seed, over the points that have it, are one draw of the field.
  Rows design_points;
  std::vector<double> contrasts;
  std::vector<Rows> parts;
  for (Index r = 1; r <= kMaxSeeds; ++r) {
    const Index stream_count = std::count_if(
        streams.begin(), streams.end(), [r](const Stream& stream) { return stream.length() > r; });
    if (stream_count < 2) break;
    Rows& part = parts.emplace_back();
    for (const Index s : select_evenly_spaced(stream_count, kMaxPoints)) {
      part.push_back(static_cast<Index>(design_points.size()));
      design_points.push_back(streams[s].design_point);
      contrasts.push_back(streams[s].contrast(r));
    }
  }
  if (parts.empty()) return {};

  const Inputs inputs = encode_fidelity_as_level(problem, problem.inputs);
  const auto size = static_cast<Index>(design_points.size());
  const Observations data{.inputs = inputs.subset(design_points),
                          .value = to_eigen(contrasts),
                          .noise = Vector::Ones(size),
                          .noise_multiplier = Eigen::VectorXi::Zero(size)};
  const auto model = make_shared_covariance(problem, inputs);
  const bool warm = warm_parameters.size() == model->parameters.size();
  Estimator estimator(model, data, {}, parts,
                      warm ? warm_parameters : model->parameters.get_prior_modes());
  estimator.optimize({});
  return std::isfinite(estimator.log_evidence()) ? estimator.parameters() : Vector();
}

// With the points in order of their counts n and L L^T the covariance of one run, the innovations
// L^-1 y of point j are independent of all others and seen n_j times. Their means, put together
// again by L, hold all that the runs say of the response, and have covariance L diag(1/n) L^T.
MeanNoise compute_mean_noise(const Problem& problem, const Vector& run_variance,
                             const Vector& shared_parameters) {
  MeanNoise independent{problem.mean, run_variance.cwiseQuotient(problem.count)};
  if (shared_parameters.size() == 0) return independent;

  const std::vector<Stream> streams = make_streams(problem, run_variance);
  const auto size = static_cast<Index>(streams.size());
  Rows design_points;
  for (const Stream& stream : streams) design_points.push_back(stream.design_point);
  const Inputs inputs = encode_fidelity_as_level(problem, problem.inputs);
  const Covariance covariance(make_shared_covariance(problem, inputs), shared_parameters);
  const EmbeddedPoints points = covariance.embed(inputs.subset(design_points));
  const double private_variance =
      std::exp(shared_parameters[covariance.model().noise_multipliers[0]]);
  // The shared variance is estimated from `dof` seeds, whatever the point count.
  const double dof = std::max(5.0, static_cast<double>(streams[0].length() - 1));
  const double student_t_factor = dof / (dof - 2);
  if (problem.plan.sparse) {
    const Matrix factor = factorize_shared_means(covariance, points, streams);
    independent.shared_factor.setZero(problem.size(), factor.cols());
    for (Index j = 0; j < size; ++j) {
      const Index i = design_points[j];
      const double scale = student_t_factor * run_variance[i];
      independent.shared_factor.row(i) = std::sqrt(scale) * factor.row(j);
      independent.variance[i] =
          scale * (points.variance[j] + private_variance) /
              static_cast<double>(streams[j].length()) +
          run_variance[i] / square(problem.count[i]) * streams[j].missing_count;
    }
    return independent;
  }
  Matrix factor = covariance.compute_lower(points);
  factor.diagonal().array() += private_variance;
  factor = compute_cholesky(factor);

  Vector innovations(size);
  for (Index first = 0, end = 0; first < size; first = end) {
    const Index length = streams[first].length();
    while (end < size && streams[end].length() == length) ++end;
    Vector means(end);
    for (Index j = 0; j < end; ++j) means[j] = streams[j].running_mean[length - 1];
    innovations.segment(first, end - first) =
        solve_lower(factor.topLeftCorner(end, end), means).bottomRows(end - first);
  }
  const Vector corrections = factor * innovations;
  for (Index j = 0; j < size; ++j)
    factor.col(j) /= std::sqrt(static_cast<double>(streams[j].length()));
  const Matrix shared = student_t_factor * gram(factor.transpose());

  const Vector sd = take_rows(run_variance, design_points).cwiseSqrt();
  Matrix total = independent.variance.asDiagonal();
  for (Index j = 0; j < size; ++j) {
    independent.mean[design_points[j]] += sd[j] * corrections[j];
    for (Index i = 0; i < size; ++i)
      total(design_points[i], design_points[j]) = sd[i] * sd[j] * shared(i, j);
    total(design_points[j], design_points[j]) +=
        square(sd[j] / problem.count[design_points[j]]) * streams[j].missing_count;
  }
  return make_noise_from_covariance(std::move(independent.mean), total);
}

std::optional<MeanNoise> compute_paired_sample_noise(const Problem& problem) {
  const std::vector<Replicate>& first = problem.dataset.points[0].replicates;
  const auto count = static_cast<Index>(first.size());
  if (!problem.dataset.common_random_numbers || count <= problem.size()) return std::nullopt;
  Matrix deviations(count, problem.size());
  for (Index i = 0; i < problem.size(); ++i) {
    const std::vector<Replicate>& runs = problem.dataset.points[i].replicates;
    if (runs.size() != first.size()) return std::nullopt;
    for (Index r = 0; r < count; ++r) {
      if (runs[r].number != first[r].number || runs[r].weight != 1) return std::nullopt;
      deviations(r, i) = runs[r].value - problem.mean[i];
    }
  }
  if (!has_full_rank(deviations)) return std::nullopt;
  return make_noise_from_covariance(problem.mean,
                                    gram(deviations) / static_cast<double>(count * (count - 1)));
}

}  // namespace sonde::gp
