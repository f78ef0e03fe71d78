// Errors during the planning of a batch.
#include <new>
#include <stdexcept>
#include <system_error>

#include "sonde/policy/acquisition/target.h"
#include "sonde/policy/answer.h"
#include "sonde/policy/goal.h"
#include "sonde/study/in_memory.h"
#include "study/toy.h"
#include "support/catch.h"

namespace sonde::test {
namespace {

/// Throws when it plans a batch with a model.
class ThrowingGoal final : public Goal {
 public:
  explicit ThrowingGoal(std::exception_ptr error) : error_(std::move(error)) {}

  AcquisitionTarget make_target(PlanningState& /*planning*/) const override {
    std::rethrow_exception(error_);
  }

 private:
  std::exception_ptr error_;
};

Snapshot run_with_planning_error(const auto& error) {
  StudyConfig config = make_toy_config({"budget.runs=40"});
  config.policy.goal = std::make_shared<ThrowingGoal>(std::make_exception_ptr(error));
  return run_in_memory(config, simulate_toy);
}

}  // namespace

TEST_CASE("only a numerical error makes planning fall back to a space-filling batch") {
  CHECK(run_with_planning_error(std::runtime_error("singular")).runs.size() == 40);
  CHECK_THROWS_AS(run_with_planning_error(std::bad_alloc()), std::bad_alloc);
  CHECK_THROWS_AS(run_with_planning_error(std::out_of_range("index")), std::logic_error);
  CHECK_THROWS_AS(run_with_planning_error(std::system_error(EAGAIN, std::generic_category())),
                  std::system_error);
}

}  // namespace sonde::test
