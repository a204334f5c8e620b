// The boundary between ordinary code and the SIMD kernels. Only plain data crosses it, so no inline
// function compiled for AVX2 can be linked into code that runs on a processor without it.
#pragma once

#include "orchard/shapes.hpp"

namespace orchard::kernel {

inline constexpr int kMaxLanes = 8;

// Upper bounds on the speed and acceleration of a cluster's sphere centres, for a move that takes unit time.
struct Sweep {
  float speed;
  float acceleration;
};

// A cluster and a shape of the scene, or one of the robot's own pairs of clusters.
struct Pair {
  enum Kind { kCapsule, kBox, kSpeck, kItself };
  int cluster;
  Kind kind;
  int index;
};

// The pairs that touched most recently. A planner in a thicket hits the same few branches again and again.
inline constexpr int kSuspects = 8;
struct Suspects {
  Pair pairs[kSuspects];
  unsigned next;
};

// The pairs, other than those with a cloud, that did not allow the step. Finer samples need test no others.
inline constexpr int kMostTight = 96;
struct TightPairs {
  Pair pairs[kMostTight];
  int count;  // over kMostTight if they did not all fit
};

template <class Shape>
struct Tree {
  const Node* nodes;
  const ChildBounds* bounds;  // a cloud has none
  const Shape* shapes;
  int node_count, shape_count;
};

struct World {
  const Joint* joints;
  const Sphere* spheres;
  const Cluster* clusters;
  const ClusterPair* pairs;
  const LinkMask* checked_against;
  int joint_count, cluster_count, solid_cluster_count, pair_count;
  Tree<Capsule> capsules;
  Tree<Box> boxes;
  Tree<Speck> cloud;
  const LinkMask* allowed;
  const Form* forms;
  LinkMask links_with_parts;
  float margin, self_margin;
};

// A pair that the spheres cannot clear, and that may yet be free: one of the two is less than it seems.
struct Doubt {
  int link, other_link;
  const Capsule* capsule;  // both are null if the arm is near itself
  const Box* box;
  unsigned lanes, touching_lanes;  // a bit for each lane that does not allow the step, and each where spheres touch
};

struct Batch {
  alignas(32) float positions[kMaxJoints][kMaxLanes];
  const Sweep (*sweeps)[kMaxJoints + 1];  // by cluster, then by the frame it is seen from
  float step;                             // the longest step of interest, as a share of the move
  bool stop_at_contact;
  Suspects* suspects;            // may be null, and may hold anything
  TightPairs* note_tight;        // may be null
  const TightPairs* only_tight;  // may be null
  // If this is set, it takes over each doubt, which then limits no step. It returns false to stop at a contact.
  bool (*look_closer)(void* looker, const Doubt& doubt);
  void* looker;

  // For each lane, the square of a step: two samples that both allow it have only free states between
  // them. It is at most step * step, and is not positive where the lane itself is in collision.
  alignas(32) float safe_step2[kMaxLanes];
  int link, other_link, obstacle;  // the contact that stopped the kernel; -1 where it does not apply
};

// Each returns false if it stopped at a contact.
bool evaluate_portable(const World& world, Batch& batch);  // four lanes
bool evaluate_avx2(const World& world, Batch& batch);      // eight lanes

}  // namespace orchard::kernel
