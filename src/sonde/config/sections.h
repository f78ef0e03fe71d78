// The readers of a study file's sections. Each fills its part of the config from the whole
// document, and may rely on those declared before it.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <utility>

#include "sonde/config/study_config.h"
#include "sonde/yaml/node.h"

namespace sonde {

/// `factors` and `correlations`. Replaces each samples file with its values.
void read_factors(Node& root, StudyConfig& config);
void read_outputs(const Node& root, StudyConfig& config);
/// `simulator` and `fidelities`.
void read_simulators(const Node& root, StudyConfig& config);
void read_restrictions(const Node& root, StudyConfig& config);
bool is_derived_output(const Node& node);
/// Those of `outputs`, and the factors that the goal treats as outputs.
void read_derived_outputs(const Node& root, StudyConfig& config);
void read_executor(const Node& root, StudyConfig& config);
void read_model(const Node& root, StudyConfig& config);
/// `design`, `goal`, `stop` and `budget`. Replaces a pilot's `file` with its rows.
void read_policy(Node& root, StudyConfig& config);

/// An error message if `name` is invalid for a factor or an output; otherwise nullopt.
std::optional<std::string> check_name(std::string_view name);
/// Fails at `node` if there are more than `limit` of `what`.
void check_limit(const Node& node, std::size_t count, std::size_t limit, std::string_view what);

/// Fails at the first of `keys` that a factor has, since it lacks the key `required`.
void reject_keys(const Node& node, std::initializer_list<std::string_view> keys,
                 std::string_view required);
/// A number, or infinity as YAML or a person writes it.
double read_range_end(const Node& node);
/// Two numbers in ascending order.
std::pair<double, double> read_interval(const Node& node, bool allows_infinity);

/// As Node::find, but `auto` counts as absent.
const Node* find_unless_auto(const Node& section, std::string_view key);

/// Each leaves `field` as it is if the key is absent.
void read_key(const Node& section, std::string_view key, bool& field);
void read_key(const Node& section, std::string_view key, std::string& field);
/// A count of 1 or more, a number above 0, or `auto`.
void read_key(const Node& section, std::string_view key, std::optional<int>& field);
void read_key(const Node& section, std::string_view key, std::optional<std::int64_t>& field);
void read_key(const Node& section, std::string_view key, std::optional<double>& field);
template <class Enum, std::size_t N>
void read_key(const Node& section, std::string_view key, Enum& field,
              const std::array<Named<Enum>, N>& names) {
  if (const Node* value = section.find(key)) field = value->choice(names);
}

std::vector<std::string> read_strings(const Node& list);
/// Rejects a formula that YAML appears to have split at a comma.
const std::string& read_formula(const Node& node);

}  // namespace sonde
