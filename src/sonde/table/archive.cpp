#include "sonde/table/archive.h"

#include <fmt/format.h>
#include <zip.h>
#define ZLIB_CONST
#include <zlib.h>

#include <array>
#include <new>

#include "sonde/base/error.h"

namespace sonde {
namespace {

using Chunk = std::array<char, 1 << 16>;

[[noreturn]] void fail_decompression(std::string_view source, std::string_view reason) {
  throw InputError(
      fmt::format("{}: cannot be decompressed ({}); copy or save the file again", source, reason));
}

[[noreturn]] void fail_size_limit(std::string_view source, std::size_t limit) {
  throw InputError(fmt::format("{}: decompresses to more than the limit of {} MiB; split the table",
                               source, limit >> 20));
}

}  // namespace

std::string gunzip(std::string_view bytes, std::string_view source, std::size_t limit) {
  constexpr int kGzipHeader = 16;
  z_stream stream{};
  if (inflateInit2(&stream, MAX_WBITS + kGzipHeader) != Z_OK) throw std::bad_alloc();
  const std::unique_ptr<z_stream, int (*)(z_stream*)> guard(&stream, inflateEnd);
  stream.next_in = reinterpret_cast<const Bytef*>(bytes.data());
  stream.avail_in = static_cast<uInt>(bytes.size());
  std::string text;
  Chunk chunk;
  while (true) {
    stream.next_out = reinterpret_cast<Bytef*>(chunk.data());
    stream.avail_out = chunk.size();
    const int status = inflate(&stream, Z_NO_FLUSH);
    if (status != Z_OK && status != Z_STREAM_END) {
      fail_decompression(source, stream.msg ? stream.msg : "it is truncated");
    }
    const std::size_t count = chunk.size() - stream.avail_out;
    if (text.size() + count > limit) fail_size_limit(source, limit);
    text.append(chunk.data(), count);
    if (status != Z_STREAM_END) continue;
    // Appending to a gzip file starts a new member; tapes pad with zeros.
    const std::string_view rest = bytes.substr(bytes.size() - stream.avail_in);
    if (rest.find_first_not_of('\0') == std::string_view::npos) return text;
    inflateReset(&stream);
  }
}

ZipArchive::ZipArchive(std::string_view bytes, std::string source, std::size_t limit)
    : archive_(nullptr, zip_discard), source_(std::move(source)), limit_(limit) {
  zip_error_t error;
  zip_error_init(&error);
  const std::unique_ptr<zip_error_t, void (*)(zip_error_t*)> guard(&error, zip_error_fini);
  zip_source_t* buffer = zip_source_buffer_create(bytes.data(), bytes.size(), 0, &error);
  if (buffer) archive_.reset(zip_open_from_source(buffer, ZIP_RDONLY, &error));
  if (archive_) return;
  zip_source_free(buffer);
  fail_decompression(source_, zip_error_code_zip(&error) == ZIP_ER_NOZIP
                                  ? "it is truncated"
                                  : zip_error_strerror(&error));
}

std::vector<std::string> ZipArchive::list_files() const {
  std::vector<std::string> names;
  for (zip_int64_t i = 0; i < zip_get_num_entries(archive_.get(), 0); ++i) {
    const char* const entry_name = zip_get_name(archive_.get(), i, 0);
    const std::string_view name = entry_name ? entry_name : "/";
    if (!name.ends_with('/') && !name.starts_with("__MACOSX/")) names.emplace_back(name);
  }
  return names;
}

std::optional<std::string> ZipArchive::read(const std::string& name) {
  const zip_int64_t index = zip_name_locate(archive_.get(), name.c_str(), ZIP_FL_NOCASE);
  if (index < 0) return std::nullopt;
  const std::unique_ptr<zip_file_t, int (*)(zip_file_t*)> file(
      zip_fopen_index(archive_.get(), index, 0), zip_fclose);
  if (!file) fail_decompression(source_, zip_strerror(archive_.get()));
  std::string text;
  Chunk chunk;
  while (const zip_int64_t count = zip_fread(file.get(), chunk.data(), chunk.size())) {
    if (count < 0) fail_decompression(source_, zip_file_strerror(file.get()));
    decompressed_byte_count_ += count;
    if (decompressed_byte_count_ > limit_) fail_size_limit(source_, limit_);
    text.append(chunk.data(), count);
  }
  return text;
}

}  // namespace sonde
