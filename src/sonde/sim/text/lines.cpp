#include "sonde/sim/text/lines.h"

#include <algorithm>
#include <utility>

#include "sonde/base/text.h"
#include "sonde/table/encoding.h"

namespace sonde::sim {
namespace {

bool is_printable_ascii(char c) { return (c >= ' ' && c <= '~') || c == '\t' || c == '\n'; }

// The length of the byte order mark, colour code or carriage return at the start of `text`, or 0.
std::size_t match_invisible_prefix(std::string_view text) {
  if (text.starts_with("\r\n")) return 1;
  if (text.starts_with("\xEF\xBB\xBF")) return 3;
  if (!text.starts_with("\x1B[")) return 0;
  const std::size_t last = text.find_first_not_of("0123456789;?", 2);
  return last == std::string_view::npos ? text.size() : last + 1;
}

}  // namespace

std::string make_excerpt(std::string_view line, std::string_view name) {
  constexpr std::size_t kMaxLength = 120;
  if (line.size() <= kMaxLength) return std::string(line);
  // The search is bounded, since a line may hold a long series.
  const std::size_t name_offset = line.substr(0, 64 << 10).find(name);
  const std::size_t start =
      name_offset == std::string_view::npos || name_offset < kMaxLength / 2 ? 0 : name_offset;
  return (start > 0 ? "..." : "") + sanitize_text(line.substr(start, kMaxLength)) +
         (start + kMaxLength < line.size() ? "..." : "");
}

std::string sanitize_text(std::string_view bytes) {
  if (std::ranges::all_of(bytes, is_printable_ascii)) return std::string(bytes);
  const std::string valid = convert_encoding(bytes, "UTF-8", "UTF-8");
  std::string clean;
  for (std::string_view text = valid; !text.empty();) {
    std::size_t length = match_invisible_prefix(text);
    if (length == 0) {
      const bool is_c1_control = text[0] == '\xC2' && text[1] < '\xA0';
      const bool is_replacement = text.starts_with("\uFFFD");
      length = is_replacement ? 3 : is_c1_control ? 2 : 1;
      clean +=
          length == 1 && (is_printable_ascii(text[0]) || (text[0] & 0x80) != 0) ? text[0] : ' ';
    }
    text.remove_prefix(length);
  }
  return clean;
}

void LineSplitter::feed(std::string_view chunk) {
  std::size_t start = 0;
  for (std::size_t i = 0; i < chunk.size(); ++i) {
    if (chunk[i] != '\n' && chunk[i] != '\r') continue;
    end_line(chunk.substr(start, i - start));
    start = i + 1;
    if (chunk[i] == '\n') skip_line(!has_text_);
  }
  append_part(chunk.substr(start));
}

void LineSplitter::skip_line(bool is_blank) {
  ++line_.number;
  line_.follows_blank = is_blank;
  has_text_ = false;
}

void LineSplitter::append_part(std::string_view part) {
  if (!is_overlong_ && buffer_.size() + part.size() <= max_length_) {
    buffer_ += part;
    return;
  }
  is_overlong_ = has_dropped_line_ = true;
  if (on_dropped_ && !buffer_.empty()) on_dropped_(buffer_);
  if (on_dropped_) on_dropped_(part);
  buffer_.clear();
}

void LineSplitter::end_line(std::string_view last_part) {
  append_part(last_part);
  if (!std::all_of(buffer_.begin(), buffer_.end(), is_printable_ascii))
    buffer_ = sanitize_text(buffer_);
  line_.text = trim(buffer_);
  if (!line_.text.empty()) {
    has_text_ = true;
    line_.indent = line_.text.data() - buffer_.data();
    on_line_(line_.text);
  }
  buffer_.clear();
  is_overlong_ = false;
}

void TailBuffer::feed(std::string_view chunk) {
  total_bytes_ += chunk.size();
  bytes_ += chunk.substr(chunk.size() - std::min(chunk.size(), kMaxBytes));
  if (bytes_.size() > kMaxBytes) bytes_.erase(0, bytes_.size() - kMaxBytes);
}

std::string TailBuffer::text() const {
  return (total_bytes_ > kMaxBytes ? "..." : "") + std::string(trim(sanitize_text(bytes_)));
}

}  // namespace sonde::sim
