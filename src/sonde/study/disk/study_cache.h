// Keeps what was read from a study until the study changes, for a host that makes many calls.
#pragma once

#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <typeindex>

#include "sonde/study/disk/location.h"

namespace sonde {

/// Holds the last value of each type. It is thread-safe, and keeps no file open.
class StudyCache {
 public:
  /// The result of `read`, which must depend only on `source` and its files.
  template <class Read, class Value = std::invoke_result_t<Read>>
  std::shared_ptr<const Value> get(const StudySource& source, const Read& read) {
    // The revision is taken first, so that a change during `read` invalidates the value.
    const std::optional<std::string> revision = read_study_revision(source);
    std::unique_lock lock(mutex_);
    Entry& entry = entries_[typeid(Value)];
    if (revision && entry.revision == revision)
      return std::static_pointer_cast<const Value>(entry.value);
    entry = {};
    lock.unlock();
    const auto value = std::make_shared<const Value>(read());
    lock.lock();
    if (revision) entry = {revision, value};
    return value;
  }

 private:
  struct Entry {
    std::optional<std::string> revision;
    std::shared_ptr<const void> value;
  };

  std::mutex mutex_;
  std::map<std::type_index, Entry> entries_;
};

}  // namespace sonde
