#include "sonde/space/expression.h"

#include <cmath>
#include <numbers>

#include "sonde/base/error.h"
#include "support/catch.h"

namespace sonde {
namespace {

using test::has;

Factor make_levels(std::string name, std::vector<std::string> levels, bool ordered = false) {
  return {.name = std::move(name),
          .kind = FactorKind::qualitative,
          .levels = std::move(levels),
          .ordered = ordered};
}

const Space kSpace{{
    {.name = "x", .lower = -10, .upper = 10},
    {.name = "unit cost", .lower = 0, .upper = 10},
    make_levels("rule", {"fifo", "lifo", "last in", "007"}),
    make_levels("size", {"small", "medium", "large"}, true),
    make_levels("threads", {"1", "2", "8"}),
    make_levels("backup", {"none", "lifo"}),
}};

// x = 3, unit cost = 2, rule = lifo, size = large, threads = 8, backup = lifo
double value(std::string_view text) {
  return Expression(text, kSpace, {{"k", 10}})({3, 2, 1, 2, 2, 1});
}

std::string repeated(std::string_view text, int count) {
  std::string whole;
  while (count-- > 0) whole += text;
  return whole;
}

TEST_CASE("arithmetic follows the usual precedence") {
  CHECK(value("1 + 2 * x") == 7);
  CHECK(value("(1 + 2) * x") == 9);
  CHECK(value("10 - x - 2") == 5);
  CHECK(value("12 / x / 2") == 2);
  CHECK(value("-x^2") == -9);
  CHECK(value("2^x^2") == 512);
  CHECK(value("2**-1") == 0.5);
  CHECK(value("-7 % x") == 2);
  CHECK(value("1e-1+.5E+1-k") == Approx(-4.9));
  CHECK(value("`unit cost` × x − 1") == 5);
}

TEST_CASE("functions and constants have their usual meaning") {
  CHECK(value("sin(pi / 6) + log(e) + log10(1000) + sqrt(x * 12)") == Approx(10.5));
  CHECK(value("atan2(1, -1)") == Approx(0.75 * std::numbers::pi));
  CHECK(value("min(x, 5, 2) + max(-1, x) + hypot(1, 2, 2)") == Approx(8));
  CHECK(value("gamma(5) + sign(-x) + round(2.5) + floor(-0.5)") == Approx(25));
  CHECK(value("if(x > 5, log(-1), 4)") == 4);
  CHECK(Expression("e", {{{.name = "e"}}})({0.25}) == 0.25);
}

TEST_CASE("conditions combine and chain") {
  CHECK(value("x >= 3 and x < 4") == 1);
  CHECK(value("x > 3 || !(k != 10)") == 1);
  CHECK(value("x == 3 or x == 4 and k == 0") == 1);
  CHECK(value("not x ≤ 2") == 1);
  CHECK(value("1 < x <= 3 < k") == 1);
  CHECK(value("1 < x < 2") == 0);
  CHECK(value("4 < x < 5") == 0);
  CHECK(value("(x > 0) + (x > 1)") == 2);
}

TEST_CASE("a comparison with something undefined is false") {
  CHECK(value("log(-x) < 1") == 0);
  CHECK(value("log(-x) != 1") == 0);
  CHECK(value("max(1, log(-x)) > 0") == 0);
}

TEST_CASE("rounding is tolerated on a grid, and only there") {
  Space space{{{.name = "a", .step = 0.1}, {.name = "b", .step = 0.1}}};
  CHECK(make_restriction("a + b <= 0.3", space).is_satisfied({0.1, 0.2}));
  CHECK(make_restriction("a + b == 0.3", space).is_satisfied({0.1, 0.2}));
  CHECK_FALSE(make_restriction("a + b > 0.3", space).is_satisfied({0.1, 0.2}));
  space.factors[0].step = 0;
  CHECK_FALSE(make_restriction("a + b <= 0.3", space).is_satisfied({0.1, 0.2}));
}

TEST_CASE("levels are compared by name") {
  CHECK(value("rule == lifo") == 1);
  CHECK(value("'last in' != rule") == 1);
  CHECK(value("rule == 007") == 0);
  CHECK(value("rule in [fifo, \"last in\"]") == 0);
  CHECK(value("rule not in [fifo]") == 1);
  CHECK(value("size > medium and small < size") == 1);
  CHECK(value("rule == backup") == 1);
  CHECK(value("x * (rule == lifo)") == 3);
  CHECK(value("threads * x") == 24);
  CHECK(value("threads == 8 and threads != '2' and threads >= 4") == 1);
}

TEST_CASE("an invalid formula is rejected, with a caret at the error") {
  CHECK_THROWS_WITH(value("2 * xx + 1"), has("did you mean x?\n    2 * xx + 1\n        ^"));
  CHECK_THROWS_WITH(value("sqr(x)"), has("did you mean sqrt"));
  CHECK_THROWS_WITH(value("unitcost"), has("`unit cost`"));
  CHECK_THROWS_WITH(value("rule == lfio"), has("did you mean \"lifo\""));
  CHECK_THROWS_WITH(value("rule < lifo"), has("no order"));
  CHECK_THROWS_WITH(value("rule + 1"), has("qualitative"));
  CHECK_THROWS_WITH(value("x <= 1,5"), has("decimals with a point"));
  CHECK_THROWS_WITH(value("{x} > 1"), has("without braces"));
  CHECK_THROWS_WITH(value("rule == fifo or 2"), has("a comparison on each side"));
  CHECK_THROWS_WITH(value("sin(1, 2)"), has("takes 1 argument"));
  CHECK_THROWS_WITH(make_restriction("x + 1", kSpace), has("not a condition"));
  for (const char* text :
       {"", "x +", "(x", "x)", "2 x", "'a", "x $ 2", "if(x, 1)", "rule in [", "rule =="}) {
    CHECK_THROWS_AS(value(text), InputError);
  }
}

TEST_CASE("long formulas work, and deep ones are refused") {
  CHECK(value("0" + repeated("+x", 5000)) == 15000);
  CHECK(value(repeated("(", 90) + "x" + repeated(")", 90)) == 3);
  for (const char* opening : {"(", "-", "not ", "2^", "abs(", "1<"}) {
    CHECK_THROWS_WITH(value(repeated(opening, 3000) + "x"), has("too deeply"));
  }
  CHECK_THROWS_WITH(value(repeated("1+", 20000) + "1"), has("limit"));
}

}  // namespace
}  // namespace sonde
