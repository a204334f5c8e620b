// The two sampling planners as ompl::base::Planner. Only code that includes this needs OMPL.
#pragma once

#include <ompl/base/OptimizationObjective.h>
#include <ompl/base/Planner.h>
#include <ompl/base/goals/GoalLazySamples.h>
#include <ompl/geometric/PathGeometric.h>
#include <ompl/util/RandomNumbers.h>

#include <deque>
#include <memory>
#include <type_traits>

#include "orchard/dr_irrt_star_gc.hpp"
#include "orchard/ompl_space.hpp"
#include "orchard/tsp_rrt.hpp"

namespace orchard {

// It returns the first path, unless budget_ms is set or the problem has an objective. With an objective it
// shortens the path until that is satisfied or time is up. It plans from the first valid start.
template <class Kind>
class OmplPlanner final : public ompl::base::Planner {
 public:
  explicit OmplPlanner(const ompl::base::SpaceInformationPtr& si) : ompl::base::Planner(si, Kind::kName) {
    specs_.recognizedGoal = ompl::base::GOAL_SAMPLEABLE_REGION;
    specs_.optimizingPaths = std::is_same_v<Kind, DrIrrtStarGc>;
    const auto declare = [this](const char* name, auto& value) {
      using Value = std::decay_t<decltype(value)>;
      params_.template declareParam<Value>(name, [&value](Value v) { value = v; }, [&value] { return value; });
    };
    settings_.each(declare);
    declare("budget_ms", budget_ms_);
    declare("seed", seed_);
  }

  // Checks with this, such as the collision kernel, in place of the space information's own checks.
  void setValidator(std::shared_ptr<const Validator> validator) {
    clear();
    given_validator_ = std::move(validator);
  }

  // Throws std::invalid_argument for a parameter that is out of range.
  void checkSettings() const {
    settings_.check();
    require_within("budget_ms", budget_ms_, 0, 3.6e6);
  }

  // As the validator checked it: a coordinate that wraps runs on past its bounds.
  Path bestPath() const { return planner_ ? planner_->best_path() : Path(); }

  void clear() override {
    ompl::base::Planner::clear();
    planner_.reset();
    validator_.reset();
    exported_.clear();
    goal_count_ = 0;
  }

  ompl::base::PlannerStatus solve(const ompl::base::PlannerTerminationCondition& stop) override {
    using Status = ompl::base::PlannerStatus;
    checkValidity();
    if (!pdef_->getGoal()->hasType(ompl::base::GOAL_SAMPLEABLE_REGION)) return Status::UNRECOGNIZED_GOAL_TYPE;
    if (!planner_ && !begin()) return Status::INVALID_START;
    const auto* lazy = dynamic_cast<const ompl::base::GoalLazySamples*>(pdef_->getGoal().get());
    const auto none_will_come = [&] { return stop() || (lazy && !lazy->isSampling() && !pis_.haveMoreGoalStates()); };
    while (goal_count_ == 0) {  // lazy goals may take a while to come
      const ompl::base::State* goal = pis_.nextGoal(ompl::base::PlannerTerminationCondition(none_will_come));
      if (!goal) return Status::INVALID_GOAL;
      goal_count_ += planner_->add_goal(read(goal));
    }
    if (pdef_->getGoal()->hasType(ompl::base::GOAL_STATES)) {
      for (int more = kGoalsAtOnce; more > 0 && pis_.haveMoreGoalStates(); --more) take_goal();
    }

    const bool optimise = budget_ms_ <= 0 && pdef_->hasOptimizationObjective();
    int polls = 0;
    const Plan plan = planner_->solve({INFINITY, optimise ? INFINITY : budget_ms_, 0, [&] {
                                         // A region has goals without end, so they are taken ever more slowly.
                                         if (++polls > goal_count_ * goal_count_ / 4) take_goal();
                                         return stop() || (optimise && good_enough());
                                       }});
    if (plan.status == PlanStatus::kStartInvalid) return Status::INVALID_START;
    if (plan.status != PlanStatus::kSolved) return Status::TIMEOUT;

    auto path = std::make_shared<ompl::geometric::PathGeometric>(si_, write(plan.path[0]).get());
    for (std::size_t i = 1; i < plan.path.size(); ++i) {
      for (const State& end : in_short_turns(*validator_, plan.path[i - 1], plan.path[i]))
        path->append(write(end).get());
    }
    pdef_->addSolutionPath(path, false, 0, getName());
    return Status::EXACT_SOLUTION;
  }

  void getPlannerData(ompl::base::PlannerData& data) const override {
    ompl::base::Planner::getPlannerData(data);
    if (!planner_) return;
    for (const SearchTree* tree : {&planner_->start_tree(), &planner_->goal_tree()}) {
      const bool from_start = tree == &planner_->start_tree();
      const std::size_t first = exported_.size();
      for (int node = 0; node < tree->size(); ++node) {
        const ompl::base::PlannerDataVertex vertex(exported_.emplace_back(write(tree->state(node))).get());
        if (tree->parent(node) != SearchTree::kNone) {
          data.addVertex(vertex);
        } else {
          from_start ? data.addStartVertex(vertex) : data.addGoalVertex(vertex);
        }
      }
      for (int node = 0; node < tree->size(); ++node) {
        if (tree->parent(node) == SearchTree::kNone || !tree->proved(node)) continue;
        const ompl::base::PlannerDataVertex child(exported_[first + node].get());
        const ompl::base::PlannerDataVertex parent(exported_[first + tree->parent(node)].get());
        from_start ? data.addEdge(parent, child) : data.addEdge(child, parent);
      }
    }
  }

 private:
  static constexpr int kGoalsAtOnce = 1000;

  bool begin() {
    const ompl::base::State* start = pis_.nextStart();
    if (!start) return false;
    validator_ = given_validator_ ? given_validator_ : std::make_shared<OmplSpace>(si_);
    planner_ = std::make_unique<Kind>(*validator_, read(start), settings_, seed_ ? seed_ : ompl::RNG().getLocalSeed());
    return true;
  }

  void take_goal() {
    const ompl::base::State* goal = pis_.haveMoreGoalStates() ? pis_.nextGoal() : nullptr;
    if (goal) goal_count_ += planner_->add_goal(read(goal));
  }

  bool good_enough() const {
    const Path& best = planner_->best_path();
    return !best.empty() && pdef_->getOptimizationObjective()->isSatisfied(ompl::base::Cost(length(best)));
  }

  State read(const ompl::base::State* state) const {
    State values;
    si_->getStateSpace()->copyToReals(values, state);
    return values;
  }

  ompl::base::ScopedState<> write(const State& values) const {
    ompl::base::ScopedState<> state(si_);
    write_state(*si_, *validator_, values, state.get());
    return state;
  }

  typename Kind::Settings settings_;
  double budget_ms_ = 0;
  unsigned seed_ = 0;  // 0 takes one from OMPL's generator
  std::shared_ptr<const Validator> given_validator_, validator_;
  std::unique_ptr<Kind> planner_;
  int goal_count_ = 0;
  mutable std::deque<ompl::base::ScopedState<>> exported_;  // planner data points into these until clear()
};

using OmplDrIrrtStarGc = OmplPlanner<DrIrrtStarGc>;
using OmplTspRrt = OmplPlanner<TspRrt>;

}  // namespace orchard
