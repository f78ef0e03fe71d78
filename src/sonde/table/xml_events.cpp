#include "sonde/table/xml_events.h"

#include <expat.h>
#include <fmt/format.h>

#include <exception>
#include <new>

#include "sonde/base/error.h"

namespace sonde {

struct XmlParser::State {
  XmlEvents events;
  std::unique_ptr<XML_ParserStruct, void (*)(XML_Parser)> parser{XML_ParserCreate(nullptr),
                                                                 XML_ParserFree};
  std::string text;
  int depth = 0;
  std::exception_ptr exception;

  void stop() const { XML_StopParser(parser.get(), XML_FALSE); }

  // No exception may propagate through the C library.
  static void dispatch(void* data, const auto& handler) {
    State& state = *static_cast<State*>(data);
    if (state.exception) return;
    try {
      handler(state);
    } catch (...) {
      state.exception = std::current_exception();
      state.stop();
    }
  }
};

XmlParser::XmlParser(XmlEvents events) : state_(new State{std::move(events)}) {
  XML_Parser parser = state_->parser.get();
  if (parser == nullptr) throw std::bad_alloc();
  XML_SetUserData(parser, state_.get());
  XML_SetStartElementHandler(parser, [](void* data, const char* name, const char** attributes) {
    State::dispatch(data, [&](State& state) {
      constexpr int kMaxDepth = 100;
      state.text.clear();
      if (++state.depth > kMaxDepth) state.stop();
      if (state.events.open) state.events.open({strip_namespace(name), attributes});
    });
  });
  XML_SetEndElementHandler(parser, [](void* data, const char* name) {
    State::dispatch(data, [&](State& state) {
      --state.depth;
      if (state.events.close) state.events.close(strip_namespace(name), state.text);
      state.text.clear();
    });
  });
  XML_SetCharacterDataHandler(parser, [](void* data, const char* text, int length) {
    State::dispatch(data, [&](State& state) { state.text.append(text, length); });
  });
  XML_SetStartDoctypeDeclHandler(parser, [](void* data, const char*, const char*, const char*,
                                            int) { static_cast<State*>(data)->stop(); });
}

XmlParser::~XmlParser() = default;

bool XmlParser::feed(std::string_view xml, bool is_last) {
  const XML_Status status =
      XML_Parse(state_->parser.get(), xml.data(), static_cast<int>(xml.size()), is_last ? 1 : 0);
  if (state_->exception) std::rethrow_exception(state_->exception);
  return status == XML_STATUS_OK;
}

std::string XmlParser::get_error() const {
  return XML_ErrorString(XML_GetErrorCode(state_->parser.get()));
}

std::string_view strip_namespace(std::string_view name) { return name.substr(name.rfind(':') + 1); }

std::string_view XmlTag::operator[](std::string_view attribute) const {
  for (const char** pair = attributes; *pair; pair += 2) {
    if (strip_namespace(pair[0]) == attribute) return pair[1];
  }
  return {};
}

void read_xml_events(std::string_view xml, std::string_view source, const XmlEvents& events) {
  XmlParser parser(events);
  if (parser.feed(xml, true)) return;
  throw InputError(fmt::format("{}: the workbook is damaged ({}); save it again, or as CSV", source,
                               parser.get_error()));
}

}  // namespace sonde
