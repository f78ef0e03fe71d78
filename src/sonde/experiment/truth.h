#pragma once

#include <array>
#include <mutex>
#include <vector>

#include "sonde/experiment/experiment.h"
#include "sonde/experiment/journal.h"
#include "sonde/experiment/simulator.h"

namespace sonde::experiment {

/// The true means of a setting. What has to be simulated is kept in the journal. May be used from
/// several threads at once.
class Truth {
 public:
  Truth(const TruthSource& source, Journal& journal, const RunEnvironment& environment)
      : source_(source), journal_(journal), environment_(environment) {}

  /// One for each output. Throws InputError where a table has no row or a formula no value.
  std::vector<double> get_means(const Point& point) const;
  /// The same, of the runs that a simulated truth makes for one repeat alone.
  std::vector<double> simulate_for_repeat(const Point& point, int repeat) const;

 private:
  std::vector<double> simulate_means(const Point& point, const std::string& stream,
                                     bool common) const;

  const TruthSource& source_;
  Journal& journal_;
  const RunEnvironment& environment_;
  mutable std::array<std::mutex, 256> key_mutexes_;
};

}  // namespace sonde::experiment
