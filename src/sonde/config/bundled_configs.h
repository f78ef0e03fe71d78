// The study and experiment files that come with sonde. They are found relative to the running
// program, so an installed tree can be moved.
#pragma once

#include <filesystem>
#include <string_view>

namespace sonde {

/// `name` is such as "mm1" or "papers/yin-mm1". Throws InputError, listing them all, if there is
/// none of that name.
std::filesystem::path find_bundled_config(std::string_view name);

}  // namespace sonde
