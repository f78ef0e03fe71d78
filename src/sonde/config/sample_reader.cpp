#include "sonde/config/sample_reader.h"

#include <fmt/format.h>

#include <cmath>

#include "sonde/base/text.h"
#include "sonde/config/columns.h"
#include "sonde/config/config_normalizer.h"
#include "sonde/config/sections.h"
#include "sonde/table/encoding.h"

namespace sonde {
namespace {

constexpr std::size_t kMaxSampleCount = 1'000'000;

/// A list; or one string of numbers, which is how they are stored.
std::vector<double> read_inline_samples(const Node& node, const Factor& factor) {
  std::vector<double> values;
  if (!node.is_scalar() || factor.is_qualitative()) {
    for (const Node& item : node.items())
      values.push_back(factor.is_qualitative() ? 1.0 * item.choice(factor.levels) : item.number());
    return values;
  }
  for (const std::string& token : tokenize_command({&node.text(), 1})) {
    values.push_back(parse_number(token).value_or(kNaN));
    if (!std::isfinite(values.back())) node.fail("expected a list of numbers, such as [4.2, 5.1]");
  }
  return values;
}

}  // namespace

std::vector<double> SampleReader::read_column(const std::string& file, const Factor& factor) {
  if (!tables_.contains(file)) {
    std::vector<std::string> names;
    for (const Node& entry : factors_.entries()) names.push_back(entry.key());
    tables_.emplace(file, read_table(directory_ / file, {}, names));
  }
  const Table& table = tables_.at(file);
  const Space column{{factor}};
  const PointReader reader(table, column);
  std::vector<double> values(table.row_count());
  for (std::size_t row = 0; row < values.size(); ++row) values[row] = reader.read(row)[0];
  return values;
}

MarginalPtr SampleReader::read(const Node& samples, const Factor& factor) {
  std::string source = "factors." + factor.name;
  std::vector<double> values;
  if (samples.is_scalar()) {
    source = std::filesystem::path(samples.text()).lexically_normal().string();
    values = samples.with_error_location([&] { return read_column(source, factor); });
  } else if (samples.is_map()) {
    samples.allow_keys({"source", "values"});
    read_key(samples, "source", source);
    values = read_inline_samples(samples.at("values"), factor);
  } else {
    values = read_inline_samples(samples, factor);
  }
  if (values.size() < 2) {
    samples.fail(fmt::format("there {}; give two or more, under a header with the factor's name",
                             values.empty() ? "are no samples" : "is only one sample"));
  }
  check_limit(samples, values.size(), kMaxSampleCount, "samples");
  if (const std::size_t count = row_counts_.emplace(source, values.size()).first->second;
      count != values.size()) {
    samples.fail(fmt::format(
        "there are {} samples, but another column of {} has {}; give each the same rows",
        values.size(), make_printable(source), count));
  }
  return std::make_shared<DiscreteMarginal>(values, std::vector(values.size(), 1.0), source);
}

Node SampleReader::embed_values(const Space& space) const {
  Node section = factors_;
  for (const Factor& factor : space.factors) {
    Node node = factors_.at(factor.name);
    if (!node.find("samples")) continue;
    const auto& column = dynamic_cast<const DiscreteMarginal&>(*factor.distribution);
    Node values = Node::list();
    std::string numbers;
    for (const double value : column.values) {
      if (factor.is_qualitative()) {
        values.push_back(Node::scalar(factor.format(value)));
      } else {
        numbers += (numbers.empty() ? "" : " ") + format_number(value);
      }
    }
    Node& samples = node.set("samples", Node::map());
    samples.set("source", Node::scalar(column.source));
    samples.set("values", factor.is_qualitative() ? values : Node::scalar(numbers));
    section.set(factor.name, std::move(node));
  }
  return section;
}

std::vector<std::string> list_sample_files(std::string_view study_file_bytes) {
  std::vector<std::string> files;
  try {
    const Node root = parse_yaml(decode_text(std::string(study_file_bytes), "").text, "");
    for (const Node& factor : root.at("factors").entries()) {
      const Node* samples = factor.find("samples");
      if (samples && samples->is_scalar()) files.push_back(samples->text());
    }
  } catch (const InputError&) {
    // Loading the study reports the error.
    return {};
  }
  return files;
}

}  // namespace sonde
