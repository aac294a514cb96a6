// A fix's global state in a restart file: a plain struct whose first member is `int64_t version`.
#pragma once

#include <cstdint>
#include <cstdio>
#include <cstring>
#include <string>
#include <type_traits>

#include "lammps_compat.h"

namespace ellipsoids {

template <class Record>
void write_record(LAMMPS_NS::LAMMPS* lmp, const Record& record, FILE* file) {
  static_assert(std::is_trivially_copyable_v<Record>);
  if (lmp->comm->me != 0) return;
  const int size = sizeof record;
  std::fwrite(&size, sizeof size, 1, file);
  std::fwrite(&record, sizeof record, 1, file);
}

// `record` comes with the version that this plugin reads.
template <class Record>
void read_record(LAMMPS_NS::LAMMPS* lmp, const std::string& style, const char* bytes,
                 Record& record) {
  int64_t version = 0;
  std::memcpy(&version, bytes, sizeof version);
  if (version != record.version) {
    stop(lmp, FLERR,
         format("The restart file holds {} in format {}, but this plugin reads format {}. Use the "
                "newer plugin that wrote it",
                style, version, record.version));
  }
  std::memcpy(&record, bytes, sizeof record);
}

}  // namespace ellipsoids
