#include "orchard/dr_irrt_star_gc.hpp"

#include <limits>

#include "growth.hpp"
#include "informed_sampling.hpp"
#include "orchard/shorten.hpp"

namespace orchard {
namespace {

constexpr int kNone = SearchTree::kNone;
constexpr double kNoGain = 1e-9;
constexpr int kMostFailedProofs = 8;  // after that, glances miss too much here, and each step is proved at once
constexpr int kRewiresPerRound = 10;
constexpr int kPolishAttempts = 60;
constexpr std::int64_t kRestartIterations = 1000;  // and more as the rounds go by
constexpr double kRestartRoom = 1.2;               // a raw path needs a wider ellipsoid than the one it shortens into
constexpr double kPromising = 0.2;  // a path that is within this share of the best is polished, and judged again

}  // namespace

void DrIrrtStarGc::search() {
  if (const auto meeting = connect(trees_, std::numeric_limits<std::int64_t>::max())) join(*meeting);
}

State DrIrrtStarGc::search_target(int side, int free_in_a_row) {
  if (random_.uniform() < free_in_a_row * settings_.goal_bias_step) {
    return side == 0 ? goals_[random_.index(goals_.size())] : start_;
  }
  const State* goal = path_.empty() ? nullptr : promising_goal();
  if (!goal) return sample_anywhere();
  State sample = sample_ellipsoid(start_, *goal, best_ * kRestartRoom, random_);
  for (std::size_t i = 0; i < sample.size(); ++i) sample[i] = std::clamp(sample[i], lower_[i], upper_[i]);
  return sample;
}

// The trees take turns. One grows, and the other steps towards the new node until it is blocked.
std::optional<DrIrrtStarGc::Meeting> DrIrrtStarGc::connect(SearchTree* trees, std::int64_t most_iterations) {
  int free_in_a_row[2] = {0, 0}, failed_proofs = 0;
  for (std::int64_t iteration = 0; iteration < most_iterations && next_iteration(); ++iteration) {
    const Proof proof = settings_.feel_the_way && failed_proofs < kMostFailedProofs ? Proof::kLater : Proof::kNow;
    const int side = settings_.feel_the_way ? side_to_grow(trees, iteration) : iteration % 2;
    SearchTree &growing = trees[side], &other = trees[!side];
    const State target = search_target(side, free_in_a_row[side]);
    const int from = growing.nearest(target);
    const double step = settings_.feel_the_way ? vary(settings_.step, iteration, random_) : settings_.step;
    int grown = extend(growing, from, target, step, validator_, proof);
    if (grown == kNone && settings_.feel_the_way) {
      grown = try_withdrawing(growing, from, settings_.step, validator_, proof, random_);
    }
    free_in_a_row[side] = grown == kNone ? 0 : free_in_a_row[side] + 1;
    if (settings_.feel_the_way) note_try(trees, side, grown == kNone ? from : kNone, settings_.step, iteration);
    if (grown == kNone) continue;

    const State& meeting = growing.state(grown);
    int reached = other.nearest(meeting);
    do {
      reached = extend(other, reached, meeting, settings_.step, validator_, proof);
    } while (settings_.greedy_connect && reached != kNone && other.state(reached) != meeting);
    if (reached == kNone || other.state(reached) != meeting) continue;
    if (growing.prove(grown, validator_) && other.prove(reached, validator_)) {
      return side == 0 ? Meeting{{grown, reached}} : Meeting{{reached, grown}};
    }
    if (++failed_proofs == kMostFailedProofs) {
      growing.prove_all(validator_);
      other.prove_all(validator_);
    }
  }
  return std::nullopt;
}

// Hangs the goal's tree from the start's, which is then the one tree that is optimised.
void DrIrrtStarGc::join(const Meeting& meeting) {
  SearchTree &tree = trees_[0], &goal_tree = trees_[1];
  path_ = path_through(trees_, meeting.nodes[0], meeting.nodes[1]);
  tree.cut_off_unproved();
  if (!wants_optimising()) return;  // and if a later call does, it adds the path alone
  std::vector<int> moved(goal_tree.size(), kNone);
  int node = meeting.nodes[1];
  moved[node] = meeting.nodes[0];
  for (int parent; (parent = goal_tree.parent(node)) != kNone; node = parent) {
    moved[parent] = tree.add(goal_tree.state(parent), moved[node]);
  }
  best_node_ = moved[node];
  for (node = 0; node < goal_tree.size(); ++node) {
    const int parent = goal_tree.parent(node);
    if (moved[node] == kNone && parent != kNone && moved[parent] != kNone && goal_tree.proved(node)) {
      moved[node] = tree.add(goal_tree.state(node), moved[parent]);
    }
  }
  goal_tree = SearchTree(start_.size());
  tree.forget_handicaps();
}

void DrIrrtStarGc::refine() {
  if (std::isinf(best_)) {
    best_ = length(path_);
    if (settings_.shorten) offer(shorten(path_, validator_, random_));
  }
  while (promising_goal() && next_iteration()) {
    if (go_straight()) {  // to a goal that has only just been added
      best_ = length(path_);
      best_node_ = kNone;
    }
    if (!settings_.restarts || ++rounds_ % kRewiresPerRound) {
      rewire_once();
    } else if (rounds_ % (2 * kRewiresPerRound)) {
      offer(polish(path_, validator_, random_, kPolishAttempts));
    } else {
      restart();
    }
  }
}

void DrIrrtStarGc::offer(Path path) {
  if (length(path) >= best_ - kNoGain) return;
  path_ = std::move(path);
  best_ = length(path_);
  best_node_ = kNone;
}

// A random one of the goals that a shorter path could end at.
const State* DrIrrtStarGc::promising_goal() {
  const std::size_t first = random_.index(goals_.size());
  for (std::size_t i = 0; i < goals_.size(); ++i) {
    const State& goal = goals_[(first + i) % goals_.size()];
    if (distance(start_, goal) < best_ - kNoGain) return &goal;
  }
  return nullptr;
}

State DrIrrtStarGc::informed_sample(const State& goal) {
  if (!settings_.informed || goal == start_) return sample_anywhere();
  return sample_ellipsoid(start_, goal, best_, random_);
}

// One iteration of Informed RRT*, with k nearest neighbours.
void DrIrrtStarGc::rewire_once() {
  SearchTree& tree = trees_[0];
  const State* goal = promising_goal();
  if (!goal) return;
  const State sample = informed_sample(*goal);
  if (!validator_.within_limits(sample)) return;
  if (settings_.dynamic_rejection && !survives_rejection(sample, start_, *goal, random_)) return;
  if (best_node_ == kNone) {  // a path that was found outside the tree goes into it, to be built upon
    best_node_ = 0;
    for (std::size_t i = 1; i < path_.size(); ++i) best_node_ = tree.add(path_[i], best_node_);
  }
  const State state = steer(tree.state(tree.nearest(sample)), sample, settings_.step);
  if (!validator_.state_free(state)) return;

  const double neighbours = M_E * (1 + 1.0 / static_cast<double>(state.size())) * std::log(tree.size() + 1);
  std::vector<std::pair<double, int>> near;
  for (const int node : tree.nearest(state, static_cast<int>(std::ceil(neighbours)))) {
    near.emplace_back(tree.cost(node) + distance(tree.state(node), state), node);
  }
  std::sort(near.begin(), near.end());
  const auto parent = std::find_if(near.begin(), near.end(), [&](const auto& candidate) {
    return validator_.motion_free(tree.state(candidate.second), state);
  });
  if (parent == near.end()) return;
  const int added = tree.add(state, parent->second);

  const auto improves = [&](const State& other, double cost) {
    return tree.cost(added) + distance(state, other) < cost - kNoGain && validator_.motion_free(state, other);
  };
  for (const auto& [cost, node] : near) {
    if (improves(tree.state(node), tree.cost(node))) tree.set_parent(node, added);
  }
  if (improves(*goal, tree.cost(best_node_))) best_node_ = tree.add(*goal, added);
  if (tree.cost(best_node_) >= best_ - kNoGain) return;
  path_ = tree.path_from_root(best_node_);
  best_ = length(path_);
  if (settings_.shorten) offer(shorten(path_, validator_, random_));
}

// Rewiring seldom finds another way round an obstacle in six dimensions. A fresh search often does.
void DrIrrtStarGc::restart() {
  SearchTree trees[2] = {SearchTree(start_.size()), SearchTree(start_.size())};
  trees[0].add(start_, kNone);
  for (const State& goal : goals_) {
    if (distance(start_, goal) < best_) trees[1].add(goal, kNone);
  }
  if (!trees[1].size()) return;
  const auto meeting = connect(trees, kRestartIterations + rounds_);
  if (!meeting) return;
  Path path = shorten(path_through(trees, meeting->nodes[0], meeting->nodes[1]), validator_, random_);
  for (double slack = kPromising; length(path) < best_ * (1 + slack) && slack > 0.01; slack /= 2) {
    path = polish(path, validator_, random_, kPolishAttempts);
  }
  offer(std::move(path));
}

}  // namespace orchard
