// Reads a text file of numbers line by line, on all ranks alike. `#` starts a comment.
#pragma once

#include <string>
#include <vector>

#include "lammps.h"

namespace ellipsoids {

class TableFile {
 public:
  // `layout` says what the file should hold, and ends every error message.
  TableFile(LAMMPS_NS::LAMMPS* lmp, std::string path, std::string layout);

  // Goes to the next line that has words; false at the end of the file.
  bool next_line();
  const std::vector<std::string>& words() const { return words_; }
  // Whether an empty line, without even a comment, came since the last line with words.
  bool follows_empty_line() const { return follows_empty_line_; }
  double number(const std::string& word) const;

  [[noreturn]] void reject(const std::string& problem) const;

 private:
  LAMMPS_NS::LAMMPS* lmp_;
  std::string path_, layout_, text_;
  size_t next_ = 0;
  int line_ = 0;
  bool follows_empty_line_ = false;
  std::vector<std::string> words_;
};

}  // namespace ellipsoids
