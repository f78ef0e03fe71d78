#include "sonde/sim/text/sections.h"

#include <algorithm>

#include "sonde/sim/text/tokens.h"

namespace sonde::sim {
namespace {

constexpr std::size_t kMaxHeadingLength = 100;
constexpr std::size_t kMaxSectionDepth = 8;
constexpr std::string_view kLoggerWords = "info debug warning warn notice root main log";

}  // namespace

void push_heading(Scope& scope, std::string_view heading) {
  // "(avg of 430)" changes between runs, whereas "(cars)" does not.
  const std::size_t open = heading.find('(', 1);
  if (open != std::string_view::npos && std::ranges::any_of(heading.substr(open), is_digit)) {
    heading = heading.substr(0, open);
  }
  heading = strip(heading.substr(0, kMaxHeadingLength), " \t=-*#~_+|:.,;[](){}<>\"'$");
  const std::vector<std::string_view> tokens = split_tokens(heading);
  if (tokens.empty() || scope.parents.size() > kMaxPathLength / 2) return;
  const auto number = std::ranges::find_if(tokens, [](auto token) { return is_digit(token[0]); });
  if (number != tokens.end() && number != tokens.begin() &&
      contains_word(number[-1], kEntityWords)) {
    scope.push({heading.data(), number->data() + number->size()});
  } else if ((contains_word(heading, kProgressWords) && std::ranges::any_of(heading, is_digit)) ||
             (number != tokens.end() && (tokens.size() != 2 || !is_unsigned_integer(tokens[1])))) {
    scope.is_progress = true;
  } else if (!contains_word(tokens[0], kProseWords) && !contains_word(tokens[0], kLoggerWords)) {
    scope.push(heading);
  }
}

Scope SectionStack::enter_line(std::size_t indent) {
  const auto is_closed = [&](const Section& section) {
    return section.indent > indent || (section.indent == indent && !section.spans_siblings);
  };
  while (!sections_.empty() && is_closed(sections_.back())) sections_.pop_back();
  if (sections_.empty()) return {};
  Section& section = sections_.back();
  if (!section.scope) {
    // A section whose first line is indented ends with the indentation.
    if (indent > section.indent) section.spans_siblings = false;
    section.scope = sections_.size() > 1 ? sections_.end()[-2].scope.value_or(Scope()) : Scope();
    push_heading(*section.scope, section.heading);
  }
  return *section.scope;
}

void SectionStack::open(std::string_view heading, std::size_t indent, bool spans_siblings) {
  while (spans_siblings && !sections_.empty() && sections_.back().indent >= indent)
    sections_.pop_back();
  if (sections_.size() < kMaxSectionDepth) {
    sections_.push_back(
        {std::string(heading.substr(0, kMaxHeadingLength)), indent, spans_siblings});
  }
}

void SectionStack::underline() {
  if (!sections_.empty() && !sections_.back().scope)
    open(std::string(sections_.back().heading), 0, true);
}

}  // namespace sonde::sim
