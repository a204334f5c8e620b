#include "orchard/checker.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "closer_look.hpp"
#include "kernel.hpp"
#include "sweep.hpp"
#include "withdraw.hpp"

namespace orchard {
namespace {

// All in metres.
constexpr float kRoundingGap = 2e-5f;    // kept from everything, to cover single-precision error
constexpr float kFirstSpacing = 0.2f;    // the most that any sphere moves between the first samples of a move
constexpr float kCloudSpacing = 0.12f;   // the same in a cloud, where finer samples cost as much as the first
constexpr float kExactSpacing = 0.05f;   // the same, where each pair that is too near for it gets a closer look
constexpr float kGlanceSpacing = 0.35f;  // the same, where the samples are not meant to prove anything
constexpr float kLeastSpacing = 1e-5f;   // a move that this spacing cannot prove is refused

constexpr float kNoStep = 1e-6f;  // of a move

constexpr kernel::Sweep kStill[kMaxClusters][kMaxJoints + 1] = {};
thread_local kernel::Suspects suspects{};

constexpr double kTurn = 6.283185307179586;

// For sets of lanes, with a bit for each.
bool has_lane(unsigned lanes, int lane) { return (lanes >> lane) & 1; }
int first_lane(unsigned lanes) { return __builtin_ctz(lanes); }
int last_lane(unsigned lanes) { return 31 - __builtin_clz(lanes); }

template <class Shape>
kernel::Tree<Shape> tree_of(const std::vector<Node>& nodes, const ChildBounds* bounds,
                            const std::vector<Shape>& shapes) {
  return {nodes.data(), bounds, shapes.data(), static_cast<int>(nodes.size()), static_cast<int>(shapes.size())};
}

}  // namespace

Simd best_simd() {
#ifdef ORCHARD_HAS_AVX2
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) return Simd::kAvx2;
#endif
  return Simd::kPortable;
}

// The working memory of one query, which lives on the caller's stack.
class Checker::Query {
 public:
  explicit Query(const Checker& checker)
      : lanes(checker.simd_ == Simd::kAvx2 ? 8 : 4), look_(*checker.robot_, *checker.scene_) {
    const Robot& robot = *checker.robot_;
    const Scene& scene = *checker.scene_;
    world_ = {robot.joints().data(),
              robot.spheres().data(),
              robot.clusters().data(),
              robot.pairs().data(),
              robot.checked_against().data(),
              static_cast<int>(robot.joints().size()),
              static_cast<int>(robot.clusters().size()),
              robot.solid_clusters(),
              static_cast<int>(robot.pairs().size()),
              tree_of(scene.capsule_tree(), scene.capsule_bounds().data(), scene.capsules()),
              tree_of(scene.box_tree(), scene.box_bounds().data(), scene.boxes()),
              tree_of(scene.cloud().tree(), nullptr, scene.cloud().specks()),
              scene.allowed().data(),
              scene.forms().data(),
              robot.links_with_parts(),
              checker.margin_ + kRoundingGap,
              checker.self_margin_ + kRoundingGap};
    batch.sweeps = kStill;
    batch.step = 1;
    batch.stop_at_contact = true;
    batch.suspects = nullptr;
    batch.note_tight = nullptr;
    batch.only_tight = nullptr;
    const bool exact = checker.exact_ && (robot.links_with_parts() || scene.has_forms());
    batch.look_closer = exact ? &Query::look_at_states : nullptr;
    batch.looker = this;
  }

  // For states, not for a move.
  bool evaluate_states() {
    look_.forget();
    blocked_lanes_ = 0;
    return evaluate();
  }

  bool lane_free(int lane) const { return batch.safe_step2[lane] > 0 && !has_lane(blocked_lanes_, lane); }

  bool evaluate() {
#ifdef ORCHARD_HAS_AVX2
    if (lanes == 8) return kernel::evaluate_avx2(world_, batch);
#endif
    return kernel::evaluate_portable(world_, batch);
  }

  void set_margin(float margin) { world_.margin = margin; }

  void set_state(const State& state) {
    for (int lane = 0; lane < lanes; ++lane) set_lane(lane, state);
    distinct_lanes_ = 1;
  }

  void set_lane(int lane, const State& state) {
    lane_states_[lane] = state.data();
    for (int j = 0; j < world_.joint_count; ++j) batch.positions[j][lane] = position(j, state[j]);
  }

  void set_ends(const State& from, const State& to) {
    for (int j = 0; j < world_.joint_count; ++j) {
      from_[j] = position(j, from[j]);
      exact_change_[j] = to[j] - from[j];
      change_[j] = static_cast<float>(exact_change_[j]);
    }
    exact_from_ = from.data();
  }

  // Bounds the speed and the acceleration of each cluster over the move, as seen from each frame below its own.
  void bound_sweeps() {
    batch.sweeps = sweeps_;
    for (int c = 0; c < world_.cluster_count; ++c) {
      const Cluster& cluster = world_.clusters[c];
      kernel::Sweep sweep{0, 0};
      sweeps_[c][cluster.frame] = sweep;
      for (int j = cluster.frame - 1; j >= 0; --j) {
        add_joint_motion(sweep.speed, sweep.acceleration, std::abs(change_[j]), cluster.lever[j],
                         world_.joints[j].prismatic);
        sweeps_[c][j] = sweep;
      }
      top_speed_ = std::max(top_speed_, sweep.speed);
    }
  }

  // Samples the move evenly. Each sample says how long a step it allows, by the inequality in kernel.cpp. A step that
  // both of its ends allow is proved. The others are cut finer, for only the pairs that were too tight.
  bool prove_move(const State& from, const State& to) {
    set_ends(from, to);
    bound_sweeps();
    if (batch.look_closer) batch.look_closer = &Query::look_at_move;
    const int batches = static_cast<int>(top_speed_ / first_spacing() + 1) / lanes + 1;
    const int samples = batches * lanes;
    const float step = 1.f / static_cast<float>(samples - 1);
    thread_local std::vector<float> safe;  // for each sample, the square of the step that it allows
    safe.resize(samples);
    tight_.count = 0;
    batch.note_tight = &tight_;
    // Each batch is spread over the whole move, so that a blocked move usually fails in the first.
    for (int b = batches - 1; b >= 0; --b) {
      if (!sample(static_cast<float>(b) * step, static_cast<float>(batches) * step, step)) return false;
      batch.suspects = nullptr;  // a move that gets this far is likely to be free
      looking_for_contact_ = false;
      for (int lane = 0; lane < lanes; ++lane) safe[b + lane * batches] = batch.safe_step2[lane];
    }
    batch.note_tight = nullptr;
    if (tight_.count <= kernel::kMostTight) batch.only_tight = &tight_;
    return prove_between(0, step, safe.data(), samples) && look_.proves(exact_from_, exact_change_);
  }

  // Looks for a contact at samples along the move, its end among them, and at nothing between them.
  bool glance_at_move(const State& from, const State& to) {
    set_ends(from, to);
    // The first cluster is on the last link.
    for (int j = 0; j < world_.joint_count && world_.cluster_count; ++j)
      top_speed_ += std::abs(change_[j]) * world_.clusters[0].lever[j];
    if (batch.look_closer) batch.look_closer = &Query::look_at_move;
    const int batches = static_cast<int>(top_speed_ / kGlanceSpacing) / lanes + 1;
    const float step = 1.f / static_cast<float>(batches * lanes);
    for (int b = batches; b > 0; --b) {
      if (!sample(static_cast<float>(b) * step, static_cast<float>(batches) * step, kNoStep)) return false;
      batch.suspects = nullptr;
    }
    return true;
  }

  const int lanes;
  kernel::Batch batch;

 private:
  float first_spacing() const {
    if (batch.look_closer) return kExactSpacing;
    return world_.cloud.node_count ? kCloudSpacing : kFirstSpacing;
  }

  CloserLook::Pair& pair_for(const kernel::Doubt& doubt) {
    return look_.pair_for(doubt, doubt.other_link < 0 ? world_.margin : world_.self_margin);
  }

  static bool look_at_states(void* self, const kernel::Doubt& doubt) {
    Query& query = *static_cast<Query*>(self);
    CloserLook::Pair& pair = query.pair_for(doubt);
    const unsigned untested = doubt.lanes & query.distinct_lanes_ & ~pair.lanes_tested & ~query.blocked_lanes_;
    pair.lanes_tested |= untested;
    for (int lane = 0; lane < query.lanes; ++lane) {
      if (has_lane(untested, lane) && !query.look_.free(pair, query.lane_states_[lane]))
        query.blocked_lanes_ |= 1 << lane;
    }
    return !(query.batch.stop_at_contact && query.blocked_lanes_);
  }

  // Notes the steps on each side of the doubtful samples, to be proved once the spheres have cleared all that they can.
  static bool look_at_move(void* self, const kernel::Doubt& doubt) {
    Query& query = *static_cast<Query*>(self);
    CloserLook::Pair& pair = query.pair_for(doubt);
    const float beside = 1.001f * query.batch.step;
    pair.first = std::min(pair.first, query.time_of(first_lane(doubt.lanes)) - beside);
    pair.last = std::max(pair.last, query.time_of(last_lane(doubt.lanes)) + beside);

    // Most moves of a search are blocked, and one early look usually shows it.
    if (!query.looking_for_contact_ || !doubt.touching_lanes || pair.lanes_tested) return true;
    pair.lanes_tested = 1;
    const double time = query.time_of(last_lane(doubt.touching_lanes));
    double state[kMaxJoints];
    for (int j = 0; j < query.world_.joint_count; ++j) state[j] = query.exact_from_[j] + time * query.exact_change_[j];
    return query.look_.free(pair, state);
  }

  float time_of(int lane) const { return first_time_ + static_cast<float>(lane) * stride_; }

  // A joint that has turned many times would lose its last digits, so whole turns go first.
  float position(int joint, double value) const {
    const bool wound_up = std::abs(value) > 2 * kTurn && !world_.joints[joint].prismatic;
    return static_cast<float>(wound_up ? std::remainder(value, kTurn) : value);
  }

  // Puts the lanes at first, first + stride and so on along the move, and asks how much of `step` each allows.
  bool sample(float first, float stride, float step) {
    for (int j = 0; j < world_.joint_count; ++j) {
      for (int lane = 0; lane < kernel::kMaxLanes; ++lane) {
        batch.positions[j][lane] = from_[j] + (first + static_cast<float>(lane) * stride) * change_[j];
      }
    }
    first_time_ = first;
    stride_ = stride;
    batch.step = step;
    return evaluate();
  }

  // Samples more finely wherever two neighbours do not prove the step between them.
  bool prove_between(float first, float step, const float* safe, int samples) {
    for (int i = 0; i + 1 < samples; ++i) {
      if (std::min(safe[i], safe[i + 1]) >= step * step) continue;
      if (step * top_speed_ < kLeastSpacing) return false;
      const float start = first + static_cast<float>(i) * step, fine = step / static_cast<float>(lanes + 1);
      if (!sample(start + fine, fine, fine)) return false;
      float finer[kernel::kMaxLanes + 2] = {safe[i]};
      std::copy_n(batch.safe_step2, lanes, finer + 1);
      finer[lanes + 1] = safe[i + 1];
      if (!prove_between(start, fine, finer, lanes + 2)) return false;
    }
    return true;
  }

  kernel::World world_;
  kernel::TightPairs tight_;
  kernel::Sweep sweeps_[kMaxClusters][kMaxJoints + 1];
  float from_[kMaxJoints], change_[kMaxJoints];
  float top_speed_ = 0, first_time_ = 0, stride_ = 0;

  CloserLook look_;
  const double *exact_from_ = nullptr, *lane_states_[kernel::kMaxLanes];
  double exact_change_[kMaxJoints];
  unsigned distinct_lanes_ = ~0u, blocked_lanes_ = 0;
  bool looking_for_contact_ = true;
};

Checker::Checker(std::shared_ptr<const Robot> robot, std::shared_ptr<const Scene> scene, double margin, Simd simd)
    : robot_(std::move(robot)), scene_(std::move(scene)), margin_(static_cast<float>(margin)), simd_(simd) {
  if (!(margin >= 0 && margin <= 10)) throw std::invalid_argument("the margin must be 0 to 10 m");
  if (simd == Simd::kAvx2 && best_simd() != Simd::kAvx2) {
    throw std::invalid_argument("this processor has no AVX2");
  }
}

Checker Checker::with_self_margin(double margin) const {
  if (!(margin >= 0 && margin <= 10)) throw std::invalid_argument("the margin must be 0 to 10 m");
  Checker checker = *this;
  checker.self_margin_ = static_cast<float>(margin);
  return checker;
}

Checker Checker::rough() const {
  Checker checker = *this;
  checker.exact_ = false;
  return checker;
}

bool Checker::motion_free(const State& from, const State& to) const {
  if (!within_limits(from) || !within_limits(to)) return false;
  Query query(*this);
  query.batch.suspects = &suspects;
  return query.prove_move(from, to);
}

Glance Checker::glance(const State& from, const State& to) const {
  if (!within_limits(to)) return Glance::kBlocked;
  Query query(*this);
  query.batch.suspects = &suspects;
  return query.glance_at_move(from, to) ? Glance::kSeemsFree : Glance::kBlocked;
}

bool Checker::withdraw(const State& from, Random& random, State& to) const {
  if (from.size() < 5) return false;  // with fewer joints, the hand cannot move without turning
  to = withdrawn(*robot_, from, random);
  return true;
}

std::optional<Contact> Checker::contact(const State& state) const {
  Query query(*this);
  query.set_state(state);
  if (query.evaluate_states()) return std::nullopt;
  return Contact{query.batch.link, query.batch.other_link, query.batch.obstacle};
}

double Checker::clearance(const State& state) const {
  Query query(*this);
  query.set_state(state);
  // Finds the widest further margin that leaves the state free, by halving its range on a logarithmic scale.
  float low = 1e-4f, high = 2;
  for (int halving = 0; halving < 9; ++halving) {
    const float middle = std::sqrt(low * high);
    query.set_margin(margin_ + middle);
    if (query.evaluate_states()) {
      low = middle;
    } else {
      high = middle;
    }
  }
  // From metres to joint space, by the joint that moves the arm most.
  float lever = 1e-3f;
  for (const Cluster& cluster : robot_->clusters()) {
    lever = std::max(lever, *std::max_element(cluster.lever, cluster.lever + kMaxJoints));
  }
  return low / lever;
}

std::vector<bool> Checker::states_free(const std::vector<State>& states) const {
  std::vector<bool> free(states.size());
  Query query(*this);
  query.batch.stop_at_contact = false;
  for (std::size_t first = 0; first < states.size(); first += query.lanes) {
    const int count = static_cast<int>(std::min<std::size_t>(query.lanes, states.size() - first));
    for (int lane = 0; lane < query.lanes; ++lane) query.set_lane(lane, states[first + lane % count]);
    query.evaluate_states();
    for (int lane = 0; lane < count; ++lane) {
      free[first + lane] = within_limits(states[first + lane]) && query.lane_free(lane);
    }
  }
  return free;
}

}  // namespace orchard
