// A simulator's output as lines and as a tail, in bounded memory.
#pragma once

#include <functional>
#include <string>
#include <string_view>

namespace sonde::sim {

/// `bytes` as valid UTF-8 with no control characters but tabs and line feeds. Colour codes, byte
/// order marks and carriage returns are removed; any other invalid byte becomes a space, so that it
/// cannot join two numbers into one.
std::string sanitize_text(std::string_view bytes);

struct Line {
  /// Sanitized and trimmed.
  std::string_view text;
  /// Counts line feeds, from 1.
  std::size_t number = 0;
  std::size_t indent = 0;
  /// Also true of the first line.
  bool follows_blank = false;
};

/// At most 120 bytes of `line`, starting at `name` if that occurs late in it.
std::string make_excerpt(std::string_view line, std::string_view name = {});

/// Splits a stream at each CR or LF, and emits the non-blank lines, sanitized and trimmed.
class LineSplitter {
 public:
  using Listener = std::function<void(std::string_view)>;

  /// A line longer than `max_length` bytes is dropped; `on_dropped` receives it in parts.
  LineSplitter(std::size_t max_length, Listener on_line, Listener on_dropped = {})
      : max_length_(max_length), on_line_(std::move(on_line)), on_dropped_(std::move(on_dropped)) {}

  void feed(std::string_view chunk);
  /// Counts a line that is not fed.
  void skip_line(bool is_blank);
  /// Emits a last line that has no terminator.
  void finish() { end_line({}); }
  bool has_dropped_line() const { return has_dropped_line_; }
  /// The current line, during a listener's call.
  const Line& line() const { return line_; }

 private:
  void append_part(std::string_view part);
  void end_line(std::string_view last_part);

  std::size_t max_length_;
  Listener on_line_;
  Listener on_dropped_;
  std::string buffer_;
  Line line_{.number = 1, .follows_blank = true};
  /// Whether the line has had text before a carriage return.
  bool has_text_ = false;
  bool is_overlong_ = false;
  bool has_dropped_line_ = false;
};

/// The end of a stream.
class TailBuffer {
 public:
  static constexpr std::size_t kMaxBytes = 2000;

  void feed(std::string_view chunk);
  /// Sanitized, with a leading "..." if it was truncated.
  std::string text() const;

 private:
  std::string bytes_;
  std::size_t total_bytes_ = 0;
};

}  // namespace sonde::sim
