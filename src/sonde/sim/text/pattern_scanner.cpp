#include "sonde/sim/text/pattern_scanner.h"

#include <algorithm>
#include <boost/regex.hpp>

#include "sonde/base/text.h"
#include "sonde/sim/text/lines.h"
#include "sonde/table/units.h"

namespace sonde::sim {
namespace {

constexpr std::size_t kWindowBytes = 256 << 10;
constexpr std::size_t kMaxMatchBytes = 32 << 10;

// A group such as ([^ ]+) may extend into the next line, but a value never does.
std::string_view get_first_line(const boost::csub_match& group) {
  const std::string_view text = trim({group.first, group.second});
  if (text.empty()) return {group.first, 0};
  return text.substr(0, text.find_first_of("\r\n"));
}

void add_captured(ParsedValue& parsed, std::string_view captured, const char* window_end) {
  constexpr std::size_t kLookaheadBytes = 40;
  std::string_view following_text =
      std::string_view(captured.end(), window_end).substr(0, kLookaheadBytes);
  following_text = following_text.substr(0, following_text.find_first_of("\r\n"));
  const std::string clean = sanitize_text(captured);
  std::string_view text = trim(clean);
  if (text.ends_with(',') || text.ends_with(';')) text.remove_suffix(1);
  PrintedValue value = parse_whole_value(text);
  // The unit may follow the captured number.
  const std::string in_context = std::string(text) + sanitize_text(following_text);
  if (const PrintedValue whole = parse_leading_value(in_context);
      value.unit.empty() && whole.number == value.number && whole.type == value.type &&
      is_unit(whole.unit)) {
    value.unit = whole.unit;
  }
  parsed.add_value(value);
}

}  // namespace

// Not std::regex, whose recursion overflows the stack on long lines.
struct PatternScanner::Expression : boost::regex {
  using boost::regex::regex;
};

std::string find_pattern_error(const std::string& pattern) {
  try {
    const boost::regex compiled(pattern);
    return {};
  } catch (const std::runtime_error& error) {
    return error.what();
  }
}

PatternScanner::PatternScanner(Field field)
    : field_(std::move(field)), expression_(std::make_shared<Expression>(field_.pattern)) {}

void PatternScanner::feed(std::string_view chunk) {
  window_ += chunk;
  if (window_.size() >= kWindowBytes) scan(window_.size() - kMaxMatchBytes);
}

ParsedValues PatternScanner::finish() {
  scan(window_.size());
  return std::move(matches_);
}

SourceLocation PatternScanner::locate_offset(std::size_t offset) const {
  const std::string_view before = std::string_view(window_).substr(0, offset);
  const std::size_t start = before.find_last_of("\r\n") + 1;
  const std::string line =
      sanitize_text(window_.substr(start, window_.find_first_of("\r\n", offset) - start));
  constexpr std::size_t kContextBytes = 30;
  return {
      dropped_line_count_ + std::ranges::count(before, '\n') + 1,
      make_excerpt(trim(line), before.substr(offset - std::min(offset - start, kContextBytes)))};
}

void PatternScanner::scan(std::size_t end) {
  const char* const text = window_.data();
  boost::cmatch match;
  boost::cmatch last_match;
  std::string_view last_value;
  try {
    while (search_offset_ < end) {
      auto flags = boost::match_not_dot_newline | boost::match_not_null;
      if (search_offset_ > 0) flags |= boost::match_prev_avail;
      if (!boost::regex_search(text + search_offset_, text + window_.size(), match, *expression_,
                               flags) ||
          match[0].first >= text + end) {
        break;
      }
      // With alternatives, as in `a=(\S+)|b=(\S+)`, the first group may be unmatched.
      const auto first_matched = std::find_if(match.begin() + 1, match.end(),
                                              [](const auto& group) { return group.matched; });
      const boost::csub_match& group = first_matched != match.end() ? *first_matched : match[0];
      const std::string_view value = get_first_line(group);

      if (field_.series) add_captured(matches_[field_.name], value, text + window_.size());
      last_match = match;
      last_value = value;
      const bool spans_lines = value != trim({group.first, group.second});
      const char* const next = spans_lines ? value.data() + value.size() : match[0].second;
      search_offset_ = std::max<std::size_t>(search_offset_ + 1, next - text);
    }
    if (!field_.series && last_value.data() != nullptr) {
      matches_.clear();
      matches_[field_.name].source = locate_offset(last_value.data() - text);
      add_captured(matches_[field_.name], last_value, text + window_.size());
      if (!field_.se.empty() && last_match["se"].matched) {
        add_captured(matches_[field_.se], get_first_line(last_match["se"]), text + window_.size());
      }
    }
  } catch (const std::runtime_error&) {
    matches_[field_.name].invalid_text = "(nothing: the pattern backtracks too much; simplify it)";
  }

  search_offset_ = std::max(search_offset_, end);
  if (search_offset_ > 0) {
    dropped_line_count_ += std::count(text, text + search_offset_ - 1, '\n');
    window_.erase(0, search_offset_ - 1);
    search_offset_ = 1;
  }
}

}  // namespace sonde::sim
