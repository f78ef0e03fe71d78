// Extracts JSON and XML documents from a stream's lines, each on one line or several.
#pragma once

#include <functional>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "sonde/sim/text/resolver.h"
#include "sonde/table/xml_events.h"

namespace sonde::sim {

class JsonExtractor {
 public:
  using LineHandler = std::function<void(const Line&)>;

  /// `on_plain_line` receives what is not JSON, which may be known only some lines later.
  JsonExtractor(std::span<const Field> fields, Resolver& resolver, LineHandler on_plain_line)
      : fields_(fields), resolver_(resolver), on_plain_line_(std::move(on_plain_line)) {}

  void read_line(const Line& line);
  void finish();
  bool is_in_document() const { return !lines_.empty(); }

 private:
  struct BufferedLine {
    std::size_t offset;
    Line line;
  };

  bool read_single_line(const Line& line);
  bool has_every_field(std::string_view object) const;
  bool emit_document(std::string_view text, const Scope& outer_scope, const Line* line);
  Line get_line_at(std::size_t offset) const;

  std::span<const Field> fields_;
  Resolver& resolver_;
  LineHandler on_plain_line_;
  /// The lines of an unfinished document, each followed by a line feed.
  std::string buffer_;
  std::vector<BufferedLine> lines_;
  std::ptrdiff_t bracket_depth_ = 0;
};

class XmlExtractor {
 public:
  explicit XmlExtractor(Resolver& resolver) : resolver_(resolver) {}

  /// Returns true if `line` is markup and nothing else.
  bool read_line(const Line& line);
  void finish() { end_document(); }
  bool is_in_document() const { return parser_.has_value(); }
  /// Why a document could not be read; empty if all could.
  const std::string& error() const { return error_; }

 private:
  struct Element {
    std::string name;
    std::vector<std::pair<std::string, std::string>> attributes;
    std::string text;
    SourceLocation source;
    std::vector<Element> children;
  };

  void start_document(const Line& line);
  void close_element(const std::string& text);
  void end_document(std::string_view cause = "is truncated or malformed");
  void emit_children(const Element& parent, const Scope& scope);
  void emit_element(const Element& element, const std::string& label, Scope scope);

  Resolver& resolver_;
  std::optional<XmlParser> parser_;
  /// The open elements. The first is a wrapper, which lets a line have several roots.
  std::vector<Element> stack_;
  Line line_;
  std::size_t root_indent_ = 0;
  std::size_t document_bytes_ = 0;
  /// The root is known to be XML, and not a log message such as <init>.
  bool is_certain_ = false;
  bool is_in_tag_ = false;
  bool is_in_comment_ = false;
  /// The root of a malformed document whose end tag is still to come.
  std::string broken_root_;
  std::string error_;
};

}  // namespace sonde::sim
