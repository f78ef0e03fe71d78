#include "sonde/sim/text/output_reader.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "sonde/base/text.h"
#include "sonde/sim/text/json_object.h"
#include "sonde/sim/text/tokens.h"

namespace sonde::sim {
namespace {

std::vector<Field> select_named_fields(std::span<const Field> fields) {
  std::vector<Field> named(fields.begin(), fields.end());
  std::erase_if(named, [](const Field& field) { return !field.pattern.empty(); });
  return named;
}

}  // namespace

OutputReader::OutputReader(std::span<const Field> fields)
    : fields_(select_named_fields(fields)),
      has_column_field_(std::ranges::any_of(fields_, &Field::is_column)),
      resolver_(fields),
      lines_(
          get_max_line_length(fields), [this](std::string_view) { read_line(lines_.line()); },
          [this](std::string_view part) { read_overlong_part(part); }),
      filter_(fields_, lines_, resolver_, [this] { return get_demand(); }),
      plain_text_(resolver_),
      json_(fields_, resolver_,
            [this](const Line& line) {
              const Header* const header = plain_text_.read_line(line);
              if (!has_column_field_ && !fields_.empty()) positional_.read_line(line, header);
            }),
      xml_(resolver_),
      positional_(fields_),
      overlong_lines_(fields_.size()) {
  if (std::ranges::count(fields_, true, &Field::series) == 1)
    series_field_ = &*std::ranges::find_if(fields_, &Field::series);
  for (const Field& field : fields) {
    if (!field.pattern.empty()) scanners_.emplace_back(field);
  }
}

void OutputReader::feed_text(std::string_view text) {
  if (byte_count_ == 0 && text.starts_with("\uFEFF")) text.remove_prefix(3);
  for (PatternScanner& scanner : scanners_) scanner.feed(text);
  byte_count_ += text.size();
  if (!is_pattern_only()) filter_.feed(text);
}

LineFilter::Demand OutputReader::get_demand() const {
  using enum LineFilter::Demand;
  if (json_.is_in_document() || xml_.is_in_document()) return every_line;
  return plain_text_.is_in_field_table() || plain_text_.has_pending_field() ? last_rows
                                                                            : last_values;
}

void OutputReader::read_line(Line line) {
  line.text = scale_factor_.expand(line.text);
  if (line.text.empty()) return;
  if (series_field_ && !plain_text_.has_pending_field() && series_.read_line(line.text) &&
      !json_.is_in_document())
    return;
  if (xml_.read_line(line)) return;
  // A pending value precedes the values of a document.
  if (line.text.starts_with('{')) plain_text_.flush();
  json_.read_line(line);
}

void OutputReader::read_overlong_part(std::string_view part) {
  const std::size_t line = lines_.line().number;
  const bool is_start = std::exchange(last_overlong_line_, line) != line;
  const std::string text = (is_start ? "" : overlong_tail_) + to_lower(part);
  std::string_view rest = text;
  const bool is_numeric =
      is_start && is_numeric_token(strip(consume_token(rest).substr(0, kMaxPathLength), "[("));
  for (std::size_t i = 0; i < fields_.size(); ++i) {
    const std::string name = to_lower(fields_[i].printed_name());
    // A line of numbers cannot displace a value that has a name.
    if ((is_numeric && !resolver_.resolve().contains(fields_[i].name)) ||
        contains_identifier(text, name.substr(name.rfind('.') + 1))) {
      overlong_lines_[i] = line;
    }
  }
  overlong_tail_ = text.substr(text.size() - std::min(text.size(), kMaxPathLength));
}

ParsedValues OutputReader::finish() {
  feed_text(decoder_.decode({}, true));
  if (!is_pattern_only()) filter_.finish();
  json_.finish();
  plain_text_.flush();
  xml_.finish();
  positional_.finish(resolver_);
  if (std::optional<ParsedValue> series = series_.finish()) {
    resolver_.add_for_field(series_field_->name, Rule::position, std::move(*series));
  }
  for (PatternScanner& scanner : scanners_) {
    for (auto& [name, parsed] : scanner.finish())
      resolver_.add_for_field(name, Rule::pattern, std::move(parsed));
  }
  ParsedValues parsed_values = resolver_.resolve();
  for (std::size_t i = fields_.size(); i-- > 0;) {
    const auto entry = parsed_values.find(fields_[i].name);
    if (entry == parsed_values.end()) {
      missing_field_ = &fields_[i];
    } else if (overlong_lines_[i] > entry->second.source.line) {
      entry->second = {.invalid_text = "...",
                       .hint = fmt::format("the line is over the limit of {} MiB; print the value "
                                           "on a line of its own, or give a `pattern`",
                                           get_max_line_length(fields_) >> 20),
                       .source = {overlong_lines_[i]}};
    }
  }
  return parsed_values;
}

std::vector<NamedValue> OutputReader::get_extra_values() const {
  // Any name may have had another value in the text that was not parsed.
  if (lines_.has_dropped_line() || is_pattern_only()) return {};
  std::vector<NamedValue> values = resolver_.get_extra_values();
  // The filter masks the digits in these names.
  std::erase_if(values, [&](const NamedValue& value) {
    return filter_.has_skipped() && std::ranges::any_of(value.name, is_digit);
  });
  return values;
}

std::string OutputReader::describe_missing_field() const {
  if (missing_field_ && lines_.has_dropped_line()) {
    return fmt::format("a line of over {} MiB was skipped", get_max_line_length(fields_) >> 20);
  }
  std::vector<std::string> hints;
  if (!scanners_.empty()) hints.emplace_back("check that each `pattern` matches");
  if (missing_field_) {
    const Field& field = *missing_field_;
    hints.push_back(xml_.error());
    hints.push_back(resolver_.describe_near_miss(field.name));
    const std::string name = quote_json(field.printed_name());
    hints.push_back(
        field.reduce != Reduction::none
            ? fmt::format("no table has a column {}; give the column's name as `from`", name)
            : fmt::format("print {}a line such as {{{}: {}}}, or give a `pattern`",
                          field.series ? "a column of that name or " : "", name,
                          field.series ? "[1.5, 2.5]" : "1.5"));
  }
  std::erase(hints, "");
  return join(hints, "; ");
}

RunResult read_outputs(std::string_view text, std::span<const OutputOptions> outputs) {
  OutputReader reader(make_fields(outputs));
  reader.feed(text);
  return make_run_result(outputs, {.parsed_values = reader.finish(),
                                   .extra_values = reader.get_extra_values(),
                                   .detail = reader.describe_missing_field()});
}

}  // namespace sonde::sim
