// Why this proves a move. Seen from the other body, no point of a link accelerates by more than a. So over a step h it
// stays within a*h^2/8 of the line between its places at the two ends, and those lines all lie in the hull of the link
// at both. If that hull keeps the margin and a*h^2/8 more, the step is free. If not, its two halves are tried.
#include "closer_look.hpp"

#include <algorithm>

#include "sweep.hpp"

namespace orchard {
namespace {

constexpr int kMostSteps = 2000;  // for one pair in one move. A move that needs more all but touches, and is refused.
// Of a*h^2/8, in metres. A step that bulges more than the first is halved untried, and with more than the second it
// gets only a quick look.
constexpr double kMostBulge = 0.02, kCarefulBulge = 0.002;

Pose pose_along(const Capsule& capsule) {
  const Vector axis = vector_of(capsule.axis);
  Pose pose;
  pose.origin = vector_of(capsule.start) + axis * 0.5;
  if (norm(axis) == 0) return pose;
  const Vector z = unit(axis), x = any_across(z);
  return {{x, cross(z, x), z}, pose.origin};
}

Convex convex_of(const Capsule& capsule, Form form) {
  const double half_length = norm(vector_of(capsule.axis)) / 2, radius = capsule.radius;
  const double rounding = 2e-7 * (norm(vector_of(capsule.start)) + half_length);  // of its ends, in single precision
  if (form == Form::kCylinder) return {Convex::Kind::kCylinder, {radius, radius, half_length}, rounding};
  if (form == Form::kCube) return {Convex::Kind::kBox, Vector{1, 1, 1} * (radius / std::sqrt(3.0)), rounding};
  return {Convex::Kind::kBox, {0, 0, half_length}, radius};
}

Convex convex_of(const Box& box, Form form, double apex) {
  const Vector half = vector_of(box.half);
  if (form == Form::kCylinder) return {Convex::Kind::kCylinder, half};
  if (form == Form::kCone) return {Convex::Kind::kCone, half};
  // A triangle's box is only as thick as the allowance for rounding, which moves its corners along every axis.
  if (form == Form::kTriangle) return {Convex::Kind::kTriangle, half, 3 * half.z, apex};
  return {Convex::Kind::kBox, half};
}

}  // namespace

CloserLook::Pair& CloserLook::pair_for(const kernel::Doubt& doubt, float margin) {
  const int obstacle = doubt.capsule ? doubt.capsule->id : doubt.box ? doubt.box->id : -1;
  const std::int64_t other = obstacle < 0 ? doubt.other_link : std::int64_t{kMaxLinks} + obstacle;
  const auto [entry, is_new] = known_.try_emplace(other * kMaxLinks + doubt.link, pairs_.size());
  if (!is_new) return pairs_[entry->second];

  Pair& pair = pairs_.emplace_back(Pair{doubt.link, doubt.other_link, obstacle, {}, {}, margin});
  if (doubt.capsule) {
    pair.shape = piece_of(convex_of(*doubt.capsule, scene_.forms()[obstacle]));
    pair.pose = pose_along(*doubt.capsule);
  } else if (const Box* box = doubt.box) {
    pair.shape = piece_of(convex_of(*box, scene_.forms()[obstacle], scene_.apex(obstacle)));
    pair.pose = {{vector_of(box->axes[0]), vector_of(box->axes[1]), vector_of(box->axes[2])}, vector_of(box->centre)};
  }
  return pair;
}

void CloserLook::forget() {
  if (pairs_.empty()) return;
  pairs_.clear();
  known_.clear();
}

bool CloserLook::proves(const double* from, const double* change) const {
  return std::all_of(pairs_.begin(), pairs_.end(), [&](const Pair& pair) { return proves(pair, from, change); });
}

bool CloserLook::proves(const Pair& pair, const double* from, const double* change) const {
  const Link& link = robot_.link(pair.link);
  double speed = 0, acceleration = 0;
  for (int j = link.frame - 1; j >= still_frame(pair); --j) {
    add_joint_motion<double>(speed, acceleration, std::abs(change[j]), link.lever[j], robot_.joints()[j].prismatic);
  }
  const auto pose_at = [&](double time) {
    double state[kMaxJoints];
    for (int j = 0; j < link.frame; ++j) state[j] = from[j] + time * change[j];
    return carrier(pair, state);
  };

  struct Step {
    double first, last;
    Placement ends;
  };
  const double first = std::max(pair.first, 0.f), last = std::min(pair.last, 1.f);
  // Coarsely first, so that a blocked move fails early.
  std::vector<Step> steps{{first, last, {{pose_at(first), pose_at(last)}, 2}}};
  for (std::size_t next = 0; next < steps.size(); ++next) {
    Step step = steps[next];
    step.ends.bulge = acceleration * (step.last - step.first) * (step.last - step.first) / 8;
    const Look look = step.ends.bulge > kCarefulBulge ? Look::kQuick : Look::kCareful;
    const Verdict verdict = step.ends.bulge > kMostBulge ? Verdict::kTouching : judge(pair, step.ends, look);
    if (verdict == Verdict::kApart) continue;
    const double middle = (step.first + step.last) / 2;
    const Pose between = pose_at(middle);
    if (steps.size() > kMostSteps || (verdict == Verdict::kTouching && !free(pair, between))) return false;
    steps.push_back({step.first, middle, {{step.ends.poses[0], between}, 2}});
    steps.push_back({middle, step.last, {{between, step.ends.poses[1]}, 2}});
  }
  return true;
}

bool CloserLook::free(const Pair& pair, const Pose& carried) const {
  return judge(pair, {{carried}, 1}, Look::kCareful) == Verdict::kApart;
}

int CloserLook::still_frame(const Pair& pair) const {
  return pair.obstacle < 0 ? robot_.link(pair.other_link).frame : 0;
}

Pose CloserLook::carrier(const Pair& pair, const double* state) const {
  Pose pose;
  for (int j = still_frame(pair); j < robot_.link(pair.link).frame; ++j) pose = robot_.next_frame(pose, j, state[j]);
  return pose;
}

Verdict CloserLook::judge(const Pair& pair, const Placement& carried, Look look) const {
  for (const Part& part : robot_.link(pair.link).parts) {
    const auto against = [&](const auto& shape, const Pose& pose) {
      Placement placement = carried;
      for (int k = 0; k < carried.count; ++k) placement.poses[k] = pose.inverse() * carried.poses[k] * part.pose;
      return compare(shape, *part.solid, placement, pair.margin, look);
    };
    if (pair.obstacle >= 0) {
      if (const Verdict verdict = against(pair.shape, pair.pose); verdict != Verdict::kApart) return verdict;
      continue;
    }
    for (const Part& other : robot_.link(pair.other_link).parts) {
      if (const Verdict verdict = against(*other.solid, other.pose); verdict != Verdict::kApart) return verdict;
    }
  }
  return Verdict::kApart;
}

}  // namespace orchard
