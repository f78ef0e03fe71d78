// Follows the manual as a reader would.
#include <algorithm>
#include <cctype>
#include <cstdlib>
#include <sstream>

#include "sonde/base/text.h"
#include "support/catch.h"
#include "support/cli.h"

namespace sonde::test {
namespace {

namespace fs = std::filesystem;

struct CodeBlock {
  /// What follows the opening fence, such as "yaml title=shop.yaml".
  std::string info;
  std::vector<std::string> lines;
};

std::vector<CodeBlock> parse_code_blocks(const fs::path& page) {
  std::istringstream text(read_text(page));
  std::vector<CodeBlock> blocks;
  bool inside = false;
  for (std::string line; std::getline(text, line);) {
    if (line.starts_with("```")) {
      inside = !inside;
      if (inside) blocks.push_back({line.substr(3)});
    } else if (inside) {
      blocks.back().lines.push_back(line);
    }
  }
  return blocks;
}

std::string collapse_spaces(const std::string& text) {
  std::istringstream stream(text);
  std::vector<std::string> words;
  for (std::string word; stream >> word;) words.push_back(word);
  return join(words, " ");
}

/// Figures and validation statuses can differ between machines, so only the label of each line is
/// compared.
void check_shown(const CodeBlock& shown, const std::string& printed) {
  for (const std::string& line : shown.lines) {
    const std::string text = collapse_spaces(line);
    const std::string label = text.substr(0, text.find_first_of("0123456789:.("));
    CHECK_THAT(collapse_spaces(printed), has(label));
  }
}

/// Saves each block that has a title under that name, runs the chosen lines of `sh` blocks, and
/// compares a `text` block with what the one before it printed. Returns the lines that were run.
std::vector<std::string> run_page_examples(const fs::path& page, const TempDir& directory,
                                           bool (*chosen)(const std::string&)) {
  // A version manager's python3 takes several times as long to start as the system's.
  const char* inherited = std::getenv("PATH");
  const LaunchOptions options{.directory = directory.path(),
                              .environment = {"PATH=" + get_build_dir().string() + ":/usr/bin:" +
                                              (inherited != nullptr ? inherited : "")}};
  std::vector<std::string> followed;
  std::string printed;
  for (const CodeBlock& block : parse_code_blocks(page)) {
    if (block.info == "text") check_shown(block, printed);
    printed.clear();
    const std::string_view marker = "title=";
    if (const std::size_t title = block.info.find(marker); title != std::string::npos) {
      directory.write(block.info.substr(title + marker.size()), join(block.lines, "\n") + "\n");
    }
    for (const std::string& line : block.lines) {
      if (block.info != "sh" || !chosen(line)) continue;
      const Outcome outcome = Process({"sh", "-c", line}, options).wait(900);
      INFO(line << "\n" << outcome.err);
      REQUIRE(outcome.code == 0);
      printed += outcome.err + outcome.out;
      followed.push_back(line);
    }
  }
  return followed;
}

TEST_CASE("the tutorial leads from nothing to a report") {
  const TempDir directory;
  run_page_examples(get_source_dir() / "docs/tutorial.md", directory,
                    [](const std::string&) { return true; });
  CHECK_THAT(read_text(directory / "shop.html"), has("The best setting: lowest cost"));
  CHECK(Csv(read_text(directory / "runs.csv")).rows.size() == 200);
}

TEST_CASE("the README's commands work") {
  const TempDir directory;
  for (const char* part : {"configs", "examples"}) {
    fs::copy(get_source_dir() / part, directory / part, fs::copy_options::recursive);
  }
  fs::create_directory_symlink(get_build_dir(), directory / "build");
  const auto runs_sonde = [](const std::string& line) {
    return line.starts_with("sonde") || line.starts_with("build/sonde");
  };
  CHECK_THAT(join(run_page_examples(get_source_dir() / "README.md", directory, runs_sonde)),
             has("sonde run"));
}

/// The anchors of a page's headings, each with its `#`.
std::vector<std::string> collect_anchors(const fs::path& page) {
  std::istringstream text(read_text(page));
  std::vector<std::string> anchors;
  for (std::string line; std::getline(text, line);) {
    if (!line.starts_with("##")) continue;
    std::string& anchor = anchors.emplace_back("#");
    for (const unsigned char c : line.substr(line.find(' ') + 1)) {
      if (c == ' ' || c == '-') anchor += '-';
      if (std::isalnum(c) != 0) anchor += static_cast<char>(std::tolower(c));
    }
  }
  return anchors;
}

TEST_CASE("links between the pages lead somewhere") {
  std::vector<fs::path> pages = {get_source_dir() / "README.md"};
  for (const auto& entry : fs::directory_iterator(get_source_dir() / "docs")) {
    if (entry.path().extension() == ".md") pages.push_back(entry.path());
  }
  for (const fs::path& page : pages) {
    const std::string text = read_text(page);
    for (std::size_t at = text.find("]("); at != std::string::npos; at = text.find("](", at + 1)) {
      const std::string target = text.substr(at + 2, text.find_first_of(")#", at) - at - 2);
      if (target.find("://") != std::string::npos || target.find(' ') != std::string::npos)
        continue;
      INFO(page.filename().string() << " links to " << target);
      REQUIRE(fs::exists(page.parent_path() / target));
      const std::size_t end = at + 2 + target.size();
      if (text[end] != '#') continue;
      const std::string anchor = text.substr(end, text.find(')', end) - end);
      INFO(anchor);
      CHECK(std::ranges::count(collect_anchors(target.empty() ? page : page.parent_path() / target),
                               anchor) > 0);
    }
  }
}

}  // namespace
}  // namespace sonde::test
