#include "sonde/table/units.h"

#include "sonde/table/quantity.h"
#include "support/catch.h"

namespace sonde {
namespace {

TEST_CASE("units convert by SI prefix, binary prefix and unit of time") {
  const auto [value, from, to, expected] =
      GENERATE(table<double, std::string, std::string, double>({
          {1.09, "s", "ms", 1090},
          {2.75, "nanoGy", "picoGy", 2750},
          {2.75, "nGy", "picoGy", 2750},
          {1.1, "MeV", "keV", 1100},
          {990, "Milliseconds", "sec", 0.99},
          {500, "MSEC", "SEC", 0.5},
          {90, "min", "h", 1.5},
          {2, "days", "hr", 48},
          {1.5, "ms/op", "us/op", 1500},
          {2, "ops/ms", "ops/s", 2000},
          {120, "veh/h", "veh/min", 2},
          {36, "km/h", "m/s", 10},
          {3, "cm^2", "mm²", 300},
          {1, "g/cm3", "kg/m^3", 1000},
          {2, "GiB", "MiB", 2048},
          {1.5, "Gbits/sec", "Mbits/sec", 1500},
          {1.5, "GFLOPS", "MFLOPS", 1500},
          {3, "Mcycles", "cycle", 3e6},
          {1, "kWh", "MJ", 3.6},
          {3, "lanes", "lane", 3},
          {0, "", "ms", 0},
          {980, "", "$", 980},
      }));
  CAPTURE(from, to);
  CHECK(convert_unit(value, from, to).value() == Approx(expected).epsilon(1e-15));
  CHECK(convert_unit(expected, to, from).value() == Approx(value).epsilon(1e-15));
}

TEST_CASE("incompatible units do not convert") {
  for (const auto& [from, to] : {std::pair{"kg", "s"},
                                 {"m", "s"},
                                 {"", "ms"},
                                 {"%", ""},
                                 {"€", "$"},
                                 {"°C", "°F"},
                                 {"it/s", "s/it"},
                                 {"MS", "S"},
                                 {"m^2", "m"},
                                 {"dB", "B"},
                                 {"apples", "oranges"}}) {
    CAPTURE(from, to);
    CHECK_FALSE(convert_unit(1, from, to));
  }
}

TEST_CASE("the lexer returns a value, its unit and any ambiguity") {
  const Quantity dose = lex_quantity("2.75 nanoGy +- 61.4 picoGy").value();
  CHECK((dose.point_value == 2.75 && dose.unit == "nanoGy" && dose.length == 11));
  CHECK(dose.ambiguity == Ambiguity::none);
  const Quantity grouped = lex_quantity("1,250 ms").value();
  CHECK((grouped.point_value == 1250 && grouped.comma_value == 1.25));
  CHECK(grouped.ambiguity == Ambiguity::decimal_mark);
  CHECK(lex_quantity("12 345.67")->ambiguity == Ambiguity::blank_separator);
  CHECK(lex_quantity("1.2k")->ambiguity == Ambiguity::suffix);
  CHECK_FALSE(lex_quantity("wait"));
}

}  // namespace
}  // namespace sonde
