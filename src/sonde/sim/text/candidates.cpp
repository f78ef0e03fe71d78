#include "sonde/sim/text/candidates.h"

#include <fmt/format.h>

#include <algorithm>
#include <tuple>

#include "sonde/base/text.h"
#include "sonde/sim/text/json_object.h"
#include "sonde/sim/text/tokens.h"

namespace sonde::sim {

namespace {

constexpr std::size_t kMaxListedCandidates = 8;
constexpr std::string_view kSummaryWords = "final result results summary total overall end";

// Whether `other` makes the choice of `chosen` ambiguous.
bool conflicts(const NameMatch& other, const NameMatch& chosen) {
  const Candidate& a = *other.candidate;
  const Candidate& b = *chosen.candidate;
  if (have_equal_values(a, b) || &a == &b) return false;
  if (other.rule != chosen.rule &&
      (chosen.rule == Rule::json_record || other.rule == Rule::partial_name ||
       agree_to_rounding(a.parsed, b.parsed))) {
    return false;
  }
  std::string_view other_section = a.path;
  std::string_view section = b.path;
  pop_component(other_section);
  pop_component(section);
  if (a.is_progress && a.last < b.first && a.qualifier == b.qualifier &&
      (other_section.empty() || other_section == section ||
       contains_word(section, kSummaryWords))) {
    return false;
  }
  const bool sections_differ =
      !a.document_offset && !other_section.empty() && !section.empty() && other_section != section;
  return other.rule <= chosen.rule || a.last > b.last || sections_differ;
}

// Returns the chosen match, then those that conflict with it. `matches` is not empty.
std::vector<NameMatch> rank_matches(std::span<const NameMatch> matches) {
  // Two extractors may report one value, and only one of them see its unit.
  const auto precedence = [](const NameMatch& match) {
    const ParsedValue& parsed = match.candidate->parsed;
    return std::tuple(match.rule, ~parsed.source.line, parsed.unit.empty(), ~match.candidate->last);
  };
  std::vector<NameMatch> ranked{std::ranges::min(matches, {}, precedence)};
  // A progress value yields to a result that follows it in another layout.
  if (const Candidate& best = *ranked[0].candidate;
      best.is_progress && ranked[0].rule != Rule::json_record) {
    std::vector<NameMatch> later;
    std::ranges::copy_if(matches, std::back_inserter(later), [&](const NameMatch& match) {
      return match.candidate->first > best.last && match.rule != Rule::partial_name;
    });
    const auto is_result = [&](const NameMatch& match) {
      return !match.candidate->is_progress &&
             have_equal_values(*match.candidate, *later[0].candidate) &&
             !agree_to_rounding(match.candidate->parsed, best.parsed);
    };
    if (!later.empty() && std::ranges::all_of(later, is_result)) {
      ranked[0] = std::ranges::min(later, {}, precedence);
    }
  }
  for (const NameMatch& match : matches) {
    if (conflicts(match, ranked[0])) ranked.push_back(match);
  }
  return ranked;
}

}  // namespace

std::string format_path(std::string_view path) {
  std::string text(path);
  std::ranges::replace(text, kPathSeparator, '.');
  return text;
}

std::string_view pop_component(std::string_view& path) {
  const std::size_t start = path.rfind(kPathSeparator) + 1;
  const std::string_view component = path.substr(start);
  path = path.substr(0, start > 0 ? start - 1 : 0);
  return component;
}

bool has_exact_suffix(std::string_view path, std::string_view name) {
  if (path.size() < name.size()) return false;
  const std::size_t start = path.size() - name.size();
  const auto equal = [](char a, char b) { return a == b || (a == kPathSeparator && b == '.'); };
  return (start == 0 || path[start - 1] == kPathSeparator) &&
         std::ranges::equal(path.substr(start), name, equal);
}

std::optional<Rule> match_inexactly(std::string_view path, std::string_view normalized_name) {
  // S and s are seldom the same quantity.
  Rule rule = normalized_name.size() > 1 ? Rule::normalized_name : Rule::partial_name;
  for (bool is_leaf = true; !normalized_name.empty(); is_leaf = false) {
    if (path.empty()) return std::nullopt;
    const std::string component = normalize_name(pop_component(path));
    if (normalized_name.ends_with(component)) {
      normalized_name.remove_suffix(component.size());
    } else if (is_leaf) {
      return std::nullopt;
    } else {
      rule = Rule::partial_name;
    }
  }
  return rule;
}

bool have_equal_values(const Candidate& a, const Candidate& b) {
  return a.type == b.type && a.parsed.values == b.parsed.values &&
         (a.parsed.unit == b.parsed.unit || a.parsed.unit.empty() || b.parsed.unit.empty());
}

bool agree_to_rounding(const ParsedValue& a, const ParsedValue& b) {
  constexpr int kMaxDecimals = 16;
  if (a.values.size() != 1 || b.values.size() != 1) return false;
  for (int decimals = 1; decimals <= kMaxDecimals; ++decimals) {
    const auto round = [&](double x) { return parse_number(fmt::format("{:.{}e}", x, decimals)); };
    if (round(a.values[0]) == b.values[0] || round(b.values[0]) == a.values[0]) return true;
  }
  return false;
}

std::vector<NameMatch> select_candidate(std::span<const Candidate> candidates,
                                        std::string_view name, bool is_explicit) {
  const std::string normalized_name = normalize_name(name);
  std::vector<NameMatch> matches;
  const Candidate* last_text = nullptr;
  const Candidate* root_member = nullptr;
  for (const Candidate& candidate : candidates) {
    const bool is_exact = has_exact_suffix(candidate.path, name);
    const bool is_whole =
        is_exact && candidate.path.size() <= candidate.document_offset.value_or(0) + name.size();
    const std::optional<Rule> limit = is_whole   ? Rule::json_record
                                      : is_exact ? Rule::key_value
                                                 : match_inexactly(candidate.path, normalized_name);
    if (!limit) continue;
    Rule rule = std::max(*limit, candidate.rule);
    if (candidate.rule == Rule::json_record && rule == Rule::key_value) rule = Rule::layout;
    if (candidate.type != ValueType::text) {
      matches.push_back({&candidate, rule, is_exact, is_whole});
      if (is_whole && candidate.document_offset) root_member = &candidate;
    } else if (rule == Rule::key_value &&
               (last_text == nullptr || last_text->last < candidate.last)) {
      last_text = &candidate;
    }
  }
  // A document's top-level member takes precedence over a nested one.
  for (NameMatch& match : matches) {
    if (root_member && match.candidate->document_offset && !match.is_whole)
      match.rule = Rule::partial_name;
  }
  if (matches.empty()) return {};
  std::vector<NameMatch> ranked = rank_matches(matches);
  for (const auto flag : {&NameMatch::is_exact, &NameMatch::is_whole}) {
    if (!is_explicit || ranked.size() == 1 || std::ranges::none_of(matches, flag)) break;
    std::erase_if(matches, [&](const NameMatch& match) { return !(match.*flag); });
    ranked = rank_matches(matches);
  }
  // The name with text in place of a number may report that the earlier value is not final.
  if (last_text && ranked[0].rule != Rule::json_record &&
      ranked[0].candidate->last < last_text->last) {
    ranked.push_back({last_text, Rule::key_value, true, true});
  }
  return ranked;
}

std::string describe_ambiguity(std::vector<const Candidate*> candidates) {
  std::ranges::sort(candidates, {},
                    [](const Candidate* c) { return std::pair(c->parsed.source.line, c->last); });
  const auto format_name = [](const Candidate* candidate) {
    return make_printable(format_path(candidate->path) + candidate->qualifier);
  };
  std::vector<std::string> descriptions;
  std::string unique_path;
  for (const Candidate* candidate :
       std::span(candidates).first(std::min(candidates.size(), kMaxListedCandidates))) {
    const ParsedValue& parsed = candidate->parsed;
    const std::string path = format_name(candidate);
    const std::string value =
        candidate->type == ValueType::list    ? pluralize(std::ssize(parsed.values), "value")
        : parsed.invalid_text || path.empty() ? "'" + make_printable(parsed.source.text, 60) + "'"
                                              : format_number(parsed.values.at(0));
    descriptions.push_back(
        fmt::format("{}{} (line {})", path.empty() ? "" : path + " = ", value, parsed.source.line));
    const bool is_selectable = candidate->type != ValueType::list || contains_any(path, ".");
    if (unique_path.empty() && is_selectable &&
        std::ranges::count(candidates, path, format_name) == 1)
      unique_path = path;
  }
  if (candidates.size() > descriptions.size()) descriptions.emplace_back("and more");
  return fmt::format(
      "the candidates are {}; {}", join(descriptions),
      unique_path.empty()
          ? "print the result once as `name = value`, or give a `pattern`"
          : fmt::format("select one with `from`, as in `from: {}`", quote_json(unique_path)));
}

}  // namespace sonde::sim
