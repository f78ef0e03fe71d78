#include "sonde/sim/text/resolver.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <set>
#include <tuple>

#include "sonde/base/text.h"
#include "sonde/sim/text/json_object.h"
#include "sonde/sim/text/tokens.h"

namespace sonde::sim {
namespace {

constexpr std::size_t kMaxCandidatesPerName = 32;
constexpr std::size_t kMaxBucketedCandidates = 50'000;
constexpr std::size_t kMaxExtraNameLength = 200;

// Finds or inserts the candidate with the identity of `update`, and overwrites its value.
void upsert_candidate(std::vector<Candidate>& candidates, Candidate update) {
  const auto identity = [](const Candidate& c) {
    return std::tuple(c.rule, c.type == ValueType::text, std::string_view(c.path),
                      std::string_view(c.qualifier));
  };
  const auto existing = std::ranges::find(candidates, identity(update), identity);
  if (existing != candidates.end()) {
    update.is_progress |= existing->is_progress || !have_equal_values(*existing, update);
    update.first = existing->first;
    *existing = std::move(update);
    return;
  }
  if (candidates.size() == kMaxCandidatesPerName) {
    candidates.erase(std::ranges::max_element(
        candidates, {}, [](const Candidate& c) { return std::pair(c.rule, ~c.last); }));
  }
  candidates.push_back(std::move(update));
}

// Whether the normalized names differ only by a doubled letter or a plural.
bool is_misspelling(std::string a, std::string b) {
  constexpr std::size_t kMinLength = 5;
  for (std::string* name : {&a, &b}) {
    if (name->size() < kMinLength) return false;
    if (name->ends_with('s')) name->pop_back();
    // A doubled last letter or digit makes another name: sigma_xx, node11.
    const auto is_doubled = [](char x, char y) { return x == y && !is_digit(x); };
    name->erase(std::unique(name->begin(), name->end() - 1, is_doubled), name->end() - 1);
  }
  return a == b;
}

}  // namespace

Resolver::Resolver(std::span<const Field> fields) {
  for (const Field& field : fields) {
    const std::string_view name = split_qualifier(field.printed_name()).name;
    targets_.push_back({field, normalize_name(field.printed_name()),
                        normalize_name(name.substr(name.find_last_of("./@") + 1))});
    if (!field.se.empty()) targets_.push_back({{.name = field.se, .pattern = field.pattern}});
  }
}

bool Resolver::is_field(std::string_view name) const {
  return std::ranges::any_of(targets_, [&](const Target& target) {
    return target.field.pattern.empty() && target.field.printed_name() == name;
  });
}

bool Resolver::is_requested(std::string_view name, Match match) const {
  const std::string stem = normalize_name(name.substr(0, name.find_first_of("([", 1)));
  const std::string whole = normalize_name(name);
  return std::ranges::any_of(targets_, [&](const Target& target) {
    return target.field.pattern.empty() && (match != Match::column || target.field.is_column()) &&
           (stem == target.normalized_name || whole == target.normalized_name ||
            (match != Match::whole_name && stem == target.leaf));
  });
}

bool Resolver::mentions_field(std::string_view text) const {
  const std::string normalized_text = normalize_name(text);
  return std::ranges::any_of(targets_, [&](const Target& target) {
    return target.field.pattern.empty() && normalized_text.find(target.leaf) != std::string::npos;
  });
}

bool Resolver::accepts(const Target& target, std::string_view name,
                       std::string_view normalized_name, std::string_view path) const {
  if (!target.field.pattern.empty() || !target.normalized_name.ends_with(normalized_name))
    return false;
  // If both s and S are fields, neither matches the other.
  return has_exact_suffix(path, target.field.printed_name()) ||
         (!(normalized_name == target.normalized_name && is_field(name)) &&
          match_inexactly(path, target.normalized_name));
}

void Resolver::add(const Scope& scope, std::string_view name, const PrintedValue& value,
                   const Line& line) {
  if (name.empty() || scope.parents.size() + name.size() > kMaxPathLength) return;
  ++value_count_;
  const QualifiedName parts = split_qualifier(name);
  PrintedValue with_unit = value;
  if (value.unit.empty()) with_unit.unit = parts.unit;
  add_candidate(scope, name, {}, with_unit, line);
  Scope alias = scope;
  if (!scope.parents.empty() && is_among(name, "value Value")) {
    // <wait value="1.3"/> is the value of wait.
    std::string_view parents(scope.parents.data(), scope.parents.size() - 1);
    const std::string_view owner = pop_component(parents);
    alias.parents.resize(scope.parents.size() - owner.size() - 1);
    alias.rule = std::max(scope.rule, Rule::layout);
    add_candidate(alias, owner, {}, value, line);
  } else if (!parts.qualifier.empty()) {
    alias.rule =
        std::max(scope.rule, parts.unit.empty() ? Rule::partial_name : Rule::normalized_name);
    add_candidate(alias, parts.name, parts.qualifier, with_unit, line);
  }
}

void Resolver::add_candidate(const Scope& scope, std::string_view name, std::string_view qualifier,
                             const PrintedValue& value, const Line& line) {
  const std::string normalized_name = normalize_name(name);
  Candidate candidate{scope.parents + std::string(name),
                      std::string(qualifier),
                      scope.rule,
                      scope.document_offset,
                      scope.is_progress,
                      value.type,
                      value_count_,
                      value_count_};
  candidate.parsed.source.line = line.number;
  const bool is_list = value.type == ValueType::list;
  for (Target& target : targets_) {
    if ((target.field.is_column() && !is_list) ||
        !accepts(target, name, normalized_name, candidate.path))
      continue;
    Candidate update = candidate;
    PrintedValue accepted = value;
    if (is_list && scope.follows_colon && !target.field.is_column())
      accepted.type = ValueType::text;
    update.type = accepted.type;
    update.parsed.add_value(accepted);
    update.parsed.source.text = make_excerpt(line.text, name);
    upsert_candidate(target.candidates, std::move(update));
  }

  const bool is_full = bucketed_count_ >= kMaxBucketedCandidates;
  if (is_full && !buckets_.contains(normalized_name)) return;
  Bucket& bucket = buckets_[normalized_name];
  bucket.is_incomplete |=
      is_full || is_incomplete_ || bucket.candidates.size() == kMaxCandidatesPerName;
  if (bucket.is_incomplete && !bucket.candidates.empty()) return;
  if (value.type == ValueType::number) candidate.parsed.add_value(value);
  bucketed_count_ -= bucket.candidates.size();
  upsert_candidate(bucket.candidates, std::move(candidate));
  bucketed_count_ += bucket.candidates.size();
}

void Resolver::add_cell(const Scope& scope, std::string_view name, const PrintedValue& value,
                        const Line& line, bool starts_table) {
  const QualifiedName parts = split_qualifier(name);
  PrintedValue with_unit = value;
  if (value.unit.empty()) with_unit.unit = parts.unit;
  for (Target& target : targets_) {
    const bool is_whole_name =
        accepts(target, name, normalize_name(name), scope.parents + std::string(name));
    const std::string path = scope.parents + std::string(is_whole_name ? name : parts.name);
    const std::string_view qualifier = is_whole_name ? "" : parts.qualifier;
    if (!target.field.is_column() ||
        (!is_whole_name && !accepts(target, parts.name, normalize_name(parts.name), path)))
      continue;
    std::vector<Candidate>& candidates = target.candidates;
    auto column = std::find_if(candidates.rbegin(), candidates.rend(), [&](const Candidate& c) {
      return c.rule == Rule::layout && c.path == path && c.qualifier == qualifier;
    });
    // The last row is the same however the rows divide into tables.
    const bool is_new = starts_table && target.field.reduce != Reduction::last;
    if (column == candidates.rend() || is_new) {
      if (candidates.size() == kMaxCandidatesPerName) candidates.erase(candidates.begin());
      candidates.push_back({.path = path,
                            .qualifier = std::string(qualifier),
                            .type = ValueType::list,
                            .first = value_count_ + 1});
      column = candidates.rbegin();
      column->parsed.source = {line.number, fmt::format("column '{}'", name)};
    }
    column->last = ++value_count_;
    if (value.type == ValueType::text) continue;
    if (!column->parsed.invalid_text && value.type != ValueType::number)
      column->parsed.source.line = line.number;
    column->parsed.add_value(with_unit);
  }
}

void Resolver::add_for_field(const std::string& field_name, Rule rule, ParsedValue parsed,
                             bool is_tentative) {
  std::ranges::find(targets_, field_name, &Target::get_name)->direct = {
      .rule = rule, .is_progress = is_tentative, .parsed = std::move(parsed)};
}

// `named` is the field's unambiguous candidate, or null.
ParsedValue Resolver::resolve_position(const Target& target, const Candidate* named) const {
  const Candidate& unnamed = *target.direct;
  ParsedValue parsed = unnamed.parsed;
  if (target.field.series) {
    // A one-row summary table does not displace the series.
    const bool prefers_named =
        named && (named->rule <= Rule::key_value || named->parsed.invalid_text ||
                  named->parsed.values.size() >= std::min<std::size_t>(2, parsed.values.size()));
    return prefers_named ? named->parsed : parsed;
  }
  const Candidate* const other = named ? named : find_superstring(target);
  if (other == nullptr || !parsed.ambiguity.empty()) return parsed;
  const bool is_earlier = other->parsed.source.line < parsed.source.line;
  if (agree_to_rounding(other->parsed, parsed)) {
    if (parsed.unit.empty()) parsed.unit = other->parsed.unit;
  } else if (!is_earlier || (named ? !named->is_progress : unnamed.is_progress)) {
    parsed.ambiguity = describe_ambiguity({other, &unnamed});
  }
  return parsed;
}

ParsedValues Resolver::resolve() const {
  std::vector<std::vector<NameMatch>> selections;
  // A line of unnamed values holds every field or none.
  bool has_all_names = true;
  bool has_all_keys = true;
  bool prefers_names = false;
  bool is_all_explicit = true;
  for (const Target& target : targets_) {
    const Field& field = target.field;
    // A column's name alone does not select the table that has no heading.
    const bool is_explicit =
        field.is_column() ? contains_any(field.from, ".") : !field.from.empty();
    const auto& ranked = selections.emplace_back(
        select_candidate(target.candidates, field.printed_name(), is_explicit));
    if (!field.pattern.empty()) continue;
    has_all_names &= !ranked.empty();
    has_all_keys &= !ranked.empty() && ranked[0].rule <= Rule::key_value;
    prefers_names |= !ranked.empty() && target.direct &&
                     (!target.direct->parsed.ambiguity.empty() ||
                      ranked[0].candidate->parsed.source.line >= target.direct->parsed.source.line);
    is_all_explicit &= !field.from.empty();
  }
  const bool ignores_position =
      has_all_keys || (has_all_names && (prefers_names || is_all_explicit));

  ParsedValues parsed_values;
  for (std::size_t i = 0; i < targets_.size(); ++i) {
    const Target& target = targets_[i];
    std::vector<const Candidate*> candidates;
    for (const NameMatch& match : selections[i]) candidates.push_back(match.candidate);
    if (target.direct && target.direct->rule == Rule::pattern) {
      parsed_values[target.field.name] = target.direct->parsed;
    } else if (candidates.size() > 1) {
      parsed_values[target.field.name].ambiguity = describe_ambiguity(candidates);
    } else if (target.direct && (target.field.series || !ignores_position)) {
      parsed_values[target.field.name] =
          resolve_position(target, candidates.empty() ? nullptr : candidates[0]);
    } else if (!candidates.empty()) {
      parsed_values[target.field.name] = candidates[0]->parsed;
    }
  }
  return parsed_values;
}

std::optional<double> Resolver::resolve_extra_value(const std::string& name) const {
  const std::string normalized_name = normalize_name(name);
  std::vector<Candidate> candidates;
  for (std::size_t start = 0; start < normalized_name.size(); ++start) {
    const auto bucket = buckets_.find(normalized_name.substr(start));
    if (bucket == buckets_.end()) continue;
    if (bucket->second.is_incomplete) return std::nullopt;
    std::ranges::copy(bucket->second.candidates, std::back_inserter(candidates));
  }
  const std::vector<NameMatch> ranked = select_candidate(candidates, name, false);
  if (ranked.size() != 1 || ranked[0].candidate->type != ValueType::number) return std::nullopt;
  const double value = ranked[0].candidate->parsed.values.at(0);
  return std::isfinite(value) ? std::optional(value) : std::nullopt;
}

std::vector<NamedValue> Resolver::get_extra_values() const {
  constexpr std::size_t kMaxExamined = 2000;
  std::vector<const Candidate*> numbers;
  for (const auto& [name, bucket] : buckets_) {
    for (const Candidate& candidate : bucket.candidates) {
      if (!bucket.is_incomplete && candidate.type == ValueType::number)
        numbers.push_back(&candidate);
    }
  }
  std::ranges::sort(numbers, [](const Candidate* a, const Candidate* b) {
    return std::tie(b->last, a->path) < std::tie(a->last, b->path);
  });
  numbers.resize(std::min(numbers.size(), kMaxExamined));

  // Each value gets its shortest unambiguous name before any gets a longer one too.
  std::vector<NamedValue> values;
  std::set<std::string> resolved_names;
  for (const bool is_shortest_only : {true, false}) {
    for (const Candidate* candidate : numbers) {
      for (std::string_view prefix = candidate->path;
           !prefix.empty() && values.size() < kMaxExtraValueCount;) {
        pop_component(prefix);
        const std::string name =
            format_path(candidate->path.substr(prefix.size() + (prefix.empty() ? 0 : 1)));
        if (name.size() > kMaxExtraNameLength) break;
        const std::optional<double> value =
            resolved_names.contains(name) ? 0 : resolve_extra_value(name);
        if (value && resolved_names.insert(name).second && !is_field(name))
          values.push_back({name, *value});
        if (value && is_shortest_only) break;
      }
    }
  }
  return values;
}

// The latest number whose name contains the field's name or a misspelling of it; null if none.
const Candidate* Resolver::find_superstring(const Target& target) const {
  const Candidate* latest = nullptr;
  if (target.leaf.size() < kMinSubstringLength) return latest;
  for (const auto& [name, bucket] : buckets_) {
    for (const Candidate& candidate : bucket.candidates) {
      if (candidate.type == ValueType::number &&
          (!latest ||
           std::tie(latest->last, latest->path) < std::tie(candidate.last, candidate.path)) &&
          (is_misspelling(name, target.leaf) ||
           normalize_name(format_path(candidate.path)).find(target.leaf) != std::string::npos)) {
        latest = &candidate;
      }
    }
  }
  return latest;
}

std::string Resolver::describe_near_miss(const std::string& field_name) const {
  const Target& target = *std::ranges::find(targets_, field_name, &Target::get_name);
  if (!target.candidates.empty()) {
    const SourceLocation& source = target.candidates.back().parsed.source;
    return fmt::format("line {} has the name, but no number ('{}')", source.line,
                       make_printable(source.text));
  }
  const Candidate* const candidate = find_superstring(target);
  if (candidate == nullptr || target.field.is_column()) return {};
  std::string_view parents = candidate->path;
  const std::string leaf = normalize_name(pop_component(parents));
  const std::string path = make_printable(format_path(candidate->path));
  // "max wait" and "wait.sd" contain the name, but are other quantities.
  if (leaf == target.leaf || is_misspelling(leaf, target.leaf)) {
    return fmt::format("it printed '{}': if that is '{}', give the output `from: {}`", path,
                       target.field.name, quote_json(path));
  }
  return fmt::format(
      "line {} has it only within a longer name or path, which `from` can give in full",
      candidate->parsed.source.line);
}

}  // namespace sonde::sim
