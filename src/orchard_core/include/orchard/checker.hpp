// Collision queries for one robot in one scene. A move that passes is free all along its length.
#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "orchard/robot.hpp"
#include "orchard/scene.hpp"
#include "orchard/validator.hpp"

namespace orchard {

enum class Simd { kPortable, kAvx2 };

// The widest kernel that this processor runs.
Simd best_simd();

struct Contact {
  int link;
  int other_link;  // -1 unless the arm touches itself
  int obstacle;    // -1 if it does
};

// Queries may run on several threads at once. States must have one value for each joint.
class Checker final : public Validator {
 public:
  // `margin` is kept from obstacles, not between links. Throws std::invalid_argument.
  Checker(std::shared_ptr<const Robot> robot, std::shared_ptr<const Scene> scene, double margin,
          Simd simd = best_simd());

  const State& lower() const override { return robot_->lower(); }
  const State& upper() const override { return robot_->upper(); }
  bool state_free(const State& state) const override { return within_limits(state) && !contact(state); }
  bool motion_free(const State& from, const State& to) const override;
  Glance glance(const State& from, const State& to) const override;
  // From the obstacles, to within a few percent, as the joint motion that could use it up.
  double clearance(const State& state) const override;
  bool withdraw(const State& from, Random& random, State& to) const override;
  bool wraps(std::size_t joint) const override { return robot_->joints()[joint].continuous; }

  // One that takes the links for their spheres, and each obstacle for the shape round it. It is quicker in a thicket.
  Checker rough() const;

  // One that also keeps this far between the links that are checked against each other.
  Checker with_self_margin(double margin) const;

  std::vector<bool> states_free(const std::vector<State>& states) const;
  // One of the things that touch in this state, whatever the joint limits.
  std::optional<Contact> contact(const State& state) const;

 private:
  class Query;

  std::shared_ptr<const Robot> robot_;
  std::shared_ptr<const Scene> scene_;
  float margin_, self_margin_ = 0;
  Simd simd_;
  bool exact_ = true;
};

}  // namespace orchard
