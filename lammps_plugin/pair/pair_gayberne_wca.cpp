#include "pair_gayberne_wca.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "comm.h"

using namespace LAMMPS_NS;

namespace ellipsoids {

namespace {

// The shapes whose Gaussian overlap is the additive contact of i and j. With λ = d_i/(d_i + d_j)
// for the diameters d of the spheres of equal volume, they are scaled by 1/√(2λ) and 1/√(2 − 2λ).
std::pair<Shape, Shape> additive_shapes(const Shape& i, const Shape& j) {
  const double mean = (i.volume_diameter() + j.volume_diameter()) / 2;
  const auto scaled = [&](const Shape& shape) {
    const double factor = std::sqrt(mean / shape.volume_diameter());
    return Shape{factor * shape.a, factor * shape.b};
  };
  return {scaled(i), scaled(j)};
}

// The largest relative difference between the two contacts, over tips and sides that meet head on.
double gaussian_contact_error(const Shape& i, const Shape& j) {
  const auto [i_added, j_added] = additive_shapes(i, j);
  double error = 0;
  for (const auto axis_i : {&Shape::a, &Shape::b}) {
    for (const auto axis_j : {&Shape::a, &Shape::b}) {
      const double ratio =
          std::hypot(i.*axis_i, j.*axis_j) / std::hypot(i_added.*axis_i, j_added.*axis_j);
      error = std::max(error, std::abs(ratio - 1));
    }
  }
  return error;
}

}  // namespace

PairGayBerneWCA::PairGayBerneWCA(LAMMPS* lmp)
    : PairEllipsoid(lmp,
                    {"gayberne/wca", Body::kSpheroid,
                     "[nu NU] [mu MU] [precision double|mixed] [contact gaussian|additive]",
                     "a b [side_over_end]", "side_over_end", /*restart_format=*/2,
                     ". Relax the start with a sigma0 larger than a and the limit keyword of fix "
                     "brownian/ellipsoid; or, if the start was relaxed, use a smaller timestep"}) {}

void PairGayBerneWCA::reset_keywords() {
  nu_ = 1;
  mu_ = 0;
  contact_ = Contact::kUnstated;
}

bool PairGayBerneWCA::read_keyword(Arguments& arguments) {
  if (arguments.take("nu")) {
    nu_ = arguments.number("nu");
  } else if (arguments.take("mu")) {
    mu_ = arguments.number("mu");
  } else if (arguments.take("contact")) {
    const bool is_additive = arguments.choice("contact", "gaussian", "additive");
    contact_ = is_additive ? Contact::kAdditive : Contact::kGaussian;
  } else {
    return false;
  }
  return true;
}

void PairGayBerneWCA::write_keywords(FILE* file) {
  fwrite(&nu_, sizeof nu_, 1, file);
  fwrite(&mu_, sizeof mu_, 1, file);
  fwrite(&mix_flag, sizeof mix_flag, 1, file);
  fwrite(&contact_, sizeof contact_, 1, file);
}

void PairGayBerneWCA::read_keywords(FILE* file, int restart_format) {
  read_bytes(file, &nu_, sizeof nu_);
  read_bytes(file, &mu_, sizeof mu_);
  read_bytes(file, &mix_flag, sizeof mix_flag);
  if (restart_format >= 2) read_bytes(file, &contact_, sizeof contact_);
}

// χ' = (k − 1)/(k + 1) with k = side_over_end^(1/μ)
double PairGayBerneWCA::well_chi(const PairEntry& particle) const {
  return mu_ == 0 ? 0 : std::tanh(std::log(particle.extra) / (2 * mu_));
}

PairKind PairGayBerneWCA::make_kind(const PairEntry& pair, const PairEntry& i,
                                    const PairEntry& j) const {
  const auto [first, second] = contact_ == Contact::kAdditive ? additive_shapes(shape(i), shape(j))
                                                              : std::pair(shape(i), shape(j));
  if (nu_ == 1 && mu_ == 0) {
    return PairKind(GayBerneWca<true>(first, second, pair.epsilon, pair.sigma0));
  }
  return PairKind(GayBerneWca<false>(first, second, pair.epsilon, pair.sigma0,
                                     {nu_, mu_, well_chi(i), well_chi(j)}));
}

bool PairGayBerneWCA::is_isotropic(const PairEntry& particle) const {
  return particle.a == particle.b && well_chi(particle) == 0;
}

void PairGayBerneWCA::check_pair(int i, int j) {
  if (std::abs(well_chi(entry_of_type(i, j))) > 1 - 1e-9) {
    stop(lmp, FLERR,
         format("side_over_end^(1/mu) of type {} is too far from 1. Use a ratio nearer 1, or a "
                "larger mu",
                i));
  }
  if (contact_ != Contact::kUnstated || has_warned_of_contact_) return;
  const double excess = gaussian_contact_error(shape_of(i, j), shape_of(j, i));
  if (excess <= 0.1 || entry(i, j).epsilon == 0) return;
  has_warned_of_contact_ = true;
  if (comm->me != 0) return;
  error->warning(FLERR,
                 format("Types {} and {} differ so much in size that their contact distance is "
                        "{:.0f} % off. Add 'contact additive' to pair_style gayberne/wca to have "
                        "them touch where their surfaces do, or 'contact gaussian' to keep this",
                        i, j, 100 * excess));
}

}  // namespace ellipsoids
