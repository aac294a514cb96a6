#include "deck_text.h"

#include <unistd.h>

#include <algorithm>
#include <cctype>
#include <string>

#include "comm.h"

namespace ellipsoids {

namespace {

bool file_mentions(FILE* file, std::initializer_list<std::string_view> words) {
  std::string word;
  bool in_comment = false;
  const auto is_wanted = [&] { return std::find(words.begin(), words.end(), word) != words.end(); };
  char block[4096];
  // pread leaves LAMMPS's place in the file alone, and fails on a pipe.
  for (off_t offset = 0;;) {
    const ssize_t size = pread(fileno(file), block, sizeof block, offset);
    if (size <= 0) return is_wanted();
    offset += size;
    for (const char letter : std::string_view(block, size)) {
      in_comment = letter == '#' || (in_comment && letter != '\n');
      if (!in_comment && (std::isalnum(static_cast<unsigned char>(letter)) || letter == '_')) {
        word += letter;
      } else if (is_wanted()) {
        return true;
      } else {
        word.clear();
      }
    }
  }
}

}  // namespace

bool deck_mentions(LAMMPS_NS::LAMMPS* lmp, std::initializer_list<std::string_view> words) {
  int found = lmp->comm->me == 0 && lmp->infile && file_mentions(lmp->infile, words);
  MPI_Bcast(&found, 1, MPI_INT, 0, lmp->world);
  return found;
}

}  // namespace ellipsoids
