// Forward kinematics and sphere tests, one arm configuration to a lane. Compiled once for each
// instruction set, with ORCHARD_LANES and ORCHARD_EVALUATE defined.
//
// Why samples prove a move. Over a step h, a sphere's centre stays within a*h^2/8 of a chord no longer
// than v*h. If both ends of the chord are at least d from an obstacle's core, all of it is at least
// sqrt(d^2 - (v*h/2)^2) away. So, with R the sum of the radii and the margin, the step is free when
//   d^2 >= (R + a*h^2/8)^2 + (v*h/2)^2.
// In the code, d^2 is `core_distance2`, R is `radii`, h is `batch.step`, and v and a are a Sweep's.
//
// How the work is cut down. The arm's spheres are grouped into clusters, and the obstacles are kept in trees of boxes.
// Only a cluster that comes near an obstacle has its members placed and tested. Every `clear_of_...` function returns
// false to stop at a contact, and otherwise leaves in `safe_step2_` the longest step that each lane allows so far.
#include "kernel.hpp"

#include "distances.hpp"

namespace orchard::kernel {
namespace {

constexpr int kCrowd = 64;  // obstacles. Among more, the suspects and the arm itself are the cheaper ways to fail.
constexpr float kAloneBelow = 4;        // a node's three half sizes together, in radii of a cluster
constexpr float kLeastGrowth = 1e-18f;  // keeps a sphere that does not move from dividing by zero

bool has_link(LinkMask links, int link) { return (links >> link) & 1; }
int lowest_bit(unsigned bits) { return __builtin_ctz(bits); }
void drop_lowest_bit(unsigned& bits) { bits &= bits - 1; }

struct Frame {
  Point axes[3];
  Point origin;

  Point rotate(float x, float y, float z) const { return axes[0] * x + axes[1] * y + axes[2] * z; }
  Point place(const float* point) const { return origin + rotate(point[0], point[1], point[2]); }
};

// With kExact, pairs in doubt go to Batch::look_closer.
template <bool kExact>
class Evaluation {
 public:
  Evaluation(const World& world, Batch& batch) : world_(world), batch_(batch), safe_step2_(splat(square(batch.step))) {}

  bool run() {
    place_frames();
    for (int c = 0; c < world_.cluster_count; ++c) {
      centres_[c] = frames_[world_.clusters[c].frame].place(world_.clusters[c].centre);
    }
    if (!clear()) return false;
    __builtin_memcpy(batch_.safe_step2, &safe_step2_, sizeof(Lanes));
    return true;
  }

 private:
  bool clear() {
    if (batch_.only_tight) return clear_of_tight_pairs() && clear_of_cloud();
    // The cheapest ways to fail come first. The order changes the time, never the verdict.
    const bool crowded = world_.capsules.shape_count + world_.boxes.shape_count + world_.cloud.shape_count > kCrowd;
    if (crowded) return clear_of_suspects() && clear_of_itself() && clear_of_shapes() && clear_of_cloud();
    return clear_of_shapes() && clear_of_cloud() && clear_of_itself();
  }

  void place_frames() {
    const Lanes zero{}, one = splat(1);
    frames_[0] = {{{one, zero, zero}, {zero, one, zero}, {zero, zero, one}}, {zero, zero, zero}};
    for (int j = 0; j < world_.joint_count; ++j) {
      const Joint& joint = world_.joints[j];
      const Frame& parent = frames_[j];
      Frame& frame = frames_[j + 1];
      frame.origin = parent.place(joint.translation);
      for (int k = 0; k < 3; ++k) {
        frame.axes[k] = parent.rotate(joint.rotation[0][k], joint.rotation[1][k], joint.rotation[2][k]);
      }
      Lanes position, sine, cosine;
      __builtin_memcpy(&position, batch_.positions[j], sizeof(Lanes));
      if (joint.prismatic) {
        frame.origin = frame.origin + frame.axes[2] * position;
        continue;
      }
      sin_cos(position, sine, cosine);
      const Point x = frame.axes[0], y = frame.axes[1];
      frame.axes[0] = x * cosine + y * sine;
      frame.axes[1] = y * cosine - x * sine;
    }
  }

  void place_members(const Cluster& cluster, Point* members) const {
    for (int s = 0; s < cluster.count; ++s) {
      members[s] = frames_[cluster.frame].place(world_.spheres[cluster.first + s].centre);
    }
  }

  // How near a sphere of this radius must come to anything before it limits the step.
  float padding(const Sweep& sweep, float radius) const {
    if (sweep.speed == 0) return 0;
    const float bulge = sweep.acceleration * square(batch_.step) / 8;
    return __builtin_sqrtf(square(radius + bulge) + square(sweep.speed * batch_.step / 2)) - radius;
  }

  // Multiplied out, the inequality at the top of this file is d^2 >= R^2 + (R*a/4 + v^2/4 + (a*h/8)^2) * h^2. This is
  // the factor in brackets. It is taken at the batch's whole step, so it holds for any shorter step too.
  float growth(float radii, const Sweep& sweep) const {
    const float of_the_bulge = square(sweep.acceleration * batch_.step / 8);
    return (radii * sweep.acceleration + square(sweep.speed)) / 4 + of_the_bulge + kLeastGrowth;
  }

  // Solves that for h^2. This and `doubt` return false if the kernel should stop.
  bool limit_step(Lanes core_distance2, float radii, const Sweep& sweep) {
    const Lanes slack = core_distance2 - square(radii);
    const Lanes allowed2 = slack * (1 / growth(radii, sweep));
    safe_step2_ = min(safe_step2_, allowed2);
    tight_ |= any(allowed2 < square(batch_.step));
    return !(batch_.stop_at_contact && any(slack <= 0.f));
  }

  // For a pair whose spheres overstate it. Where they do not allow the step, the true shapes decide.
  bool doubt(Lanes core_distance2, float radii, const Sweep& sweep, Doubt pair) {
    const Lanes slack = core_distance2 - square(radii);
    const IntLanes too_near = slack <= growth(radii, sweep) * square(batch_.step);
    if (!any(too_near)) return true;
    pair.lanes = bits(too_near);
    pair.touching_lanes = bits(slack <= 0.f);
    return batch_.look_closer(batch_.looker, pair);
  }

  bool doubt(Lanes core_distance2, float radii, const Sweep& sweep, int link, const Capsule& capsule) {
    return doubt(core_distance2, radii, sweep, {link, -1, &capsule, nullptr, 0, 0});
  }

  bool doubt(Lanes core_distance2, float radii, const Sweep& sweep, int link, const Box& box) {
    return doubt(core_distance2, radii, sweep, {link, -1, nullptr, &box, 0, 0});
  }

  bool doubt(Lanes core_distance2, float radii, const Sweep& sweep, int link, const Speck& speck) {
    const Capsule ball{{speck.centre[0], speck.centre[1], speck.centre[2]}, {}, 0, speck.radius, speck.id};
    return doubt(core_distance2, radii, sweep, link, ball);
  }

  // To be called after each pair has been tested.
  void note_if_tight(const Pair& pair) {
    if (!tight_) return;
    tight_ = false;
    TightPairs* tight = batch_.note_tight;
    if (!tight || tight->count > kMostTight) return;
    for (const Pair* known = tight->pairs; known != tight->pairs + tight->count; ++known) {
      if (known->cluster == pair.cluster && known->kind == pair.kind && known->index == pair.index) return;
    }
    if (tight->count < kMostTight) tight->pairs[tight->count] = pair;
    ++tight->count;
  }

  bool has_parts(const Sphere& sphere) const { return has_link(world_.links_with_parts, sphere.link); }

  // Notes what touched. It returns false, so that a caller can stop with `return contact(...)`.
  bool contact(int link, int other_link, int obstacle) {
    batch_.link = link;
    batch_.other_link = other_link;
    batch_.obstacle = obstacle;
    return false;
  }

  // One cluster against one shape after another. Its members are placed when the first comes near.
  struct Probe {
    int cluster;
    float reach;  // from the cluster's centre. What is farther cannot limit the step
    bool placed;
    Point members[kClusterSize];
  };

  void aim(Probe& probe, int c) const {
    const Cluster& cluster = world_.clusters[c];
    probe.cluster = c;
    probe.reach = cluster.radius + world_.margin + padding(batch_.sweeps[c][0], cluster.thinnest);
    probe.placed = false;
  }

  template <class Shape>
  bool clear_of(const Shape& shape, Probe& probe) {
    if (!any(distance2(centres_[probe.cluster], shape) <= square(probe.reach + radius_of(shape)))) return true;
    const Cluster& cluster = world_.clusters[probe.cluster];
    if (!probe.placed) place_members(cluster, probe.members);
    probe.placed = true;
    for (int s = 0; s < cluster.count; ++s) {
      if (!member_clear_of(shape, probe, s)) return false;
    }
    return true;
  }

  template <class Shape>
  bool member_clear_of(const Shape& shape, const Probe& probe, int member) {
    const Sphere& sphere = world_.spheres[world_.clusters[probe.cluster].first + member];
    if (has_link(world_.allowed[shape.id], sphere.link)) return true;
    const float radii = sphere.radius + radius_of(shape) + world_.margin;
    const Lanes apart2 = distance2(probe.members[member], shape);
    const Sweep& sweep = batch_.sweeps[probe.cluster][0];
    const bool in_doubt = kExact && (has_parts(sphere) || world_.forms[shape.id] != Form::kAsGiven);
    const bool go_on = in_doubt ? doubt(apart2, radii, sweep, sphere.link, shape) : limit_step(apart2, radii, sweep);
    return go_on || contact(sphere.link, -1, shape.id);
  }

  // A cloud has far too many points for each to meet the whole cluster. So the cluster goes down the tree only while
  // the nodes are bigger than it is, and each member goes on alone from there.
  bool clear_of_cloud(const Node& node, Probe& probe) {
    const Cluster& cluster = world_.clusters[probe.cluster];
    if (node.leaf || node.half[0] + node.half[1] + node.half[2] < kAloneBelow * cluster.radius) {
      if (!probe.placed) place_members(cluster, probe.members);
      probe.placed = true;
      for (int s = 0; s < cluster.count; ++s) {
        const float radii = world_.spheres[cluster.first + s].radius + world_.margin;
        const Member member{probe.members[s], square(radii), growth(radii, batch_.sweeps[probe.cluster][0]), s};
        if (could_limit(node, member) && !clear_of_cloud(node, probe, member)) return false;
      }
      return true;
    }
    const Node* children = world_.cloud.nodes + node.first;
    unsigned near = 0;
    for (int i = 0; i < node.count; ++i) {
      near |= any(distance2(centres_[probe.cluster], children[i]) <= square(probe.reach)) << i;
    }
    for (; near; drop_lowest_bit(near)) {
      if (!clear_of_cloud(children[lowest_bit(near)], probe)) return false;
    }
    return true;
  }

  struct Member {
    Point centre;
    float radii2, growth;
    int index;
  };

  bool could_limit(const Node& node, const Member& member) const {
    return any(distance2(member.centre, node) <= member.radii2 + member.growth * safe_step2_);
  }

  bool clear_of_cloud(const Node& node, const Probe& probe, const Member& member) {
    if (!node.leaf) {
      for (const Node *child = world_.cloud.nodes + node.first, *end = child + node.count; child != end; ++child) {
        if (could_limit(*child, member) && !clear_of_cloud(*child, probe, member)) return false;
      }
      return true;
    }
    for (int i = node.first; i < node.first + node.count; ++i) {
      if (!member_clear_of(world_.cloud.shapes[i], probe, member.index)) return suspect(probe, Pair::kSpeck, i);
    }
    // A step that fails is cut into a fixed number of pieces, so from here on only those need be allowed.
    const float piece2 = 1.01f * square(batch_.step / (ORCHARD_LANES + 1));
    safe_step2_ = safe_step2_ < square(batch_.step) ? min(safe_step2_, splat(piece2)) : safe_step2_;
    return true;
  }

  // The box round all the lanes rules out most children at one stroke. Each of the rest meets the lanes themselves.
  template <class Shape>
  bool clear_of_tree(const Tree<Shape>& tree, Pair::Kind kind, const Span& span, Probe& probe) {
    const Point centre = centres_[probe.cluster];
    const float reach2 = square(probe.reach);
    int stack[12 * kFanOut];  // the tree is balanced, and 12 levels hold more shapes than an int counts
    int pending = 0;
    if (tree.node_count) stack[pending++] = 0;
    while (pending > 0) {
      const int index = stack[--pending];
      const Node& node = tree.nodes[index];
      for (unsigned met = span.meets(tree.bounds[index]); met; drop_lowest_bit(met)) {
        const int child = node.first + lowest_bit(met);
        if (!node.leaf) {
          // Written in any case, and kept only if it is near. A branch here would often be mispredicted.
          stack[pending] = child;
          pending += any(distance2(centre, tree.nodes[child]) <= reach2);
          continue;
        }
        if (!clear_of(tree.shapes[child], probe)) return suspect(probe, kind, child);
        note_if_tight({probe.cluster, kind, child});
      }
    }
    return true;
  }

  // Notes a pair that touched, to be tried first next time. Like `contact`, it returns false.
  bool suspect(const Probe& probe, Pair::Kind kind, int index) {
    if (Suspects* suspects = batch_.suspects) {
      suspects->pairs[suspects->next % kSuspects] = {probe.cluster, kind, index};
      ++suspects->next;
    }
    return false;
  }

  bool clear_of_shapes() {
    Probe probe;
    for (int c = 0; c < world_.solid_cluster_count; ++c) {
      aim(probe, c);
      const Span span(centres_[c], probe.reach);
      if (!clear_of_tree(world_.capsules, Pair::kCapsule, span, probe)) return false;
      if (!clear_of_tree(world_.boxes, Pair::kBox, span, probe)) return false;
    }
    return true;
  }

  bool clear_of_cloud() {
    Probe probe;
    for (int c = 0; c < world_.solid_cluster_count && world_.cloud.node_count; ++c) {
      aim(probe, c);
      if (!clear_of_cloud(world_.cloud.nodes[0], probe)) return false;
    }
    tight_ = false;
    return true;
  }

  bool clear_of_tight_pairs() {
    Probe probe;
    probe.cluster = -1;
    for (int i = 0; i < batch_.only_tight->count; ++i) {
      const auto [cluster, kind, index] = batch_.only_tight->pairs[i];
      if (kind == Pair::kItself) {
        if (!clear_of_itself(world_.pairs[index])) return false;
        continue;
      }
      if (cluster != probe.cluster) aim(probe, cluster);
      const bool clear = kind == Pair::kBox ? clear_of(world_.boxes.shapes[index], probe)
                                            : clear_of(world_.capsules.shapes[index], probe);
      if (!clear) return suspect(probe, kind, index);
    }
    return true;
  }

  bool clear_of_suspects() {
    Probe probe;
    for (int i = 0; i < kSuspects && batch_.suspects; ++i) {
      const auto [cluster, kind, index] = batch_.suspects->pairs[(batch_.suspects->next - 1 - i) % kSuspects];
      if (cluster >= world_.solid_cluster_count) continue;
      aim(probe, cluster);
      if (kind == Pair::kCapsule && index < world_.capsules.shape_count) {
        if (!clear_of(world_.capsules.shapes[index], probe)) return false;
      } else if (kind == Pair::kBox && index < world_.boxes.shape_count) {
        if (!clear_of(world_.boxes.shapes[index], probe)) return false;
      } else if (kind == Pair::kSpeck && index < world_.cloud.shape_count) {
        if (!clear_of(world_.cloud.shapes[index], probe)) return false;
      }
    }
    tight_ = false;  // the full test comes to these pairs again
    return true;
  }

  bool clear_of_itself() {
    for (int p = 0; p < world_.pair_count; ++p) {
      if (!clear_of_itself(world_.pairs[p])) return false;
      note_if_tight({-1, Pair::kItself, p});
    }
    return true;
  }

  // Seen from the inner cluster's frame, only the joints between the two move anything.
  bool clear_of_itself(const ClusterPair& pair) {
    const Cluster& inner = world_.clusters[pair.inner];
    const Cluster& outer = world_.clusters[pair.outer];
    const Sweep& sweep = batch_.sweeps[pair.outer][inner.frame];
    const float reach = outer.radius + world_.self_margin + padding(sweep, inner.thinnest + outer.thinnest);
    if (!any(norm2(centres_[pair.inner] - centres_[pair.outer]) <= square(reach + inner.radius))) return true;

    Point members[kClusterSize];
    bool placed = false;
    for (int i = 0; i < inner.count; ++i) {
      const Sphere& a = world_.spheres[inner.first + i];
      const LinkMask checked = world_.checked_against[a.link];
      if (!(checked & outer.links)) continue;
      const Point centre = frames_[inner.frame].place(a.centre);
      if (!any(norm2(centre - centres_[pair.outer]) <= square(reach + a.radius))) continue;
      if (!placed) place_members(outer, members);
      placed = true;
      for (int o = 0; o < outer.count; ++o) {
        const Sphere& b = world_.spheres[outer.first + o];
        if (!has_link(checked, b.link)) continue;
        const float radii = a.radius + b.radius + world_.self_margin;
        const Lanes apart2 = norm2(centre - members[o]);
        const bool go_on = kExact && (has_parts(a) || has_parts(b))
                               ? doubt(apart2, radii, sweep, {b.link, a.link, nullptr, nullptr, 0, 0})
                               : limit_step(apart2, radii, sweep);
        if (!go_on) return contact(b.link, a.link, -1);
      }
    }
    return true;
  }

  const World& world_;
  Batch& batch_;
  Lanes safe_step2_;
  bool tight_ = false;  // whether the pair under test has failed to allow the step
  Frame frames_[kMaxJoints + 1];
  Point centres_[kMaxClusters];
};

}  // namespace

bool ORCHARD_EVALUATE(const World& world, Batch& batch) {
  return batch.look_closer ? Evaluation<true>(world, batch).run() : Evaluation<false>(world, batch).run();
}

}  // namespace orchard::kernel
