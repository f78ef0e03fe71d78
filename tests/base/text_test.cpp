#include "sonde/base/text.h"

#include <cmath>
#include <vector>

#include "support/catch.h"

namespace sonde {

TEST_CASE("numbers are written so that they read back exactly") {
  CHECK(format_number(1e6) == "1000000");
  CHECK(format_number(-0.0) == "0");
  CHECK(format_number(0.1 + 0.2) == "0.30000000000000004");
  for (double value = 1e-300; value < 1e300; value *= 7.3) {
    REQUIRE(parse_number(format_number(-value)) == -value);
  }
}

TEST_CASE("only a whole number is a number") {
  CHECK(parse_number("+1.5e3") == 1500);
  CHECK(parse_number("1e-999") == 0);
  CHECK(parse_number("-1e999") == -HUGE_VAL);
  for (const char* text : {"", "+", "+-1", "1.5x", " 1", "1,5", "0x10"}) {
    CHECK_FALSE(parse_number(text));
  }
}

TEST_CASE("the nearest word tolerates typos and letter case") {
  const std::vector<std::string> known{"budget", "factors", "outputs"};
  CHECK(find_nearest_word("bugdet", known) == "budget");
  CHECK(find_nearest_word("Output", known) == "outputs");
}

TEST_CASE("printable text has no control characters") {
  CHECK(make_printable("a\x1b[2J") == "a\\x1b[2J");
  CHECK(make_printable("aé", 2) == "a...");
}

}  // namespace sonde
