// Reads a command's arguments. An error points at the word at fault and says what is allowed.
#pragma once

#include <cstdint>
#include <string>

#include "kernels/pair/shape.h"
#include "lammps.h"
#include "variables/setting.h"

namespace ellipsoids {

class Arguments {
 public:
  // `offset` is the number of words that LAMMPS took from the line before passing the rest on.
  Arguments(LAMMPS_NS::LAMMPS* lmp, std::string usage, int count, char** words, int first,
            int offset = 0);

  bool done() const { return next_ >= count_; }
  bool take(const std::string& keyword);
  std::string word(const std::string& name);
  bool number_follows() const;
  uint64_t whole_number(const std::string& name, uint64_t largest);  // from 1
  double number(const std::string& name);
  double positive(const std::string& name);
  double not_negative(const std::string& name);
  Setting setting(const std::string& name);
  bool choice(const std::string& name, const std::string& no, const std::string& yes);
  Shape shape();

  [[noreturn]] void reject_last(const std::string& problem) const;
  [[noreturn]] void reject_next();

 private:
  LAMMPS_NS::LAMMPS* lmp_;
  std::string usage_;
  int count_;
  char** words_;
  int next_, offset_;
};

}  // namespace ellipsoids
