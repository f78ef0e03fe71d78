// Extracts named values from plain lines: key-value pairs, tables, and values below their key.
#pragma once

#include <optional>
#include <string>

#include "sonde/sim/text/printed_table.h"
#include "sonde/sim/text/sections.h"

namespace sonde::sim {

class PlainTextExtractor {
 public:
  explicit PlainTextExtractor(Resolver& resolver)
      : resolver_(resolver), table_(resolver), suspended_table_(resolver) {}

  /// For a line of values, returns the names above it, valid until the next call; otherwise null.
  const Header* read_line(Line line);
  /// Emits any pending value, since no later line continues it.
  void flush();
  /// Whether an earlier line named a field and left its value to the following lines.
  bool has_pending_field() const {
    return pending_ && resolver_.is_requested(pending_->header.text);
  }
  /// Whether the next line may be a row of a table that holds a field.
  bool is_in_field_table() const { return table_.count_fields() > 0; }

 private:
  /// MATLAB's "wait =" or R's "$wait", and the values that have followed it.
  struct PendingValue {
    Header header;
    Scope scope;
    std::string values;
    SourceLocation source;
    bool has_more_columns = false;
  };

  const Header* read_numbers(const Line& line);
  void read_words(const Line& line, const Scope& scope);
  void suspend_table();
  void start_pending(std::string_view key, const Scope& scope, const Line& line);
  bool continue_pending(const Line& line);

  Resolver& resolver_;
  SectionStack sections_;
  PrintedTable table_;
  /// The last table of fields that other lines interrupted.
  PrintedTable suspended_table_;
  std::optional<PendingValue> pending_;
  Header unmatched_header_;
  bool follows_words_ = false;
};

}  // namespace sonde::sim
