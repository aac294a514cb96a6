#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/vector.h>

#include "rows.h"

namespace nb = nanobind;
using Columns = nb::ndarray<double, nb::ndim<2>, nb::c_contig, nb::device::cpu>;

namespace {

nb::tuple skip_rows(const nb::bytes& text, std::size_t start, std::size_t rows) {
  const auto extent =
      pyorch::skip_rows(std::string_view(text.c_str(), text.size()).substr(start), rows);
  return nb::make_tuple(extent.bytes, extent.rows, extent.lines, extent.at_item);
}

std::optional<std::size_t> parse_rows(const nb::bytes& text, const std::vector<int>& slots,
                                      const Columns& out) {
  for (const int slot : slots) {
    if (slot >= static_cast<int>(out.shape(0))) throw nb::index_error("slot out of range");
  }
  return pyorch::parse_rows({text.c_str(), text.size()}, slots, out.shape(1), out.data());
}

}  // namespace

NB_MODULE(_rows, module) {  // NOLINT(performance-unnecessary-value-param)
  module.def("skip_rows", &skip_rows);
  module.def("parse_rows", &parse_rows, nb::arg("text"), nb::arg("slots"),
             nb::arg("out").noconvert());
}
