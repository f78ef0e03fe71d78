// The format of the database, and the steps from each format to the next. See docs/database.md.
#pragma once

#include <cstdint>
#include <span>
#include <string_view>

#include "sonde/store/sqlite.h"

namespace sonde {

/// "Sond" in ASCII.
inline constexpr std::int32_t kApplicationId = 0x536F6E64;

/// Step i takes a database from format i to format i + 1, and format 0 is the empty file. A step
/// that has been released never changes; a new format is one more step.
using Migrations = std::span<const std::string_view>;
Migrations get_released_migrations();

/// Throws InputError if the database is another program's, or of a later format than this version
/// supports.
std::size_t read_format(Connection& connection, Migrations migrations);

/// Applies the steps that the database lacks: all of them, or none.
void migrate(Connection& connection, Migrations migrations);

}  // namespace sonde
