#include "sonde/table/encoding.h"

#include <fmt/format.h>
#include <unicode/normalizer2.h>
#include <unicode/uchar.h>
#include <unicode/ucnv.h>
#include <unicode/ucsdet.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdint>
#include <cstdio>
#include <optional>
#include <span>
#include <stdexcept>
#include <system_error>

#include "sonde/base/error.h"
#include "sonde/base/text.h"

namespace sonde {

// An incremental ICU conversion between two encodings.
class Transcoder {
 public:
  Transcoder(const std::string& from, const std::string& to, UConverterToUCallback on_invalid) {
    UErrorCode status = U_ZERO_ERROR;
    from_.adoptInstead(ucnv_open(from.c_str(), &status));
    to_.adoptInstead(ucnv_open(to.c_str(), &status));
    ucnv_setToUCallBack(from_.getAlias(), on_invalid, nullptr, nullptr, nullptr, &status);
    if (U_FAILURE(status)) {
      throw std::runtime_error(
          fmt::format("cannot convert {} to {}: {}", from, to, u_errorName(status)));
    }
  }

  // Appends to `output`. Returns false if `on_invalid` stopped the conversion.
  bool convert(std::string_view bytes, bool is_last, std::string& output) {
    const char* source = bytes.empty() ? "" : bytes.data();
    const char* const source_end = source + bytes.size();
    UErrorCode status = U_BUFFER_OVERFLOW_ERROR;
    while (status == U_BUFFER_OVERFLOW_ERROR) {
      std::array<char, 1 << 14> buffer;
      char* target = buffer.data();
      status = U_ZERO_ERROR;
      ucnv_convertEx(to_.getAlias(), from_.getAlias(), &target, buffer.data() + buffer.size(),
                     &source, source_end, pivot_.data(), &pivot_source_, &pivot_target_,
                     pivot_.data() + pivot_.size(), false, is_last, &status);
      output.append(buffer.data(), target);
    }
    return U_SUCCESS(status);
  }

 private:
  icu::LocalUConverterPointer from_;
  icu::LocalUConverterPointer to_;
  std::array<UChar, 1024> pivot_{};
  UChar* pivot_source_ = pivot_.data();
  UChar* pivot_target_ = pivot_.data();
};

namespace {

// The encoding that a byte-order mark declares, or null.
const char* detect_byte_order_mark(std::string_view bytes) {
  UErrorCode status = U_ZERO_ERROR;
  return ucnv_detectUnicodeSignature(bytes.data(), static_cast<std::int32_t>(bytes.size()), nullptr,
                                     &status);
}

// Some tools that write CRLF through a text-mode stream leave CR CR LF.
void normalize_line_ends(std::string& text) {
  std::size_t length = text.find('\r');
  if (length == std::string::npos) return;
  for (std::size_t i = length; i < text.size(); ++i) {
    const bool is_return = text[i] == '\r';
    if (is_return && (text[i + 1] == '\n' || text.compare(i + 1, 2, "\r\n") == 0)) continue;
    text[length++] = is_return ? '\n' : text[i];
  }
  text.resize(length);
}

}  // namespace

// ICU ranks 8-bit code pages by language statistics, which a table of numbers lacks, so only its
// Unicode matches are used.
std::string detect_encoding(std::string_view bytes) {
  if (const char* declared = detect_byte_order_mark(bytes)) return declared;
  // ICU gives UTF-16 a confidence of 10, and 10 more for each zero byte.
  constexpr int kMinWideConfidence = 30;
  UErrorCode status = U_ZERO_ERROR;
  const icu::LocalUCharsetDetectorPointer detector(ucsdet_open(&status));
  ucsdet_setText(detector.getAlias(), bytes.empty() ? "" : bytes.data(),
                 static_cast<std::int32_t>(bytes.size()), &status);
  std::int32_t match_count = 0;
  const UCharsetMatch** matches = ucsdet_detectAll(detector.getAlias(), &match_count, &status);
  for (const UCharsetMatch* match : std::span(matches, match_count)) {
    const std::string_view name = ucsdet_getName(match, &status);
    if (name == "UTF-8" ||
        (name.starts_with("UTF-") && ucsdet_getConfidence(match, &status) >= kMinWideConfidence)) {
      return std::string(name);
    }
  }
  return std::string(kLegacyEncoding);
}

bool is_known_encoding(const std::string& name) {
  UErrorCode status = U_ZERO_ERROR;
  return icu::LocalUConverterPointer(ucnv_open(name.c_str(), &status)).isValid();
}

DecodedText decode_text(std::string_view bytes, std::string_view source, std::string encoding) {
  if (encoding.empty() || detect_byte_order_mark(bytes)) encoding = detect_encoding(bytes);

  std::string text;
  text.reserve(bytes.size());
  const bool is_valid =
      Transcoder(encoding, "UTF-8", UCNV_TO_U_CALLBACK_STOP).convert(bytes, true, text);
  if (text.starts_with("\uFEFF")) text.erase(0, 3);
  normalize_line_ends(text);
  if (text.ends_with('\x1A')) text.pop_back();  // The end-of-file mark of DOS.
  const std::size_t zero_offset = text.find('\0');
  if (is_valid && zero_offset == std::string::npos) return {std::move(text), std::move(encoding)};
  throw InputError(
      fmt::format("{}: line {}: {}; save the file as UTF-8", source,
                  1 + std::ranges::count(std::string_view(text).substr(0, zero_offset), '\n'),
                  is_valid ? "there is a zero byte, so this is not text"
                           : fmt::format("this is not valid {}, or it is truncated", encoding)));
}

std::string convert_encoding(std::string_view bytes, const std::string& from,
                             const std::string& to) {
  std::string converted;
  Transcoder(from, to, UCNV_TO_U_CALLBACK_SUBSTITUTE).convert(bytes, true, converted);
  return converted;
}

std::string normalize_text(std::string_view text) {
  if (std::ranges::all_of(text, [](char c) { return c > ' ' && c <= '~'; }))
    return std::string(text);
  icu::UnicodeString visible;
  const auto source = icu::UnicodeString::fromUTF8(text);
  for (std::int32_t i = 0; i < source.length(); i = source.moveIndex32(i, 1)) {
    const UChar32 code = source.char32At(i);
    if (u_isUWhiteSpace(code)) {
      if (!visible.endsWith(u" ", 1)) visible += u' ';
    } else if (!u_hasBinaryProperty(code, UCHAR_DEFAULT_IGNORABLE_CODE_POINT)) {
      visible += code;
    }
  }
  UErrorCode status = U_ZERO_ERROR;
  std::string normalized;
  return icu::Normalizer2::getNFCInstance(status)
      ->normalize(visible.trim(), status)
      .toUTF8String(normalized);
}

struct StreamDecoder::State {
  std::string sample;
  std::optional<Transcoder> transcoder;
  std::string text;
};

StreamDecoder::StreamDecoder() : state_(std::make_unique<State>()) {}
StreamDecoder::~StreamDecoder() = default;

std::string_view StreamDecoder::decode(std::string_view chunk, bool is_last) {
  // A fixed size makes the result independent of how the stream is split into chunks.
  constexpr std::size_t kSampleBytes = 512;
  auto& [sample, transcoder, text] = *state_;
  text.clear();
  if (!transcoder) {
    chunk = sample += chunk;
    if (chunk.size() < kSampleBytes && !is_last) return {};
    transcoder.emplace(detect_encoding(chunk.substr(0, kSampleBytes)), "UTF-8",
                       UCNV_TO_U_CALLBACK_SUBSTITUTE);
  }
  transcoder->convert(chunk, is_last, text);
  return text;
}

std::string read_bytes(const std::filesystem::path& file, std::size_t limit) {
  const std::string name = make_printable(file.string(), 1000);
  const auto unreadable = [&] {
    return InputError(fmt::format("{}: cannot be read: {}; check the path", name,
                                  std::generic_category().message(errno)));
  };
  const auto too_large = [&] {
    return InputError(
        fmt::format("{}: is larger than the limit of {} MiB for such a file", name, limit >> 20));
  };
  const auto close = [](std::FILE* stream) { std::fclose(stream); };
  const std::unique_ptr<std::FILE, decltype(close)> opened(
      file == "-" ? nullptr : std::fopen(file.c_str(), "rbe"), close);
  std::FILE* const stream = file == "-" ? stdin : opened.get();
  if (!stream) throw unreadable();

  std::string bytes;
  std::error_code unknown_size;
  if (const auto size = std::filesystem::file_size(file, unknown_size); !unknown_size) {
    if (size > limit) throw too_large();
    bytes.reserve(size);
  }
  std::array<char, 1 << 16> buffer;
  while (const std::size_t count = std::fread(buffer.data(), 1, buffer.size(), stream)) {
    if (bytes.size() + count > limit) throw too_large();
    bytes.append(buffer.data(), count);
  }
  if (std::ferror(stream)) throw unreadable();
  return bytes;
}

}  // namespace sonde
