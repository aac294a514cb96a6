// A fix that can keep vectors for each atom, through sorting, migration and restart files.
#pragma once

#include <algorithm>
#include <vector>

#include "atom.h"
#include "fix.h"
#include "kernels/wall/outline.h"

namespace ellipsoids {

class FixWithAtomVectors : public LAMMPS_NS::Fix {
 public:
  using Fix::Fix;

  ~FixWithAtomVectors() override {
    if (create_attribute) atom->delete_callback(id, LAMMPS_NS::Atom::GROW);
    if (restart_peratom) atom->delete_callback(id, LAMMPS_NS::Atom::RESTART);
  }

  void grow_arrays(int count) override { atom_vectors_.resize(size_t(count) * per_atom_); }
  void set_arrays(int i) override { std::fill_n(row(i), size(), 0.0); }
  void copy_arrays(int from, int to, int /*deletes*/) override {
    if (from != to) std::copy_n(row(from), size(), row(to));
  }

  int pack_exchange(int i, double* buffer) override {
    std::copy_n(row(i), size(), buffer);
    return size();
  }
  int unpack_exchange(int i, double* buffer) override {
    std::copy_n(buffer, size(), row(i));
    return size();
  }

  // In a restart file, each fix's record for an atom starts with its own length.
  int maxsize_restart() override { return 1 + size(); }
  int size_restart(int /*i*/) override { return 1 + size(); }
  int pack_restart(int i, double* buffer) override {
    buffer[0] = 1 + size();
    return 1 + pack_exchange(i, buffer + 1);
  }
  void unpack_restart(int i, int earlier_records) override {
    if (!restart_peratom) return;  // unlike the fix that wrote the file
    double* record = atom->extra[i];
    for (int n = 0; n < earlier_records; ++n) record += int(record[0]);
    unpack_exchange(i, record + 1);
  }

  double memory_usage() override { return atom_vectors_.size() * sizeof(Vector); }

 protected:
  // Only from the constructor. The vectors of all atoms, present and future, start as zeros.
  void keep_atom_vectors(int per_atom, bool in_restart_files = true) {
    create_attribute = 1;
    restart_peratom = in_restart_files;
    atom->add_callback(LAMMPS_NS::Atom::GROW);
    if (in_restart_files) atom->add_callback(LAMMPS_NS::Atom::RESTART);
    set_vectors_per_atom(per_atom);
  }

  // Until init().
  void set_vectors_per_atom(int count) {
    per_atom_ = count;
    maxexchange = size();
    atom_vectors_.resize(size_t(atom->nmax) * per_atom_);
  }

  std::vector<Vector> atom_vectors_;

 private:
  int size() const { return 3 * per_atom_; }
  double* row(int i) { return per_atom_ ? atom_vectors_[size_t(i) * per_atom_].data() : nullptr; }

  int per_atom_ = 0;
};

}  // namespace ellipsoids
