// Output at given times. LAMMPS schedules by step numbers, which are not known ahead when dt
// varies.
#pragma once

#include <cstdio>
#include <memory>
#include <string>

#include "clock.h"
#include "support/arguments.h"

namespace ellipsoids {

// At the end of a step, works out anew on which step each `dump_modify every/time` is due. LAMMPS
// adds up their times, and by rounding it can be one step late, or write a frame twice.
void schedule_timed_dumps(LAMMPS_NS::LAMMPS* lmp, double time_before, double time, double next_dt);

// Like fix print, on the multiples of a time.
class TimedPrint {
 public:
  // Reads PERIOD FILE TEXT [TITLE], and opens the file.
  TimedPrint(LAMMPS_NS::LAMMPS* lmp, Arguments& arguments, double interval);

  bool is_due(const Clock& clock) const {
    return clock.is_on_multiple() && clock.now().intervals % intervals_per_line_ == 0;
  }
  void write();

 private:
  void write_line(const std::string& line);

  LAMMPS_NS::LAMMPS* lmp_;
  int64_t intervals_per_line_ = 1;
  std::string path_, text_;
  std::unique_ptr<FILE, int (*)(FILE*)> file_{nullptr, std::fclose};
};

}  // namespace ellipsoids
