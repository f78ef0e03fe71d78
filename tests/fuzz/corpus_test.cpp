#include "support/catch.h"
#include "support/paths.h"
#include "targets.h"

namespace sonde::fuzz {
namespace {

TEST_CASE("each parser keeps its properties on its corpus, and on every prefix of it") {
  for (const Target& target : get_targets()) {
    const std::filesystem::path directory =
        test::get_source_dir() / "tests/fuzz/corpus" / target.name;
    REQUIRE_FALSE(std::filesystem::is_empty(directory));
    for (const auto& entry : std::filesystem::directory_iterator(directory)) {
      const std::string bytes = test::read_text(entry.path());
      for (std::size_t length = 0; length <= bytes.size(); ++length) {
        CAPTURE(entry.path(), length);
        REQUIRE_NOTHROW(target.run(bytes.substr(0, length)));
      }
    }
  }
}

}  // namespace
}  // namespace sonde::fuzz
