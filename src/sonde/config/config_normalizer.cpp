#include "sonde/config/config_normalizer.h"

#include <algorithm>
#include <cctype>
#include <iterator>
#include <set>
#include <sstream>

#include "sonde/base/text.h"
#include "sonde/sim/text/placeholders.h"

namespace sonde {
namespace {

/// Replaces whole names, so that "--rate={rate}" follows a renaming and "--rates" does not.
std::string replace_names(const std::string& token,
                          const std::map<std::string, std::string>& names) {
  const auto in_name = [&](std::size_t i) {
    return i < token.size() &&
           (std::isalnum(static_cast<unsigned char>(token[i])) != 0 || token[i] == '_');
  };
  std::string result;
  for (std::size_t i = 0; i < token.size();) {
    const auto match = std::ranges::find_if(names, [&](const auto& name) {
      return token.compare(i, name.first.size(), name.first) == 0 && !in_name(i - 1) &&
             !in_name(i + name.first.size());
    });
    result += match == names.end() ? token.substr(i, 1) : match->second;
    i += match == names.end() ? 1 : match->first.size();
  }
  return result;
}

/// Tests whether a new command equals an old one when the new factors take their previous values.
struct CommandMatcher {
  const std::map<std::string, std::string>& renamed;
  const std::map<std::string, std::string>& moved;
  /// Of the new factors.
  sim::Placeholders old_values;

  bool is_same_token(const std::string& previous, const std::string& current) const {
    if (const auto move = moved.find(previous); move != moved.end()) return move->second == current;
    sim::Placeholders values = old_values;
    for (const auto& [from, to] : renamed) values[from] = "{" + to + "}";
    const std::string filled = sim::fill_argument(current, old_values);
    const std::optional<double> number = parse_number(previous);
    return sim::fill_argument(previous, values) == filled ||
           (number && number == parse_number(filled)) ||
           sim::fill_argument(replace_names(previous, renamed), old_values) == filled;
  }

  bool passes_new_factor(const std::string& token) const {
    return std::ranges::any_of(old_values, [&](const auto& entry) {
      return token.find("{" + entry.first + "}") != std::string::npos;
    });
  }

  bool operator()(const std::vector<std::string>& previous,
                  const std::vector<std::string>& current) const {
    // The lengths of the old command's prefixes that the new tokens so far can match.
    std::set<std::size_t> prefix_lengths{0};
    for (std::size_t i = 0; i < current.size(); ++i) {
      const bool is_its_flag = (current[i].starts_with('-') || old_values.contains(current[i])) &&
                               i + 1 < current.size() && passes_new_factor(current[i + 1]);
      std::set<std::size_t> next;
      if (is_its_flag || passes_new_factor(current[i])) next = prefix_lengths;
      for (const std::size_t count : prefix_lengths) {
        if (count < previous.size() && is_same_token(previous[count], current[i]))
          next.insert(count + 1);
      }
      prefix_lengths = std::move(next);
    }
    return prefix_lengths.contains(previous.size());
  }
};

}  // namespace

std::vector<std::string> tokenize_command(std::span<const std::string> command) {
  std::istringstream text(join(command, " "));
  return {std::istream_iterator<std::string>(text), {}};
}

void ConfigNormalizer::rename_factor(const std::string& from, const std::string& to) {
  std::ranges::find(stored_.space.factors, from, &Factor::name)->name = to;
  renamed_factors_[from] = to;
}

void ConfigNormalizer::rename_output(const std::string& from, const std::string& to) {
  OutputOptions& output = *std::ranges::find(stored_.outputs, from, &OutputOptions::name);
  const OutputOptions& requested = *std::ranges::find(requested_.outputs, to, &OutputOptions::name);
  if (output.from.empty() && requested.from == from) output.from = from;
  if (output.from == to && requested.from.empty()) output.from.clear();
  output.name = to;
  for (OutputOptions& other : stored_.outputs) {
    if (other.per == from) other.per = to;
  }
}

void ConfigNormalizer::rename_fidelity(const std::string& from, const std::string& to) {
  std::ranges::find(stored_.fidelities, from, &Fidelity::name)->name = to;
}

void ConfigNormalizer::rename_level(const std::string& factor, const std::string& from,
                                    const std::string& to) {
  std::ranges::replace(std::ranges::find(stored_.space.factors, factor, &Factor::name)->levels,
                       from, to);
}

void ConfigNormalizer::normalize_simulator(SimulatorOptions& simulator,
                                           const SimulatorOptions& requested) const {
  CommandMatcher match{renamed_factors_, moves_};
  for (const Factor& factor : std::span(stored_.space.factors).subspan(old_factor_count_)) {
    const auto parameter = std::ranges::find(simulator.parameters, factor.name, &Parameter::name);
    if (parameter != simulator.parameters.end()) {
      match.old_values[factor.name] = parameter->text;
      simulator.parameters.erase(parameter);
    } else if (requested_.previous_values.contains(factor.name)) {
      match.old_values[factor.name] = requested_.previous_values.at(factor.name);
    }
  }
  const bool may_differ = !renamed_factors_.empty() || !moves_.empty() || !match.old_values.empty();
  if (may_differ &&
      match(tokenize_command(simulator.command), tokenize_command(requested.command))) {
    simulator.command = requested.command;
  }
  const auto apply_move = [&](std::string& file) {
    if (moves_.contains(file)) file = moves_.at(file);
  };
  apply_move(simulator.plugin);
  apply_move(simulator.stdin_template);
  std::ranges::for_each(simulator.templates, apply_move);
}

std::vector<SemanticChange> ConfigNormalizer::find_changes() const {
  StudyConfig normalized = stored_;
  for (Fidelity& fidelity : normalized.fidelities) {
    const auto requested = std::ranges::find(requested_.fidelities, fidelity.name, &Fidelity::name);
    if (requested != requested_.fidelities.end())
      normalize_simulator(fidelity.simulator, requested->simulator);
  }
  return find_semantic_changes(normalized, requested_);
}

}  // namespace sonde
