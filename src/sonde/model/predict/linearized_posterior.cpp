#include "sonde/model/predict/linearized_posterior.h"

#include <cmath>

namespace sonde::gp {
namespace {

class LinearizedPosterior : public Posterior {
 public:
  explicit LinearizedPosterior(Linearization terms) : terms_(std::move(terms)) {
    const bool has_low_rank = terms_.low_rank.size() > 0;
    for (Index i = 0; i < std::ssize(terms_.marginals); ++i) {
      double variance = has_low_rank ? terms_.low_rank.col(i).squaredNorm() : 0;
      for (Index k = 0; k < terms_.jacobian.cols(); ++k) {
        variance += square(terms_.jacobian(i, k)) * terms_.inputs[k]->get_marginals()[i].variance;
      }
      const double scale = variance > 0 ? std::sqrt(terms_.marginals[i].variance / variance) : 0;
      if (terms_.jacobian.size() > 0) terms_.jacobian.row(i) *= scale;
      if (has_low_rank) terms_.low_rank.col(i) *= scale;
    }
  }

  const std::vector<Prediction>& get_marginals() const override { return terms_.marginals; }

  Matrix compute_covariance(Range rows, Range columns) const override {
    Matrix sum = terms_.jacobian.size() > 0 ? compute_term(0, rows, columns)
                                            : Matrix::Zero(rows.size, columns.size);
    for (Index k = 1; k < terms_.jacobian.cols(); ++k) sum += compute_term(k, rows, columns);
    if (terms_.low_rank.size() > 0) {
      add_crossprod(sum, terms_.low_rank.middleCols(rows.start, rows.size),
                    terms_.low_rank.middleCols(columns.start, columns.size), 1);
    }
    return sum;
  }

  double compute_sum_variance(const Vector& weights) const override {
    double sum = terms_.low_rank.size() > 0 ? (terms_.low_rank * weights).squaredNorm() : 0;
    for (Index k = 0; k < terms_.jacobian.cols(); ++k)
      sum += terms_.inputs[k]->compute_sum_variance(terms_.jacobian.col(k).cwiseProduct(weights));
    return sum;
  }

  PredictiveDistribution get_run_distribution(Index index) const override {
    return terms_.get_run_distribution ? terms_.get_run_distribution(terms_.inputs, index)
                                       : Posterior::get_run_distribution(index);
  }

 private:
  Matrix compute_term(Index input, Range rows, Range columns) const {
    Matrix term = terms_.inputs[input]->compute_covariance(rows, columns);
    const auto derivatives = terms_.jacobian.col(input).array();
    for (Index j = 0; j < columns.size; ++j) {
      term.col(j).array() *=
          derivatives[columns.start + j] * derivatives.segment(rows.start, rows.size);
    }
    return term;
  }

  Linearization terms_;
};

}  // namespace

PosteriorPtr make_linearized_posterior(Linearization linearization) {
  return std::make_unique<LinearizedPosterior>(std::move(linearization));
}

Linearization make_identity_linearization(PosteriorPtr input) {
  Linearization terms{.marginals = input->get_marginals(),
                      .jacobian = Matrix::Ones(input->size(), 1)};
  terms.inputs.push_back(std::move(input));
  return terms;
}

Linearization CompositePredictor::linearize_all(Locations locations) const {
  Linearization terms{.jacobian = Matrix(locations.size(), inputs_.size())};
  for (const auto& input : inputs_) terms.inputs.push_back(input->compute_posterior(locations));
  std::vector<Prediction> marginals(inputs_.size());
  terms.marginals.reserve(locations.size());
  for (Index i = 0; i < terms.jacobian.rows(); ++i) {
    for (std::size_t k = 0; k < inputs_.size(); ++k) {
      marginals[k] = terms.inputs[k]->get_marginals()[i];
    }
    const PointLinearization point = linearize(marginals);
    terms.marginals.push_back(point.prediction);
    terms.jacobian.row(i) = Vector::Map(point.gradient.data(), terms.jacobian.cols());
  }
  terms.get_run_distribution = std::bind_front(&CompositePredictor::get_run_distribution, this);
  return terms;
}

PosteriorPtr CompositePredictor::compute_posterior(Locations locations) const {
  return make_linearized_posterior(linearize_all(locations));
}

GaussianPrior CompositePredictor::compute_prior(Locations locations) const {
  const Linearization terms = linearize_all(locations);
  const Index size = std::ssize(locations);
  GaussianPrior result{Vector(size), Matrix::Zero(size, size)};
  for (Index i = 0; i < size; ++i) result.mean[i] = terms.marginals[i].mean;
  for (Index k = 0; k < terms.jacobian.cols(); ++k) {
    GaussianPrior prior = inputs_[k]->compute_prior(locations);
    // Only a process on the output's scale has a log link, and its likelihood maps it unchanged.
    if (prior.log_link && inputs_.size() == 1) return prior;
    Vector derivatives = terms.jacobian.col(k);
    for (Index i = 0; i < size; ++i) {
      const double fitted = terms.inputs[k]->get_marginals()[i].mean;
      if (prior.log_link) derivatives[i] *= fitted;
      result.mean[i] +=
          derivatives[i] * (prior.mean[i] - (prior.log_link ? std::log(fitted) : fitted));
    }
    result.covariance += derivatives.asDiagonal() * prior.covariance * derivatives.asDiagonal();
  }
  return result;
}

}  // namespace sonde::gp
