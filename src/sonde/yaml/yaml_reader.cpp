// Builds nodes from yaml-cpp's events. Its own tree would hide duplicate keys and the spelling of
// nulls, and would let aliases grow without limit.
#include <fmt/format.h>
#include <yaml-cpp/eventhandler.h>
#include <yaml-cpp/yaml.h>

#include <algorithm>
#include <map>
#include <optional>
#include <sstream>
#include <utility>

#include "sonde/base/text.h"
#include "sonde/table/encoding.h"
#include "sonde/yaml/node.h"

namespace sonde {

class NodeBuilder : public YAML::EventHandler {
 public:
  NodeBuilder(std::string_view text, std::string_view source)
      : text_(text), source_(std::make_shared<const std::string>(source)) {}

  Node finish() {
    root_.source_ = source_;
    root_.line_ = 0;
    root_.update_paths("");
    return std::move(root_);
  }

  /// The line of the innermost unclosed bracket; 0 if there is none.
  int get_open_bracket_line() const {
    return !open_collections_.empty() && open_collections_.back().flow
               ? open_collections_.back().node.line_
               : 0;
  }

  void OnDocumentStart(const YAML::Mark&) override {}
  void OnDocumentEnd() override {}

  void OnNull(const YAML::Mark& mark, YAML::anchor_t anchor) override {
    Node node = set_location(Node(), mark);
    // The mark of an empty value is that of whatever follows, which may be a key named `null`.
    const std::string_view rest = text_.substr(std::min<std::size_t>(mark.pos, text_.size()));
    const std::string_view word = rest.substr(0, rest.find_first_of(" \t\n,:]}"));
    const bool is_key = rest.substr(word.size()).starts_with(':');
    const bool expects_key = !open_collections_.empty() && open_collections_.back().node.is_map() &&
                             !open_collections_.back().key;
    if ((word == "~" || to_lower(word) == "null") && is_key == expects_key) node.text_ = word;
    add(std::move(node), anchor);
  }

  void OnAlias(const YAML::Mark& mark, YAML::anchor_t anchor) override {
    const auto anchored = anchors_.find(anchor);
    if (anchored == anchors_.end())
      set_location(Node(), mark).fail("an alias cannot be inside its own anchor");
    check_limits(anchored->second, open_collections_.size(), mark.line + 1);
    add(anchored->second, YAML::NullAnchor);
  }

  void OnScalar(const YAML::Mark& mark, const std::string& tag, YAML::anchor_t anchor,
                const std::string& value) override {
    Node node = set_location(Node::scalar(value), mark);
    node.quoted_ = tag == "!" || tag.ends_with(":str");
    if (tag.size() > 1 && !tag.starts_with("tag:yaml.org")) {
      node.fail(
          fmt::format("YAML reads '{}' as a tag; put the value in quotes", make_printable(tag)));
    }
    if (value.find('\0') != std::string::npos) node.fail("a value cannot hold a zero byte");
    if (!node.quoted_ &&
        (value.starts_with("“") || value.starts_with("‘") || value.starts_with("„"))) {
      node.fail(fmt::format("{} has curly quotes; use straight ones (\")", make_printable(value)));
    }
    if (node.quoted_ && is_unclosed_quote(mark)) node.fail("this quote is never closed; close it");
    add(std::move(node), anchor);
  }

  void OnSequenceStart(const YAML::Mark& mark, const std::string&, YAML::anchor_t anchor,
                       YAML::EmitterStyle::value style) override {
    open_collections_.push_back(
        {set_location(Node::list(), mark), anchor, style == YAML::EmitterStyle::Flow});
  }
  void OnSequenceEnd() override { close(); }

  void OnMapStart(const YAML::Mark& mark, const std::string&, YAML::anchor_t anchor,
                  YAML::EmitterStyle::value style) override {
    open_collections_.push_back(
        {set_location(Node::map(), mark), anchor, style == YAML::EmitterStyle::Flow});
  }
  void OnMapEnd() override { close(); }

 private:
  struct Collection {
    Node node;
    YAML::anchor_t anchor = YAML::NullAnchor;
    bool flow = false;
    /// The key whose value comes next.
    std::optional<Node> key;
    std::map<std::string, int> key_lines;
    /// The value of `<<`.
    Node inherited;
  };

  Node set_location(Node node, const YAML::Mark& mark) {
    node.source_ = source_;
    node.line_ = mark.line + 1;
    check_limits(node, open_collections_.size(), node.line_);
    return node;
  }

  void check_limits(const Node& node, std::size_t depth, int line) {
    constexpr std::size_t kMaxAliasGrowth = 16 * kMaxYamlBytes;
    byte_count_ += node.text_.size() + node.key_.size();
    if (depth > kMaxYamlDepth) {
      throw InputError(fmt::format("{}:{}: the nesting exceeds the limit of {} levels; flatten it",
                                   *source_, line, kMaxYamlDepth));
    }
    if (++value_count_ > kMaxYamlValues || byte_count_ > 2 * text_.size() + kMaxAliasGrowth) {
      throw InputError(fmt::format(
          "{}:{}: with its aliases expanded, the file exceeds the limit of {} values or {} MiB; "
          "make it smaller",
          *source_, line, kMaxYamlValues, kMaxAliasGrowth >> 20));
    }
    for (const Node& entry : node.children_) check_limits(entry, depth + 1, line);
  }

  // yaml-cpp 0.7 lets the end of the file close a quote.
  bool is_unclosed_quote(const YAML::Mark& mark) const {
    const std::size_t start = mark.pos;
    if (start >= text_.size() || (text_[start] != '"' && text_[start] != '\'')) return false;
    return text_.find(text_[start], start + 1) == std::string_view::npos;
  }

  void close() {
    Collection collection = std::move(open_collections_.back());
    open_collections_.pop_back();
    const Node& inherited = collection.inherited;
    for (const Node& base : inherited.is_map() ? std::span(&inherited, 1) : inherited.items()) {
      for (const Node& entry : base.entries()) {
        if (collection.key_lines.emplace(entry.key_, 0).second)
          collection.node.children_.push_back(entry);
      }
    }
    add(std::move(collection.node), collection.anchor);
  }

  void add(Node node, YAML::anchor_t anchor) {
    if (anchor != YAML::NullAnchor) {
      check_limits(node, 0, node.line_);
      anchors_[anchor] = node;
    }
    if (open_collections_.empty()) {
      if (node.is_null() && !root_.is_null()) return;
      if (!root_.is_null()) node.fail("a second document starts here; keep to one in a file");
      root_ = std::move(node);
    } else if (Collection& parent = open_collections_.back(); parent.node.is_list()) {
      node.key_ = std::to_string(parent.node.children_.size());
      parent.node.children_.push_back(std::move(node));
    } else if (parent.key) {
      add_entry(parent, std::move(node));
    } else {
      if (node.is_list() || node.is_map() || node.is_blank()) {
        node.fail(
            "a key must be a word; put text that holds braces or brackets in quotes, and "
            "remove any stray comma");
      }
      parent.key = std::move(node);
    }
  }

  static void add_entry(Collection& parent, Node value) {
    const Node key = *std::exchange(parent.key, std::nullopt);
    if (const auto [earlier, added] = parent.key_lines.emplace(key.text_, key.line_); !added) {
      key.fail(fmt::format("duplicate key '{}', already given on line {}; keep one of them",
                           make_printable(key.text_), earlier->second));
    }
    value.key_ = key.text_;
    value.line_ = key.line_;
    if (key.text_ == "<<" && !key.quoted_) {
      parent.inherited = std::move(value);
    } else {
      parent.node.children_.push_back(std::move(value));
    }
  }

  std::string_view text_;
  std::shared_ptr<const std::string> source_;
  Node root_;
  std::vector<Collection> open_collections_;
  std::map<YAML::anchor_t, Node> anchors_;
  std::size_t value_count_ = 0;
  std::size_t byte_count_ = 0;
};

namespace {

std::vector<std::string_view> split_lines(std::string_view text) {
  std::vector<std::string_view> lines;
  for (std::size_t start = 0; start <= text.size();) {
    const std::size_t end = std::min(text.find('\n', start), text.size());
    lines.push_back(text.substr(start, end - start));
    start = end + 1;
  }
  return lines;
}

// Rejects input that yaml-cpp would misparse, or reject only slowly.
void check_raw_text(std::string_view text, std::string_view source) {
  constexpr int kMaxBracketDepth = 2000;
  int depth = 0;
  int line_number = 0;
  for (const std::string_view line : split_lines(text)) {
    ++line_number;
    const std::size_t nbsp_offset = line.find("\u00A0");
    if (nbsp_offset != std::string_view::npos &&
        (trim(line.substr(0, nbsp_offset)).empty() ||
         (line[nbsp_offset - 1] == ':' && line.find_first_of("#\"'") > nbsp_offset))) {
      throw InputError(
          fmt::format("{}:{}: this line has a no-break space, as text copied from a "
                      "web page may; replace it with a plain space",
                      source, line_number));
    }
    for (const char c : line)
      depth = std::max(0, depth + (c == '[' || c == '{') - (c == ']' || c == '}'));
    if (depth > kMaxBracketDepth) {
      throw InputError(fmt::format("{}:{}: the nesting exceeds the limit of {} levels; flatten it",
                                   source, line_number, kMaxYamlDepth));
    }
  }
}

[[noreturn]] void fail_syntax(std::string_view text, std::string_view source,
                              const YAML::Exception& error, int open_bracket_line) {
  const std::vector<std::string_view> lines = split_lines(text);
  std::size_t line_index = std::clamp<std::ptrdiff_t>(error.mark.line, 0, std::ssize(lines) - 1);
  std::string hint =
      "check the indentation, and put quotes around text that holds : # { } [ ] or ,";
  const auto tab_indented_line =
      std::find_if(lines.begin(), lines.begin() + line_index + 1, [](std::string_view line) {
        const std::size_t start = line.find_first_not_of(" \t");
        return start != std::string_view::npos && line[start] != '#' && line.find('\t') < start;
      });
  if (tab_indented_line != lines.begin() + line_index + 1) {
    line_index = tab_indented_line - lines.begin();
    hint = "this line is indented with a tab, which YAML forbids; use spaces";
  } else if (error.msg.find("escape") != std::string::npos ||
             error.msg.find("hex") != std::string::npos) {
    hint = "a backslash is special between double quotes; use 'single quotes'";
  } else if (open_bracket_line > 0) {
    line_index = std::min<std::size_t>(open_bracket_line, lines.size()) - 1;
    hint =
        "check that the brackets opened on this line are closed, and put quotes around words "
        "that hold braces, as in \"--rate={rate}\"";
  }
  throw InputError(fmt::format("{}:{}: not valid YAML ({}); {}\n    {}", source, line_index + 1,
                               make_printable(error.msg), hint,
                               make_printable(trim(lines[line_index]))));
}

}  // namespace

Node parse_yaml(std::string_view text, std::string_view source) {
  check_raw_text(text, source);
  std::istringstream stream{std::string(text)};
  NodeBuilder builder(text, source);
  try {
    YAML::Parser parser(stream);
    // yaml-cpp reads a stray comma as endless empty documents.
    constexpr int kMaxDocuments = 8;
    for (int count = 0; parser.HandleNextDocument(builder); ++count) {
      if (count == kMaxDocuments) throw YAML::ParserException(YAML::Mark(), "stray punctuation");
    }
  } catch (const YAML::Exception& error) {
    fail_syntax(text, source, error, builder.get_open_bracket_line());
  }
  return builder.finish();
}

Node load_yaml(const std::filesystem::path& file) {
  const std::string source = make_printable(file.string(), 1000);
  return parse_yaml(decode_text(read_bytes(file, kMaxYamlBytes), source).text, source);
}

}  // namespace sonde
