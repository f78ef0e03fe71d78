// Skips the lines of a long log that cannot change the result, without parsing them.
//
// A line's shape is a hash of its text with the numbers masked. Two kinds of line are skipped:
// - a cycle of shapes, such as one time step's lines, between two identical cycles;
// - a line that cannot hold a field, if its shape recurs before the next line that can.
// So the last line of each shape is parsed, under the same headings as without the filter.
#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "sonde/sim/text/resolver.h"

namespace sonde::sim {

class LineFilter {
 public:
  /// What the parser needs in its current state.
  enum class Demand {
    /// Only the last line of each shape.
    last_values,
    /// Any line may be a table row, or a value of a field named in an earlier line.
    last_rows,
    every_line
  };

  /// Passes the remaining lines to `lines`, whose listener must update what `get_demand` returns.
  LineFilter(std::span<const Field> fields, LineSplitter& lines, Resolver& resolver,
             std::function<Demand()> get_demand);

  void feed(std::string_view chunk);
  void finish();
  bool has_skipped() const { return has_skipped_; }

 private:
  struct ShapedLine {
    /// With its terminator.
    std::string_view text;
    std::uint64_t shape = 0;
    /// Indices of the next line with this shape, and of the next that can hold a field.
    std::uint32_t next_repeat = 0;
    std::uint32_t next_relevant = 0;
    bool follows_skipped = false;
  };

  ShapedLine consume_line(std::string_view& text) const;
  bool is_relevant(std::string_view line) const;
  void index_batch(std::string_view text);
  std::size_t measure_cycle(std::size_t start) const;
  void filter_batch(std::string_view text);

  LineSplitter& lines_;
  Resolver& resolver_;
  std::function<Demand()> get_demand_;
  /// The digits of each token in the fields' names, as in p95 or "server 2". They are not masked.
  std::vector<std::string> literal_digits_;
  /// False if a field needs all the lines of a shape: a series, a column, or a row by its number.
  bool skips_cycles_ = true;
  bool has_skipped_ = false;
  std::string buffer_;
  std::vector<ShapedLine> batch_;
};

}  // namespace sonde::sim
