// Implements --where, by compiling the formula with the table's columns as factors.
#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "sonde/base/error.h"
#include "sonde/base/numbers.h"
#include "sonde/base/text.h"
#include "sonde/import/tidy.h"
#include "sonde/space/expression.h"
#include "sonde/space/expression_lexer.h"
#include "sonde/table/cell.h"

namespace sonde {
namespace {

// A numeric column may contain a few labels, such as Total.
bool is_mostly_numeric(const Table& table, std::size_t column) {
  std::size_t number_count = 0;
  std::size_t text_count = 0;
  for (std::size_t row = 0; row < table.row_count(); ++row) {
    if (table.is_number(row, column)) {
      ++number_count;
    } else {
      text_count += !is_missing(table.cell(row, column));
    }
  }
  return number_count >= text_count;
}

class RowCondition {
 public:
  RowCondition(const Table& table, const std::string& text) : table_(table) {
    const std::vector<formula::Token> tokens = formula::tokenize(text);
    const auto is_compared_with_string = [&](std::size_t symbol, std::size_t other) {
      return other < tokens.size() && tokens[other].kind == formula::TokenKind::quoted &&
             is_among(tokens[symbol].text, "== !=");
    };
    for (std::size_t i = 0; i < tokens.size(); ++i) {
      if (tokens[i].kind != formula::TokenKind::name || space_.find(tokens[i].text)) continue;
      const std::optional<std::size_t> column = table.find_column(tokens[i].text);
      if (!column) continue;
      const bool is_text = is_compared_with_string(i + 1, i + 2) ||
                           is_compared_with_string(i - 1, i - 2) ||
                           !is_mostly_numeric(table, *column);
      add(tokens[i].text, *column, is_text);
    }
    // The other columns are there to be suggested for a misspelt name.
    for (const std::string& name : table.columns()) space_.factors.push_back({.name = name});
    predicate_ = make_restriction(text, space_, {}).is_satisfied;
  }

  bool is_satisfied(std::size_t row) const {
    Point point;
    for (const Variable& variable : variables_) {
      point.push_back(variable.levels.empty()
                          ? table_.read_number(row, variable.column).value_or(kNaN)
                          : variable.levels.at(normalize_text(table_.cell(row, variable.column))));
    }
    return predicate_(point);
  }

 private:
  struct Variable {
    std::size_t column = 0;
    std::map<std::string, double> levels;
  };

  void add(const std::string& name, std::size_t column, bool is_text) {
    Factor& factor = space_.factors.emplace_back(Factor{.name = name});
    Variable& variable = variables_.emplace_back(Variable{column});
    // As on a grid, so that `rate == 0.3` holds for 0.30000000000000004.
    factor.kind = is_text ? FactorKind::qualitative : FactorKind::integer;
    for (std::size_t row = 0; is_text && row < table_.row_count(); ++row) {
      const std::string cell = normalize_text(table_.cell(row, column));
      if (variable.levels.emplace(cell, factor.levels.size()).second) {
        factor.levels.emplace_back(cell);
      }
    }
  }

  const Table& table_;
  Space space_;
  std::vector<Variable> variables_;
  std::function<bool(const Point&)> predicate_;
};

}  // namespace

bool can_select_rows(const Table& table, const std::string& condition) {
  try {
    const RowCondition compiled(table, condition);
    return true;
  } catch (const InputError&) {
    return false;
  }
}

void select_rows(Table& table, const std::string& condition) {
  if (table.row_count() == 0) return;
  const std::size_t row_count = table.row_count();
  try {
    const RowCondition compiled(table, condition);
    table.erase_rows_if([&](std::size_t row) { return !compiled.is_satisfied(row); });
  } catch (const InputError& error) {
    throw InputError(fmt::format("--where: {}\nThe columns are: {}", error.what(),
                                 make_printable(join(table.columns()), 400)));
  }
  if (table.row_count() == 0) {
    throw InputError(fmt::format("{}: no row meets --where '{}'; correct it", table.source(),
                                 make_printable(condition)));
  }
  table.add_note(
      fmt::format("--where kept {} of {}.", table.row_count(), pluralize(row_count, "row")));
}

}  // namespace sonde
