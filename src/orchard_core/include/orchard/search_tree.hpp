// A tree (or forest) of states, with costs from the root and nearest-neighbour queries.
#pragma once

#include <vector>

#include "orchard/validator.hpp"

namespace orchard {

class SearchTree {
 public:
  static constexpr int kNone = -1;

  explicit SearchTree(std::size_t dimension) : dimension_(dimension) {}

  int size() const { return static_cast<int>(nodes_.size()); }
  const State& state(int node) const { return nodes_[node].state; }
  int parent(int node) const { return nodes_[node].parent; }
  double cost(int node) const { return nodes_[node].cost; }
  Path path_from_root(int node) const;

  int add(State state, int parent);
  void set_parent(int node, int parent);

  // A node may be added on a glance at the move from its parent. It is then no part of a path until that is proved.
  int add_unproved(State state, int parent);
  bool proved(int node) const { return nodes_[node].proved; }
  // Proves the moves from the root to this node. The first that fails is cut off.
  bool prove(int node, const Validator& validator);
  void prove_all(const Validator& validator);
  void cut_off_unproved();
  // A node that is cut off keeps its number, but neither it nor any below it is ever the nearest again.
  int living() const { return size() - cut_off_; }

  // Makes a node seem farther from everything, by this much squared distance, so that others get their turn.
  void handicap(int node, double distance2) {
    column(node, dimension_) += static_cast<float>(distance2);
    handicapped_ = true;
  }
  void forget_handicaps();

  int nearest(const State& target) const;
  std::vector<int> nearest(const State& target, int count) const;

 private:
  static constexpr int kBlock = 16;

  struct TreeNode {
    State state;
    double cost = 0;
    int parent = kNone, first_child = kNone, next_sibling = kNone;
    bool proved = true;  // the move from its parent
  };

  float& column(int node, std::size_t k) {
    return blocks_[(node / kBlock * (dimension_ + 1) + k) * kBlock + node % kBlock];
  }
  bool awaits_proof(int node) { return !proved(node) && std::isfinite(column(node, 0)); }
  void cut_off(int node);
  template <class Visit>
  void walk(int node, Visit&& visit);
  template <class Visit>
  void scan(const State& target, Visit&& visit) const;

  std::size_t dimension_;
  bool handicapped_ = false;
  int cut_off_ = 0;
  std::vector<TreeNode> nodes_;
  std::vector<float> blocks_;  // for each kBlock nodes: a row for each coordinate, then one of handicaps
};

}  // namespace orchard
