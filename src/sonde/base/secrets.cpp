#include "sonde/base/secrets.h"

#include <unistd.h>

#include <algorithm>
#include <array>
#include <cctype>
#include <vector>

#include "sonde/base/text.h"

namespace sonde {
namespace {

/// A shorter value is a switch such as "1" or "yes", which also occurs in unrelated text.
constexpr std::size_t kMinSecretLength = 4;
constexpr std::size_t kMinFragmentLength = 8;

/// Whether a word of `name` denotes a secret, as in LICENSE_TOKEN, PGPASSWORD or apiKey.
bool is_secret_name(std::string_view name) {
  static constexpr auto kWordEndings = std::to_array<std::string_view>(
      {"auth", "authorization", "cookie", "credential", "credentials", "creds", "key", "keys",
       "pass", "passphrase", "passwd", "password", "_pat", "_pwd", "secret", "secrets", "token"});
  const std::string lowered = to_lower(name);
  for (std::size_t end = 1; end <= name.size(); ++end) {
    const bool ends_word = end == name.size() ||
                           std::isalpha(static_cast<unsigned char>(name[end])) == 0 ||
                           (name[end] != lowered[end] && name[end - 1] == lowered[end - 1]);
    const auto ends_here = [prefix = std::string_view(lowered).substr(0, end)](auto ending) {
      return prefix.ends_with(ending);
    };
    if (ends_word && std::ranges::any_of(kWordEndings, ends_here)) return true;
  }
  return false;
}

/// The password in "scheme://user:password@host"; empty if there is none.
std::string_view find_url_password(std::string_view value) {
  const std::size_t scheme_end = value.find("://");
  if (scheme_end == std::string_view::npos) return {};
  value.remove_prefix(scheme_end + 3);
  value = value.substr(0, value.find('/'));
  const std::size_t colon = value.find(':');
  const std::size_t at_sign = value.rfind('@');
  if (at_sign == std::string_view::npos || colon > at_sign) return {};
  return value.substr(colon + 1, at_sign - colon - 1);
}

std::vector<std::string_view> collect_secrets() {
  std::vector<std::string_view> secrets;
  for (char** entry = environ; *entry != nullptr; ++entry) {
    const std::string_view assignment = *entry;
    const std::size_t equals = assignment.find('=');
    if (equals == std::string_view::npos) continue;
    const std::string_view value = assignment.substr(equals + 1);
    secrets.push_back(find_url_password(value));
    // PWD and SSH_AUTH_SOCK hold paths, whose fragments occur in many error messages.
    const bool is_path = value.starts_with('/') && access(*entry + equals + 1, F_OK) == 0;
    if (!is_path && is_secret_name(assignment.substr(0, equals))) secrets.push_back(value);
  }
  std::erase_if(secrets, [](std::string_view secret) { return secret.size() < kMinSecretLength; });
  return secrets;
}

}  // namespace

bool is_secret_value(std::string_view name, double value) {
  const auto equals_value = [&](std::string_view secret) { return parse_number(secret) == value; };
  return is_secret_name(name) && std::ranges::any_of(collect_secrets(), equals_value);
}

std::string redact_secrets(std::string_view text) {
  if (text.empty()) return {};
  std::vector<bool> is_secret(text.size());
  for (const std::string_view secret : collect_secrets()) {
    const std::size_t length = std::min(secret.size(), kMinFragmentLength);
    for (std::size_t start = 0; start + length <= text.size(); ++start) {
      if (secret.find(text.substr(start, length)) != std::string_view::npos) {
        std::fill_n(is_secret.begin() + static_cast<std::ptrdiff_t>(start), length, true);
      }
    }
  }
  // A fragment may start or end inside a UTF-8 sequence, which is then redacted whole.
  const auto continues_sequence = [&](std::size_t i) { return (text[i] & 0xC0) == 0x80; };
  for (std::size_t i = text.size() - 1; i > 0; --i) {
    if (is_secret[i] && continues_sequence(i)) is_secret[i - 1] = true;
  }
  std::string redacted;
  for (std::size_t i = 0; i < text.size(); ++i) {
    if (i > 0 && is_secret[i - 1] && continues_sequence(i)) is_secret[i] = true;
    if (!is_secret[i]) {
      redacted += text[i];
    } else if (i == 0 || !is_secret[i - 1]) {
      redacted += "[redacted]";
    }
  }
  return redacted;
}

}  // namespace sonde
