// The rows of a text dump: fields separated by blanks, one row a line. Blank lines do not count.
#pragma once

#include <cstddef>
#include <optional>
#include <string_view>
#include <vector>

namespace pyorch {

struct Extent {
  std::size_t bytes = 0;
  std::size_t rows = 0;
  std::size_t lines = 0;
  bool at_item = false;
};

// Passes up to `rows` rows. Stops before a line that starts with "ITEM:" or has no line break.
Extent skip_rows(std::string_view text, std::size_t rows);

// Column c goes to out[slots[c] * rows + row]; a negative slot leaves it unparsed.
// Returns the first row that has the wrong number of fields, or no number where one is wanted.
std::optional<std::size_t> parse_rows(std::string_view text, const std::vector<int>& slots,
                                      std::size_t rows, double* out);

}  // namespace pyorch
