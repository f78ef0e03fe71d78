// The study is built as a YAML document, and then validated as any study file is.
#include "sonde/import/infer_study.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <set>

#include "sonde/base/error.h"
#include "sonde/base/text.h"
#include "sonde/config/columns.h"
#include "sonde/import/factor_columns.h"
#include "sonde/import/fidelity_order.h"
#include "sonde/import/point_structure.h"
#include "sonde/table/cell.h"
#include "sonde/yaml/node.h"

namespace sonde {
namespace {

Node make_list_node(const std::vector<std::string>& texts) {
  Node list = Node::list();
  for (const std::string& text : texts) list.push_back(Node::scalar(text));
  return list;
}

// As a formula must spell it.
std::string quote_name(const std::string& name) {
  const auto is_identifier_character = [](char c) {
    return (is_letter(c) || is_digit(c)) && (c & 0x80) == 0;
  };
  const bool is_identifier =
      std::ranges::all_of(name, is_identifier_character) && !is_digit(name[0]);
  return is_identifier ? name : "`" + name + "`";
}

class StudyInference {
 public:
  StudyInference(TidyTable& tidy, const InferenceOptions& options, std::vector<std::string>& notes)
      : tidy_(tidy),
        notes_(notes),
        table_(tidy.table),
        options_(options),
        root_(parse_yaml("{}", table_.source())) {}

  Node infer() {
    // Overrides of the outputs come first, since they may assign columns.
    infer_outputs();
    apply_overrides(OverrideKeys::outputs);
    assign_output_columns();
    infer_factors();
    infer_fidelities();
    apply_overrides(OverrideKeys::others);
    infer_point_structure();
    if (!root_.find("name")) {
      root_.set("name", Node::scalar(std::filesystem::path(table_.source()).stem().string()));
    }
    return std::move(root_);
  }

 private:
  enum class OverrideKeys { outputs, others };

  void apply_overrides(OverrideKeys keys) {
    for (const std::string& assignment : options_.overrides) {
      if (assignment.starts_with("outputs.") == (keys == OverrideKeys::outputs))
        root_.apply_override(assignment);
    }
  }

  void infer_outputs() {
    const std::vector<std::string>& names = options_.outputs;
    if (names.empty()) {
      throw InputError("--outputs must name one column or more of: " +
                       make_printable(join(table_.columns()), 400));
    }
    for (const auto& se_entry : options_.se_columns) {
      if (std::find(names.begin(), names.end(), se_entry.first) != names.end()) continue;
      throw InputError(
          fmt::format("--se names '{}', which is not among --outputs; did you mean '{}'?",
                      make_printable(se_entry.first),
                      make_printable(find_nearest_word(se_entry.first, names))));
    }
    Node& outputs = root_.set("outputs", Node::map());
    for (const std::string& name : names) {
      if (!assigned_columns_.insert(table_.require_column(name)).second) {
        throw InputError(
            fmt::format("--outputs names '{}' twice; name it once", make_printable(name)));
      }
    }
    for (const std::string& name : names) {
      Node& output = outputs.set(name, Node::map());
      if (const std::optional<std::string> se = find_se_column(name))
        output.set("se", Node::scalar(*se));
    }
  }

  std::optional<std::string> find_se_column(const std::string& output) const {
    if (const auto explicit_column = options_.se_columns.find(output);
        explicit_column != options_.se_columns.end()) {
      return explicit_column->second;
    }
    std::vector<std::string> candidates{output + "_se", "se_" + output};
    if (options_.outputs.size() == 1) candidates.emplace_back("se");
    const auto& factors = options_.factors;
    for (const std::string& name : candidates) {
      const std::optional<std::size_t> column = table_.find_column(name);
      const bool is_factor = std::find(factors.begin(), factors.end(), name) != factors.end();
      if (!column || is_factor || assigned_columns_.contains(*column)) continue;
      // The error of a run's last step is not that of the mean of its steps.
      if (tidy_.kinds[*column] != ColumnKind::empty && !tidy_.varying_columns.contains(*column))
        return name;
    }
    return std::nullopt;
  }

  void assign_output_columns() {
    for (const Node& output : root_.at("outputs").entries()) {
      std::string note = "Output " + make_printable(output.key());
      for (const std::string key : {"se", "per"}) {
        const Node* name = output.find(key);
        if (!name) continue;
        assigned_columns_.insert(table_.require_column(name->text()));
        note += fmt::format(", with its {} in the column {}",
                            key == "se" ? "standard error" : "denominator",
                            make_printable(name->text()));
      }
      notes_.push_back(note + ".");
    }
  }

  std::vector<std::string> infer_factor_names(const std::set<std::size_t>& qualitative) {
    std::vector<std::string> factors;
    for (const std::size_t column :
         select_factor_columns(tidy_, assigned_columns_, qualitative, notes_)) {
      std::string& name = factors.emplace_back(table_.columns()[column]);
      std::ranges::replace_if(
          name, [](unsigned char c) { return c < ' '; }, ' ');
    }
    return factors;
  }

  // A run can crash before all its settings are drawn or written.
  void erase_failures_without_point(const std::vector<std::string>& factors) {
    const std::set<std::size_t> columns = find_columns(table_, factors);
    const auto is_incomplete = [&](std::size_t row) {
      const auto is_blank = [&](std::size_t column) { return table_.cell(row, column).empty(); };
      return std::ranges::any_of(columns, is_blank) &&
             !get_failure_cause(table_, tidy_.states, row).empty();
    };
    // If every row is incomplete, the first is reported as an error later.
    std::size_t first_complete = 0;
    while (first_complete < table_.row_count() && is_incomplete(first_complete)) ++first_complete;
    if (first_complete == table_.row_count()) return;
    const std::vector<std::size_t> lines = tidy_.table.erase_rows_if(is_incomplete);
    if (lines.empty()) return;
    tidy_.table.add_note(fmt::format("left out {} with no value for a factor ({}).",
                                     pluralize(lines.size(), "failed run"),
                                     format_line_numbers(lines)));
  }

  void infer_factors() {
    std::set<std::size_t> qualitative_columns;
    for (const std::string& name : options_.qualitative) {
      if (tidy_.was_long_format && !table_.find_column(name)) continue;
      const std::size_t column = table_.require_column(name);
      qualitative_columns.insert(column);
      // --qualitative makes a numeric column a factor, whatever its name.
      if (table_.is_number(0, column)) tidy_.kinds[column] = ColumnKind::ordinary;
    }
    for (const auto& [name, categories] : options_.categorical_columns) {
      if (const std::optional<std::size_t> column = table_.find_column(name))
        qualitative_columns.insert(*column);
    }
    const std::vector<std::string> names =
        options_.factors.empty() ? infer_factor_names(qualitative_columns) : options_.factors;
    if (names.empty() || names.size() > kMaxFactors) {
      throw InputError(fmt::format(
          "{}: {} would be factors, but a study takes from 1 to {} (the limit); name them with "
          "--factors, or check --delimiter. The columns are: {}",
          table_.source(), pluralize(names.size(), "column"), kMaxFactors,
          make_printable(join(table_.columns()), 400)));
    }
    erase_failures_without_point(names);
    Node factors = Node::map();
    for (const std::string& name : names) {
      const std::size_t column = table_.require_column(name);
      if (!assigned_columns_.insert(column).second) {
        throw InputError(
            fmt::format("--factors names '{}', which is an output or is named twice; "
                        "give each column one role",
                        make_printable(name)));
      }
      const bool numeric = !qualitative_columns.contains(column) && is_numeric(column);
      factors.set(name, numeric ? make_numeric_factor(name, column)
                                : make_qualitative_factor(name, column));
    }
    root_.set("factors", std::move(factors));
    if (integer_factors_.empty()) return;
    notes_.push_back(
        fmt::format("Only whole numbers appear in {}. To keep new runs to those, give --set "
                    "factors.{}.type=integer{}.",
                    make_printable(join(integer_factors_)), make_printable(integer_factors_[0]),
                    integer_factors_.size() > 1 ? " and so on" : ""));
  }

  // Rare text among many distinct numbers is a typo, and not a level.
  bool is_numeric(std::size_t column) const {
    constexpr std::size_t kMinDistinctNumbers = 8;
    std::set<std::string_view> numbers;
    std::size_t text_count = 0;
    std::size_t first_text = 0;
    for (std::size_t row = 0; row < table_.row_count(); ++row) {
      if (table_.is_number(row, column)) {
        if (numbers.size() < kMinDistinctNumbers) numbers.insert(table_.cell(row, column));
        continue;
      }
      // `none` is more likely a level than a missing value.
      const std::string_view cell = table_.cell(row, column);
      if ((!is_missing(cell) || to_lower(cell) == "none") && text_count++ == 0) first_text = row;
    }
    const bool is_rare = text_count == 1 || text_count * 20 <= table_.row_count();
    if (text_count > 0 && is_rare && numbers.size() == kMinDistinctNumbers) {
      table_.fail(first_text, column,
                  fmt::format("'{}' is not a number, though most of the column is; correct it, or "
                              "give --qualitative {} if the values are levels",
                              make_printable(table_.cell(first_text, column)),
                              make_printable(table_.columns()[column])));
    }
    return text_count == 0;
  }

  [[noreturn]] void fail_missing(std::size_t row, std::size_t column) const {
    table_.fail(row, column,
                "a factor's value is missing or not finite; fill it in, remove the row, "
                "or leave this column out by naming the others with --factors");
  }

  Node make_numeric_factor(const std::string& name, std::size_t column) {
    double lower = kInfinity;
    double upper = -kInfinity;
    bool is_integer = true;
    for (std::size_t row = 0; row < table_.row_count(); ++row) {
      const double value = table_.read_number(row, column).value_or(kNaN);
      if (!std::isfinite(value)) fail_missing(row, column);
      lower = std::min(lower, value);
      upper = std::max(upper, value);
      is_integer &= value == std::trunc(value);
    }
    if (differ_by_rounding(lower, upper)) {
      lower = upper = format_number(upper).size() < format_number(lower).size() ? upper : lower;
    }
    std::string note = fmt::format("Factor {}: numeric, ", make_printable(name));
    if (lower == upper) {
      note += fmt::format("constant at {}, so nothing can be learned of it", format_number(lower));
    } else {
      note += fmt::format("from {} to {}", format_number(lower), format_number(upper));
      if (is_integer) integer_factors_.push_back(name);
      numeric_factors_[column] = name;
    }
    notes_.push_back(note + ".");
    Node factor = Node::map();
    factor.set("range", make_list_node({format_number(lower), format_number(upper)}));
    return factor;
  }

  Node make_qualitative_factor(const std::string& name, std::size_t column) {
    // By normalized text, so that cells which look alike are one level.
    std::map<std::string, std::string_view> seen;
    for (std::size_t row = 0; row < table_.row_count(); ++row) {
      const std::string_view cell = table_.cell(row, column);
      const std::string normalized = normalize_text(cell);
      if (normalized.empty()) fail_missing(row, column);
      std::string_view& spelling = seen.emplace(normalized, cell).first->second;
      if (cell == normalized) spelling = cell;
      if (seen.size() > kMaxLevels) {
        table_.fail(row, column,
                    fmt::format("the column exceeds the limit of {} levels; if it is not "
                                "a factor, name the others with --factors",
                                kMaxLevels));
      }
    }
    // Sorted, so that the order of the rows does not matter.
    std::vector<std::string> levels;
    levels.reserve(seen.size());
    for (const auto& [normalized, spelling] : seen) levels.emplace_back(spelling);
    const auto value = [](const std::string& level) { return parse_number(level).value_or(kNaN); };
    if (std::none_of(levels.begin(), levels.end(),
                     [&](const auto& level) { return std::isnan(value(level)); })) {
      std::stable_sort(levels.begin(), levels.end(),
                       [&](const auto& a, const auto& b) { return value(a) < value(b); });
    }
    Node factor = Node::map();
    const auto categorical = options_.categorical_columns.find(name);
    if (categorical != options_.categorical_columns.end() && !categorical->second.empty()) {
      std::ranges::stable_sort(levels, {}, [&](const std::string& level) {
        return std::ranges::find(categorical->second, level);
      });
      factor.set("ordered", Node::scalar("true"));
    }
    std::set<std::string> folded;
    for (const std::string& level : levels) folded.insert(fold_name(level));
    std::string note = fmt::format("Factor {}: qualitative, with {}: {}.", make_printable(name),
                                   pluralize(levels.size(), "level"), make_printable(join(levels)));
    if (folded.size() < levels.size()) note += " Some differ only in letter case or spacing.";
    if (levels.size() == table_.row_count() && levels.size() > 2) {
      note += " Each row has its own: if it is only a label, leave it out with --factors.";
    }
    notes_.push_back(note);
    factor.set("levels", make_list_node(levels));
    return factor;
  }

  // Runs after the overrides, which take precedence.
  void infer_point_structure() {
    Node factors = root_.at("factors");
    std::erase_if(numeric_factors_, [&](const auto& entry) {
      const Node* factor = factors.find(entry.second);
      return !factor || !factor->is_map() || !factor->find("range");
    });
    Columns columns;
    for (const auto& [column, name] : numeric_factors_) columns.push_back(column);
    const bool has_restrictions =
        std::ranges::count(root_.entries(), "restrictions", &Node::key) > 0;
    std::set<std::size_t> summed_columns;
    std::vector<std::string> restrictions;
    for (const ConstantSum& sum : find_constant_sums(table_, columns)) {
      std::vector<std::string> terms;
      for (const std::size_t column : sum.columns)
        terms.push_back(quote_name(numeric_factors_[column]));
      summed_columns.insert(sum.columns.begin(), sum.columns.end());
      restrictions.push_back(fmt::format("{} == {}", join(terms, " + "), format_number(sum.total)));
    }
    if (!restrictions.empty() && !has_restrictions) {
      root_.set("restrictions", make_list_node(restrictions));
      notes_.push_back(fmt::format(
          "Restrictions, which every row meets: {}; --set 'restrictions=[]' overrides this.",
          make_printable(join(restrictions, " and "), 2000)));
    }
    for (const auto& [column, name] : numeric_factors_) {
      Node factor = factors.at(name);
      const std::span<const Node> range = factor.at("range").items();
      if (summed_columns.contains(column) || factor.find("scale") || factor.find("step") ||
          range.empty() || range[0].number() <= 0)
        continue;
      std::vector<double> values(table_.row_count());
      for (std::size_t row = 0; row < values.size(); ++row)
        values[row] = table_.read_number_or_nan(row, column);
      if (!is_log_spaced(std::move(values))) continue;
      factor.set("scale", Node::scalar("log"));
      factors.set(name, std::move(factor));
      notes_.push_back(
          fmt::format("Factor {0} is spread over decades, so it has a log scale; --set "
                      "factors.{0}.scale=linear overrides this.",
                      make_printable(name)));
    }
    root_.set("factors", std::move(factors));
  }

  void infer_fidelities() {
    FidelityOrder order{options_.fidelities, ""};
    if (order.names.empty()) order = infer_fidelity_order(table_);
    if (order.names.empty()) return;
    root_.set("fidelities", make_list_node(order.names));
    notes_.push_back(
        fmt::format("Fidelities, cheapest first: {}{}.", make_printable(join(order.names)),
                    order.evidence.empty()
                        ? ""
                        : " (ordered by " + order.evidence + "; --fidelities overrides this)"));
  }

  TidyTable& tidy_;
  std::vector<std::string>& notes_;
  const Table& table_;
  const InferenceOptions& options_;
  Node root_;
  std::set<std::size_t> assigned_columns_;
  std::vector<std::string> integer_factors_;
  /// The names of those that are not constant, by column.
  std::map<std::size_t, std::string> numeric_factors_;
};

}  // namespace

StudyConfig infer_study(TidyTable& tidy, const InferenceOptions& options,
                        std::vector<std::string>& notes) {
  return read_study_config(StudyInference(tidy, options, notes).infer(), ".");
}

}  // namespace sonde
