#include "sonde/space/expression.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <set>

#include "sonde/base/error.h"
#include "sonde/base/text.h"
#include "sonde/space/expression_lexer.h"
#include "sonde/space/expression_program.h"

namespace sonde::formula {
namespace {

using Symbols = std::initializer_list<std::string_view>;

bool is_one_of(const Token& token, Symbols symbols) {
  return token.kind == TokenKind::symbol &&
         std::find(symbols.begin(), symbols.end(), token.text) != symbols.end();
}

bool is_comparison(const Token& token) {
  return is_one_of(token, {"<", "<=", ">", ">=", "==", "!="});
}

// Empty unless the levels are distinct numbers, such as 1, 2, 4 and 8.
std::vector<double> parse_numeric_levels(const Factor& factor) {
  std::vector<double> values;
  for (const std::string& level : factor.levels) {
    const std::optional<double> value = parse_number(level);
    if (!value || !std::isfinite(*value)) return {};
    values.push_back(*value);
  }
  if (std::set(values.begin(), values.end()).size() < values.size()) return {};
  return values;
}

// Recursive descent; each rule emits its steps and returns whether it read a condition.
class Compiler {
 public:
  Compiler(std::string_view text, const Space& space, const Expression::Constants& constants)
      : text_(text), tokens_(tokenize(text)), space_(space), constants_(constants) {}

  bool compile() {
    const bool condition = parse_disjunction();
    if (peek().kind != TokenKind::end) {
      fail(peek(), is_one_of(peek(), {","})
                       ? "a comma has no meaning here; write decimals with a point, and join "
                         "conditions with `and`"
                       : "expected an operator such as * or `and` here");
    }
    return condition;
  }

  std::vector<Step> steps;
  bool uses_continuous_factor = false;

 private:
  enum class Joins { conditions, numbers };

  bool parse_disjunction() {
    return parse_chain({"or"}, &Compiler::parse_conjunction, Joins::conditions);
  }
  bool parse_conjunction() {
    return parse_chain({"and"}, &Compiler::parse_negation, Joins::conditions);
  }
  bool parse_sum() { return parse_chain({"+", "-"}, &Compiler::parse_product, Joins::numbers); }
  bool parse_product() {
    return parse_chain({"*", "/", "%"}, &Compiler::parse_signed_power, Joins::numbers);
  }

  bool parse_chain(Symbols symbols, bool (Compiler::*operand)(), Joins joins) {
    const bool gives_condition = joins == Joins::conditions;
    bool condition = (this->*operand)();
    while (is_one_of(peek(), symbols)) {
      const Token& symbol = take();
      const bool right = (this->*operand)();
      if (gives_condition && !(condition && right)) {
        fail(symbol, fmt::format("`{}` needs a comparison on each side", symbol.text));
      }
      emit_operator(symbol.text);
      condition = gives_condition;
    }
    return condition;
  }

  bool parse_nested(bool (Compiler::*rule)()) {
    if (++depth_ > kMaxExpressionDepth) fail_too_deep();
    const bool condition = (this->*rule)();
    --depth_;
    return condition;
  }

  bool parse_negation() {
    if (!accept("not")) return parse_comparison();
    parse_nested(&Compiler::parse_negation);
    emit({.operation = Operation::unary, .unary = [](double x) { return is_true(x) ? 0. : 1.; }},
         0);
    return true;
  }

  bool parse_comparison() {
    if (parse_level_comparison()) return true;
    const bool condition = parse_sum();
    int links = 0;
    for (; is_comparison(peek()); ++links) {
      const Binary compare = find_operator(take().text);
      parse_sum();
      const bool more = is_comparison(peek());
      emit({.operation = more ? Operation::link : Operation::binary,
            .binary = compare,
            .compares = true},
           more ? 0 : -1);
    }
    for (int i = 1; i < links; ++i) emit_operator("and");
    return condition || links > 0;
  }

  // rule == fifo, "fifo" != rule, size >= medium, rule in [fifo, lifo], first == second.
  bool parse_level_comparison() {
    const bool reversed = !find_qualitative_factor(peek());
    const std::optional<std::size_t> index = find_qualitative_factor(peek(reversed ? 2 : 0));
    if (!index) return false;
    if (!reversed && parse_level_list(*index)) return true;
    if (!is_comparison(peek(1))) return false;
    const Factor& factor = space_.factors[*index];
    const Token& other = peek(reversed ? 0 : 2);
    if (other.kind != TokenKind::quoted && !parse_numeric_levels(factor).empty()) return false;

    const Token& symbol = peek(1);
    if (!factor.ordered && !is_one_of(symbol, {"==", "!="})) {
      fail(symbol, fmt::format("the levels of {} have no order; use == or !=, or give the factor "
                               "`ordered: true`",
                               make_printable(factor.name)));
    }
    if (reversed) emit_position(factor, other);
    std::vector<double> positions(factor.levels.size());
    for (std::size_t i = 0; i < positions.size(); ++i) positions[i] = static_cast<double>(i);
    emit_by_level(*index, std::move(positions));
    if (!reversed) emit_position(factor, other);
    emit_operator(symbol.text);
    next_ += 3;
    return true;
  }

  bool parse_level_list(std::size_t index) {
    const bool is_negated = is_one_of(peek(1), {"not"});
    if (!is_one_of(peek(is_negated ? 2 : 1), {"in"})) return false;
    next_ += is_negated ? 3 : 2;
    const Factor& factor = space_.factors[index];
    std::vector<double> holds(factor.levels.size(), is_negated ? 1 : 0);
    expect("[");
    do {
      holds[find_level_index(factor, take())] = is_negated ? 0 : 1;
    } while (accept(","));
    expect("]");
    emit_by_level(index, std::move(holds));
    return true;
  }

  // The index of `token`, a level or another factor, among the levels of `factor`.
  void emit_position(const Factor& factor, const Token& token) {
    const auto position = [&](const std::string& level) {
      const auto found = std::find(factor.levels.begin(), factor.levels.end(), level);
      return static_cast<std::size_t>(found - factor.levels.begin());
    };
    const std::optional<std::size_t> other = find_qualitative_factor(token);
    if (!other || position(token.text) < factor.levels.size()) {
      emit({.constant = static_cast<double>(find_level_index(factor, token))}, 1);
      return;
    }
    std::vector<double> positions;
    for (const std::string& level : space_.factors[*other].levels) {
      positions.push_back(static_cast<double>(position(level)));
    }
    emit_by_level(*other, std::move(positions));
  }

  std::size_t find_level_index(const Factor& factor, const Token& token) const {
    const auto found = std::find(factor.levels.begin(), factor.levels.end(), token.text);
    if (found != factor.levels.end()) return found - factor.levels.begin();
    fail(token, fmt::format("{} has no level '{}'; did you mean \"{}\"?",
                            make_printable(factor.name), make_printable(token.text),
                            make_printable(find_nearest_word(token.text, factor.levels))));
  }

  bool parse_signed_power() {
    if (accept("+")) return parse_nested(&Compiler::parse_signed_power);
    if (accept("-")) {
      parse_nested(&Compiler::parse_signed_power);
      emit({.operation = Operation::unary, .unary = negate}, 0);
      return false;
    }
    const bool condition = parse_primary();
    if (!accept("^")) return condition;
    parse_nested(&Compiler::parse_signed_power);
    emit_operator("^");
    return false;
  }

  bool parse_primary() {
    if (accept("(")) {
      const bool condition = parse_nested(&Compiler::parse_disjunction);
      expect(")");
      return condition;
    }
    const Token& token = take();
    if (token.kind == TokenKind::number) {
      emit({.constant = parse_number(token.text).value_or(0)}, 1);
      return false;
    }
    if (token.kind == TokenKind::quoted) {
      fail(token,
           "text in quotes can only be compared with a qualitative factor; put a name that "
           "has spaces in `backticks`");
    }
    if (token.kind != TokenKind::name) fail(token, "expected a number, a name or ( here");
    if (accept("(")) return token.text == "if" ? parse_if() : parse_call(token);
    parse_variable(token);
    return false;
  }

  bool parse_if() {
    parse_nested(&Compiler::parse_disjunction);
    expect(",");
    const bool first = parse_nested(&Compiler::parse_disjunction);
    expect(",");
    const bool second = parse_nested(&Compiler::parse_disjunction);
    expect(")");
    emit({.operation = Operation::choose}, -2);
    return first && second;
  }

  bool parse_call(const Token& name) {
    const Function& function = find_function(name);
    int arguments = 0;
    do {
      parse_nested(&Compiler::parse_disjunction);
      if (++arguments > 1) emit({.operation = Operation::binary, .binary = function.binary}, -1);
    } while (accept(","));
    expect(")");
    const int requested = function.unary ? 1 : 2;
    if (function.is_variadic ? arguments < requested : arguments != requested) {
      fail(name, fmt::format("{} takes {}{}", name.text, pluralize(requested, "argument"),
                             function.is_variadic ? " or more" : ""));
    }
    if (function.unary) emit({.operation = Operation::unary, .unary = function.unary}, 0);
    return false;
  }

  const Function& find_function(const Token& name) const {
    std::vector<std::string> known{"if"};
    for (const Function& function : get_functions()) {
      if (function.name == name.text) return function;
      known.emplace_back(function.name);
    }
    fail(name, fmt::format("there is no function '{}'; did you mean {}, or is a * missing?",
                           make_printable(name.text), find_nearest_word(name.text, known)));
  }

  void parse_variable(const Token& name) {
    if (const std::optional<std::size_t> index = space_.find(name.text)) {
      const Factor& factor = space_.factors[*index];
      if (!factor.is_qualitative()) {
        uses_continuous_factor |= !std::isfinite(factor.value_count());
        return emit({.operation = Operation::factor, .factor = *index}, 1);
      }
      std::vector<double> values = parse_numeric_levels(factor);
      if (!values.empty()) return emit_by_level(*index, std::move(values));
      fail(name, fmt::format("{0} is qualitative; compare it with a level, as in ({0} == \"{1}\")",
                             make_printable(factor.name), make_printable(factor.levels.at(0))));
    }
    if (const auto found = constants_.find(name.text); found != constants_.end()) {
      return emit({.constant = found->second}, 1);
    }
    if (name.text == "pi") return emit({.constant = std::numbers::pi}, 1);
    if (name.text == "e") return emit({.constant = std::numbers::e}, 1);
    fail_unknown(name);
  }

  [[noreturn]] void fail_unknown(const Token& name) const {
    std::vector<std::string> known;
    known.reserve(space_.factors.size());
    for (const Factor& factor : space_.factors) known.push_back(factor.name);
    for (const auto& constant : constants_) known.push_back(constant.first);
    if (known.empty()) known.emplace_back("pi");
    const std::string nearest = find_nearest_word(name.text, known);
    const char* quote = nearest.find_first_of(" -+*/()[]%") == std::string::npos ? "" : "`";
    fail(name, fmt::format("'{0}' is not a factor or a numeric parameter; did you mean {2}{1}{2}?",
                           make_printable(name.text), make_printable(nearest), quote));
  }

  std::optional<std::size_t> find_qualitative_factor(const Token& token) const {
    if (token.kind != TokenKind::name) return std::nullopt;
    const std::optional<std::size_t> index = space_.find(token.text);
    return index && space_.factors[*index].is_qualitative() ? index : std::nullopt;
  }

  void emit(Step step, int growth) {
    height_ += growth;
    if (height_ > kStackSize) fail_too_deep();
    steps.push_back(std::move(step));
  }
  void emit_operator(std::string_view symbol) {
    emit({.operation = Operation::binary, .binary = find_operator(symbol)}, -1);
  }
  void emit_by_level(std::size_t factor, std::vector<double> values) {
    emit({.operation = Operation::level, .factor = factor, .by_level = std::move(values)}, 1);
  }

  const Token& peek(std::size_t ahead = 0) const {
    return tokens_[std::min(next_ + ahead, tokens_.size() - 1)];
  }
  const Token& take() { return tokens_[std::min(next_++, tokens_.size() - 1)]; }
  bool accept(std::string_view symbol) {
    if (!is_one_of(peek(), {symbol})) return false;
    ++next_;
    return true;
  }
  void expect(std::string_view symbol) {
    if (!accept(symbol)) fail(peek(), fmt::format("expected '{}' here", symbol));
  }

  [[noreturn]] void fail(const Token& token, std::string_view message) const {
    fail_at(text_, token.offset, message);
  }
  [[noreturn]] void fail_too_deep() const {
    fail(peek(), fmt::format("the formula nests too deeply (the limit is {} levels); simplify it",
                             kMaxExpressionDepth));
  }

  std::string_view text_;
  std::vector<Token> tokens_;
  const Space& space_;
  const Expression::Constants& constants_;
  std::size_t next_ = 0;
  int depth_ = 0;
  int height_ = 0;
};

}  // namespace
}  // namespace sonde::formula

namespace sonde {

Expression::Expression(std::string_view text, const Space& space, const Constants& constants) {
  if (text.size() > kMaxExpressionLength) {
    throw InputError(fmt::format("the formula is longer than the limit of {} characters; split it",
                                 kMaxExpressionLength));
  }
  formula::Compiler compiler(text, space, constants);
  const bool condition = compiler.compile();
  program_ = std::make_shared<const Program>(
      Program{std::move(compiler.steps), condition, !compiler.uses_continuous_factor});
}

double Expression::operator()(const Point& point) const {
  return formula::evaluate(program_->steps, point, program_->tolerates_rounding);
}

bool Expression::is_condition() const { return program_->is_condition; }

Restriction make_restriction(std::string_view text, const Space& space,
                             const Expression::Constants& constants) {
  Expression expression(text, space, constants);
  if (!expression.is_condition()) {
    throw InputError(
        fmt::format("'{0}' is a quantity, not a condition; compare it with something, "
                    "as in \"{0} >= 0\"",
                    make_printable(text)));
  }
  auto program = std::make_shared<Expression::Program>(*expression.program_);
  std::vector<LinearEquality> equalities = formula::extract_equalities(program->steps, space);
  expression.program_ = std::move(program);
  return {std::string(text), [expression](const Point& point) { return expression(point) != 0; },
          std::move(equalities)};
}

}  // namespace sonde
