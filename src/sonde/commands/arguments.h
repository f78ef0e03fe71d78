#pragma once

#include <cstdint>
#include <limits>
#include <map>
#include <optional>
#include <string>
#include <vector>

namespace sonde::commands {

/// What a caller gives a command. Options are named without dashes, and a switch has no values.
/// The getters throw InputError for a value of the wrong form.
struct Arguments {
  std::vector<std::string> operands;
  std::map<std::string, std::vector<std::string>> options;
  /// In-memory tables, as CSV. Where an operand or an option names one, no file is read.
  std::map<std::string, std::string> tables;
  /// The same for a study file, as YAML. The operand STUDY then names the database.
  std::string study;
  /// The columns of `tables` that a data frame declares categorical, each with its categories if
  /// they are ordered.
  std::map<std::string, std::vector<std::string>> categorical_columns;

  bool has(const std::string& option) const { return options.contains(option); }
  std::optional<std::string> get_text(const std::string& option) const;
  /// Each value of a repeatable option.
  std::vector<std::string> get_all(const std::string& option) const;
  /// The comma-separated items of each value.
  std::vector<std::string> get_list(const std::string& option) const;
  std::optional<std::int64_t> get_integer(
      const std::string& option, std::int64_t min_value,
      std::int64_t max_value = std::numeric_limits<std::int64_t>::max()) const;
  /// A finite number above zero.
  std::optional<double> get_positive(const std::string& option) const;
};

}  // namespace sonde::commands
