#include "sonde/analysis/calibration/tempering.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "sonde/base/error.h"
#include "sonde/base/numbers.h"
#include "sonde/space/input_distribution.h"
#include "sonde/space/region.h"
#include "sonde/space/sobol.h"

namespace sonde {
namespace {

/// Chains move in the cube that Tempering::to_point maps to points, where every factor is
/// continuous and the prior is flat.
struct Particle {
  std::vector<double> unit;
  double log_density = 0;
};

/// A uniform draw from the part of [0, 1] that Factor::from_unit maps to `value`.
double sample_unit_value(const Factor& factor, double value, Random& random) {
  const double count = factor.value_count();
  if (std::isinf(count)) return factor.to_unit(value);
  if (factor.is_qualitative()) return (value + random.uniform()) / count;
  const double step = factor.step > 0 ? factor.step : 1;
  if (!factor.log_scale)
    return (std::round((value - factor.lower) / step) + random.uniform()) / count;
  const bool is_last = value == factor.snap(factor.upper);
  return std::lerp(factor.to_unit(std::max(value - step / 2, factor.lower)),
                   is_last ? 1 : factor.to_unit(value + step / 2), random.uniform());
}

std::vector<double> compute_tempered_weights(std::span<const Particle> particles, double power) {
  const double highest =
      std::ranges::max_element(particles, {}, &Particle::log_density)->log_density;
  std::vector<double> weights;
  weights.reserve(particles.size());
  for (const Particle& particle : particles) {
    weights.push_back(std::isinf(highest) ? 1 : std::exp(power * (particle.log_density - highest)));
  }
  return weights;
}

double compute_effective_sample_size(std::span<const double> weights) {
  double sum = 0;
  double squares = 0;
  for (const double weight : weights) {
    sum += weight;
    squares += square(weight);
  }
  return square(sum) / squares;
}

/// The largest increment of the power, up to `max_value`, that keeps enough effective particles.
double find_next_increment(std::span<const Particle> particles, double max_value) {
  constexpr double kKeptFraction = 0.35;
  constexpr int kHalvings = 20;
  const auto count_after = [&](double rise) {
    return compute_effective_sample_size(compute_tempered_weights(particles, rise));
  };
  double low = std::log(1e-30);
  double high = std::log(max_value);
  const double requested = kKeptFraction * count_after(std::exp(low));
  if (count_after(max_value) >= requested) return max_value;
  for (int halving = 0; halving < kHalvings; ++halving) {
    const double middle = (low + high) / 2;
    (count_after(std::exp(middle)) >= requested ? low : high) = middle;
  }
  return std::exp(low);
}

/// Recursively bisects the particles along their widest factor, so that neighbours are adjacent.
void sort_spatially(std::span<Particle> particles) {
  if (particles.size() < 2) return;
  std::pair widest(0.0, std::size_t{0});
  for (std::size_t j = 0; j < particles[0].unit.size(); ++j) {
    const auto along = [j](const Particle& particle) { return particle.unit[j]; };
    const auto [min_value, max_value] = std::ranges::minmax_element(particles, {}, along);
    widest = std::max(widest, {along(*max_value) - along(*min_value), j});
  }
  if (widest.first == 0) return;
  std::ranges::stable_sort(particles, {},
                           [&](const Particle& particle) { return particle.unit[widest.second]; });
  sort_spatially(particles.first(particles.size() / 2));
  sort_spatially(particles.subspan(particles.size() / 2));
}

/// One from each of `count` equal parts of the weight. In the order of sort_spatially, every part
/// of the region then keeps its fraction of the weight.
std::vector<Particle> resample_particles(std::span<const Particle> particles, double power,
                                         std::size_t count, Random& random) {
  std::vector<double> cumulative_weights = compute_tempered_weights(particles, power);
  std::partial_sum(cumulative_weights.begin(), cumulative_weights.end(),
                   cumulative_weights.begin());
  std::vector<Particle> taken;
  taken.reserve(count);
  for (std::size_t k = 0; k < count; ++k) {
    const double position = (k + random.uniform()) / count * cumulative_weights.back();
    taken.push_back(particles[std::ranges::lower_bound(cumulative_weights, position) -
                              cumulative_weights.begin()]);
  }
  return taken;
}

/// Proposes a move by the difference of two other draws (ter Braak 2006). They come from the
/// mover's own cell, of a few that divide the draws, so that moves follow a curved ridge or stay in
/// a mode.
class DifferenceProposer {
 public:
  DifferenceProposer(std::span<const Particle> population, std::span<const std::size_t> moving,
                     std::size_t cells, Random& random)
      : moving_(moving), members_(cells) {
    for (std::size_t c = 0; c < cells; ++c) {
      centres_.push_back(&population[random.uniform_index(population.size())].unit);
    }
    for (const Particle& other : population) members_[find_cell(other.unit)].push_back(&other.unit);
  }

  /// Symmetric, since a move that would leave the cell is not made.
  std::optional<std::vector<double>> operator()(std::vector<double> unit, Random& random) const {
    const std::size_t cell = find_cell(unit);
    const auto& members = members_[cell];
    if (members.empty()) return std::nullopt;
    const std::vector<double>& from = *members[random.uniform_index(members.size())];
    const std::vector<double>& to = *members[random.uniform_index(members.size())];
    // From the best size for a normal density, down to a third of it.
    const double size = 2.38 / std::sqrt(2.0 * moving_.size()) * std::pow(3, -random.uniform());
    for (const std::size_t j : moving_) {
      unit[j] += size * (to[j] - from[j]);
      unit[j] -= std::floor(unit[j]);
    }
    if (find_cell(unit) != cell) return std::nullopt;
    return unit;
  }

 private:
  std::size_t find_cell(const std::vector<double>& unit) const {
    std::pair nearest(kInfinity, std::size_t{0});
    for (std::size_t c = 0; c < centres_.size(); ++c) {
      double distance = 0;
      for (const std::size_t j : moving_) distance += square(unit[j] - (*centres_[c])[j]);
      nearest = std::min(nearest, {distance, c});
    }
    return nearest.second;
  }

  std::span<const std::size_t> moving_;
  std::vector<const std::vector<double>*> centres_;
  std::vector<std::vector<const std::vector<double>*>> members_;
};

class Tempering {
 public:
  Tempering(const Space& space, const LogDensity& log_density, const TemperingOptions& options,
            Random& random)
      : space_(space),
        prior_(space),
        log_density_(log_density),
        options_(options),
        random_(random),
        step_sizes_(space.size(), 1.0) {
    for (std::size_t j = 0; j < space.size(); ++j) {
      if (space.varies(j) && !space.is_dependent(j)) moving_.push_back(j);
    }
  }

  Point to_point(std::span<const double> unit) const {
    return space_.has_random_factors() ? prior_.map_unit(unit) : space_.from_unit(unit);
  }

  std::vector<Particle> run() {
    // Each stage narrows the draws about threefold, so this is past any double's precision.
    constexpr int kMaxStages = 60;
    constexpr double kStuckFraction = 0.4;
    std::vector<Particle> particles = initialize_particles();
    sort_spatially(particles);
    // In a region with this few points, every point has been evaluated.
    if (particles.size() < options_.states) {
      return resample_particles(particles, options_.power, options_.last_states, random_);
    }
    double left = options_.power;
    for (int stage = 1; left > 0; ++stage) {
      const double rise = stage == kMaxStages ? left : find_next_increment(particles, left);
      left -= rise;
      // Chains that mix poorly along a ridge cannot restore the diversity lost in resampling.
      const std::size_t states =
          difference_fraction_ < kStuckFraction ? options_.max_states : options_.states;
      particles = run_chains(particles, rise, options_.power - left,
                             left > 0 ? states : std::max(states, options_.last_states));
      if (left > 0) sort_spatially(particles);
    }
    return particles;
  }

 private:
  std::vector<Particle> draw_prior_particles() {
    constexpr std::size_t kTriesPerParticle = 4096;
    std::vector<Particle> particles;
    std::vector<Point> points;
    SobolSequence sequence(space_.size(), random_.uniform_bits());
    for (std::size_t tries = 0;
         points.size() < options_.states && tries < kTriesPerParticle * options_.states; ++tries) {
      const std::vector<double>& unit = sequence.next();
      if (!space_.allows(to_point(unit))) continue;
      particles.push_back({unit});
      points.push_back(to_point(unit));
    }
    if (points.empty())
      throw InputError("the restrictions exclude almost all of the prior; loosen them");
    for (std::size_t i = 0; const double density : log_density_(points))
      particles[i++].log_density = density;
    return particles;
  }

  std::vector<Particle> initialize_particles() {
    if (space_.has_random_factors()) return draw_prior_particles();
    const std::vector<Point> points =
        make_integration_points(space_, options_.states, random_.uniform_bits());
    const std::vector<double> densities = log_density_(points);
    std::vector<Particle> particles;
    for (std::size_t i = 0; i < points.size(); ++i) {
      Particle& particle =
          particles.emplace_back(Particle{std::vector(space_.size(), 0.5), densities[i]});
      for (const std::size_t j : moving_) {
        particle.unit[j] = sample_unit_value(space_.factors[j], points[i][j], random_);
      }
    }
    return particles;
  }

  std::vector<Particle> run_chains(std::span<const Particle> before, double rise, double power,
                                   std::size_t states) {
    constexpr auto kCellCounts = std::to_array<std::size_t>({1, 4, 1, 16, 1, 4, 1, 48});
    const std::size_t length = options_.chain_length;
    const std::vector<Particle> population =
        resample_particles(before, rise, options_.states / 2, random_);
    std::vector<Particle> chains = resample_particles(before, rise, states / length, random_);
    std::vector<Particle> chain_states(chains.size() * length);
    for (std::size_t step = 0; step < length; ++step) {
      const std::size_t cells = kCellCounts[step % kCellCounts.size()];
      step_chains(DifferenceProposer(population, moving_, cells, random_), power, chains);
      for (std::size_t c = 0; c < chains.size(); ++c) chain_states[c * length + step] = chains[c];
    }
    return chain_states;
  }

  // A step along one factor. Short ones cross a ridge however thin it is, without which the next
  // stage would drop most chains for where they happen to lie. Fresh values reach other levels.
  std::vector<double> propose_axis_step(std::size_t j, std::vector<double> unit) {
    constexpr double kFreshFraction = 0.15;
    unit[j] +=
        random_.uniform() < kFreshFraction ? random_.uniform() : step_sizes_[j] * random_.normal();
    unit[j] -= std::floor(unit[j]);
    return unit;
  }

  // Each kind of move is tuned by its latest acceptance rate over all the chains.
  void step_chains(const DifferenceProposer& propose, double power, std::vector<Particle>& chains) {
    constexpr double kBestRate = 0.35;
    const std::size_t by_difference = space_.size();
    struct Move {
      Particle* chain;
      /// A factor, or `by_difference`.
      std::size_t kind;
      std::vector<double> unit;
    };
    if (moving_.empty()) return;
    std::vector<Move> moves;
    std::vector<Point> points;
    std::vector<double> tried(by_difference + 1, 0.0);
    std::vector<double> taken = tried;
    for (Particle& chain : chains) {
      const std::size_t kind = random_.uniform() < difference_fraction_
                                   ? by_difference
                                   : moving_[random_.uniform_index(moving_.size())];
      ++tried[kind];
      std::optional<std::vector<double>> unit = kind == by_difference
                                                    ? propose(chain.unit, random_)
                                                    : propose_axis_step(kind, chain.unit);
      if (!unit || *unit == chain.unit) continue;
      Point point = to_point(*unit);
      if (!space_.allows(point)) continue;
      moves.push_back({&chain, kind, *std::move(unit)});
      points.push_back(std::move(point));
    }
    const std::vector<double> densities = log_density_(points);
    for (std::size_t k = 0; k < moves.size(); ++k) {
      auto& [chain, kind, unit] = moves[k];
      if (!(std::log(random_.uniform()) < power * (densities[k] - chain->log_density))) continue;
      *chain = {std::move(unit), densities[k]};
      ++taken[kind];
    }
    const auto rate = [&](std::size_t kind) {
      return (taken[kind] + kBestRate) / (tried[kind] + 1);
    };
    for (const std::size_t j : moving_) {
      step_sizes_[j] = std::min(1.0, step_sizes_[j] * std::exp(3 * (rate(j) - kBestRate)));
    }
    // Over several steps, since each has cells of another size.
    difference_fraction_ =
        std::lerp(difference_fraction_, std::clamp(4 * rate(by_difference), 0.15, 0.75), 0.25);
  }

  const Space& space_;
  InputDistribution prior_;
  const LogDensity& log_density_;
  const TemperingOptions& options_;
  Random& random_;
  std::vector<std::size_t> moving_;
  std::vector<double> step_sizes_;
  double difference_fraction_ = 0.75;
};

}  // namespace

std::vector<Point> draw_from_density(const Space& space, const LogDensity& log_density,
                                     const TemperingOptions& options, Random& random) {
  std::vector<Point> points;
  Tempering tempering(space, log_density, options, random);
  for (const Particle& particle : tempering.run())
    points.push_back(tempering.to_point(particle.unit));
  return points;
}

}  // namespace sonde
