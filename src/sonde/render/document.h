// An answer, built once. JSON, terminal text and the report's HTML are renderings of it.
//
// A table row or a finding is added together with the JSON members that hold its values, so the
// three cannot come to disagree.
#pragma once

#include <string>
#include <vector>

#include "sonde/plot/chart.h"
#include "sonde/render/json.h"
#include "sonde/render/layout.h"

namespace sonde {

/// Its text may come from users; each renderer escapes it.
struct Section {
  std::string heading;
  /// A header and its rows, or nothing.
  TextRows table;
  /// How many columns after the first hold the result, as opposed to its uncertainty or context.
  std::size_t result_column_count = 1;
  /// Whole sentences.
  std::vector<std::string> findings;
  /// Only the report shows the charts, and the caption that says how to read them.
  std::vector<plot::Chart> charts;
  std::string caption;
  Style heading_style = Style::bold;
  /// Members of the document's JSON object.
  Json data = Json::object();

  void add_row(std::vector<std::string> cells, const Json& members = Json::object());
  void add_finding(std::string sentence, const Json& members = Json::object());
};

struct Document {
  /// The first is the summary, with which the text and the report open.
  std::vector<Section> sections;
  /// For standard error, in lower case and with no full stop.
  std::vector<std::string> warnings;
};

/// The sections' members, merged recursively.
Json render_json(const Document& document);
/// Indented, with the cells escaped for a terminal.
std::string render_text_table(TextRows rows);
std::string render_text(const Document& document, const TextStyle& look);

}  // namespace sonde
