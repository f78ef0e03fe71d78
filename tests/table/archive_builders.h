// Builds gzip files, uncompressed zip archives and workbooks for tests.
#pragma once

#include <zlib.h>

#include <cstdint>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace sonde::test {

using NamedFiles = std::vector<std::pair<std::string, std::string>>;

inline std::string make_gzip(std::string_view text) {
  std::string input(text);
  z_stream stream{};
  deflateInit2(&stream, Z_BEST_SPEED, Z_DEFLATED, MAX_WBITS + 16, 1, Z_DEFAULT_STRATEGY);
  std::string compressed(deflateBound(&stream, input.size()), '\0');
  stream.next_in = reinterpret_cast<Bytef*>(input.data());
  stream.avail_in = input.size();
  stream.next_out = reinterpret_cast<Bytef*>(compressed.data());
  stream.avail_out = compressed.size();
  deflate(&stream, Z_FINISH);
  compressed.resize(stream.total_out);
  deflateEnd(&stream);
  return compressed;
}

inline std::string make_zip(const NamedFiles& files) {
  const auto bytes = [](std::uint64_t value, int count) {
    std::string text;
    for (; count > 0; --count, value >>= 8) text += static_cast<char>(value & 0xFF);
    return text;
  };
  std::string body;
  std::string directory;
  for (const auto& [name, text] : files) {
    const uLong sum = crc32(0, reinterpret_cast<const Bytef*>(text.data()), text.size());
    const std::string fields = bytes(20, 10) + bytes(sum, 4) + bytes(text.size(), 4) +
                               bytes(text.size(), 4) + bytes(name.size(), 4);
    directory.append("PK\1\2").append(bytes(20, 2)).append(fields).append(bytes(0, 10));
    directory.append(bytes(body.size(), 4)).append(name);
    body.append("PK\3\4").append(fields).append(name).append(text);
  }
  return body + directory + "PK\5\6" + bytes(0, 4) + bytes(files.size(), 2) +
         bytes(files.size(), 2) + bytes(directory.size(), 4) + bytes(body.size(), 6);
}

/// `sheets` has the name and the XML of each.
inline std::string make_workbook(const NamedFiles& sheets, const std::string& strings = "<sst/>",
                                 const std::string& styles = "<styleSheet/>") {
  NamedFiles files{{"xl/strings.xml", strings}, {"xl/styles.xml", styles}};
  std::string workbook_bytes = "<workbook>";
  std::string links =
      "<all><link Type='/sharedStrings' Target='strings.xml'/>"
      "<link Type='/styles' Target='/xl/styles.xml'/>";
  for (const auto& [name, xml] : sheets) {
    workbook_bytes.append("<sheet name='")
        .append(name)
        .append("' r:id='")
        .append(name)
        .append("'/>");
    links.append("<link Type='/worksheet' Id='").append(name).append("' Target='").append(name);
    links.append("'/>");
    files.emplace_back("xl/" + name, xml);
  }
  files.emplace_back("xl/workbook.xml", workbook_bytes + "</workbook>");
  files.emplace_back("xl/_rels/workbook.xml.rels", links + "</all>");
  return make_zip(files);
}

}  // namespace sonde::test
