#include "sonde/space/hypercube.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "sonde/base/numbers.h"
#include "sonde/space/input_distribution.h"
#include "sonde/space/region.h"
#include "sonde/space/sobol.h"
#include "sonde/stats/random.h"

namespace sonde {
namespace {

/// Rows hold unit coordinates for numeric factors and level indices for qualitative ones. Row i
/// belongs to slice i % slices; the rows of a slice share their levels, unless there is one slice.
struct SlicedRows {
  std::vector<std::vector<double>> rows;
  std::size_t slices = 1;

  std::size_t slice_size(std::size_t slice) const {
    return (rows.size() - slice + slices - 1) / slices;
  }
};

SlicedRows assign_levels(const Space& space, std::size_t count, Random& random) {
  SlicedRows design{.rows = std::vector(count, std::vector<double>(space.size(), 0.5))};
  const bool every_combination = compute_grid_size(space, 1) <= static_cast<double>(count);
  for (std::size_t j = 0; j < space.size(); ++j) {
    if (!space.factors[j].is_qualitative()) continue;
    const std::size_t levels = space.factors[j].levels.size();
    std::vector<double> labels(levels);
    std::iota(labels.begin(), labels.end(), 0.0);
    random.shuffle(labels);
    // Shifting by one whenever the pairing with the earlier factors would repeat visits every
    // combination in turn, and keeps each factor balanced wherever the list is cut.
    const std::size_t period = every_combination ? std::lcm(design.slices, levels) : count;
    std::vector<double> column(count);
    for (std::size_t i = 0; i < count; ++i) {
      column[i] = labels[(i + i % (design.slices * levels) / period) % levels];
    }
    if (every_combination) {
      design.slices *= levels;
    } else {
      random.shuffle(column);
    }
    for (std::size_t i = 0; i < count; ++i) design.rows[i][j] = column[i];
  }
  return design;
}

// A sliced Latin hypercube (Qian 2012): the whole has one point in each of its strata, and so has
// each slice, exactly if the slices are equal in size.
void fill_latin_column(SlicedRows& design, std::size_t factor, bool evenly_spaced, Random& random) {
  std::vector<std::pair<double, std::size_t>> positions;
  for (std::size_t slice = 0; slice < design.slices; ++slice) {
    std::vector<double> strata(design.slice_size(slice));
    std::iota(strata.begin(), strata.end(), 0.0);
    random.shuffle(strata);
    for (std::size_t i = 0; i < strata.size(); ++i) {
      positions.emplace_back((strata[i] + random.uniform()) / static_cast<double>(strata.size()),
                             slice + i * design.slices);
    }
  }
  std::sort(positions.begin(), positions.end());
  const double shared_offset = 0.25 + 0.5 * random.uniform();
  for (std::size_t rank = 0; rank < positions.size(); ++rank) {
    const double offset = evenly_spaced ? shared_offset : random.uniform();
    design.rows[positions[rank].second][factor] =
        (static_cast<double>(rank) + offset) / static_cast<double>(positions.size());
  }
}

void fill_sobol(const Space& space, SlicedRows& design, std::uint64_t seed) {
  for (std::size_t slice = 0; slice < design.slices; ++slice) {
    SobolSequence sequence(space.size(), derive_seed(seed, slice));
    for (std::size_t i = slice; i < design.rows.size(); i += design.slices) {
      const std::vector<double>& unit = sequence.next();
      for (std::size_t j = 0, axis = 0; j < space.size(); ++j) {
        if (!space.factors[j].is_qualitative()) design.rows[i][j] = unit[axis++];
      }
    }
  }
}

// The terms of Morris and Mitchell's (1995) criterion that involve one row.
double compute_maximin_penalty(const SlicedRows& design, const std::vector<double>& level_gaps,
                               std::size_t row) {
  const std::vector<double>& point = design.rows[row];
  double sum = 0;
  for (const std::vector<double>& other : design.rows) {
    if (&other == &point) continue;
    double squared = 1e-12;
    for (std::size_t j = 0; j < point.size(); ++j) {
      squared += std::min(square(point[j] - other[j]), level_gaps[j]);
    }
    sum += 1 / square(square(squared));
  }
  return sum;
}

// Swaps within a column and a slice keep the strata and the balance.
void optimize_maximin(const Space& space, SlicedRows& design, Random& random) {
  constexpr double kWork = 4e7;
  constexpr double kSwapsPerValue = 25;
  // Levels count as near each other, so that the design is spread over all levels together too.
  constexpr double kSquaredLevelGap = 0.05;

  std::vector<std::size_t> columns;
  std::vector<double> level_gaps;
  for (std::size_t j = 0; j < space.size(); ++j) {
    const bool qualitative = space.factors[j].is_qualitative();
    level_gaps.push_back(qualitative ? kSquaredLevelGap : 1);
    if (!qualitative || design.slices == 1) columns.push_back(j);
  }
  if (columns.size() < 2) return;
  const auto values = static_cast<double>(design.rows.size() * space.size());
  const auto swaps = static_cast<std::size_t>(std::min(kSwapsPerValue * values, kWork / values));
  for (std::size_t swap = 0; swap < swaps; ++swap) {
    const std::size_t a = random.uniform_index(design.rows.size());
    const std::size_t slice = a % design.slices;
    const std::size_t b = slice + random.uniform_index(design.slice_size(slice)) * design.slices;
    const std::size_t j = columns[random.uniform_index(columns.size())];
    if (design.rows[a][j] == design.rows[b][j]) continue;
    const double before = compute_maximin_penalty(design, level_gaps, a) +
                          compute_maximin_penalty(design, level_gaps, b);
    std::swap(design.rows[a][j], design.rows[b][j]);
    if (compute_maximin_penalty(design, level_gaps, a) +
            compute_maximin_penalty(design, level_gaps, b) >=
        before) {
      std::swap(design.rows[a][j], design.rows[b][j]);
    }
  }
}

Point map_design_row(const Space& space, const std::vector<double>& row) {
  // The design that minimizes the mean squared error is wider than the distribution itself.
  constexpr double kDesignSpread = 1.4;
  Setting setting = row;
  for (std::size_t j = 0; j < space.size(); ++j) {
    const Factor& factor = space.factors[j];
    if (!factor.is_qualitative())
      setting[j] = factor.is_uncertain() ? kNaN : factor.from_unit(row[j]);
  }
  if (!space.has_random_factors()) return setting;
  return InputDistribution(space, std::move(setting)).map_unit(row, kDesignSpread);
}

}  // namespace

std::vector<Point> make_sliced_design(const Space& space, DesignKind kind, std::size_t count,
                                      std::uint64_t seed) {
  if (count == 0) return {};
  Random random(seed);
  SlicedRows design = assign_levels(space, count, random);
  if (kind == DesignKind::sobol) {
    fill_sobol(space, design, seed);
  } else {
    const bool maximin = kind == DesignKind::maximin_lhs;
    for (std::size_t j = 0; j < space.size(); ++j) {
      if (!space.factors[j].is_qualitative()) fill_latin_column(design, j, maximin, random);
    }
    if (maximin) optimize_maximin(space, design, random);
  }
  for (Point& point : design.rows) point = map_design_row(space, point);
  return std::move(design.rows);
}

}  // namespace sonde
