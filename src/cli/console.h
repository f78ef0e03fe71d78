// Results go to standard output; progress and warnings to standard error.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "sonde/render/layout.h"

namespace sonde::cli {

/// Writes to standard output. A closed pipe ends the program quietly; any other failure throws.
void print(std::string_view text);
/// Writes out what `print` has buffered. Called when a command returns.
void flush_output();

/// A line on standard error.
void note(const std::string& line);
/// "warning: ..." on standard error.
void warn(const std::string& sentence);

enum class Stream { out, err };

bool is_terminal(Stream stream);
/// The terminal's width in columns, or 80.
int get_column_count(Stream stream);
/// In colour if the stream is a terminal and NO_COLOR is not set.
TextStyle get_text_style(Stream stream);
std::string apply_style(std::string_view text, Style style, Stream stream = Stream::out);

/// Work done out of a total: one line that redraws itself on standard error, if that is a terminal.
/// `note` and `warn` may be called while it shows.
class ProgressBar {
 public:
  ProgressBar() = default;
  ~ProgressBar();
  ProgressBar(const ProgressBar&) = delete;
  ProgressBar& operator=(const ProgressBar&) = delete;

  /// `fraction` lies in [0, 1]. Redraws ten times a second at most, so it is cheap to call.
  void show(double fraction, std::string_view text);

 private:
  std::int64_t drawn_at_ms_ = 0;
};

}  // namespace sonde::cli
