// Each example at a small budget, against what theory says of it. The Slurm example is run in
// tests/slurm.
#include <algorithm>
#include <cmath>
#include <numbers>

#include "support/catch.h"
#include "support/cli.h"

namespace sonde::test {
namespace {

struct Example {
  explicit Example(const std::string& name) {
    std::filesystem::copy(get_source_dir() / "examples" / name, dir.path());
    // Earlier runs of the example may have left these.
    for (const char* file : {"study.db", "study.db-wal", "study.db-shm", "maintenance.so"}) {
      std::filesystem::remove(dir / file);
    }
  }

  Csv run(int budget) const {
    const Outcome checked = run_sonde(dir, {"check", "study.yaml"});
    INFO(checked.out << checked.err);
    CHECK(checked.err.empty());
    get_sonde_output(dir, {"run", "study.yaml", "--budget", std::to_string(budget)});
    Csv runs(get_sonde_output(dir, {"export", "study.yaml"}));
    REQUIRE(std::ssize(runs.rows) == budget);
    return runs;
  }

  Csv predict(const std::string& points) const {
    dir.write("points.csv", points);
    return Csv(get_sonde_output(dir, {"predict", "study.yaml", "--at", "points.csv"}));
  }

  TempDir dir;
};

TEST_CASE("the ngspice example finds the Butterworth filter's cut-off") {
  const Example example("ngspice-filter");
  CHECK(example.run(60).column("status") == std::vector<std::string>(60, "ok"));
  const Csv butterworth = example.predict("resistance,capacitor_ratio\n4000,2\n");
  const double exact = 1 / (2 * std::numbers::pi * 4000 * 10e-9 * std::sqrt(2));
  CHECK(butterworth.numbers("cutoff_hz_mean")[0] == Approx(exact).epsilon(0.2));
}

TEST_CASE("the ngspice yield example agrees with brute force") {
  const Example example("ngspice-yield");
  get_sonde_output(example.dir, {"run", "study.yaml"});
  const Csv start = example.predict("bias\n160000\n");
  // From brute_force.py, with its 95% margin.
  CHECK(start.numbers("clips_mean")[0] == Approx(0.00713).margin(0.00095));
}

TEST_CASE("the SUMO example finds that a short green holds up a busy road") {
  const Example example("sumo-junction");
  Process network({"netconvert", "-c", "junction.netccfg"}, {.directory = example.dir.path()});
  REQUIRE(network.wait().code == 0);
  const Csv runs = example.run(24);
  CHECK(runs.column("status") == std::vector<std::string>(24, "ok"));
  const std::vector<double> losses =
      example.predict("cycle,main_share,demand\n60,0.35,850\n60,0.6,500\n")
          .numbers("time_loss_mean");
  CHECK(losses[0] > 1.5 * losses[1]);
}

TEST_CASE("the SimPy example finds that fewer doctors mean longer waits") {
  const Example example("simpy-clinic");
  CHECK(example.run(60).column("status") == std::vector<std::string>(60, "ok"));
  const std::vector<double> waits =
      example.predict("arrivals_per_hour,doctors,rule\n13,3,first_come\n13,5,first_come\n")
          .numbers("wait_mean");
  CHECK(waits[0] > 2 * waits[1]);
}

TEST_CASE("the Dakota example agrees with beam theory, and fails only for thin beams") {
  const Example example("dakota-beam");
  const Csv runs = example.run(30);
  const std::vector<double> widths = runs.numbers("width");
  const std::vector<double> depths = runs.numbers("depth");
  const std::vector<double> stresses = runs.numbers("stress");
  for (std::size_t i = 0; i < stresses.size(); ++i) {
    if (std::isnan(stresses[i])) {
      CHECK(widths[i] * std::pow(depths[i], 3) < 1e6);
    } else {
      CHECK(stresses[i] == Approx(6e6 / (widths[i] * depths[i] * depths[i])).epsilon(0.5));
    }
  }
  CHECK(std::ranges::count(runs.column("status"), "ok") > 20);
  CHECK(example.predict("width,depth\n40,50\n").numbers("stress_mean")[0] ==
        Approx(60).epsilon(0.2));
}

TEST_CASE("the plugin example builds, and agrees with renewal theory") {
  const Example example("c-plugin");
  Process make({"make", "SONDE_INCLUDE=" + (get_source_dir() / "plugins").string()},
               {.directory = example.dir.path()});
  const Outcome made = make.wait();
  INFO(made.err);
  REQUIRE(made.code == 0);
  example.run(100);
  CHECK(example.predict("interval\n0.5\n").numbers("cost_rate_mean")[0] ==
        Approx(3.0315).epsilon(0.05));
}

}  // namespace
}  // namespace sonde::test
