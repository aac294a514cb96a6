#include "table_file.h"

#include <algorithm>
#include <cerrno>
#include <climits>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <string_view>
#include <utility>

#include "comm.h"
#include "deferred_error.h"
#include "lammps_compat.h"

namespace ellipsoids {

namespace {

// Returns 0, or the number of the error.
int read_whole(const std::string& path, std::string& text) {
  FILE* file = std::fopen(path.c_str(), "rb");
  if (!file) return errno;
  std::vector<char> chunk(1 << 16);
  while (!std::feof(file) && !std::ferror(file) && text.size() <= INT_MAX) {
    text.append(chunk.data(), std::fread(chunk.data(), 1, chunk.size(), file));
  }
  const int problem = std::ferror(file) ? errno : text.size() > INT_MAX ? EFBIG : 0;
  std::fclose(file);
  return problem;
}

}  // namespace

TableFile::TableFile(LAMMPS_NS::LAMMPS* lmp, std::string path, std::string layout)
    : lmp_(lmp), path_(std::move(path)), layout_(std::move(layout)) {
  DeferredError fault(lmp);
  const int problem = lmp->comm->me == 0 ? read_whole(path_, text_) : 0;
  if (problem) fault.record(format("Cannot read '{}': {}", path_, std::strerror(problem)));
  fault.raise();

  int size = text_.size();
  MPI_Bcast(&size, 1, MPI_INT, 0, lmp->world);
  text_.resize(size);
  MPI_Bcast(text_.data(), size, MPI_CHAR, 0, lmp->world);

  if (text_.find('\0') != std::string::npos)
    reject("it is not plain text; save it as ASCII or UTF-8");
  const std::string byte_order_mark = "\xEF\xBB\xBF";
  if (text_.compare(0, byte_order_mark.size(), byte_order_mark) == 0)
    next_ = byte_order_mark.size();
}

bool TableFile::next_line() {
  constexpr const char* kSpace = " \t";
  words_.clear();
  follows_empty_line_ = false;
  while (words_.empty() && next_ < text_.size()) {
    const size_t end = std::min(text_.find_first_of("\r\n", next_), text_.size());
    std::string_view line = std::string_view(text_).substr(next_, end - next_);
    next_ = end + (text_.compare(end, 2, "\r\n") == 0 ? 2 : 1);
    ++line_;
    if (line.find_first_not_of(kSpace) == std::string_view::npos) follows_empty_line_ = true;
    line = line.substr(0, line.find('#'));
    for (size_t from = line.find_first_not_of(kSpace); from != std::string_view::npos;) {
      const size_t to = line.find_first_of(kSpace, from);
      words_.emplace_back(line.substr(from, to - from));
      from = line.find_first_not_of(kSpace, to);
    }
  }
  return !words_.empty();
}

double TableFile::number(const std::string& word) const {
  char* end = nullptr;
  const double value = std::strtod(word.c_str(), &end);
  if (*end || !std::isfinite(value)) reject("'" + word.substr(0, 40) + "' is not a finite number");
  return value;
}

void TableFile::reject(const std::string& problem) const {
  const std::string place = words_.empty() ? "" : format(", line {}", line_);
  lmp_->error->all(FLERR, format("File '{}'{}: {}. {}", path_, place, problem, layout_));
}

}  // namespace ellipsoids
