// pair_style gayberne/wca in restart and data files.
#include <utility>

#include "comm.h"
#include "pair_gayberne_wca.h"
#include "support/lammps_compat.h"

using namespace LAMMPS_NS;

namespace ellipsoids {

void PairGayBerneWCA::read_bytes(FILE* file, void* to, int size) {
  if (comm->me == 0 && fread(to, size, 1, file) != 1) {
    fault_.record("The restart file ends inside the gayberne/wca settings. Use an earlier one");
  }
  fault_.raise();
  MPI_Bcast(to, size, MPI_BYTE, 0, world);
}

void PairGayBerneWCA::write_restart_settings(FILE* file) {
  fwrite(&settings_, sizeof settings_, 1, file);
  fwrite(&mix_flag, sizeof mix_flag, 1, file);
  fwrite(&contact_, sizeof contact_, 1, file);
}

void PairGayBerneWCA::read_restart_settings(FILE* file) {
  read_bytes(file, &settings_, sizeof settings_);
  const int stored_format = std::exchange(settings_.format, Settings().format);
  if (stored_format < 1 || stored_format > settings_.format) {
    error->all(
        FLERR,
        format("The restart file has gayberne/wca format {}, and this plugin reads up to {}. "
               "Upgrade the plugin",
               stored_format, settings_.format));
  }
  read_bytes(file, &mix_flag, sizeof mix_flag);
  if (stored_format >= 2) read_bytes(file, &contact_, sizeof contact_);
}

void PairGayBerneWCA::write_restart(FILE* file) {
  write_restart_settings(file);
  fwrite(setflag[0], sizeof(int), slots(), file);
  for (int k = 0; k < slots(); ++k) {
    const PairEntry entry = table_.get(k / (types_ + 1), k % (types_ + 1));
    fwrite(&entry, sizeof entry, 1, file);
  }
}

void PairGayBerneWCA::read_restart(FILE* file) {
  read_restart_settings(file);
  allocate();
  read_bytes(file, setflag[0], sizeof(int) * slots());
  std::vector<PairEntry> entries(slots());
  read_bytes(file, entries.data(), sizeof(PairEntry) * slots());
  for (int k = 0; k < slots(); ++k) table_.set(k / (types_ + 1), k % (types_ + 1), entries[k]);
}

void PairGayBerneWCA::write_entry(FILE* file, int i, int j) {
  const PairEntry entry = table_.get(i, j);
  fprintf(file, " %.17g %.17g %.17g %.17g %.17g\n", entry.epsilon, entry.sigma0, entry.shape.a,
          entry.shape.b, entry.shape.side_over_end);
}

void PairGayBerneWCA::write_data(FILE* file) {
  for (int i = 1; i <= types_; ++i) {
    fprintf(file, "%d", i);
    write_entry(file, i, i);
  }
}

void PairGayBerneWCA::write_data_all(FILE* file) {
  for (int i = 1; i <= types_; ++i) {
    for (int j = i; j <= types_; ++j) {
      fprintf(file, "%d %d", i, j);
      write_entry(file, i, j);
    }
  }
}

}  // namespace ellipsoids
