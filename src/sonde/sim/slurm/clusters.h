// Determines the cluster of a job. sbatch reads options and variables that squeue and scancel do
// not, and they see only the jobs of the cluster that they are given.
#pragma once

#include <set>
#include <span>
#include <string>
#include <string_view>

namespace sonde::sim {

/// An empty name is the local cluster.
using ClusterSet = std::set<std::string>;

/// Parses the value of --clusters.
ClusterSet split_clusters(std::string_view list);
std::string join_clusters(const ClusterSet& clusters);

/// The clusters that sbatch may select, given `options` and the environment.
ClusterSet get_requested_clusters(std::span<const std::string> options);

}  // namespace sonde::sim
