#include "sonde/sim/slurm/clusters.h"

#include <cstdlib>
#include <optional>
#include <sstream>
#include <vector>

#include "sonde/base/text.h"

namespace sonde::sim {
namespace {

std::optional<std::string> find_cluster_option(std::span<const std::string> options) {
  std::optional<std::string> list;
  for (std::size_t i = 0; i < options.size(); ++i) {
    const std::string& argument = options[i];
    if (argument == "-M" || argument == "--clusters" || argument == "--cluster") {
      if (++i < options.size()) list = options[i];
    } else if (argument.starts_with("--clusters=") || argument.starts_with("--cluster=")) {
      list = argument.substr(argument.find('=') + 1);
    } else if (argument.starts_with("-M")) {
      list = argument.substr(2);
    }
  }
  return list;
}

}  // namespace

ClusterSet split_clusters(std::string_view list) {
  ClusterSet clusters;
  std::istringstream names{std::string(list)};
  for (std::string name; std::getline(names, name, ',');) clusters.emplace(trim(name));
  return clusters.empty() ? ClusterSet{""} : clusters;
}

std::string join_clusters(const ClusterSet& clusters) {
  return join(std::vector(clusters.begin(), clusters.end()), ",");
}

ClusterSet get_requested_clusters(std::span<const std::string> options) {
  if (const std::optional<std::string> list = find_cluster_option(options)) {
    return split_clusters(*list);
  }
  ClusterSet clusters;
  for (const char* variable : {"SBATCH_CLUSTERS", "SLURM_CLUSTERS"}) {
    const char* const list = std::getenv(variable);
    if (list != nullptr && *list != '\0') clusters.merge(split_clusters(list));
  }
  return clusters.empty() ? ClusterSet{""} : clusters;
}

}  // namespace sonde::sim
