#include "sonde/sim/system/named_output.h"

#include <fmt/format.h>
#include <unistd.h>

#include <cerrno>
#include <system_error>

#include "sonde/base/error.h"
#include "sonde/base/text.h"
#include "sonde/sim/system/files.h"

namespace sonde::sim {

namespace fs = std::filesystem;

void require_replaceable(const fs::path& file, const FileSignature& signature) {
  std::error_code missing;
  if (!fs::is_regular_file(file, missing) || fs::is_empty(file, missing)) return;
  bool has_signature = false;
  read_chunks(file, [&](std::string_view head) {
    has_signature =
        head.starts_with(signature.prefix) && head.find(signature.marker) != std::string_view::npos;
    return false;
  });
  if (has_signature) return;
  throw InputError(fmt::format(
      "{} exists, and sonde did not write it; name another output, or replace it with --force",
      make_printable(file.string())));
}

void write_atomically(const fs::path& file, std::string_view text) {
  std::error_code ignored;
  const fs::file_status status = fs::status(file, ignored);
  const bool exists = fs::exists(status);
  if (exists && !fs::is_regular_file(status)) return write_text(file, text);
  const fs::path target = exists ? fs::canonical(file) : file;
  const fs::path temporary = target.parent_path() / (".sonde-" + generate_token());
  try {
    // A rename would bypass the file's own write protection.
    if (exists && access(target.c_str(), W_OK) != 0) {
      throw std::system_error(errno, std::generic_category());
    }
    write_text(temporary, "");
    if (exists) fs::permissions(temporary, status.permissions());
    write_text(temporary, text, WriteMode::append_durably);
    fs::rename(temporary, target);
  } catch (const std::system_error& error) {
    fs::remove(temporary, ignored);
    throw std::system_error(error.code(), "cannot write " + make_printable(file.string()));
  }
}

}  // namespace sonde::sim
