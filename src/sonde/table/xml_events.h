// XML as a stream of tags, since the tree of a large sheet would not fit in memory.
#pragma once

#include <functional>
#include <memory>
#include <string>
#include <string_view>

namespace sonde {

/// Names have no namespace prefix.
struct XmlTag {
  std::string_view name;
  const char** attributes = nullptr;

  /// Empty if the attribute is absent.
  std::string_view operator[](std::string_view attribute) const;
};

struct XmlEvents {
  std::function<void(const XmlTag&)> open;
  /// Gets the text since the last tag.
  std::function<void(std::string_view name, const std::string& text)> close;
};

std::string_view strip_namespace(std::string_view name);

/// A push parser. It rejects a document type, whose entities could expand past any limit.
class XmlParser {
 public:
  explicit XmlParser(XmlEvents events);
  ~XmlParser();

  /// Returns false if the XML is malformed. Rethrows whatever the events throw.
  bool feed(std::string_view xml, bool is_last = false);
  std::string get_error() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

/// Throws InputError, naming `source`, if the XML is damaged, and whatever the events throw.
void read_xml_events(std::string_view xml, std::string_view source, const XmlEvents& events);

}  // namespace sonde
