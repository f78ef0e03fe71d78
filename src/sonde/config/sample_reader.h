// A factor's `samples`: a column of a file, or values in the study itself.
#pragma once

#include <filesystem>
#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "sonde/space/marginal.h"
#include "sonde/space/space.h"
#include "sonde/table/table.h"
#include "sonde/yaml/node.h"

namespace sonde {

class SampleReader {
 public:
  /// `factors` is the study's section, and must outlive this object.
  SampleReader(const Node& factors, std::filesystem::path directory)
      : factors_(factors), directory_(std::move(directory)) {}

  /// `samples` is a file name, a list, or a map with `source` and `values`.
  MarginalPtr read(const Node& samples, const Factor& factor);
  /// A copy of the section that needs no file.
  Node embed_values(const Space& space) const;

 private:
  std::vector<double> read_column(const std::string& file, const Factor& factor);

  const Node& factors_;
  std::filesystem::path directory_;
  std::map<std::string, Table> tables_;
  /// By source.
  std::map<std::string, std::size_t> row_counts_;
};

/// The samples files that a study file names; none if it is not valid YAML.
std::vector<std::string> list_sample_files(std::string_view study_file_bytes);

}  // namespace sonde
