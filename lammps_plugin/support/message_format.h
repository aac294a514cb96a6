// format("step {} moved {:.3g}", step, length): a field is {} or holds a printf format for a
// double. C++17 has no std::format, and LAMMPS's copy of {fmt} is not compiled into its C++20
// builds.
#pragma once

#include <algorithm>
#include <cstdio>
#include <string>
#include <type_traits>

namespace ellipsoids {

template <class Value>
std::string field_text(const Value& value, const std::string& style) {
  if constexpr (std::is_same_v<Value, char>) {
    return std::string(1, value);
  } else if constexpr (std::is_arithmetic_v<Value>) {
    if (std::is_integral_v<Value> && style.empty()) return std::to_string(value);
    char text[64];
    std::snprintf(text, sizeof text, ("%" + (style.empty() ? ".15g" : style)).c_str(),
                  double(value));
    return text;
  } else {
    return value;
  }
}

template <class... Values>
std::string format(const std::string& pattern, const Values&... values) {
  std::string text;
  size_t done = 0;
  [[maybe_unused]] const auto fill_next = [&](const auto& value) {
    const size_t open = pattern.find('{', done), close = pattern.find('}', open);
    if (close == std::string::npos) return;
    const size_t style = std::min(open + 2, close);  // after "{:"
    text += pattern.substr(done, open - done);
    text += field_text(value, pattern.substr(style, close - style));
    done = close + 1;
  };
  (fill_next(values), ...);
  return text + pattern.substr(done);
}

}  // namespace ellipsoids
