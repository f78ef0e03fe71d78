#include "sonde/render/document.h"

#include <algorithm>

#include "sonde/base/text.h"

namespace sonde {
namespace {

std::string escape_whole(const std::string& text) { return make_printable(text, 4 * text.size()); }

/// Off a terminal a sentence stays on one line, which grep can match.
std::string render_findings(const std::vector<std::string>& findings, const TextStyle& look) {
  constexpr std::size_t kMaxWidth = 100;
  std::string text;
  for (const std::string& finding : findings) {
    const std::string line = escape_whole(finding);
    text += (look.terminal ? wrap_text(line, std::min(look.columns, kMaxWidth)) : line) + "\n";
  }
  return text;
}

}  // namespace

void Section::add_row(std::vector<std::string> cells, const Json& members) {
  table.push_back(std::move(cells));
  data.update(members);
}

void Section::add_finding(std::string sentence, const Json& members) {
  findings.push_back(std::move(sentence));
  data.update(members);
}

Json render_json(const Document& document) {
  Json json = Json::object();
  for (const Section& section : document.sections) json.update(section.data);
  return json;
}

std::string render_text_table(TextRows rows) {
  for (std::vector<std::string>& row : rows) {
    for (std::string& cell : row) cell = make_printable(cell);
  }
  return align_columns(rows, 2);
}

std::string render_text(const Document& document, const TextStyle& look) {
  std::vector<std::string> blocks;
  for (const Section& section : document.sections) {
    // A section of charts alone is for the report.
    if (!section.heading.empty() && (section.caption.empty() || !section.table.empty())) {
      blocks.push_back(look.apply(escape_whole(section.heading), section.heading_style) + "\n");
    }
    if (!section.table.empty()) blocks.push_back(render_text_table(section.table));
    if (!section.findings.empty()) blocks.push_back(render_findings(section.findings, look));
  }
  return join(blocks, "\n");
}

}  // namespace sonde
