#include "sonde/store/version_table.h"

#include <algorithm>

namespace sonde {
namespace {

std::vector<SimulatorVersion> read_version_files(Connection& connection) {
  std::vector<SimulatorVersion> versions;
  Statement row = connection.query(
      "SELECT id, coalesce(pool_id, id), name, checksum, is_dependency "
      "FROM version JOIN version_file ON version_file.version = id ORDER BY id, "
      "version_file.rowid");
  while (row.step()) {
    if (versions.empty() || versions.back().number != row.integer(0)) {
      versions.push_back({.number = row.integer(0), .pool_id = row.integer(1)});
    }
    versions.back().files.push_back(
        {std::string(row.text(2)), std::string(row.text(3)), row.integer(4) != 0});
  }
  return versions;
}

/// Also gives an existing version the dependencies and the longer checksums that it lacks.
std::int64_t find_or_add_version(Connection& connection, std::span<const SourceFile> files) {
  const std::vector<SimulatorVersion> versions = read_version_files(connection);
  const SimulatorVersion* match = find_version(versions, files);
  SimulatorVersion version = match != nullptr ? *match : SimulatorVersion();
  if (match == nullptr) {
    version.number = connection.query_integer("SELECT coalesce(max(id), 0) + 1 FROM version");
    // The column `checksums` is unused since format 3, but must be unique.
    connection.run("INSERT INTO version (id, checksums) VALUES (?1, ?1)", version.number);
  }
  for (const SourceFile& file : files) {
    const auto is_recorded = [&](const SourceFile& stored) {
      return stored.checksum.starts_with(file.checksum) &&
             (stored.name == file.name || !file.is_dependency);
    };
    if (std::ranges::any_of(version.files, is_recorded)) continue;
    connection.run("DELETE FROM version_file WHERE version = ? AND name = ?", version.number,
                   file.name);
    connection.run("INSERT INTO version_file VALUES (?, ?, ?, ?)", version.number, file.name,
                   file.checksum, file.is_dependency);
  }
  return version.number;
}

}  // namespace

std::vector<std::string> find_changed_files(std::span<const SourceFile> stored,
                                            std::span<const SourceFile> current) {
  const auto matches = [](const SourceFile& a, const SourceFile& b) {
    if (a.is_bundled || b.is_bundled) return a.name == b.name;
    return a.checksum.starts_with(b.checksum) || b.checksum.starts_with(a.checksum);
  };
  // An older release's checksums are shorter, and cover fewer parts of a function.
  const bool same_scheme =
      stored.empty() || current.empty() || stored[0].checksum.size() == current[0].checksum.size();
  std::vector<std::string> names;
  for (const SourceFile& file : current) {
    const auto same_name = std::ranges::find(stored, file.name, &SourceFile::name);
    const auto is_match = [&](const SourceFile& other) { return matches(file, other); };
    if (same_name != stored.end()
            ? !is_match(*same_name)
            : same_scheme && !file.is_dependency && std::ranges::none_of(stored, is_match)) {
      names.push_back(file.name);
    }
  }
  if (!names.empty()) return names;
  for (const SourceFile& file : stored) {
    const auto is_match = [&](const SourceFile& other) { return matches(file, other); };
    if (!file.is_dependency && std::ranges::none_of(current, is_match)) names.push_back(file.name);
  }
  return names;
}

const SimulatorVersion* find_version(std::span<const SimulatorVersion> versions,
                                     std::span<const SourceFile> files) {
  const auto match = std::find_if(versions.rbegin(), versions.rend(), [&](const auto& version) {
    return find_changed_files(version.files, files).empty();
  });
  return match == versions.rend() ? nullptr : &*match;
}

void VersionTable::set_run_version(std::int64_t run, std::span<const SourceFile> files) {
  if (files.empty()) return;
  connection_.run("UPDATE run_data SET version = ? WHERE run = ?",
                  find_or_add_version(connection_, files), run);
}

void VersionTable::join_pool(std::span<const SourceFile> files, std::int64_t stored_version) {
  Transaction transaction(connection_, Transaction::Kind::write);
  connection_.run(
      "UPDATE version SET pool_id = (SELECT coalesce(pool_id, id) FROM version WHERE id = ?) "
      "WHERE coalesce(pool_id, id) = (SELECT coalesce(pool_id, id) FROM version WHERE id = ?)",
      stored_version, find_or_add_version(connection_, files));
  transaction.commit();
}

std::vector<SimulatorVersion> VersionTable::read() {
  std::vector<SimulatorVersion> versions = read_version_files(connection_);
  Statement run =
      connection_.query("SELECT run, version FROM run_data WHERE version NOTNULL ORDER BY run");
  while (run.step()) {
    const auto version =
        std::ranges::lower_bound(versions, run.integer(1), {}, &SimulatorVersion::number);
    if (version != versions.end()) version->runs.push_back(run.integer(0));
  }
  return versions;
}

void VersionTable::move_file(const std::string& from, const std::string& to) {
  connection_.run("UPDATE version_file SET name = ? WHERE name = ?", to, from);
}

}  // namespace sonde
