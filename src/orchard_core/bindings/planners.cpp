// The Python face of the sampling planners.
#include <nanobind/stl/function.h>
#include <nanobind/stl/map.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/unique_ptr.h>
#include <nanobind/stl/vector.h>

#include "orchard/dr_irrt_star_gc.hpp"
#include "orchard/shorten.hpp"
#include "orchard/tsp_rrt.hpp"
#include "tables.hpp"

namespace orchard::bindings {
namespace {

using Values = std::map<std::string, double>;

// A world that Python describes, such as one of OMPL's.
class CallbackValidator final : public Validator {
 public:
  CallbackValidator(State lower, State upper, std::vector<bool> wraps, std::function<bool(const State&)> state_free,
                    std::function<bool(const State&, const State&)> motion_free,
                    std::function<double(const State&)> clearance)
      : lower_(std::move(lower)),
        upper_(std::move(upper)),
        wraps_(std::move(wraps)),
        state_free_(std::move(state_free)),
        motion_free_(std::move(motion_free)),
        clearance_(std::move(clearance)) {
    if (lower_.empty() || upper_.size() != lower_.size() || wraps_.size() != lower_.size()) {
      throw std::invalid_argument("each coordinate needs two bounds");
    }
    for (std::size_t i = 0; i < lower_.size(); ++i) {
      if (!(lower_[i] <= upper_[i] && std::isfinite(upper_[i] - lower_[i]))) {
        throw std::invalid_argument("bounds must be finite and in order");
      }
    }
  }

  const State& lower() const override { return lower_; }
  const State& upper() const override { return upper_; }
  bool wraps(std::size_t i) const override { return wraps_[i]; }
  bool state_free(const State& state) const override { return within_limits(state) && state_free_(state); }
  bool motion_free(const State& from, const State& to) const override {
    return within_limits(from) && within_limits(to) && motion_free_(from, to);
  }
  double clearance(const State& state) const override { return clearance_(state); }

 private:
  State lower_, upper_;
  std::vector<bool> wraps_;
  std::function<bool(const State&)> state_free_;
  std::function<bool(const State&, const State&)> motion_free_;
  std::function<double(const State&)> clearance_;
};

template <class Kind>
std::unique_ptr<Planner> make(const Validator& validator, const Table& start, const Values& values,
                              std::uint64_t seed) {
  typename Kind::Settings settings;
  settings.each([&](const char* name, auto& value) { value = values.at(name); });
  return std::make_unique<Kind>(validator, to_state(start, validator), settings, seed);
}

template <class Kind>
Values defaults() {
  Values values;
  typename Kind::Settings().each([&](const char* name, auto value) { values[name] = value; });
  return values;
}

// Runs without the GIL, and takes it back every `poll_ms` to let Ctrl-C and the caller have their say.
Plan solve(Planner& planner, double timeout_ms, double budget_ms, std::int64_t iterations, nb::callable poll,
           double poll_ms) {
  using Clock = std::chrono::steady_clock;
  Clock::time_point polled = Clock::now();
  const Effort effort{timeout_ms, budget_ms, iterations, [&] {
                        if (std::chrono::duration<double, std::milli>(Clock::now() - polled).count() < poll_ms)
                          return false;
                        nb::gil_scoped_acquire locked;
                        if (PyErr_CheckSignals() != 0) throw nb::python_error();
                        polled = Clock::now();
                        return nb::cast<bool>(poll());
                      }};
  nb::gil_scoped_release unlocked;
  return planner.solve(effort);
}

int add_goals(Planner& planner, const Table& goals) {
  int valid = 0;
  for (const State& goal : to_states(goals, planner.start_tree().state(0).size())) valid += planner.add_goal(goal);
  return valid;
}

// Each node's state, its parent, and whether the move between them has been proved.
std::vector<std::tuple<State, int, bool>> nodes_of(const Planner& planner, int side) {
  const SearchTree& tree = side == 0 ? planner.start_tree() : planner.goal_tree();
  std::vector<std::tuple<State, int, bool>> nodes;
  for (int node = 0; node < tree.size(); ++node)
    nodes.emplace_back(tree.state(node), tree.parent(node), tree.proved(node));
  return nodes;
}

}  // namespace

void bind_planners(nb::module_& m) {
  nb::class_<CallbackValidator, Validator>(m, "CallbackValidator")
      .def(nb::init<State, State, std::vector<bool>, std::function<bool(const State&)>,
                    std::function<bool(const State&, const State&)>, std::function<double(const State&)>>());
  nb::enum_<PlanStatus>(m, "PlanStatus")
      .value("solved", PlanStatus::kSolved)
      .value("start_invalid", PlanStatus::kStartInvalid)
      .value("goal_invalid", PlanStatus::kGoalInvalid)
      .value("no_path", PlanStatus::kNoPath)
      .value("timeout", PlanStatus::kTimeout)
      .value("cancelled", PlanStatus::kCancelled);
  nb::class_<Plan>(m, "Plan")
      .def_ro("status", &Plan::status)
      .def_ro("path", &Plan::path)
      .def_ro("first_ms", &Plan::first_ms)
      .def_ro("total_ms", &Plan::total_ms)
      .def_ro("iterations", &Plan::iterations)
      .def_ro("nodes", &Plan::nodes);
  nb::class_<Planner>(m, "Planner")
      .def("add_goals", &add_goals)
      .def("solve", &solve)
      .def("tree", &nodes_of)
      .def_prop_ro("best_length",
                   [](const Planner& p) { return p.best_path().empty() ? INFINITY : length(p.best_path()); });
  m.def(
      "make_planner",
      [](const std::string& name, const Validator& validator, const Table& start, const Values& values,
         std::uint64_t seed) {
        return (name == TspRrt::kName ? make<TspRrt> : make<DrIrrtStarGc>)(validator, start, values, seed);
      },
      nb::keep_alive<0, 2>());
  m.def("default_settings",
        [](const std::string& name) { return name == TspRrt::kName ? defaults<TspRrt>() : defaults<DrIrrtStarGc>(); });
  m.def(
      "shorten",
      [](const Validator& validator, const Table& path, std::uint64_t seed) {
        Random random(seed);
        return shorten(to_states(path, validator), validator, random);
      },
      nb::call_guard<nb::gil_scoped_release>());
}

}  // namespace orchard::bindings
