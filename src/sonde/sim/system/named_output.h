// Files that a command writes under a name that the user chose.
#pragma once

#include <filesystem>
#include <string>
#include <string_view>

namespace sonde::sim {

/// How to recognise a file that sonde wrote: it starts with `prefix`, and `marker` occurs in its
/// first 64 KiB.
struct FileSignature {
  std::string prefix;
  std::string marker;
};

/// Throws InputError, which names --force, if `file` has content that lacks the signature.
void require_replaceable(const std::filesystem::path& file, const FileSignature& signature);

/// Leaves either the old content or all of `text`, even on a full disk or after a kill. A symbolic
/// link is followed, permissions are kept, and a device or pipe is written directly. Throws
/// std::system_error.
void write_atomically(const std::filesystem::path& file, std::string_view text);

}  // namespace sonde::sim
