#include "cli/console.h"

#include <fmt/format.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <chrono>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <mutex>
#include <system_error>
#include <utility>

#include "cli/command.h"

namespace sonde::cli {
namespace {

constexpr std::string_view kEraseLine = "\r\x1b[K";

/// Standard error is shared by messages and by the progress bar, which a message must first erase.
void write_to_error_stream(std::string_view text, bool is_bar) {
  static std::mutex mutex;
  static bool shows_bar = false;
  const std::lock_guard lock(mutex);
  const std::string all =
      fmt::format("{}{}", std::exchange(shows_bar, is_bar) ? kEraseLine : "", text);
  // A study must survive a closed terminal, so a failure here is ignored.
  std::fwrite(all.data(), 1, all.size(), stderr);
}

int get_descriptor(Stream stream) { return stream == Stream::out ? STDOUT_FILENO : STDERR_FILENO; }

[[noreturn]] void handle_output_error() {
  if (errno == EPIPE) std::_Exit(kExitDone);
  throw std::system_error(errno, std::generic_category(), "cannot write to standard output");
}

}  // namespace

void print(std::string_view text) {
  if (std::fwrite(text.data(), 1, text.size(), stdout) != text.size()) handle_output_error();
}

void flush_output() {
  if (std::fflush(stdout) != 0) handle_output_error();
}

void note(const std::string& line) { write_to_error_stream(line + "\n", false); }

void warn(const std::string& sentence) {
  note(apply_style("warning:", Style::yellow, Stream::err) + " " + sentence);
}

bool is_terminal(Stream stream) {
  const char* terminal = std::getenv("TERM");
  return isatty(get_descriptor(stream)) != 0 &&
         (terminal == nullptr || std::string_view(terminal) != "dumb");
}

int get_column_count(Stream stream) {
  winsize size{};
  const bool known = ioctl(get_descriptor(stream), TIOCGWINSZ, &size) == 0 && size.ws_col > 0;
  return known ? size.ws_col : 80;
}

TextStyle get_text_style(Stream stream) {
  const char* no_color = std::getenv("NO_COLOR");
  const bool terminal = is_terminal(stream);
  return {.terminal = terminal,
          .colour = terminal && (no_color == nullptr || *no_color == '\0'),
          .columns = static_cast<std::size_t>(get_column_count(stream))};
}

std::string apply_style(std::string_view text, Style style, Stream stream) {
  return get_text_style(stream).apply(text, style);
}

ProgressBar::~ProgressBar() {
  if (drawn_at_ms_ != 0) write_to_error_stream("", false);
}

void ProgressBar::show(double fraction, std::string_view text) {
  using namespace std::chrono;
  constexpr std::int64_t kRedrawMs = 100;
  constexpr int kCells = 16;
  const std::int64_t now =
      duration_cast<milliseconds>(steady_clock::now().time_since_epoch()).count();
  if (now - drawn_at_ms_ < kRedrawMs) return;
  drawn_at_ms_ = now;

  fraction = fraction > 0 ? std::min(fraction, 1.0) : 0.0;
  std::string line = fmt::format("[{:-<{}}] {:3.0f}% {}",
                                 std::string(static_cast<std::size_t>(fraction * kCells), '#'),
                                 kCells, std::floor(100 * fraction), text);
  // A line that wraps cannot be erased.
  std::size_t length = std::min<std::size_t>(line.size(), get_column_count(Stream::err) - 1);
  while (length > 0 && is_utf8_continuation(line[length])) --length;
  line.resize(length);
  write_to_error_stream(line, true);
}

}  // namespace sonde::cli
