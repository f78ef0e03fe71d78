// The headings that enclose a line, as far as the layout shows them.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "sonde/sim/text/resolver.h"

namespace sonde::sim {

/// Adds the path component, if any, that a heading or a line's label gives. "Server 5" is one,
/// whereas "Step 5" sets Scope::is_progress.
void push_heading(Scope& scope, std::string_view heading);

class SectionStack {
 public:
  /// Closes the sections that a line with this indent is outside, and returns its scope.
  Scope enter_line(std::size_t indent);
  /// The heading encloses the lines indented further; with `spans_siblings`, also those at its own
  /// indent, up to the next such heading.
  void open(std::string_view heading, std::size_t indent, bool spans_siblings);
  /// Promotes the last heading, which is underlined, to the top level.
  void underline();

 private:
  struct Section {
    std::string heading;
    std::size_t indent = 0;
    bool spans_siblings = false;
    /// Set at its first line.
    std::optional<Scope> scope;
  };

  std::vector<Section> sections_;
};

}  // namespace sonde::sim
