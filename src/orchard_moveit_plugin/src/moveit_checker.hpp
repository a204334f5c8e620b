// A problem as a Validator, by MoveIt's own checks or with the kernel for the collisions.
#pragma once

#include <functional>
#include <memory>

#include "orchard/checker.hpp"
#include "problem.hpp"

namespace orchard::moveit_plugin {

inline constexpr double kShareForProof = 0.2;  // of the allowed time, without a kernel
inline constexpr const char* kOnlySampled = "not proved in the time allowed, but sampled every 5 mm";

// For one thread. The problem must outlive it.
class MoveItChecker final : public Validator {
 public:
  // With a kernel, only the path constraints are left to MoveIt.
  explicit MoveItChecker(const Problem& problem, std::shared_ptr<const Checker> kernel = nullptr);

  const State& lower() const override { return problem_.lower; }
  const State& upper() const override { return problem_.upper; }
  bool wraps(std::size_t joint) const override { return is_continuous(problem_.group->getActiveJointModels()[joint]); }
  bool state_free(const State& state) const override;
  // Without a kernel this only samples the move, so whatever is built from it has to be proved.
  bool motion_free(const State& from, const State& to) const override;
  Glance glance(const State& from, const State& to) const override;
  double clearance(const State& state) const override;
  bool sample(State& state) const override { return sampler && sampler(state); }
  bool withdraw(const State& from, Random& random, State& to) const override {
    return kernel_ && kernel_->withdraw(from, random, to);
  }

  // Whether the path is free all along its length. Without a kernel that is slow to prove, and once `may_prove` says
  // no, the rest is sampled closely instead.
  bool proves(const Path& path) const;
  // Whether MoveIt finds the true shapes clear of each other at the waypoints, of which it skips those within
  // `spacing` metres of the last that it looked at.
  bool confirms(const Path& path, double spacing) const;
  // What is wrong with a state.
  std::string explain(const State& state) const;

  double search_spacing = 0.03;  // the most that any point of the robot moves between samples, in metres
  std::function<bool()> cancelled = [] { return false; };  // from then on, no move is free
  std::function<bool()> may_prove = [] { return true; };
  mutable bool only_sampled = false;  // set by `proves`
  std::function<bool(State&)> sampler;

 private:
  double sweep(const State& from, const State& to) const;
  bool sampled(const State& from, const State& to, double spacing, const std::function<bool(const State&)>& ok) const;
  bool unconstrained() const;
  bool allowed(const State& state) const;
  bool colliding(const State& state, bool padded) const;
  double gap(const State& state) const;

  const Problem& problem_;
  const std::shared_ptr<const Checker> kernel_;
  State levers_;  // the most that any point moves for each unit of a joint's motion
  mutable moveit::core::RobotState placed_;
};

}  // namespace orchard::moveit_plugin
