// Conversion between UTF-8 and the encodings of users' files. ICU detects and converts.
#pragma once

#include <cstddef>
#include <filesystem>
#include <memory>
#include <string>
#include <string_view>

namespace sonde {

/// The encoding of all input that is not Unicode, unless the user names another.
inline constexpr std::string_view kLegacyEncoding = "Windows-1252";

/// "UTF-8", "UTF-16LE", "UTF-16BE", "UTF-32LE", "UTF-32BE" or kLegacyEncoding.
std::string detect_encoding(std::string_view bytes);

bool is_known_encoding(const std::string& name);

struct DecodedText {
  /// UTF-8 with no byte-order mark, and "\n" for every kind of line end.
  std::string text;
  std::string encoding;
};

/// Detects the encoding if `encoding` is empty; a byte-order mark overrides it. Throws InputError,
/// naming `source` and the line, if `bytes` is not text in that encoding.
DecodedText decode_text(std::string_view bytes, std::string_view source, std::string encoding = {});

/// Exact conversion that keeps line ends and byte-order marks, and replaces invalid sequences.
std::string convert_encoding(std::string_view bytes, const std::string& from,
                             const std::string& to);

/// A form of UTF-8 `text` that is equal for strings which look alike: NFC, without invisible
/// characters, and with each run of white space as one space.
std::string normalize_text(std::string_view text);

/// Decodes a stream to UTF-8 in bounded memory, detecting the encoding from its first bytes.
/// Invalid sequences become U+FFFD; line ends and a byte-order mark are kept.
class StreamDecoder {
 public:
  StreamDecoder();
  ~StreamDecoder();

  /// The text completed by `chunk`, valid until the next call. Text is buffered until the detection
  /// sample is full, so end the stream with `is_last`, if necessary on an empty chunk.
  std::string_view decode(std::string_view chunk, bool is_last = false);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

/// A whole file or pipe; "-" is standard input. Throws InputError if it cannot be read or holds
/// more than `limit` bytes.
std::string read_bytes(const std::filesystem::path& file, std::size_t limit);

}  // namespace sonde
