#include "sonde/store/file_system.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <linux/magic.h>
#include <mntent.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <climits>
#include <fstream>
#include <memory>
#include <system_error>

#include "sonde/base/text.h"
#include "sonde/store/sqlite.h"

namespace sonde {
namespace {

std::string get_hostname() {
  std::array<char, HOST_NAME_MAX + 1> name{};
  gethostname(name.data(), HOST_NAME_MAX);
  return name.data();
}

std::filesystem::path get_lock_file_path(const std::filesystem::path& database) {
  std::error_code error_code;
  const std::filesystem::path real = std::filesystem::weakly_canonical(database, error_code);
  return (error_code ? database : real).string() + "-host";
}

}  // namespace

bool is_network_file_system(unsigned long magic) {
  constexpr auto kLocal = std::to_array<std::uint32_t>({
      EXT4_SUPER_MAGIC, XFS_SUPER_MAGIC, BTRFS_SUPER_MAGIC, F2FS_SUPER_MAGIC, NILFS_SUPER_MAGIC,
      REISERFS_SUPER_MAGIC, TMPFS_MAGIC, RAMFS_MAGIC, OVERLAYFS_SUPER_MAGIC, ECRYPTFS_SUPER_MAGIC,
      0x2FC12FC1,  // ZFS
      0xCA451A4E,  // bcachefs
      0x3153464A,  // JFS
  });
  return std::ranges::count(kLocal, static_cast<std::uint32_t>(magic)) == 0;
}

bool has_local_locks(const std::filesystem::path& file, const std::filesystem::path& mounts) {
  const auto close_table = [](FILE* table) { endmntent(table); };
  const std::unique_ptr<FILE, decltype(close_table)> table(setmntent(mounts.c_str(), "re"));
  bool local = false;
  std::size_t longest_prefix_length = 0;
  mntent mount{};
  std::array<char, std::size_t{4} * PATH_MAX> line{};
  while (table && getmntent_r(table.get(), &mount, line.data(), line.size()) != nullptr) {
    std::string directory = mount.mnt_dir;
    if (!directory.ends_with('/')) directory += '/';
    // A later mount at the same directory hides the earlier one.
    if (!file.string().starts_with(directory) || directory.size() < longest_prefix_length) continue;
    longest_prefix_length = directory.size();
    const std::string options = fmt::format(",{},", mount.mnt_opts);
    const auto has = [&](const char* option) { return options.find(option) != std::string::npos; };
    local = has(",localflock,") || has(",nolock,") || has(",local_lock=all,") ||
            has(",local_lock=posix,") || has(",nobrl,") || has(",localflocks,") ||
            std::string_view(mount.mnt_type) == "fuse.sshfs";
  }
  return local;
}

HostLockFile::HostLockFile(const std::filesystem::path& database)
    : file_(get_lock_file_path(database)) {
  const std::string text = get_hostname() + '\n';
  const int descriptor = open(file_.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
  int error = errno;
  if (descriptor >= 0) {
    const bool written =
        write(descriptor, text.data(), text.size()) == std::ssize(text) && fsync(descriptor) == 0;
    error = errno;
    close(descriptor);
    if (written) return;
    unlink(file_.c_str());
  } else if (error == EEXIST && check(database)) {
    return;
  }
  throw StoreError(
      fmt::format("{}: cannot be made: {}. The database's directory must not be read-only or full; "
                  "--db puts the database elsewhere.",
                  file_.string(), std::generic_category().message(error)));
}

HostLockFile::~HostLockFile() { unlink(file_.c_str()); }

bool HostLockFile::check(const std::filesystem::path& database) {
  const std::filesystem::path file = get_lock_file_path(database);
  std::error_code error_code;
  if (!std::filesystem::is_regular_file(file, error_code)) return false;
  std::array<char, HOST_NAME_MAX + 2> host{};
  std::ifstream(file).getline(host.data(), host.size());
  if (host.data() == get_hostname()) return true;
  throw StoreError(fmt::format(
      "{}: in use on the host '{}', and this file system's locks do not reach from there to here. "
      "Give the command on that host. If no sonde is running there, delete {}.",
      database.string(), make_printable(host.data()), file.string()));
}

}  // namespace sonde
