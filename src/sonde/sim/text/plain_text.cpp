#include "sonde/sim/text/plain_text.h"

#include <algorithm>
#include <utility>

#include "sonde/base/text.h"
#include "sonde/sim/text/key_values.h"
#include "sonde/sim/text/tokens.h"

namespace sonde::sim {
namespace {

constexpr std::size_t kMaxPendingBytes = 16 << 20;

// R's print() shows a string as [1] "wait: 1.3".
std::string_view strip_r_quotes(std::string_view line) {
  const std::string_view text = strip_r_index(line);
  const bool is_string = text != line && text.size() > 2 && text.starts_with('"') &&
                         text.find('"', 1) == text.size() - 1;
  return is_string ? trim(text.substr(1, text.size() - 2)) : line;
}

// Replaces box-drawing bars with " | ", which keeps the byte offsets.
std::string normalize_bars(std::string_view line) {
  std::string text(line);
  for (std::size_t i = text.find('\xE2'); i != std::string::npos; i = text.find('\xE2', i + 1)) {
    if (match_prefix(line.substr(i), "│ ┆ ┃ ║") > 0) text.replace(i, 3, " | ");
  }
  return text;
}

bool is_horizontal_rule(std::string_view line) {
  for (std::size_t i = 0; i < line.size(); ++i) {
    const bool is_box_drawing = match_prefix(line.substr(i), "\xE2\x94 \xE2\x95") > 0;
    if (!is_box_drawing && !contains_any(line.substr(i, 1), "-=_+|:~# \t")) return false;
    if (is_box_drawing) i += 2;
  }
  return line.size() > 2;
}

// The line that MATLAB, Octave and Julia print before a value.
bool is_type_description(std::string_view line) {
  return is_among(line,
                  "logical single double int8 int16 int32 int64 uint8 uint16 uint32 uint64") ||
         line.ends_with("fields:") || line.ends_with("entries:") || line.ends_with("entry:");
}

bool is_value_line(std::string_view text) {
  if (contains_any(text, "=:") && !is_digit(text.front())) return false;
  if (text.starts_with('*') && std::ranges::any_of(text, is_letter)) return false;
  const PrintedValue first = parse_leading_value(text);
  return first.type != ValueType::text && (!is_letter(text.front()) || first.length == text.size());
}

bool is_banner(std::string_view line) {
  return match_prefix(line, "== -- ** ## ~~ ─ ═") > 0 || line.starts_with("# ") ||
         (line.starts_with('[') && line.find(']') == line.size() - 1);
}

// A few words. An event such as "mesh refined" is a title only if capitalised after a blank line.
bool is_title(const Line& line) {
  constexpr std::size_t kMaxWordCount = 4;
  if (line.text.ends_with('.') || contains_any(line.text, "=:,|")) return false;
  const std::vector<std::string_view> words = split_tokens(line.text.substr(0, kMaxPathLength));
  const auto is_participle = [](auto word) {
    return word.ends_with("ing") || word.ends_with("ed");
  };
  const bool is_set_off =
      line.follows_blank && line.text.front() >= 'A' && line.text.front() <= 'Z';
  return words.size() <= kMaxWordCount &&
         (is_set_off || std::ranges::none_of(words, is_participle));
}

}  // namespace

const Header* PlainTextExtractor::read_line(Line line) {
  std::string normalized;
  if (line.text.find('\xE2') != std::string_view::npos) {
    normalized = normalize_bars(line.text);
    line.text = trim(normalized);
    line.indent += normalized.find_first_not_of(' ');
  }
  line.text = strip_r_quotes(line.text);
  if (line.text.empty() || is_type_description(line.text)) return nullptr;
  if (pending_ && continue_pending(line)) return &pending_->header;
  flush();
  const bool follows_words = std::exchange(follows_words_, false);
  if (is_horizontal_rule(line.text)) {
    if (follows_words && !contains_any(line.text, " |")) sections_.underline();
    return nullptr;
  }
  if (is_value_line(strip_r_index(line.text))) {
    if (const Header* const header = read_numbers(line)) return header;
  }
  const std::size_t row_value_count = table_.read_row(line);
  const Scope scope = sections_.enter_line(line.indent);
  // A row of several values would be misread as key-value pairs.
  if (row_value_count > 1) return &table_.header();
  if (line.text.starts_with('$') && !contains_any(line.text, " ")) {
    start_pending(line.text.substr(1), scope, line);
    return nullptr;
  }
  const LineSummary summary = extract_key_values(line, scope, resolver_);
  if (!summary.pending_key.empty()) start_pending(summary.pending_key, scope, line);
  if (summary.has_values || summary.names_entity || !summary.pending_key.empty()) {
    sections_.open(summary.heading, line.indent,
                   summary.names_entity || line.text.ends_with(':') || is_banner(line.text));
    if (row_value_count == 0) suspend_table();
  } else if (row_value_count == 0) {
    read_words(line, scope);
  }
  return nullptr;
}

const Header* PlainTextExtractor::read_numbers(const Line& line) {
  const bool may_resume = starts_with_two_numbers(line.text) || suspended_table_.is_next_row(line);
  // Words that name no field may be a log message, even if they are as many as the numbers.
  const bool prefers_suspended =
      table_.count_fields() == 0 &&
      (suspended_table_.has_only_fields() || suspended_table_.is_next_row(line));
  Line unindexed = line;
  unindexed.text = strip_r_index(line.text);
  if (!(may_resume && prefers_suspended && suspended_table_.read_row(line) > 0)) {
    if (table_.read_row(line) > 0 ||
        (unindexed.text != line.text && table_.read_row(unindexed) > 0)) {
      return &table_.header();
    }
    if (!may_resume || suspended_table_.read_row(line) == 0) {
      if (contains_any(line.text, "=:")) return nullptr;
      table_.reject_row(line);
      unmatched_header_ = {.text = table_.header().text};
      suspend_table();
      return &unmatched_header_;
    }
  }
  table_ = suspended_table_;
  suspended_table_.close();
  return &table_.header();
}

void PlainTextExtractor::suspend_table() {
  if (table_.is_resumable()) {
    suspended_table_ = table_;
    suspended_table_.mark_interrupted();
  }
  table_.close();
}

void PlainTextExtractor::read_words(const Line& line, const Scope& scope) {
  const std::string_view text = line.text;
  const std::size_t separator = text.find_first_of("=:");
  Line names = line;
  // As in "Results: cost wait".
  if (separator < text.size() - 1) names.text = trim(text.substr(separator + 1));
  const bool is_comment =
      names.text != text && (contains_any(text, "=") || !contains_any(names.text, " ,"));
  if (is_comment || !table_.skip_subheader(names)) {
    suspend_table();
    if (!is_comment) table_.open(names, scope);
  }
  // A header of fields, which may repeat on each page, is not a heading.
  follows_words_ = !table_.is_resumable() || text.ends_with(':');
  if (!follows_words_) return;
  sections_.open(text, is_banner(text) ? 0 : line.indent,
                 text.ends_with(':') || is_banner(text) || is_title(line));
}

void PlainTextExtractor::start_pending(std::string_view key, const Scope& scope, const Line& line) {
  pending_ = PendingValue{.scope = scope, .source = {line.number, make_excerpt(line.text)}};
  const bool is_r = line.text.starts_with('$');
  // R's $steady$wait.
  for (std::size_t end = key.find('$'); is_r && end != std::string_view::npos;
       end = key.find('$')) {
    pending_->scope.push(key.substr(0, end));
    key.remove_prefix(end + 1);
  }
  const std::string name(strip(key.substr(0, kMaxPathLength), "`\""));
  pending_->scope.rule = is_r ? Rule::layout : Rule::key_value;
  pending_->header = {.text = name, .columns = {name}, .is_certain = name != "ans"};
  suspend_table();
}

bool PlainTextExtractor::continue_pending(const Line& line) {
  PendingValue& pending = *pending_;
  if (line.text.starts_with("Column")) return pending.has_more_columns = true;
  const std::string_view values = strip_r_index(line.text);
  const bool has_ended = !pending.values.empty() && line.follows_blank && !pending.has_more_columns;
  if (has_ended || contains_any(values, "=") || !is_value_line(values)) return false;
  pending.has_more_columns = false;
  if (pending.values.empty())
    pending.source = {line.number, pending.source.text + ' ' + make_excerpt(line.text)};
  if (pending.values.size() <= kMaxPendingBytes) pending.values.append(values).push_back(' ');
  return true;
}

void PlainTextExtractor::flush() {
  if (!pending_) return;
  const std::string_view values = trim(pending_->values);
  PrintedValue value = parse_whole_value(values);
  if (pending_->values.size() > kMaxPendingBytes) {
    value = {.type = ValueType::invalid, .text = values, .hint = "it is over 16 MiB"};
  } else if (starts_with_two_numbers(values)) {
    value = {.type = ValueType::list, .text = values};
  }
  // R prints the name of a nested list with no value.
  if (!values.empty() || pending_->scope.rule == Rule::key_value) {
    resolver_.add(pending_->scope, pending_->header.text, value,
                  {pending_->source.text, pending_->source.line});
  }
  pending_.reset();
}

}  // namespace sonde::sim
