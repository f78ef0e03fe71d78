#include "sonde/experiment/journal.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/file.h>

#include <cerrno>
#include <cstring>
#include <fstream>
#include <nlohmann/json.hpp>
#include <system_error>

#include "sonde/base/error.h"
#include "sonde/base/secrets.h"

namespace sonde::experiment {
namespace {

/// A line is the key, a space and the JSON.
std::string encode_record(const Record& record) {
  nlohmann::json values = nlohmann::json::array();
  for (const auto& [quantity, value] : record.values) {
    values.push_back({quantity.output, quantity.part, quantity.metric, value});
  }
  const nlohmann::json line{{"failure", redact_secrets(record.failure)},
                            {"values", std::move(values)},
                            {"curves", record.curves}};
  return line.dump(-1, ' ', false, nlohmann::json::error_handler_t::replace);
}

double get_number_or_nan(const nlohmann::json& value) {
  return value.is_null() ? kNaN : value.get<double>();
}

std::optional<Record> decode_record(const std::string& text) {
  try {
    const auto line = nlohmann::json::parse(text);
    Record record{.failure = line.at("failure")};
    for (const auto& entry : line.at("values")) {
      record.values[{entry.at(0), entry.at(1), entry.at(2)}] = get_number_or_nan(entry.at(3));
    }
    for (const auto& entry : line.at("curves")) {
      auto& curve = record.curves[entry.at(0).get<std::array<std::size_t, 3>>()];
      for (const auto& value : entry.at(1)) curve.push_back(get_number_or_nan(value));
    }
    return record;
  } catch (const nlohmann::json::exception&) {
    return std::nullopt;
  }
}

}  // namespace

std::uint64_t hash_text(std::string_view text) {
  // FNV-1a.
  std::uint64_t hash = 0xCBF29CE484222325;
  for (const char byte : text) hash = (hash ^ static_cast<unsigned char>(byte)) * 0x100000001B3;
  return hash;
}

Journal::Journal(std::filesystem::path file, bool fresh) : file_(std::move(file)) {
  std::error_code error;
  std::filesystem::create_directories(file_.parent_path(), error);
  descriptor_ =
      sim::FileDescriptor(open(file_.c_str(), O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0666));
  if (descriptor_.get() < 0) {
    throw InputError(fmt::format("cannot write {}: {}; name another directory with --out",
                                 file_.string(), error ? error.message() : std::strerror(errno)));
  }
  if (flock(descriptor_.get(), LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) {
    throw InputError(
        fmt::format("another sonde is running an experiment in {}; wait for it, or use --out",
                    file_.parent_path().string()));
  }
  if (fresh) std::filesystem::resize_file(file_, 0);
  std::ifstream in(file_, std::ios::binary);
  std::uintmax_t complete_bytes = 0;
  for (std::string line; std::getline(in, line) && !in.eof(); complete_bytes += line.size() + 1) {
    const std::size_t space = line.find(' ');
    if (space != std::string::npos) lines_[line.substr(0, space)] = line.substr(space + 1);
  }
  std::filesystem::resize_file(file_, complete_bytes);
}

std::optional<Record> Journal::find(const std::string& key) const {
  const std::lock_guard lock(mutex_);
  const auto found = lines_.find(key);
  return found == lines_.end() ? std::nullopt : decode_record(found->second);
}

void Journal::add(const std::string& key, const Record& record) {
  std::string text = encode_record(record);
  const std::lock_guard lock(mutex_);
  sim::write_all(descriptor_.get(), key + ' ' + text + '\n', file_.string());
  lines_[key] = std::move(text);
}

}  // namespace sonde::experiment
