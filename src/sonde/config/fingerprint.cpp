#include "sonde/config/fingerprint.h"

#include <fmt/format.h>

#include <cstdint>
#include <fstream>

#include "sonde/base/text.h"
#include "sonde/config/distribution_keys.h"
#include "sonde/config/sample_reader.h"
#include "sonde/yaml/node.h"

namespace sonde {
namespace {

constexpr std::uint64_t kFnvOffset = 0xCBF29CE484222325;

std::uint64_t update_fnv1a(std::uint64_t hash, std::string_view bytes) {
  for (const unsigned char byte : bytes) hash = (hash ^ byte) * 0x100000001B3;
  return hash;
}

}  // namespace

std::string compute_fingerprint(std::string_view bytes) {
  return fmt::format("{:016x}", update_fnv1a(kFnvOffset, bytes));
}

std::optional<std::string> compute_file_fingerprint(const std::filesystem::path& file) {
  std::ifstream stream(file, std::ios::binary);
  std::string block(std::size_t{1} << 16, ' ');
  std::uint64_t hash = kFnvOffset;
  while (stream.read(block.data(), std::ssize(block)).gcount() > 0) {
    hash = update_fnv1a(hash, std::string_view(block).substr(0, stream.gcount()));
  }
  return stream.eof() ? std::optional(fmt::format("{:016x}", hash)) : std::nullopt;
}

std::string compute_study_fingerprint(std::string_view text,
                                      const std::filesystem::path& directory) {
  std::string bytes(text);
  for (const std::string& file : list_sample_files(text)) {
    bytes += compute_file_fingerprint(directory / file).value_or("");
  }
  return compute_fingerprint(bytes);
}

std::string compute_model_fingerprint(const StudyConfig& config) {
  const Node root = parse_yaml(config.text, config.name);
  Node relevant = Node::map();
  for (const char* section : {"factors", "restrictions", "model"}) {
    if (const Node* node = root.find(section)) relevant.set(section, *node);
  }
  Node factors = Node::map();
  for (const Factor& factor : config.space.factors) {
    factors.set(factor.name, make_fitted_node(root.at("factors").at(factor.name), factor));
  }
  relevant.set("factors", std::move(factors));
  std::string text =
      fmt::format("{}\n{}\n{}\n{}", relevant.to_yaml(), join(config.output_names()),
                  join(config.fidelity_names()), config.policy.design.common_random_numbers);
  for (const auto& [name, value] : config.get_constants()) {
    text += fmt::format("\n{}={}", name, format_number(value));
  }
  for (const OutputOptions& output : config.outputs) {
    const OutputDomain& domain = output.domain;
    if (domain == OutputDomain()) continue;
    text += fmt::format("\n{}: {} {} {}", output.name, get_enum_name(kOutputTypes, domain.type),
                        format_number(domain.lower), format_number(domain.upper));
  }
  if (config.is_deterministic()) text += "\ndeterministic";
  return compute_fingerprint(text);
}

std::string compute_plan_fingerprint(const StudyConfig& config) {
  Node root = parse_yaml(config.text, config.name);
  root.erase("executor");
  return compute_fingerprint(root.to_yaml() + std::to_string(config.policy.design.round));
}

}  // namespace sonde
