#include "rows.h"

#include <charconv>
#include <cstdlib>
#include <string>

namespace pyorch {
namespace {

bool is_blank(char c) {
  return c == ' ' || c == '\t' || c == '\r';
}

const char* skip_blanks(const char* at, const char* end) {
  while (at < end && is_blank(*at)) ++at;
  return at;
}

const char* skip_field(const char* at, const char* end) {
  while (at < end && !is_blank(*at)) ++at;
  return at;
}

// Returns the end of the field, or null if the field is not one number.
const char* parse_number(const char* at, const char* end, double& value) {
#ifdef __cpp_lib_to_chars
  const auto [stop, error] = std::from_chars(at, end, value);
  if (error == std::errc() && (stop == end || is_blank(*stop))) return stop;
#endif
  // For a plus sign, for underflow, and for libraries without from_chars.
  const std::string field(at, skip_field(at, end));
  if (field.find_first_of("xX") != std::string::npos) return nullptr;
  char* parsed = nullptr;
  value = std::strtod(field.c_str(), &parsed);
  return parsed == field.c_str() + field.size() ? at + field.size() : nullptr;
}

bool parse_row(const char* at, const char* end, const std::vector<int>& slots, std::size_t stride,
               double* out) {
  for (const int slot : slots) {
    if (at == end) return false;
    at = slot < 0 ? skip_field(at, end) : parse_number(at, end, out[slot * stride]);
    if (at == nullptr) return false;
    at = skip_blanks(at, end);
  }
  return at == end;
}

}  // namespace

Extent skip_rows(std::string_view text, std::size_t rows) {
  Extent extent;
  while (extent.rows < rows) {
    const std::size_t line_end = text.find('\n', extent.bytes);
    if (line_end == std::string_view::npos) break;
    const char* end = text.data() + line_end;
    const char* first = skip_blanks(text.data() + extent.bytes, end);
    extent.at_item = *first == 'I' && std::string_view(first, end - first).substr(0, 5) == "ITEM:";
    if (extent.at_item) break;
    extent.bytes = line_end + 1;
    extent.rows += first != end;
    ++extent.lines;
  }
  return extent;
}

std::optional<std::size_t> parse_rows(std::string_view text, const std::vector<int>& slots,
                                      std::size_t rows, double* out) {
  std::size_t position = 0;
  for (std::size_t row = 0; row < rows;) {
    const std::size_t line_end = text.find('\n', position);
    if (line_end == std::string_view::npos) return row;
    const char* end = text.data() + line_end;
    const char* first = skip_blanks(text.data() + position, end);
    position = line_end + 1;
    if (first == end) continue;
    if (!parse_row(first, end, slots, rows, out + row)) return row;
    ++row;
  }
  return std::nullopt;
}

}  // namespace pyorch
