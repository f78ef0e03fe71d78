// Long logs, most of whose lines are skipped, give the same results as short ones.
#include <fmt/format.h>

#include <algorithm>

#include "sonde/base/text.h"
#include "sonde/sim/text/output_reader.h"
#include "sonde/stats/random.h"
#include "support/catch.h"

namespace sonde::sim {
namespace {

// `{0}` in `block` becomes 1 to `count`.
std::string repeat_block(std::string_view block, int count) {
  std::string text;
  for (int i = 1; i <= count; ++i) text += fmt::format(fmt::runtime(block), i);
  return text;
}

std::string read_log(const std::string& text, const std::string& from = "") {
  const OutputOptions output{.name = "wait", .from = from};
  const RunResult result = read_outputs(text, {&output, 1});
  return result.status == RunStatus::ok ? format_number(result.outputs[0].value) : result.cause;
}

constexpr int kBlockCount = 9000;

TEST_CASE("the last value in a long log is read under its own heading") {
  for (const char* block :
       {"t={0} wait={0}\n", "{{\"t\": {0}, \"wait\": {0}}}\n",
        "wait =\n\n  {0}\n\ncost =\n\n  7\n\n", "Step {0}:\r\n  wait: {0}\r\n  cost: -1e-{0}\r\n",
        "step {0}\rwait = {0}\r"}) {
    CAPTURE(block);
    CHECK(read_log(repeat_block(block, kBlockCount) +
                   repeat_block("step {0} residual 0.5\n", kBlockCount)) == "9000");
  }
  CHECK(read_log("t,wait\n" + repeat_block("{0},{0}\n", kBlockCount) + "t,cost\n" +
                 repeat_block("{0},7\n", kBlockCount)) == "9000");
  const std::string sections =
      repeat_block("Cars:\n n: 1\n wait: {0}\nWalkers:\n n: 1\n wait: -{0}\n", kBlockCount);
  CHECK(read_log(sections) == "output wait is ambiguous");
  CHECK(read_log(sections, "Cars.wait") == "9000");
  CHECK(read_log(repeat_block("server={0} wait={0}\n", kBlockCount), "server 4321.wait") == "4321");
  CHECK(read_log(repeat_block("queue{0} = {0}\n", kBlockCount), "queue4321") == "4321");
  CHECK(read_log("wait\n" + repeat_block("{0}.000\n", kBlockCount), "row 4321.wait") == "4321");
  CHECK(read_log(repeat_block("wait = {0}\n", kBlockCount) + "wait = nan\n") ==
        "output wait is not finite");
}

TEST_CASE("skipped lines are counted, and leave no stale extra value") {
  const OutputOptions output{.name = "wait"};
  const std::string log = "v5 = 1\n" + repeat_block("v{0} = 2\n\n", kBlockCount);
  CHECK_THAT(read_outputs(log + "wait = oops\n", {&output, 1}).detail, test::has("line 18002"));
  const RunResult result = read_outputs(log + "cost = 3\nwait = 1\n", {&output, 1});
  REQUIRE(result.named.size() == 1);
  CHECK(result.named[0].name == "cost");
}

TEST_CASE("random logs give the same result with and without skipping") {
  const std::vector<std::string> blocks{"customer {0} arrives\n",
                                        "Cars:\n",
                                        "Walkers:\n",
                                        " wait: {0}\n",
                                        "wait = {0}\n",
                                        "\n",
                                        "t wait\n1 {0}\n",
                                        "{0} 5\n",
                                        "t cost\n",
                                        "wait =\n",
                                        "{0}\n",
                                        "mesh refined\n",
                                        " cost: {0}\n"};
  // Small logs are parsed in full, and trailing blanks make one long without changing its meaning.
  const std::string padding = std::string(70'000, ' ') + '\n';
  Random random(1);
  for (int trial = 0; trial < 60; ++trial) {
    std::string log;
    for (int group = 0; group < 5; ++group) {
      std::string cycle;
      for (std::size_t i = random.uniform_index(4); i < 4; ++i)
        cycle += blocks[random.uniform_index(blocks.size())];
      log += repeat_block(cycle, 1 + static_cast<int>(random.uniform_index(8)));
    }
    CAPTURE(log);
    for (const char* from : {"", "Cars.wait"})
      CHECK(read_log(log + padding, from) == read_log(log, from));
  }
}

}  // namespace
}  // namespace sonde::sim
