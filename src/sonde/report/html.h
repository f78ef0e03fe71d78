// HTML in which text cannot become markup by accident: a string is escaped as it becomes Html. It
// includes the HTML renderer of a Document's sections.
#pragma once

#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "sonde/render/document.h"

namespace sonde::report {

class Html {
 public:
  Html() = default;
  Html(const std::string& text);
  Html(const char* text) : Html(std::string(text)) {}
  /// Only for markup that holds none of the user's text, or that has escaped it.
  static Html verbatim(std::string_view markup);

  Html& operator+=(const Html& other);
  friend Html operator+(Html first, const Html& second) { return std::move(first += second); }

  bool empty() const { return markup_.empty(); }
  const std::string& markup() const { return markup_; }

 private:
  std::string markup_;
};

using Attributes = std::vector<std::pair<std::string_view, std::string>>;

/// An element such as <input>, or the start of another.
Html make_start_tag(std::string_view tag, const Attributes& attributes);
Html make_element(std::string_view tag, const Html& content, const Attributes& attributes = {});
/// A paragraph that says how to read what follows.
Html make_explanation(const std::string& text);

/// A <details> element that is open, unless the page's script closes it on a narrow screen.
Html make_collapsible(const Html& heading, const Html& content, const std::string& classes = "");

using Row = std::vector<Html>;
Html make_table(const Row& header, const std::vector<Row>& rows);

struct Figure {
  plot::Chart chart;
  Attributes attributes;
};

/// Sizes the charts to fill `width` pixels in the given number of columns.
Html make_gallery(std::vector<Figure> figures, std::size_t columns, int width);

using Sections = std::vector<Section>;
Html render_sections(std::span<const Section> sections);
/// The first section, without its heading, and the other sections that have no chart.
Html render_answer_summary(const Document& document);

}  // namespace sonde::report
