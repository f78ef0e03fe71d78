#include "sonde/store/close_on_fork.h"

#include <fcntl.h>
#include <pthread.h>
#include <unistd.h>

#include <mutex>
#include <vector>

namespace sonde {
namespace {

constinit std::mutex descriptors_mutex;

// Never destroyed, since a host may fork or close a study as it exits.
std::vector<int>& get_tracked_descriptors() {
  static auto* const descriptors = new std::vector<int>();
  return *descriptors;
}

void close_all_in_child() {
  for (const int descriptor : get_tracked_descriptors()) close(descriptor);
  get_tracked_descriptors().clear();
  descriptors_mutex.unlock();
}

[[maybe_unused]] const int kForkHandlersRegistered = pthread_atfork(
    [] { descriptors_mutex.lock(); }, [] { descriptors_mutex.unlock(); }, close_all_in_child);

}  // namespace

int open_close_on_fork(const std::filesystem::path& file, int flags) {
  const std::lock_guard lock(descriptors_mutex);
  const int descriptor = open(file.c_str(), flags | O_CLOEXEC, 0666);
  if (descriptor >= 0) get_tracked_descriptors().push_back(descriptor);
  return descriptor;
}

void close_tracked_descriptor(int descriptor) {
  const std::lock_guard lock(descriptors_mutex);
  if (std::erase(get_tracked_descriptors(), descriptor) > 0) close(descriptor);
}

}  // namespace sonde
