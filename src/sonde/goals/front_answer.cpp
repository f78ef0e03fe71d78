#include "sonde/goals/front_answer.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "sonde/analysis/number_format.h"
#include "sonde/base/text.h"
#include "sonde/goals/answer_parts.h"
#include "sonde/render/factor_axis.h"

namespace sonde {
namespace {

struct FrontSummary {
  const Space& space;
  std::span<const std::string> names;
  const MultiObjective& goal;
  std::vector<PointEvaluation> front;
  /// The member whose worst objective is best, on the scale of the front.
  std::size_t compromise = 0;
  std::optional<PointEvaluation> start;
  /// The members that are better than it in every objective, by the 95% intervals.
  std::vector<std::size_t> beat_start;

  bool likely_feasible() const { return front[0].feasible >= 0.5; }
  /// Those that are not objectives themselves.
  std::vector<std::size_t> other_factors() const {
    std::vector<std::size_t> others(space.size());
    std::iota(others.begin(), others.end(), 0);
    for (const Objective& objective : goal) {
      if (const auto j = space.find(names[objective.output])) std::erase(others, *j);
    }
    return others;
  }
};

FrontSummary summarize_front(const StudyContext& context, std::span<const std::string> names,
                             const MultiObjective& goal, const ParetoSearch& search) {
  FrontSummary summary{context.space, names, goal};
  for (const ParetoCandidate& member : search.front) {
    summary.front.push_back(evaluate_point(context, goal[0], member.point));
  }
  const auto min_gain = [&](const ParetoCandidate& member) {
    return search.scale.gains(member.pessimistic).minCoeff();
  };
  summary.compromise = std::ranges::max_element(search.front, {}, min_gain) - search.front.begin();
  const std::optional<Point> start = get_allowed_start(context.space);
  if (!start) return summary;
  summary.start = evaluate_point(context, goal[0], *start);
  for (std::size_t i = 0; i < summary.front.size(); ++i) {
    const auto gains = [&](const Objective& objective) {
      return estimate_improvement(context, objective, *start, summary.front[i].point).lower() > 0;
    };
    if (std::ranges::all_of(goal, gains)) summary.beat_start.push_back(i);
  }
  return summary;
}

/// The range ends at which more than a quarter of the front lies. The front's extremes always lie
/// at some.
RangeEnds find_common_range_ends(const FrontSummary& summary) {
  RangeEnds ends(summary.space.size());
  for (std::size_t j = 0; j < ends.size(); ++j) {
    std::size_t max_value = summary.front.size() / 4;
    for (const RangeEnd end : {RangeEnd::lower, RangeEnd::upper}) {
      const std::size_t count =
          std::ranges::count(summary.front, end, [&](const PointEvaluation& member) {
            return find_range_end(summary.space, j, member.point[j]);
          });
      if (count > max_value) ends[j] = end;
      max_value = std::max(max_value, count);
    }
  }
  return ends;
}

std::vector<std::string> make_member_row(const FrontSummary& summary, const PointEvaluation& member,
                                         std::string label) {
  std::vector<std::string> row{std::move(label)};
  for (const Objective& objective : summary.goal) {
    const Prediction& prediction = member.outputs[objective.output];
    row.push_back(prediction.se() > 0 ? format_with_interval(prediction)
                                      : format_rounded(prediction.mean, 4));
  }
  for (const std::size_t j : summary.other_factors()) {
    row.push_back(describe_value(summary.space.factors[j], member.point[j]));
  }
  if (!summary.goal[0].subject_to.empty()) row.push_back(format_percent(member.feasible));
  return row;
}

std::vector<std::string> make_front_header(const FrontSummary& summary) {
  std::vector<std::string> header{""};
  for (const Objective& objective : summary.goal) header.push_back(summary.names[objective.output]);
  for (const std::size_t j : summary.other_factors())
    header.push_back(summary.space.factors[j].name);
  if (!summary.goal[0].subject_to.empty()) header.emplace_back("feasible");
  return header;
}

/// The best setting for each objective, and the compromise.
TextRows make_extreme_rows(const FrontSummary& summary) {
  constexpr std::size_t kMaxColumns = 8;
  TextRows rows{make_front_header(summary)};
  for (const Objective& objective : summary.goal) {
    const auto loss = [&](const PointEvaluation& member) {
      return objective.sign() * member.outputs[objective.output].mean;
    };
    rows.push_back(make_member_row(summary, *std::ranges::min_element(summary.front, {}, loss),
                                   "Best " + summary.names[objective.output]));
  }
  rows.push_back(make_member_row(summary, summary.front[summary.compromise], "Compromise"));
  for (std::vector<std::string>& row : rows) {
    if (row.size() > kMaxColumns) row.resize(1 + summary.goal.size());
  }
  return rows;
}

std::string describe_front_extent(const FrontSummary& summary) {
  std::vector<std::string> spans;
  bool conflict = false;
  for (const Objective& objective : summary.goal) {
    const auto mean = [&](const PointEvaluation& member) {
      return member.outputs[objective.output].mean;
    };
    const Prediction& low =
        std::ranges::min_element(summary.front, {}, mean)->outputs[objective.output];
    const Prediction& high =
        std::ranges::max_element(summary.front, {}, mean)->outputs[objective.output];
    conflict = conflict || low.upper() < high.lower();
    const double detail = (high.mean - low.mean) / 10;
    spans.push_back(fmt::format("{} from {} to {}", summary.names[objective.output],
                                format_to_uncertainty(low.mean, detail),
                                format_to_uncertainty(high.mean, detail)));
  }
  if (!conflict)
    return "The runs show no trade-off: one setting is about the best in every objective.";
  return fmt::format(
      "The front takes {}. The compromise, setting {}, gives up least of any objective.",
      format_list(spans), summary.compromise + 1);
}

Section make_front_summary_section(const FrontSummary& summary, bool meets_feasibility) {
  Section section{.table = make_extreme_rows(summary), .result_column_count = summary.goal.size()};
  std::vector<std::string> aims;
  for (const Objective& objective : summary.goal) {
    const std::string& name = summary.names[objective.output];
    const bool minimizes = objective.sense == Sense::minimize;
    aims.push_back((minimizes ? "low " : "high ") + name);
    section.data["objectives"][name] = minimizes ? "minimize" : "maximize";
  }
  section.heading = "The best trade-offs: " + format_list(aims);
  section.add_finding(
      !summary.likely_feasible()
          ? "No setting is likely to meet the constraints; this one comes closest."
      : !meets_feasibility ? "No setting is feasible with the required probability; this one is "
                             "the likeliest. A lower --feasibility gives a front."
                           : describe_front_extent(summary),
      {{"compromise", summary.compromise}, {"likely_feasible", summary.likely_feasible()}});
  if (summary.start) {
    std::vector<std::string> numbers;
    numbers.reserve(summary.beat_start.size());
    for (const std::size_t i : summary.beat_start) numbers.push_back(std::to_string(i + 1));
    section.add_finding(numbers.empty()
                            ? "None of these is surely better than the start in every objective."
                            : fmt::format("Better than the start in every objective: setting{} {}.",
                                          numbers.size() > 1 ? "s" : "", format_list(numbers)),
                        {{"start", {{"beaten_by", summary.beat_start}}}});
  }
  add_range_ends(summary.space, find_common_range_ends(summary), "Much of the front", section);
  return section;
}

/// Marks with error bars both ways. The bars across are one line with gaps.
void add_estimates(std::span<const PointEvaluation> settings, std::size_t across, std::size_t up,
                   plot::Points marks, plot::Chart& chart) {
  plot::ErrorBars upright{.style = {.colour = plot::kNeutral}};
  plot::Line level{.style = upright.style};
  for (const PointEvaluation& setting : settings) {
    const Prediction& x = setting.outputs[across];
    const Prediction& y = setting.outputs[up];
    marks.x.push_back(x.mean);
    marks.y.push_back(y.mean);
    upright.lower.push_back(y.lower());
    upright.upper.push_back(y.upper());
    level.x.insert(level.x.end(), {x.lower(), x.upper(), kNaN});
    level.y.insert(level.y.end(), {y.mean, y.mean, kNaN});
  }
  upright.x = marks.x;
  chart.layers.insert(chart.layers.begin(), {std::move(upright), std::move(level)});
  chart.layers.emplace_back(std::move(marks));
}

/// On a log scale if the front spans decades, which would flatten all but its worst end.
plot::Axis make_objective_axis(const FrontSummary& summary, const Objective& objective) {
  constexpr double kDecades = 50;
  double min_value = kInfinity;
  double max_value = 0;
  for (const PointEvaluation& member : summary.front) {
    min_value = std::min(min_value, member.outputs[objective.output].lower());
    max_value = std::max(max_value, member.outputs[objective.output].mean);
  }
  return {.label = fmt::format("{} ({} is better)", summary.names[objective.output],
                               objective.sense == Sense::minimize ? "less" : "more"),
          .log = min_value > 0 && max_value > kDecades * min_value};
}

plot::Chart make_front_chart(const FrontSummary& summary, const Objective& across,
                             const Objective& up) {
  plot::Chart chart{.x = make_objective_axis(summary, across),
                    .y = make_objective_axis(summary, up),
                    .height = 380};
  chart.description = fmt::format("The front: {} against {}", summary.names[up.output],
                                  summary.names[across.output]);
  add_estimates(summary.front, across.output, up.output,
                {.style = {.label = "the front"}, .radius = 3.5}, chart);
  const PointEvaluation& compromise = summary.front[summary.compromise];
  chart.layers.emplace_back(plot::Points{{compromise.outputs[across.output].mean},
                                         {compromise.outputs[up.output].mean},
                                         {plot::kForeground, "the compromise"},
                                         plot::Marker::ring,
                                         6});
  if (summary.start) {
    add_estimates({&*summary.start, 1}, across.output, up.output,
                  {.style = {1, "the start"}, .marker = plot::Marker::diamond, .radius = 5}, chart);
  }
  return chart;
}

plot::Chart make_factor_chart(const FrontSummary& summary, std::size_t j) {
  plot::Points marks{.radius = 3};
  for (const PointEvaluation& member : summary.front) {
    marks.x.push_back(member.outputs[summary.goal[0].output].mean);
    marks.y.push_back(member.point[j]);
  }
  return {.x = make_objective_axis(summary, summary.goal[0]),
          .y = make_factor_axis(summary.space.factors[j]),
          .layers = {marks},
          .height = 220,
          .description = summary.space.factors[j].name + " along the front"};
}

Section make_front_charts(const FrontSummary& summary) {
  Section section{
      .heading = "The front",
      .caption =
          "At each of these settings, no objective can gain unless another loses. The bars "
          "are 95% intervals for the true means."};
  for (std::size_t a = 0; a < summary.goal.size(); ++a) {
    for (std::size_t b = a + 1; b < summary.goal.size(); ++b) {
      section.charts.push_back(make_front_chart(summary, summary.goal[a], summary.goal[b]));
    }
  }
  return section;
}

Section make_settings_section(const FrontSummary& summary) {
  constexpr std::size_t kMaxFactors = 12;
  Section section{.heading = "The settings on the front, with 95% intervals",
                  .table = {make_front_header(summary)},
                  .caption = "How each factor changes along the front."};
  for (std::size_t i = 0; i < summary.front.size(); ++i) {
    const Json member = evaluation_to_json(summary.space, summary.names, summary.front[i]);
    section.add_row(make_member_row(summary, summary.front[i], std::to_string(i + 1)),
                    {{"front", std::vector<Json>(1, member)}});
  }
  if (summary.start) {
    section.add_row(make_member_row(summary, *summary.start, "start"),
                    {{"start", evaluation_to_json(summary.space, summary.names, *summary.start)}});
  }
  for (const std::size_t j : summary.other_factors()) {
    if (summary.space.varies(j) && section.charts.size() < kMaxFactors)
      section.charts.push_back(make_factor_chart(summary, j));
  }
  return section;
}

}  // namespace

Answer make_front_answer(const StudyContext& context, std::span<const std::string> names,
                         const MultiObjective& goal, const ParetoSearch& search) {
  const FrontSummary summary = summarize_front(context, names, goal, search);
  Document document{{make_front_summary_section(summary, search.feasible),
                     make_front_charts(summary), make_settings_section(summary)}};
  if (!summary.likely_feasible())
    document.warnings.push_back(format_infeasibility_warning(summary.front[0]));
  return {.document = std::move(document), .setting = summary.front[summary.compromise].point};
}

}  // namespace sonde
