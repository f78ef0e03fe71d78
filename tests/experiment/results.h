// Runs `sonde experiment --csv`, and looks up what it printed.
#pragma once

#include <stdexcept>
#include <string>
#include <vector>

#include "support/cli.h"

namespace sonde::test {

struct Figure {
  double mean = 0;
  double se = 0;
  double median = 0;
  double published = 0;
  double repeats = 0;
};

class Results {
 public:
  Results(const TempDir& directory, std::vector<std::string> arguments)
      : csv_(printed(directory, std::move(arguments))) {}

  /// The first row that matches; an empty part of the question matches anything.
  Figure operator()(const std::string& method, const std::string& metric,
                    const std::string& setting = "", const std::string& part = "all",
                    const std::string& output = "") const {
    std::vector<bool> matches(csv_.rows.size(), true);
    for (const auto& [column, requested] : {std::pair{"method", method},
                                            {"metric", metric},
                                            {"setting", setting},
                                            {"part", part},
                                            {"output", output}}) {
      const std::vector<std::string> cells = csv_.column(column);
      for (std::size_t i = 0; i < cells.size(); ++i) {
        if (!requested.empty() && cells[i] != requested) matches[i] = false;
      }
    }
    for (std::size_t i = 0; i < matches.size(); ++i) {
      if (!matches[i]) continue;
      return {csv_.numbers("mean")[i], csv_.numbers("se")[i], csv_.numbers("median")[i],
              csv_.numbers("published")[i], csv_.numbers("repeats")[i]};
    }
    throw std::runtime_error("no " + metric + " for " + method + " in " + setting);
  }

 private:
  static std::string printed(const TempDir& directory, std::vector<std::string> arguments) {
    arguments.insert(arguments.begin(), {"experiment", "--csv"});
    return get_sonde_output(directory, std::move(arguments));
  }

  Csv csv_;
};

}  // namespace sonde::test
