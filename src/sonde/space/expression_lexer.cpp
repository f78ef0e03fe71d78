#include "sonde/space/expression_lexer.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "sonde/base/error.h"
#include "sonde/base/text.h"

namespace sonde::formula {
namespace {

struct Spelling {
  std::string_view written;
  std::string_view canonical;
};

// Longer spellings come before those that they start with.
constexpr auto kSymbols = std::to_array<Spelling>({
    {"**", "^"},  {"<=", "<="}, {">=", ">="}, {"==", "=="}, {"!=", "!="}, {"&&", "and"},
    {"||", "or"}, {"≤", "<="},  {"≥", ">="},  {"≠", "!="},  {"−", "-"},   {"×", "*"},
    {"=", "=="},  {"!", "not"}, {"<", "<"},   {">", ">"},   {"+", "+"},   {"-", "-"},
    {"*", "*"},   {"/", "/"},   {"%", "%"},   {"^", "^"},   {"(", "("},   {")", ")"},
    {"[", "["},   {"]", "]"},   {",", ","},
});

const Spelling* match_symbol(std::string_view rest) {
  const auto* found = std::find_if(kSymbols.begin(), kSymbols.end(), [&](const Spelling& symbol) {
    return rest.starts_with(symbol.written);
  });
  return found == kSymbols.end() ? nullptr : found;
}

bool is_decimal_digit(char c) { return c >= '0' && c <= '9'; }

bool is_word_character(char c) {
  return is_decimal_digit(c) || (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || c == '_' ||
         c == '.' || (c & 0x80) != 0;
}

// A name, a number, or a level such as 2nd.
std::string_view match_word(std::string_view rest) {
  const bool numeric = is_decimal_digit(rest[0]) || rest[0] == '.';
  std::size_t length = 0;
  for (; length < rest.size(); ++length) {
    const char c = rest[length];
    const bool exponent_sign =
        numeric && (c == '+' || c == '-') && (rest[length - 1] == 'e' || rest[length - 1] == 'E');
    if (!exponent_sign && (!is_word_character(c) || match_symbol(rest.substr(length)))) break;
  }
  return rest.substr(0, length);
}

TokenKind classify_word(std::string_view word) {
  if (word == "and" || word == "or" || word == "not" || word == "in") return TokenKind::symbol;
  const bool numeric = (is_decimal_digit(word[0]) || word[0] == '.') && parse_number(word);
  return numeric ? TokenKind::number : TokenKind::name;
}

}  // namespace

std::vector<Token> tokenize(std::string_view text) {
  std::vector<Token> tokens;
  for (std::size_t at = 0; at < text.size();) {
    const std::string_view rest = text.substr(at);
    const char first = rest[0];
    if (first == ' ' || first == '\t' || first == '\n' || first == '\r') {
      ++at;
    } else if (first == '"' || first == '\'' || first == '`') {
      const std::size_t close = rest.find(first, 1);
      if (close == std::string_view::npos) fail_at(text, at, "this quote is never closed");
      tokens.push_back({first == '`' ? TokenKind::name : TokenKind::quoted,
                        std::string(rest.substr(1, close - 1)), at});
      at += close + 1;
    } else if (const Spelling* symbol = match_symbol(rest)) {
      tokens.push_back({TokenKind::symbol, std::string(symbol->canonical), at});
      at += symbol->written.size();
    } else if (is_word_character(first)) {
      const std::string_view word = match_word(rest);
      tokens.push_back({classify_word(word), std::string(word), at});
      at += word.size();
    } else {
      fail_at(text, at,
              first == '{' ? "write a factor's name without braces here"
                           : "this character has no meaning in a formula");
    }
  }
  tokens.push_back({TokenKind::end, "", text.size()});
  return tokens;
}

void fail_at(std::string_view text, std::size_t offset, std::string_view message) {
  constexpr std::size_t kShownEachSide = 60;
  const auto continues = [](char c) { return (c & 0xC0) == 0x80; };
  std::size_t start = offset > kShownEachSide ? offset - kShownEachSide : 0;
  while (start < offset && continues(text[start])) ++start;
  const std::string before =
      (start > 0 ? "..." : "") + make_printable(text.substr(start, offset - start));
  const std::size_t width = before.size() - std::count_if(before.begin(), before.end(), continues);
  throw InputError(fmt::format("{}\n    {}{}\n    {}^", message, before,
                               make_printable(text.substr(offset), kShownEachSide),
                               std::string(width, ' ')));
}

}  // namespace sonde::formula
