#include "brownian_options.h"

#include <unistd.h>

#include <algorithm>
#include <cctype>
#include <string_view>

#include "comm.h"
#include "domain.h"
#include "error.h"
#include "support/arguments.h"
#include "support/atoms.h"

namespace ellipsoids {

namespace {

constexpr const char* kUsage =
    "fix ID group brownian/ellipsoid kT|v_name seed gamma_par gamma_perp gamma_rot "
    "[propel F|v_name] [pattern FILE linear|nearest] [torque Mz] [force fx fy fz] "
    "[flow wx wy wz [kappa K]] [rotational_diffusion DR] [tumble RATE] [reverse RATE] [stall M] "
    "[scheme euler|lm] [memory A] [guard LENGTH ANGLE] [substeps M] [limit LENGTH [ANGLE]] "
    "[velocity yes|no] [orient keep|random]";

bool file_mentions(FILE* file, std::initializer_list<std::string_view> words) {
  std::string word;
  bool in_comment = false;
  const auto is_wanted = [&] { return std::find(words.begin(), words.end(), word) != words.end(); };
  char block[4096];
  // pread leaves LAMMPS's place in the file alone, and fails on a pipe.
  for (off_t offset = 0;;) {
    const ssize_t size = pread(fileno(file), block, sizeof block, offset);
    if (size <= 0) return is_wanted();
    offset += size;
    for (const char letter : std::string_view(block, size)) {
      in_comment = letter == '#' || (in_comment && letter != '\n');
      if (!in_comment && (std::isalnum(static_cast<unsigned char>(letter)) || letter == '_')) {
        word += letter;
      } else if (is_wanted()) {
        return true;
      } else {
        word.clear();
      }
    }
  }
}

// LAMMPS does not say which per-atom values a dump, compute or variable reads, but the deck does.
// False if the commands come from a pipe or through the library. Collective.
bool deck_uses_velocities(LAMMPS_NS::LAMMPS* lmp) {
  int found = lmp->comm->me == 0 && lmp->infile &&
              file_mentions(lmp->infile, {"vx", "vy", "vz", "vcm", "vacf"});
  MPI_Bcast(&found, 1, MPI_INT, 0, lmp->world);
  return found;
}

}  // namespace

BrownianOptions read_brownian_options(LAMMPS_NS::LAMMPS* lmp, int count, char** words) {
  require_orientable_atoms(lmp, "Fix brownian/ellipsoid");
  Arguments arguments(lmp, kUsage, count, words, 3);
  BrownianOptions options;
  options.kT = arguments.setting("kT");
  if (options.kT.number < 0) arguments.reject_last("kT must be 0 or more");
  options.seed = arguments.whole_number("the seed", UINT64_MAX);
  options.friction_along = arguments.positive("gamma_par");
  options.friction_across = arguments.positive("gamma_perp");
  options.friction_turn = arguments.positive("gamma_rot");
  bool says_velocity = false;
  while (!arguments.done()) {
    if (arguments.take("propel")) {
      options.propulsion = arguments.setting("the propulsion force");
    } else if (arguments.take("pattern")) {
      options.pattern_file = arguments.word("the pattern file");
      if (options.pattern_file.empty()) arguments.reject_last("the pattern file needs a name");
      options.pattern_interpolates = arguments.choice("pattern", "nearest", "linear");
    } else if (arguments.take("torque")) {
      options.torque = arguments.number("the torque");
    } else if (arguments.take("force")) {
      for (double& component : options.force) component = arguments.number("a force component");
      if (lmp->domain->dimension == 2 && options.force[2] != 0) {
        arguments.reject_last("fz must be 0 in two dimensions");
      }
    } else if (arguments.take("flow")) {
      options.flow = read_flow(lmp, arguments);
    } else if (arguments.take("tumble")) {
      options.tumble_rate = arguments.not_negative("the tumble rate");
    } else if (arguments.take("reverse")) {
      options.reverse_rate = arguments.not_negative("the reversal rate");
    } else if (arguments.take("stall")) {
      options.stall = arguments.positive("the stall torque");
    } else if (arguments.take("scheme")) {
      options.averages_noise = arguments.choice("scheme", "euler", "lm");
      options.asks_for_euler = !options.averages_noise;
    } else if (arguments.take("memory")) {
      options.memory = arguments.not_negative("the memory");
      if (options.memory >= 1) arguments.reject_last("the memory must be less than 1");
    } else if (arguments.take("rotational_diffusion")) {
      options.rotational_diffusion = arguments.not_negative("the rotational diffusion constant");
    } else if (arguments.take("guard")) {
      options.guard.length = arguments.positive("the guard's length");
      options.guard.angle = arguments.positive("the guard's angle");
    } else if (arguments.take("substeps")) {
      options.substeps = arguments.whole_number("substeps", 1'000'000);
    } else if (arguments.take("limit")) {
      options.limit.length = options.limit.angle = arguments.positive("the limit");
      if (arguments.number_follows()) options.limit.angle = arguments.positive("the limit's angle");
    } else if (arguments.take("velocity")) {
      options.sets_velocities = arguments.choice("velocity", "no", "yes");
      says_velocity = true;
    } else if (arguments.take("orient")) {
      options.orients_new_atoms = arguments.choice("orient", "keep", "random");
    } else {
      arguments.reject_next();
    }
  }
  if (!options.pattern_file.empty() && options.propulsion.name.empty()) {
    lmp->error->all(FLERR, "A pattern multiplies the propulsion force. Add 'propel 1', or more");
  }
  if (options.memory > 0) {
    if (options.asks_for_euler || options.limit.length > 0) {
      lmp->error->all(FLERR, "The memory keyword works neither with 'scheme euler' nor with limit");
    }
    options.averages_noise = true;
  }
  if (!says_velocity && deck_uses_velocities(lmp)) {
    options.sets_velocities = true;
    if (lmp->comm->me == 0) {
      lmp->error->warning(FLERR,
                          "This deck uses velocities, so fix brownian/ellipsoid sets them. Their "
                          "noise enters temp, ke and press: take the pressure from 'compute "
                          "pressure NULL virial'. Say 'velocity yes' or 'velocity no' to choose");
    }
  }
  return options;
}

}  // namespace ellipsoids
