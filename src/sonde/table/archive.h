// Reads gzip and zip files. `limit` applies to the decompressed bytes, not to the declared size.
#pragma once

#include <cstddef>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

struct zip;

namespace sonde {

inline bool is_gzip(std::string_view bytes) { return bytes.starts_with("\x1F\x8B"); }
inline bool is_zip(std::string_view bytes) { return bytes.starts_with("PK\x03\x04"); }

/// Throws InputError, naming `source`, if `bytes` is corrupt or decompresses to more than `limit`.
std::string gunzip(std::string_view bytes, std::string_view source, std::size_t limit);

class ZipArchive {
 public:
  /// `bytes` must outlive the archive. `limit` applies to the total of all reads.
  ZipArchive(std::string_view bytes, std::string source, std::size_t limit);

  std::vector<std::string> list_files() const;
  /// Returns nullopt if no entry matches `name`, ignoring case.
  std::optional<std::string> read(const std::string& name);

 private:
  std::unique_ptr<zip, void (*)(zip*)> archive_;
  std::string source_;
  std::size_t limit_;
  std::size_t decompressed_byte_count_ = 0;
};

}  // namespace sonde
