// Keeps the secrets in the environment out of what sonde stores and shows.
#pragma once

#include <string>
#include <string_view>

namespace sonde {

/// Replaces with "[redacted]" the value of each secret-named environment variable, and the password
/// of a URL in any variable. Fragments are replaced too, since a shell's trace quotes a value and a
/// log's tail truncates it.
std::string redact_secrets(std::string_view text);

/// Whether a printed `name = value` shows a numeric secret, as a dump of the environment does.
bool is_secret_value(std::string_view name, double value);

}  // namespace sonde
