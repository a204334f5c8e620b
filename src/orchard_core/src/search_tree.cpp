#include "orchard/search_tree.hpp"

#include <algorithm>
#include <cstring>
#include <queue>

namespace orchard {
namespace {

typedef float Four __attribute__((vector_size(16)));

Four load(const float* values) {
  Four four;
  std::memcpy(&four, values, sizeof four);
  return four;
}

}  // namespace

Path SearchTree::path_from_root(int node) const {
  Path path;
  for (; node != kNone; node = parent(node)) path.push_back(state(node));
  std::reverse(path.begin(), path.end());
  return path;
}

// Visits a node and all below it, without recursion, since a tree of short steps can be very deep.
template <class Visit>
void SearchTree::walk(int node, Visit&& visit) {
  for (int at = node;;) {
    visit(at);
    if (nodes_[at].first_child != kNone) {
      at = nodes_[at].first_child;
      continue;
    }
    while (at != node && nodes_[at].next_sibling == kNone) at = nodes_[at].parent;
    if (at == node) return;
    at = nodes_[at].next_sibling;
  }
}

int SearchTree::add(State state, int parent) {
  const int node = size();
  if (node % kBlock == 0) blocks_.resize(blocks_.size() + (dimension_ + 1) * kBlock, INFINITY);
  for (std::size_t k = 0; k < dimension_; ++k) column(node, k) = static_cast<float>(state[k]);
  column(node, dimension_) = 0;
  nodes_.push_back({std::move(state)});
  if (parent != kNone) set_parent(node, parent);
  return node;
}

void SearchTree::set_parent(int node, int parent) {
  if (nodes_[node].parent != kNone) {
    int* link = &nodes_[nodes_[node].parent].first_child;
    while (*link != node) link = &nodes_[*link].next_sibling;
    *link = nodes_[node].next_sibling;
  }
  nodes_[node].parent = parent;
  nodes_[node].next_sibling = nodes_[parent].first_child;
  nodes_[parent].first_child = node;

  const double change = cost(parent) + distance(state(parent), state(node)) - cost(node);
  walk(node, [&](int moved) { nodes_[moved].cost += change; });
}

int SearchTree::add_unproved(State state, int parent) {
  const int node = add(std::move(state), parent);
  nodes_[node].proved = false;
  return node;
}

bool SearchTree::prove(int node, const Validator& validator) {
  std::vector<int> unproved;
  for (; node != kNone; node = parent(node)) {
    if (!proved(node)) unproved.push_back(node);
  }
  for (auto next = unproved.rbegin(); next != unproved.rend(); ++next) {
    if (!validator.motion_free(state(parent(*next)), state(*next))) {
      cut_off(*next);
      return false;
    }
    nodes_[*next].proved = true;
  }
  return true;
}

void SearchTree::prove_all(const Validator& validator) {
  for (int node = 0; node < size(); ++node) {
    if (awaits_proof(node)) prove(node, validator);
  }
}

void SearchTree::cut_off_unproved() {
  for (int node = 0; node < size(); ++node) {
    if (awaits_proof(node)) cut_off(node);
  }
}

void SearchTree::cut_off(int node) {
  walk(node, [this](int lost) {
    cut_off_ += std::isfinite(column(lost, 0));
    column(lost, 0) = INFINITY;
  });
}

void SearchTree::forget_handicaps() {
  for (int node = 0; node < size() && handicapped_; ++node) column(node, dimension_) = 0;
  handicapped_ = false;
}

// Calls visit(node, squared distance) for each node nearer than what the last call returned.
template <class Visit>
void SearchTree::scan(const State& target, Visit&& visit) const {
  float bound = INFINITY;
  for (int first = 0; first < size(); first += kBlock) {
    const float* rows = &blocks_[first * (dimension_ + 1)];
    Four sums[4];
    for (int i = 0; i < 4; ++i) sums[i] = load(rows + dimension_ * kBlock + 4 * i);
    for (std::size_t k = 0; k < dimension_; ++k) {
      const float value = static_cast<float>(target[k]);
      for (int i = 0; i < 4; ++i) {
        const Four offset = load(rows + k * kBlock + 4 * i) - value;
        sums[i] += offset * offset;
      }
    }
    const auto nearer = (sums[0] < bound) | (sums[1] < bound) | (sums[2] < bound) | (sums[3] < bound);
    if (!(nearer[0] | nearer[1] | nearer[2] | nearer[3])) continue;
    for (int i = 0; i < kBlock; ++i) {
      if (sums[i / 4][i % 4] < bound) bound = visit(first + i, sums[i / 4][i % 4]);
    }
  }
}

int SearchTree::nearest(const State& target) const {
  int best = 0;
  scan(target, [&](int node, float distance2) {
    best = node;
    return distance2;
  });
  return best;
}

std::vector<int> SearchTree::nearest(const State& target, int count) const {
  std::priority_queue<std::pair<float, int>> best;
  scan(target, [&](int node, float distance2) {
    best.emplace(distance2, node);
    if (static_cast<int>(best.size()) > count) best.pop();
    return static_cast<int>(best.size()) < count ? INFINITY : best.top().first;
  });
  std::vector<int> nodes;
  for (; !best.empty(); best.pop()) nodes.push_back(best.top().second);
  return nodes;
}

}  // namespace orchard
