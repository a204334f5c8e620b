#include "moveit_checker.hpp"

#include <geometric_shapes/shape_operations.h>

namespace orchard::moveit_plugin {
namespace {

// In metres.
constexpr double kLeastStride = 2e-4;  // of a proof; where the gap is less, a graze of half this could be missed
constexpr double kCloseSpacing = 0.005;
constexpr double kFarEnough = 0.1;  // distances are not measured beyond it

double extent(const std::vector<shapes::ShapeConstPtr>& shapes, const EigenSTL::vector_Isometry3d& poses) {
  double farthest = 0;
  for (std::size_t i = 0; i < shapes.size(); ++i) {
    Eigen::Vector3d centre;
    double radius;
    shapes::computeShapeBoundingSphere(shapes[i].get(), centre, radius);
    farthest = std::max(farthest, (poses[i] * centre).norm() + radius);
  }
  return farthest;
}

// How far the link, and all that it carries, can reach from the link's origin.
double reach(const moveit::core::LinkModel* link, const Problem& problem) {
  double farthest = extent(link->getShapes(), link->getCollisionOriginTransforms());
  std::vector<const moveit::core::AttachedBody*> attached;
  problem.start.getAttachedBodies(attached, link);
  for (const auto* body : attached) {
    farthest = std::max(farthest, extent(body->getShapes(), body->getShapePosesInLinkFrame()));
  }
  const auto& environment = *problem.scene->getCollisionEnv();
  farthest = farthest * std::max(1.0, environment.getLinkScale(link->getName())) +
             2 * environment.getLinkPadding(link->getName());
  for (const moveit::core::JointModel* joint : link->getChildJointModels()) {
    const moveit::core::LinkModel* child = joint->getChildLinkModel();
    double offset = child->getJointOriginTransform().translation().norm();
    if (joint->getType() == moveit::core::JointModel::PRISMATIC) {
      offset += std::max(-joint->getVariableBounds()[0].min_position_, joint->getVariableBounds()[0].max_position_);
    }
    farthest = std::max(farthest, offset + reach(child, problem));
  }
  return farthest;
}

double lever(const moveit::core::JointModel* joint, const Problem& problem) {
  const bool slides = joint->getType() == moveit::core::JointModel::PRISMATIC;
  double sum = slides ? 1 : reach(joint->getChildLinkModel(), problem);
  for (const auto* follower : joint->getMimicRequests()) {
    sum += std::abs(follower->getMimicFactor()) * lever(follower, problem);
  }
  return sum;
}

}  // namespace

MoveItChecker::MoveItChecker(const Problem& problem, std::shared_ptr<const Checker> kernel)
    : problem_(problem), kernel_(std::move(kernel)), placed_(problem.start) {
  for (const auto* joint : problem.group->getActiveJointModels()) levers_.push_back(lever(joint, problem));
}

bool MoveItChecker::state_free(const State& state) const {
  return within_limits(state) && allowed(state) && (kernel_ ? kernel_->state_free(state) : !colliding(state, true));
}

bool MoveItChecker::motion_free(const State& from, const State& to) const {
  if (kernel_) {
    return !cancelled() && kernel_->motion_free(from, to) &&
           (unconstrained() || sampled(from, to, search_spacing, [this](const State& s) { return allowed(s); }));
  }
  return sampled(from, to, search_spacing, [this](const State& s) { return !cancelled() && state_free(s); });
}

Glance MoveItChecker::glance(const State& from, const State& to) const {
  if (!kernel_ || !unconstrained()) return Validator::glance(from, to);
  return cancelled() ? Glance::kBlocked : kernel_->glance(from, to);
}

// OMPL's clearance() is no use here, since in MoveIt it leaves out the world.
double MoveItChecker::clearance(const State& state) const {
  if (kernel_) return kernel_->clearance(state);
  problem_.write(state, placed_);
  return std::max(0.0, problem_.scene->distanceToCollision(placed_)) /
         *std::max_element(levers_.begin(), levers_.end());
}

// Each stride is too short to use up the gap that it starts with.
bool MoveItChecker::proves(const Path& path) const {
  if (kernel_) return path_free(path);
  const auto free_in_time = [this](const State& state) { return !cancelled() && state_free(state); };
  for (std::size_t i = 1; i < path.size(); ++i) {
    const double span = sweep(path[i - 1], path[i]);
    for (double along = 0; along < span;) {
      const State state = interpolate(path[i - 1], path[i], along / span);
      if (!may_prove()) {
        only_sampled = true;
        if (sampled(state, path[i], kCloseSpacing, free_in_time)) break;
        return false;
      }
      if (!free_in_time(state)) return false;
      along += std::max(gap(state), kLeastStride);
    }
  }
  return state_free(path.back());
}

bool MoveItChecker::confirms(const Path& path, double spacing) const {
  double since_last = INFINITY;
  for (std::size_t i = 0; i < path.size(); ++i) {
    if (i > 0) since_last += sweep(path[i - 1], path[i]);
    if (since_last < spacing && i + 1 < path.size()) continue;
    if (colliding(path[i], false)) return false;
    since_last = 0;
  }
  return true;
}

std::string MoveItChecker::explain(const State& state) const {
  if (!within_limits(state)) return "a joint is outside its limits";
  if (!allowed(state)) return "a path constraint is not met";
  collision_detection::CollisionRequest request;
  collision_detection::CollisionResult result;
  request.group_name = problem_.group->getName();
  request.contacts = true;
  problem_.write(state, placed_);
  problem_.scene->checkCollision(request, result, placed_);
  if (result.contacts.empty()) return "";
  return result.contacts.begin()->first.first + " touches " + result.contacts.begin()->first.second;
}

double MoveItChecker::sweep(const State& from, const State& to) const {
  double sum = 0;
  for (std::size_t j = 0; j < levers_.size(); ++j) sum += levers_[j] * std::abs(to[j] - from[j]);
  return sum;
}

// The end first, and then ever more finely, so that a blocked move fails early.
bool MoveItChecker::sampled(const State& from, const State& to, double spacing,
                            const std::function<bool(const State&)>& ok) const {
  const int steps = static_cast<int>(sweep(from, to) / spacing) + 1;
  if (!ok(to) || !ok(from)) return false;
  for (int stride = 1 << static_cast<int>(std::log2(steps)); stride > 0; stride /= 2) {
    for (int step = stride; step < steps; step += 2 * stride) {
      if (!ok(interpolate(from, to, static_cast<double>(step) / steps))) return false;
    }
  }
  return true;
}

bool MoveItChecker::unconstrained() const {
  return problem_.constraints.empty() && !problem_.scene->getStateFeasibilityPredicate();
}

bool MoveItChecker::allowed(const State& state) const {
  problem_.write(state, placed_);
  return problem_.constraints.decide(placed_).satisfied && problem_.scene->isStateFeasible(placed_);
}

bool MoveItChecker::colliding(const State& state, bool padded) const {
  collision_detection::CollisionRequest request;
  collision_detection::CollisionResult result;
  request.group_name = problem_.group->getName();
  request.pad_environment_collisions = padded;
  problem_.write(state, placed_);
  problem_.scene->checkCollision(request, result, placed_);
  return result.collision;
}

// Of the true shapes: the padding is kept at the samples, and is the room for what lies between them.
double MoveItChecker::gap(const State& state) const {
  collision_detection::DistanceRequest request;
  collision_detection::DistanceResult to_world, to_self;
  request.group_name = problem_.group->getName();
  request.enableGroup(problem_.scene->getRobotModel());
  request.acm = &problem_.scene->getAllowedCollisionMatrix();
  request.distance_threshold = kFarEnough;
  problem_.write(state, placed_);
  problem_.scene->getCollisionEnvUnpadded()->distanceRobot(request, to_world, placed_);
  problem_.scene->getCollisionEnvUnpadded()->distanceSelf(request, to_self, placed_);
  return std::min({to_world.minimum_distance.distance, to_self.minimum_distance.distance, kFarEnough});
}

}  // namespace orchard::moveit_plugin
