// A fix that can keep a vector for each atom, through sorting, migration and restart files.
#pragma once

#include <algorithm>
#include <vector>

#include "atom.h"
#include "fix.h"
#include "kernels/wall/wall.h"

namespace ellipsoids {

class FixWithAtomVectors : public LAMMPS_NS::Fix {
 public:
  using Fix::Fix;

  ~FixWithAtomVectors() override {
    if (!restart_peratom) return;
    atom->delete_callback(id, LAMMPS_NS::Atom::GROW);
    atom->delete_callback(id, LAMMPS_NS::Atom::RESTART);
  }

  void grow_arrays(int count) override { atom_vectors_.resize(count); }
  void set_arrays(int i) override { atom_vectors_[i] = {}; }
  void copy_arrays(int from, int to, int /*deletes*/) override {
    atom_vectors_[to] = atom_vectors_[from];
  }

  int pack_exchange(int i, double* buffer) override {
    std::copy_n(atom_vectors_[i].data(), kSize, buffer);
    return kSize;
  }
  int unpack_exchange(int i, double* buffer) override {
    std::copy_n(buffer, kSize, atom_vectors_[i].data());
    return kSize;
  }

  // In a restart file, each fix's record for an atom starts with its own length.
  int maxsize_restart() override { return 1 + kSize; }
  int size_restart(int /*i*/) override { return 1 + kSize; }
  int pack_restart(int i, double* buffer) override {
    buffer[0] = 1 + kSize;
    return 1 + pack_exchange(i, buffer + 1);
  }
  void unpack_restart(int i, int earlier_records) override {
    if (!restart_peratom)
      return;  // the fix that wrote the file kept vectors, but this one does not
    double* record = atom->extra[i];
    for (int n = 0; n < earlier_records; ++n) record += int(record[0]);
    unpack_exchange(i, record + 1);
  }

  double memory_usage() override { return atom_vectors_.size() * sizeof(Vector); }

 protected:
  // From the constructor. The vectors of all atoms, present and future, start as zeros.
  void keep_atom_vectors() {
    restart_peratom = create_attribute = 1;
    maxexchange = kSize;
    atom_vectors_.resize(atom->nmax);
    atom->add_callback(LAMMPS_NS::Atom::GROW);
    atom->add_callback(LAMMPS_NS::Atom::RESTART);
  }

  std::vector<Vector> atom_vectors_;

 private:
  static constexpr int kSize = 3;
};

}  // namespace ellipsoids
