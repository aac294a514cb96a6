// Unit tests of the decisions of fix dt/ellipsoid, without LAMMPS. The argument names one of them.
#include <cstdio>
#include <map>
#include <random>
#include <string>

#include "step/clock.h"
#include "step/feedback.h"
#include "step/limits.h"

using namespace ellipsoids;

namespace {

int failures = 0;

#define CHECK(condition) \
  if (!(condition) && ++failures < 10) std::printf("line %d: %s\n", __LINE__, #condition)

bool is_near(double found, double expected, double share = 1e-12) {
  return std::abs(found - expected) <= share * std::abs(expected);
}

std::mt19937 generator(1);

double log_uniform(double low, double high) {
  return low * std::pow(high / low, std::uniform_real_distribution<>()(generator));
}

Conditions paper(double pe) {
  Kind kind = {0.9555686, 1.0944329, 0.5016421, 7.937005 / pe, 7.937005 / pe / 0.5016421, 24};
  kind.repellers = {{1, 1, {1.587401, 0.793701}}};
  return {{kind}, 2, 0.2, 128};
}

// The energy per particle, and the share of the free speed that is lost.
Conditions crowd(double pe, double energy, double loss) {
  Conditions conditions = paper(pe);
  conditions.collisions = {energy, 602.8, 602.8 * loss};
  return conditions;
}

void clock_ends_on_every_multiple() {
  for (int trial = 0; trial < 200; ++trial) {
    const double interval = log_uniform(1e-9, 1e3);
    Clock clock(interval, 0);
    double sum = 0;
    for (int multiples = 0; multiples < 5;) {
      const double longest = interval * log_uniform(0.003, 0.3);
      clock.plan(longest);
      CHECK(clock.dt() <= longest * (1 + 1e-11));
      sum += clock.dt();
      clock.take_step();
      CHECK(is_near(clock.time(), sum, 1e-11));
      if (clock.is_on_multiple()) CHECK(clock.time() == ++multiples * interval);
      CHECK(clock.time() < (multiples + 1) * interval);
    }
  }
}

void clock_keeps_its_plan_and_stops_where_asked() {
  Clock clock(0.1, 0.3);
  CHECK(clock.is_on_multiple() && clock.now().intervals == 3);
  CHECK(clock.plan(0.03) && is_near(clock.dt(), 0.025));
  clock.take_step();
  CHECK(!clock.plan(0.03));
  const Moment stop = moment_of(0.37, 0.1);
  CHECK(clock.plan(0.03, &stop) && is_near(clock.dt(), 0.0225));
  clock.take_step();
  CHECK(!clock.has_reached(0.37));
  clock.take_step();
  CHECK(clock.has_reached(0.37) && !clock.is_on_multiple());
}

// In a crowd the caps grow with about the twelfth power of the step.
void feedback_settles_at_its_target() {
  for (const double target : {0.05, 5.0, 500.0}) {
    Feedback feedback;
    double sum = 0;
    for (int look = 0; look < 60000; ++look) {
      const double expected = target * std::pow(feedback.share() / 0.3, 12);
      const int capped = std::poisson_distribution<>(std::min(expected, 1e8))(generator);
      feedback.look(capped, target);
      if (look >= 10000) sum += capped;
    }
    CHECK(is_near(sum / 50000, target, 0.2));
    CHECK(is_near(feedback.share(), 0.3, 0.15));
  }
}

void feedback_starts_low_falls_at_once_and_recovers() {
  Feedback feedback;
  const auto repeat = [&](int looks, double capped) {
    for (int look = 0; look < looks; ++look) feedback.look(capped, 1);
    return feedback.share();
  };
  CHECK(feedback.share() < 0.15);
  CHECK(repeat(45, 0) == 1);
  CHECK(repeat(7, 200) < 0.52);
  CHECK(repeat(2000, 0) == 1);
  CHECK(!feedback.has_given_up());
  repeat(100, 200);
  CHECK(feedback.has_given_up());
}

void peak_lasts_a_whole_period() {
  Peak peak;
  peak.see(9);
  peak.start_period();
  peak.see(1);
  CHECK(peak.value() == 9);
  peak.start_period();
  CHECK(peak.value() == 1);
}

// The steps at which the bias of the paper's particles was measured.
void limits_of_the_paper() {
  for (const auto& [pe, step] : {std::pair(2, 1.6e-4), {4, 2.4e-4}, {16, 4.1e-4}, {128, 4.6e-4}}) {
    const Pace pace = pace_within(limits_of(paper(pe)), 1);
    CHECK(is_near(pace.dt, step) && pace.memory == 0);
  }
  const Conditions conditions = paper(4);
  const StepBound guard = guard_for(conditions.kinds[0], conditions);
  CHECK(is_near(guard.length, 0.1, 1e-5) && is_near(guard.angle, 0.2, 1e-5));
}

void limits_fall_with_heat_and_drive() {
  for (int trial = 0; trial < 500; ++trial) {
    Conditions mild = paper(log_uniform(0.1, 1000));
    mild.kinds[0].drive = log_uniform(0.1, 1000);
    Conditions harsh = mild;
    (trial % 2 ? harsh.kinds[0].kT : harsh.kinds[0].drive) *= log_uniform(1, 10);
    CHECK(limits_of(harsh).plain <= limits_of(mild).plain);
    Conditions both = mild;
    both.kinds.push_back(harsh.kinds[0]);
    CHECK(limits_of(both).plain == limits_of(harsh).plain);
  }
}

void memory_is_for_cold_crowds() {
  const auto memory = [](const Conditions& conditions, double share) {
    return pace_within(limits_of(conditions), share).memory;
  };
  CHECK(memory(crowd(32, 5, 0.5), 0.2) >= 0.4);
  CHECK(memory(crowd(2, 2.2, 0.5), 0.7) == 0);
  CHECK(memory(crowd(128, 0.09, 0.08), 1) == 0);
  CHECK(memory(crowd(8, 0.3, 0.15), 0.5) == 0);
  CHECK(memory(paper(128), 0.2) == 0);
}

void pace_stays_stable_and_within_every_limit() {
  for (int trial = 0; trial < 2000; ++trial) {
    Limits limits = {1, log_uniform(1, 5), log_uniform(0.01, 10)};
    const double share = log_uniform(1e-3, 1);
    const auto [dt, memory] = pace_within(limits, share);
    const double growth = (1 + memory) / (1 - memory);
    CHECK(is_near(dt / growth, share) && memory >= 0 && memory <= 0.6);
    CHECK(dt <= limits.with_memory * (1 + 1e-12));
    CHECK(memory == 0 || dt * growth / 2 <= limits.lag * (1 + 1e-12));
  }
}

}  // namespace

int main(int /*count*/, char** words) {
#define TEST(name) \
  {                \
    #name, name    \
  }
  const std::map<std::string, void (*)()> tests = {
      TEST(clock_ends_on_every_multiple),
      TEST(clock_keeps_its_plan_and_stops_where_asked),
      TEST(feedback_settles_at_its_target),
      TEST(feedback_starts_low_falls_at_once_and_recovers),
      TEST(peak_lasts_a_whole_period),
      TEST(limits_of_the_paper),
      TEST(limits_fall_with_heat_and_drive),
      TEST(memory_is_for_cold_crowds),
      TEST(pace_stays_stable_and_within_every_limit)};
  tests.at(words[1])();
  return failures > 0;
}
