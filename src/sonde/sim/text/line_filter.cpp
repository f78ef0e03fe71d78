#include "sonde/sim/text/line_filter.h"

#include <algorithm>
#include <array>
#include <bit>
#include <unordered_map>
#include <utility>

#include "sonde/base/text.h"
#include "sonde/sim/text/tokens.h"
#include "sonde/table/units.h"

namespace sonde::sim {
namespace {

constexpr std::size_t kBatchBytes = 1 << 20;
// Shorter output is parsed in full.
constexpr std::size_t kMinFilteredBytes = 64 << 10;

constexpr std::uint64_t kBlankShape = 1;
constexpr std::uint8_t kTokenByte = 1;
constexpr std::uint8_t kDigitByte = 2;
constexpr auto kByteClasses = [] {
  std::array<std::uint8_t, 256> classes{};
  for (int c = 'a'; c <= 'z'; ++c) classes[c] = classes[c - 'a' + 'A'] = kTokenByte;
  for (const char c : {'.', '+', '-', '_'}) classes[c] = kTokenByte;
  for (int c = '0'; c <= '9'; ++c) classes[c] = kTokenByte | kDigitByte;
  return classes;
}();

std::uint8_t classify_byte(char c) { return kByteClasses[static_cast<unsigned char>(c)]; }

// Whether the digits of `token` are exactly `digits`.
bool has_digits(std::string_view token, std::string_view digits) {
  for (const char c : token) {
    if (!is_digit(c)) continue;
    if (!digits.starts_with(c)) return false;
    digits.remove_prefix(1);
  }
  return digits.empty();
}

}  // namespace

LineFilter::LineFilter(std::span<const Field> fields, LineSplitter& lines, Resolver& resolver,
                       std::function<Demand()> get_demand)
    : lines_(lines), resolver_(resolver), get_demand_(std::move(get_demand)) {
  for (const Field& field : fields) {
    const std::string& name = field.printed_name();
    skips_cycles_ &= !field.is_column() && !contains_word(name, "row");
    // A separator in the name may or may not split the printed token, so take every span of runs.
    for (std::size_t start = 0; start < name.size(); ++start) {
      if (!is_digit(name[start]) || (start > 0 && is_digit(name[start - 1]))) continue;
      std::string digits;
      for (std::size_t end = start; end < name.size(); ++end) {
        if (is_digit(name[end])) digits += name[end];
        if (is_digit(name[end]) && !is_digit(name[end + 1])) literal_digits_.push_back(digits);
      }
    }
  }
}

void LineFilter::feed(std::string_view chunk) {
  buffer_ += chunk;
  // Batches have a fixed size, so the result does not depend on how the stream is split.
  while (buffer_.size() >= kBatchBytes) {
    const std::string_view batch(buffer_.data(), kBatchBytes);
    const std::size_t length = batch.find_last_of("\r\n") + 1;
    length > 0 ? filter_batch(batch.substr(0, length)) : lines_.feed(batch);
    buffer_.erase(0, length > 0 ? length : kBatchBytes);
  }
}

void LineFilter::finish() {
  const std::string_view text = buffer_;
  const std::size_t length =
      text.size() < kMinFilteredBytes && !has_skipped_ ? 0 : text.find_last_of("\r\n") + 1;
  filter_batch(text.substr(0, length));
  lines_.feed(text.substr(length));
  lines_.finish();
}

// `text` ends with a line terminator. This loop sees every byte of the output.
LineFilter::ShapedLine LineFilter::consume_line(std::string_view& text) const {
  constexpr std::uint64_t kMultiplier = 0x9E3779B97F4A7C15;
  const char* cursor = text.data();
  while (*cursor == ' ') ++cursor;
  // Indentation is structure before a word, and padding before a number.
  std::uint64_t shape = is_letter(*cursor) ? cursor - text.data() + 1 : kBlankShape;
  while (*cursor != '\n' && *cursor != '\r') {
    const char* const token = cursor;
    std::uint64_t hash = 0;
    std::uint8_t classes = 0;
    for (std::uint8_t byte_class = 0; (byte_class = classify_byte(*cursor)) != 0; ++cursor) {
      classes |= byte_class;
      hash = hash * 33 + *cursor;
    }
    if (cursor == token) {
      hash = static_cast<unsigned char>(*cursor++);
    } else if ((classes & kDigitByte) != 0 &&
               std::ranges::none_of(literal_digits_, [&](const std::string& digits) {
                 return has_digits({token, cursor}, digits);
               })) {
      hash = 0;
    }
    shape = (std::rotl(shape, 5) ^ hash) * kMultiplier;
    while (*cursor == ' ') ++cursor;
  }
  const std::string_view rest(cursor, text.data() + text.size());
  const std::string_view line(text.data(), cursor + (rest.starts_with("\r\n") ? 2 : 1));
  text.remove_prefix(line.size());
  return {line, shape};
}

// A line that names a field, or has only values and units. Blank lines count, as they delimit.
bool LineFilter::is_relevant(std::string_view line) const {
  const std::string text = sanitize_text(line);
  const auto is_word = [](std::string_view token) {
    token = strip(token, "\"'[{(<");
    return !token.empty() && is_letter(token[0]) && !is_unit(token) &&
           !parse_leading_value(token).is_scalar();
  };
  return resolver_.mentions_field(text) || starts_with_two_numbers(text) ||
         std::ranges::none_of(split_tokens(text), is_word);
}

void LineFilter::index_batch(std::string_view text) {
  batch_.clear();
  while (!text.empty()) batch_.push_back(consume_line(text));
  struct ShapeInfo {
    std::uint32_t next_index;
    bool is_relevant;
  };
  std::unordered_map<std::uint64_t, ShapeInfo> shapes;
  const auto end = static_cast<std::uint32_t>(batch_.size());
  for (std::uint32_t i = end, next_relevant = end; i-- > 0;) {
    ShapedLine& line = batch_[i];
    const auto [entry, is_new] = shapes.try_emplace(line.shape, ShapeInfo{end, false});
    if (is_new) entry->second.is_relevant = is_relevant(line.text);
    // Blank lines are never skipped alone, but do not stop other lines from being skipped.
    const bool is_blank = line.shape == kBlankShape;
    if (entry->second.is_relevant && !is_blank) next_relevant = i;
    line.next_repeat = std::exchange(entry->second.next_index, i);
    line.next_relevant = is_blank ? i : next_relevant;
  }
}

// The length of the cycle at `start` if identical cycles precede and follow it; otherwise 0.
std::size_t LineFilter::measure_cycle(std::size_t start) const {
  const std::size_t period = batch_[start].next_repeat - start;
  if (!skips_cycles_ || period > start || start + 2 * period > batch_.size()) return 0;
  for (std::size_t i = start; i < start + period; ++i) {
    const std::uint64_t shape = batch_[i].shape;
    if (batch_[i - period].shape != shape || batch_[i + period].shape != shape) return 0;
  }
  return period;
}

void LineFilter::filter_batch(std::string_view text) {
  index_batch(text);
  Demand demand = Demand::every_line;  // The first line may continue an overlong one.
  for (std::size_t i = 0; i < batch_.size();) {
    const ShapedLine& line = batch_[i];
    std::size_t skip_count = demand == Demand::every_line ? 0 : measure_cycle(i);
    if (skip_count == 0 && demand == Demand::last_values && line.next_repeat < line.next_relevant) {
      batch_[line.next_repeat].follows_skipped = true;
      skip_count = 1;
    }
    if (skip_count == 0) {
      resolver_.set_incomplete(line.follows_skipped);
      lines_.feed(line.text);
      demand = get_demand_();
      ++i;
    }
    for (; skip_count > 0; --skip_count, ++i) {
      if (batch_[i].text.ends_with('\n')) lines_.skip_line(batch_[i].shape == kBlankShape);
      if (batch_[i].follows_skipped && batch_[i].next_repeat < batch_.size()) {
        batch_[batch_[i].next_repeat].follows_skipped = true;
      }
      has_skipped_ = true;
    }
  }
  resolver_.set_incomplete(false);
}

}  // namespace sonde::sim
