// The result of a command.
#pragma once

#include <functional>
#include <memory>
#include <string>

#include "sonde/render/document.h"
#include "sonde/table/row_writer.h"

namespace sonde::commands {

/// Each format is rendered on demand, so a large table need never be in memory. The functions own
/// all that they use, and may throw as the command may.
struct Result {
  enum class Format { text, table };
  enum class TerminationStatus {
    done,
    interrupted,
    unanswered,  ///< The work was done, but the input allowed no answer.
  };

  std::function<std::string(const TextStyle&)> text = [](const TextStyle&) {
    return std::string();
  };
  std::function<Json()> data = [] { return Json(); };
  std::function<void(RowWriter&)> table = [](RowWriter&) {};
  /// What to show, unless JSON was asked for.
  Format format = Format::text;
  TerminationStatus status = TerminationStatus::done;
  /// A note that should follow what is shown.
  std::string footnote;
};

/// For a format that is already rendered.
inline auto make_constant_text(std::string text) {
  return [text = std::move(text)](const TextStyle&) { return text; };
}
inline auto make_constant_data(Json data) {
  return [data = std::move(data)] { return data; };
}

inline Result make_result(Document document) {
  const auto shared = std::make_shared<const Document>(std::move(document));
  return {
      .text = [shared](const TextStyle& text_style) { return render_text(*shared, text_style); },
      .data = [shared] { return render_json(*shared); }};
}

}  // namespace sonde::commands
