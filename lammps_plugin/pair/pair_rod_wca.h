// pair_style rod/wca: see docs/reference/pair_rod_wca.md.
#pragma once

#include "pair_ellipsoid.h"

namespace ellipsoids {

class PairRodWCA : public PairEllipsoid {
 public:
  explicit PairRodWCA(LAMMPS_NS::LAMMPS* lmp)
      : PairEllipsoid(
            lmp, {"rod/wca", Body::kRod, "[taper T] [precision double|mixed]", "length width",
                  /*extra=*/"", /*restart_format=*/1,
                  ": their axes cross, or nearly do. Start from rods that do not cross, such as a "
                  "lattice or spheres grown by fix adapt; or, if they did not, use a smaller "
                  "timestep, or a sigma0 no larger than the width"}) {}

 private:
  // Above the largest, the taper alone could make crossed rods seem apart.
  static constexpr double kDefaultTaper = 0.05, kLargestTaper = 0.25;

  void reset_keywords() override { taper_ = kDefaultTaper; }

  bool read_keyword(Arguments& arguments) override {
    if (!arguments.take("taper")) return false;
    taper_ = arguments.not_negative("taper");
    if (taper_ > kLargestTaper) arguments.reject_last("taper must be at most 0.25");
    return true;
  }

  void write_keywords(FILE* file) override {
    fwrite(&taper_, sizeof taper_, 1, file);
    fwrite(&mix_flag, sizeof mix_flag, 1, file);
  }

  void read_keywords(FILE* file, int /*restart_format*/) override {
    read_bytes(file, &taper_, sizeof taper_);
    read_bytes(file, &mix_flag, sizeof mix_flag);
  }

  Shape shape(const PairEntry& particle) const override {
    return {particle.a, particle.b, Body::kRod, taper_};
  }

  PairKind make_kind(const PairEntry& pair, const PairEntry& i, const PairEntry& j) const override {
    return PairKind(RodWca(shape(i), shape(j), pair.epsilon, pair.sigma0));
  }

  double taper_ = kDefaultTaper;
};

}  // namespace ellipsoids
