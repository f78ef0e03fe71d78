// The readers of an experiment file's sections. A setting overrides keys of the file, and a method
// overrides keys of the setting; the readers get the merged document.
#pragma once

#include <filesystem>
#include <span>
#include <string>
#include <vector>

#include "sonde/experiment/experiment.h"
#include "sonde/yaml/node.h"

namespace sonde::experiment {

/// The keys that a method may set, and those that a setting may.
const std::vector<std::string>& get_method_keys();
const std::vector<std::string>& get_setting_keys();
std::vector<std::string> append_keys(std::vector<std::string> keys,
                                     std::initializer_list<std::string> extra);

/// The study that a document holds among its other keys.
StudyConfig read_embedded_study(Node document, const std::filesystem::path& directory);
/// Hashes the given keys of a document, sonde's version and the files of the simulator of `study`,
/// to 16 hexadecimal digits.
std::string compute_fingerprint(const Node& document, std::initializer_list<std::string> keys,
                                std::string_view extra = {}, const StudyConfig* study = nullptr);

/// A document with one value of each swept key.
struct Variant {
  Node document;
  /// "key=value, key=value"; empty if nothing is swept.
  std::string label;
};
/// Every combination of the values in `sweep`, which may be null, and may vary only `sections`.
std::vector<Variant> expand_sweep(const Node& document, const Node* sweep,
                                  std::span<const std::string> sections);
/// "name (label)", or whichever of the two is not empty.
std::string format_labelled_name(const std::string& name, const std::string& label);

/// The points that `grid`, `at`, `uniform` or `file` gives in `section`; none if it has none.
std::vector<Point> read_points(const Node& section, const StudyConfig& study);
std::string format_points(std::span<const Point> points);

TruthSource read_truth(const Node& document, const std::filesystem::path& directory);
/// Needs the setting's truth.
void read_check(const Node& document, Setting& setting);
/// The methods of `methods` that apply to a setting. `names` are those that select it.
std::vector<Method> read_methods(const Node& document, const Node& methods,
                                 std::span<const std::string> names, const Setting& setting);
void read_published(const Node& root, Experiment& experiment);

}  // namespace sonde::experiment
