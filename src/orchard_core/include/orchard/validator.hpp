// What a planner needs to know about the world.
#pragma once

#include <cmath>
#include <cstddef>
#include <vector>

namespace orchard {

using State = std::vector<double>;
using Path = std::vector<State>;

class Random;

enum class Glance { kBlocked, kSeemsFree, kProved };

class Validator {
 public:
  virtual ~Validator() = default;
  virtual const State& lower() const = 0;
  virtual const State& upper() const = 0;
  virtual bool state_free(const State& state) const = 0;
  // True only if the whole straight move, ends included, is free.
  virtual bool motion_free(const State& from, const State& to) const = 0;
  // It may offer a quicker look at a move that starts in a free state, which may miss a contact.
  virtual Glance glance(const State& from, const State& to) const {
    return motion_free(from, to) ? Glance::kProved : Glance::kBlocked;
  }
  // How far the state is from anything, in about the units of the space. Zero where that is not known.
  virtual double clearance(const State&) const { return 0; }
  // Where few states are valid, as under a path constraint, it may offer the samples itself.
  virtual bool sample(State&) const { return false; }
  // It may guess at a step that leads out of a tight place. The guess is not checked.
  virtual bool withdraw(const State& /*from*/, Random&, State& /*to*/) const { return false; }
  // Whether a whole turn of this coordinate changes nothing.
  virtual bool wraps(std::size_t) const { return false; }

  bool within_limits(const State& state) const {
    for (std::size_t i = 0; i < state.size(); ++i) {
      if (!(state[i] >= lower()[i] && state[i] <= upper()[i]) && !wraps(i)) return false;
    }
    return true;
  }

  bool path_free(const Path& path) const {
    for (std::size_t i = 1; i < path.size(); ++i) {
      if (!motion_free(path[i - 1], path[i])) return false;
    }
    return path.size() > 1 || (path.size() == 1 && state_free(path[0]));
  }
};

inline double distance(const State& a, const State& b) {
  double sum = 0;
  for (std::size_t i = 0; i < a.size(); ++i) sum += (a[i] - b[i]) * (a[i] - b[i]);
  return std::sqrt(sum);
}

inline State interpolate(const State& a, const State& b, double t) {
  State between(a.size());
  for (std::size_t i = 0; i < a.size(); ++i) between[i] = a[i] + t * (b[i] - a[i]);
  return between;
}

inline double length(const Path& path) {
  double sum = 0;
  for (std::size_t i = 1; i < path.size(); ++i) sum += distance(path[i - 1], path[i]);
  return sum;
}

}  // namespace orchard
