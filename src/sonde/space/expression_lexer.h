// The tokens of a formula. Only expression.cpp uses this.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

namespace sonde::formula {

enum class TokenKind { number, name, quoted, symbol, end };

struct Token {
  TokenKind kind = TokenKind::end;
  /// Without quotes or backticks; a symbol is in its usual spelling, so `&&` is "and".
  std::string text;
  /// In bytes from the start of the formula.
  std::size_t offset = 0;
};

/// The last token is `end`.
std::vector<Token> tokenize(std::string_view text);

/// Throws InputError with the formula and a caret under `offset`.
[[noreturn]] void fail_at(std::string_view text, std::size_t offset, std::string_view message);

}  // namespace sonde::formula
