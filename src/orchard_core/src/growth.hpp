// Steps by which a tree grows.
#pragma once

#include <algorithm>

#include "orchard/random.hpp"
#include "orchard/search_tree.hpp"
#include "orchard/validator.hpp"

namespace orchard {

inline State steer(const State& from, const State& target, double step) {
  const double span = distance(from, target);
  return span <= step ? target : interpolate(from, target, step / span);
}

// Most steps never become part of a path, so a search saves time by proving only those that do.
enum class Proof { kNow, kLater };

// The new node, or kNone if the step is blocked.
inline int extend(SearchTree& tree, int from, const State& target, double step, const Validator& validator,
                  Proof proof) {
  State next = steer(tree.state(from), target, step);
  if (proof == Proof::kNow) {
    return validator.motion_free(tree.state(from), next) ? tree.add(std::move(next), from) : SearchTree::kNone;
  }
  const Glance glance = validator.glance(tree.state(from), next);
  if (glance == Glance::kBlocked) return SearchTree::kNone;
  return glance == Glance::kProved ? tree.add(std::move(next), from) : tree.add_unproved(std::move(next), from);
}

// Feeling the way out of a thicket. At first, nodes that are blocked give way to their neighbours. If that
// has not worked after a while, the only way out may be from just such a node, and by a short step.
inline constexpr std::int64_t kBriskIterations = 2000;

// The smaller tree is the one that is hemmed in. The other is never left out altogether.
inline int side_to_grow(const SearchTree* trees, std::int64_t iteration) {
  return (trees[1].living() < trees[0].living()) != (iteration % 64 == 63);
}

inline double vary(double step, std::int64_t iteration, Random& random) {
  return iteration > kBriskIterations && random.uniform() < 0.3 ? step * std::pow(0.15, random.uniform()) : step;
}

inline void note_try(SearchTree* trees, int side, int blocked_node, double step, std::int64_t iteration) {
  if (iteration < kBriskIterations && blocked_node != SearchTree::kNone) {
    trees[side].handicap(blocked_node, 0.27 * step * step);
  } else if (iteration >= kBriskIterations) {
    trees[side].forget_handicaps();
  }
}

// After some of the blocked steps, draws the hand back for as long as that is free. The last new node, or kNone.
inline int try_withdrawing(SearchTree& tree, int from, double step, const Validator& validator, Proof proof,
                           Random& random) {
  constexpr double kChance = 0.25;
  constexpr int kMostSteps = 5;
  int last = SearchTree::kNone;
  if (random.uniform() >= kChance) return last;
  State to;
  for (int steps = 0; steps < kMostSteps && validator.withdraw(tree.state(from), random, to); ++steps) {
    from = extend(tree, from, to, step, validator, proof);
    if (from == SearchTree::kNone) break;
    last = from;
  }
  return last;
}

// From the root of the first tree to a root of the second, through two nodes that see each other.
inline Path path_through(const SearchTree* trees, int first, int second) {
  Path path = trees[0].path_from_root(first);
  const Path rest = trees[1].path_from_root(second);
  path.insert(path.end(), rest.rbegin() + (path.back() == rest.back()), rest.rend());
  return path;
}

}  // namespace orchard
