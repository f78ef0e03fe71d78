#include "sonde/table/json_rows.h"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <nlohmann/json.hpp>

#include "sonde/base/error.h"
#include "sonde/base/text.h"
#include "sonde/table/records.h"
#include "sonde/table/table.h"

namespace sonde {
namespace {

constexpr std::string_view kJsonWhitespace = " \t\n";
constexpr int kMaxJsonDepth = 32;

// Skips leading white space, comments and Markdown fences.
std::string_view skip_json_comments(std::string_view text) {
  while (true) {
    text.remove_prefix(std::min(text.find_first_not_of(kJsonWhitespace), text.size()));
    if (!text.starts_with('#') && !text.starts_with("//") && !text.starts_with("```")) return text;
    text.remove_prefix(std::min(text.find('\n'), text.size()));
  }
}

class JsonRowReader {
 public:
  JsonRowReader(std::string_view text, std::string_view source, Record& header)
      : remaining_(text), source_(source), header_(header) {}

  RecordList read() {
    header_.line = 1;
    const bool is_list = consume('[');
    bool is_closed = false;
    while (!(is_closed = consume(']')) && !remaining_.empty()) {
      add_row();
      consume(',');
    }
    if (is_list != is_closed || !skip_json_comments(remaining_).empty()) {
      fail("a list must end with ] and nothing after it");
    }
    return std::move(rows_);
  }

 private:
  bool consume(char symbol) {
    const std::string_view next = skip_json_comments(remaining_);
    line_ += std::ranges::count(remaining_.substr(0, remaining_.size() - next.size()), '\n');
    const bool found = next.starts_with(symbol);
    remaining_ = next.substr(found ? 1 : 0);
    return found;
  }

  // The next object, with quotes around the NaN and Infinity that Python writes and JSON lacks.
  std::string consume_object() {
    if (remaining_[0] != '{') fail("expected an object such as {\"x\": 1, \"y\": 2} for each row");
    std::string object;
    int depth = 0;
    bool is_quoted = false;
    do {
      if (remaining_.empty()) fail("this object is truncated; complete it, or remove it");
      if (object.size() > kMaxTableRowBytes || depth > kMaxJsonDepth) {
        fail(fmt::format("this object is not closed, or exceeds the limit of {} MiB or {} levels",
                         kMaxTableRowBytes >> 20, kMaxJsonDepth));
      }
      const char c = remaining_[0];
      std::size_t length = is_quoted && c == '\\' ? 2 : 1;
      for (const std::string_view word : {"NaN", "Infinity", "-Infinity"}) {
        if (!is_quoted && remaining_.starts_with(word)) length = word.size();
      }
      const std::string_view quote = !is_quoted && length > 1 ? "\"" : "";
      object.append(quote).append(remaining_.substr(0, length)).append(quote);
      remaining_.remove_prefix(std::min(length, remaining_.size()));
      is_quoted ^= c == '"';
      if (!is_quoted) depth += (c == '{' || c == '[') - (c == '}' || c == ']');
    } while (depth > 0);
    return object;
  }

  void add_row() {
    const std::string text = consume_object();
    const auto object = nlohmann::ordered_json::parse(text, nullptr, false);
    if (object.is_discarded()) fail("this is not valid JSON; correct it, or remove it");
    cells_.clear();
    add_cells(object, "");
    Record row{.line = line_};
    for (const auto& [column, cell] : cells_) row.append_cell(column, cell);
    rows_.append(std::move(row), source_);
    line_ += std::ranges::count(text, '\n');
  }

  void add_cells(const nlohmann::ordered_json& object, const std::string& prefix) {
    for (const auto& item : object.items()) {
      const std::string name = prefix + item.key();
      const nlohmann::ordered_json& value = item.value();
      if (value.is_object()) {
        add_cells(value, name + ".");
        continue;
      }
      const auto [column, is_new] = columns_.emplace(name, header_.size());
      if (is_new) header_.append_cell(header_.size(), name);
      if (header_.error != RecordError::none) {
        fail(fmt::format("the keys exceed the limit of {} columns or {} MiB; drop some",
                         kMaxTableColumns, kMaxTableRowBytes >> 20));
      }
      if (value.is_null()) continue;
      cells_[column->second] = value.is_string() ? value.get<std::string>() : value.dump();
    }
  }

  [[noreturn]] void fail(std::string_view message) const {
    throw InputError(fmt::format("{}: line {}: {}", source_, line_, message));
  }

  std::string_view remaining_;
  std::string_view source_;
  Record& header_;
  std::size_t line_ = 1;
  std::map<std::string, std::size_t> columns_;
  std::map<std::size_t, std::string> cells_;
  RecordList rows_;
};

}  // namespace

bool looks_like_json(std::string_view text) {
  const auto consume = [&](char c) {
    text = skip_json_comments(text);
    const bool found = text.starts_with(c);
    if (found) text.remove_prefix(1);
    return found;
  };
  consume('[');
  return consume('{') && consume('"');
}

RecordList read_json_rows(std::string_view text, std::string_view source, Record& header) {
  return JsonRowReader(text, source, header).read();
}

}  // namespace sonde
