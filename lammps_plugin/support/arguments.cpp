#include "arguments.h"

#include <charconv>
#include <cmath>
#include <cstdlib>
#include <utility>

#include "lammps_compat.h"

namespace ellipsoids {

Arguments::Arguments(LAMMPS_NS::LAMMPS* lmp, std::string usage, int count, char** words, int first,
                     int offset)
    : lmp_(lmp),
      usage_(std::move(usage)),
      count_(count),
      words_(words),
      next_(first),
      offset_(offset) {}

bool Arguments::take(const std::string& keyword) {
  if (done() || keyword != words_[next_]) return false;
  ++next_;
  return true;
}

std::string Arguments::word(const std::string& name) {
  if (done()) lmp_->error->all(FLERR, "Missing " + name + ". Usage: " + usage_);
  return words_[next_++];
}

bool Arguments::number_follows() const {
  return !done() && LAMMPS_NS::utils::is_double(words_[next_]);
}

uint64_t Arguments::whole_number(const std::string& name, uint64_t largest) {
  const std::string text = word(name);
  uint64_t value = 0;
  const auto [end, status] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (status != std::errc() || *end || value == 0 || value > largest) {
    reject_last(format("{} must be a whole number from 1 to {}", name, largest));
  }
  return value;
}

double Arguments::number(const std::string& name) {
  const std::string text = word(name);
  const double value = std::strtod(text.c_str(), nullptr);
  if (!LAMMPS_NS::utils::is_double(text) || !std::isfinite(value)) {
    reject_last(name + " must be a finite number");
  }
  return value;
}

double Arguments::positive(const std::string& name) {
  const double value = number(name);
  if (value <= 0) reject_last(name + " must be greater than 0");
  return value;
}

double Arguments::not_negative(const std::string& name) {
  const double value = number(name);
  if (value < 0) reject_last(name + " must be 0 or more");
  return value;
}

Setting Arguments::setting(const std::string& name) {
  if (number_follows()) return {name, number(name)};
  const std::string text = word(name);
  if (text.size() < 3 || text.rfind("v_", 0) != 0) {
    reject_last(name + " must be a finite number or v_name");
  }
  return {name, 0, text.substr(2)};
}

bool Arguments::choice(const std::string& name, const std::string& no, const std::string& yes) {
  const std::string text = word("value of " + name);
  if (text != no && text != yes) reject_last(name + " must be " + no + " or " + yes);
  return text == yes;
}

Shape Arguments::shape() {
  Shape result;
  result.a = positive("the length a");
  result.b = positive("the width b");
  if (result.b > result.a) reject_last("the width b must not exceed the length a");
  return result;
}

void Arguments::reject_last(const std::string& problem) const {
  stop_at_word(
      lmp_, FLERR, offset_ == kNoWord ? offset_ : next_ - 1 + offset_,
      "Bad argument '" + std::string(words_[next_ - 1]) + "': " + problem + ". Usage: " + usage_);
}

void Arguments::reject_next() {
  ++next_;
  reject_last("it is not expected here");
}

}  // namespace ellipsoids
