#include "sonde/report/html.h"

#include <fmt/format.h>

#include <algorithm>

#include "sonde/base/text.h"
#include "sonde/plot/markup.h"

namespace sonde::report {
namespace {

Html make_paragraph(std::span<const std::string> sentences) {
  return sentences.empty() ? Html() : make_element("p", join(sentences, " "));
}

/// The first row is the header. The bold columns start at the second.
Html render_table(const TextRows& cells, std::size_t bold_column_count = 0) {
  if (cells.empty()) return {};
  std::vector<Row> rows;
  for (const std::vector<std::string>& texts : std::span(cells).subspan(1)) {
    Row& row = rows.emplace_back(texts.begin(), texts.end());
    for (std::size_t j = 1; j <= bold_column_count; ++j) row.at(j) = make_element("b", row.at(j));
  }
  return make_table(Row(cells[0].begin(), cells[0].end()), rows);
}

/// No chart takes the whole width, since a phone would shrink its labels to a third.
Html render_charts(const std::vector<plot::Chart>& charts) {
  constexpr int kPageWidth = 1120;
  constexpr int kMaxNarrowChartHeight = 360;
  std::vector<Figure> figures;
  std::size_t columns = charts.size() <= 2 || charts.size() == 4 ? 2 : 3;
  for (const plot::Chart& chart : charts) {
    figures.push_back({chart});
    if (chart.height > kMaxNarrowChartHeight) columns = 2;
  }
  return make_gallery(std::move(figures), columns, kPageWidth);
}

Html render_body(const Section& section) {
  constexpr std::size_t kMaxExpandedRows = 8;
  Html html = section.caption.empty() ? Html() : make_explanation(section.caption);
  html += render_charts(section.charts);
  const Html rows = render_table(section.table);
  html += section.charts.empty() || section.table.size() <= 1 + kMaxExpandedRows
              ? rows
              : make_collapsible(fmt::format("All {} as a table", section.table.size() - 1), rows,
                                 "quiet");
  return html + make_paragraph(section.findings);
}

}  // namespace

Html::Html(const std::string& text) : markup_(plot::escape(text)) {}

Html Html::verbatim(std::string_view markup) {
  Html html;
  html.markup_ = markup;
  return html;
}

Html& Html::operator+=(const Html& other) {
  markup_ += other.markup_;
  return *this;
}

Html make_start_tag(std::string_view tag, const Attributes& attributes) {
  std::string markup = fmt::format("<{}", tag);
  for (const auto& [name, value] : attributes) {
    markup += fmt::format(R"( {}="{}")", name, plot::escape(value));
  }
  return Html::verbatim(markup + ">");
}

Html make_element(std::string_view tag, const Html& content, const Attributes& attributes) {
  const bool is_block = tag == "p" || tag == "tr" || tag == "figure" || tag == "div";
  return make_start_tag(tag, attributes) + content +
         Html::verbatim(fmt::format("</{}>{}", tag, is_block ? "\n" : ""));
}

Html make_explanation(const std::string& text) {
  return make_element("p", text, {{"class", "explanation"}});
}

Html make_collapsible(const Html& heading, const Html& content, const std::string& classes) {
  return make_element("details", make_element("summary", heading) + content,
                      {{"class", "secondary " + classes}, {"open", ""}});
}

Html make_table(const Row& header, const std::vector<Row>& rows) {
  // More columns than this do not fit a phone, where each cell then carries its column's name.
  constexpr std::size_t kMaxNarrowColumns = 3;
  const bool wide = header.size() > kMaxNarrowColumns;
  Html names;
  for (const Html& name : header) names += make_element("th", name);
  Html body;
  for (const Row& row : rows) {
    Html cells;
    for (std::size_t j = 0; j < row.size(); ++j) {
      const bool labelled = wide && j > 0 && j < header.size();
      cells += make_element("td", (labelled ? make_element("small", header[j]) : Html()) + row[j]);
    }
    body += make_element("tr", cells);
  }
  return make_element("div",
                      make_element("table", make_element("thead", make_element("tr", names)) +
                                                make_element("tbody", body)),
                      {{"class", wide ? "table wide" : "table"}});
}

Html make_gallery(std::vector<Figure> figures, std::size_t columns, int width) {
  constexpr int kGap = 12;
  const int count = static_cast<int>(columns);
  Html content;
  for (Figure& figure : figures) {
    figure.chart.width = (width - kGap * (count - 1)) / count;
    content +=
        make_element("figure", Html::verbatim(plot::to_svg(figure.chart)), figure.attributes);
  }
  if (content.empty()) return {};
  return make_element("div", content, {{"class", fmt::format("gallery columns{}", columns)}});
}

Html render_sections(std::span<const Section> sections) {
  Html html;
  for (const Section& section : sections) {
    if (!section.heading.empty()) html += make_element("h3", section.heading);
    html += render_body(section);
  }
  return html;
}

Html render_answer_summary(const Document& document) {
  const Section& summary = document.sections.front();
  Html items;
  for (const std::string& finding : summary.findings) items += make_element("li", finding);
  Html html = summary.table.empty()
                  ? make_paragraph(summary.findings)
                  : make_element("div",
                                 render_table(summary.table, summary.result_column_count) +
                                     make_element("ul", items),
                                 {{"class", "pair"}});
  for (const Section& section : std::span(document.sections).subspan(1)) {
    if (section.charts.empty() && !section.table.empty())
      html += make_collapsible(section.heading, render_body(section), "quiet");
  }
  return html;
}

}  // namespace sonde::report
