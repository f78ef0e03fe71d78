// Explicit and inferred renames of factors, outputs, fidelities and levels.
#include <fmt/format.h>

#include <algorithm>

#include "sonde/base/error.h"
#include "sonde/base/text.h"
#include "sonde/study/disk/migration_steps.h"

namespace sonde {
namespace {

enum class NameKind { factor, output, fidelity };

bool contains_name(const std::string& name, const std::vector<std::string>& names) {
  return std::ranges::find(names, name) != names.end();
}

std::string describe_rename(const std::string& from, const std::string& to) {
  return fmt::format("what was stored as '{}' is now taken as '{}'.", make_printable(from),
                     make_printable(to));
}

/// The indices of the tokens that contain the factor's placeholder.
std::vector<std::size_t> find_placeholder_positions(const std::vector<std::string>& tokens,
                                                    const std::string& name) {
  std::vector<std::size_t> positions;
  for (std::size_t i = 0; i < tokens.size(); ++i) {
    if (tokens[i].find("{" + name + "}") != std::string::npos) positions.push_back(i);
  }
  return positions;
}

std::string find_factor_conflict(MigrationState& state, const std::string& from,
                                 const std::string& to) {
  const std::size_t j = state.previous().space.find(from).value();
  const Factor& old = state.previous().space.factors[j];
  const Factor& requested = state.current.space.factors[state.current.space.find(to).value()];
  for (const Run& run : state.load_previous_runs()) {
    const std::string value = old.format(run.point[j]);
    if (!is_in_domain(old, value) || is_in_domain(requested, value)) continue;
    return fmt::format("run {} has {} = {}, which {} cannot be", run.id, make_printable(from),
                       make_printable(value), make_printable(to));
  }
  const auto before = tokenize_command(state.previous().fidelities.back().simulator.command);
  const auto after = tokenize_command(state.current.fidelities.back().simulator.command);
  const std::vector<std::size_t> positions = find_placeholder_positions(after, to);
  if (before.size() != after.size() || positions.empty() ||
      positions == find_placeholder_positions(before, from))
    return "";
  for (const std::string& other :
       subtract_names(state.previous().factor_names(), state.current.factor_names())) {
    if (positions != find_placeholder_positions(before, other)) continue;
    return fmt::format("the command has {} where it had {}", make_printable(to),
                       make_printable(other));
  }
  return "";
}

/// Describes a run that reported different values under both names; empty if there is none.
std::string find_conflicting_value(MigrationState& state, const std::string& from,
                                   const std::string& to) {
  const ValuesByRun stored = state.editor.read_output_values(from);
  const OutputOptions& requested =
      *std::ranges::find(state.current.outputs, to, &OutputOptions::name);
  for (const auto& [run, value] : read_reported_values(state, requested)) {
    const auto stored_value = stored.find(run);
    if (stored_value == stored.end() || stored_value->second == value) continue;
    return fmt::format("run {} gave both {} = {} and {} = {}", run, make_printable(from),
                       format_number(stored_value->second), make_printable(to),
                       format_number(value));
  }
  return "";
}

std::string find_output_conflict(MigrationState& state, const std::string& from,
                                 const std::string& to) {
  const std::size_t k = std::ranges::find(state.previous().outputs, from, &OutputOptions::name) -
                        state.previous().outputs.begin();
  const OutputDomain& domain =
      std::ranges::find(state.current.outputs, to, &OutputOptions::name)->domain;
  for (const Run& run : state.load_previous_runs()) {
    if (run.result.status != RunStatus::ok) continue;
    const double value = run.result.outputs[k].value / run.result.outputs[k].weight;
    if (!state.previous().outputs[k].domain.contains(value) || domain.contains(value)) continue;
    return fmt::format("run {} has {} = {}, which {} cannot be", run.id, make_printable(from),
                       format_number(value), make_printable(to));
  }
  return find_conflicting_value(state, from, to);
}

std::vector<std::string> get_names(NameKind kind, const StudyConfig& config) {
  return kind == NameKind::factor   ? config.factor_names()
         : kind == NameKind::output ? config.output_names()
                                    : config.fidelity_names();
}

void rename_variable(MigrationState& state, NameKind kind, const std::string& from,
                     const std::string& to) {
  if (kind == NameKind::fidelity) {
    state.editor.rename_fidelity(from, to);
    state.normalizer.rename_fidelity(from, to);
  } else if (kind == NameKind::factor) {
    state.editor.rename(Role::factor, from, to);
    state.normalizer.rename_factor(from, to);
  } else {
    state.editor.rename(Role::output, from, to);
    state.normalizer.rename_output(from, to);
  }
}

bool rename_levels(MigrationState& state, const std::string& from, const std::string& to) {
  bool any = false;
  for (const Factor& requested : state.current.space.factors) {
    const std::optional<std::size_t> j = state.previous().space.find(requested.name);
    if (!j || !contains_name(to, requested.levels) || contains_name(from, requested.levels))
      continue;
    const std::vector<std::string>& levels = state.previous().space.factors[*j].levels;
    if (!contains_name(from, levels) || contains_name(to, levels)) continue;
    state.editor.rename_level(requested.name, from, to);
    state.normalizer.rename_level(requested.name, from, to);
    any = true;
  }
  return any;
}

}  // namespace

std::vector<std::string> subtract_names(std::vector<std::string> names,
                                        const std::vector<std::string>& others) {
  std::erase_if(names, [&](const std::string& name) { return contains_name(name, others); });
  return names;
}

void apply_rename(MigrationState& state, const std::string& rename) {
  const auto throw_rename_error = [&](const std::string& problem) {
    throw InputError(fmt::format("--rename {}: {}", make_printable(rename), problem));
  };
  const std::size_t sign = rename.find('=');
  if (sign == std::string::npos || sign == 0)
    throw_rename_error("write it as OLD=NEW, such as wait=delay");
  const std::string from(trim(std::string_view(rename).substr(0, sign)));
  const std::string to(trim(std::string_view(rename).substr(sign + 1)));
  if (to.empty()) {
    state.removed_names.insert(from);
    return;
  }

  std::vector<std::string> removed;
  std::vector<std::string> added;
  bool is_already_renamed = false;
  const auto compare = [&](const auto& old_names, const auto& new_names) {
    std::ranges::move(subtract_names(old_names, new_names), std::back_inserter(removed));
    std::ranges::move(subtract_names(new_names, old_names), std::back_inserter(added));
    is_already_renamed =
        is_already_renamed || (contains_name(to, old_names) && contains_name(to, new_names) &&
                               !contains_name(from, old_names) && !contains_name(from, new_names));
    return contains_name(from, old_names) && !contains_name(from, new_names) &&
           contains_name(to, new_names) && !contains_name(to, old_names);
  };
  for (const NameKind kind : {NameKind::factor, NameKind::output, NameKind::fidelity}) {
    if (!compare(get_names(kind, state.previous()), get_names(kind, state.current))) continue;
    if (kind == NameKind::output) {
      if (const std::string conflict = find_conflicting_value(state, from, to); !conflict.empty()) {
        state.changes.push_back({"outputs." + to, "is renamed, but " + conflict});
      }
    }
    rename_variable(state, kind, from, to);
    state.notes.push_back(describe_rename(from, to));
    return;
  }
  if (rename_levels(state, from, to)) {
    state.notes.push_back(describe_rename(from, to));
    return;
  }
  for (const Factor& requested : state.current.space.factors) {
    if (const auto j = state.previous().space.find(requested.name))
      compare(state.previous().space.factors[*j].levels, requested.levels);
  }
  if (is_already_renamed && !contains_name(from, removed)) return;
  const auto format_names = [](const std::vector<std::string>& names) {
    return names.empty() ? "none" : make_printable(join(names), 400);
  };
  throw_rename_error(fmt::format(
      "OLD must be a factor, output, fidelity or level that has left the config ({}), and NEW one "
      "of the same kind that has come ({}). To swap two names, go through a third.",
      format_names(removed), format_names(added)));
}

void infer_renames(MigrationState& state, const std::vector<std::string>& backfilled_outputs) {
  if (state.previous().has_fidelities() != state.current.has_fidelities()) {
    const std::string from = state.previous().fidelities.back().name;
    const std::string& to = state.current.fidelities.back().name;
    rename_variable(state, NameKind::fidelity, from, to);
    state.consequences.push_back(
        from.empty() ? fmt::format("the stored runs are taken as made at '{}'.", make_printable(to))
                     : fmt::format("only the runs at '{}' are kept.", make_printable(from)));
  }
  for (const NameKind kind : {NameKind::factor, NameKind::output, NameKind::fidelity}) {
    std::vector<std::string> removed =
        subtract_names(get_names(kind, state.previous()), get_names(kind, state.current));
    std::erase_if(removed,
                  [&](const std::string& name) { return state.removed_names.contains(name); });
    const std::vector<std::string> added =
        subtract_names(get_names(kind, state.current), get_names(kind, state.previous()));
    if (removed.size() != added.size()) continue;

    // One conflict invalidates the pairing by order, so no pair is applied.
    const std::size_t conflicts = state.conflicts.size();
    std::vector<std::size_t> pairs;
    for (std::size_t i = 0; i < removed.size(); ++i) {
      if (kind == NameKind::output && contains_name(added[i], backfilled_outputs)) continue;
      if (kind == NameKind::factor && state.editor.has_values(Role::factor, added[i])) continue;
      pairs.push_back(i);
      if (kind == NameKind::fidelity) continue;
      const auto find_conflict =
          kind == NameKind::factor ? find_factor_conflict : find_output_conflict;
      if (const std::string conflict = find_conflict(state, removed[i], added[i]);
          !conflict.empty()) {
        state.conflicts.push_back(fmt::format("'{}' is not '{}' under a new name: {}.",
                                              make_printable(added[i]), make_printable(removed[i]),
                                              conflict));
      }
    }
    if (state.conflicts.size() > conflicts) continue;
    for (const std::size_t i : pairs) {
      rename_variable(state, kind, removed[i], added[i]);
      state.consequences.push_back(describe_rename(removed[i], added[i]));
    }
  }
}

}  // namespace sonde
